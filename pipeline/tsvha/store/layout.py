"""The names that tsvha gives its files. Any other file is a stray, such as a sync tool's copy."""

import os
import re
from contextlib import suppress
from pathlib import Path

STUDY_ID = r"\d{8}-\d{6}-[0-9a-f]{6}"
KEY = "[0-9a-f]{32}"
# Those that every study writes.
USUAL_OUTPUTS = (
    "summary.csv",
    "runs.parquet",
    "curves.parquet",
    "claims.csv",
    "config.yaml",
    "report.html",
)
PICTURE = r"figures/[\w-]*\.png"
WEIGHTS, TRAINING = "combiner.json", "training.json"
_NAMED_OUTPUTS = (*USUAL_OUTPUTS, WEIGHTS, "arms.csv", "traces.parquet", "differences.csv")
_IN_FOLDERS = (PICTURE, r"figures/[\w-]*\.pdf", r"tables/[\w-]*\.(tex|md)")
OUTPUT = "|".join([*map(re.escape, _NAMED_OUTPUTS), *_IN_FOLDERS])
DESCRIPTION = "description.json"
_BLOCK_NAME = r"(\d+-\d+\.block|(\d+-)?\d+\.summary)"
BLOCK = f"{KEY}/{_BLOCK_NAME}"
# What `write_atomically` leaves if its process dies.
PARTIAL_BLOCK = rf"{KEY}/\.{_BLOCK_NAME}\.[0-9a-f]{{8}}\.partial"
RECORD = (
    r"(study|description|cells|arms|training|races/\d+)\.json|config\.yaml|error\.log|cells/\d+\.cell"
    rf"|[0-9a-f]{{16,}}\.[a-z]+|output(\.partial)?/({OUTPUT})|fresh-blocks/{BLOCK}"
)
THE_REST = (
    r"store\.json|mlflow(\.db(-wal)?|-version\.txt|-ui\.log|-[\w.+]+\.db\.backup)"
    rf"|index/({STUDY_ID}\.(study|cells)|figures/[0-9a-f]+)"
    rf"|mlartifacts/\w+/{KEY}/artifacts/({OUTPUT})"
)


class MlflowFiles:
    """Those of the store's embedded MLflow."""

    def __init__(self, root: Path) -> None:
        self.database = root / "mlflow.db"
        self.artifacts = root / "mlartifacts"
        self.lock = root / "mlflow.lock"
        self.last_version = root / "mlflow-version.txt"
        self.server_log = root / "mlflow-ui.log"

    def backup(self, version: str) -> Path:
        return self.database.with_name(f"mlflow-{version}.db.backup")


def own_files(folder: Path, pattern: str) -> list[Path]:
    """The files whose path from `folder` matches."""
    matches = re.compile(pattern, re.ASCII).fullmatch
    start = len(str(folder)) + 1
    paths = (f"{parent}/{name}" for parent, _, names in os.walk(folder) for name in names)
    return [Path(path) for path in sorted(paths) if matches(path[start:])]


def total_bytes(files: list[Path]) -> int:
    total = 0
    for file in files:
        # Another launch may have removed it.
        with suppress(FileNotFoundError):
            total += file.stat().st_size
    return total
