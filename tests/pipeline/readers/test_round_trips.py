"""Random tables, saved in random forms, read back exactly."""

import csv
import io
from decimal import Decimal
from typing import NamedTuple

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsvha.errors import UserError
from tsvha.readers import TableOptions, read_arm_table

HEADERS = {
    "rate": [("rate",), ("ctr",), ("conversion rate",)],
    "counts": [("clicks", "impressions"), ("conversions", "visitors"), ("successes", "trials")],
    "gaussian": [("mean", "sd"), ("average", "standard deviation")],
}


def decimals(low, high):
    return st.integers(0, 4).flatmap(
        lambda places: st.integers(low * 10**places, high * 10**places).map(
            lambda n: Decimal(n).scaleb(-places)
        )
    )


VALUES = {
    "rate": st.tuples(decimals(0, 1)),
    "counts": st.integers(1, 10**7).flatmap(lambda n: st.tuples(st.integers(0, n), st.just(n))),
    "gaussian": st.tuples(decimals(-5000, 5000), decimals(1, 2000)),
}
NAMES = st.text("xyzÉñ€ ,;|\"'<>$%.12", min_size=1, max_size=8).map(str.strip).filter(bool)


class Table(NamedTuple):
    kind: str
    names: list
    values: list

    def check(self, read):
        assert list(read.names) == self.names
        if self.kind == "counts":
            assert list(read.means) == [successes / trials for successes, trials in self.values]
        else:
            assert list(read.means) == [float(row[0]) for row in self.values]
        gaussian = self.kind == "gaussian"
        assert read.deviations == (tuple(float(sd) for _, sd in self.values) if gaussian else None)


@st.composite
def tables(draw):
    kind = draw(st.sampled_from(list(HEADERS)))
    names = draw(st.lists(NAMES, min_size=2, max_size=6, unique=True))
    return Table(kind, names, [draw(VALUES[kind]) for _ in names])


def laid_out(draw, table, write_number):
    """Rows with shuffled and extra columns, and perhaps a title, totals and empty rows."""
    restyle = draw(st.sampled_from([str, str.upper, " {} ".format, lambda h: h.replace(" ", "_")]))
    header = ["name", *draw(st.sampled_from(HEADERS[table.kind])), "notes"]
    body = list(zip(table.names, table.values, strict=True))
    if draw(st.booleans()):
        body.append(("Total", [sum(column) for column in zip(*table.values, strict=True)]))
    rows = [list(map(restyle, header))]
    rows += [[name, *map(write_number, values), "ok; 1,5"] for name, values in body]
    order = draw(st.permutations(range(len(header))))
    rows = [[row[i] for i in order] for row in rows]
    for position in draw(st.lists(st.integers(0, len(rows)), max_size=3)):
        rows.insert(position, draw(st.sampled_from([[], [""] * len(header)])))
    return draw(st.sampled_from([[], [["Rate"]], [["Results, May; final"], ["2024"]]])) + rows


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("round_trips") / "arms"


@settings(max_examples=400)
@given(tables(), st.data())
def test_text_round_trip(path, table, data):
    draw = data.draw
    separator = draw(st.sampled_from(",;\t"))
    mark = draw(st.sampled_from(".,"))
    # Plain CSV's 1.234 is a decimal, so points do not group digits there.
    other_mark = "," if mark == "." else "" if separator == "," else "."
    group = draw(st.sampled_from(["", other_mark, " ", "\u00a0", "'"]))
    percent = table.kind == "rate" and draw(st.sampled_from(["", "%", " %"]))

    def write_number(value):
        text = f"{Decimal(value).scaleb(2 if percent else 0):,f}{percent or ''}"
        return text.translate({ord(","): group, ord("."): mark})

    text = io.StringIO()
    line_end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows(laid_out(draw, table, write_number))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    path.write_bytes(text.getvalue().encode(encoding))

    try:
        read = read_arm_table(path)
    except UserError as error:
        assert table.kind == "gaussian"
        assert "no other cell settles it" in str(error)
        read = read_arm_table(path, TableOptions(decimal="point" if mark == "." else "comma"))
    table.check(read)


@settings(max_examples=50)
@given(tables(), st.data())
def test_workbook_round_trip(path, table, data):
    book = openpyxl.Workbook()
    for row in laid_out(data.draw, table, float):
        book.active.append(row)
    book.save(path)
    table.check(read_arm_table(path))


PIECES = ["rate", "mean", "sd", "clicks", "views", "name", "Total", "sep=", "1", "0", "234", "e9"]
PIECES += [*',,,;\t\n\n\n\r".%- \0é']


@settings(max_examples=400)
@given(
    st.sampled_from(["", "rate\n", "name,clicks,views,ctr\n", "mean;sd\n"]),
    st.lists(st.sampled_from(PIECES), max_size=30),
)
def test_any_text_gives_arms_or_a_message(path, header, pieces):
    path.write_bytes((header + "".join(pieces)).encode())
    try:
        table = read_arm_table(path)
    except UserError as error:
        assert str(error).startswith(str(path))
    else:
        assert len(set(table.names)) == len(table.means) >= 2
        assert table.deviations or all(0 <= mean <= 1 for mean in table.means)
