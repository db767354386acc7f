# Every key is described in docs/configuration.md.
defaults:
  - env: gaussian
  - policy: vha
  - combiner: c1
  - executor: ray
  - _self_

agents: 2
horizon: 10000
runs: 1000
seed: 0
sampler: auto
precision: null
max_runs: 100000

experiment: null
scale: 1.0
bounds: false

store: null
output: null
data_dir: null
tracking:
  enabled: true
  uri: null
  experiment: null
  artifact_location: null
