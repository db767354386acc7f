# Run this study again with: tsvha rerun config.yaml
format: 2
name: bernoulli
title: null
bounds: false
notes: []
warnings: []
cells:
- {title: 'Bernoulli, 2 arms, means [[0.2,0.6],[0.6,0.2]], 2 phases, prior mean 0.3,
    prior sd 0.2, 20 steps, batch 4, delay 2', label: TS, env: 0, policy: 0, horizon: 20,
  seed: 0, sampler: auto, batch: 4, delay: 2, agents: 2, runs: 3, precision: null,
  max_runs: 100000}
- {title: 'Bernoulli, 2 arms, means [[0.2,0.6],[0.6,0.2]], 2 phases, prior mean 0.3,
    prior sd 0.2, 20 steps, batch 4, delay 2', label: TS (half-life 10), env: 0, policy: 1,
  horizon: 20, seed: 0, sampler: auto, batch: 4, delay: 2, agents: 2, runs: 3, precision: null,
  max_runs: 100000}
policies:
- policy:
    group: policy
    name: ts
    class_name: Thompson
    parameters: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: null
- policy:
    group: policy
    name: ts
    class_name: Thompson
    parameters: {}
    file: null
    source: null
  combiner: null
  agents: null
  half_life: 10.0
envs:
- name: bernoulli
  kind: bernoulli
  arms: 2
  means:
  - [0.2, 0.6]
  - [0.6, 0.2]
  redraw: true
  instance: 0
  phases: 2
  prior_mean: 0.3
  prior_sd: 0.2
  table: null
experiments: []

