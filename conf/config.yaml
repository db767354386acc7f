# docs/reference/configuration.md describes every key, also those whose default is in their schema.
defaults:
  - env: gaussian
  - policy: vha
  - combiner: c1
  - executor: auto
  - _self_

agents: 2
horizon: 10000
runs: 1000
precision: null
max_runs: 100000

metrics: []
rank_by: null
trace: 0
baseline: null
style: null

name: null
note: null
tags: {}

experiment: null
scale: 1.0
bounds: false
tune: false
tolerance: 0.01
max_locked_rate: null
train:
  generations: 150
  runs: null

store: null
remote: null
output: null
data_dir: null
tracking:
  enabled: true
  uri: null
  experiment: null
  artifact_location: null
