"""Run bandit studies from Python, and come back to them.

    import tsvha

    study = tsvha.run(env="bernoulli", policy=["ts", "vha"], agents=[2, 3], horizon=200, runs=50)
    study.summary          # a data frame, with a row for each cell
    tsvha.history()        # a data frame, with a row for each study
    tsvha.load("latest")   # as `run` returned it

Only the names in `__all__` are public. The mathematics is in `tsvha_core`.
"""

from tsvha.api.calls import history, load, run
from tsvha.api.stored_study import Study
from tsvha.errors import RunError, UserError
from tsvha.version import __version__

__all__ = ["RunError", "Study", "UserError", "__version__", "history", "load", "run"]
