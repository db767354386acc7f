from pathlib import Path

import pytest

from tsvha.readers import LogOptions
from tsvha.readers.logs import read_log, text_batches

# Made-up logs, each in the shape of a real one.
SHAPES = Path(__file__).parent / "shapes"


@pytest.fixture(params=["one block", "many blocks"])
def log_of(request, tmp_path, monkeypatch):
    """Read a log as a small file is read, and as a big one is."""
    if request.param == "many blocks":
        monkeypatch.setattr(text_batches, "TOP_CHARACTERS", 40)
        monkeypatch.setattr(text_batches, "BLOCK_CHARACTERS", 16)

    def log_of(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_log(path, LogOptions(**options))

    return log_of


def counts(log):
    return {name: (t, n) for name, t, n in zip(log.names, log.totals, log.sizes, strict=True)}
