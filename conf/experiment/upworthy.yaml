title: Real headline tests
about: >-
  Each run replays one of Upworthy's headline tests with four arms, for 3,000 readers. N is chosen
  on one half of the tests, and the claims are judged on the other. The archive is by Matias, Munger,
  Aubin Le Quere and Ebersole (2021), under CC BY 4.0.
policies:
  - policy=ts,uniform
problems:
  instant:
    set: env=upworthy env.arms=4 env.half=2 horizon=3000
    policies: policy=vha combiner=c1 agents=32
  batched:
    set: env=upworthy env.arms=4 env.half=2 horizon=3000 batch=100
    policies: policy=vha combiner=c1 agents=128
  choice-instant:
    set: env=upworthy env.arms=4 env.half=1 horizon=3000
    policies: &candidates policy=vha combiner=c1 agents=2,3,4,8,16,32,64,128
    choices: &choice The N that earns most here, with seed 0, is the one that is judged on half 2.
  choice-batched:
    set: env=upworthy env.arms=4 env.half=1 horizon=3000 batch=100
    policies: *candidates
    choices: *choice
choices:
  - The halves take every other test of the archive. The prior is the paper's, which is uniform.
claims:
  U1:
    statement: With instant rewards, C1 earns more than TS on real headline tests.
    compare:
      - {policy: TS-VHA-C1-*, expect: less, against: TS, problems: instant}
  U2:
    statement: In batches of 100, C1 earns more than TS on real headline tests.
    compare:
      - {policy: TS-VHA-C1-*, expect: less, against: TS, problems: batched}
  U3:
    statement: TS and C1 both earn more than an even split, instantly and in batches.
    compare:
      - {policy: [TS, TS-VHA-C1-*], expect: less, against: Uniform, problems: [instant, batched]}
