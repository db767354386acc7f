# Run this study again with: tsvha rerun config.yaml
format: 3
name: learned bernoulli
title: null
bounds: false
notes: [The combiner was trained for mean regret over 20 generations. Each rival that
    has a setting was given the best of six. Neither step saw any of these runs.]
warnings: []
rank_by: regret
cells:
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: TS-VHA-learned, env: 0,
  policy: 0, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: TS, env: 0, policy: 1,
  horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2, runs: 30,
  precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: TS-VHA-scaled(γ=20), env: 0,
  policy: 2, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: TS-VHA-C3-guarded, env: 0,
  policy: 3, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: Reshaped-TS(γ=20), env: 0,
  policy: 4, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: TS-UCB(m=10), env: 0, policy: 5,
  horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2, runs: 30,
  precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: LinUCB(α=0.25), env: 0,
  policy: 6, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: Optimistic-Gittins, env: 0,
  policy: 7, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 100 steps, batch 20', label: Horizon-Gittins, env: 0,
  policy: 8, horizon: 100, seed: 0, sampler: auto, batch: 20, delay: 0, agents: 2,
  runs: 30, precision: null, max_runs: 100000}
policies:
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: learned
    class_name: Learned
    parameters: {weights: 0a1f04c8}
    defaults: {}
    content: "{\n \"format\": \"tsvha-combiner\",\n \"version\": 1,\n \"trained_for\":
      [\n  {\n   \"problem\": \"Bernoulli, batch 20\",\n   \"arms\": 3,\n   \"horizon\":
      100,\n   \"metric\": \"regret\",\n   \"seed\": 1000000,\n   \"half\": null\n
      \ }\n ],\n \"weights\": [\n  1.065598,\n  0.155167,\n  0.545773,\n  1.445334,\n
      \ 1.032249,\n  -0.526954,\n  0.529841,\n  0.187531,\n  -0.063541,\n  0.109465,\n
      \ 0.110825,\n  0.796029,\n  0.733551,\n  0.133661,\n  0.057573,\n  0.321726,\n
      \ 0.067328,\n  0.21286,\n  0.373544,\n  -0.405493,\n  -1.576666,\n  0.24639,\n
      \ 0.588633,\n  -0.367055,\n  1.293789,\n  -0.086403,\n  -0.145006,\n  -0.293162,\n
      \ 0.953027,\n  0.997345,\n  0.060341,\n  0.136029,\n  -0.61413,\n  -1.209499,\n
      \ -0.136049,\n  -0.201598,\n  0.691042,\n  0.670296,\n  -0.025443,\n  -0.190871,\n
      \ -0.41071,\n  -0.827683,\n  -1.039212,\n  -0.104148,\n  -0.04065,\n  -0.190087,\n
      \ -0.612836,\n  0.432313,\n  -1.02017,\n  -0.199404,\n  -0.158242,\n  0.104517,\n
      \ 0.340744,\n  -0.180892,\n  0.131073,\n  0.733266,\n  0.285832,\n  -0.003276\n
      ]\n}\n"
    file: null
    source: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: ts
    class_name: Thompson
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: scaled
    class_name: Scaled
    parameters: {gamma: 20.0}
    defaults: {}
    file: null
    source: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: c3_guarded
    class_name: GuardedC3
    parameters: {}
    defaults: {}
    file: null
    source: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: reshaped_ts
    class_name: ReshapedThompson
    parameters: {gamma: 20.0}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: ts_ucb
    class_name: ThompsonUCB
    parameters: {samples: 10}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: linucb
    class_name: LinUCB
    parameters: {alpha: 0.25}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: optimistic_gittins
    class_name: OptimisticGittins
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: horizon_gittins
    class_name: HorizonGittins
    parameters: {}
    defaults: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
envs:
- {name: bernoulli, kind: bernoulli, arms: 3, means: uniform, redraw: true, instance: 0,
  phases: 1, prior_mean: null, prior_sd: null, table: null}
experiments: []
