"""Plan `tsvha train` as two studies. One trains and tunes the rivals, and the other judges."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tsvha.config.groups import ConfigFolders
from tsvha.config.limits import MAX_SEED
from tsvha.config.overrides import Sweep, parse_overrides
from tsvha.config.schema import Settings, TrainConfig
from tsvha.errors import UserError
from tsvha.plan.cell import Cell
from tsvha.plan.collector import numbered
from tsvha.plan.learned import misuses, purpose_of
from tsvha.plan.measuring import measured
from tsvha.plan.planner import plan_study
from tsvha.plan.recipe import Recipe, Unsuited
from tsvha.plan.rivals import rivals_on, with_weights
from tsvha.plan.strategy import Strategy
from tsvha.plan.study import Study
from tsvha.tuning import evolution
from tsvha.tuning.evolution import Evolution
from tsvha.wording import listed
from tsvha_core.combiners.learned import Trained
from tsvha_core.metrics import Metric, is_logged
from tsvha_core.verdicts import FEWEST_RUNS

_NOT_TAKEN = ("policy", "combiner", "agents", "tune", "baseline")
# Far from the seeds that people sweep.
_SEED_SHIFT = 1_000_000
# A candidate's share of a generation, in steps × (arms + what a step costs beside them).
_WORK, _STEP_IN_ARMS = 6_000_000, 20
_LEAST_RUNS = 32
_LEAST_TUNING_RUNS = 250


@dataclass(frozen=True, eq=False)
class Training:
    # The study that tunes the rivals, on the problems and the seed that training has too.
    tuning: Study
    metric: Metric
    config: TrainConfig
    # The study as the user gave it, whose problems training never sees.
    given: Study

    @cached_property
    def problems(self) -> list[Cell]:
        """A cell of each."""
        return _first_of_each(self.tuning)

    @property
    def start(self) -> Evolution:
        is_late = any(cell.config.batch > 1 or cell.config.delay for cell in self.problems)
        return Evolution.start(self.problems[0].config.seed, len(self.problems), is_late)

    @cached_property
    def key(self) -> str:
        """Equal for trainings that go through the same generations."""
        keys = [
            (with_weights(cell.recipe, self.content(self.start.centre)).key, self.runs(cell))
            for cell in self.problems
        ]
        method = hashlib.sha256(Path(evolution.__file__).read_bytes()).hexdigest()
        deciding = json.dumps([keys, self.metric.name, self.metric.sign, method])
        return hashlib.sha256(deciding.encode()).hexdigest()[:32]

    def runs(self, cell: Cell) -> int:
        """How many each candidate plays on that problem, in one generation."""
        work = cell.config.horizon * (cell.problem.env.arms + _STEP_IN_ARMS)
        # Several problems average out some of each other's noise.
        usual = max(_WORK / work, _LEAST_RUNS) / math.sqrt(len(self.problems))
        return self.config.runs or math.ceil(usual)

    def content(self, weights: Sequence[float]) -> str:
        """That of a combiner.json."""
        purposes = (purpose_of(cell, self.metric.name) for cell in self.problems)
        return Trained(tuple(weights), tuple(purposes)).to_json()

    def judging(self, weights: Sequence[float], tuned: Callable[[Cell], float | None]) -> Study:
        """`tuned` gives the metric of each cell of the tuning study, or None if it failed."""

        def loss(cell: Cell) -> float:
            return math.inf if (value := tuned(cell)) is None else self.metric.sign * value

        cells, content, warnings = [], self.content(weights), list(self.given.warnings)
        for seen, unseen in zip(self.problems, _first_of_each(self.given), strict=True):
            rivals: dict[str, list[Cell]] = {}
            for cell in (cell for cell in self.tuning.cells if cell.title == seen.title):
                rivals.setdefault(cell.strategy.names, []).append(cell)
            best = (min(own, key=loss) for own in rivals.values())
            if failed := [c.label for own in rivals.values() for c in own if tuned(c) is None]:
                warnings.append(f"Runs of {listed(failed)} failed in the tuning for {seen.title}.")
            learned = with_weights(unseen.recipe, content).strategy
            cells += _cells(unseen, [learned, *(cell.strategy for cell in best)])
        note = (
            f"The combiner was trained for {self.metric.label} over "
            f"{self.config.generations:,} generations. Each rival that has a setting was given the "
            "best of six. Neither step saw any of these runs."
        )
        study = _with_cells(replace(self.given, warnings=tuple(warnings)), cells)
        return replace(study, name=f"learned {study.name}", notes=(*study.notes, note))


def plan_training(
    arguments: Sequence[str], folders: ConfigFolders, multirun: bool, given: Sweep | None = None
) -> tuple[Training, Settings]:
    for key in parse_overrides(arguments, folders, multirun, given):
        if key.partition(".")[0] in _NOT_TAKEN:
            raise UserError(
                f"{key}: tsvha train takes only the problems, and chooses the policies itself. "
                "To compare others, run a study with combiner=learned afterwards."
            )

    def planned(*more: str) -> tuple[Study, Settings]:
        study, settings = plan_study([*arguments, *more], folders, multirun, given)
        # These would hold only if it were run as a study.
        idle = {*misuses(study), *(text for text in study.warnings if text.startswith("train."))}
        return replace(study, warnings=tuple(w for w in study.warnings if w not in idle)), settings

    unseen, settings = planned()
    seen, metric, notes = unseen, _aim(unseen), []
    _check(unseen)
    if any(each.name != "default" for each in unseen.experiments):
        notes.append("Training takes an experiment's problems, but not its policies or figures.")
    if archive := next((cell for cell in unseen.cells if is_logged(cell.problem.env)), None):
        half = archive.problem.keys["half"] or 1
        # Left to itself, each half might be cut to sizes of its own.
        sizes = [f"env.arms={archive.problem.env.arms}", f"horizon={archive.config.horizon}"]
        sizes *= len(_first_of_each(unseen)) == 1
        seen, unseen = (planned(*sizes, f"env.half={each}")[0] for each in (half, 3 - half))
        _check_halves(seen, unseen)
        notes.append(f"Training has half {half} of the archive's tests, and judging the other.")
    unseen = replace(unseen, rank_by=metric.name, notes=(*unseen.notes, *notes))
    unseen = replace(unseen, experiments=(), title=None, baseline=None, tuning=None)
    training = Training(_tuning(seen, metric), metric, settings.train, unseen)
    for cell in training.problems:
        try:
            with_weights(cell.recipe, training.content(training.start.centre)).check(1)
        except Unsuited as error:
            raise UserError(f"env={cell.problem.name}: cannot be trained on. {error}") from None
    return training, settings


def _aim(study: Study) -> Metric:
    names = {study.ranked_by.get(cell.title, "regret") for cell in study.cells}
    if len(names) > 1:
        raise UserError(
            f"rank_by: these problems are ranked by {' and '.join(sorted(names))}, but training "
            "aims at one metric. Name it, as in rank_by=regret"
        )
    return study.metrics[names.pop()]


def _check(study: Study) -> None:
    half_lives: dict[str, float | None] = {}
    for cell in study.cells:
        if half_lives.setdefault(cell.title, cell.config.half_life) != cell.config.half_life:
            raise UserError(f"half_life: training takes one value for {cell.title}.")
    for cell in _first_of_each(study):
        env, seed, name = cell.problem.env, cell.config.seed, cell.problem.name
        if is_logged(env) and not getattr(env, "tests", None):
            raise UserError(
                f"env={name}: {cell.problem.heading} is the log of one test. Training would learn "
                "its rewards by heart, and leave none to be judged on. Give an archive of many "
                "tests, or a model of this one, such as env=bernoulli with a prior."
            )
        if not env.redraw and not np.array_equal(*(env.arm_means(s, 0) for s in _seeds(seed))):
            raise UserError(
                "env.redraw=false: training runs on another seed, which would draw another "
                "instance. Leave it out, or list the instance's means in env.means."
            )
        if cell.config.runs < FEWEST_RUNS:
            raise UserError(
                f"runs: judging takes at least {FEWEST_RUNS}, but {cell.title} has "
                f"{cell.config.runs}. An archive has one for each test of the half that is judged."
            )


def _check_halves(seen: Study, unseen: Study) -> None:
    _check(unseen)
    shapes = [
        [(c.problem.env.arms, c.config.horizon) for c in _first_of_each(s)] for s in (seen, unseen)
    ]
    if shapes[0] != shapes[1]:
        raise UserError(
            "horizon: left to itself, each half of the archive would be cut to other sizes. Give "
            f"them, as in env.arms={shapes[0][0][0]} horizon={shapes[0][0][1]}"
        )


def _tuning(study: Study, metric: Metric) -> Study:
    problems = {}
    for cell in _first_of_each(study):
        runs = max(cell.config.runs // 4, min(cell.config.runs, _LEAST_TUNING_RUNS))
        changes = {"seed": _seeds(cell.config.seed)[1], "runs": runs, "precision": None}
        config = cell.config.model_copy(update=changes)
        recipe = Recipe(cell.problem, cell.strategy, config.setup)
        problems[replace(cell, recipe=recipe, config=config)] = recipe.title
    cells = [
        each
        for cell, title in numbered(problems).items()
        for settings in rivals_on(cell, metric)
        for each in _cells(replace(cell, title=title), settings)
    ]
    note = "These runs tune the rivals of a learned combiner. The study that follows judges it."
    bare = Study(f"training {study.name}", (), notes=(note,), rank_by=metric.name)
    plugins = tuple(each for each in study.metric_plugins if each.name == metric.name)
    return _with_cells(replace(bare, metric_plugins=plugins, warnings=study.warnings), cells)


def _seeds(seed: int) -> tuple[int, int]:
    """For judging, and for training."""
    return seed, (seed + _SEED_SHIFT) % (MAX_SEED + 1)


def _cells(like: Cell, strategies: Iterable[Strategy]) -> list[Cell]:
    return [
        replace(like, recipe=replace(like.recipe, strategy=each), label=each.label)
        for each in strategies
    ]


def _with_cells(study: Study, cells: list[Cell]) -> Study:
    placed = tuple(replace(cell, index=index) for index, cell in enumerate(cells))
    return measured(replace(study, cells=placed))


def _first_of_each(study: Study) -> list[Cell]:
    firsts: dict[str, Cell] = {}
    for cell in study.cells:
        firsts.setdefault(cell.title, cell)
    return list(firsts.values())
