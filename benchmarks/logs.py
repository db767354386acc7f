"""The time and memory that reading a big log takes, against pandas.read_csv on the same file.

Each reading has a process of its own. Times are CPU seconds, without imports.
Run with: python benchmarks/logs.py [ROWS]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MOST_MEGABYTES, MOST_OF_PANDAS, MOST_FOR_TEN_TIMES_THE_ROWS = 1000, 3, 12
KINDS = ("0 or 1", "real-valued", "archive")
_CHUNK = 100_000


def write_log(path: Path, kind: str, rows: int) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    rng = np.random.default_rng(0)
    names = pa.array(["control", "green", "short", "bold"])
    with path.open("wb") as file:
        for first in range(0, rows, _CHUNK):
            columns = {
                "user_id": np.arange(first, first + _CHUNK),
                "variant": names.take(rng.integers(4, size=_CHUNK)),
                "reward": rng.binomial(1, 0.05, _CHUNK),
            }
            if kind == "real-valued":
                columns["reward"] = rng.lognormal(3, 1, _CHUNK).round(6)
            if kind == "archive":
                columns["test"] = rng.integers(1000, size=_CHUNK)
            options = csv.WriteOptions(include_header=not first, quoting_style="none")
            csv.write_csv(pa.table(columns), file, options)


def read(reader: str, path: str, kind: str) -> None:
    import pandas as pd
    import scipy.special  # noqa: F401

    from tsvha.readers import LogOptions
    from tsvha.readers.logs import counting, read_log, text_batches  # noqa: F401

    start = time.process_time()
    if reader == "pandas":
        rows = len(pd.read_csv(path))
    else:
        options = LogOptions(test_column="test" if kind == "archive" else None)
        rows = int(read_log(path, options).sizes.sum())
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([rows, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)]))


def measured(reader: str, path: Path, kind: str, rows: int) -> tuple[float, float]:
    output = subprocess.check_output([sys.executable, __file__, "read", reader, path, kind])
    found, seconds, megabytes = json.loads(output)
    assert found == rows
    return seconds, megabytes


def main(rows: int) -> bool:
    print(f"| {rows:,} rows | seconds | × pandas | × a tenth of the rows | peak MB |")
    print("|---|---|---|---|---|")
    met = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for kind in KINDS:
            write_log(path, kind, rows // 10)
            tenth, _ = measured("tsvha", path, kind, rows // 10)
            write_log(path, kind, rows)
            seconds, megabytes = measured("tsvha", path, kind, rows)
            ratio, growth = seconds / measured("pandas", path, kind, rows)[0], seconds / tenth
            print(f"| {kind} | {seconds:.1f} | {ratio:.2f} | {growth:.1f} | {megabytes:.0f} |")
            met &= ratio <= MOST_OF_PANDAS and growth <= MOST_FOR_TEN_TIMES_THE_ROWS
            met &= megabytes < MOST_MEGABYTES
    return met


if __name__ == "__main__":
    if sys.argv[1:2] == ["read"]:
        read(*sys.argv[2:])
    elif not main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000):
        sys.exit("A target was missed.")
