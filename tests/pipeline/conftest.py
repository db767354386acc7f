import contextlib

import psutil
import pytest

from tests.pipeline.studies import LONG
from tests.support import QUICK, marked_processes, per_run, tsvha


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    tsvha(*LONG, *QUICK, cwd=folder)
    return per_run(folder / "out")


@pytest.fixture
def marked(tmp_path):
    """Variables that mark this test's processes, which end with it even if it fails."""
    yield {"TSVHA_TEST_MARK": tmp_path}
    for process in marked_processes(tmp_path):
        with contextlib.suppress(psutil.Error):
            process.kill()
