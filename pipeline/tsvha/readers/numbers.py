"""Numbers as people write them: either decimal mark, grouped digits and percent signs."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from itertools import product
from typing import NamedTuple

from tsvha.readers.cells import Cell, Formula, Number, Reading, Row, quoted

TRUTH = {
    word: value
    for value, words in enumerate(
        ["false no n f falsch faux falso", "true yes y t wahr vrai verdadero"]
    )
    for word in words.split()
}
MARKS = {"point": ".", "comma": ","}
LONGEST = 400
_SPELLINGS = str.maketrans(
    "\u2212\u00a0\u202f\u2009\u2019０１２３４５６７８９．，％－＋", "-   '0123456789.,%-+"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    in_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>\d*|{in_threes}|{in_lakhs})"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d{{1,3}})? *(?P<percent>%)?",
        re.ASCII,
    )


_ANY_MARK = re.compile("[.,．，]")
_SIGN = "[$€£¥₹₩₽₺]"
_MONEY = re.compile(rf"([-+−(]?){_SIGN}\s*(.+)|(.+?)\s?{_SIGN}(\)?)")
_OWED = re.compile(r"\(\s*([^-+−].*?)\s*\)|([^-+−].*)-")
_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


@cache
def limits() -> tuple[Decimal, Decimal]:
    """The core's smallest deviation and largest number. It is slow to import."""
    from tsvha_core.validation import HUGE, TINY

    return Decimal(str(TINY)), Decimal(str(HUGE))


def parse(cell: Cell, mark: str) -> Number | None:
    if isinstance(cell, Number):
        return cell
    if isinstance(cell, str) and len(cell) <= LONGEST and cell.isascii() and cell.isdigit():
        return Number(Decimal(cell), False)
    text = str(cell).translate(_SPELLINGS)
    if len(text) > LONGEST or not (match := _PATTERNS[mark].fullmatch(text)):
        return None
    whole = "".join(filter(str.isdigit, match["whole"]))
    if match["exponent"] and whole != match["whole"]:
        return None  # 4.120E+03 has no thousands.
    value = Decimal(
        f"{match['sign']}{whole or 0}.{match['fraction'] or ''}{match['exponent'] or ''}"
    )
    return Number(value.scaleb(-2), True) if match["percent"] else Number(value, False)


def looks_numeric(cell: Cell) -> bool:
    return any(parse(cell, mark) for mark in MARKS)


def is_zero_or_one(cell: Cell) -> bool:
    numbers = filter(None, (parse(cell, mark) for mark in MARKS))
    return str(cell).casefold() in TRUTH or {number.value for number in numbers} in ({0}, {1})


def read_number(table: Reading, row: Row, role: str, mark: str | None = None) -> Number:
    cell, mark = table.cell(row, role), mark or table.mark
    number, (_, largest) = parse(cell, mark), limits()
    if number and abs(number.value) <= largest:
        return number
    if number:
        problem = f"{{cell}} is beyond the limit of ±{largest:.0e}. Use a larger unit."
    elif not cell:
        problem = "the cell is empty. Fill it in, or delete the row."
    elif isinstance(cell, Formula):
        problem = (
            "the formula {cell} was saved without its result. "
            "Open the file in a spreadsheet program and save it again, or type in the value."
        )
    elif looks_numeric(cell):
        problem = f"{{cell}} has no decimal {mark}. Correct it, or change env.decimal."
    elif str(cell).casefold() in TRUTH and not table.options.pool:
        problem = "{cell} is not a number. For a row for each user, use env=log or env.pool=true."
    else:
        problem = "{cell} is not a number. Correct it, or delete the row."
    raise table.error(row, role, problem)


def strip_money(table: Reading) -> None:
    """Amounts lose their currency, which must be one, and the accountant's (3.20) is -3.20."""
    for index, row in enumerate(table.rows):
        for role, column in table.numeric.items():
            if not isinstance(text := table.cell(row, role), str) or len(text) > LONGEST:
                continue
            money = _MONEY.fullmatch(text)
            amount = "".join(money.groups("")) if money else text
            if owed := _OWED.fullmatch(amount):
                amount = f"-{owed[1] or owed[2]}"
            amount = "0" if money and amount == "-" else amount
            if amount == text or not looks_numeric(amount):
                continue
            sign = re.findall(_SIGN, text)[0] if money else table.currency
            if table.currency not in ("", sign):
                problem = f"{{cell}} is not in {table.currency}, as the cells before it are."
                raise table.error(row, role, f"{problem} Convert it.")
            if sign != table.currency:
                table.currency = sign
                table.form.append(f"amounts in {sign}")
            cells = [*row.cells[: column.position], amount, *row.cells[column.position + 1 :]]
            table.rows[index] = row = Row(row.number, cells)


class _Marked(NamedTuple):
    """A written number with a point or comma in it."""

    row: Row
    role: str
    text: str
    possible: list[str]


def settle_mark(table: Reading) -> bool:
    """Set the table's decimal mark, and return whether anything showed it."""
    if table.options.decimal:
        table.mark = table.options.decimal
        table.form.append(f"decimal {table.mark}s")
        return True
    marked = list(_marked_cells(table))
    if certain := [(cell, cell.possible[0]) for cell in marked if len(cell.possible) == 1]:
        table.mark = _agreed(table, certain)
        if table.mark == "comma":
            table.form.append("decimal commas")
    elif marked:
        table.mark = _agreed(table, [(cell, _implied_mark(table, cell)) for cell in marked])
        row, role, text, _ = marked[0]
        if str(value := read_number(table, row, role).value) != text:
            table.form.append(f"{quoted(text)} read as {value}")
    return bool(marked)


def _marked_cells(table: Reading) -> Iterator[_Marked]:
    for row, role in product(table.rows, table.numeric):
        text = table.cell(row, role)
        has_mark = isinstance(text, str) and _ANY_MARK.search(text)
        if has_mark and (possible := [mark for mark in MARKS if parse(text, mark)]):
            yield _Marked(row, role, str(text), possible)


def _implied_mark(table: Reading, cell: _Marked) -> str:
    """Settle a cell such as 1,234 by what its column can hold."""
    row, role, text, _ = cell
    written, other = ("comma", "point") if "," in text.translate(_SPELLINGS) else ("point", "comma")
    is_count = role in ("successes", "trials", "count")
    plain_csv = written == "point" and table.separator == ","
    # Plain CSV has decimal points and counts are whole, so a count of 1.000 there stays open.
    if plain_csv != is_count:
        return other if is_count else "point"
    if role == "rate":
        return written  # No rate reaches a thousand.
    fraction, thousands = (read_number(table, row, role, m).value for m in (written, other))
    raise table.error(
        row,
        role,
        f"{{cell}} could be {thousands} or {fraction}, and no other cell settles it. "
        f"Set env.decimal={other} for the first, or env.decimal={written} for the second.",
    )


def _agreed(table: Reading, votes: list[tuple[_Marked, str]]) -> str:
    first, mark = votes[0]
    for cell, other in votes:
        if other != mark:
            raise table.error(
                cell.row,
                cell.role,
                f"{{cell}} implies a decimal {other}, but {quoted(first.text)} in row "
                f"{first.row.number} implies a decimal {mark}. Write every number the same way.",
            )
    return mark
