import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tsvha_core as core
from tsvha_core.combiners.learned import Purpose, Trained
from tsvha_core.combiners.network import PER_UNIT, SIZE, UNITS, beta_bonus
from tsvha_core.compiled.runtime.random import new_generator
from tsvha_core.compiled.select import LIVE, select_chooser

PURPOSE = Purpose("Bernoulli", arms=6, horizon=300, metric="regret", seed=9)
ENVIRONMENTS = {
    "bernoulli": core.Bernoulli(6, prior_mean=0.2, prior_sd=0.2),
    "gaussian": core.Gaussian(6, sd=[0.2, 0.3, 0.5, 0.5, 1, 2], prior_mean=0.5, prior_sd=0.7),
}


def learned(weights, **more):
    return core.Learned(content=Trained(tuple(weights), (PURPOSE,)).to_json(), **more)


def constant(b, w, **more):
    return learned([0.0] * (SIZE - 4) + [b, 0.0, w, 0.0], **more)


def document():
    return json.loads(constant(1.0, 0.0).content)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is damaged: it is not JSON"),
        (json.dumps(document())[:-40], "is damaged: it is not JSON"),
        (core.Agent.__name__, "is damaged: it is not JSON"),
        ("[1, 2]", "is not a learned combiner"),
        (json.dumps(document() | {"version": 2}), "has format version 2.*Upgrade"),
        (json.dumps(document() | {"version": "1"}), "version must be a whole number"),
        (json.dumps(document() | {"weights": [1.0]}), f"a list of {SIZE} numbers"),
        (
            json.dumps(document() | {"weights": [0, math.nan] * 29}),
            r"weights\[1\] must be a finite",
        ),
        (json.dumps(document() | {"weights": [math.inf] * SIZE}), r"weights\[0\] must be a finite"),
        (json.dumps(document() | {"weights": [1e300] * SIZE}), r"weights\[0\] must be a finite"),
        (json.dumps(document() | {"trained_for": []}), "trained_for must list"),
        (json.dumps(document() | {"trained_for": [{}]}), "lacks 'problem'"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, words):
    (file := tmp_path / "mine.json").write_text(text)
    with pytest.raises(ValueError, match=f"mine.json .*{words}"):
        core.Learned(file)


def test_a_folder_is_refused_with_the_file_that_was_meant(tmp_path):
    with pytest.raises(ValueError, match=r"cannot be read.*Did you mean .*combiner\.json"):
        core.Learned(tmp_path)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@given(key=st.sampled_from([*document(), *Purpose._fields]), value=JSON)
def test_any_value_in_any_place_is_read_back_or_refused(key, value):
    changed = document()
    (changed if key in changed else changed["trained_for"][0])[key] = value
    try:
        combiner = core.Learned("mine.json", content=json.dumps(changed))
    except ValueError as error:
        assert str(error).startswith("mine.json ")
    else:
        assert core.Learned(content=combiner.content) == combiner


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again_is_the_same_combiner(tmp_path, encoding):
    text = json.dumps(document(), indent="\t", sort_keys=True).replace("\n", "\r\n")
    (file := tmp_path / "mine.json").write_bytes(text.encode(encoding))
    assert core.Learned(file) == constant(1.0, 0.0)


def plain_scores(weights, posterior, left):
    """The rule of docs/reference/policies.md, for weights that never sample."""
    digits = max(left.bit_length() - 4, 0)
    pulls, ones = np.log1p(posterior.pulls), np.ones(6)
    u = math.log(left >> digits << digits) - pulls
    patience = np.maximum(u, 0) * np.sqrt(2 / (abs(u) + 9.5))
    skew, is_beta = 0 * ones, hasattr(posterior, "shape")
    if is_beta:
        a, b = posterior.a + posterior.sums, posterior.b + posterior.pulls - posterior.sums
        skew = np.clip(stats.beta.stats(a, b, moments="s"), -4, 4)
    inputs = [ones, is_beta * ones, (math.log(6) / 2 - 1) * ones, skew]
    inputs += [0.4 * pulls - 1, 0.4 * u - 1, 0.7 * patience - 1]
    hidden = weights[:-4].reshape(UNITS, PER_UNIT)
    x = hidden[:, :7] @ inputs
    z = weights[-4] + weights[-3] * patience + hidden[:, 7] @ (x / (1 + abs(x)))
    if is_beta:
        return 1 - b / (a + b) * np.exp(-z * np.sqrt(a / (a + b) / b) - z * abs(z) / (4 * b))
    return posterior.estimates + z * posterior.spread


@pytest.mark.slow
@pytest.mark.parametrize("kind", ENVIRONMENTS)
def test_every_choice_has_the_best_score_however_the_counts_and_t_move(kind):
    env, rng, generator, t = ENVIRONMENTS[kind], np.random.default_rng(0), new_generator(0), 1
    weights = np.append(rng.normal(0, 0.7, SIZE - 4), [0.5, 1, -50, 0])
    posterior = env._posterior(env._bandit(0), LIVE._replace(half_life=2.0))
    chooser = select_chooser(core.VirtualAgents(learned(weights)), posterior, LIVE)
    misled = 0
    for _ in range(600):
        chosen = chooser.choose(posterior, t, generator)
        scores = plain_scores(weights, posterior, 301 - t if t <= 300 else t)
        assert scores[chosen] == pytest.approx(scores.max(), rel=1e-9)
        misled += plain_scores(weights, posterior, t).argmax() != scores.argmax()
        for arm in [chosen, *rng.integers(6, size=2)][: rng.choice([0, 1, 1, 1, 3])]:
            posterior.update(arm, float(rng.random() < 0.2 + arm / 20), t)
        if rng.random() < 0.05:
            posterior.forget(0.7)
        t = int(t + rng.choice([0, 1, 1, 9]) if rng.random() < 0.98 else rng.integers(1, 400))
    assert misled > 10, "a wrong count of the steps left would pass"


@pytest.mark.slow
def test_the_bonus_of_a_beta_arm_is_near_its_quantile():
    for a, b in [(3, 3), (30, 5), (2, 150), (400, 600)]:
        exact = stats.beta.ppf(stats.norm.cdf(2), a, b) - a / (a + b)
        assert beta_bonus(float(a), float(b), 2.0) == pytest.approx(exact, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "env", [core.Bernoulli(6), core.Gaussian(6), core.Contextual(3, 2)], ids=repr
)
def test_no_optimism_and_a_weight_of_one_is_thompson_sampling(env):
    policies = core.Thompson(), *(core.VirtualAgents(constant(0.0, w)) for w in (1.0, 0.9))
    thompson, same, other = (core.simulate(env, p, 200, 20, sampler="literal") for p in policies)
    assert np.array_equal(thompson.pulls, same.pulls)
    assert not np.array_equal(thompson.pulls, other.pulls)


@pytest.mark.slow
def test_a_live_agent_is_greedy_at_its_horizon_and_explores_again_beyond_it(tmp_path):
    (file := tmp_path / "mine.json").write_text(core.Learned().content)
    agent = core.Agent(["known", "new"], core.VirtualAgents(core.Learned(file, horizon=1000)))
    file.unlink()
    agent.update_counts("known", total=700, pulls=999)
    assert agent.select() == "known"
    agent.update("known", 1)
    assert core.Agent.from_json(agent.to_json()).probabilities() == {"known": 0, "new": 1}
