"""Thompson sampling with virtual helping agents: environments, policies and their simulation."""

# The imports here are the one list of what is public.
# ruff: noqa: F401

import sys

from tsvha_core.checked import simulate, warm_up
from tsvha_core.combiners.combiner import Combiner
from tsvha_core.combiners.dynamic import C3, GuardedC3
from tsvha_core.combiners.learned import Learned
from tsvha_core.combiners.linear import C1, C2, LinearCombiner
from tsvha_core.combiners.predictive import Predictive
from tsvha_core.combiners.scaled import Scaled
from tsvha_core.environments.contextual import Contextual
from tsvha_core.environments.environment import Environment
from tsvha_core.environments.gaussian import Gaussian
from tsvha_core.environments.labelled import Labelled, Mushroom
from tsvha_core.environments.linear_gaussian import LinearGaussian
from tsvha_core.environments.rates import Bernoulli, Deterministic
from tsvha_core.environments.replay import Replay
from tsvha_core.environments.restless import Restless
from tsvha_core.live.agent import Agent
from tsvha_core.live.contextual_agent import ContextualAgent
from tsvha_core.plugins.checker import check_plugin
from tsvha_core.plugins.custom_environment import CustomEnvironment
from tsvha_core.plugins.custom_metric import CustomMetric
from tsvha_core.plugins.sample_combiner import SampleCombiner
from tsvha_core.plugins.score_policy import ScorePolicy
from tsvha_core.policies.epsilon_thompson import EpsilonThompson
from tsvha_core.policies.greedy import EpsilonGreedy, Greedy
from tsvha_core.policies.horizon_gittins import HorizonGittins
from tsvha_core.policies.imed import IMED
from tsvha_core.policies.linucb import LinUCB
from tsvha_core.policies.myopic import Myopic
from tsvha_core.policies.optimistic import OptimisticThompson
from tsvha_core.policies.optimistic_gittins import OptimisticGittins
from tsvha_core.policies.policy import Policy
from tsvha_core.policies.reshaped import ReshapedThompson
from tsvha_core.policies.satisficing import Satisficing
from tsvha_core.policies.thompson import Thompson
from tsvha_core.policies.thompson_ucb import ThompsonUCB
from tsvha_core.policies.top_two import TopTwoThompson
from tsvha_core.policies.ucb import KLUCB, UCB1, BayesUCB
from tsvha_core.policies.uniform import Uniform
from tsvha_core.policies.virtual_agents import VirtualAgents
from tsvha_core.runs import Runs, checkpoints
from tsvha_core.source import source_hash

__all__ = sorted(name for name, value in globals().items() if callable(value))

# Pickles of the first release look for the public names in these modules.
for _old in ("baselines", "checker", "guarded"):
    sys.modules[f"{__name__}.{_old}"] = sys.modules[__name__]
for _old in ("combiners", "environments", "plugins", "policies", "simulation"):
    vars(sys.modules[f"{__name__}.{_old}"]).update({name: globals()[name] for name in __all__})
