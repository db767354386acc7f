import pytest

from tests.pipeline.store.stores import unpack_released, working_in


@pytest.fixture
def root(tmp_path):
    """A store of three studies, in the working folder."""
    with working_in(tmp_path):
        yield unpack_released(tmp_path)
