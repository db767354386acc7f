"""Ctrl-C lands wherever the program happens to be. Here it is sent from the awkward places."""

import sys

import pytest

from tests.support import tsvha, write_files

PROGRAM = """
    import signal, time, weakref
    from tsvha import cli, dispatch

    def ctrl_c():
        signal.raise_signal(signal.SIGINT)

    class Finalized:
        def __del__(self):
            ctrl_c()

    def in_an_import():
        import careless
        print(careless.state)

    def in_an_endless_import():
        import endless

    def in_a_finalizer():
        Finalized()

    def in_a_callback():
        weakref.finalize(set(), ctrl_c)

    def turned_into_an_error():
        try:
            ctrl_c()
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None

    def command(arguments):
        try:
            globals()[arguments[0]]()
            time.sleep(30)
            print("not stopped")
        finally:
            print("cleaned up", flush=True)

    dispatch._dispatch = command
    cli.main()
"""
# As a Cython module does with an error in its set-up.
CARELESS = """
    import signal, traceback

    try:
        signal.raise_signal(signal.SIGINT)
        state = "imported whole"
    except BaseException:
        traceback.print_exc()
        state = "half made"
"""
ENDLESS = """
    import signal, time

    signal.raise_signal(signal.SIGINT)
    time.sleep(600)
"""


@pytest.mark.parametrize(
    ("place", "printed"),
    [
        ("in_an_import", "imported whole\n"),
        ("in_a_finalizer", ""),
        ("in_a_callback", ""),
        ("turned_into_an_error", ""),
        pytest.param("in_an_endless_import", "", marks=pytest.mark.slow),
    ],
)
def test_ctrl_c_stops_the_command_without_a_traceback(tmp_path, place, printed):
    write_files(tmp_path, {"program.py": PROGRAM, "careless.py": CARELESS, "endless.py": ENDLESS})
    command = [sys.executable, "program.py"]
    done = tsvha(place, cwd=tmp_path, command=command, check=False, timeout=60)
    assert (done.returncode, done.stderr) == (130, "Stopped.\n")
    assert done.stdout == printed + "cleaned up\n"
