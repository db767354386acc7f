"""A network that has only loopback, and Ray heads started in it as a user would start them."""

import contextlib
import json
import secrets
import shutil
import subprocess
import sys

import pytest

from tests.support import COMMAND, environment
from tsvha.execute.ray_home import home_variables, private_home
from tsvha.processes import LOOPBACK, OFFLINE

RAY = ("-P", "-m", "ray.scripts.scripts")
# The network is the test's own, so Ray's usual ports are free.
ADDRESS, CLIENT, DASHBOARD = "127.0.0.1:6379", "ray://127.0.0.1:10001", "http://127.0.0.1:8265"


@contextlib.contextmanager
def isolated_network():
    """Yields the words that run a command in it."""
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("needs unshare, nsenter and ip")
    hold = ["unshare", "--map-root-user", "--net", "sh", "-ec", "ip link set lo up; echo up; cat"]
    with subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if holder.stdout.readline() != b"up\n":
            pytest.skip("needs user namespaces")
        yield ["nsenter", f"--target={holder.pid}", "--user", "--net", "--preserve-credentials"]


class Machine:
    """Runs commands in the network, with a HOME that keeps Ray from asking for cloud metadata."""

    def __init__(self, inside, home, variables):
        self.inside, self.home = inside, home
        self.variables = (
            OFFLINE | LOOPBACK | home_variables(home) | {"RAY_TMPDIR": home, **variables}
        )
        # For tests.support.tsvha.
        self.place = {"command": [*inside, *COMMAND], "env": self.variables}

    def python(self, *arguments, python=sys.executable, env=None, check=True):
        done = subprocess.run(
            [*self.inside, python, *map(str, arguments)],
            cwd=self.home,
            env=environment(self.variables | {"PYTHONPATH": None} | (env or {})),
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert not (check and done.returncode), done.stdout + done.stderr
        return done.stdout + done.stderr

    def start_head(self, python, *options, env=None):
        small = ("--num-gpus=0", f"--object-store-memory={100 * 2**20}")
        self.python(*RAY, "start", "--head", *small, *options, python=python, env=env)

    def node_cpus(self):
        script = f"""if True:
            import json, ray
            ray.init({ADDRESS!r})
            print("CPUS", json.dumps([node["Resources"].get("CPU", 0) for node in ray.nodes()]))
        """
        return sorted(json.loads(self.python("-c", script).split("CPUS")[1].splitlines()[0]))


@contextlib.contextmanager
def isolated_machine(token=True):
    """Whatever was started on it ends with the context."""
    variables = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)} if token else {}
    with isolated_network() as inside, private_home() as home:
        yield Machine(inside, home, variables)
