"""Compiled code sees the present values of what it reads, and draws no unseeded numbers."""

import random
import types
from random import gauss

import numba
import numpy as np
import numpy.random as npr
import pytest
from numpy.random import normal

import tsvha_core as core
from tests.core.plugins.test_plugins import ENV, combiner, linear, made, scorer
from tsvha_core.plugins.twin import compiled_twin

RNG = np.random.default_rng(0)
FAVOURITE = np.array([1])


def noise():
    return random.random()


def renamed():
    library = np
    return library.random.random()


def drawing(draw):
    return combiner(lambda self, samples: draw())


jitted = numba.njit(noise)
tools = types.ModuleType("tools")
tools.jitted = jitted

RANDOM = {
    "np.random.random": combiner(lambda self, samples: np.random.random()),
    "npr.rand": combiner(lambda self, samples: npr.rand()),
    "normal": combiner(lambda self, samples: normal()),
    "gauss": combiner(lambda self, samples: gauss(0, 1)),
    "RNG": combiner(lambda self, samples: RNG.normal()),
    "noise, which uses random.random": combiner(lambda self, samples: noise()),
    "renamed, which uses np.random": combiner(lambda self, samples: renamed()),
    "tools.jitted, which uses random.random": combiner(lambda self, samples: tools.jitted()),
    "draw": drawing(np.random.standard_normal),
    "self.rng": made(core.SampleCombiner, combine=lambda self, x: self.rng.normal(), rng=RNG),
    "np.random.rand": scorer(lambda self, arms, t: np.array([np.random.rand() for _ in "ab"])),
}


@pytest.mark.parametrize("name", RANDOM)
def test_unseeded_numbers_are_refused_by_name(name):
    plugin = RANDOM[name]
    policy = plugin if isinstance(plugin, core.Policy) else core.VirtualAgents(plugin)
    for use in (
        lambda: core.check_plugin(plugin),
        lambda: core.simulate(ENV, policy, 10, 1),
        lambda: core.Agent(["a", "b"], policy),
    ):
        with pytest.raises(ValueError, match=rf"Mine\.\w+ uses {name}, whose .* arms\.uniform"):
            use()


def test_weights_that_differ_from_call_to_call_reach_no_simulation_or_agent():
    policy = core.VirtualAgents(linear(lambda n: np.random.dirichlet([1] * n)))
    for use in (lambda: core.simulate(ENV, policy, 10, 1), lambda: core.Agent(["a", "b"], policy)):
        with pytest.raises(ValueError, match=r"Mine.weights\(2\) must give the same weights"):
            use()
    seeded = core.VirtualAgents(linear(lambda n: np.random.default_rng(0).dirichlet([1] * n)))
    assert core.simulate(ENV, seeded, 10, 1).pulls.sum() == 10


def test_a_name_that_only_sounds_random_is_accepted():
    plugin = made(core.SampleCombiner, combine=lambda self, x: np.sum(x) * self.random, random=2)
    assert compiled_twin(plugin, "combine", 0, samples=np.ones(2)).random == 2


@numba.njit
def favourite():
    return FAVOURITE[0]


@pytest.mark.slow
def test_a_changed_global_is_compiled_again_and_an_unchanged_one_is_not():
    policy = scorer(lambda self, arms, t: np.arange(len(arms.pulls)) == favourite())
    kinds = []
    for arm in (0, 1, 0):
        FAVOURITE[0] = arm
        agent = core.Agent([0, 1], policy)
        assert agent.select() == arm
        kinds.append(type(agent._ledger.engine.chooser.policy))
    assert kinds[0] is kinds[2]
