"""The race and the sieve as fast paths: what they need, and at which sizes they pay."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.gaussian_bytes import MOST_ARMS, new_sieve
from tsvha_core.compiled.samplers.threshold.sampler import Race, new_race
from tsvha_core.compiled.select import IN_LOOP, FastPath, Usage

ONE_AGENT = np.ones(1)

# A weighted law keeps a tilt for each arm and distinct weight.
_MOST_TILTS = 2_000_000
# Uneven weights have dearer and looser bounds, which take this many times as long to pay.
_UNEVEN_HANDICAP = 10
# C3's N(t) grows with t, so from this horizon on the race wins with any number of arms.
_DYNAMIC_STEPS = 64
# The sieve looks at every arm. Beyond a few, the race wins once most have fallen far behind.
_SIEVE_ARMS, _SIEVE_STEPS = 4, 64
_FEW_ARMS, _CLOSE_STEPS_PER_ARM = 24, 100


class BreakEven(NamedTuple):
    """The measured sizes from which the race overtakes plain draws, for one sample of each arm."""

    arms: int
    steps: int
    arm_steps: int
    # Uneven weights lose while unplayed arms lead, which lasts some steps for each arm.
    uneven_steps_per_arm: float = 0


class Racer(NamedTuple):
    """A `Listener` whose only state is the race. A subclass adds `choose`."""

    race: Race

    @inline
    def reset(self, posterior: Any) -> None:
        self.race.reset()

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        self.race.notice(posterior, arm)


def is_average(weights: np.ndarray) -> bool:
    return bool(np.all(weights == 1 / len(weights)))


def race_path(
    chooser: Callable[[Race], Any], posterior: Any, weights: np.ndarray | None, depth: float = 0.0
) -> FastPath:
    """The race keeps each arm's bounds between steps, so it must hear of every change."""
    # It compares rounded sums, where the literal weighted sum looks closer.
    needs = ("lazy_law", IN_LOOP) + ("has_fair_ties",) * (weights is not None)
    pays = partial(_pays, posterior, weights)
    return FastPath(lambda: chooser(new_race(posterior, weights, depth)), needs, pays, "threshold")


def sieve_paths(posterior: Any, weights: np.ndarray) -> list[FastPath]:
    arms = len(posterior.pulls)

    def pays(usage: Usage) -> bool:
        is_close = arms <= _FEW_ARMS or usage.horizon <= _CLOSE_STEPS_PER_ARM * arms
        return arms >= _SIEVE_ARMS and is_close and _stretch(usage) >= _SIEVE_STEPS

    path = FastPath(partial(new_sieve, arms, weights), ("is_gaussian", IN_LOOP), pays, "bytes")
    return [path] if arms <= MOST_ARMS else []


def _stretch(usage: Usage) -> int:
    """Forgetting changes every arm, so a fast path starts afresh whenever rewards come."""
    return min(usage.horizon, usage.batch) if usage.fades else usage.horizon


def _pays(posterior: Any, weights: np.ndarray | None, usage: Usage) -> bool:
    stretch = _stretch(usage)
    least, arms, steps = posterior.break_even, len(posterior.pulls), float(stretch)
    if not getattr(posterior, "is_normal", False):
        if weights is None:
            return usage.horizon >= _DYNAMIC_STEPS
        # A run of a few steps is mostly set-up and misses, whatever N is.
        steps *= min(len(weights), 3)
        if not is_average(weights):
            is_long = stretch >= least.uneven_steps_per_arm * arms
            steps = steps / _UNEVEN_HANDICAP if is_long else 0
    fits = weights is None or len(np.unique(weights)) * arms <= _MOST_TILTS
    return fits and arms >= least.arms and steps >= max(least.steps, least.arm_steps / arms)
