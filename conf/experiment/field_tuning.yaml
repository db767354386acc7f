title: Tuning the field
about: >-
  The problems of `field`, on seed 1 where `field` has seed 0. On each, every tunable policy tries six
  settings with the same runs. The scaled combiner stands for C1 and C2, whose γ it covers.
problems:
  gaussian2:
    set: env=gaussian env.arms=2 horizon=10000 runs=1500 seed=1
    policies: &for_regret
      - policy=vha combiner=scaled combiner.gamma=1.25,1.5,2,3,6,20
      - policy=reshaped_ts policy.gamma=1.25,1.5,2,3,6,20
      - policy=epsilon_ts policy.epsilon=0.003,0.01,0.03,0.1,0.3,0.6
      - policy=ts_ucb policy.samples=1,2,3,5,10,20
      - policy=epsilon_greedy policy.epsilon=0.001,0.003,0.01,0.03,0.1,0.3
      - policy=sts policy.epsilon=0.003,0.01,0.03,0.1,0.3,1
  gaussian20:
    set: env=gaussian env.arms=20 horizon=10000 runs=300 seed=1
    policies: *for_regret
  bernoulli2:
    set: env=bernoulli env.arms=2 horizon=10000 runs=1500 seed=1
    policies: *for_regret
  bernoulli20:
    set: env=bernoulli env.arms=20 horizon=10000 runs=300 seed=1
    policies: *for_regret
  gaussian250:
    set: env=gaussian env.arms=250 env.means=normal horizon=500 runs=200 seed=1
    policies: *for_regret
  bernoulli250:
    set: env=bernoulli env.arms=250 horizon=500 runs=200 seed=1
    policies: *for_regret
  rare_batched:
    set: >-
      env=bernoulli env.means=[0.01,0.0125,0.015,0.02] env.prior_mean=0.015 env.prior_sd=0.01
      batch=500 horizon=20000 runs=200 seed=1
    policies: *for_regret
  bernoulli2_short:
    set: env=bernoulli env.arms=2 horizon=60 runs=10000 seed=1
    policies: *for_regret
  best_gaussian:
    set: env=gaussian env.means=[0.5,0.25] horizon=500 runs=4000 seed=1
    rank_by: error_rate
    policies: &for_errors
      - policy=vha combiner=scaled combiner.gamma=0.01,0.03,0.1,0.25,0.5,0.75
      - policy=reshaped_ts policy.gamma=0.01,0.03,0.1,0.25,0.5,0.75
      - policy=epsilon_ts policy.epsilon=0.1,0.3,0.5,0.7,0.9,1
      - policy=ts_ucb policy.samples=1,2,3,5,10,20
      - policy=epsilon_greedy policy.epsilon=0.1,0.2,0.3,0.5,0.7,0.9
      - policy=sts policy.epsilon=0.001,0.003,0.01,0.03,0.1,0.3
      - policy=top_two_ts policy.beta=0.3,0.4,0.5,0.6,0.75,0.9
  best_bernoulli:
    set: env=bernoulli env.means=[0.51,0.5] horizon=10000 runs=400 seed=1
    rank_by: error_rate
    policies: *for_errors
panels:
  tuning-bernoulli20: {problem: bernoulli20, plot: ranking}
