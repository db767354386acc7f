"""What a person at a terminal sees."""

import contextlib
import os
import pty
import subprocess
import termios

from tests.support import COMMAND, QUICK, environment

COLUMNS = 50


def on_a_terminal(*arguments, cwd):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, COLUMNS))
    place = {"cwd": cwd, "env": environment({"TERM": "xterm"})}
    with subprocess.Popen([*COMMAND, *arguments], stdout=theirs, stderr=theirs, **place) as driver:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while part := os.read(ours, 4096):
                shown += part
    os.close(ours)
    assert driver.returncode == 0, shown.decode()
    return shown.decode()


def test_the_bar_fits_the_width_and_leaves_nothing_behind(tmp_path):
    study = ("env=bernoulli", "policy=ts", "sampler=literal", "horizon=2000", "runs=300")
    lines = [
        line.split("\r\x1b[K") for line in on_a_terminal(*study, *QUICK, cwd=tmp_path).split("\r\n")
    ]
    passing = [text for *replaced, _ in lines for text in replaced]
    assert any("░" in text for text in passing)
    assert max(map(len, passing)) < COLUMNS
    left = [text for *_, text in lines]
    assert [text[:4] for text in left[:4]] == ["Stud", "100%", "", "Bern"]
    assert not any("░" in text or "…" in text for text in left)
