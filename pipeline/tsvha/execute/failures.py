"""Cells that failed while the rest of their study went on."""

from tsvha.errors import RunError
from tsvha.execute.task import Failed
from tsvha.plan.cell import Cell
from tsvha.redaction import redacted
from tsvha.wording import counted

Failures = dict[Cell, Failed]


class CellsFailed(RunError):
    def __init__(self, failures: Failures, planned: int) -> None:
        names: dict[str, list[str]] = {}
        for cell, failed in failures.items():
            names.setdefault(failed.reason, []).append(name_of(cell))
        cells = counted(planned, "cell")
        lines = [f"{len(failures):,} of {cells} failed."]
        for reason, named in names.items():
            lines += [f"  Runs of {name} failed." for name in named]
            lines += [f"    {line}" for line in reason.splitlines()]
        details = (f"{name_of(c)}\n{f.traceback or f.reason}" for c, f in failures.items())
        super().__init__("\n".join(lines), "\n".join(details))


def name_of(cell: Cell) -> str:
    return f"{cell.label} ({cell.title})"


def recorded(failures: Failures) -> list[dict[str, object]]:
    """As study.json keeps them."""
    cells = sorted(failures, key=lambda cell: cell.index)
    return [{"cell": cell.index, "reason": redacted(failures[cell].reason)} for cell in cells]
