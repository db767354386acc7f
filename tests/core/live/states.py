"""Put a live agent in a given state, to see what its policy does there."""

import json

import numpy as np

import tsvha_core as core


def new_agent(env, policy, seed=0):
    """For the arms of a Bernoulli or Gaussian environment, named 0, 1, …"""
    if not isinstance(env, core.Gaussian):
        return core.Agent(range(env.arms), policy, seed=seed)
    sd = dict(enumerate(np.broadcast_to(env.sd, env.arms)))
    prior = {"prior_mean": env.prior_mean, "prior_sd": env.prior_sd}
    return core.Agent(range(env.arms), policy, sd=sd, seed=seed, **prior)


def agent_at(env, policy, pulls, sums):
    saved = json.loads(new_agent(env, policy).to_json())
    for arm, count, total in zip(saved["arms"], pulls, sums, strict=True):
        arm.update(pulls=int(count), total=float(total), debut=1 if count else None)
    return core.Agent.from_json(json.dumps(saved), policy)


def choice_counts(agent, draws):
    return np.bincount([agent.select() for _ in range(draws)], minlength=len(agent.arms))
