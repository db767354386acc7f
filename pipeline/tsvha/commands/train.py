"""Learn a combiner, tune its rivals, and judge it against them."""

from typing import TYPE_CHECKING

from tsvha import terminal
from tsvha.commands.launch import parse_flags
from tsvha.config.groups import ConfigFolders, without_suffix
from tsvha.config.overrides import Sweep
from tsvha.plan.snapshot import dump_study

if TYPE_CHECKING:
    from tsvha.summarise.results import Results

_HELP = """\
usage: tsvha train [-m] [KEY=VALUE ...] [--config-dir DIR] [--cfg]

Learn a combiner for a problem, which you give as for a study. Then judge it on new runs, against
TS and tuned rivals. The weights go to combiner.json, beside the report.

  tsvha train env=bernoulli env.arms=10 horizon=500 batch=20 output=mine
  tsvha train -m env=bernoulli env.arms=5,20 horizon=200,2000       one combiner for all four
  tsvha -m env=bernoulli policy=ts,vha combiner=learned combiner.path=mine/combiner.json

Keys, beside those of a study:
  rank_by             the metric to aim at (regret)
  train.generations   how long to train (150)
  train.runs          a candidate's runs on each problem, in each generation (by its size)

A stopped training goes on where it left off when you run the same command again."""


def train(arguments: list[str]) -> None:
    if {"-h", "--help"} & set(arguments):
        terminal.say(_HELP)
    else:
        run(arguments)


def run(arguments: list[str], given: Sweep | None = None) -> "Results | None":
    from tsvha.plan.training import plan_training

    flags = parse_flags(arguments)
    folders = ConfigFolders(flags.config_dir, without_suffix(flags.config_name))
    training, settings = plan_training(flags.overrides, folders, flags.multirun, given)
    if flags.cfg:
        terminal.emit(dump_study(training.tuning))
        return None
    from tsvha.runner import run_training

    return run_training(training, settings)
