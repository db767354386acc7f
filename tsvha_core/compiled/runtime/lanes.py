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
    """Fill `size` bytes, rounded up to 64, by `random.advance` in every lane."""
    from numba.core import cgutils

    def shifted(words: Any, by: int) -> Any:
        return builder.shl(words, words.type([by] * LANES))

    def rotated(words: Any, by: int) -> Any:
        return builder.or_(shifted(words, by), builder.lshr(words, words.type([64 - by] * LANES)))

    rows = [_vector_at(ir, builder, lanes, size.type(64 * row), 64) for row in range(4)]
    # A copy, which `out` cannot overlap, stays in registers.
    state = [cgutils.alloca_once_value(builder, builder.load(row, align=8)) for row in rows]
    with cgutils.for_range_slice(builder, size.type(0), size, size.type(64)) as (offset, _):
        s0, s1, s2, s3 = map(builder.load, state)
        words = builder.add(rotated(builder.add(s0, s3), 23), s0)
        builder.store(words, _vector_at(ir, builder, out, offset, 64), align=1)
        s2, s3 = builder.xor(s2, s0), builder.xor(s3, s1)
        s0, s1, s2 = builder.xor(s0, s3), builder.xor(s1, s2), builder.xor(s2, shifted(s1, 17))
        for place, part in zip(state, (s0, s1, s2, rotated(s3, 45)), strict=True):
            builder.store(part, place)
    for row, place in zip(rows, state, strict=True):
        builder.store(builder.load(place), row, align=8)
    return size


@instruction
def are_less(ir: Any, builder: Any, left: Any, start: Any, right: Any, other_start: Any) -> Any:
    """For 64 bytes of each: bit i says whether left[start + i] < right[other_start + i]."""
    places = ((left, start), (right, other_start))
    sides = (builder.load(_vector_at(ir, builder, *place, 8), align=1) for place in places)
    return builder.bitcast(builder.icmp_unsigned("<", *sides), start.type)


@instruction
def lowest_bit(ir: Any, builder: Any, word: Any) -> Any:
    """Its position, or 64."""
    return builder.cttz(word, ir.IntType(1)(0))


@instruction
def bit_count(ir: Any, builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


def emit_prefetch(ir: Any, builder: Any, array: Any, index: Any) -> Any:
    """Start to load an element, which need not exist, and do not wait for it."""
    from numba.core import cgutils

    address, flag = builder.bitcast(builder.gep(array, [index]), cgutils.voidptr_t), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    to_read, keep_near, is_data = flag(0), flag(3), flag(1)
    builder.call(function, [address, to_read, keep_near, is_data])
    return index


prefetch = instruction(emit_prefetch)


def new_lanes() -> np.ndarray:
    """A generator's state in each column."""
    return np.zeros((4, LANES), np.uint64)


@kernel
def seed_lanes(lanes: np.ndarray, rng: Generator) -> None:
    for row in range(len(lanes)):
        for lane in range(LANES):
            lanes[row, lane] = splitmix(bits(rng))
