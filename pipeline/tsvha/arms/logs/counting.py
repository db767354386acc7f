"""Gather a log's rows by test and arm, from whichever reader they come."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsvha.arms.cells import Row, Table, TableError, listed, printable, quoted
from tsvha.arms.logs.log import MAX_TRIALS, Log
from tsvha.arms.names import made_unique
from tsvha.arms.numbers import TRUTH, read_number
from tsvha.arms.reader import check_enough_arms
from tsvha.arms.table import MAX_ARMS, MIN_ARMS
from tsvha.arms.values import read_count
from tsvha.arms.vocabulary import COUNTS, plain

Floats = NDArray[np.float64]
Codes = NDArray[np.int32]
_MOST = {"name": MAX_ARMS, "test": 1_000_000}


def read_value(table: Table, row: Row, role: str, whole: bool) -> float:
    """A reward, or a count, which a replay needs `whole`."""
    if "trials" in table.layout:
        value = read_count(table, row, role)
        if value > MAX_TRIALS:
            raise table.error(row, role, f"{{cell}} is over the limit of {MAX_TRIALS:.0e}.")
        if whole and value != int(value):
            raise table.error(
                row,
                role,
                "{cell} is a fraction, and a replay deals whole successes, one user at a time. "
                "Round the column, or take the rates as true with env=table env.pool=true.",
            )
        return float(value)
    truth = TRUTH.get(str(table.cell(row, role)).casefold())
    reward = float(read_number(table, row, role).value if truth is None else truth)
    if role != "reward" and reward not in (0, 1):
        raise table.error(
            row,
            role,
            "{cell} is not 0 or 1. If each row is one user, set env.reward_column to this column. "
            "Otherwise counts are needed: set env.successes_column and env.trials_column. "
            "Rates and means alone can be neither replayed nor pooled: env=table reads them.",
        )
    return reward


class Tally:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._codes: dict[str, dict[str, int]] = {role: {} for role in _MOST}
        self._parts: dict[str, list[NDArray[Any]]] = {role: [] for role in table.layout}

    def coded(self, role: str, labels: Sequence[str]) -> Codes:
        """A number for each arm's name or test's id."""
        codes = self._codes[role]
        coded = np.array([codes.setdefault(label, len(codes)) for label in labels], np.int32)
        # The tests of an archive may each name their arms differently.
        most = _MOST["test" if "test" in self._table.layout else "name"]
        if len(codes) > most:
            raise TableError(
                f"column {self._table.layout[role]} has over {most:,} different values, which is "
                f"the limit. If they are users, choose another with env.{role}_column."
            )
        return coded

    def add(self, role: str, column: Codes | Floats) -> None:
        self._parts[role].append(column)

    def log(self) -> Log:
        table = self._table
        names = sorted(self._codes["name"])
        check_enough_arms(table, len(names))
        arm, tests = self._ranks("name"), np.zeros(len(names), np.int64)
        if "test" in table.layout:
            pairs, arm = _distinct(self._ranks("test") * np.int64(len(names)) + arm)
            tests, names = pairs // len(names), []
        rows, rewards = np.bincount(arm), None

        if "trials" in table.layout:
            totals, sizes = (_sums(arm, self._column(role)) for role in COUNTS)
        else:
            values = self._column(*table.numeric)
            sizes, totals = rows.astype(float), _sums(arm, values)
            if not ((values == 0) | (values == 1)).all():
                rewards, totals = _sorted_by_arm(values, arm, rows)
        if sizes.max() > MAX_TRIALS:
            raise TableError(f"an arm has over {MAX_TRIALS:.0e} trials, which is the limit.")
        if "trials" not in table.layout and 2 * np.count_nonzero(rows == 1) > max(len(rows), 3):
            raise TableError(
                f"most values in column {table.layout['name']} have a single reward, so they look "
                "like users, not arms. Name the arms' column with env.name_column."
            )
        kept = self._playable(names, tests, sizes)
        if rewards is not None and not kept.all():
            rewards = rewards[np.repeat(kept, rows)]
        names = [printable(name) for name, keep in zip(names, kept, strict=False) if keep]
        self._warn_of_spellings(names)
        arms, whole = np.unique(tests[kept], return_counts=True)[1], sizes[kept].astype(np.int64)
        said = self._understood(arms, whole, len(arm), rewards is None), tuple(table.warnings)
        return Log(made_unique(names), arms, whole, totals[kept], rewards, *said)

    def _column(self, role: str) -> Floats:
        return np.concatenate(self._parts.pop(role))

    def _ranks(self, role: str) -> Codes:
        """Each row's place in the order of names, which no order of the rows can change."""
        codes = self._codes[role]
        ranks = np.empty(len(codes), np.int32)
        ranks[[codes[label] for label in sorted(codes)]] = np.arange(len(codes))
        return ranks[np.concatenate(self._parts.pop(role))]

    def _playable(
        self, names: list[str], tests: NDArray[np.int64], sizes: Floats
    ) -> NDArray[np.bool_]:
        table, kept = self._table, sizes > 0
        if idle := np.flatnonzero(~kept).tolist():
            which = listed([quoted(names[i]) for i in idle]) if names else f"{len(idle):,} in all"
            table.warnings.append(f"Arms with no trials were skipped: {which}.")
        arms = np.bincount(tests, kept)
        check_enough_arms(table, int(arms.max()))
        if lone := np.count_nonzero(arms < MIN_ARMS):
            table.warnings.append(
                f"Tests with fewer than {MIN_ARMS} arms were skipped: {lone:,} in all."
            )
        return kept & (arms[tests] >= MIN_ARMS)

    def _warn_of_spellings(self, names: list[str]) -> None:
        first: dict[str, str] = {}
        if twins := [quoted(n) for n in names if first.setdefault(plain(n) or n, n) != n]:
            self._table.warnings.append(
                f"Names that differ only in case or punctuation are separate arms: {listed(twins)}."
            )

    def _understood(
        self, arms: NDArray[np.int64], sizes: NDArray[np.int64], rows: int, binary: bool
    ) -> str:
        layout = self._table.layout
        source = " out of ".join(map(str, self._table.numeric.values()))
        what = f"{len(sizes):,} arms, named in column {layout['name']}"
        if "test" in layout:
            what = f"{len(arms):,} tests (column {layout['test']}) with {what}"
        kind = "rewards of 0 or 1" if binary else "real-valued rewards"
        return (
            f"{what}; {sizes.sum():,} {kind} from {source}, in {rows:,} rows. "
            f"The smallest arm has {sizes.min():,}.\n{self._table.how_read()}"
        )


def _sums(arm: Codes, values: Floats) -> Floats:
    return np.bincount(arm, values).astype(float)


def _distinct(codes: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The distinct codes, and each code's place among them, without sorting where they are few."""
    if codes.max() > len(codes):
        return np.unique(codes, return_inverse=True)
    present = np.bincount(codes) > 0
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[codes]


def _sorted_by_arm(values: Floats, arm: Codes, rows: NDArray[np.int64]) -> tuple[Floats, Floats]:
    # NumPy sorts short integers in linear time.
    rewards = values[np.argsort(arm.astype(np.min_scalar_type(len(rows))), kind="stable")]
    rewards += 0.0  # No negative zero.
    starts = np.cumsum(rows) - rows
    for part in np.split(rewards, starts[1:]):
        part.sort()
    return rewards, np.add.reduceat(rewards, starts)
