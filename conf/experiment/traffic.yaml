title: Which N for real traffic?
about: >-
  In the paper every reward arrives at once, the prior is flat and nothing changes. This asks whether
  C1's gain over TS survives batches, delay, rare rewards and drift, and which N suits each.
policies:
  - policy=ts
  - policy=vha combiner=c1 agents=2,3,5,8
problems:
  instant:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000
  batch20:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000 batch=20
  batch100:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000 batch=100
  batch500:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000 batch=500
  delay100:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000 delay=100
  delay500:
    set: env=bernoulli env.arms=10 horizon=2000 runs=4000 delay=500
  rare:
    set: env=bernoulli env.means=[0.01,0.012,0.015,0.02] horizon=5000 runs=2000
  rare_with_prior:
    set: >-
      env=bernoulli env.means=[0.01,0.012,0.015,0.02] horizon=5000 runs=2000
      env.prior_mean=0.015 env.prior_sd=0.005
  drift2:
    set: env=bernoulli env.arms=10 horizon=2000 runs=2000 env.phases=2
  drift5:
    set: env=bernoulli env.arms=10 horizon=2000 runs=2000 env.phases=5
    policies:
      - policy=ts half_life=100
      - policy=vha combiner=c1 agents=2,3,5,8 half_life=100
panels:
  traffic-instant: {problem: instant}
  traffic-batch100: {problem: batch100}
  traffic-delay100: {problem: delay100}
  traffic-rare: {problem: rare}
  traffic-rare-with-prior: {problem: rare_with_prior}
  traffic-drift2: {problem: drift2}
  traffic-drift5: {problem: drift5}
claims:
  instant:
    statement: With instant rewards, C1 with N = 2 has less regret than TS.
    min_runs: 500
    compare:
      - {policy: TS-VHA-C1-VA1, expect: less, against: TS, problems: instant}
  batches:
    statement: In batches of 20 to 500, C1 with N = 2 has less regret than TS.
    min_runs: 500
    compare:
      - {policy: TS-VHA-C1-VA1, expect: less, against: TS, problems: [batch20, batch100, batch500]}
  delay:
    statement: Under a delay of 100 or 500 steps, C1 with N = 2 has less regret than TS.
    min_runs: 500
    compare:
      - {policy: TS-VHA-C1-VA1, expect: less, against: TS, problems: [delay100, delay500]}
  rare:
    statement: With rare rewards, under a flat or a fitting prior, C1 with N = 2 has less regret than TS.
    min_runs: 500
    compare:
      - {policy: TS-VHA-C1-VA1, expect: less, against: TS, problems: [rare, rare_with_prior]}
  drift:
    statement: On drifting arms, C1 with N = 2 has less regret than TS.
    min_runs: 500
    compare:
      - {policy: TS-VHA-C1-VA1, expect: less, against: TS, problems: [drift2, drift5]}
  forgetting:
    statement: On drifting arms, C1 with N = 2 has less regret than TS if both forget.
    min_runs: 500
    compare:
      - policy: TS-VHA-C1-VA1 (half-life 100)
        expect: less
        against: TS (half-life 100)
        problems: drift5
