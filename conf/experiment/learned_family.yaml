title: The learned combiner's family
about: >-
  The problems that the shipped weights of combiner=learned were trained for. The command
  `tsvha train experiment=learned_family` makes them. Run as a study, it sets them beside two rivals.
policies:
  - policy=ts,horizon_gittins
  - policy=vha combiner=learned
problems:
  bernoulli-2-50: {set: env=bernoulli env.arms=2 horizon=50 runs=1000}
  bernoulli-2-500: {set: env=bernoulli env.arms=2 horizon=500 runs=400}
  bernoulli-2-10000: {set: env=bernoulli env.arms=2 horizon=10000 runs=40}
  bernoulli-10-50: {set: env=bernoulli env.arms=10 horizon=50 runs=1000}
  bernoulli-10-500: {set: env=bernoulli env.arms=10 horizon=500 runs=400}
  bernoulli-10-10000: {set: env=bernoulli env.arms=10 horizon=10000 runs=40}
  bernoulli-100-50: {set: env=bernoulli env.arms=100 horizon=50 runs=1000}
  bernoulli-100-500: {set: env=bernoulli env.arms=100 horizon=500 runs=400}
  bernoulli-100-10000: {set: env=bernoulli env.arms=100 horizon=10000 runs=40}
  gaussian-2-50: {set: env=gaussian env.arms=2 horizon=50 runs=1000}
  gaussian-2-500: {set: env=gaussian env.arms=2 horizon=500 runs=400}
  gaussian-2-10000: {set: env=gaussian env.arms=2 horizon=10000 runs=40}
  gaussian-10-50: {set: env=gaussian env.arms=10 horizon=50 runs=1000}
  gaussian-10-500: {set: env=gaussian env.arms=10 horizon=500 runs=400}
  gaussian-10-10000: {set: env=gaussian env.arms=10 horizon=10000 runs=40}
  gaussian-100-50: {set: env=gaussian env.arms=100 horizon=50 runs=1000}
  gaussian-100-500: {set: env=gaussian env.arms=100 horizon=500 runs=400}
  gaussian-100-10000: {set: env=gaussian env.arms=100 horizon=10000 runs=40}
  normal-2-50: {set: env=gaussian env.means=normal env.arms=2 horizon=50 runs=1000}
  normal-2-500: {set: env=gaussian env.means=normal env.arms=2 horizon=500 runs=400}
  normal-2-10000: {set: env=gaussian env.means=normal env.arms=2 horizon=10000 runs=40}
  normal-10-50: {set: env=gaussian env.means=normal env.arms=10 horizon=50 runs=1000}
  normal-10-500: {set: env=gaussian env.means=normal env.arms=10 horizon=500 runs=400}
  normal-10-10000: {set: env=gaussian env.means=normal env.arms=10 horizon=10000 runs=40}
  normal-100-50: {set: env=gaussian env.means=normal env.arms=100 horizon=50 runs=1000}
  normal-100-500: {set: env=gaussian env.means=normal env.arms=100 horizon=500 runs=400}
  normal-100-10000: {set: env=gaussian env.means=normal env.arms=100 horizon=10000 runs=40}
