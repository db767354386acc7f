"""The run loop's hooks for arms that move, and for a posterior that follows the steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import tsvha_core as core
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import uniform

HORIZON, DELAY = 40, 3


class Seesaw(NamedTuple):
    """The best arm changes at every step, and a reward is that step's number."""

    means: np.ndarray
    now: np.ndarray
    draws: np.ndarray

    @inline
    def draw_instance(self, instance, phase, rng):
        self.draws[0] = uniform(rng)

    @inline
    def advance(self, step, rng):
        self.now[0], self.draws[step] = step, uniform(rng)
        self.means[step % 2], self.means[1 - step % 2] = step, 0

    @inline
    def pull(self, arm, rng):
        return self.now[0]

    @inline
    def loss(self, arm, reward, best):
        return best - self.means[arm]


class Diarist(NamedTuple):
    """Notes each reward under its own step, with the step at which it came."""

    estimates: np.ndarray
    now: np.ndarray
    diary: np.ndarray

    @inline
    def reset(self):
        pass

    @inline
    def see_step(self, step):
        self.now[0] = step

    @inline
    def update(self, arm, reward, t):
        self.diary[t, 0], self.diary[t, 1] = reward, self.now[0]


class FirstArm(NamedTuple):
    @inline
    def choose(self, posterior, t, rng):
        return 0


class Stubborn(core.Policy):
    label = "Stubborn"

    def _chooser(self, posterior):
        return FirstArm()


@dataclass(frozen=True, eq=False)
class Moving(core.Environment):
    draws: np.ndarray
    diary: np.ndarray
    arms, redraw, instance, _posterior_kind = 2, False, 0, Diarist

    def _bandit(self, seed):
        return Seesaw(np.zeros(2), np.zeros(1), self.draws)

    def _posterior(self, bandit, usage):
        return Diarist(np.array([1.0, 0.0]), np.zeros(1), self.diary)


def played(run):
    env = Moving(np.zeros(HORIZON + 1), np.zeros((HORIZON + 1, 2)))
    return env, core.simulate(env, Stubborn(), HORIZON, range(run, run + 1), delay=DELAY)


def test_regret_and_errors_are_against_each_steps_best_arm():
    _, runs = played(0)
    steps = np.arange(1, HORIZON + 1)
    assert runs.regret[0].tolist() == np.cumsum(steps * (steps % 2)).tolist()
    assert runs.wrong[0].tolist() == (steps % 2 == 1).tolist()
    # Every play was of one arm, but that was a wrong one only half of the time.
    assert not runs.locked[0]


def test_a_late_reward_comes_with_its_own_step():
    env, _ = played(0)
    earned = range(1, HORIZON - DELAY + 1)
    assert env.diary[earned].tolist() == [[step, step + DELAY] for step in earned]


def test_motion_has_a_stream_of_its_own_for_each_run():
    first, again, second = (played(run)[0].draws for run in (0, 0, 1))
    assert first.tolist() == again.tolist()
    # Both runs meet one instance, and share no other draw.
    assert first[0] == second[0]
    assert len({*first, *second}) == 2 * HORIZON + 1
