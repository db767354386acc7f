"""Check that seeded runs equal those of other code: python -m benchmarks.same_runs OTHER

The cases are in seeded_runs.py. Each side compiles for some minutes, unless it has done so before.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.waiting import checked_out

HERE = Path(__file__).resolve().parent
GROUPS = ("without half_life", "under half_life, drawn literally", "under half_life, otherwise")


def digests_of(checkout: Path, only: str) -> str:
    """A line for each case. PYTHONPATH comes before an installed tsvha."""
    command = [sys.executable, str(HERE / "seeded_runs.py"), only]
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": checkout}, text=True)


def other_digests(other: str, only: str) -> str:
    if Path(other, "tsvha_core").is_dir():
        return digests_of(Path(other).resolve(), only)
    with tempfile.TemporaryDirectory() as folder:
        return digests_of(checked_out(other, Path(folder, "other")), only)


def differences(*sides: str) -> list[str]:
    """The cases whose digests differ, or that one side lacks."""
    ours, theirs = (dict(line.split("\t") for line in side.splitlines()) for side in sides)
    return [case for case in ours | theirs if ours.get(case) != theirs.get(case)]


def group_of(case: str) -> str:
    return GROUPS[0 if "half_life" not in case else 1 if ", literal, " in case else 2]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", metavar="OTHER", help="a checkout's folder, or a commit")
    parser.add_argument("--keep", type=Path, help="a file for OTHER's digests, read if it exists")
    parser.add_argument("--only", default="", metavar="PATTERN", help="cases whose names match")
    flags = parser.parse_args()
    is_kept = flags.keep and flags.keep.exists()
    theirs = flags.keep.read_text() if is_kept else other_digests(flags.other, flags.only)
    if flags.keep and not is_kept:
        flags.keep.write_text(theirs)
    ours = digests_of(HERE.parent, flags.only)
    different = differences(ours, theirs)
    cases = Counter(group_of(line) for line in ours.splitlines())
    for group in GROUPS:
        for case in (own := [case for case in different if group_of(case) == group]):
            print(f"differs: {case}")
        print(f"{len(own)} of {cases[group]:,} cases differ {group}.")
    sys.exit(bool(different))
