"""What a study may do to the machine, and the machine to a study."""

import re
import shlex
import shutil
import subprocess

import pytest

from tests import tracked
from tests.pipeline.studies import LONG, TINY
from tests.support import COMMAND, QUICK, history, launch, per_run, summary, tsvha

pytestmark = pytest.mark.slow


def in_namespace(kind, script):
    """A command that runs `script` in a namespace of its own, where "$@" is tsvha."""
    prefix = ["unshare", "--map-root-user", kind]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], check=False).returncode:
        pytest.skip("needs unshare and user namespaces")
    return [*prefix, "sh", "-ec", script, "sh", *COMMAND]


def test_a_default_run_touches_loopback_only(tmp_path):
    if not (shutil.which("strace") and shutil.which("ip")):
        pytest.skip("needs strace and ip")
    trace = "strace -f --seccomp-bpf -o calls.log -e trace=connect,bind,sendto,sendmsg,sendmmsg"
    command = in_namespace("--net", f'ip link set lo up; exec {trace} "$@"')
    # Ray asks for cloud metadata soon after it starts, so run for a while.
    tsvha(*LONG, "horizon=4000", cwd=tmp_path, command=command)
    calls = (tmp_path / "calls.log").read_text()
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', calls))
    assert re.search(r"bind\(.*127\.0\.0\.1", calls)
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in calls


def test_a_full_disk_gives_a_clear_error_and_damages_nothing(tmp_path, undisturbed):
    study = shlex.join([*LONG, *QUICK])
    script = f"""
        mkdir tsvha-store; mount -t tmpfs -o size=300k tmpfs tsvha-store
        "$@" {study} 2> full.log || echo $? > status
        mount -o remount,size=100m tsvha-store
        "$@" {study}
    """
    done = tsvha(cwd=tmp_path, command=in_namespace("--mount", script))
    complaint = (tmp_path / "full.log").read_text()
    assert (tmp_path / "status").read_text() == "1\n"
    assert "The disk is full" in complaint
    assert "Traceback" not in complaint
    assert "damaged" not in done.stderr
    assert summary(tmp_path / "out")["runs_reused"].sum() > 0
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_four_launches_share_a_new_store(tmp_path, marked, undisturbed):
    own = [
        (f"output=out{n}", f"executor={executor}", f"executor.block_runs={20 + n}")
        for n, executor in enumerate(["ray", "ray", "inline", "inline"])
    ]
    launches = [launch(*LONG, *keys, cwd=tmp_path, env=marked) for keys in own]
    for number, driver in enumerate(launches):
        output, _ = driver.communicate(timeout=600)
        assert driver.returncode == 0, output
        assert "warning" not in output
        assert per_run(tmp_path / f"out{number}").equals(undisturbed)
    found = [(study.statuses, len(study.children)) for study in tracked.studies(tmp_path)]
    assert found == [({"FINISHED"}, 3)] * 4


def test_a_moved_store_keeps_its_history_and_its_artifacts(tmp_path):
    old, new = tmp_path / "it's 100%20 öld 旧?#", tmp_path / "new"
    old.mkdir()
    assert "warning" not in tsvha(*TINY, "executor=inline", cwd=old).stderr
    old.rename(new)
    tsvha(*TINY, "executor=inline", cwd=new)
    assert len(history(new)) == 2
    assert summary(new / "out")["runs_reused"].tolist() == [10, 10]
    first, _ = tracked.studies(new)
    artifacts = tracked.client(new).list_artifacts(first.parent.info.run_id)
    assert "report.html" in [artifact.path for artifact in artifacts]
    assert [path.name for path in tmp_path.iterdir()] == ["new"]
