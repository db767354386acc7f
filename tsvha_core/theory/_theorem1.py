"""The paper's upper bound on regret, assembled from its Lemmas 1–3."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tsvha_core.theory._problem import Floats, checked_steps, gaps_to_best, trivial_bound

_GOLDEN = (np.sqrt(5) - 1) / 2
_SEARCH_ROUNDS = 36  # Narrows an interval by a factor of 3e7.


def theorem1_bound(means: ArrayLike, gamma: float, steps: ArrayLike) -> Floats:
    """Theorem 1's upper bound on expected regret at each of `steps`, or inf where it overflows.

    `gamma` divides the posterior's variance: 1 for TS, N for C1, and 1/N for C2.

    `means` are the arms' true means, and `steps` one T or several.

    >>> theorem1_bound([0.2, 0.8], gamma=1, steps=[100, 1000]).shape
    (2,)
    """
    with np.errstate(over="ignore"):
        return np.exp(log_theorem1_bound(means, gamma, steps))


def log_theorem1_bound(means: ArrayLike, gamma: float, steps: ArrayLike) -> Floats:
    """The natural logarithm of `theorem1_bound`, which stays finite where that overflows.

    >>> bool(np.isfinite(log_theorem1_bound([0.2, 0.8], gamma=1.9, steps=1000)))
    True
    """
    if not 0 < gamma < np.inf:
        raise ValueError(f"gamma must be a finite number above 0, not {gamma}")
    gaps, horizons = gaps_to_best(means), checked_steps(steps)
    if not gaps.any() or not horizons.size:
        return np.full(horizons.shape, -np.inf)
    bound = _Theorem1(gaps[gaps > 0], gamma, horizons.ravel())
    return bound.log_minimum().reshape(horizons.shape)


def theorem1_caveats(means: ArrayLike, gamma: float, horizon: int, rewards: str) -> list[str]:
    """Sentences on where Theorem 1 is vacuous, or does not apply, for this problem.

    `rewards` is "gaussian" or "bernoulli".

    >>> theorem1_caveats([0.5, 0.5], gamma=1, horizon=100, rewards="gaussian")
    ['All arms have the same mean, so regret is 0 and Theorem 1 has nothing to bound.']
    """
    gaps = gaps_to_best(means)
    log_bound = float(log_theorem1_bound(means, gamma, horizon))
    if not gaps.any():
        return ["All arms have the same mean, so regret is 0 and Theorem 1 has nothing to bound."]
    caveats = []
    trivial = float(trivial_bound(means, horizon))
    if log_bound >= np.log(trivial):
        size = f"{np.exp(log_bound):.3g}" if log_bound < 700 else f"10^{log_bound / np.log(10):.0f}"
        caveats.append(
            f"Theorem 1 is vacuous at step {horizon:,} with γ = {gamma:.3g}: its bound is about "
            f"{size}, while always playing the worst arm costs only {trivial:.3g}."
        )
    if rewards == "gaussian":
        caveats.append("Theorem 1 assumes rewards in [0, 1], but Gaussian rewards are unbounded.")
    elif rewards == "bernoulli":
        caveats.append("Theorem 1 assumes Gaussian posteriors, but Bernoulli arms use Beta ones.")
    else:
        caveats.append(
            "Theorem 1 assumes rewards in [0, 1] and an independent Gaussian posterior for each "
            "arm, which this environment does not have."
        )
    if np.min(means) < 0 or np.max(means) > 1:
        caveats.append("Some means lie outside [0, 1], which the proof of Theorem 1 rules out.")
    if (tied := np.count_nonzero(gaps == 0)) > 1:
        caveats.append(f"Theorem 1 assumes one best arm, but {tied} tie. They add nothing to it.")
    if horizon < gaps.size:
        caveats.append(f"Theorem 1 is stated only from step {gaps.size:,}, the number of arms.")
    if gamma >= 4:
        caveats.append("With γ of 4 or more, Theorem 1's bound grows as a power of T, not as ln T.")
    return caveats


class _Theorem1:
    """Logarithms of the sums, over arms, of Δ times the terms of Lemmas 1–3."""

    def __init__(self, gaps: Floats, gamma: float, horizons: Floats) -> None:
        self.gamma = gamma
        self.log_t = np.log(horizons)
        # The exponent p = 2β/γ − ε must exceed 1 for ζ(p) to exist, and else 0.
        self.least_p = 1.0 if gamma < 4 else 0.0

        log_gaps = np.log(gaps)
        # e^x − 1 = x·e^x·exprel(−x), in a form that survives tiny and huge gaps.
        x = 2 * gaps**2 / 9
        log_denominator = np.log(2 / 9) + 2 * log_gaps + x + np.log(special.exprel(-x))
        self.log_weights = log_gaps + 4 * gaps / 3 - log_denominator  # Δ·c′
        self.log_weight = special.logsumexp(self.log_weights)
        self.q = np.maximum(1 - gaps / 3, 0) ** 2  # ln g = q·s, where s = 16β/(γε²)
        self.log_constant = special.logsumexp([np.log(9.5) - log_gaps, log_gaps])
        sums = [np.sum(np.maximum(log_t + 2 * log_gaps, 0) / gaps) for log_t in self.log_t]
        with np.errstate(divide="ignore"):
            self.log_l = np.log(18 / gamma) + np.log(sums)  # Δ·L(T)

    def log_minimum(self) -> Floats:
        """The least bound at each horizon, with one β and one ε for all arms."""
        quick_g = self._tabulated_g()

        def best_epsilon(beta: Floats) -> Floats:
            largest = 2 * beta / self.gamma - self.least_p
            return _argmin(lambda e: self._log_tail(beta, e, quick_g), 0 * beta, largest)

        least_beta = np.full_like(self.log_t, max(1, self.least_p * self.gamma / 2))
        beta = _argmin(
            lambda b: self._log_bound(b, best_epsilon(b), quick_g),
            least_beta,
            np.full_like(least_beta, 2),
        )
        return self._log_bound(beta, best_epsilon(beta), self._log_g)

    def _log_bound(
        self, beta: Floats, epsilon: Floats, log_g: Callable[[Floats], Floats]
    ) -> Floats:
        log_h_plus_1 = np.logaddexp(np.log(4) + _log_h(beta), np.log(4 * special.zeta(2) + 1))
        varying = np.logaddexp(log_h_plus_1 + self.log_l, self._log_tail(beta, epsilon, log_g))
        return np.logaddexp(varying, self.log_constant)

    def _log_tail(self, beta: Floats, epsilon: Floats, log_g: Callable[[Floats], Floats]) -> Floats:
        """Δ·c′·(g + S), where S bounds the sum of r^−p."""
        p = 2 * beta / self.gamma - epsilon
        if self.gamma < 4:
            series = special.zeta(p)
        else:
            series = 1 + self.log_t * special.exprel((1 - p) * self.log_t)
        s = 16 * beta / (self.gamma * epsilon**2)
        return np.logaddexp(log_g(s), self.log_weight + np.log(series))

    def _log_g(self, s: Floats) -> Floats:
        """Δ·c′·g, in pieces of about a million terms."""
        pieces = np.array_split(s, min(s.size, 1 + s.size * self.q.size // 1_000_000))
        return np.concatenate(
            [special.logsumexp(self.log_weights + np.outer(p, self.q), axis=1) for p in pieces]
        )

    def _tabulated_g(self) -> Callable[[Floats], Floats]:
        """`_log_g` at a cost that ignores the number of arms. It only steers the search."""
        least_s = 32 / (self.gamma * (4 / self.gamma - self.least_p) ** 2)
        nodes = np.geomspace(least_s, 1e4 * max(least_s, 1), 1024)
        slope = self.q.max()
        remainders = self._log_g(nodes) - slope * nodes
        return lambda s: slope * s + np.interp(s, nodes, remainders)


def _log_h(beta: Floats) -> Floats:
    """u = ln h(β) is the larger root of (1 − β/2)·u = ½·ln(8πβ·u³)."""
    b = (2 - beta) / 3
    return -special.lambertw(-b / np.cbrt(8 * np.pi * beta), k=-1).real / b


def _argmin(cost: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Golden-section search in many intervals at once, never touching their ends."""
    best = low + _GOLDEN * (high - low)
    best_cost = cost(best)
    far, near = low, high  # The ends, by their distance from `best`.
    for _ in range(_SEARCH_ROUNDS):
        trial = far + _GOLDEN * (best - far)
        trial_cost = cost(trial)
        better = trial_cost < best_cost
        far, near = np.where(better, far, near), np.where(better, best, trial)
        best, best_cost = np.where(better, trial, best), np.minimum(trial_cost, best_cost)
    return best
