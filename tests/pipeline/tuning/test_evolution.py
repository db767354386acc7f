import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tsvha.tuning.evolution import Evolution


def trained(loss, generations, evolution=None, problems=1):
    evolution = evolution or Evolution.start(0, problems, is_late=False)
    for _ in range(generations):
        losses = loss(np.array(evolution.candidates()), evolution.generation)
        evolution = evolution.after(np.atleast_2d(losses))
    return evolution


def bowl(candidates, generation):
    return 1 + ((candidates[:, -4:] - [1, 0, 0.5, 0]) ** 2).sum(axis=1)


def test_it_finds_the_bottom_of_a_bowl():
    assert np.allclose(trained(bowl, 150).average[-4:], [1, 0, 0.5, 0], atol=0.05)


def test_it_pays_for_a_ruin_that_few_generations_meet():
    """Less optimism always gains a little, and once in 20 generations loses 40 times as much."""

    def loss(candidates, generation):
        return 100 + candidates[:, -4] * (-40 if generation % 20 == 0 else 1)

    def ranks(candidates, generation):
        return loss(candidates, generation).argsort().argsort()

    start = Evolution.start(0, 1, is_late=False).centre[-4]
    assert trained(ranks, 150).average[-4] < start < trained(loss, 150).average[-4]


def test_a_problem_of_large_regret_counts_no_more_than_one_of_small():
    def loss(candidates, generation):
        return [1000 * (1 + (candidates[:, -4] - 1) ** 2), 1 + candidates[:, -4] ** 2]

    assert 0.4 < trained(loss, 150, problems=2).average[-4] < 0.6


def test_scores_that_never_differ_leave_the_weights_alone():
    assert trained(lambda each, _: np.zeros(len(each)), 3).average == trained(bowl, 0).centre


@settings(max_examples=10)
@given(seed=st.integers(0, 2**63 - 1), stop=st.integers(0, 6))
def test_it_goes_on_from_its_json_as_if_it_had_never_stopped(seed, stop):
    start = Evolution.start(seed, 1, is_late=True)
    saved = json.dumps(trained(bowl, stop, start)._asdict())
    assert trained(bowl, 6 - stop, Evolution(**json.loads(saved))) == trained(bowl, 6, start)
