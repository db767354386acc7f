"""A user's files are applied as Hydra would, or refused by name."""

import pytest
from hydra import compose, initialize_config_dir

from tests.support import write_files
from tsvha.config.groups import BUILT_IN, ConfigFolders
from tsvha.plan.planner import plan_study

GLOBAL = "# @package _global_\n"
SHORT_ENV = GLOBAL + "env: {kind: bernoulli, arms: 4}\nhorizon: 50"
EXPERIMENT = GLOBAL + "defaults:\n  - override /env: bernoulli\nenv: {arms: 3}\nhorizon: 60"
OURS = "title: Mine\npolicies: policy=ts\nproblems:\n  one:\n    set: "


def sizes(study):
    envs = study["envs"]
    return [(envs[c["env"]]["kind"], envs[c["env"]]["arms"], c["horizon"]) for c in study["cells"]]


@pytest.mark.parametrize(
    ("line", "files", "expected"),
    [
        ("env=short", {"env/short.yaml": SHORT_ENV}, [("bernoulli", 4, 50)]),
        ("env=short horizon=7", {"env/short.yml": SHORT_ENV}, [("bernoulli", 4, 7)]),
        ("env=short", {"env/short.yaml": "# Mine.\n" + SHORT_ENV}, [("bernoulli", 4, 50)]),
        (
            "-m env=short,gaussian",
            {"env/short.yaml": SHORT_ENV},
            [("bernoulli", 4, 50), ("gaussian", 20, 10_000)],
        ),
        (
            "policy=p",
            {"policy/p.yaml": GLOBAL + "policy: {class: Thompson}\nenv: {arms: 6}"},
            [("gaussian", 6, 10_000)],
        ),
        ("env=e", {"env/e.yaml": "defaults: [bernoulli]\narms: 010"}, [("bernoulli", 10, 10_000)]),
        ("env=e", {"env/e.yaml": "kind: bernoulli\narms: 09"}, [("bernoulli", 9, 10_000)]),
        ("policy=ts", {"config.yaml": "horizon: 1e3"}, [("gaussian", 20, 1000)]),
        ("", {"config.yaml": "horizon: 70"}, [("gaussian", 20, 70)] * 7),
        ("", {"config.yml": "defaults: [env: bernoulli]"}, [("bernoulli", 20, 10_000)]),
        ("", {"config.yaml": "defaults: [override env: bernoulli]"}, [("bernoulli", 20, 10_000)]),
        ("", {"config.yaml": "env: {arms: 5}"}, [("gaussian", 5, 10_000)]),
        ("", {"config.yaml": "env.arms: 5"}, [("gaussian", 5, 10_000)]),
        (
            "-cn big.yaml",
            {"big.yaml": "defaults: [config, _self_]\nagents: 3", "config.yaml": "horizon: 9"},
            [("gaussian", 20, 9)],
        ),
        ("+experiment=x", {"experiment/x.yaml": EXPERIMENT}, [("bernoulli", 3, 60)]),
        ("experiment=mine/x.yml", {"x.yml": EXPERIMENT}, [("bernoulli", 3, 60)]),
        ("experiment=x env=gaussian", {"experiment/x.yaml": EXPERIMENT}, [("gaussian", 3, 60)]),
        (
            "-m experiment=x,y",
            {"experiment/x.yaml": EXPERIMENT, "experiment/y.yaml": GLOBAL + "horizon: 8"},
            [("bernoulli", 3, 60), ("gaussian", 20, 8)],
        ),
        (
            "",
            {"experiment/x.yaml": EXPERIMENT, "config.yaml": "defaults: [_self_, experiment: x]"},
            [("bernoulli", 3, 60)],
        ),
        (
            "+experiment=x",
            {"experiment/x.yml": OURS + "env.means=[0.5, 0.4] seed=1", "config.yaml": "horizon: 5"},
            [("gaussian", 2, 5)],
        ),
        (
            "",
            {"experiment/x.yml": OURS + "horizon=6", "config.yaml": "experiment: x\nhorizon: 5"},
            [("gaussian", 20, 6)],
        ),
        ("policy=ts +size=s", {"size/s.yaml": GLOBAL + "horizon: 4"}, [("gaussian", 20, 4)]),
    ],
)
def test_a_file_is_applied(planned, line, files, expected):
    assert sizes(planned(line, files)) == expected


@pytest.mark.parametrize("overrides", [[], ["+experiment=x"], ["env=b", "+experiment=x", "runs=1"]])
@pytest.mark.parametrize(
    "defaults",
    ["_self_, env: a, policy: p", "env: a, _self_, policy: p", "policy: p, env: a, _self_"],
)
def test_precedence_is_that_of_hydra_itself(tmp_path, planned, defaults, overrides):
    files = {
        "config.yaml": f"defaults: [{defaults}]\nhorizon: 11\nruns: 12\nseed: 13",
        "env/a.yaml": GLOBAL + "env: {kind: gaussian, arms: 4}\nhorizon: 21\nruns: 22",
        "env/b.yaml": GLOBAL + "defaults: [a]\nenv: {arms: 5}\nhorizon: 31",
        "policy/p.yaml": GLOBAL + "policy: {class: Thompson}\nruns: 42\nseed: 43",
        "experiment/x.yaml": GLOBAL + "defaults: [override /env: b]\nseed: ${horizon}",
    }
    study = planned(" ".join(overrides), files)
    with initialize_config_dir(str(tmp_path / "mine"), version_base="1.3"):
        hydras = compose("config", overrides)
    (cell,) = study["cells"]
    assert [cell[key] for key in ("horizon", "runs", "seed")] == [
        hydras.horizon,
        hydras.runs,
        hydras.seed,
    ]
    assert study["envs"][0]["arms"] == hydras.env.arms


@pytest.mark.parametrize(
    ("line", "text", "expected"),
    [
        ("", "horizn: 5", "config.yaml: horizn: no such key. Did you mean horizon?"),
        ("", "tracking: {url: x}", "config.yaml: tracking.url: no such key"),
        ("env=bernoulli", "env: {sd: 2}", "env.sd: no such key for this env"),
        ("", "env: bernoulli", "choose it under defaults"),
        ("", "hydra: {run: {dir: x}}", "hydra.run.dir: tsvha does not take this. Use output="),
        ("", "hydra: {sweeper: {params: {agents: '2,3'}}}", "Sweep with -m"),
        ("", "defaults: [override hydra/launcher: joblib]", "executor.cpus"),
        ("", "defaults: [env: nothing]", "env/nothing"),
        ("", "defaults: [policy: [ts, vha]]", "policy must name one option"),
        ("", "defaults: [config]", "includes itself"),
        ("", "defaults: env", "a list under defaults"),
        ("", "- horizon", "lines of key: value"),
        ("", "output: ???", "output: must be given"),
        ("", "runs: 5\nruns: 6", "line 2: runs is used twice"),
        ("", "horizon: 1:30", "horizon=1:30: must be a whole number"),
        ("", "env: {sd: 1:30.5}", "env.sd=1:30.5"),
        ("", "runs: no", "runs=false: must be a whole number"),
        ("", "env: {sd: '10.5'}", "env.sd=10.5"),
        ("", "env: {sd: '10.5'}", "make a number text"),
        ("", "env: {arms: 3, means: [0.1, 0.2]}", "env.arms=3: must be 2"),
        ("", "format: 1\ncells: []", "tsvha rerun"),
        ("--config-name other", "", "--config-name other: no such file"),
    ],
)
def test_a_config_that_cannot_be_applied_is_refused_by_name(refused, line, text, expected):
    assert expected in refused(line, {"config.yaml": text})


@pytest.mark.parametrize(
    ("line", "files", "expected"),
    [
        ("experiment=x", {"experiment/x.yaml": "horizon: 5"}, "# @package _global_"),
        ("experiment=x", {"experiment/x.yaml": "defaults: []\nruns: 5"}, "# @package _global_"),
        ("-m experiment=x,gaussian", {"experiment/x.yaml": EXPERIMENT}, "Hydra's kind"),
        ("env=e", {"env/e.yaml": "kind: bernoulli", "env/e.yml": ""}, "Rename it"),
        ("env=e", {"env/e.yaml": "kind: bernoulli\nhorizon: 5"}, "env.horizon: no such key"),
        ("env=e", {"env/e.yaml": "# @package other\nkind: bernoulli"}, "other.kind: no such key"),
        ("-m env=e,gaussian", {"env/e.yaml": SHORT_ENV + "\nscale: 2"}, "scale: takes one value"),
    ],
)
def test_an_option_that_cannot_be_applied_is_refused_by_name(refused, line, files, expected):
    assert expected in refused(line, files)


def test_a_file_may_set_where_the_study_runs(tmp_path):
    text = "defaults: [executor: inline]\ntracking: {enabled: no}\noutput: 010\nscale: 0.01"
    write_files(tmp_path, {"config.yaml": text})
    study, settings = plan_study([], ConfigFolders([tmp_path]), multirun=False)
    assert (settings.executor.kind, settings.tracking.enabled) == ("inline", False)
    assert (settings.output.name, study.cells[0].config.runs) == ("010", 10)


def test_text_in_a_file_stays_as_written(planned):
    files = {"env/t.yaml": "kind: table\npath: 1.50\nname_column: no\nrate_column: 010"}
    study = planned("env=t", files | {"env/1.50": "no,010\na,0.1\nb,0.2\n"})
    assert study["envs"][0]["table"]["names"] == ["a", "b"]


def test_a_copy_of_the_built_in_config_changes_nothing(planned):
    copy = {"config.yaml": (BUILT_IN / "config.yaml").read_text()}
    assert planned("policy=ts", copy) == planned("policy=ts")


def test_a_conf_folder_that_is_not_named_is_not_ours(tmp_path, planned):
    write_files(tmp_path, {"conf/config.yaml": "horizon: 5", "config.yaml": "horizon: 6"})
    assert sizes(planned("policy=ts")) == [("gaussian", 20, 10_000)]
