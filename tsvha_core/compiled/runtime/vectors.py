"""Small operations on vectors, none of which allocates."""

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel, vectorised
from tsvha_core.compiled.runtime.random import below


@inline
def fill(values: np.ndarray, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def add_scaled(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]


@kernel
def add_rows(total: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> None:
    """total += weights·rows, over as many weights as there are rows."""
    for row in range(len(rows)):
        add_scaled(total, weights[row], rows[row])


@vectorised
def dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inline
def largest(values: np.ndarray) -> float:
    top = values[0]
    for i in range(1, len(values)):
        top = max(top, values[i])
    return top


@inline
def argmax(values: np.ndarray, rng: Generator) -> int:
    """The index of the largest value, uniformly at random among ties."""
    top = largest(values)
    ties = best = 0
    for i in range(len(values)):
        ties += values[i] == top
        best += i * (values[i] == top)
    return best if ties == 1 else _one_of(values, top, below(rng, ties))


@inline
def argmax_again(values: np.ndarray, guess: int, rng: Generator) -> int:
    """As `argmax`, in one quick pass if the value at `guess` is still the only largest."""
    level, reaching = values[guess], 0
    for i in range(len(values)):
        reaching += values[i] >= level
    return guess if reaching == 1 else argmax(values, rng)


@kernel
def _one_of(values: np.ndarray, value: float, skipped: int) -> int:
    for i in range(len(values)):
        # A branch on each tie would often be guessed wrongly.
        skipped -= values[i] == value
        if skipped < 0:
            return i
    return 0


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
