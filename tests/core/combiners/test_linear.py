import numpy as np
import pytest

import tsvha_core as core


@pytest.mark.parametrize("agents", range(1, 65))
def test_weights_keep_the_mean_and_scale_the_variance(agents):
    average, spread = core.C1().weights(agents), core.C2().weights(agents)
    assert (average.sum(), spread.sum()) == pytest.approx((1, 1))
    assert (average @ average, spread @ spread) == pytest.approx((1 / agents, agents))


@pytest.mark.parametrize("sampler", ["auto", "literal"])
@pytest.mark.parametrize("combiner", [core.C1(), core.C2()])
@pytest.mark.parametrize("env", [core.Gaussian(), core.Bernoulli()])
def test_one_agent_is_thompson_sampling(env, combiner, sampler):
    ts, alone = (
        core.simulate(env, policy, 300, 20, sampler=sampler)
        for policy in (core.Thompson(), core.VirtualAgents(combiner, 1))
    )
    assert np.array_equal(ts.regret, alone.regret)
    assert np.array_equal(ts.pulls, alone.pulls)


class Unlabelled(core.LinearCombiner):
    def weights(self, agents):
        return np.ones(agents)


class Broken(core.LinearCombiner):
    label = "Broken"

    def weights(self, agents):
        return 1 / (agents - 2)


def test_a_faulty_combiner_is_refused_with_the_reason():
    with pytest.raises(ValueError, match="Unlabelled needs a label"):
        core.VirtualAgents(Unlabelled())
    with pytest.raises(ValueError, match=r"Broken.weights\(2\) raised ZeroDivisionError"):
        core.VirtualAgents(Broken(), 2)
    with pytest.raises(ValueError, match="must be 3 finite numbers"):
        core.VirtualAgents(Broken(), 3)
