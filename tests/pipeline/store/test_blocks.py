import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsvha.store.blocks import Blocks, Incomplete, pack_block
from tsvha_core import Runs

spans = st.builds(
    lambda start, size: range(start, start + size), st.integers(0, 15), st.integers(1, 12)
)


def numbered(span):
    """Runs whose every value tells its index."""
    index = np.array(span)
    column = index[:, None]
    return Runs(np.array([1]), column * 1.0, column % 2 == 0, column * [1, 2], index % 3 == 0)


def store(blocks, span):
    blocks.write("key", span, pack_block("key", span, numbered(span)._asdict()))


@given(st.lists(spans, max_size=6), st.integers(1, 25))
def test_any_blocks_and_their_gaps_make_up_the_runs(stored, count):
    with tempfile.TemporaryDirectory() as folder:
        blocks = Blocks(Path(folder))
        for span in stored:
            store(blocks, span)
        gaps = blocks.gaps("key", count)
        covered = {run for span in stored for run in span}
        assert [run for gap in gaps for run in gap] == sorted(set(range(count)) - covered)
        for gap in gaps:
            store(blocks, gap)
        np.testing.assert_equal(blocks.load("key", count), numbered(range(count)))


@given(st.data())
def test_any_flipped_bit_or_cut_is_found(data):
    with tempfile.TemporaryDirectory() as folder:
        blocks = Blocks(Path(folder))
        store(blocks, range(3))
        file = Path(folder, "key/0-3.block")
        content = bytearray(file.read_bytes())
        place = data.draw(st.integers(0, len(content) - 1))
        content[place] ^= 1 << data.draw(st.integers(0, 7))
        file.write_bytes(content[:place] if data.draw(st.booleans()) else content)
        with pytest.raises(Incomplete) as found:
            blocks.load("key", 3)
        assert [error.file for error in found.value.damaged] == [file]
        assert blocks.gaps("key", 3) == [range(3)]


def test_a_block_under_the_wrong_name_is_not_believed(tmp_path):
    blocks = Blocks(tmp_path)
    store(blocks, range(3, 6))
    (tmp_path / "key/3-6.block").rename(tmp_path / "key/0-3.block")
    with pytest.raises(Incomplete):
        blocks.load("key", 3)
