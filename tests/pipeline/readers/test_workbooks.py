import io
import zipfile

import openpyxl
import pytest

from tsvha.readers.logs import read_log

ARMS = [["name", "rate"], ["A", 0.125], ["B", 0.3]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def edited(book, old, new, part="xl/worksheets/sheet1.xml"):
    """The workbook's bytes with an edit to its XML, for what openpyxl cannot write."""
    source, target = io.BytesIO(), io.BytesIO()
    book.save(source)
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(target, "w", 8) as after:
        members = {name: before.read(name) for name in before.namelist()}
        assert old in members[part]
        for name, content in members.items():
            after.writestr(name, content.replace(old, new) if name == part else content)
    return target.getvalue()


@pytest.mark.parametrize("percent", [None, True, False])
@pytest.mark.parametrize(
    ("number_format", "values"), [("0.0%", (0.125, 0.3)), ('0.0"%"', (12.5, 30))]
)
def test_percent_formats_are_read_as_shown(read, number_format, values, percent):
    book = workbook(Arms=[["rate %"], *([value] for value in values)])
    for cell in ("A2", "A3"):
        book["Arms"][cell].number_format = number_format
    assert read(book, percent=percent).means == (0.125, 0.3)


def test_stored_numbers_are_never_ambiguous(read):
    table = read(workbook(Arms=[["arm", "mean", "sd"], [1, 1.234, 2], [2, 0, 2]]))
    assert (table.names, table.means) == (("1", "2"), (1.234, 0))


def test_the_only_sheet_with_arms_is_chosen(read):
    book = workbook(Notes=[["Read me"]], Arms=ARMS, Old=ARMS)
    book["Old"].sheet_state = "hidden"
    assert 'sheet "Arms". Skipped other sheets ("Notes", "Old")' in read(book).understood


def test_several_sheets_need_a_choice(read, refusal):
    book = workbook(May=ARMS, June=[*ARMS, ["C", 1]])
    assert '"May", "June". Choose one with env.sheet' in refusal(book)
    assert '"May", "June"' in refusal(book, sheet="July")
    assert read(book, sheet="june").names == ("A", "B", "C")


def test_formulas_need_a_saved_result(read, refusal):
    book = workbook(Arms=[["rate"], [0.1], [0.2], ["=1/4"]])
    assert 'row 4, column "rate": the formula "=1/4" was saved without' in refusal(book)
    assert read(edited(book, b"<f>1/4</f>", b"<f>1/4</f><v>0.25</v>")).means == (0.1, 0.2, 0.25)
    assert read(edited(book, b'<c r="A4">', b'<c r="A4" t="str">')).means == (0.1, 0.2)


def test_a_name_that_became_a_formula_stays_text(read):
    table = read(workbook(Arms=[*ARMS, ["=1+1", 0.5], ["Total", "=SUM(B2:B4)"]]))
    assert table.names == ("A", "B", "=1+1")


@pytest.mark.parametrize("value", [True, "#DIV/0!"])
def test_other_cell_types_are_not_numbers(refusal, value):
    assert "row 4" in refusal(workbook(Arms=[*ARMS, ["C", value]]))


def test_a_line_break_in_a_name_becomes_a_space(read):
    assert read(workbook(Arms=[*ARMS, ["C_x000D_\nc", 1]])).names[-1] == "C c"


def test_a_wrong_declared_size_drops_no_arm(read):
    assert read(edited(workbook(Arms=ARMS), b'ref="A1:B3"', b'ref="A1:A2"')).names == ("A", "B")


def test_hidden_rows_are_read_with_a_warning(read):
    book = workbook(Notes=[["Read me"]], Arms=[*ARMS, ["C", 1]])
    assert read(book).warnings == ()
    book["Arms"].row_dimensions[3].hidden = True
    assert read(book).names == ("A", "B", "C")
    assert "Hidden or filtered rows were read like the others (row 3)" in read(book).warnings[0]


@pytest.mark.slow
def test_a_log_saved_by_libreoffice_with_hidden_rows(saved_by_libreoffice):
    users = [[user, "AB"[user % 2], f"=A{user + 3}<3"] for user in range(8)]
    book = workbook(Log=[["Spring test"], ["user", "variant", "converted"], *users])
    for row in (4, 9):
        book["Log"].row_dimensions[row].hidden = True
    path = saved_by_libreoffice(book)
    with zipfile.ZipFile(path) as saved:
        assert b"LibreOffice" in saved.read("docProps/app.xml")
    log = read_log(path)
    assert (log.names, list(log.totals), list(log.sizes)) == (("A", "B"), [2, 1], [4, 4])
    assert "Hidden or filtered rows were read like the others (rows 4, 9)" in log.warnings[0]


def test_a_huge_or_damaged_workbook_is_refused(refusal):
    book = workbook(Arms=ARMS)
    assert "60 MB" in refusal(edited(book, b"<sheetData>", b"<sheetData>" + b" " * 60_000_000))
    assert "XML elements" in refusal(edited(book, b"<sheetData>", b"<sheetData>" + b"<c/>" * 2**21))
    styles = edited(book, b"</cellXfs>", b"<xf/>" * 200_000 + b"</cellXfs>", "xl/styles.xml")
    assert "style entries" in refusal(styles)
    assert "damaged" in refusal(edited(book, b"</sheetData>", b"</oops>"))
