"""Reading logs: their forms, their faults and their limits."""

import csv
import io
import pickle

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.pipeline.readers.logs.conftest import counts
from tsvha.errors import UserError
from tsvha.readers.logs import log, read_log, read_pooled_table, text_batches

USERS = "user,variant,converted\nu1,A,1\nu2,B,0\nu3,A,0\nu4,B,0\nu5,A,1\n"
DAYS = "day,group,visitors,conversions\n1,A,10,1\n1,B,20,2\n"


@pytest.mark.parametrize(
    "content",
    [
        USERS,
        USERS.replace(",1", ",TRUE").replace(",0", ",false"),
        USERS.replace(",1", ",Yes").replace(",0", ",No"),
        USERS.replace(",1", ",1.0"),
        USERS.replace(",", " ; ").replace("\n", "\r\n"),
        USERS.replace("\n", "\r"),
        USERS.replace("converted", "Clicks").replace("variant", "Test Group"),
        USERS.replace(",", "\t").encode("utf-16"),
        USERS.encode("utf-8-sig"),
        USERS.replace("u5", "é").encode("cp1252"),
        "sep=|\n" + USERS.replace(",", "|"),
        'Revenue\n"Spring, and\nsummer",,\n\n' + USERS.replace("u3", "\n,,\nu3") + "\nSource: shop",
        USERS.replace("1\n", "1,\n").replace("0\n", "0,\n"),
        USERS.replace("u1", ",,-\nu1"),
        "name,group,converted\n" + USERS.partition("\n")[2],
        "day,arm,views,clicks\n1,A,2,1\n1,B,2,\n2,A,1,1\n2,C,0,0",
    ],
)
def test_saved_forms_give_the_clean_log(log_of, content):
    log = log_of(content)
    assert counts(log) == {"A": (2, 3), "B": (0, 2)}
    assert log.rewards is None
    assert log.sha256 == log_of(USERS).sha256


def test_it_says_what_it_understood(log_of):
    assert log_of(USERS.replace("\n", ",Paris\n").replace("Paris", "city", 1)).understood == (
        '2 arms, named in column "variant"; 5 rewards of 0 or 1 from "converted", in 5 rows.\n'
        '  "A": 2 of 3, mean 0.666667\n'
        '  "B": 0 of 2, mean 0\n'
        'Read as UTF-8, separated by commas. Columns not used: "city".\n'
        'No env.time_column to check the split over time. Checked repeat users by "user".'
    )


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        (USERS + "u6,A,\nu7,A,1", 'row 7, column "converted": the cell is empty'),
        (
            "Title\n\n" + USERS + "\nu6,A,maybe\nu7,A,1",
            'row 10, column "converted": "maybe" is not',
        ),
        (USERS + "u6,A,nan", "row 7"),
        (USERS + "u6,A,1e200", "beyond the limit"),
        (USERS + "u6,,1", 'row 7, column "variant": the name is empty'),
        (USERS + "u6,A,1,5", "row 7 has 4 cells"),
        (USERS + "u6,Total,2\nu7,A,1", "totals row"),
        (USERS.replace("variant", "colour"), "env.name_column"),
        (USERS.replace("variant", "colour").replace("user", "id"), "env.name_column"),
        (USERS.replace("variant", "colour").replace("user", "name"), "look like users"),
        (USERS.replace("converted", "bought"), "env.reward_column"),
        (USERS.replace("B", "A"), "at least 2 arms"),
        ("variant,converted\n", "at least 2 arms"),
        ("variant,converted,revenue\nA,1,2", '"converted", "revenue"'),
        ("variant,visits,converted\nA,1,1", "rewards or counts"),
        (DAYS.replace("visitors", "exposed"), 'row 3, column "conversions": "2" is not 0 or 1'),
        (DAYS + "2,A,10,1.5", 'row 4, column "conversions": "1.5" is a fraction'),
        (DAYS + "2,A,10,11", "11 successes are more than the 10 trials"),
        (DAYS + "2,A,-10,0", "not a count"),
        (DAYS + "2,A,1e30,0", "over the limit"),
        ("name,rate\nA,0.1\nB,0.2", "env=table reads them"),
        ("arm;reward\nA;1,234\nB;2", "env.decimal"),
    ],
)
def test_faults_are_located(log_of, content, phrase):
    with pytest.raises(UserError) as caught:
        log_of(content)
    assert phrase in str(caught.value)


def test_names_that_may_be_misspelt_are_warned_of(log_of):
    assert 'separate arms: "A" and "a."' in log_of(USERS + "u6,a.,1").warnings[0]
    assert log_of(USERS.replace("A", "01").replace("B", "1")).warnings == ()


def test_an_arm_that_sounds_like_a_total_is_warned_of_once(log_of):
    days = "".join(f"{day},All,100,{day}\n{day},Some,90,3\n" for day in range(1, 9))
    log = log_of("day,group,visitors,conversions\n" + days)
    assert counts(log) == {"All": (36, 800), "Some": (24, 720)}
    assert len(log.warnings) == 1


def test_an_archive_keeps_neither_ids_nor_names(log_of):
    rows = "t2,x,9,1\nt1,B,5,2\nt1,A,6,3\nt2,y,7,4\nt2,A,8,5\nt3,A,4,0\nt1,A,1,1"
    log = log_of("exp,variant,views,clicks\n" + rows, test_column="exp")
    assert log.is_archive
    assert (list(log.arms_per_test), list(log.sizes)) == ([2, 3], [7, 5, 8, 9, 7])
    assert list(log.totals) == [4, 2, 5, 1, 4]
    assert "fewer than 2 arms" in log.warnings[0]


def test_only_names_and_rewards_leave_the_reader(log_of):
    rows = "".join(f"SECRET{i},SECRET{i // 4},{'AB'[i % 2]},{i}.5\n" for i in range(8))
    content = f"SECRET title\nuser id,exp,variant,revenue\n{rows}\nNote: SECRET"
    for keys in ({}, {"test_column": "exp"}):
        assert b"SECRET" not in pickle.dumps(log_of(content, **keys))


REWARDS = st.lists(st.integers(-(10**7), 10**7).map(lambda n: n / 100), min_size=2, max_size=6)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.dictionaries(st.text('xyÉ,;"', min_size=1), REWARDS, min_size=2, max_size=4), st.data())
def test_real_rewards_round_trip_in_any_order_and_form(log_of, arms, data):
    spell = data.draw(st.sampled_from(["{:.2f}", "{:,.2f}", "${:.2f}", "{:.10e}"])).format
    marks = data.draw(st.sampled_from([{}, {ord("."): ",", ord(","): "."}]))
    rows = [(name, spell(r).translate(marks)) for name, rewards in arms.items() for r in rewards]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=data.draw(st.sampled_from(",;\t")))
    writer.writerows([("Variant", "Revenue"), *data.draw(st.permutations(rows))])
    log = log_of(text.getvalue().encode(data.draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))))
    assert log.names == tuple(sorted(arms))
    assert list(log.totals) == pytest.approx([sum(arms[name]) for name in log.names])
    if log.rewards is not None:
        assert list(map(list, log.by_arm())) == [sorted(arms[name]) for name in log.names]


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    size = 40_000
    arm = pd.Categorical(rng.choice(["old", "new"], size))
    reward = np.where(np.arange(size) < 30_000, 1, rng.normal(5, 2, size).round(3))
    return pd.DataFrame({"user_id": np.arange(size), "group": arm, "reward": reward})


def test_many_batches_and_every_format_agree_with_pandas(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(text_batches, "BLOCK_CHARACTERS", 50_000)
    frame.to_csv(tmp_path / "log.csv", index=False)
    frame.to_parquet(tmp_path / "log.parquet")
    expected = frame.groupby("group").reward
    for name in ("log.csv", "log.parquet"):
        table = read_pooled_table(tmp_path / name)
        assert table.means == pytest.approx(list(expected.mean()))
        assert table.deviations == pytest.approx(list(expected.std()))
    frame.tail(50).to_excel(tmp_path / "log.xlsx")
    assert list(read_log(tmp_path / "log.xlsx").sizes) == list(
        frame.tail(50).groupby("group").size()
    )


def test_a_late_fault_names_its_row(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(text_batches, "BLOCK_CHARACTERS", 50_000)
    frame = frame.assign(reward=frame.reward.mask(frame.user_id == 35_000))
    (tmp_path / "log.csv").write_text("Title\n" + frame.to_csv(index=False))
    frame.to_parquet(tmp_path / "log.parquet")
    for name, row in (("log.csv", 35_003), ("log.parquet", 35_001)):
        with pytest.raises(UserError, match=f'row {row}, column "reward": the cell is empty'):
            read_log(tmp_path / name)


def test_a_stray_quotation_mark_swallows_no_rows_in_silence(frame, tmp_path):
    text = frame.to_csv(index=False).replace("\n500,", '\n"500,').replace("\n600,", '\n600",')
    (tmp_path / "log.csv").write_text(text)
    assert "row 502 seems to hold whole rows" in read_log(tmp_path / "log.csv").warnings[0]


@pytest.mark.parametrize("rows", [30, 40_000])
def test_a_log_that_is_cut_short_says_so(frame, tmp_path, rows):
    text = frame.head(rows).to_csv(index=False)
    (tmp_path / "log.csv").write_text(text.rpartition(",")[0])
    with pytest.raises(UserError, match=rf"row {rows + 1},.* the file seems cut off"):
        read_log(tmp_path / "log.csv")


ODD_ROWS = [
    "",
    ",,",
    "u,Total,3",
    "u,All,1",
    "u,A",
    "u,,1",
    "u,A,1,2",
    '"u\nv",B,1',
    "u,A,x",
    "# a",
]
ROWS = st.sampled_from(["u,A,1", "u,B,0", '"u", A ,0', "u,B,TRUE", "u,A,2.5"] * 12 + ODD_ROWS)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(ROWS, max_size=30), st.integers(1, 60), st.sampled_from(["\n", "\r\n", "\r"]))
def test_the_size_of_a_block_changes_no_result_and_no_warning(tmp_path, rows, size, end):
    top = USERS.replace("user", "note")  # Only the top rows say what a column is.
    (tmp_path / "log").write_bytes(end.join([*top.split(), *rows]).encode())

    def outcome():
        try:
            log = read_log(tmp_path / "log")
        except UserError:  # Of several faults, either may be met first.
            return None
        return log.sha256, log.understood, log.warnings, log.doubts

    whole = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_batches, "TOP_CHARACTERS", len(top))
        patch.setattr(text_batches, "BLOCK_CHARACTERS", size)
        assert outcome() == whole


def test_limits_and_damage(frame, tmp_path, monkeypatch):
    frame.to_csv(tmp_path / "log.csv")
    frame.to_parquet(tmp_path / "log.parquet")
    (tmp_path / "cut").write_bytes((tmp_path / "log.parquet").read_bytes()[:9000])
    with pytest.raises(UserError, match="damaged"):
        read_log(tmp_path / "cut")
    monkeypatch.setattr(log, "MAX_LOG_ROWS", 39_000)
    for name in ("log.csv", "log.parquet"):
        with pytest.raises(UserError, match="over 39,000 rows"):
            read_log(tmp_path / name)


def test_a_workbooks_true_and_false(tmp_path):
    book = openpyxl.Workbook()
    for row in [["group", "converted"], *[[1, True], [2, False]] * 2]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert counts(read_log(tmp_path / "log.xlsx")) == {"1": (2, 2), "2": (0, 2)}
