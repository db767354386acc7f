"""Logs whose rows are not simply one user each."""

import pandas as pd
import pytest

from tests.pipeline.readers.logs.conftest import SHAPES, counts
from tsvha.errors import UserError
from tsvha.readers import LogOptions
from tsvha.readers.logs import read_log

COUNTED = {"A": (50, 1000), "B": (120, 1000)}
RIGHT = [
    ("frequency_table.csv", {}, COUNTED),
    ("frequency_table_sql.csv", {}, COUNTED),
    ("frequency_table_by_day.csv", {}, {"A": (70, 1400), "B": (168, 1400)}),
    ("running_totals.csv", {"running_totals": True}, {"A": (70, 1000), "B": (105, 1000)}),
    ("stray_arm.csv", {"exclude": ["NA"]}, {"A": (19, 58), "B": (20, 59)}),
    ("column_per_arm.csv", {}, {"Ad 1": (4, 40), "Ad 2": (8, 40), "Ad 3": (10, 40)}),
    ("r_write_table.tsv", {}, {"A": (50, 1000), "B": (70, 1000)}),
]


@pytest.mark.parametrize(("name", "keys", "expected"), RIGHT, ids=[case[0] for case in RIGHT])
def test_each_shape_gives_its_arms_and_no_warning(name, keys, expected):
    log = read_log(SHAPES / name, LogOptions(**keys))
    assert counts(log) == expected
    assert log.warnings + log.doubts == ()


@pytest.mark.parametrize("save", ["to_parquet", "to_excel"])
@pytest.mark.parametrize(("name", "keys", "expected"), RIGHT[:-1], ids=[c[0] for c in RIGHT[:-1]])
def test_so_it_does_in_other_formats(name, keys, expected, save, tmp_path):
    frame = pd.read_csv(SHAPES / name, keep_default_na=False)
    getattr(frame, save)(tmp_path / "log.xlsx", index=False)
    assert counts(read_log(tmp_path / "log.xlsx", LogOptions(**keys))) == expected


@pytest.mark.parametrize(
    ("name", "layout"),
    [("sheet_per_arm.xlsx", "a sheet for each arm"), ("control_treatment_columns.csv", "by side")],
)
def test_a_layout_that_is_not_read_is_named_with_the_way_to_reshape_it(name, layout):
    with pytest.raises(UserError, match=f"{layout}.*rows below the other's"):
        read_log(SHAPES / name)


def test_a_day_without_counts_is_no_traffic():
    log = read_log(SHAPES / "blank_day.csv")
    assert counts(log) == {"A": (80, 2000), "B": (120, 2000)}
    assert "no counts in row 3" in log.warnings[0]


def test_whole_numbers_that_a_join_made_floats_are_warned_of():
    assert '"1" and "1.0", "2" and "2.0"' in read_log(SHAPES / "float_names.csv").warnings[0]


def test_counts_under_an_unusual_header_are_doubted_until_a_key_settles_it(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("variant,converted,Anzahl\nA,0,950\nA,1,50\nB,0,880\nB,1,120")
    assert read_log(path).is_suspect
    assert "env.count_column" in read_log(path).doubts[0]
    named, none = (read_log(path, LogOptions(count_column=name)) for name in ("Anzahl", ""))
    assert (counts(named), named.doubts) == (COUNTED, ())
    assert (counts(none), none.doubts) == ({"A": (1, 2), "B": (1, 2)}, ())


@pytest.mark.parametrize("form", ["{}.0", "{:e}", " {} "])
def test_counts_and_outcomes_may_be_spelt_as_any_number(tmp_path, form):
    rows = [("A", 0, 950), ("A", 1, 50), ("B", 0, 880), ("B", 1, 120)]
    lines = (f"{arm},{form.format(outcome)},{form.format(n)}\n" for arm, outcome, n in rows)
    (tmp_path / "log").write_text("arm,converted,n\n" + "".join(lines))
    assert counts(read_log(tmp_path / "log")) == COUNTED


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("arm,converted,n\nA,0,950\nA,1,n/a\nB,0,880\nB,1,120", 'row 3, column "n"'),
        ("arm,converted,n\nA,0,950\nA,1,\nB,0,880\nB,1,120", 'row 3, column "n"'),
        ("Ad 1,Ad 2,Ad 3\n0,1,0\n#DIV/0!,0,1", 'row 3, column "Ad 1"'),
        ("Clicks in May\n\nAd 1,Ad 2,Ad 3\n0,1,0\n1,0,2", 'row 5, column "Ad 3"'),
        ("Ad 1,Ad 2,Ad 3\n0,1,\n1,0,", 'column "Ad 3" is empty'),
    ],
)
def test_a_faulty_cell_is_named_and_does_not_hide_its_column(tmp_path, text, fault):
    (tmp_path / "log").write_text(text)
    with pytest.raises(UserError, match=fault):
        read_log(tmp_path / "log")


def test_counts_of_real_rewards_stand_for_so_many_rows(log_of):
    log = log_of("arm,revenue,n\nA,0,2\nA,9.5,1\nB,4,2\nB,7,0", count_column="n")
    assert log.sha256 == log_of("arm,revenue\nB,4\nA,9.5\nA,0\nB,4\nA,0").sha256


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("has_dates", [True, False])
def test_running_totals_are_seen_and_undone_in_either_order(log_of, order, has_dates):
    rows = pd.read_csv(SHAPES / "running_totals.csv").iloc[::order, 1 - has_dates :]
    text = rows.to_csv(index=False)
    assert log_of(text).is_suspect
    assert "env.running_totals=true" in log_of(text).doubts[0]
    assert counts(log_of(text, running_totals=True)) == {"A": (70, 1000), "B": (105, 1000)}
    assert log_of(text, running_totals=False).doubts == ()


def test_daily_counts_that_are_called_running_totals_are_doubted(log_of):
    text = "day,arm,views,clicks\n1,A,900,9\n1,B,900,8\n2,A,300,2\n2,B,300,4"
    assert "may not be running totals" in log_of(text, running_totals=True).doubts[0]


def test_an_arm_to_leave_out_must_exist():
    with pytest.raises(UserError, match=r'env\.exclude: no arm is called "N/A".*"NA"'):
        read_log(SHAPES / "stray_arm.csv", LogOptions(exclude=["N/A"]))
