"""SciPy's BLAS and LAPACK inside kernels, on parts of row-major matrices and in place.

Fortran sees each matrix transposed, and takes every argument by its address.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.runtime.jit import inline, kernel

_ROUTINES = {"dgemm": "blas", "dtrmm": "blas", "dsyrk": "blas", "dpotrf": "lapack"}
_N, _T, _L = map(ord, "NTL")


class _Routine:
    """Known to Numba by a symbol, since code that holds an address cannot be cached."""

    def __init__(self, name: str, arguments: int) -> None:
        self._name, self._arguments = name, arguments

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from numba import types

        addresses = [types.uintp] * self._arguments
        return types.ExternalFunction(f"tsvha_{self._name}", types.void(*addresses))


_GEMM: Any = _Routine("dgemm", 13)
_TRMM: Any = _Routine("dtrmm", 11)
_SYRK: Any = _Routine("dsyrk", 10)
_POTRF: Any = _Routine("dpotrf", 5)


@inline
def _at(values: np.ndarray, slot: int, value: float) -> int:
    values[slot] = value
    return values[slot:].ctypes.data


class Blas(NamedTuple):
    """Holds the arguments of one call."""

    flags: np.ndarray
    sizes: np.ndarray
    factors: np.ndarray

    @kernel
    def add_product(self, out: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
        """out += left·right, over as many of left's columns as right has rows."""
        plain, one = _at(self.flags, 0, _N), _at(self.factors, 0, 1.0)
        width, count = _at(self.sizes, 0, out.shape[1]), _at(self.sizes, 1, len(out))
        depth, stride = _at(self.sizes, 2, len(right)), _at(self.sizes, 3, left.shape[1])
        _GEMM(
            plain, plain, width, count, depth, one, right.ctypes.data, width,
            left.ctypes.data, stride, one, out.ctypes.data, width,
        )  # fmt: skip

    @kernel
    def multiply_in_place(self, rows: np.ndarray, upper: np.ndarray) -> None:
        """rows = rows·upper, where only the upper triangle is read."""
        left, plain = _at(self.flags, 0, _L), _at(self.flags, 1, _N)
        side, count = _at(self.sizes, 0, len(upper)), _at(self.sizes, 1, len(rows))
        _TRMM(
            left, left, plain, plain, side, count, _at(self.factors, 0, 1.0),
            upper.ctypes.data, side, rows.ctypes.data, side,
        )  # fmt: skip

    @kernel
    def gram(self, out: np.ndarray, rows: np.ndarray) -> None:
        """The upper triangle of rows·rowsᵀ."""
        count, length = _at(self.sizes, 0, len(rows)), _at(self.sizes, 1, rows.shape[1])
        _SYRK(
            _at(self.flags, 0, _L), _at(self.flags, 1, _T), count, length,
            _at(self.factors, 0, 1.0), rows.ctypes.data, length,
            _at(self.factors, 1, 0.0), out.ctypes.data, count,
        )  # fmt: skip

    @kernel
    def cholesky(self, matrix: np.ndarray) -> bool:
        """The upper triangle becomes U, with UᵀU = matrix. False if that is singular."""
        count, status = _at(self.sizes, 0, len(matrix)), _at(self.sizes, 1, 0)
        _POTRF(_at(self.flags, 0, _L), count, matrix.ctypes.data, count, status)
        return self.sizes[1] == 0


def new_blas() -> Blas:
    from llvmlite.binding import add_symbol
    from numba.extending import get_cython_function_address

    for name, library in _ROUTINES.items():
        address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        add_symbol(f"tsvha_{name}", address)
    return Blas(np.zeros(2, np.uint8), np.zeros(4, np.int32), np.zeros(2))
