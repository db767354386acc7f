"""Read a log. A small one is read as any table is, and a big one column by column."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from tsvha.arms.cells import Table, quoted
from tsvha.arms.logs.counting import Tally, read_value
from tsvha.arms.logs.log import Log
from tsvha.arms.names import read_name
from tsvha.arms.reader import NO_OPTIONS, file_format, read_rows
from tsvha.arms.table import ArmTable, TableOptions
from tsvha.arms.user_file import file_error, opened, whole
from tsvha.arms.values import is_blank, read_counts, warn_of_blanks

SMALL_BYTES = 500_000


def read_log(path: str | os.PathLike[str], options: TableOptions = NO_OPTIONS) -> Log:
    """Read a CSV, TSV, xlsx or Parquet log. Raises UserError if it is unclear."""
    return _read(Path(os.path.expanduser(path)), options, whole_counts=True)


def read_pooled_table(path: str | os.PathLike[str], options: TableOptions = NO_OPTIONS) -> ArmTable:
    """A log's arms, with their logged means taken as true."""
    log = _read(Path(os.path.expanduser(path)), options, whole_counts=False)
    deviations = None
    if log.rewards is not None:
        for name, rewards in zip(log.names, log.by_arm(), strict=True):
            if rewards[0] == rewards[-1]:
                problem = f"all the rewards of {quoted(name)} are equal, so it has no deviation."
                raise file_error(Path(path), f"{problem} env=log can replay it.")
        deviations = tuple(float(rewards.std(ddof=1)) for rewards in log.by_arm())
    means = tuple(log.means.tolist())
    understood = f"Pooled into {log.understood}"
    return ArmTable(log.names, means, deviations, log.sha256, understood, log.warnings)


def _read(path: Path, options: TableOptions, whole_counts: bool) -> Log:
    options = replace(options, pool=True)
    with opened(path) as file:
        start = file.read(SMALL_BYTES + 1)
        file.seek(0)
        kind = file_format(start, options)
        if kind == "xlsx" or (kind == "text" and len(start) <= SMALL_BYTES):
            return _tally_rows(read_rows(whole(file), options), whole_counts).log()
        from tsvha.arms.logs import batches, columns  # Arrow is slow to import.

        table = Table(options)
        source = batches.of_parquet if kind == "Parquet" else batches.of_text
        return columns.tally_batches(table, source(path, table), whole_counts).log()


def _tally_rows(table: Table, whole_counts: bool) -> Tally:
    tally, rows = Tally(table), table.rows
    for role in table.layout:
        if role in table.numeric:
            tally.add(role, np.array([read_value(table, row, role, whole_counts) for row in rows]))
        else:
            tally.add(role, tally.coded(role, [read_name(table, row, role) for row in rows]))
    if "trials" in table.layout:
        for row in rows:
            read_counts(table, row)
        warn_of_blanks(table, [row.number for row in rows if is_blank(table, row)], len(rows))
    return tally
