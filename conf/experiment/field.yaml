title: The field
about: >-
  The main policies, on the paper's kinds of problems and on one with rare rewards in batches. Each tunable
  policy, ours or a rival, has the best of six settings in experiment=field_tuning, which runs on another seed.
policies:
  - policy=ts
  - policy=vha combiner=c1,c2 agents=2
  - policy=vha combiner=c3,c3_guarded,learned
  - policy=uniform,greedy,ucb1,kl_ucb,bayes_ucb,optimistic_ts,imed,optimistic_gittins,horizon_gittins
# python -m tools.tuned_settings field_tuning prints each problem's tuned policies.
problems:
  gaussian2:
    set: env=gaussian env.arms=2 horizon=10000 runs=4000
    policies:
      - policy=vha combiner=scaled combiner.gamma=1.25
      - policy=reshaped_ts policy.gamma=1.25
      - policy=epsilon_ts policy.epsilon=0.6
      - policy=ts_ucb policy.samples=2
      - policy=epsilon_greedy policy.epsilon=0.03
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
  gaussian20:
    set: env=gaussian env.arms=20 horizon=10000 runs=1000
    policies:
      - policy=vha combiner=scaled combiner.gamma=3
      - policy=reshaped_ts policy.gamma=3
      - policy=epsilon_ts policy.epsilon=0.1
      - policy=ts_ucb policy.samples=20
      - policy=epsilon_greedy policy.epsilon=0.03
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
  bernoulli2:
    set: env=bernoulli env.arms=2 horizon=10000 runs=4000
    policies:
      - policy=vha combiner=scaled combiner.gamma=2
      - policy=reshaped_ts policy.gamma=2
      - policy=epsilon_ts policy.epsilon=0.3
      - policy=ts_ucb policy.samples=2
      - policy=epsilon_greedy policy.epsilon=0.01
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
  bernoulli20:
    set: env=bernoulli env.arms=20 horizon=10000 runs=1000
    policies:
      - policy=vha combiner=scaled combiner.gamma=1.5
      - policy=reshaped_ts policy.gamma=2
      - policy=epsilon_ts policy.epsilon=0.3
      - policy=ts_ucb policy.samples=10
      - policy=epsilon_greedy policy.epsilon=0.01
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
  gaussian250:
    set: env=gaussian env.arms=250 env.means=normal horizon=500 runs=1000
    policies:
      - policy=vha combiner=scaled combiner.gamma=3
      - policy=reshaped_ts policy.gamma=3
      - policy=epsilon_ts policy.epsilon=0.03
      - policy=ts_ucb policy.samples=20
      - policy=epsilon_greedy policy.epsilon=0.001
      - policy=sts policy.epsilon=1
      - policy=top_two_ts
  bernoulli250:
    set: env=bernoulli env.arms=250 horizon=500 runs=1000
    policies:
      - policy=vha combiner=scaled combiner.gamma=6
      - policy=reshaped_ts policy.gamma=6
      - policy=epsilon_ts policy.epsilon=0.003
      - policy=ts_ucb policy.samples=2
      - policy=epsilon_greedy policy.epsilon=0.001
      - policy=sts policy.epsilon=0.1
      - policy=top_two_ts
  rare_batched:
    set: >-
      env=bernoulli env.means=[0.01,0.0125,0.015,0.02] env.prior_mean=0.015 env.prior_sd=0.01
      batch=500 horizon=20000 runs=1000
    policies:
      - policy=vha combiner=scaled combiner.gamma=6
      - policy=reshaped_ts policy.gamma=6
      - policy=epsilon_ts policy.epsilon=0.3
      - policy=ts_ucb policy.samples=5
      - policy=epsilon_greedy policy.epsilon=0.1
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
  bernoulli2_short:
    set: env=bernoulli env.arms=2 horizon=60 runs=40000
    policies:
      - policy=vha combiner=scaled combiner.gamma=6
      - policy=reshaped_ts policy.gamma=6
      - policy=epsilon_ts policy.epsilon=0.1
      - policy=ts_ucb policy.samples=3
      - policy=epsilon_greedy policy.epsilon=0.03
      - policy=sts policy.epsilon=0.003
      - policy=top_two_ts
    choices: No policy can have a mean regret below 1.43766 here, which is the Bayes-optimal value.
  best_gaussian:
    set: env=gaussian env.means=[0.5,0.25] horizon=500 runs=10000
    rank_by: error_rate
    policies:
      - policy=vha combiner=scaled combiner.gamma=0.1
      - policy=reshaped_ts policy.gamma=0.1
      - policy=epsilon_ts policy.epsilon=1
      - policy=ts_ucb policy.samples=1
      - policy=epsilon_greedy policy.epsilon=0.9
      - policy=sts policy.epsilon=0.01
      - policy=top_two_ts policy.beta=0.3
  best_bernoulli:
    set: env=bernoulli env.means=[0.51,0.5] horizon=10000 runs=2000
    rank_by: error_rate
    policies:
      - policy=vha combiner=scaled combiner.gamma=0.01
      - policy=reshaped_ts policy.gamma=0.25
      - policy=epsilon_ts policy.epsilon=0.9
      - policy=ts_ucb policy.samples=1
      - policy=epsilon_greedy policy.epsilon=0.7
      - policy=sts policy.epsilon=0.01
      - policy=top_two_ts policy.beta=0.5
panels:
  field-gaussian2: {problem: gaussian2, plot: ranking}
  field-gaussian20: {problem: gaussian20, plot: ranking}
  field-bernoulli2: {problem: bernoulli2, plot: ranking}
  field-bernoulli20: {problem: bernoulli20, plot: ranking}
  field-gaussian250: {problem: gaussian250, plot: ranking}
  field-bernoulli250: {problem: bernoulli250, plot: ranking}
  field-rare-batched: {problem: rare_batched, plot: ranking}
  field-bernoulli2-short: {problem: bernoulli2_short, plot: ranking}
  field-best-gaussian: {problem: best_gaussian, plot: ranking}
  field-best-bernoulli: {problem: best_bernoulli, plot: ranking}
