"""The policies of a training: its candidates, and the rivals with the settings that each tries."""

from collections.abc import Iterator
from dataclasses import replace

from tsvha.config.groups import BUILT_IN
from tsvha.config.yaml_files import read_yaml
from tsvha.plan.cell import Cell
from tsvha.plan.component import Component, read_component
from tsvha.plan.learned import LearnedComponent
from tsvha.plan.recipe import Recipe, Unsuited
from tsvha.plan.strategy import Strategy
from tsvha_core import Learned
from tsvha_core.metrics import Metric

_VIRTUAL_AGENTS = Component("policy", "vha", "VirtualAgents", {})
# The strongest in the experiments field, restless and contextual, with field_tuning's
# settings. An option of the group `combiner` stands for policy=vha with it.
_GAMMAS = (1.25, 1.5, 2, 3, 6, 20)
_FOR_REWARDS: dict[str, tuple[str, tuple[float, ...]] | None] = {
    "policy/ts": None,
    "combiner/scaled": ("gamma", _GAMMAS),
    "combiner/c3_guarded": None,
    "combiner/predictive": None,
    "policy/reshaped_ts": ("gamma", _GAMMAS),
    "policy/ts_ucb": ("samples", (1, 2, 3, 5, 10, 20)),
    "policy/linucb": ("alpha", (0.25, 0.5, 1, 1.5, 2, 3)),
    "policy/optimistic_gittins": None,
    "policy/horizon_gittins": None,
}
# Any other metric may reward exploring, or not exploring at all.
_WIDE_GAMMAS = (0.01, 0.1, 0.5, 2, 6, 20)
_FOR_OTHERS = _FOR_REWARDS | {
    "combiner/scaled": ("gamma", _WIDE_GAMMAS),
    "policy/reshaped_ts": ("gamma", _WIDE_GAMMAS),
    "policy/linucb": ("alpha", (0, 0.5, 1, 2, 4, 8)),
    "policy/top_two_ts": ("beta", (0.3, 0.4, 0.5, 0.6, 0.75, 0.9)),
    "policy/uniform": None,
}


def rivals_on(cell: Cell, metric: Metric) -> Iterator[list[Strategy]]:
    """The settings of each rival that suits the cell's problem. TS is the first."""
    for option, tried in (_FOR_REWARDS if metric.sums_rewards else _FOR_OTHERS).items():
        settings = [{tried[0]: value} for value in tried[1]] if tried else [{}]
        strategies = [_strategy(_component(option, each), cell.recipe) for each in settings]
        try:
            replace(cell.recipe, strategy=strategies[0]).check(1)
        except Unsuited:
            continue
        yield strategies


def with_weights(recipe: Recipe, content: str) -> Recipe:
    """For the learned combiner whose combiner.json has this content."""
    combiner = LearnedComponent.of(Learned(content=content))
    return replace(recipe, strategy=_strategy(combiner, recipe))


def _strategy(part: Component, recipe: Recipe) -> Strategy:
    """Of a policy, or of a combiner that takes no N. It forgets as the recipe's does."""
    policy, combiner = (part, None) if part.group == "policy" else (_VIRTUAL_AGENTS, part)
    return Strategy(policy, combiner, half_life=recipe.strategy.half_life)


def _component(option: str, parameters: dict[str, float]) -> Component:
    group, name = option.split("/")
    node = read_yaml(BUILT_IN / f"{option}.yaml") | parameters
    return read_component(group, {"name": name, **node}, {}, {})
