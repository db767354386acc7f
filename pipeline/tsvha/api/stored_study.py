"""A study in the store, as data frames."""

from __future__ import annotations

import tempfile
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from tsvha.api.exhibits import FIGURE_PIXELS, FigureFiles, TableText, find_figure, find_table
from tsvha.api.screens import notebook_shell
from tsvha.errors import UserError
from tsvha.store.layout import WEIGHTS
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store

if TYPE_CHECKING:
    import pandas as pd

    from tsvha.summarise.results import Results
    from tsvha_core import Learned

_MOST_FIGURES = 12
_MOST_ROWS = 200


class Study:
    """A study's results, from `tsvha.run` or `tsvha.load`.

    The data frames have the columns of the files, and hold every cell that finished. Printed, a
    study gives its ranking. In a notebook it shows its figures too.
    """

    def __init__(self, record: StudyRecord) -> None:
        self._record = record
        self._shown_in_cell: int | None = None

    @property
    def id(self) -> str:
        """As `tsvha.history` lists it."""
        return self._record.id

    @property
    def name(self) -> str:
        """From `name=` or `tsvha describe`, or else that of its experiments or environments."""
        return self._record.name

    @property
    def note(self) -> str | None:
        """From `note=` or `tsvha describe`."""
        return self._record.description.note

    @property
    def tags(self) -> dict[str, str]:
        """From `tags=` or `tsvha describe`. Changing this copy changes nothing."""
        return self._record.description.tags

    @property
    def status(self) -> str:
        """One of finished, failed, killed and running."""
        return self._record.info["status"]

    @property
    def report(self) -> Path | None:
        """The store's copy of report.html, if the study got that far."""
        return self._record.output_files().get("report.html")

    @property
    def combiner(self) -> Learned | None:
        """What was learned, if this is the study that ends a training."""
        from tsvha_core import Learned

        file = self._record.output_files().get(WEIGHTS)
        return Learned(file) if file else None

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.csv: a row for each cell."""
        import pandas as pd

        # From the record, since the file guards text against spreadsheets with an apostrophe.
        blank = float("nan")
        rows = self._results.rows
        return pd.DataFrame([{k: blank if v is None else v for k, v in r.items()} for r in rows])

    @cached_property
    def runs(self) -> pd.DataFrame:
        """runs.parquet: a row for each run."""
        return self._table("runs.parquet")

    @cached_property
    def curves(self) -> pd.DataFrame:
        """curves.parquet: a row for each cell and checkpoint."""
        return self._table("curves.parquet")

    @cached_property
    def traces(self) -> pd.DataFrame:
        """traces.parquet: a row for each step of each cell's first runs, under `trace=20`."""
        if "traces.parquet" not in self._record.output_files():
            raise UserError(
                f"Study {self.id} has no traces. Run it again with trace=20: its runs are stored."
            )
        return self._table("traces.parquet")

    @cached_property
    def pulls(self) -> pd.DataFrame:
        """A row for each `cell`, `run` and `arm`, with the number of its `pulls`."""
        import numpy as np
        import pandas as pd

        from tsvha.store.blocks import Blocks, Incomplete

        store, parts = Store(self._record.folder.parents[1]), [np.zeros((0, 4), np.int64)]
        for row in self._results.rows:
            try:
                pulls = Blocks(store.blocks).find(row["key"], row["runs"]).load().arrays["pulls"]
            except Incomplete:
                raise UserError(
                    f"Study {self.id}: the store lacks some runs of {row['label']} "
                    f"({row['problem']}). Give the study's command again, which simulates those. "
                    f"If it was pulled, take them: {store.command(f'pull {self.id} --blocks')}"
                ) from None
            runs, arms = np.indices(pulls.shape).reshape(2, -1)
            parts.append(np.c_[np.full(pulls.size, row["cell"]), runs, arms, pulls.ravel()])
        return pd.DataFrame(np.concatenate(parts), columns=["cell", "run", "arm", "pulls"])

    def table(self, name: str = "ranking") -> TableText:
        """A table from the folder tables/, by its name or the unique start of it.

        A notebook shows it, and its `latex` and `markdown` are the files' text.
        """
        return find_table(self._record, name)

    def figure(self, name: str) -> FigureFiles:
        """A figure from the folder figures/, by its name or the unique start of it.

        A notebook shows it, and its `png` and `pdf` are the paths of the store's copies.
        """
        return find_figure(self._record, name)

    def __repr__(self) -> str:
        from tsvha.summarise.ranking import describe_results

        ranking = describe_results(self._results, _MOST_ROWS)
        name = f": {self.name}" if self._record.description.name else ""
        return f"Study {self.id} ({self.status}){name}\n\n{ranking}".rstrip()

    def _ipython_display_(self) -> None:
        shell = notebook_shell()
        if not shell:
            print(self)
        # As a cell's last line, `run` has just shown all this.
        elif self._shown_in_cell != shell.execution_count:
            print(self)
            self._show_figures()

    def _show_figures(self) -> None:
        from IPython.display import Image, display

        self._shown_in_cell = notebook_shell().execution_count
        figures = sorted(self._record.pictures(), key=_most_telling_first)
        for file in figures[:_MOST_FIGURES]:
            display(Image(file.read_bytes(), width=FIGURE_PIXELS, alt=file.stem))
        if len(figures) > _MOST_FIGURES:
            print(f"The report has all {len(figures)} figures: {self.report}")

    @cached_property
    def _results(self) -> Results:
        from tsvha.summarise.results import Results

        return Results(self._record)

    def _table(self, name: str) -> pd.DataFrame:
        import pandas as pd

        from tsvha.summarise.tables import write_tables

        if self._record.has_output:
            try:
                return pd.read_parquet(self._record.output / name)
            except PermissionError:
                raise
            except (OSError, ValueError, LookupError, TypeError, NotImplementedError):
                raise self._record.damaged(
                    f"output/{name}", "it is missing or unreadable"
                ) from None
        if not self._results.rows:
            return pd.DataFrame()
        # A study that stopped early has results for some cells, but no files.
        with tempfile.TemporaryDirectory() as scratch:
            write_tables(Path(scratch), self._results)
            return pd.read_parquet(Path(scratch, name))


def _most_telling_first(figure: Path) -> tuple[bool, bool, str]:
    """A grid has many curves of regret, so those that sum it up stand before them."""
    name = figure.name
    return not name.startswith(("fig", "best-n", "sweep")), not name.startswith("regret"), name
