"""The commands. Each is imported only when it is used."""

COMMANDS = {
    "train": "train:train",
    "history": "history:history",
    "show": "history:show",
    "describe": "describe:describe",
    "report": "report:report",
    "rerun": "launch:rerun",
    "ui": "mlflow_commands:ui",
    "sync": "mlflow_commands:sync",
    "push": "remote_commands:push",
    "pull": "remote_commands:pull",
    "store": "housekeeping:store_size",
    "forget": "housekeeping:forget",
    "prune": "housekeeping:prune",
    "fetch-data": "fetch_data:fetch_data",
    "completion": "completion:completion",
}

HELP = """\
Run bandit experiments: Thompson sampling with virtual helping agents, and its rivals.

  tsvha [-m] [KEY=VALUE ...] [--config-dir DIR] [--cfg]

Examples:
  tsvha                                     the default study: the paper's figure 1a
  tsvha env=bernoulli env.arms=50 combiner=c1 agents=3 horizon=1e5 runs=500
  tsvha -m policy=ts,vha combiner=c1,c2,c3 agents=2,3,5        a grid, as one study
  tsvha -m env=table env.path=arms.csv policy=ts,ucb1 precision=0.01
  tsvha -m policy=ts,vha "agents=range(2,9)" runs=20000 tune=true     race, and choose one
  tsvha experiment=paper scale=0.05         the whole paper, with fewer runs
  tsvha rerun latest runs=200               a new study from a past one

Keys:
  what   env, env.arms, env.means, policy, combiner, agents, experiment
  size   horizon, runs, seed, scale, precision, max_runs
  world  batch, delay, half_life, env.prior_mean, env.prior_sd, env.phases
  see    metrics, rank_by, trace, baseline, style
  race   tune, tolerance, max_locked_rate
  how    sampler, executor, executor.cpus, executor.address, bounds
  where  store, remote, output, data_dir, tracking.uri, name, note, tags.KEY

Options:
  -m, --multirun    sweep over comma-separated values, range(2,9) or glob(*)
  --config-dir DIR  add your own config.yaml, environments, policies and experiments
  --config-name N   take N.yaml from there, in place of config.yaml
  -c, --cfg         print the resolved study and stop
  --version

Commands (each takes --help):
  train                          learn a combiner for your problem, and judge it
  history, show, report, rerun   list, print, compare, and repeat or vary past studies
  describe                       change a study's name, note and tags
  ui, sync                       open MLflow; upload what it is missing
  push, pull                     copy studies to and from a shared folder or a bucket
  store, forget, prune           show the store's size; drop studies; drop unused blocks
  fetch-data, completion         download the data sets; set up tab completion

A stopped study goes on where it left off when you run the same command again."""
