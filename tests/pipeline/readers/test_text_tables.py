import hashlib
import os
import subprocess
import sys

import pytest

from tsvha.errors import UserError
from tsvha.readers import read_arm_table

CLEAN = "name,rate\nCafé,0.125\nB,0.3\n"
COUNTS = "name,clicks,impressions\nA,10,100\nB,30,200\n"


def test_a_clean_table(read):
    table = read(CLEAN)
    assert (table.names, table.means, table.deviations) == (("Café", "B"), (0.125, 0.3), None)
    assert table.sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert table.warnings == ()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        "sep=;\nname;rate\nCafé;0,125\nB;0,3",
        "Conversion rate\n\nname,rate\nCafé,0.125\nB,0.3",
        " Name , Conversion_Rate \n Cafe\u0301 , 12.5 % \n B , 30%",
        "name,CTR (%)\nCafé,12.5\nB,30",
        "name|rate\nCafé|.125|\nB|3e-1|",
        "name,rate\nCafé,０．１２５\nB,+0.30",
        "id,name,mean\n1,Café,0.125\n2,B,0.3",
        "Banner,Visitors,Conversions\nCafé,8,1\nB,10.0,3",
        'name,clicks,impressions\nCafé,"1,000","8,000"\nB,3,10',
        "name;clicks;impressions\nCafé;1.000;8.000\nB;3;10",
        'name,clicks,impressions\nCafé,1\'000,8\u202f000\nB,"30,000","1,00,000"',
        "Row Labels,Sum of Clicks,Sum of Impr.\nCafé,1,8\nB,3,10\nGrand Total,4,18",
        "name,clicks,views,Avg (sec)\nCafé,1,8,40\nB,3,10,50",
        "name\u00a0,\u00a0rate\nCafé\u00a0,\u00a00.125\nB,0.3\u202f",
        "name,clicks,impressions,ctr\nCafé,1,8,13\nB,3,10,30",
        "name,clicks,impressions,ctr\nCafé,1,8,0.13\nB,3,10,",
    ],
)
def test_other_forms_give_the_clean_arms(read, content):
    table = read(content)
    assert (table.names, table.means) == (("Café", "B"), (0.125, 0.3))


def test_it_says_what_it_understood(read):
    text = "Été\nArm;Clicks;Views;Notes\nA;1;1.000;x\n\nB;2;50;y\nTotal;3;1.050;\n"
    table = read(text.encode("cp1252"))
    assert table.understood == (
        '2 Bernoulli arms: rate = "Clicks" / "Views"; names from column "Arm".\n'
        'Read as Windows-1252, separated by semicolons, "1.000" read as 1000. Skipped text above '
        'the header (row 1), empty row 4, totals (row 6). Columns not used: "Notes".'
    )
    assert "env.encoding" in table.warnings[0]


@pytest.mark.parametrize(
    ("content", "means", "deviations"),
    [
        ("mean,sd\n50,10\n55,10\n60,10", (50, 55, 60), (10, 10, 10)),
        ("mean,sd\n1.234,2.345\n−3.456,1", (1.234, -3.456), (2.345, 1)),
        ("Average;Std. Dev.\n1,234;0,5\n1.000;2", (1.234, 1000), (0.5, 2)),
        ("Mean (ms),SD [ms]\n50,1\n60,2", (50, 60), (1, 2)),
        ('mean,sd\n"$1,234.50",$2\n-$3,1', (1234.5, -3), (2, 1)),
        ("mean;sd\n50,5 €;1\u00a0€\n60 €;2€", (50.5, 60), (1, 2)),
        ('mean,sd\n"1,234",0.5\n7,2', (1234, 7), (0.5, 2)),
    ],
)
def test_gaussian_arms(read, content, means, deviations):
    table = read(content)
    assert (table.means, table.deviations) == (means, deviations)
    assert table.names[:2] == ("arm 1", "arm 2")


def test_a_lone_column_keeps_its_decimal_commas(read):
    assert read("rate\n0,12\n1\n0").means == (0.12, 1, 0)


@pytest.mark.parametrize(
    ("content", "phrases", "way_out", "means"),
    [
        ("mean;sd\n1,234;2\n5;2", ['row 2, column "mean"'], {"decimal": "point"}, (1234, 5)),
        ("mean\tsd\n5\t2\n1.234\t2", ["row 3"], {"decimal": "comma"}, (5, 1234)),
        ("clicks,views\n5,10.000\n1,4", ["row 2", "10000"], {"decimal": "comma"}, (0.0005, 0.25)),
        ("rate\n12\n0.5", ['row 2, column "rate"'], {"percent": True}, (0.12, 0.005)),
        ("rate\n12%\n0.5", ["row 3", "no percent sign"], {"percent": False}, (0.12, 0.5)),
        ("a,b\nx,0.1\ny,0.2", ['"a", "b"'], {"rate_column": "B"}, (0.1, 0.2)),
        ("mean,s\n50,1\n60,1", ["row 2"], {"sd_column": "s"}, (50, 60)),
        (
            "clicks,views,ctr\n1,10,10%\n1,4,20%",
            ['row 3, column "ctr"', "1/4"],
            {"rate_column": "ctr"},
            (0.1, 0.2),
        ),
        (
            "views,clicks,conversions\n10,5,1\n10,6,2",
            ['"clicks", "conversions"'],
            {"successes_column": "conversions"},
            (0.1, 0.2),
        ),
        ("rate,mean,sd\n0,5,1\n1,6,1", ["two ways"], {"mean_column": "mean"}, (5, 6)),
        ("name,rate\n、,0\nB,1".encode("cp932"), ["row 2"], {"encoding": "cp932"}, (0, 1)),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(read, refusal, content, phrases, way_out, means):
    message = refusal(content)
    for phrase in [*phrases, *(f"env.{key}" for key in way_out)]:
        assert phrase in message
    assert read(content, **way_out).means == means


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (COUNTS + "C,9,5", 'row 4, column "clicks": 9 successes are more than the 5 trials'),
        (COUNTS + 'C,"2,000",800', "2000 successes are more"),
        (COUNTS + "C,1,0", "1 successes are more than the 0 trials"),
        (COUNTS + "C,1,", 'row 4, column "impressions": the cell is empty'),
        (COUNTS + "C,,5\nTotal,41,305", '"Total" is not the sum'),
        ("name,views,clicks\nA,9,1\nB,9", 'row 3, column "clicks": the last row ends early'),
        ("name,views,clicks\nA,9,\nB,9,", 'column "clicks" is empty'),
        ("name,mean,sd\n,s,ms\nA,1,20\nB,2,30", "different units"),
        ("name,views,clicks\n,thousands,\nA,9,1\nB,9,2", "row 2"),
        (",rate\nA,\nB,0.2\nC,0.3", 'row 2, column "rate": the cell is empty'),
        (COUNTS + "C,1.5,5", "not a count"),
        (COUNTS + "C,-1,5", "not a count"),
        (COUNTS + "C,1,1,234", "row 4 has 4 cells"),
        ("name,clicks,views,note\nA,1,9,\nB,1,1,234,", "row 3 has 5 cells"),
        ("name,clicks,views,\nA,1,1,234\nB,1,50,", 'row 2, column "views": "1,234" could be one'),
        ("mean (s),sd (ms)\n1,20\n2,30", "different units"),
        ("mean,sd\n$1,$2\n€2,€3", 'row 3, column "mean": "€2" is not in $'),
        ("rate ‰\n0.5\n0.2", "no header names"),
        ('[{"name": "A", "rate": 0.1}]', "this is JSON"),
        ("<html><table>", "this is HTML"),
        (b"\x1f\x8b\x08", "compressed"),
        (CLEAN + "C", "the file seems cut off"),
        (CLEAN + "C\nD,0.1", 'row 4, column "rate": the cell is empty'),
        (CLEAN + ",0.2", 'row 4, column "name"'),
        (CLEAN + "C,NaN", "not a number"),
        (CLEAN + "C,1e999", "beyond the limit"),
        (CLEAN + "C,-0.1", "not a rate"),
        (CLEAN + 'C,"0,2"', "row 2 implies a decimal point"),
        ('name,rate,note\nA,0.1,x\nB,0.2,"oops\nC,0.3,z', "row 3: a quotation mark"),
        ("mean,sd\n1,0\n2,1", "above zero"),
        ("mean,sd\n10%,2\n20%,2", "no percent sign"),
        ("rate,rate\n0.1,0.2\n0.3,0.4", "repeated"),
        ("A,0.1\nB,0.2", "Add a header"),
        ("name,rate\nA,0.1", "at least 2 arms"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old .xls"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_faults_are_located(refusal, content, phrase):
    assert phrase in refusal(content)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": "dot"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"sheet": "Sheet1"},
        {"name_column": "nom"},
        {"rate_column": "rate", "sd_column": "rate"},
    ],
)
def test_bad_keys_are_named(refusal, options):
    assert f"env.{next(iter(options))}" in refusal(CLEAN, **options)


def test_repeated_names_become_unique(read):
    table = read("name,rate\nA,0.1\nA,0.2\nA (2),0.3\nA,0.4")
    assert table.names == ("A", "A (3)", "A (2)", "A (4)")
    assert "repeat" in table.warnings[0]


def test_names_stay_as_written(read):
    names = ("<script>alert(1)</script>", "=1+1", "$x^$", "007", "NA", "日本")
    assert read("name,rate\n" + "".join(f"{name},0.5\n" for name in names)).names == names


def test_a_very_long_name_is_read(read):
    name = "- " * 60_000 + "x"
    assert read(f"{CLEAN}{name},0.5").names[-1] == name


def test_control_characters_never_reach_the_terminal(read, refusal):
    table = read('name,rate,\x1b[2J\n\x1b[31mA\u202e,0.1,\n"B\nb",0.2,')
    assert table.names == ("\ufffd[31mA\ufffd", "B b")
    assert "row 2" in table.warnings[0]
    assert "\x1b" not in table.understood + refusal(CLEAN + "C,\x1b[2J")


def test_a_mean_without_a_deviation_is_a_rate_with_a_warning(read, refusal):
    assert "env.sd_column" in read("mean\n0.1\n0.2").warnings[0]
    assert "env.sd_column" in refusal("mean\n0.1\n0.2", mean_column="mean")


def test_counts_are_read_beside_a_rate_that_is_no_number(read):
    table = read("clicks,views,ctr\n0,10,--\n1,4,25%")
    assert table.means == (0, 0.25)
    assert '"ctr" holds no number in row 2' in table.warnings[0]


def test_short_rows_are_reported(read):
    assert "row 3" in read("name,rate,note\nA,0.1,x\nB,0.2").warnings[0]


def test_limits(read, refusal):
    most = "rate\n" + "0\n1\n" * 50_000
    assert len(read(most).means) == 100_000
    assert "over 100,000 arms" in refusal(most + "1\n")
    assert "over 100,000 arms" in refusal(most * 50)
    assert "20 MB" in refusal(b"\n" * 20_000_001)
    assert "16,384 columns" in refusal(CLEAN + "," * 20_000)


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, phrase in [("pipe", "a pipe or"), ("", "a folder"), ("absent", "no such file")]:
        with pytest.raises(UserError, match=phrase):
            read_arm_table(tmp_path / name)


def test_importing_loads_nothing_heavy(pytestconfig):
    code = "import sys, tsvha.readers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=pytestconfig.rootpath)
    assert not {b"numpy", b"pandas", b"openpyxl", b"urllib.request"} & set(loaded.split())
