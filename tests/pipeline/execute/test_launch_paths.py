"""Each way to start a study on Ray gives the numbers of an inline run."""

import json
import subprocess
import sys

import pytest

from tests.bare_python import bare_python
from tests.pipeline.execute.isolated import ADDRESS, CLIENT, DASHBOARD, RAY, isolated_machine
from tests.pipeline.studies import LONG
from tests.support import (
    COMMAND,
    QUICK,
    environment,
    history,
    launch,
    per_run,
    stored_blocks,
    summary,
    tsvha,
    wait_until,
    write_files,
)

pytestmark = pytest.mark.slow
STUDY = (*LONG, "tracking.enabled=false")


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """The nodes' Python, which lacks the project."""
    return bare_python(tmp_path_factory.mktemp("nodes"))


@pytest.fixture(scope="module")
def head(python):
    with isolated_machine() as machine:
        machine.start_head(python, "--num-cpus=2", "--ray-client-server-port=10001")
        yield machine


def test_the_address_auto(tmp_path, head, undisturbed):
    done = tsvha(*STUDY, "executor.address=auto", cwd=tmp_path, **head.place)
    assert "warning" not in done.stderr.lower()
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_a_client_address_even_if_its_server_dies_once(tmp_path, python, head, undisturbed):
    fuse = tmp_path / "fuse"
    fuse.touch()
    # Each Python on the head runs this line as it starts.
    (next(python.parents[1].glob("lib/python*/site-packages")) / "die_once.pth").write_text(
        f"import os, sys; '--mode=specific-server' in sys.orig_argv and os.path.exists('{fuse}') "
        f"and (os.remove('{fuse}'), os._exit(1))\n"
    )
    done = tsvha(*STUDY, f"executor.address={CLIENT}", cwd=tmp_path, **head.place)
    assert not fuse.exists()
    assert "Trying again" in done.stderr
    assert "warning" not in done.stderr.lower()
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_a_job_with_its_own_runtime_environment_is_stopped_and_resumed(tmp_path, head, undisturbed):
    # The plug-in is C1 under another name. It needs the job's module, and its variable on workers.
    files = {
        "job/combiner/mine.yaml": "file: mine.py",
        "job/combiner/mine.py": """
            import os

            import tsvha_core
            from teams_module import BASE

            class Mine(BASE):
                def weights(self, agents):
                    return tsvha_core.C1().weights(agents)

                def _chooser(self, agents, posterior):
                    assert (os.environ["TEAM"], os.environ["OMP_NUM_THREADS"]) == ("ours", "1")
                    return tsvha_core.LinearCombiner._chooser(self, agents, posterior)

                label = "C1"
        """,
        "teams_module/__init__.py": "from tsvha_core import LinearCombiner as BASE",
    }
    write_files(tmp_path, files)
    runtime_env = {
        "env_vars": {"OMP_NUM_THREADS": "4", "TEAM": "ours"},
        "excludes": ["*.log"],
        "py_modules": [str(tmp_path / "teams_module")],
    }

    def submit(name, *options, more):
        return head.python(
            *(*RAY, "job", "submit", "--address", DASHBOARD, "--submission-id", name, *options),
            *("--working-dir", tmp_path / "job", "--runtime-env-json", json.dumps(runtime_env)),
            *("--", *COMMAND, *STUDY, "combiner=mine", "--config-dir", "."),
            *(f"store={tmp_path}/tsvha-store", more),
        )

    submit("first", "--no-wait", more="runs=100000")
    wait_until(lambda: stored_blocks(tmp_path))
    head.python(*RAY, "job", "stop", "--address", DASHBOARD, "first")
    wait_until(lambda: history(tmp_path)[0]["status"] == "killed")
    log = head.python(*RAY, "job", "logs", "--address", DASHBOARD, "first")
    assert "sets OMP_NUM_THREADS=4" in log
    assert "The output folder is in the job's working directory" in log
    assert "The store folder" not in log

    submit("second", more=f"output={tmp_path}/out")
    assert summary(tmp_path / "out")["runs_reused"].sum() > 0
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_a_study_says_that_others_hold_every_cpu_and_then_goes_on(tmp_path, head):
    hog = f"""if True:
        import sys, ray
        from ray.util import placement_group
        ray.init({ADDRESS!r})
        placement_group([{{"CPU": 2}}]).wait(120)
        print("taken", flush=True)
        sys.stdin.read()
    """
    # So many arms that the environment goes through the object store.
    write_files(tmp_path, {"arms.csv": "rate\n" + "".join(f"0.{n}\n" for n in range(1, 20_000))})
    study = (
        "env=table",
        "env.path=arms.csv",
        "policy=ts",
        "sampler=literal",
        "horizon=9",
        "runs=9",
    )
    with python_on(head, hog) as other:
        wait_until(lambda: "taken" in other.stdout.readline())
        joined = (f"executor.address={ADDRESS}", "tracking.enabled=false", "output=out")
        driver = launch(*study, *joined, cwd=tmp_path, **head.place)
        wait_until(lambda: "waiting for a free CPU" in driver.stdout.readline())
    output, _ = driver.communicate(timeout=300)
    assert driver.returncode == 0, output
    tsvha(*study, *QUICK, "store=other", "output=inline", cwd=tmp_path)
    assert per_run(tmp_path / "out").equals(per_run(tmp_path / "inline"))


def python_on(machine, script):
    return subprocess.Popen(
        [*machine.inside, sys.executable, "-c", script],
        cwd=machine.home,
        env=environment(machine.variables),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_a_users_own_session_is_joined_and_left_running(tmp_path, undisturbed):
    session = """if True:
        import sys, ray
        context = ray.init(address="local", num_cpus=2, include_dashboard=False)
        print("at", context.address_info["gcs_address"], flush=True)
        sys.stdin.readline()
        print("still", ray.get(ray.remote(lambda: 42).remote()), flush=True)
    """
    with isolated_machine(token=False) as machine, python_on(machine, session) as user:
        address = next(line for line in user.stdout if line.startswith("at ")).split()[1]
        tsvha(*STUDY, f"executor.address={address}", cwd=tmp_path, **machine.place)
        assert "still 42" in user.communicate("\n", timeout=120)[0]
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_an_autoscaler_starts_from_no_workers(tmp_path, python, undisturbed):
    # Not through Ray's AutoscalingCluster, which stops every Ray process on the machine.
    worker = {"CPU": 1, "object_store_memory": 100 * 2**20}
    config = {
        "cluster_name": "fake",
        "max_workers": 2,
        "provider": {
            "type": "fake_multinode",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": worker, "node_config": {}, "min_workers": 0, "max_workers": 2},
        },
        "head_node_type": "ray.head.default",
        "upscaling_speed": 1.0,
        "idle_timeout_minutes": 5,
        "auth": {},
        "docker": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{stage}_commands": [] for stage in _STAGES},
    }
    (tmp_path / "cluster.yaml").write_text(json.dumps(config))
    with isolated_machine() as machine:
        machine.start_head(
            *(python, "--num-cpus=0", "--include-dashboard=false"),
            f"--autoscaling-config={tmp_path}/cluster.yaml",
            env={"RAY_FAKE_CLUSTER": 1, "AUTOSCALER_UPDATE_INTERVAL_S": 1},
        )
        assert machine.node_cpus() == [0]
        tsvha(*STUDY, f"executor.address={ADDRESS}", cwd=tmp_path, **machine.place)
        assert machine.node_cpus() == [0, 1, 1]
    assert per_run(tmp_path / "out").equals(undisturbed)


_STAGES = (
    *("initialization", "setup", "head_setup", "worker_setup"),
    *("head_start_ray", "worker_start_ray"),
)
