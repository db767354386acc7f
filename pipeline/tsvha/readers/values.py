"""Turn the chosen columns into each arm's mean, checking every cell."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import permutations, product
from typing import NamedTuple

from tsvha.readers.cells import Number, Reading, Row, TableError, row_list
from tsvha.readers.numbers import limits, looks_numeric, parse, read_number
from tsvha.readers.vocabulary import GAUSSIAN, plain, split_unit

_SHARED_CREDIT = re.compile("conv|purchase")  # Advertising platforms split these between ads.
_ROWS_TO_COMPARE, _COLUMNS_TO_COMPARE = 20, 60


class Values(NamedTuple):
    means: tuple[float, ...]
    deviations: tuple[float, ...] | None = None
    trials: tuple[int, ...] | None = None


def read_values(table: Reading) -> Values:
    if "trials" in table.layout:
        return _from_counts(table)
    if "sd" in table.layout:
        return _gaussian(table)
    if "rate" in table.layout:
        return _rates(table, "rate")
    way_out = " For Gaussian arms, add a column sd or set env.sd_column."
    table.warnings.append(
        f"No standard deviation was found, so {table.layout['mean']} was read as a rate.{way_out}"
    )
    return _rates(table, "mean", way_out)


def _is_blank(table: Reading, row: Row) -> bool:
    """Whether the row leaves its successes blank, as some platforms do for 0."""
    return row.cells[table.layout["successes"].position :][:1] == [""] and bool(
        table.cell(row, "trials")
    )


def read_count(table: Reading, row: Row, role: str) -> Decimal:
    if role == "successes" and _is_blank(table, row):
        return Decimal(0)
    value, percent = read_number(table, row, role)
    may_be_split = role == "successes" and _SHARED_CREDIT.search(plain(table.layout[role].header))
    if percent or value < 0 or (value != int(value) and not may_be_split):
        raise table.error(
            row,
            role,
            "{cell} is not a count (a whole number, 0 or more). Correct it, or set env.decimal "
            "if its mark separates thousands, or env.rate_column if the column holds rates.",
        )
    return value


def read_counts(table: Reading, row: Row) -> tuple[Decimal, Decimal]:
    successes, trials = read_count(table, row, "successes"), read_count(table, row, "trials")
    if successes > trials:
        raise table.error(
            row,
            "successes",
            f"{successes} successes are more than the {trials} trials. Correct the row, "
            "or choose other columns with env.successes_column and env.trials_column.",
        )
    return successes, trials


def warn_of_blanks(table: Reading, blank: Sequence[int], rows: int) -> None:
    column = table.layout["successes"]
    if blank and len(blank) == rows:
        raise TableError(f"column {column} is empty. Choose another with env.successes_column.")
    if blank:
        table.warnings.append(
            f"Column {column} is blank in {row_list(blank)}, which was read as 0."
        )


def _from_counts(table: Reading) -> Values:
    counts = {row.number: read_counts(table, row) for row in table.rows}
    warn_of_blanks(table, [row.number for row in table.rows if _is_blank(table, row)], len(counts))
    if idle := [number for number, (_, trials) in counts.items() if not trials]:
        table.warnings.append(f"Zero trials give no rate, so {row_list(idle)} had to be skipped.")
        table.rows = [row for row in table.rows if counts[row.number][1]]
    kept = [counts[row.number] for row in table.rows]
    for role in {"rate", "mean"} & set(table.layout):
        _check_stated_rates(table, role, kept)
    return Values(tuple(float(s) / int(n) for s, n in kept), trials=tuple(int(n) for _, n in kept))


def _agrees(stated: Number, ratio: Decimal, scale: int) -> bool:
    """Whether the stated number is `scale` times the ratio, to its last digit."""
    last_digit = max(Decimal(1).scaleb(int(stated.value.as_tuple().exponent)), Decimal("1e-6"))
    # "0" and "1" do not pass for every rate rounded to no decimals.
    slack = min(last_digit, Decimal("0.05") * scale)
    return (scale == 1 or not stated.percent) and abs(stated.value - scale * ratio) <= slack


def _check_stated_rates(table: Reading, role: str, counts: list[tuple[Decimal, Decimal]]) -> None:
    unchecked = []
    for row, (successes, trials) in zip(table.rows, counts, strict=True):
        if not looks_numeric(cell := table.cell(row, role)):
            unchecked += [row.number] * bool(cell)
        elif not any(
            _agrees(read_number(table, row, role), successes / trials, s) for s in (1, 100)
        ):
            raise table.error(
                row,
                role,
                f"{{cell}} disagrees with the counts, which give {successes}/{trials} = "
                f"{successes / trials:.4g}. Choose one of them, with env.rate_column "
                "or with env.successes_column and env.trials_column.",
            )
    if unchecked:
        table.warnings.append(
            f"Column {table.layout[role]} holds no number in {row_list(unchecked)}, "
            "so the counts there were not checked against it."
        )


def _counts_show_percent(table: Reading, role: str) -> bool:
    """Whether the rates are 100 times the ratio of two other columns, and no such ratio itself."""
    rows = [r for r in table.rows if read_number(table, r, role).value][:_ROWS_TO_COMPARE]
    rates = [read_number(table, row, role) for row in rows]
    others = set(range(len(table.header.cells[:_COLUMNS_TO_COMPARE]))) - {
        table.layout[role].position
    }
    cells = [[parse(row.cell(position), table.mark) for row in rows] for position in others]
    columns = [
        [number.value for number in column if number and number.value > 0] for column in cells
    ]
    scales = {
        scale
        for (tops, bottoms), scale in product(permutations(columns, 2), (1, 100))
        if len(tops) == len(bottoms) == len(rows) > 1 and all(n == int(n) for n in bottoms)
        if all(
            _agrees(r, s / n, scale) and s * scale * 2 > r.value * n
            for r, s, n in zip(rates, tops, bottoms, strict=True)
        )
    }
    return scales == {100}


def _rates(table: Reading, role: str, other_way_out: str = "") -> Values:
    bare_is_percent = table.options.percent
    if bare_is_percent is None:
        bare_is_percent = "%" in plain(table.layout[role].header) or _counts_show_percent(
            table, role
        )
        if not bare_is_percent:
            _refuse_mixed_percent(
                table, "Add the sign, or set env.percent=true or false for rates without one."
            )
    rates, scaled = [], False
    for row in table.rows:
        value, percent = read_number(table, row, role)
        if bare_is_percent and not percent:
            value, scaled = value.scaleb(-2), True
        if not 0 <= value <= 1:
            way_out = "Correct it."
            if 1 < value <= 100 and not (percent or bare_is_percent):
                way_out = "If it is a percentage, add a percent sign or set env.percent=true."
            problem = "{cell} is not a rate from 0 to 1 (0% to 100%)."
            raise table.error(row, role, f"{problem} {way_out}{other_way_out}")
        rates.append(abs(float(value)))  # No negative zero.
    if scaled:
        table.form.append("rates read as percentages")
    return Values(tuple(rates))


def _gaussian(table: Reading) -> Values:
    if table.options.percent:
        raise TableError("env.percent is for rates, and these arms are Gaussian. Leave it out.")
    mean, sd = (table.layout[role] for role in GAUSSIAN)
    if len({split_unit(mean.header)[1], split_unit(sd.header)[1]} - {""}) > 1:
        raise TableError(
            f"row {table.header.number}: the columns {mean} and {sd} seem to have different "
            "units. Give both in one unit, and make their headers agree."
        )
    _refuse_mixed_percent(table, "Give every mean and deviation the sign, or none.")
    means, deviations = [], []
    for row in table.rows:
        means.append(float(read_number(table, row, "mean").value))
        deviations.append(float(deviation := read_number(table, row, "sd").value))
        if deviation < (smallest := limits()[0]):
            problem = "{cell} is too small for a standard deviation, which must be above zero"
            raise table.error(row, "sd", f"{problem} ({smallest:.0e} or more). Correct it.")
    return Values(tuple(means), tuple(deviations))


def _refuse_mixed_percent(table: Reading, way_out: str) -> None:
    """Beside a written "12%", a bare 0.5 could be a half or half a percent."""
    cells = [(row, role, table.cell(row, role)) for row, role in product(table.rows, table.numeric)]
    signed = [row for row, _, cell in cells if isinstance(cell, str) and cell[-1:] in ("%", "％")]
    for row, role, cell in cells if signed else []:
        value, percent = read_number(table, row, role)
        if value and not percent and not (isinstance(cell, Number) and value <= 1):
            problem = f"{{cell}} has no percent sign, but row {signed[0].number} has."
            raise table.error(row, role, f"{problem} {way_out}")
