import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from tsvha.config.compose import Composer
from tsvha.config.groups import ConfigFolders
from tsvha.config.overrides import parse_overrides
from tsvha.config.quoting import quoted

SEEDED = settings(derandomize=True, deadline=None, max_examples=60)
AWKWARD = st.lists(st.sampled_from([*"'\"\\,${}= \né", "${seed}", "${oc.env:X}", "null"])).map(
    "".join
)


def values(argument):
    (found,) = parse_overrides([argument], ConfigFolders(), multirun=True).values()
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sort(range(10,1,-4))", [2, 6, 10]),
        ("sort(sweep=range(1,10,4),reverse=true)", [9, 5, 1]),
        ("sort(shuffle(range(10,1,-4)))", [2, 6, 10]),
        ("sort(shuffle(3,1,2,5,4))", [1, 2, 3, 4, 5]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(0,0.9,0.3)", [0, 0.3, 0.6]),
        ("sort(range(1,0.2,-0.3))", [0.4, 0.7, 1]),
    ],
)
def test_a_range_gives_the_numbers_that_it_spells(text, expected):
    assert values(f"agents={text}") == expected


@SEEDED
@given(st.integers(-30, 30), st.integers(1, 20), st.integers(-7, 7).filter(bool), st.booleans())
def test_sorting_or_shuffling_a_range_keeps_its_values(start, length, step, reverse):
    stop = start + (length if step > 0 else -length)
    expected, text = (
        sorted(range(start, stop, step), reverse=reverse),
        f"range({start},{stop},{step})",
    )
    assert values(f"seed=sort({text},reverse={reverse})") == expected
    assert sorted(values(f"seed=shuffle({text})"), reverse=reverse) == expected


@SEEDED
@given(st.lists(AWKWARD, min_size=1, max_size=3))
def test_quoted_text_arrives_whole(texts):
    composer, typed = Composer(ConfigFolders()), ",".join(map(quoted, texts))
    for key in ("path", "sheet"):
        points = [{"env": "table", f"env.{key}": each} for each in values(f"env.{key}={typed}")]
        assert [composer.point(point)["env"][key] for point in points] == texts
    hydras = OverridesParser.create().parse_override(f"key={quoted(texts[0])}").value()
    assert OmegaConf.create({"key": hydras}).key == texts[0]


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("env.path=a.csv,b.csv", ["a.csv", "b.csv"]),
        ("env.path='a,b.csv'", ["a,b.csv"]),
        ("env.path=${oc.env:A,a.csv},b.csv", ["${oc.env:A,a.csv}", "b.csv"]),
        ("env.sheet=May, June", ["May, June"]),
        ("env.sheet='it's'", ["it's"]),
        ("env.sheet='null',null", ["null", None]),
    ],
)
def test_bare_text_is_taken_as_typed(argument, expected):
    assert values(argument) == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("horizon=30,000", "takes no commas. Write horizon=30000."),
        ("-m horizon=1,000,000", "Write horizon=1000000."),
        ("horizon=12,500", "Write horizon=12500. To sweep, add -m."),
        ("env.sd=0,5", "For one number, write 0.5."),
        ("env.means=0.5,0.4", "a list needs brackets"),
        ("scale=1,2", "cannot be swept"),
        ("env.sd=1e-200", "from 1e-50"),
        ("env.arms=010", "zeros in front"),
        ("horizon=\"'50'\"", "Quotes"),
        ("-m seed=range(1,5,0)", "a step other than 0"),
        ("-m seed=shuffle(range(1e12))", "100,000 cells"),
        ("-m env.sd=interval(1,2)", "Sweep with -m"),
        ("hydra/launcher=joblib", "executor.cpus"),
        ("-m hydra/sweeper=optuna", "Sweep with -m"),
        ("+hydra.sweep.dir=x", "output="),
        ("hydra.verbose=true", "hydra.verbose: tsvha does not take this"),
        ("~env.arms=3", "~env.arms: tsvha does not take this"),
        ("arms=3", "Did you mean env.arms?"),
        ("--info defaults", "--info: tsvha does not take this. Use --cfg"),
        ("-c hydra", "--cfg hydra: tsvha does not take this"),
        ("-p env", "-p: tsvha does not take this"),
        ("-sc install=bash", "tsvha completion"),
    ],
)
def test_the_message_names_the_true_cause(refused, line, expected):
    assert expected in refused(line)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "-m agents=0,2,2000 env.sd=1,-1 runs=0",
            ["agents=0", "agents=2000", "env.sd=-1", "runs=0"],
        ),
        ("-m policy=tss,ts,vah", ["policy=tss", "policy=vah"]),
        ("horizn=1 rnus=2", ["horizn", "rnus"]),
        ("-m experiment=gaussian seed=-1,-2", ["seed=-1", "seed=-2"]),
    ],
)
def test_every_bad_cell_is_named_once(refused, line, expected):
    assert sorted(row.split(":")[0] for row in refused(line).splitlines()) == sorted(expected)


@pytest.mark.parametrize("flags", ["-c job", "--cfg job --resolve", "--cfg=all", "--run"])
def test_hydras_spellings_of_the_flags(planned, flags):
    assert planned(f"{flags} env.means=[0.5, 0.4]") == planned("env.means=[0.5,0.4]")


def test_a_typed_key_that_changes_no_cell_gets_a_warning(planned):
    warnings = planned("policy=ts agents=3 env.instance=2")["warnings"]
    assert [warning.split()[0] for warning in warnings] == ["agents", "env.instance"]
    assert planned("-m policy=ts,vha agents=3")["warnings"] == []
