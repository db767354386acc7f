"""Whole studies against the first release's: python -m benchmarks.driver [PART ...]

docs/study-speed.md gives the methods.
"""

import argparse
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import psutil

from benchmarks.sides import Side, both_sides, first_study, write_recording
from benchmarks.watched import timed, watched
from tsvha.config.schema import ExecutorConfig
from tsvha.execute.executors import started_executor
from tsvha.execute.ray_home import home_variables, private_home
from tsvha.processes import LOOPBACK, OFFLINE, temporary_variables

UNTRACKED = "tracking.enabled=false"


def paper(sides: tuple[Side, Side], flags: argparse.Namespace) -> None:
    """From an empty store, with nothing compiled."""
    seconds = []
    for side in sides:
        for leftover in (side.store, side.variables["TSVHA_CACHE_DIR"]):
            shutil.rmtree(leftover, ignore_errors=True)
        with temporary_variables(side.variables):
            usage = watched(" ".join(_paper(flags)), side.folder, side.command)
        seconds.append(usage.seconds)
        costs = Counter()
        for row in first_study(side):
            costs[row["experiments"]] += row["cpu_seconds"]
        print(f"{side.name}: {usage.seconds:.0f} s, at most {usage.total:.0f} MB in all processes")
        print("  core-seconds:", ", ".join(f"{name} {s:.0f}" for name, s in costs.most_common()))
    print(f"ours ÷ release: {seconds[1] / seconds[0]:.2f}")


def stored(sides: tuple[Side, Side], flags: argparse.Namespace) -> None:
    """The paper again, with every run stored."""
    for name, words in {"tracked": [], "untracked": [UNTRACKED]}.items():
        theirs, ours = (_timed(side, [*_paper(flags), *words]) for side in sides)
        print(f"{name}: {ours:.1f} s, release {theirs:.1f} s: {ours / theirs:.2f}×")


def cores(sides: tuple[Side, Side], flags: argparse.Namespace) -> None:
    """The paper on simulated workers."""
    costs = _ray_costs()
    print(f"Ray costs {costs['task_seconds'] * 1e3:.1f} ms a task", end=", ")
    print(f"and {costs['byte_seconds'] * 1e9:.1f} ms a megabyte.")
    replay = [sys.executable, "-P", str(Path(__file__).with_name("replay.py"))]
    recordings = [write_recording(side, costs) for side in sides]
    for workers in flags.workers:
        seconds = []
        for side, recording in zip(sides, recordings, strict=True):
            replayed = side._replace(command=[*replay, side.package, str(recording), str(workers)])
            with tempfile.TemporaryDirectory() as store:
                # The address is never dialled. It makes the driver treat its workers as remote.
                where = ["executor.address=127.0.0.1:1", f"store={store}", UNTRACKED]
                seconds.append(_timed(replayed, [*_paper(flags), *where]))
        theirs, ours = seconds
        print(f"{workers:,} workers: {ours:.0f} s, release {theirs:.0f} s: {ours / theirs:.2f}×")


def feeding(sides: tuple[Side, Side], flags: argparse.Namespace) -> None:
    """On a cluster, since there the driver must also send each cell out to be summarised."""
    runs = round(10_000 * flags.scale)
    study = f"-m env=bernoulli env.arms=250 policy=sts horizon=500 seed=range(0,8) {UNTRACKED}"
    token = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    with private_home() as home, temporary_variables(OFFLINE | LOOPBACK | token):
        start = ["start", "--head", "--port=0", "--include-dashboard=false"]
        with temporary_variables(home_variables(home) | {"RAY_TMPDIR": str(home)}):
            timed([sys.executable, "-m", "ray.scripts.scripts", *start], home)
        address = (home / "ray/ray_current_cluster").read_text()
        costs = []
        for side in sides:
            command = [*side.command, *study.split(), f"executor.address={address}"]
            with tempfile.TemporaryDirectory() as place:
                timed([*command, "seed=0", "runs=20", "store=compile"], Path(place))
                costs.append(_driver_seconds([*command, f"runs={runs}"], Path(place)) / (8 * runs))
            print(f"{side.name}: {costs[-1] * 1e6:.1f} µs of the driver's CPU time for a run")
    print(f"ours ÷ release: {costs[1] / costs[0]:.3f}")


def _paper(flags: argparse.Namespace) -> list[str]:
    return ["experiment=paper", f"scale={flags.scale}"]


def _timed(side: Side, words: list[str]) -> float:
    with temporary_variables(side.variables):
        return timed([*side.command, *words], side.folder)


def _driver_seconds(command: list[str], folder: Path) -> float:
    """CPU time of all its threads, from the first block on disk until the last cell is recorded."""
    driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    marks = []
    for pattern in ("blocks/*/*.block", "studies/*/output*"):
        while not any(folder.glob(f"tsvha-store/{pattern}")):
            if driver.poll() is not None:
                sys.exit(f"failed: {' '.join(command)}")
            time.sleep(0.01)
        marks.append(sum(driver.cpu_times()[:2]))
    driver.wait()
    return marks[1] - marks[0]


class _Payload:
    def __init__(self, size: int) -> None:
        self.size = size

    def run(self) -> bytes:
        return bytes(self.size)


def _ray_costs() -> dict[str, float]:
    """This process's CPU time for a task on real Ray, with a small result and with a large one."""
    small, large, count, seconds = 200_000, 2_000_000, 300, []
    with started_executor(ExecutorConfig(kind="ray")) as executor:
        for size in (small, small, large):  # The first round starts the workers.
            started, sent, ended = time.process_time(), 0, 0
            while ended < count:
                while sent < count and executor.room() > 0:
                    executor.submit(_Payload(size))
                    sent += 1
                ended += len(executor.collect(0.2))
            seconds.append((time.process_time() - started) / count)
    per_byte = max(0.0, seconds[2] - seconds[1]) / (large - small)
    return {"task_seconds": seconds[1], "byte_seconds": per_byte}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paper, stored, cores, feeding)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--keep", help="a folder for the stores of `paper`, for later parts")
    parser.add_argument("--scale", type=float, default=1, help="a share of the runs")
    parser.add_argument("--workers", type=int, nargs="+", default=[10, 100, 1000])
    flags = parser.parse_args()
    if unknown := set(flags.parts) - set(parts):
        parser.error(f"{unknown.pop()}: must be one of {', '.join(parts)}")
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        sides = both_sides(Path(os.path.abspath(flags.keep or scratch)))
        for name in flags.parts or parts:
            if name in ("stored", "cores") and not all(side.store.exists() for side in sides):
                parser.error(f"{name} needs the part paper before it, or its --keep folder")
            print(f"\n## {name}")
            parts[name](sides, flags)
