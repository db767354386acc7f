"""Evolution strategies with mirrored pairs (Salimans and others, arXiv 1703.03864), and Adam.

A step follows the candidates' means, and not their ranks as CMA-ES's does. Most generations have
no locked run, so ranks reward ever greedier weights, and the rare ruin is never paid for.
"""

from typing import NamedTuple

import numpy as np

from tsvha_core.combiners.network import PER_UNIT, UNITS

_PAIRS = 8
_SPREAD, _STEP = 0.05, 0.03
# What is kept, each generation, of the gradient's mean and of its mean square.
_KEPT_MEAN, _KEPT_SQUARE = 0.8, 0.98
# Generation g counts as g³ in the average, which so forgets the start.
_RECENCY = 3
_DIGITS = 6
# Below zero, w is 0 and costs no draws. Late rewards need draws, to share a batch among the arms.
_W_AT_ONCE, _W_IF_LATE = -0.2, 0.3
# A little too much: training sees its cost in every run, but that of too little only in rare ones.
_SPARE_OPTIMISM = 0.3


class Evolution(NamedTuple):
    """All that the next generation depends on, as plain data."""

    seed: int
    generation: int
    centre: list[float]
    # Of the centres so far. It is the result, since it has less noise than the last.
    average: list[float]
    mean_gradient: list[float]
    mean_square: float
    # Each problem's usual size of score, so that all count alike.
    scales: list[float]

    @classmethod
    def start(cls, seed: int, problems: int, is_late: bool) -> "Evolution":
        """At a rough Gittins index. The hidden units have no say yet."""
        hidden = np.random.RandomState(0).normal(0, 0.6, (UNITS, PER_UNIT))
        hidden[:, -2:] = 0
        direct = [_SPARE_OPTIMISM, 1.0, _W_IF_LATE if is_late else _W_AT_ONCE, 0.0]
        centre = _rounded(np.append(hidden, direct))
        return cls(seed, 0, centre, centre, [0.0] * len(centre), 0.0, [0.0] * problems)

    def candidates(self) -> list[list[float]]:
        """The centre, one of each pair, and then their mirror images."""
        moves = _SPREAD * self._directions()
        return _rounded(self.centre + np.vstack([0 * moves[0], moves, -moves]))

    def after(self, losses: np.ndarray) -> "Evolution":
        """`losses` has a row for each problem, and a column for each candidate."""
        count = self.generation + 1
        scales = self.scales + (np.abs(losses).mean(axis=1) - self.scales) / count
        shares = (losses / np.where(scales > 0, scales, 1)[:, None]).mean(axis=0)
        slopes = shares[1 : _PAIRS + 1] - shares[_PAIRS + 1 :]
        # No matrix product, whose last digits would depend on the CPU.
        gradient = (slopes[:, None] * self._directions()).sum(axis=0)
        mean = _KEPT_MEAN * np.array(self.mean_gradient) + (1 - _KEPT_MEAN) * gradient
        square = _KEPT_SQUARE * self.mean_square + (1 - _KEPT_SQUARE) * np.mean(gradient**2)
        size = np.sqrt(square / (1 - _KEPT_SQUARE**count)) * (1 - _KEPT_MEAN**count)
        centre = self.centre - _STEP * mean / (size or 1)
        average = self.average + (centre - self.average) * (_RECENCY + 1) / (count + _RECENCY)
        state = _rounded(centre), _rounded(average), mean.tolist(), float(square), scales.tolist()
        return Evolution(self.seed, count, *state)

    def _directions(self) -> np.ndarray:
        # NumPy promises never to change this generator's stream.
        rng = np.random.RandomState([*divmod(self.seed, 2**32), self.generation])
        return rng.normal(size=(_PAIRS, len(self.centre)))


def _rounded(values: np.ndarray) -> list:
    return values.round(_DIGITS).tolist()
