"""Check that seeded runs equal those of other code: python -m benchmarks.same_runs OTHER

The cases are in seeded_runs.py. Each side compiles for some minutes, unless it has done so before.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def digests_of(checkout: Path) -> str:
    """A line for each case. PYTHONPATH comes before an installed tsvha."""
    command = [sys.executable, str(HERE / "seeded_runs.py")]
    return subprocess.check_output(command, env=os.environ | {"PYTHONPATH": checkout}, text=True)


def other_digests(other: str) -> str:
    if Path(other, "tsvha_core").is_dir():
        return digests_of(Path(other).resolve())
    archive = subprocess.run(
        ["git", "-C", HERE.parent, "archive", other, "tsvha_core"], stdout=subprocess.PIPE
    )
    if archive.returncode:
        sys.exit(f"{other}: must be a checkout of tsvha, or one of its commits")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return digests_of(Path(folder))


def differences(*sides: str) -> list[str]:
    """The cases whose digests differ, or that one side lacks."""
    ours, theirs = (dict(line.split("\t") for line in side.splitlines()) for side in sides)
    return [case for case in ours | theirs if ours.get(case) != theirs.get(case)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", metavar="OTHER", help="a checkout's folder, or a commit")
    parser.add_argument("--keep", type=Path, help="a file for OTHER's digests, read if it exists")
    flags = parser.parse_args()
    is_kept = flags.keep and flags.keep.exists()
    theirs = flags.keep.read_text() if is_kept else other_digests(flags.other)
    if flags.keep and not is_kept:
        flags.keep.write_text(theirs)
    ours = digests_of(HERE.parent)
    for case in (different := differences(ours, theirs)):
        print(f"differs: {case}")
    print(f"{len(different)} of {len(ours.splitlines()):,} cases differ.")
    sys.exit(bool(different))
