"""Matrix products on a few hundred columns, where BLAS loses time by copying its operands.

The result and the right side are made by `padded`. Each sum runs in order, a tile at a time.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy import uint64

from tsvha_core.compiled.runtime.instruction import instruction
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.lanes import emit_prefetch

# So many numbers fit in a register. A tile's sums take twelve registers, and a strip's nine.
_REGISTER = 4
_TILE_ROWS, _TILE_COLUMNS, _STRIP_COLUMNS = 4, 12, 36
# The right side's rows are taken in bands that stay in cache. A multiple of a tile's columns.
_BAND = 84


def _add_tile(rows: int, columns: int, ir: Any, builder: Any, *arguments: Any) -> Any:
    """`stride` is the length of a row of `out` and of `right`."""
    from numba.core import cgutils

    out, left, right, depth, stride, left_stride = arguments
    vector, word = ir.VectorType(ir.DoubleType(), _REGISTER), depth.type

    def parts(matrix: Any, row: Any) -> list[Any]:
        start = builder.gep(matrix, [builder.mul(row, stride)])
        first = builder.bitcast(start, vector.as_pointer())
        return [builder.gep(first, [word(part)]) for part in range(columns // _REGISTER)]

    def in_every_place(number: Any) -> Any:
        one = builder.insert_element(vector(None), number, word(0))
        return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _REGISTER)(None))

    load, may_fuse = partial(builder.load, align=8), ["contract"]
    places = [place for row in range(rows) for place in parts(out, word(row))]
    sums = [cgutils.alloca_once_value(builder, load(place)) for place in places]
    with cgutils.for_range(builder, depth) as loop:
        sources = parts(right, loop.index)
        terms = [load(place) for place in sources]
        # The CPU does not foresee the next tile's part of this row.
        emit_prefetch(ir, builder, sources[-1], word(_TILE_COLUMNS // _REGISTER))
        for row in range(rows):
            offset = builder.add(builder.mul(word(row), left_stride), loop.index)
            factor = in_every_place(load(builder.gep(left, [offset])))
            for term, total in zip(terms, sums[row * len(terms) :], strict=False):
                product = builder.fmul(factor, term, flags=may_fuse)
                builder.store(builder.fadd(load(total), product, flags=may_fuse), total)
    for place, total in zip(places, sums, strict=True):
        builder.store(load(total), place, align=8)
    return depth


_tile = instruction(partial(_add_tile, _TILE_ROWS, _TILE_COLUMNS))
_strip = instruction(partial(_add_tile, 1, _STRIP_COLUMNS))


def padded(rows: int, columns: int) -> np.ndarray:
    """Zeros, with columns added to fill whole strips. No register's load spans two cache lines."""
    width = -(-columns // _STRIP_COLUMNS) * _STRIP_COLUMNS
    room = np.zeros(rows * width + _REGISTER)
    start = -(room.ctypes.data // 8) % _REGISTER
    return room[start : start + rows * width].reshape(rows, width)


@kernel
def add_rows(total: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> None:
    """total += weights·rows, over as many weights as there are rows."""
    for column in range(uint64(0), uint64(len(total)), uint64(_STRIP_COLUMNS)):
        _strip(total[column:], weights, rows[:, column:], len(rows), len(total), 0)


@kernel
def add_product(out: np.ndarray, left: np.ndarray, right: np.ndarray, is_upper: bool) -> None:
    """`add_rows` for each row. `is_upper` promises that `right` is zero below its diagonal."""
    width, tiled = out.shape[1], len(out) - len(out) % _TILE_ROWS
    for first in range(0, len(right), _BAND):
        band, stride = right[first : first + _BAND], left.shape[1]
        for column in range(first if is_upper else 0, width, _TILE_COLUMNS):
            depth = min(len(band), column + _TILE_COLUMNS - first) if is_upper else len(band)
            for row in range(0, tiled, _TILE_ROWS):
                _tile(out[row, column:], left[row, first:], band[:, column:], depth, width, stride)
    for row in range(tiled, len(out)):
        add_rows(out[row], left[row], right)
