"""The live agent: `select()` an arm, then `update(arm, reward)` whenever the reward comes."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from tsvha_core.compiled.runtime.random import new_generator
from tsvha_core.live import saved
from tsvha_core.live.engine import Engine
from tsvha_core.live.state import Arm, Name, State, arm_name, deviation, new_state, reward_range
from tsvha_core.policies.policy import Policy
from tsvha_core.policies.thompson import Thompson
from tsvha_core.validation import is_sequence, number, whole


class Agent:
    """Plays `policy` (by default Thompson sampling) on named arms. Threads may share one.

    Rewards lie in [0, 1], unless `sd`, `prior_mean` and `prior_sd` make them Gaussian. `sd` is one
    number, or one for each name. Without a `seed`, the operating system gives one.
    A call that is refused raises ValueError and changes nothing.

    >>> agent = Agent(["old", "new"], seed=0)
    >>> agent.update_many([("old", 0), ("new", 1)] * 50)
    >>> agent.select()
    'new'
    """

    def __init__(
        self,
        arms: Iterable[Name],
        policy: Policy | None = None,
        *,
        sd: float | Mapping[Any, float] | None = None,
        prior_mean: float | None = None,
        prior_sd: float | None = None,
        seed: int | None = None,
    ) -> None:
        seed = secrets.randbits(63) if seed is None else whole("seed", seed, 0)
        state = new_state(arms, sd, (prior_mean, prior_sd), new_generator(seed).item())
        self.__setstate__((_checked(policy) or Thompson(), state))

    def select(self) -> Any:
        """The name of the arm to play. It may be called any number of times between rewards."""
        with self._lock:
            return self._active[self._engine.choose(self._rewards + 1)]

    def update(self, arm: Name, reward: float) -> None:
        """Learn from one reward, however late. A retired arm's reward is kept too."""
        with self._lock:
            self._learn(self._known(arm), self._reward(reward))

    def update_many(self, rewards: Iterable[tuple[Name, float]]) -> None:
        """Learn from (arm, reward) pairs, in order. If one is refused, none is used."""
        if not is_sequence(rewards):
            raise ValueError(f"rewards must be a list of (arm, reward) pairs, not {rewards!r}")
        pairs = list(rewards)
        with self._lock:
            for arm, reward in [self._pair(index, pair) for index, pair in enumerate(pairs)]:
                self._learn(arm, reward)

    def add_arm(self, arm: Name, sd: float | None = None) -> None:
        """Put a new arm in play, at the prior, or a retired one, with what was known of it."""
        with self._lock:
            name, state = arm_name(arm), self._state()
            if name in self._index:
                raise ValueError(f"arm {name!r} is already in play")
            record = state.arms.get(name, Arm(state.sd))._replace(active=True)
            if state.prior:
                sd = record.sd if sd is None else sd
                record = record._replace(sd=deviation(f"sd of arm {name!r}", sd))
            elif sd is not None:
                raise ValueError("sd is only for an agent with Gaussian rewards")
            self._load(state._replace(arms=state.arms | {name: record}))

    def retire_arm(self, arm: Name) -> None:
        """Stop selecting an arm."""
        with self._lock:
            name, state = self._known(arm), self._state()
            if name not in self._index:
                raise ValueError(f"arm {name!r} is already retired")
            if len(self._active) == 1:
                raise ValueError(f"arm {name!r} is the last in play: add another first")
            record = state.arms[name]._replace(active=False)
            self._load(state._replace(arms=state.arms | {name: record}))

    @property
    def arms(self) -> tuple[Name, ...]:
        """The arms in play."""
        return self._active

    @property
    def pulls(self) -> dict[Name, int]:
        """How many rewards each arm in play has had."""
        with self._lock:
            return dict(zip(self._active, self._engine.posterior.pulls.tolist(), strict=True))

    @property
    def estimates(self) -> dict[Name, float]:
        """The empirical mean of each arm in play, by which a study recommends one."""
        with self._lock:
            return dict(zip(self._active, self._engine.posterior.estimates.tolist(), strict=True))

    def to_json(self) -> str:
        """The whole state, generator included."""
        return saved.write(*self.__getstate__())

    @classmethod
    def from_json(cls, text: str | bytes, policy: Policy | None = None) -> Agent:
        """The agent that `to_json` saved. A policy with a plug-in must be passed again."""
        agent = cls.__new__(cls)
        agent.__setstate__(saved.read(text, _checked(policy)))
        return agent

    def __getstate__(self) -> tuple[Policy, State]:
        with self._lock:
            return self._policy, self._state()

    def __setstate__(self, parts: tuple[Policy, State]) -> None:
        self._policy, state = parts
        self._lock = threading.Lock()
        self._load(state)

    def _load(self, state: State) -> None:
        active = {name: arm for name, arm in state.arms.items() if arm.active}
        # First, since the policy may refuse these arms.
        self._engine = Engine(self._policy, list(active.values()), state.prior, state.generator)
        self._loaded = state._replace(arms=dict(state.arms))
        self._active = tuple(active)
        self._index = {name: index for index, name in enumerate(active)}
        self._rewards = sum(arm.pulls for arm in state.arms.values())
        self._low, self._high = reward_range(state.prior)

    def _state(self) -> State:
        """The engine has the counts of the arms in play, and `_loaded` all else."""
        arms = self._loaded.arms
        current = {name: self._engine.record(i, arms[name]) for name, i in self._index.items()}
        return self._loaded._replace(arms=arms | current, generator=self._engine.generator)

    def _known(self, arm: Any) -> Name:
        name = arm_name(arm)
        if name not in self._loaded.arms:
            some = ", ".join(map(repr, self._active[:10])) + ", …" * (len(self._active) > 10)
            raise ValueError(f"unknown arm {name!r}: the arms are {some}")
        return name

    def _reward(self, reward: Any) -> float:
        plain = reward.item() if isinstance(reward, np.generic) else reward
        if type(plain) in (float, int, bool) and self._low <= plain <= self._high:
            return float(plain)
        return number("reward", plain, self._low, self._high)

    def _pair(self, index: int, pair: Any) -> tuple[Name, float]:
        try:
            items = tuple(pair) if is_sequence(pair) else ()
            if len(items) != 2:
                raise ValueError(f"must be an (arm, reward) pair, not {pair!r}")
            return self._known(items[0]), self._reward(items[1])
        except ValueError as error:
            raise ValueError(f"rewards[{index}]: {error}") from None

    def _learn(self, name: Name, reward: float) -> None:
        self._rewards += 1
        if name in self._index:
            self._engine.learn(self._index[name], reward, self._rewards)
            return
        arm = self._loaded.arms[name]
        self._loaded.arms[name] = arm._replace(
            pulls=arm.pulls + 1, total=arm.total + reward, debut=arm.debut or self._rewards
        )


def _checked(policy: Any) -> Policy | None:
    if policy is not None and not isinstance(policy, Policy):
        raise ValueError(
            f"policy must be a Policy such as Thompson() or VirtualAgents(C1(), 3), not {policy!r}"
        )
    return policy
