"""SciPy's BLAS and LAPACK inside kernels, on parts of row-major matrices and in place.

Fortran sees each matrix transposed, and takes every argument by its address.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.runtime.jit import inline, kernel

_ROUTINES = {"dsyrk": "blas", "dpotrf": "lapack"}
_T, _L = map(ord, "TL")


class _Routine:
    """Known to Numba by a symbol, since code that holds an address cannot be cached."""

    def __init__(self, name: str, arguments: int) -> None:
        self._name, self._arguments = name, arguments

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from numba import types

        addresses = [types.uintp] * self._arguments
        return types.ExternalFunction(f"tsvha_{self._name}", types.void(*addresses))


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
        """The upper triangle becomes U, with UᵀU = matrix. False if that is singular.

        Columns beyond the square are left alone.
        """
        count, status = _at(self.sizes, 0, len(matrix)), _at(self.sizes, 1, 0)
        stride = _at(self.sizes, 2, matrix.shape[1])
        _POTRF(_at(self.flags, 0, _L), count, matrix.ctypes.data, stride, status)
        return self.sizes[1] == 0


def new_blas() -> Blas:
    from llvmlite.binding import add_symbol
    from numba.extending import get_cython_function_address

    for name, library in _ROUTINES.items():
        address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        add_symbol(f"tsvha_{name}", address)
    return Blas(np.zeros(2, np.uint8), np.zeros(3, np.int32), np.zeros(2))
