"""Vector instructions that the compiler does not find by itself.

They are written in LLVM's own terms, so every CPU gives the same results, whatever its registers.
"""

from typing import Any

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.instruction import instruction
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import bits, splitmix

LANES = 8


def _vector_at(ir: Any, builder: Any, array: Any, offset: Any, width: int) -> Any:
    """The address of 64 bytes, as integers of so many bits, from this offset in bytes."""
    start = builder.gep(builder.bitcast(array, ir.IntType(8).as_pointer()), [offset])
    return builder.bitcast(start, ir.VectorType(ir.IntType(width), 512 // width).as_pointer())


@instruction
def fill_bytes(ir: Any, builder: Any, lanes: Any, out: Any, size: Any) -> Any:
    """Fill `size` bytes, rounded up to 64, by the generator SFC64 in every lane.

    It takes two thirds of the instructions of `random.advance`.
    """
    from numba.core import cgutils

    def each(value: int) -> Any:
        return ir.VectorType(size.type, LANES)([value] * LANES)

    rows = [_vector_at(ir, builder, lanes, size.type(64 * row), 64) for row in range(4)]
    # A copy, which `out` cannot overlap, stays in registers.
    state = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows]
    with cgutils.for_range_slice(builder, size.type(0), size, size.type(64)) as (offset, _):
        a, b, c, counter = map(builder.load, state)
        words = builder.add(builder.add(a, counter), b)
        builder.store(words, _vector_at(ir, builder, out, offset, 64), align=1)
        a, b = builder.xor(b, builder.lshr(b, each(11))), builder.add(c, builder.shl(c, each(3)))
        c = builder.add(builder.or_(builder.shl(c, each(24)), builder.lshr(c, each(40))), words)
        for place, part in zip(state, (a, b, c, builder.add(counter, each(1))), strict=True):
            builder.store(part, place)
    for row, place in zip(rows, state, strict=True):
        builder.store(builder.load(place), row, align=8)
    return size


@instruction
def mark_less(ir: Any, builder: Any, left: Any, start: Any, right: Any, size: Any, out: Any) -> Any:
    """Compare `size` bytes, in up to 8 whole rows of 64. Returns a bit for each marked column.

    Bit r of out[c] says whether left[start + i] < right[i], for the i in row r and column c.
    """
    from numba.core import cgutils

    row, zero, width = ir.VectorType(ir.IntType(8), 64), size.type(0), size.type(64)
    place = cgutils.alloca_once_value(builder, row(None))
    with cgutils.for_range_slice(builder, size, zero, builder.neg(width), inc=False) as (end, _):
        first, marks = builder.sub(end, width), builder.load(place)
        starts = ((left, builder.add(start, first)), (right, first))
        sides = (builder.load(_vector_at(ir, builder, *side, 8), align=1) for side in starts)
        is_less = builder.zext(builder.icmp_unsigned("<", *sides), row)
        builder.store(builder.add(builder.add(marks, marks), is_less), place)
    marks = builder.load(place)
    builder.store(marks, _vector_at(ir, builder, out, zero, 8), align=1)
    return builder.bitcast(builder.icmp_unsigned("!=", marks, row(None)), size.type)


@instruction
def with_low_half(ir: Any, builder: Any, word: Any, low: Any) -> Any:
    """Replace the low 32 bits of a float's word, which need not leave its vector register."""
    half, pair = ir.IntType(32), ir.VectorType(ir.DoubleType(), 2)
    floats = builder.insert_element(
        pair(ir.Undefined), builder.bitcast(word, pair.element), half(0)
    )
    halves = builder.bitcast(floats, ir.VectorType(half, 4))
    floats = builder.bitcast(
        builder.insert_element(halves, builder.trunc(low, half), half(0)), pair
    )
    return builder.bitcast(builder.extract_element(floats, half(0)), word.type)


@instruction
def lowest_bit(ir: Any, builder: Any, word: Any) -> Any:
    """Its position, or 64."""
    return builder.cttz(word, ir.IntType(1)(0))


@instruction
def prefetch(ir: Any, builder: Any, array: Any, index: Any) -> Any:
    """Start to load an element, which need not exist, and do not wait for it."""
    from numba.core import cgutils

    address, flag = builder.bitcast(builder.gep(array, [index]), cgutils.voidptr_t), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, keep_near, is_data = flag(0), flag(3), flag(1)
    builder.call(function, [address, to_read, keep_near, is_data])
    return index


def new_lanes() -> np.ndarray:
    """A generator's state in each column."""
    return np.zeros((4, LANES), np.uint64)


@kernel
def seed_lanes(lanes: np.ndarray, rng: Generator) -> None:
    for row in range(len(lanes)):
        for lane in range(LANES):
            lanes[row, lane] = splitmix(bits(rng))
