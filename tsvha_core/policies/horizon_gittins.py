"""The optimistic Gittins index, told how many steps are left."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from tsvha_core.compiled.countdown import steps_left
from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.pruned import pruned_choice
from tsvha_core.compiled.select import FastPath, Usage
from tsvha_core.policies.optimistic_gittins import GittinsChoice
from tsvha_core.policies.policy import Policy
from tsvha_core.validation import settle, whole


@dataclass(frozen=True)
class HorizonGittins(Policy):
    """`OptimisticGittins` with the discount 1 − 1/(steps left), so its last step is greedy.

    The index is due to Gutin and Farias (NeurIPS 2016). Gittins indices for a finite horizon are
    older: see Niño-Mora (2011) and Lattimore (COLT 2016).

    Args:
        horizon: the steps to plan for. The default is the run's. Beyond it, and in a live agent
            that is given none, the policy is `OptimisticGittins`.

    >>> HorizonGittins().label
    'Horizon-Gittins'
    """

    horizon: int | None = None
    label = "Horizon-Gittins"
    _needs: ClassVar = {"gittins_indices": "independent arms"}

    def __post_init__(self) -> None:
        if self.horizon is not None:
            settle(self, horizon=whole("horizon", self.horizon, 1))

    def _chooser(self, posterior: Posterior) -> Chooser:
        return self._chooser_until(None, posterior)

    def _chooser_until(self, horizon: int | None, posterior: Posterior) -> Chooser:
        return Countdown(self.horizon or horizon or 0, GittinsChoice(per_arm(posterior)))

    def _fast_paths(self, posterior: Any) -> list[FastPath]:
        def pruned(usage: Usage) -> Chooser:
            choice = pruned_choice(posterior.patience, posterior)
            return Countdown(self.horizon or usage.horizon, choice)

        return [FastPath(pruned, ("patience",), name="pruned")]


class Countdown(NamedTuple):
    """Tells a chooser the steps left, in place of the step."""

    horizon: int
    chooser: Any

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        return self.chooser.choose(posterior, steps_left(self.horizon, t), rng)
