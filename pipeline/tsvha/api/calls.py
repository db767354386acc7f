"""`run`, `rerun`, `train`, `load`, `history` and `cells`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from tsvha.api.stored_study import Study
from tsvha.paths import store_folder
from tsvha.store.store import Store, open_store

if TYPE_CHECKING:
    import pandas as pd

    from tsvha.summarise.listing import Listing

Folder = str | os.PathLike[str] | None


def run(*overrides: str, config_dir: Folder = None, **keys: Any) -> Study:
    """Run a study as `tsvha -m` does, with the same store, files and tracking.

    The study runs in a process of its own, so nothing in yours is changed. If you have started a
    Ray session, it uses that, and leaves it running.

    Args:
        overrides: As on the command line, such as "env.arms=50" or "agents=range(2,9)".
        config_dir: A folder of your own experiments, environments, combiners and policies.
        keys: Config keys. A list sweeps, and a string is plain text. Pass a key that has a dot
            as `**{"env.arms": [10, 50]}`. `env`, `policy` and `combiner` also take objects, ours
            or of your own classes, and `env.path` takes a data frame. `name`, `note` and
            `tags={"paper": "icml"}` describe the study, so that you can find it again.

    Raises:
        UserError: The input is wrong. The message names the key, file or row.
        RunError: The work failed. Finished runs are kept, and `load("latest")` has the cells
            that finished.

    Example:
        study = tsvha.run("env.arms=5", env="bernoulli", policy=["ts", "vha"], horizon=200)
        study.summary[["label", "regret_mean"]]
        tsvha.run(env=Bernoulli(5), policy=[Thompson(), VirtualAgents(C2(), 3)], horizon=200)
    """
    return _launch([], overrides, config_dir, keys)


def rerun(
    study: str | os.PathLike[str], /, *overrides: str, config_dir: Folder = None, **keys: Any
) -> Study:
    """Start a new study from what a past one kept, as `tsvha rerun -m` does.

    The other arguments are those of `run`. With no key that changes what is run or shown, every
    run is simulated afresh, and RunError is raised if the numbers are not the same.

    Args:
        study: As for `load`, or the path of a config.yaml.

    Example:
        tsvha.rerun("latest", runs=200, agents=[2, 3, 5])
    """
    return _launch(["rerun", os.fspath(study)], overrides, config_dir, keys)


def train(*overrides: str, config_dir: Folder = None, **keys: Any) -> Study:
    """Learn a combiner as `tsvha train -m` does, and return the study that judges it.

    The arguments are those of `run`, without the policies. The study's `combiner` is the result.

    Example:
        study = tsvha.train("train.generations=5", env="bernoulli", horizon=100, runs=100)
        tsvha.run(env="bernoulli", horizon=100, combiner=study.combiner)
    """
    return _launch(["train"], overrides, config_dir, keys)


def _launch(
    command: list[str], overrides: tuple[str, ...], config_dir: Folder, keys: dict[str, Any]
) -> Study:
    from tsvha.api.keywords import command_arguments, listed, passed_objects
    from tsvha.api.parent import run_command
    from tsvha.api.screens import current_screen

    keys, parcel = listed(keys), b""
    arguments = [*command, *command_arguments(overrides, keys, config_dir)]
    if passed := passed_objects(keys):
        from tsvha.api.parcel import pack

        parcel = pack(passed)
    screen = current_screen()
    study = Study(run_command(arguments, parcel, screen))
    if screen.is_notebook:
        study._show_figures()
    return study


def load(study: str = "latest", store: Folder = None) -> Study:
    """Open a past study, as `run` returned it.

    Args:
        study: An id from `history`, its unique start or end, a unique name, or "latest".
        store: The store's folder, if it is not `TSVHA_STORE` or ./tsvha-store.

    Example:
        tsvha.load("latest").summary
    """
    record = _store(store).find(str(study))
    record.check()
    return Study(record)


def history(store: Folder = None) -> pd.DataFrame:
    """List past studies, newest first, with their names, notes, tags, and times in UTC.

    Args:
        store: The store's folder, if it is not `TSVHA_STORE` or ./tsvha-store.

    Example:
        studies = tsvha.history()
        tsvha.load(studies[studies.status == "finished"].study.iloc[0])
    """
    from tsvha.summarise import past

    return _frame(past.study_listing(past.past_studies(_store(store))))


def cells(store: Folder = None, *, unique: bool = False) -> pd.DataFrame:
    """List every finished cell of every study, newest study first.

    A row has its `study`, that study's `name`, `note`, `started`, `status` and each `tags.KEY`, and
    then the columns of summary.csv. It is blank in those that only other studies have.

    Args:
        store: The store's folder, if it is not `TSVHA_STORE` or ./tsvha-store.
        unique: Whether a cell that is in several studies has one row: that with the most runs.

    Example:
        cells = tsvha.cells(unique=True)
        cells[cells.arms == 20].nsmallest(3, "regret_mean")[["study", "problem", "label"]]
    """
    from tsvha.summarise import past, query

    opened = _store(store)
    listing = past.cell_listing(opened, past.past_studies(opened))
    frame = _frame(listing)
    if unique:
        return frame.iloc[query.each_once(listing, listing.places)].reset_index(drop=True)
    return frame


def _frame(listing: Listing) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame({name: _series(name, listing.column(name)) for name in listing.names})
    for name in {"started", "ended"}.intersection(frame.columns):
        frame[name] = pd.to_datetime(frame[name], utc=True, format="ISO8601")
    return frame


def _series(name: str, values: list[Any]) -> pd.Series:
    import pandas as pd

    if values.count(None) == len(values):
        # As in `Study.summary`, but `.str` must work on what a study says of itself.
        return pd.Series(values, dtype=object if name in ("name", "note", "output") else float)
    try:
        return pd.Series(values)
    except UnicodeError:  # A command or a path that was not UTF-8.
        return pd.Series(values, dtype=object)


def _store(folder: Folder) -> Store:
    return open_store(store_folder(os.fspath(folder) if folder else None))
