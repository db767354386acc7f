"""Made-up files in the shape of real exports, and others of their kinds."""

from pathlib import Path

import pytest

EXPORTS = Path(__file__).parent / "exports"
ADS = {"Kite": 200 / 4000, "Lantern": 90 / 9000, "Marble": 50 / 2000}
CTR = {"Kite": 0.0045, "Lantern": 0.0072, "Marble": 0.0031}
USERS = {"new": 2 / 3, "old": 1 / 3}


def export(name):
    return (EXPORTS / f"{name}.csv").read_bytes()


def means(table):
    return dict(zip(table.names, table.means, strict=True))


def says(table, phrase):
    return phrase in " ".join(table.warnings) if phrase else not table.warnings


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("ctr_in_percent", CTR, None),
        ("blank_means_zero", CTR | {"Marble": 0}, "blank in row 4, which was read as 0"),
        ("ads_account_total", ADS, "skipped as a totals row"),
        ("ads_names_lost", ADS, None),
        ("ads_paused_and_fractions", {"Kite": 31.17 / 700, "Lantern": 57.5 / 900}, "skipped"),
    ],
)
def test_a_row_for_each_arm(read, name, expected, warning, pool):
    table = read(export(name), pool=pool)
    assert means(table) == expected
    assert says(table, warning)


@pytest.mark.parametrize(
    ("name", "keys", "rows", "expected"),
    [
        ("unnamed_first_total", {}, 3, {"Kite": 270 / 45_000, "Marble": 31 / 10_000}),
        ("per_day", {}, 4, {"A": 17 / 390, "B": 25 / 415}),
        ("per_user_log", {}, 6, {"new": 2 / 10, "old": 1 / 15}),
        ("per_user_converted", {"rate_column": "converted"}, 6, USERS),
    ],
)
def test_rows_are_pooled_when_asked_and_otherwise_warned_of(read, name, keys, rows, expected):
    assert means(read(export(name), pool=True)) == expected
    assert means(read(export(name), pool=True, **keys)) == expected
    table = read(export(name), **keys)
    assert len(table.names) == rows
    assert says(table, "env.pool=true")


@pytest.mark.parametrize("key", ["reward_column", "rate_column", "successes_column"])
def test_true_and_false(read, refusal, key):
    content = export("per_user_true_false")
    assert means(read(content, pool=True, name_column="build", **{key: "came_back"})) == USERS
    assert "env.reward_column" in refusal(content, pool=True)
    assert "env.pool=true" in refusal(content, rate_column="came_back")


def test_counts_show_whether_a_rate_is_in_percent(read):
    content = export("ctr_in_percent")
    assert means(read(content, rate_column="CTR")) == CTR
    assert read(content, rate_column="CTR", percent=False).means == (0.45, 0.72, 0.31)
    german = "Anzeige;Einblendungen;Klicks;Quote\nA;3.000;10;0,33\nB;700;0;0\nC;900;6;0,67"
    assert read(german, rate_column="Quote").means == (0.0033, 0, 0.0067)
    # Here the rate is also 100 times "sold" over "shown".
    funnel = "name,shown,opened,sold,rate\nA,10000,100,10,0.1\nB,20000,200,50,0.25"
    assert read(funnel).means == (0.1, 0.25)


def test_arms_in_columns_are_recognised(refusal):
    for pool in (False, True):
        assert "must be in rows" in refusal(export("arms_in_columns"), pool=pool)
    assert "must be in rows" in refusal(",A,B\nmean,1,2\nsd,3,4")


@pytest.mark.parametrize(
    ("content", "expected", "deviations"),
    [
        (export("pandas_groupby"), {"A": 10.5, "B": 12}, (2, 3)),
        (export("accounting"), {"Kite": -3.2, "Lantern": 12.5}, (1.5, 4)),
        (",x,x,x\n,count,mean,std\narm,,,\nA,5,1,2\nB,5,3,4", {"A": 1, "B": 3}, (2, 4)),
        (
            'name,mean,sd\nA,"($1,200.50)",$1\nB,$ (3),2\nC,$ -,3',
            {"A": -1200.5, "B": -3, "C": 0},
            (1, 2, 3),
        ),
        ("name;mean;sd\nUnit;[€];[€]\nA;3,20-;1\nB;(1,5 €);2", {"A": -3.2, "B": -1.5}, (1, 2)),
        ("name,rate\n,%\nA,0.5\nB,0.25", {"A": 0.005, "B": 0.0025}, None),
    ],
)
def test_headers_of_several_lines_and_accountants_numbers(read, content, expected, deviations):
    table = read(content)
    assert (means(table), table.deviations) == (expected, deviations)


def test_an_advertising_platforms_partial_totals_and_states(read):
    table = read(
        "Campaign status,Campaign,Impr.,Clicks\nEnabled,A,100,1\nPaused,B,900,90\n"
        "Total: Search,--,100,1\nTotal: Display,--,900,90\nTotal: Account,,5000,100"
    )
    assert means(table) == {"A": 0.01, "B": 0.1}
