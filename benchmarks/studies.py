"""Whole studies through the real command: python -m benchmarks.studies [PART ...]"""

import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.watched import TSVHA, timed, watched
from tsvha.processes import temporary_variables

UNTRACKED = "tracking.enabled=false"


def memory(folder: Path) -> None:
    study = f"env=bernoulli policy=ts horizon=1e4 runs=2000 executor=ray {UNTRACKED}"
    watched(study, folder / "compile")
    base = watched(study, folder / "base").worker
    print(f"worker's peak: {base:.0f} MB")
    for more in ("horizon=1e5", "runs=20000"):
        print(f"  with {more}: {watched(f'{study} {more}', folder / more).worker / base:.2f}×")
    wide = f"-m env=bernoulli policy=ts horizon=100 env.arms=5 runs=100000 {UNTRACKED}"
    few, many = (watched(f"{wide} seed=range(0,{n})", folder / str(n)).driver for n in (2, 20))
    print(f"driver's peak, cells of 100,000 runs: {few:.0f} MB for 2, {many / few:.2f}× for 20")


def scaling(folder: Path) -> None:
    study = "-m env=bernoulli env.arms=200 policy=ts,vha combiner=c1,c2 horizon=1e5 runs=1500"
    watched(f"{study} runs=2 {UNTRACKED}", folder / "compile")
    simulating, whole = [], []
    for cpus in (1, 2):
        place = folder / str(cpus)
        whole.append(
            timed([*TSVHA, *study.split(), f"executor.cpus={cpus}", f"store={place}"], folder)
        )
        written = [block.stat().st_mtime for block in place.glob("blocks/*/*.block")]
        simulating.append(max(written) - min(written))
    for name, (one, two) in {"first block to last": simulating, "whole command": whole}.items():
        print(f"{name}: {one:.0f} s on 1 CPU, {two:.0f} s on 2: {one / two:.2f}×")


def grid(folder: Path) -> None:
    study = "-m env=bernoulli env.arms=5 combiner=c1,c2 agents=range(2,12) horizon=100 runs=20"
    watched(f"{study} {UNTRACKED}", folder / "compile")
    small, large = (watched(f"{study} seed=range(0,{n})", folder / str(n)) for n in (10, 100))
    print(f"200 cells: {small.seconds:.0f} s, driver {small.driver:.0f} MB")
    time, memory = large.seconds / small.seconds, large.driver / small.driver
    print(f"2,000 cells: {time:.1f}× the time, {memory:.2f}× the memory")
    seen = set()
    for page in range(1, 6):
        command = [*TSVHA, *f"history --cells --json --limit 500 --page {page}".split()]
        done = subprocess.run(command, cwd=folder / "100", capture_output=True, check=True)
        seen |= {row["cell"] for row in json.loads(done.stdout)}
    print(f"history pages through {len(seen):,} cells")


def paper(folder: Path) -> None:
    with temporary_variables({"TSVHA_CACHE_DIR": str(folder / "compiled")}):
        first = watched("experiment=paper output=first", folder)
        again = [timed([*TSVHA, "experiment=paper", *more], folder) for more in ([], [UNTRACKED])]
    print(f"with nothing stored or compiled: {first.seconds:.0f} s, at most {first.total:.0f} MB")
    print(f"with every run stored: {again[0]:.0f} s, and {again[1]:.0f} s untracked")
    costs = Counter()
    for row in csv.DictReader((folder / "first/summary.csv").read_text().splitlines()):
        costs[row["experiments"]] += float(row["cpu_seconds"])
    print("core-seconds:", ", ".join(f"{name} {s:.0f}" for name, s in costs.most_common()))


def training(folder: Path) -> None:
    command = [*TSVHA, "train", "env=bernoulli", "env.arms=10", "horizon=500"]
    timed([*command, "train.generations=1", "runs=30", f"store={folder}/compile"], folder)
    one, two = (
        timed([*command, f"executor.cpus={cpus}", f"store={folder}/{cpus}"], folder)
        for cpus in (1, 2)
    )
    print(f"tsvha train: {one:.0f} s on 1 CPU, {two:.0f} s on 2: {one / two:.2f}×")
    weights = {file.read_bytes() for file in folder.glob("[12]/studies/*/output/combiner.json")}
    print("the same weights" if len(weights) == 1 else "OTHER WEIGHTS")


PARTS = {part.__name__: part for part in (memory, scaling, grid, paper, training)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{unknown.pop()}: must be one of {', '.join(PARTS)}")
    for name in sys.argv[1:] or PARTS:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch))
