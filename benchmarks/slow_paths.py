"""The next best ways, for benchmarks.fast_paths. Each changes its process before it compiles."""

import numpy as np
from numpy import uint64

from tsvha_core.compiled import select
from tsvha_core.compiled.posteriors import beta
from tsvha_core.compiled.runtime.blas import Blas
from tsvha_core.compiled.runtime.jit import allocating, inline
from tsvha_core.compiled.runtime.vectors import add_scaled, copy
from tsvha_core.compiled.samplers import gaussian_bytes, look_ahead
from tsvha_core.compiled.samplers.threshold.parts import NoFewArms, NoLeaderBound
from tsvha_core.environments import linear_gaussian


def _replace(owner: object, **parts: object) -> None:
    """Fails on a name that has gone, where both sides would otherwise run the same code."""
    for name, part in parts.items():
        getattr(owner, name)
        setattr(owner, name, part)


def leave_out(name: str) -> None:
    def first_fit(paths, *others, usual=select.first_fit):
        if name not in [path.name for path in paths]:
            raise LookupError(f"this case has no fast path called {name}")
        return usual([path for path in paths if path.name != name], *others)

    _replace(select, first_fit=first_fit)


def literal() -> None:
    for module in (select, linear_gaussian):
        _replace(module, first_fit=lambda *_: None)


def no_leader_bound() -> None:
    _replace(beta, new_leader_bound=NoLeaderBound)


def no_few_arms() -> None:
    _replace(beta, new_few_arms=lambda *_: NoFewArms())


def no_look_ahead() -> None:
    _replace(look_ahead, _MOST_SAMPLES=0)


def usual_linking() -> None:
    from tsvha_core.compiled.runtime import linking

    _replace(linking, INNER=linking.Compiler, OUTERMOST=linking.Compiler)


def scalar_instructions() -> None:
    """The same numbers from plain loops, which the compiler is free to vectorise."""

    @inline
    def fill_bytes(lanes, out, size):
        words = out[:size].view(np.uint64)
        for start in range(0, len(words), 8):
            row = words[start : start + 8]
            for lane in range(8):
                a, b, c, counter = lanes[0, lane], lanes[1, lane], lanes[2, lane], lanes[3, lane]
                word = row[lane] = a + b + counter
                lanes[0, lane], lanes[1, lane] = b ^ (b >> uint64(11)), c + (c << uint64(3))
                lanes[2, lane] = ((c << uint64(24)) | (c >> uint64(40))) + word
                lanes[3, lane] = counter + uint64(1)

    @inline
    def mark_less(left, start, right, size, out):
        for column in range(64):
            out[column] = 0
        for first in range(size - 64, -1, -64):
            lefts, rights = left[np.int64(start) + first :], right[first:]
            for column in range(64):
                out[column] = 2 * out[column] + (lefts[column] < rights[column])
        columns = uint64(0)
        for column in range(64):
            columns |= uint64(out[column] != 0) << uint64(column)
        return columns

    _replace(
        gaussian_bytes,
        fill_bytes=fill_bytes,
        mark_less=mark_less,
        with_low_half=inline(lambda word, low: word >> uint64(32) << uint64(32) | low),
        prefetch=inline(lambda array, index: index),
    )


def numpy_products() -> None:
    """Numba's own np.dot and np.linalg, which know no triangles and cannot add in place."""

    @allocating
    def add_product(self, out, left, right):
        product = np.dot(left[: len(out), : len(right)].copy(), right)
        for row in range(len(out)):
            add_scaled(out[row], 1.0, product[row])

    @allocating
    def multiply_in_place(self, rows, upper):
        copy(np.dot(rows, upper).ravel(), rows.ravel())

    @allocating
    def gram(self, out, rows):
        np.dot(rows, rows.T, out)

    @allocating
    def cholesky(self, matrix):
        copy(np.linalg.cholesky(matrix).T.ravel(), matrix.ravel())
        return True

    _replace(Blas, add_product=add_product, multiply_in_place=multiply_in_place)
    _replace(Blas, gram=gram, cholesky=cholesky)
