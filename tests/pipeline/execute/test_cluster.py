import json
import re
import secrets
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.bare_python import bare_python
from tests.pipeline.studies import LONG, TINY
from tests.support import (
    QUICK,
    ROOT,
    environment,
    free_port,
    launch,
    per_run,
    stored_blocks,
    tsvha,
    wait_until,
    write_files,
)
from tsvha.execute.ray_home import private_home
from tsvha.processes import LOOPBACK, OFFLINE

pytestmark = pytest.mark.slow
TOKEN = {"RAY_AUTH_TOKEN": secrets.token_hex(32), **LOOPBACK}

# C1 under another name. On a worker it signs in, and dawdles until the test lets it go.
WITNESS = """
    import sys
    import time
    from pathlib import Path

    import tsvha_core

    class Witness(tsvha_core.LinearCombiner):
        label = "C1"

        def weights(self, agents):
            return tsvha_core.C1().weights(agents)

        def _chooser(self, agents, posterior):
            if "default_worker" in sys.argv[0]:
                import ray

                node = ray.get_runtime_context().get_node_id()
                Path({folder!r}, node + ".node").write_text(tsvha_core.__file__)
                if not Path({folder!r}, "go").exists():
                    time.sleep(0.5)
            return tsvha_core.LinearCombiner._chooser(self, agents, posterior)
"""

# The command, which tells how many blocks each summary took from the cluster, and may lose them.
TELLING = """
import sys

from tsvha import cli
from tsvha.execute.held_blocks import HeldBlocks

release, is_lost = HeldBlocks.release, sys.argv.pop(1) == "lost"

def lost_object():
    import ray

    @ray.remote
    class Owner:
        def put(self):
            return [ray.put(bytes(200_000))]

    owner = Owner.remote()
    [reference] = ray.get(owner.put.remote())
    ray.kill(owner)
    ray.wait([owner.put.remote()])
    return reference

def telling(self, task):
    references = release(self, task)
    print("held", len(references), flush=True)
    if is_lost and references:
        references[0] = lost_object()
    return references

HeldBlocks.release = telling
cli.main()
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A function that gives the cluster an order. Its nodes do not have the project."""
    folder = tmp_path_factory.mktemp("nodes")
    python = bare_python(folder)
    with private_home() as home:
        variables = {"HOME": home, "RAY_TMPDIR": home, "PYTHONPATH": None}
        variables["TSVHA_CACHE_DIR"] = folder / "cache"
        place = {"cwd": home, "env": environment(OFFLINE | TOKEN | variables), "text": True}
        attempt = subprocess.run([python, "-c", "import tsvha_core"], capture_output=True, **place)
        assert "No module named 'tsvha_core'" in attempt.stderr
        script = Path(__file__).with_name("cluster_host.py")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([python, "-P", script], **pipes, **place) as host:

            def order(text):
                print(text, file=host.stdin, flush=True)
                answer = next(line for line in host.stdout if line.startswith("answer "))
                return json.loads(answer.removeprefix("answer "))

            yield order


def chatter(output):
    return re.findall(r".*(?:Traceback|raylet|\.(?:cc|h|py):\d+).*", output)


def test_a_node_dies_and_another_joins_in_mid_study(tmp_path, cluster, marked, undisturbed):
    def signed_in():
        return {file.stem for file in tmp_path.glob("*.node")}

    plugin = WITNESS.format(folder=str(tmp_path))
    write_files(
        tmp_path, {"combiner/witness.py": plugin, "combiner/witness.yaml": "file: witness.py"}
    )
    study = (*LONG, "combiner=witness", "--config-dir", ".", "tracking.enabled=false")
    address, nodes = cluster("address"), set(cluster("nodes"))
    driver = launch(*study, f"executor.address={address}", cwd=tmp_path, env=marked | TOKEN)
    wait_until(lambda: signed_in() == nodes and stored_blocks(tmp_path))
    assert len(nodes) == 3
    cluster("kill")
    newcomer = cluster("add")
    wait_until(lambda: newcomer in signed_in())
    (tmp_path / "go").touch()
    output, _ = driver.communicate(timeout=300)
    assert driver.returncode == 0, output
    assert chatter(output) == []
    assert per_run(tmp_path / "out").equals(undisturbed)
    assert not any(str(ROOT) in file.read_text() for file in tmp_path.glob("*.node"))


def test_ray_address_is_joined_and_workers_need_no_data_file(tmp_path, cluster):
    write_files(tmp_path, {"arms.csv": "rate\n0.1\n0.3\n0.2\n"})
    study = (*TINY, "env=table", "env.path=arms.csv", "sampler=literal")
    variables = TOKEN | {"RAY_ADDRESS": cluster("address")}
    tsvha(*study, "tracking.enabled=false", cwd=tmp_path, env=variables)
    tsvha(*study, *QUICK, "store=other", "output=inline", cwd=tmp_path)
    assert per_run(tmp_path / "out").equals(per_run(tmp_path / "inline"))


@pytest.mark.parametrize(("fate", "held"), [("kept", ["4"]), ("lost", ["4", "0"])])
def test_blocks_are_sent_out_again_only_if_the_cluster_lost_them(tmp_path, cluster, fate, held):
    study = (*TINY, "policy=ts", "sampler=literal", "horizon=500", "runs=800")
    where = (f"executor.address={cluster('address')}", "executor.block_runs=200")
    command = [sys.executable, "-c", TELLING, fate]
    done = tsvha(*study, *where, "tracking.enabled=false", cwd=tmp_path, env=TOKEN, command=command)
    assert re.findall(r"^held (\d+)$", done.stdout, re.MULTILINE) == held
    assert chatter(done.stderr) == []
    tsvha(*study, *QUICK, "store=other", "output=inline", cwd=tmp_path)
    assert per_run(tmp_path / "out").equals(per_run(tmp_path / "inline"))


def refusal(folder, address, variables=TOKEN):
    study = (*TINY, "tracking.enabled=false", f"executor.address={address}")
    done = tsvha(*study, cwd=folder, env=variables, check=False, timeout=90)
    assert done.returncode == 1
    assert f"error: executor.address={address}" in done.stderr
    assert chatter(done.stderr) == []
    return done.stderr


def test_a_cluster_of_another_version_is_refused(tmp_path, cluster):
    real = cluster("version 1.2.3")
    try:
        message = refusal(tmp_path, cluster("address"))
    finally:
        cluster(f"version {real}")
    assert "1.2.3" in message
    assert real in message


def test_a_wrong_token_is_refused(tmp_path, cluster):
    wrong = secrets.token_hex(32)
    message = refusal(tmp_path, cluster("address"), TOKEN | {"RAY_AUTH_TOKEN": wrong})
    assert "token" in message.lower()
    assert wrong not in message


def test_an_address_that_is_closed_or_silent_is_refused(tmp_path):
    assert "nothing answers" in refusal(tmp_path, f"127.0.0.1:{free_port()}")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "answered" in refusal(tmp_path, f"127.0.0.1:{silent.getsockname()[1]}")
