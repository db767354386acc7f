# Run this study again with: tsvha rerun config.yaml
format: 3
name: bernoulli
title: null
bounds: false
notes: []
warnings: []
cells:
- {title: 'Bernoulli, 3 arms, 20 steps', label: TS-VHA-Tilted-VA1, env: 0, policy: 0,
  horizon: 20, seed: 0, sampler: auto, batch: 1, delay: 0, agents: 2, runs: 3, precision: null,
  max_runs: 100000}
- {title: 'Bernoulli, 3 arms, 20 steps', label: TS-VHA-Ramp-VA1, env: 0, policy: 1,
  horizon: 20, seed: 0, sampler: auto, batch: 1, delay: 0, agents: 2, runs: 3, precision: null,
  max_runs: 100000}
policies:
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: tilted
    class_name: null
    parameters: {bonus: 0.5}
    file: tilted.py
    source: "from dataclasses import dataclass\n\nimport helper\n\nfrom tsvha_core
      import SampleCombiner\n\n\n@dataclass(frozen=True)\nclass Tilted(SampleCombiner):\n
      \   bonus: float = 0.0\n    label = \"Tilted\"\n\n    def combine(self, samples):\n
      \       return helper.weighted(samples) + self.bonus\n"
  agents: 2
  half_life: null
  frozen:
    made_from: daa6f2d6f7752855
    policy:
      call: {import: tsvha_core, name: VirtualAgents}
      args: []
      keywords:
        agents: 2
        combiner:
          plugin: Tilted
          bases:
          - {import: tsvha_core, name: SampleCombiner}
          members:
            combine: {function: 0}
            bonus: 0.5
            label: Tilted
    functions:
    - code: "    def combine(self, samples):\n        return helper.weighted(samples)
        + self.bonus"
      file: tilted.py
      line: 13
      reads:
        helper:
          module: helper
          reads:
            weighted:
              jit: {function: 1}
              options:
                boundscheck: null
                locals:
                  dict: []
                nopython: true
              signatures: ['float64(Array(float64, 1, ''C'', False, aligned=True))']
      defaults:
        tuple: [null, null]
      overloads: []
    - code: "def weighted(samples):\n    return SCALE.factor * np.sum(W * samples)"
      file: helper.py
      line: 15
      reads:
        SCALE:
          call:
            call: {import: collections, name: namedtuple}
            args:
            - Scale
            - tuple: [factor]
            keywords:
              defaults:
                tuple: []
          args:
          - {scalar: 673106d86d0a03bd99f97a105b7083f596c75fe26d270c7338ca790bb9fe2b0c}
          keywords: {}
        W: {array: 00b5f751289c4d3efb171579e77370f3920b45a453abdb9f1f545f853af94090}
        np: {import: numpy}
      defaults:
        tuple: [null, null]
      overloads: []
    imports: []
    arrays: [00b5f751289c4d3efb171579e77370f3920b45a453abdb9f1f545f853af94090, 673106d86d0a03bd99f97a105b7083f596c75fe26d270c7338ca790bb9fe2b0c]
- policy:
    group: policy
    name: vha
    class_name: VirtualAgents
    parameters: {}
    file: null
    source: null
  combiner:
    group: combiner
    name: ramp
    class_name: null
    parameters: {}
    file: ramp.py
    source: "import numpy as np\n\nfrom tsvha_core import LinearCombiner\n\n\nclass
      Ramp(LinearCombiner):\n    label = \"Ramp\"\n\n    def weights(self, agents):\n
      \       return np.load(\"w.npy\")\n"
  agents: 2
  half_life: null
  frozen:
    made_from: 472118e965067c89
    policy:
      call: {import: tsvha_core, name: VirtualAgents}
      args: []
      keywords:
        agents: 2
        combiner:
          plugin: Ramp
          bases:
          - {import: tsvha_core, name: LinearCombiner}
          members:
            label: Ramp
            weights:
              answer: {array: 00b5f751289c4d3efb171579e77370f3920b45a453abdb9f1f545f853af94090}
    functions: []
    imports: []
    arrays: [00b5f751289c4d3efb171579e77370f3920b45a453abdb9f1f545f853af94090]
envs:
- {name: bernoulli, kind: bernoulli, arms: 3, means: uniform, redraw: true, instance: 0,
  phases: 1, prior_mean: null, prior_sd: null, table: null}
experiments: []
arrays:
  673106d86d0a03bd99f97a105b7083f596c75fe26d270c7338ca790bb9fe2b0c: !!binary |
    k05VTVBZAQB2AHsnZGVzY3InOiAnPGY4JywgJ2ZvcnRyYW5fb3JkZXInOiBGYWxzZSwgJ3NoYXBl
    JzogKCksIH0gICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAg
    ICAgICAgICAgICAgIAoAAAAAAAAAQA==
  00b5f751289c4d3efb171579e77370f3920b45a453abdb9f1f545f853af94090: !!binary |
    k05VTVBZAQB2AHsnZGVzY3InOiAnPGY4JywgJ2ZvcnRyYW5fb3JkZXInOiBGYWxzZSwgJ3NoYXBl
    JzogKDIsKSwgfSAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAgICAg
    ICAgICAgICAgICAgIAoAAAAAAADQPwAAAAAAAOg/

