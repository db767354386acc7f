"""Take a training through its generations, on the executor of the study that it belongs to."""

import math
import time
from collections import deque
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

import tsvha_core
from tsvha import signals, terminal
from tsvha.errors import RunError, UserError
from tsvha.execute.task import Executor, Failed, Scores, Trial
from tsvha.plan.training import Training
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.tuning.evolution import Evolution
from tsvha.wording import amount

_POLL_SECONDS = 0.2
_LINE_SECONDS = 10.0
# So many that the last leave the other CPUs idle only briefly.
_TASKS_PER_CPU = 9
# Of the runs that one task holds at a time.
_MOST_BYTES = 2**25


class Trainer:
    """After each generation, the record has all that a later training needs to go on from there."""

    def __init__(self, training: Training, store: Store, record: StudyRecord) -> None:
        self._training, self._record = training, record
        self._evolution = training.start
        # For each generation, the centre's metric on each problem.
        self._curve: list[list[float]] = []
        self._resume(store)
        self._first, self._shown_at = self._evolution.generation, time.monotonic()
        # When the first generation ended, and with it the compiling.
        self._warm_at = 0.0
        self._save()

    @property
    def is_done(self) -> bool:
        return self._evolution.generation >= self._training.config.generations

    def run(self, executor: Executor) -> None:
        while not self.is_done:
            means = self._score(executor)
            self._curve.append(means[:, 0].tolist())
            self._evolution = self._evolution.after(self._training.metric.sign * means)
            self._warm_at = self._warm_at or time.monotonic()
            self._save()
        terminal.tell(f"Trained for {self._evolution.generation:,} generations. Tuning the rivals.")

    def _resume(self, store: Store) -> None:
        most = self._training.config.generations
        for record in store.all_records():
            try:
                past = record.training()
            except UserError as error:
                terminal.warn(str(error))
                continue
            is_same = past and past["key"] == self._training.key
            if past and is_same and len(self._curve) < len(past["curve"]) <= most:
                self._curve, self._evolution = past["curve"], Evolution(**past["evolution"])
        terminal.tell(f"Training: {most:,} generations, of which {len(self._curve):,} stored.")

    def _save(self) -> None:
        training = self._training
        self._record.write_training(
            {
                "key": training.key,
                "metric": training.metric.name,
                "problems": [cell.title for cell in training.problems],
                "runs": list(map(training.runs, training.problems)),
                "curve": self._curve,
                "evolution": self._evolution._asdict(),
            }
        )

    def _score(self, executor: Executor) -> np.ndarray:
        """Each candidate's mean on each problem, summed in one order however the work was cut."""
        training = self._training
        contents = [training.content(each) for each in self._evolution.candidates()]
        values = {c.index: np.empty((len(contents), training.runs(c))) for c in training.problems}
        waiting, in_flight = deque(self._trials(contents, executor.cpus() or 1)), 0
        while waiting or in_flight:
            signals.raise_if_stopping()
            while waiting and executor.room() > 0:
                executor.submit(waiting.popleft())
                in_flight += 1
            for trial, outcome in executor.collect(_POLL_SECONDS):
                assert isinstance(trial, Trial)
                in_flight -= 1
                if isinstance(outcome, Failed):
                    title = training.tuning.cells[trial.cell].title
                    raise RunError(
                        f"Training failed on {title}. {outcome.reason}", outcome.traceback
                    )
                assert isinstance(outcome, Scores)
                own = values[trial.cell]
                runs = np.array(trial.span) % own.shape[1]
                own[np.ix_(list(trial.candidates), runs)] = outcome.values
            self._show(executor)
        return np.array([own.mean(axis=1) for own in values.values()])

    def _trials(self, contents: list[str], cpus: int) -> Iterator[Trial]:
        """All candidates play the same runs, which are new in each generation."""
        training, source = self._training, tsvha_core.source_hash()
        pieces = math.ceil(_TASKS_PER_CPU * cpus / len(training.problems))
        groups = min(pieces, len(contents))
        for cell in training.problems:
            count = training.runs(cell)
            first = count * self._evolution.generation
            blocks = max(pieces // groups, math.ceil(count * cell.bytes_per_run / _MOST_BYTES))
            cuts = first + np.linspace(0, count, min(blocks, count) + 1).astype(int)
            for group, ends in product(range(groups), pairwise(cuts.tolist())):
                own = dict(list(enumerate(contents))[group::groups])
                yield Trial(cell.index, "", range(*ends), cell.recipe, source, own, training.metric)

    def _show(self, executor: Executor) -> None:
        now, is_live = time.monotonic(), terminal.is_live()
        if now - self._shown_at < (_POLL_SECONDS if is_live else _LINE_SECONDS):
            return
        self._shown_at = now
        done, most = self._evolution.generation, self._training.config.generations
        parts = [f"{100 * done // most:3}%  generation {done:,}/{most:,}"]
        if self._curve and len(self._training.problems) == 1:
            metric, recent = self._training.metric, float(np.mean(self._curve[-10:]))
            parts.append(f"{metric.label} {amount(recent, metric.is_rate)}")
        if obstacle := executor.obstacle():
            parts.append(obstacle)
        elif (timed := done - self._first - 1) > 0:
            left = (now - self._warm_at) / timed * (most - done)
            parts.append(f"about {terminal.duration(max(left, 1))} left")
        (terminal.status if is_live else terminal.tell)(", ".join(parts))
