"""The largest study that is accepted. Each limit is far above real use."""

MAX_HORIZON = 1_000_000_000
# A batch or a delay may outlast the horizon.
MAX_WAIT = 1_000 * MAX_HORIZON
MAX_RUNS = 10_000_000
MAX_AGENTS = 1_000
MAX_CELLS = 100_000
MAX_SEED = 2**63 - 1
MAX_CPUS = 100_000
MAX_GENERATIONS = 10_000
MAX_TRAINING_RUNS = 100_000
# Of all the traces of a study, and of one run whose metric needs its steps. Each takes 24 bytes.
MAX_TRACED_STEPS = 20_000_000
# The driver holds all of one cell's runs in memory to take their medians.
MAX_CELL_BYTES = 8 * 2**30
