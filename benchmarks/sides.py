"""The two sides of a comparison with the first release: its code, and this checkout's."""

import pickle
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tsvha.processes import CHECKOUT, python_path
from tsvha.store.blocks import Blocks, pack_block
from tsvha.store.store import create_store
from tsvha.summarise.results import Results
from tsvha.summarise.stored import new_summary

RELEASE = "705d090"
_SAMPLE_RUNS = 300


class Side(NamedTuple):
    name: str
    package: str
    command: list[str]
    variables: dict[str, str]
    # Holds its store and its compiled code.
    folder: Path

    @property
    def store(self) -> Path:
        return self.folder / "tsvha-store"


def both_sides(folder: Path) -> tuple[Side, Side]:
    code = folder / "release/code"
    code.mkdir(parents=True, exist_ok=True)
    (folder / "ours").mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", RELEASE])
    subprocess.run(["tar", "-x", "-C", code], input=archive, check=True)

    def side(name: str, package: str, checkout: Path, path: dict[str, str]) -> Side:
        variables = path | {"TSVHA_CACHE_DIR": str(folder / name / "compiled")}
        command = [sys.executable, str(checkout / "run.py")]
        return Side(name, package, command, variables, folder / name)

    return (
        side("release", "pipeline", code, {"PYTHONPATH": str(code)}),
        side("ours", "tsvha", CHECKOUT, python_path()),
    )


def first_study(side: Side) -> list[dict]:
    """The rows of the study that simulated the side's runs."""
    records = [r for r in create_store(side.store).records() if r.info["status"] == "finished"]
    return list(Results(min(records, key=lambda record: record.info["started"])).rows)


def write_recording(side: Side, costs: dict[str, float]) -> Path:
    """What benchmarks.replay needs to know of each cell."""
    blocks, cells = Blocks(side.store / "blocks"), {}
    for row in first_study(side):
        key, count = row["key"], row["runs"]
        sample = blocks.load(key, min(count, _SAMPLE_RUNS))
        cell = cells[row["cell"]] = {"seconds": row["cpu_seconds"] / (count - row["runs_reused"])}
        if side.name == "release":
            cell["sample"] = sample._asdict()
            continue
        stored, started = blocks.find(key, count), time.thread_time()
        pack_block(key, range(len(sample.regret)), sample)
        cell["packing_seconds"] = (time.thread_time() - started) / len(sample.regret)
        started = time.thread_time()
        cell["summary"] = new_summary(stored)
        cell["summary_seconds"] = time.thread_time() - started
        cell["bytes"] = sum(piece.file.stat().st_size for piece in stored.pieces) / count
    file = side.folder / "recording.pickle"
    file.write_bytes(pickle.dumps({"cells": cells, "blocks": blocks.folder, **costs}))
    return file
