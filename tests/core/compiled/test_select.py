"""A posterior that lacks something is refused by name, or drawn literally."""

from typing import NamedTuple

import numpy as np
import pytest

import tsvha_core as core
from tsvha_core.compiled.posteriors.beta import beta_posterior
from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.select import IN_LOOP, LIVE, Usage, select_chooser

LONG = Usage("auto", 10**6, (IN_LOOP,))
C3 = core.VirtualAgents(core.C3())


class Bare(NamedTuple):
    pulls: np.ndarray


class Novel(core.Bernoulli):
    _posterior_kind = Bare


@pytest.mark.parametrize(
    ("policy", "lack"),
    [
        (core.UCB1(), "noise"),
        (core.KLUCB(), "noise"),
        (core.BayesUCB(), "quantiles"),
        (core.OptimisticThompson(), "mean"),
        (core.TopTwoThompson(), "draw"),
    ],
)
def test_a_policy_names_what_the_posterior_lacks(policy, lack):
    with pytest.raises(ValueError, match=f"{policy.label} needs .* Novel arms .* no `{lack}`"):
        core.simulate(Novel(), policy, 10, 1)


@pytest.mark.parametrize("policy", [core.Thompson(), core.Satisficing(), C3])
def test_a_fast_path_is_taken_only_where_its_needs_are_met(policy):
    def is_fast(posterior, usage):
        chooser = select_chooser(policy, posterior, usage)
        return hasattr(chooser, "notice")

    for posterior in (beta_posterior(50), gaussian_posterior(np.ones(50), 0, 1)):
        assert is_fast(posterior, LONG)
        assert not is_fast(posterior, LONG._replace(sampler="literal"))
        assert not is_fast(posterior, LIVE._replace(sampler="lazy"))
    assert not is_fast(Bare(np.zeros(50)), LONG._replace(sampler="lazy"))
