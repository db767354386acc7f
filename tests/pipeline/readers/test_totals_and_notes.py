import pytest

COUNTS = "name,clicks,impressions\nA,10,100\nB,30,200\n"


@pytest.mark.parametrize(
    ("content", "names", "warning"),
    [
        (COUNTS + "Total,40,300", "A B", None),
        (COUNTS + "Grand total:,,", "A B", "skipped"),
        (COUNTS + ",40,300", "A B", None),
        (COUNTS + "All,40,300", "A B", None),
        ("name,clicks,views\nTOTAL,4,30\nA,1,10\nB,3,20\n", "A B", None),
        ("n,name,clicks,views\n1,A,1,9\n2,B,2,9\nTotal,--,3,18", "A B", None),
        (COUNTS + "Total,5,50", "A B Total", "read as an arm"),
        (COUNTS + "C,40,300", "A B C", "others' sum"),
        (COUNTS + "Razem,40,300", "A B", None),
        (COUNTS + "Σ,40,300", "A B", None),
        (COUNTS + "All campaigns,40,300", "A B", None),
        (COUNTS + "Total: Search,40,300\nTotal: Account,40,300", "A B", None),
        (COUNTS + "Total,40,300\nAverage,20,150", "A B", "skipped"),
        (COUNTS + "EU Total,40,300\nC,1,9\nUS Total,1,9\nGrand Total,41,309", "A B C", None),
        ("name,clicks,views\nEU total,3,19\nA,1,9\nB,2,10\nUS total,1,5\nC,1,5", "A B C", None),
        (COUNTS + "Totals-ad,0,300", "A B Totals-ad", "read as an arm"),
        (COUNTS + "Totals-ad,1,50\nTotal,41,350", "A B Totals-ad", "read as an arm"),
        ("name,clicks,views\nA,3,9\nAverage,2,9\nB,1,9", "A Average B", "read as an arm"),
        ("name,clicks,views\nC,4,30\nA,1,10\nB,3,20", "C A B", "others' sum"),
        ("name,rate\nA,0.6\nB,0.7\nTotal,1.3", "A B", "skipped"),
        ("name,rate\nAverage,0.1\nGood,0.2", "Average Good", "read as an arm"),
    ],
)
def test_totals(read, content, names, warning):
    table = read(content)
    assert table.names == tuple(names.split())
    assert ("totals (row" in table.understood) == (len(content.splitlines()) > len(table.names) + 1)
    assert warning in table.warnings[0] if warning else not table.warnings


@pytest.mark.parametrize(
    "content",
    [
        COUNTS + "Total,41,290",
        COUNTS + "C,1,9\nAlle Varianten,41,309",
        "name,clicks,views\nEverything,6,30\nA,1,10\nB,2,10\nC,3,10",
        "name,mean,sd\nA,50,1\nB,60,1\nGrand mean,55,1",
        "clicks,views\n1,10\n2,20\n3,30",
        "name,rate\nA,0.1\nTotal,0.2\nB,0.3",
        "name,rate\nA,0.1\nB,0.3\nAverage,0.2",
    ],
)
def test_a_doubtful_total_is_refused(refusal, content):
    assert "could be a totals row or an arm" in refusal(content)


def test_an_arm_that_equals_the_sum_can_be_moved_in(read):
    assert read("name,clicks,views\nA,1,10\nD,6,30\nB,2,10\nC,3,10").names == tuple("ADBC")


@pytest.mark.parametrize(
    "notes",
    [
        "# exported by hand",
        "Note: one, two, three, four",
        "\nDate range: last week\nConfidential",
        "Total,40,300\n,,\nAll figures are provisional,,",
    ],
)
def test_notes_under_the_table_are_skipped_with_a_warning(read, notes):
    table = read(COUNTS + notes)
    assert table.names == ("A", "B")
    assert "notes under the table" in table.understood
    assert "skipped as notes" in table.warnings[0]


@pytest.mark.parametrize(
    "rows",
    ["\nC,,", "#3,,", "Source A,,", "The big red one,,", "\nThe big red one,n/a,n/a", "C\n# note"],
)
def test_an_unfinished_arm_is_not_a_note(refusal, rows):
    assert 'column "clicks"' in refusal(COUNTS + rows)
