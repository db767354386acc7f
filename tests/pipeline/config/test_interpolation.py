from datetime import date

import pytest

from tsvha.commands.arguments import CommandParser
from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study


@pytest.fixture(autouse=True)
def variables(monkeypatch):
    given = {"H": "50", "P": "0.25", "MEANS": "[0.1, 0.2]", "E": "bernoulli", "DIR": "010"}
    for name, value in (given | {"API_TOKEN": "hunter2hunter2"}).items():
        monkeypatch.setenv(name, value)


def test_a_variable_is_read_as_if_typed(planned):
    study = planned("-m env=${oc.env:E} horizon=${oc.env:H},${oc.env:NONE,7} runs=${horizon}")
    assert [(cell["horizon"], cell["runs"]) for cell in study["cells"]] == [(50, 50), (7, 7)]
    assert study["envs"][0]["kind"] == "bernoulli"


def test_lists_are_interpolated(planned):
    study = planned("-m env.sd=2 env.means=[${oc.env:P},${env.sd}],${oc.env:MEANS}")
    assert [env["means"] for env in study["envs"]] == [[0.25, 2], [0.1, 0.2]]


def test_files_and_experiments_are_interpolated(planned):
    files = {
        "env/e.yaml": "kind: gaussian\nsd: 3\nmeans:\n- ${oc.env:P}\n- ${..sd}",
        "experiment/x.yaml": "title: X\nproblems:\n  a:\n    set: env=e horizon=${oc.env:NONE, 9}",
    }
    study = planned("experiment=x", files)
    assert (study["envs"][0]["means"], study["cells"][0]["horizon"]) == ([0.25, 3], 9)


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("${oc.env:DIR}", "010"),
        ("${horizon}", "10000"),
        ("${env.name}-${now:%Y}", f"gaussian-{date.today().year}"),
        ("${v2}-${seed}", "${v2}-0"),
        ("${HOME:-x} ${", "${HOME:-x} ${"),
        (r"\${seed}", "${seed}"),
    ],
)
def test_text_is_interpolated_where_it_names_a_key_or_a_resolver(typed, name):
    _, settings = plan_study([f"output={typed}"], ConfigFolders(), multirun=False)
    assert settings.output.name == name


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("output=${oc.env:NONE}", "NONE"),
        ("horizon=${runs} runs=${horizon}", "horizon=${runs}"),
        ("horizon=${oc.env:E}", "horizon=bernoulli: must be a whole number"),
        ("output=${hydra:runtime.cwd}", "hydra"),
        ("-m seed=1,2 output=${seed}", "output: takes one value"),
    ],
)
def test_what_cannot_be_resolved_is_refused(refused, line, expected):
    assert expected in refused(line)


@pytest.mark.parametrize(
    "line",
    [
        "output=${oc.env:API_TOKEN}",
        "horizon=[${oc.env:API_TOKEN}]",
        "tracking.experiment=a-${oc.env:API_TOKEN}",
        "tracking.uri=http://me:${oc.env:API_TOKEN}@localhost tracking.experiment=${tracking.uri}",
        "policy=sts policy.epsilon=${oc.env:API_TOKEN}",
    ],
)
def test_a_secret_is_neither_stored_nor_printed(refused, line):
    message = refused(line)
    assert "password or a token" in message
    assert "hunter2" not in message


def test_a_tracking_uri_may_take_its_password_from_a_variable():
    typed = "tracking.uri=http://me:${oc.env:API_TOKEN}@localhost"
    _, settings = plan_study([typed], ConfigFolders(), multirun=False)
    assert settings.tracking.uri == "http://me:hunter2hunter2@localhost"
    assert "hunter2" not in str(settings.tracking.recorded(None))


def test_the_other_commands_interpolate_too():
    parser = CommandParser("sync", "", keys=["store=DIR", "tracking.uri=URI"])
    parsed = parser.parse(["store=${oc.env:DIR}/${v2}", "tracking.uri=http://${oc.env:E}"])
    assert parsed.keys == {"store": "010/${v2}", "tracking.uri": "http://bernoulli"}
