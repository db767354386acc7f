"""Run bandit studies from Python, and come back to them.

    import tsvha

    study = tsvha.run(env="bernoulli", policy=["ts", "vha"], agents=[2, 3], horizon=200, runs=50)
    study.summary          # a data frame, with a row for each cell
    tsvha.history()        # a data frame, with a row for each study
    tsvha.cells()          # and one with a row for each cell of them all
    tsvha.load("latest")   # as `run` returned it

Only the names in `__all__` are public. The mathematics is in `tsvha_core`.
"""

import sys

from tsvha.version import __version__

__all__ = [
    "RunError",
    "Study",
    "UserError",
    "__version__",
    "cells",
    "history",
    "load",
    "rerun",
    "run",
    "train",
]

# The command starts by importing this file, so each name loads on first use. Even `typing` waits.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from tsvha.api.calls import cells, history, load, rerun, run, train
    from tsvha.api.stored_study import Study
    from tsvha.errors import RunError, UserError
else:
    _HOMES = {
        **dict.fromkeys(("cells", "history", "load", "rerun", "run", "train"), "tsvha.api.calls"),
        **dict.fromkeys(("RunError", "UserError"), "tsvha.errors"),
        "Study": "tsvha.api.stored_study",
    }

    def __getattr__(name: str) -> object:
        from importlib import import_module

        if name not in _HOMES:
            raise AttributeError(f"module 'tsvha' has no attribute {name!r}")
        if sys.platform == "win32" and _HOMES[name].startswith("tsvha.api"):
            raise import_module("tsvha.errors").UserError(import_module("tsvha.cli").ON_WINDOWS)
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})
