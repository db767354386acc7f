"""The first moments of the command, and of `import tsvha`."""

import sys

import tsvha as package
from tests.support import ROOT, tsvha, write_files

# Presses Ctrl-C as the first module is looked for that holding it back does not need.
EARLY_CTRL_C = """
    import os, signal, sys

    class Finder:
        def find_spec(self, name, *_):
            if name not in ("tsvha", "tsvha.version", "tsvha.cli", "tsvha.api", "tsvha.api.child"):
                sys.meta_path.remove(self)
                os.kill(os.getpid(), signal.SIGINT)

    sys.path.insert(0, {pipeline!r})
    with open({script!r}) as script:
        code = script.read()
    sys.meta_path.insert(0, Finder())
    exec(code, {{"__name__": "__main__", "__file__": {script!r}}})
"""
AS_ON_WINDOWS = """
    import os, signal, sys

    sys.path[:0] = [{root!r}, {root!r} + "/pipeline"]
    {before}
    sys.platform = "win32"
    sys.modules["fcntl"] = None
    del signal.SIGHUP, signal.pthread_sigmask, os.register_at_fork
    {program}
"""


def python(folder, program, *arguments):
    write_files(folder, {"program.py": program})
    return tsvha(*arguments, cwd=folder, command=[sys.executable, "program.py"], check=False)


def interrupted(folder, script):
    return python(folder, EARLY_CTRL_C.format(pipeline=str(ROOT / "pipeline"), script=str(script)))


def test_ctrl_c_at_the_first_import_stops_the_command_quietly(tmp_path):
    write_files(tmp_path, {"installed.py": "from tsvha.cli import main\nmain()"})
    for script in (ROOT / "run.py", tmp_path / "installed.py"):
        done = interrupted(tmp_path, script)
        assert (done.returncode, done.stdout, done.stderr) == (130, "", "Stopped.\n")


def test_and_the_process_behind_tsvha_run(tmp_path):
    done = interrupted(tmp_path, ROOT / "pipeline/tsvha/api/child.py")
    assert "The study was stopped." in done.stdout
    assert done.stderr == ""


def test_the_public_names_are_there_and_no_others():
    from tsvha.api.calls import run

    assert package.run is run
    assert all(hasattr(package, name) for name in package.__all__)
    assert {name for name in dir(package) if name[0] != "_"} | {"__version__"} == {*package.__all__}
    assert not hasattr(package, "ran")


def on_windows(folder, program, before=""):
    return python(folder, AS_ON_WINDOWS.format(root=str(ROOT), program=program, before=before))


def test_on_windows_the_command_says_to_use_wsl(tmp_path):
    done = on_windows(tmp_path, "from tsvha.cli import main; main()")
    assert done.returncode == 1
    assert done.stderr.startswith("error: ") and "Use WSL" in done.stderr


def test_and_so_does_tsvha_run(tmp_path):
    last_line = on_windows(tmp_path, "import tsvha; tsvha.run()").stderr.splitlines()[-1]
    assert "UserError" in last_line and "Use WSL" in last_line


def test_but_the_core_loads(tmp_path):
    # The libraries would look for real parts of Windows.
    done = on_windows(tmp_path, "import tsvha_core", before="import numpy, secrets")
    assert (done.returncode, done.stderr) == (0, "")
