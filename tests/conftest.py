import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("TSVHA_DATA_DIR")
    if not folder:
        pytest.skip("needs the edX and coupon data sets: set TSVHA_DATA_DIR to their folder")
    return Path(folder).resolve()
