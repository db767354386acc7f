import shlex
import subprocess

import pytest

from tests.support import COMMAND, tsvha
from tsvha.commands import COMMANDS, HELP


@pytest.mark.parametrize(
    "arguments",
    [["--help"], ["--version"], ["completion", "--line", "tsvha env."]]
    + [[name, "--help"] for name in COMMANDS],
    ids=" ".join,
)
def test_help_imports_neither_ray_nor_mlflow(tmp_path, arguments):
    done = tsvha(*arguments, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": 1})
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "tsvha.cli" in imported
    assert not imported & {"ray", "mlflow", "numba"}
    assert 0 < len(done.stdout.splitlines()) < 40


def test_help_names_every_command():
    assert [name for name in COMMANDS if name not in HELP] == []


@pytest.mark.parametrize(
    ("line", "expected"),
    [("tsvha hor", "horizon="), ("tsvha hist", "history"), ("tsvha -m policy=ts,vh", "ts,vha")],
)
def test_bash_completes(line, expected):
    script = f"""
        tsvha() {{ {shlex.join(COMMAND)} "$@"; }}
        eval "$(tsvha completion)"
        COMP_LINE={shlex.quote(line)} COMP_POINT={len(line)} _tsvha
        echo "${{COMPREPLY[@]}}"
    """
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == expected
