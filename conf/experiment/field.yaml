title: The field
about: >-
  Well-known baselines, TS and the combiners, on the paper's kinds of problems. Every baseline runs
  at its default constants, with no tuning.
policies:
  - policy=ts
  - policy=vha combiner=c1 agents=2,3
  - policy=vha combiner=c2 agents=2
  - policy=vha combiner=c3,c3_guarded
  - policy=greedy,epsilon_greedy,ucb1,kl_ucb,bayes_ucb,optimistic_ts,top_two_ts
problems:
  gaussian2:
    set: env=gaussian env.arms=2 horizon=10000 runs=1000
  gaussian20:
    set: env=gaussian env.arms=20 horizon=10000 runs=1000
  bernoulli2:
    set: env=bernoulli env.arms=2 horizon=10000 runs=1000
  bernoulli20:
    set: env=bernoulli env.arms=20 horizon=10000 runs=1000
  gaussian250:
    set: env=gaussian env.arms=250 env.means=normal horizon=500 runs=1000
    policies: policy=sts policy.epsilon=0.5
  bernoulli250:
    set: env=bernoulli env.arms=250 horizon=500 runs=1000
    policies: policy=sts policy.epsilon=0.05
  bernoulli2_short:
    set: env=bernoulli env.arms=2 horizon=60 runs=40000
  best_gaussian:
    set: env=gaussian env.means=[0.5,0.25] horizon=500 runs=10000
    rank_by: error_rate
  best_bernoulli:
    set: env=bernoulli env.means=[0.51,0.5] horizon=10000 runs=2000
    rank_by: error_rate
panels:
  field-gaussian2: {problem: gaussian2, plot: ranking}
  field-gaussian20: {problem: gaussian20, plot: ranking}
  field-bernoulli2: {problem: bernoulli2, plot: ranking}
  field-bernoulli20: {problem: bernoulli20, plot: ranking}
  field-gaussian250: {problem: gaussian250, plot: ranking}
  field-bernoulli250: {problem: bernoulli250, plot: ranking}
  field-best-gaussian: {problem: best_gaussian, plot: ranking}
  field-best-bernoulli: {problem: best_bernoulli, plot: ranking}
