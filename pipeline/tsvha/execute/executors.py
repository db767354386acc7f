"""Start the executor that the config chose. Ray is imported only after that choice."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from tsvha import terminal
from tsvha.config.schema import ExecutorConfig
from tsvha.execute.inline import InlineExecutor
from tsvha.execute.machine import usable_cpus
from tsvha.execute.task import Executor
from tsvha.plan.cell import Cell, table_bytes
from tsvha.wording import counted


def local_cpus(config: ExecutorConfig) -> int:
    """How many of this machine's CPUs may simulate, summarise and draw."""
    return 1 if config.kind == "inline" else usable_cpus(config.cpus)


def warn_of_missing_cpus(config: ExecutorConfig) -> None:
    usable = usable_cpus(config.cpus)
    if config.kind != "inline" and not config.address and (config.cpus or 0) > usable:
        count = counted(usable, "CPU")
        terminal.warn(f"executor.cpus={config.cpus}: this machine gives us only {count}.")


@contextmanager
def started_executor(config: ExecutorConfig, cells: Sequence[Cell]) -> Iterator[Executor]:
    if config.kind == "inline":
        yield InlineExecutor()
        return
    from tsvha.execute.cluster import joined_cluster
    from tsvha.execute.private_ray import private_ray

    terminal.status("Joining the cluster…" if config.address else "Starting Ray…")
    address = config.address
    with joined_cluster(address) if address else private_ray(config.cpus, table_bytes(cells)):
        from tsvha.execute.census import Census
        from tsvha.execute.ray_tasks import RayExecutor

        with (
            Census(config.address).running() as census,
            closing(RayExecutor(census, not config.address, config.cpus)) as executor,
        ):
            yield executor
