"""Turn the chosen columns into each arm's mean, checking every cell."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from tsvha.arms.cells import Column, Remarks, Row, StoredNumber, cell_error, quoted, row_list
from tsvha.arms.header import Layout, says_percent
from tsvha.arms.numbers import LARGEST, looks_numeric, read_number


class Values(NamedTuple):
    means: tuple[float, ...]
    deviations: tuple[float, ...] | None = None
    trials: tuple[int, ...] | None = None


class ValueReader(NamedTuple):
    rows: Sequence[Row]
    layout: Layout
    mark: str
    percent: bool | None
    remarks: Remarks

    def read(self) -> Values:
        if "trials" in self.layout:
            return self._counts()
        if "sd" in self.layout:
            return self._gaussian()
        if "rate" in self.layout:
            return self._rates(self.layout["rate"])
        column = self.layout["mean"]
        self.remarks.warnings.append(
            f"No standard deviation was found, so {column} was read as a rate of success. "
            "For Gaussian arms, add a column sd or name one with env.sd_column."
        )
        return self._rates(column, " For Gaussian arms, add a column sd or set env.sd_column.")

    def _counts(self) -> Values:
        means, all_trials, unchecked = [], [], []
        stated = self.layout.get("rate") or self.layout.get("mean")
        for row in self.rows:
            successes, trials = self._count(row, "successes"), self._count(row, "trials")
            if trials == 0:
                raise cell_error(
                    row, self.layout["trials"], "zero trials give no rate. Delete the row."
                )
            if successes > trials:
                raise cell_error(
                    row,
                    self.layout["successes"],
                    f"{successes} successes are more than the {trials} trials. Correct the row, "
                    "or choose other columns with env.successes_column and env.trials_column.",
                )
            if stated and looks_numeric(row.cell(stated.position)):
                self._check_stated_rate(row, stated, successes, trials)
            elif stated and row.cell(stated.position):
                unchecked.append(row.number)
            means.append(successes / trials)
            all_trials.append(trials)
        if unchecked:
            self.remarks.warnings.append(
                f"Column {stated} holds no number in {row_list(unchecked)}, "
                "so the counts there were not checked against it."
            )
        return Values(tuple(means), trials=tuple(all_trials))

    def _count(self, row: Row, role: str) -> int:
        column = self.layout[role]
        value, percent = read_number(row, column, self.mark)
        if percent or value < 0 or value != int(value):
            raise cell_error(
                row,
                column,
                f"{quoted(row.cell(column.position))} is not a count (a whole number, 0 or more). "
                "Correct it, or set env.decimal if its mark separates thousands, "
                "or env.rate_column if the column holds rates.",
            )
        return int(value)

    def _check_stated_rate(self, row: Row, column: Column, successes: int, trials: int) -> None:
        """The rate must be the counts' ratio, to its last digit, as a fraction or a percentage."""
        value, percent = read_number(row, column, self.mark)
        last_digit = max(Decimal(1).scaleb(int(value.as_tuple().exponent)), Decimal("1e-6"))
        # "0" and "1" do not pass for every rate rounded to no decimals.
        readings = [(value, min(last_digit, Decimal("0.05")))]
        if not percent:
            readings.append((value / 100, last_digit / 100))
        ratio = Decimal(successes) / trials
        if not any(abs(rate - ratio) <= slack for rate, slack in readings):
            raise cell_error(
                row,
                column,
                f"{quoted(row.cell(column.position))} disagrees with the counts, which give "
                f"{successes}/{trials} = {ratio:.4g}. Choose one of them, with env.rate_column "
                "or with env.successes_column and env.trials_column.",
            )

    def _rates(self, column: Column, other_way_out: str = "") -> Values:
        bare_is_percent = says_percent(column) if self.percent is None else self.percent
        if self.percent is None and not bare_is_percent:
            self._refuse_mixed_percent(
                [column], "Add the sign, or set env.percent=true or false for rates without one."
            )
        rates, scaled = [], False
        for row in self.rows:
            value, percent = read_number(row, column, self.mark)
            if bare_is_percent and not percent:
                value, scaled = value.scaleb(-2), True
            if not 0 <= value <= 1:
                could_be_percent = 1 < value <= 100 and not (percent or bare_is_percent)
                raise cell_error(
                    row,
                    column,
                    f"{quoted(row.cell(column.position))} is not a rate from 0 to 1 (0% to 100%). "
                    + (
                        "If it is a percentage, add a percent sign or set env.percent=true."
                        if could_be_percent
                        else "Correct it."
                    )
                    + other_way_out,
                )
            rates.append(abs(float(value)))  # No negative zero.
        if scaled:
            self.remarks.form.append("rates read as percentages")
        return Values(tuple(rates))

    def _gaussian(self) -> Values:
        mean_column, sd_column = self.layout["mean"], self.layout["sd"]
        self._refuse_mixed_percent(
            [mean_column, sd_column], "Give every mean and deviation the sign, or none."
        )
        means, deviations = [], []
        for row in self.rows:
            means.append(float(read_number(row, mean_column, self.mark).value))
            deviation = read_number(row, sd_column, self.mark).value
            if deviation < 1 / LARGEST:
                raise cell_error(
                    row,
                    sd_column,
                    f"{quoted(row.cell(sd_column.position))} is too small for a standard "
                    f"deviation, which must be above zero ({1 / LARGEST:.0e} or more). Correct it.",
                )
            deviations.append(float(deviation))
        return Values(tuple(means), tuple(deviations))

    def _refuse_mixed_percent(self, columns: list[Column], way_out: str) -> None:
        """Beside a written "12%", a bare 0.5 could be a half or half a percent."""
        cells = [(row, c, row.cell(c.position)) for row in self.rows for c in columns]
        signed = next(
            (r for r, _, c in cells if isinstance(c, str) and c[-1:] in ("%", "％")), None
        )
        if signed is None:
            return
        for row, column, cell in cells:
            value, percent = read_number(row, column, self.mark)
            if value and not percent and not (isinstance(cell, StoredNumber) and value <= 1):
                raise cell_error(
                    row,
                    column,
                    f"{quoted(cell)} has no percent sign, but row {signed.number} has. {way_out}",
                )
