# Run this study again with: tsvha rerun config.yaml
format: 1
name: gaussian+bernoulli+deterministic+linear_gaussian+table
title: null
bounds: false
notes: ['3 Bernoulli arms: rate from "rate"; names from column "name".

    Read as UTF-8, separated by commas.']
warnings: []
cells:
- {title: 'Gaussian, 2 arms, means [0.25,0.5], sd 2.0, 20 steps', label: STS(ε=0.05),
  env: 0, policy: 0, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Gaussian, 2 arms, means [0.25,0.5], sd 2.0, 20 steps', label: TS-VHA-Hopeful-VA1,
  env: 0, policy: 1, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Bernoulli, 2 arms, means [0.25,0.5], 20 steps', label: STS(ε=0.05), env: 1,
  policy: 0, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Bernoulli, 2 arms, means [0.25,0.5], 20 steps', label: TS-VHA-Hopeful-VA1,
  env: 1, policy: 1, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Deterministic, 2 arms, means [0.25,0.5], 20 steps', label: STS(ε=0.05),
  env: 2, policy: 0, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Deterministic, 2 arms, means [0.25,0.5], 20 steps', label: TS-VHA-Hopeful-VA1,
  env: 2, policy: 1, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Linear Gaussian, 20 arms, dim 3, 20 steps', label: STS(ε=0.05), env: 3,
  policy: 0, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'Linear Gaussian, 20 arms, dim 3, 20 steps', label: TS-VHA-Hopeful-VA1,
  env: 3, policy: 1, agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null,
  max_runs: 100000}
- {title: 'arms.csv, 3 arms, 20 steps', label: STS(ε=0.05), env: 4, policy: 0, agents: 2,
  horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null, max_runs: 100000}
- {title: 'arms.csv, 3 arms, 20 steps', label: TS-VHA-Hopeful-VA1, env: 4, policy: 1,
  agents: 2, horizon: 20, runs: 3, seed: 0, sampler: auto, precision: null, max_runs: 100000}
policies:
- policy:
    group: policy
    name: sts
    class_name: Satisficing
    parameters: {epsilon: 0.05}
    file: null
    source: null
  combiner: null
  agents: null
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: hopeful
    class_name: null
    parameters: {hope: 0.5}
    file: hopeful.py
    source: "\"\"\"A non-linear combiner with a parameter, which `combiner.hope=0.2,0.8`
      sweeps.\"\"\"\n\nfrom dataclasses import dataclass\n\nimport numpy as np\n\nfrom
      tsvha_core import SampleCombiner\n\n\n@dataclass(frozen=True)\nclass Hopeful(SampleCombiner):\n
      \   \"\"\"The agents' average, moved the share `hope` of the way to their largest
      sample.\"\"\"\n\n    hope: float = 0.5\n    label = \"Hopeful\"\n\n    def combine(self,
      samples: np.ndarray) -> float:\n        return (1 - self.hope) * samples.mean()
      + self.hope * samples.max()\n"
  agents: 2
envs:
- name: gaussian
  kind: gaussian
  arms: 20
  redraw: true
  instance: 0
  means: [0.25, 0.5]
  sd: 2.0
  prior_mean: 0.0
  prior_sd: 1.0
  table: null
- name: bernoulli
  kind: bernoulli
  arms: 20
  redraw: true
  instance: 0
  means: [0.25, 0.5]
  table: null
- name: deterministic
  kind: deterministic
  arms: 20
  redraw: true
  instance: 0
  means: [0.25, 0.5]
  table: null
- {name: linear_gaussian, kind: linear_gaussian, arms: 20, redraw: true, instance: 0,
  dim: 3, table: null}
- name: table
  kind: table
  path: arms.csv
  name_column: null
  rate_column: null
  successes_column: null
  trials_column: null
  mean_column: null
  sd_column: null
  decimal: null
  percent: null
  encoding: null
  sheet: null
  prior_mean: null
  prior_sd: null
  table:
    names: [1e5, 09, 'no']
    means: [0.1, 0.2, 0.3]
    deviations: null
    sha256: 6886c74e9d5bebe46c69b2c2ab107f5a9e096c93c6b7b1ac47b03cbb744b93ea
    understood: '3 Bernoulli arms: rate from "rate"; names from column "name".

      Read as UTF-8, separated by commas.'
    warnings: []
experiments: []

