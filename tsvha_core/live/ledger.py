"""What a live agent has learned, by arm name. All that reaches it has been checked."""

import math

import numpy as np

from tsvha_core.compiled.posteriors.tally import retention
from tsvha_core.compiled.protocols import Generator
from tsvha_core.live.engine import Beliefs, Engine
from tsvha_core.live.state import Arm, Name, State
from tsvha_core.policies.policy import Policy

_MOST_SPARES = 256


class Ledger:
    """Good for one set of arms in play. `loaded` has all but the counts, which move on."""

    def __init__(self, policy: Policy, state: State, rng: Generator) -> None:
        self._policy, self._rng, self.loaded = policy, rng, state
        active = {name: arm for name, arm in state.arms.items() if arm.active}
        retired = {name: arm for name, arm in state.arms.items() if not arm.active}
        self.engine = Engine(policy, state, list(active.values()), rng)
        self.active = tuple(active)
        self.index = {name: index for index, name in enumerate(active)}
        self.rewards = state.count_rewards()
        self.retention = retention(state.half_life)
        self._noise = [arm.sd for arm in active.values()]
        self._spares: dict[tuple[float | None, ...], Engine] = {}

        self._parts: list[Beliefs] = [self.engine]
        if retired:
            self._parts.append(Beliefs(state, list(retired.values())))
        self._places = {
            name: (part, index)
            for part, names in zip(self._parts, (active, retired), strict=False)
            for index, name in enumerate(names)
        }

    def choose_among(self, indices: list[int]) -> Name:
        """Copy those arms into a spare engine, which serves any arms with the same noise."""
        noise = tuple([self._noise[index] for index in indices])
        if (spare := self._spares.pop(noise, None)) is None:
            spare = Engine(self._policy, self.loaded, [Arm(sd) for sd in noise], self._rng)
        self._spares[noise] = spare
        if len(self._spares) > _MOST_SPARES:
            del self._spares[next(iter(self._spares))]
        spare.copy(self.engine.posterior, np.array(indices, np.int64))
        return self.active[indices[spare.choose(self.rewards + 1)]]

    def learn(self, name: Name, reward: float) -> None:
        beliefs, index = self._places[name]
        if self.retention is not None:
            self._forget(self.retention)
        self.rewards += 1
        beliefs.learn(index, reward, self.rewards)

    def learn_counts(self, name: Name, total: float, pulls: int) -> None:
        """As `pulls` rewards in a row, each of total / pulls."""
        beliefs, index = self._places[name]
        weight = float(pulls)
        if self.retention is not None and self.retention < 1:
            log_kept = pulls * math.log(max(self.retention, 1e-300))
            weight = -math.expm1(log_kept) / (1 - self.retention)
            total = total / pulls * weight
            self._forget(self.retention**pulls)
        beliefs.add(index, weight, total, self.rewards + 1)
        self.rewards += pulls

    def tally(self, name: Name) -> tuple[float, float]:
        """Its pulls and their total."""
        beliefs, index = self._places[name]
        return beliefs.posterior.pulls.item(index), beliefs.posterior.sums.item(index)

    def record(self, name: Name) -> Arm:
        beliefs, index = self._places[name]
        return beliefs.record(index, self.loaded.arms[name])

    def state(self) -> State:
        arms = {name: self.record(name) for name in self.loaded.arms}
        return self.loaded._replace(arms=arms, rewards=self.rewards)

    def _forget(self, kept: float) -> None:
        for part in self._parts:
            part.forget(kept)
