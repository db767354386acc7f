"""A real `mlflow server` on PostgreSQL, also behind a proxy that refuses requests."""

import itertools
import os
import random
import re

import pytest

from tests import tracked
from tests.pipeline.studies import TINY
from tests.pipeline.track.servers import PASSWORD, Refusal, mlflow_server, proxy
from tests.support import file_contents, free_port, history, summary, tsvha
from tsvha.errors import RunError

pytestmark = pytest.mark.slow
GRID = ("-m", "env=table", "env.path=arms.csv", "policy=ts,vha", "agents=2,3,4", "seed=0,1")


@pytest.fixture(scope="module")
def server(postgres, tmp_path_factory):
    postgres.run("createdb", "served")
    folder = tmp_path_factory.mktemp("server")
    with mlflow_server(folder, free_port(), postgres.uri("served")) as url:
        yield url


@pytest.fixture
def experiment(request):
    return request.node.name


def studies(server, experiment):
    wanted = tracked.client(server).get_experiment_by_name(experiment).experiment_id
    return [study for study in tracked.studies(server) if study.parent.info.experiment_id == wanted]


def assert_whole(server, experiment, output):
    (study,) = studies(server, experiment)
    tracked.assert_matches_summary(study, summary(output))
    assert study.parent.info.artifact_uri.startswith("mlflow-artifacts:")
    tracked.assert_holds_files(server, study, output)
    client = tracked.client(server)
    assert not client.search_runs([study.parent.info.experiment_id], run_view_type=2), "deleted"
    for child in study.children:
        steps = [m.step for m in client.get_metric_history(child.info.run_id, "regret_mean")]
        assert len(steps) == len(set(steps)) > 10
        assert len(child.inputs.dataset_inputs) == 1


def a_fifth_refused():
    """One of every five, at a random place among them."""
    chance = random.Random(0)
    for refusal in itertools.cycle([Refusal(429, "1"), Refusal(503), Refusal(503, None, True)]):
        yield from chance.sample([refusal, None, None, None, None], 5)


@pytest.mark.parametrize("is_proxied", [False, True], ids=["directly", "with a fifth refused"])
def test_a_study_lands_whole(server, experiment, tmp_path, is_proxied):
    (tmp_path / "arms.csv").write_text("name,rate\na,0.1\nb,0.3\n")
    refusals = a_fifth_refused()
    with proxy(server, lambda *_: next(refusals)) as (url, seen):
        url = url if is_proxied else server
        variables = {"MLFLOW_TRACKING_URI": url, "MLFLOW_EXPERIMENT_NAME": experiment}
        sizes = ("horizon=50", "runs=10", "executor=inline", "output=out")
        done = tsvha(*GRID, *sizes, cwd=tmp_path, env=variables)
    assert "warning" not in done.stderr
    assert re.search(rf"{url}/#/experiments/\d+/runs\?workflowType=machine_learning", done.stdout)
    assert_whole(server, experiment, tmp_path / "out")
    if is_proxied:
        print(f"refused {sum(bool(request.refusal) for request in seen)} of {len(seen)} requests")
        assert sum(bool(request.refusal) for request in seen) > 10
        for request, following in itertools.pairwise(seen):
            # MLflow asks for this by itself, and tells us nothing of a refusal.
            is_probe = request.path.endswith("/server-info")
            if request.refusal and request.refusal.retry_after and not is_probe:
                assert following.time - request.time >= 1


def test_one_long_upload_is_waited_for(server, experiment, tmp_path):
    slow = {"report.html": 23}
    with proxy(server, lambda *_: None, lambda path: slow.get(path.split("/")[-1], 0)) as (url, _):
        keys = (f"tracking.uri={url}", f"tracking.experiment={experiment}")
        assert "warning" not in tsvha(*TINY, "executor=inline", *keys, cwd=tmp_path).stderr
    tracked.assert_holds_files(server, *studies(server, experiment), tmp_path / "out")


def test_no_request_does_harm_if_its_answer_is_lost(server, experiment, sync, store):
    record = store.records()[0]
    every_first_try = itertools.cycle([Refusal(504, None, True), None])
    with proxy(server, lambda *_: next(every_first_try)) as (url, _):
        sync(record.id, f"tracking.uri={url}", f"tracking.experiment={experiment}")
        every_first_try = itertools.repeat(None)
        assert_whole(server, experiment, record.output)


def test_a_refused_file_costs_only_itself(server, experiment, sync, store):
    record, refusals = store.records()[0], {"report.html": Refusal(413)}
    with proxy(server, lambda path, _: refusals.pop(path.rpartition("/")[2], None)) as (url, _):
        arguments = (record.id, f"tracking.uri={url}", f"tracking.experiment={experiment}")
        with pytest.raises(RunError, match=r"the file report\.html: 413"):
            sync(*arguments)
        (study,) = studies(server, experiment)
        assert study.statuses == {"FINISHED"}
        files = tracked.client(url).list_artifacts(study.parent.info.run_id)
        assert set(os.listdir(record.output)) - {file.path for file in files} == {"report.html"}
        sync(*arguments)
        assert_whole(server, experiment, record.output)


@pytest.mark.parametrize("retry_after", ["3600", "Fri, 01 Jan 2100 00:00:00 GMT"])
def test_a_long_retry_after_is_neither_waited_for_nor_disobeyed(sync, retry_after):
    with (
        proxy(None, lambda *_: Refusal(429, retry_after)) as (url, seen),
        pytest.raises(RunError, match="asks to wait"),
    ):
        sync(f"tracking.uri={url}")
    assert len(seen) == 1


def test_a_refusal_to_tidy_costs_nothing(server, experiment, store, tmp_path):
    def refuse(path, body):
        return Refusal(403) if "experiments/search" in path or b"'RUNNING'" in body else None

    with proxy(server, refuse) as (url, seen):
        store.records()[0].update(tracking={"enabled": True, "uri": url, "experiment": experiment})
        keys = (f"tracking.uri={url}", f"tracking.experiment={experiment}")
        assert "warning" not in tsvha(*TINY, "executor=inline", *keys, cwd=tmp_path).stderr
    assert [r.path.rpartition("mlflow/")[2] for r in seen if r.refusal] == ["runs/search"]
    tracked.assert_matches_summary(*studies(server, experiment), summary(tmp_path / "out"))


def test_a_database_is_recorded_with_all_but_its_password(server, postgres, experiment, tmp_path):
    uri = postgres.uri("served", "postgresql") + "?sslmode=disable"
    keys = (f"tracking.uri='{uri}'", f"tracking.experiment={experiment}")
    done = tsvha(*TINY, "executor=inline", *keys, cwd=tmp_path)
    assert "only through an MLflow server" in done.stderr
    assert history(tmp_path)[0]["tracking"]["uri"] == uri.replace(f":{PASSWORD}", "")
    tsvha("sync", f"tracking.uri={server}", cwd=tmp_path)
    tracked.assert_holds_files(server, *studies(server, experiment), tmp_path / "out")
    assert "up to date" in tsvha("sync", cwd=tmp_path, env={"PGPASSWORD": PASSWORD}).stdout
    texts = [done.stdout, done.stderr, *postgres.dump("served"), str(file_contents(tmp_path))]
    assert not [text for text in texts if PASSWORD in text]
