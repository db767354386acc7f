"""A progress bar with the time left, or plain lines when not on a terminal."""

import time

from tsvha import terminal
from tsvha.execute.schedule import Schedule
from tsvha.execute.task import Executor

_REDRAW_SECONDS = 0.2
_LINE_SECONDS = 10.0
_BAR_WIDTH = 24
# Longer than compiling takes.
_STALL_SECONDS = 60.0


class Progress:
    """Measures estimated time, not runs: one cell's run may cost a thousand of another's."""

    def __init__(self, schedule: Schedule, is_race: bool) -> None:
        self._schedule = schedule
        # Nobody knows how many rounds will follow.
        self._scope = " in this round" * is_race
        self._is_terminal = terminal.is_live()
        self._shown_at = time.monotonic() - (0 if self._is_terminal else _LINE_SECONDS / 2)
        self._started = self._result_at = time.monotonic()
        # When the first block ended, and the work done by then. Compiling comes before that.
        self._origin: tuple[float, float] | None = None
        self._compile_seconds = 0.0

    def discount(self, compile_seconds: float) -> None:
        """Later kinds of cells compile too, which says nothing of the speed to come."""
        if self._origin:
            self._compile_seconds += compile_seconds

    def note_result(self) -> None:
        self._result_at = time.monotonic()

    def show(self, executor: Executor, in_flight: int) -> None:
        now = time.monotonic()
        if self._origin is None and self._schedule.runs_done:
            self._origin = now, self._schedule.seconds_done
        if now - self._shown_at >= (_REDRAW_SECONDS if self._is_terminal else _LINE_SECONDS):
            self._shown_at = now
            self._draw(executor.obstacle() or self._outlook(now, executor.cpus() or 1, in_flight))

    def close(self) -> None:
        if self._schedule.runs_done:
            took = terminal.duration(time.monotonic() - self._started)
            terminal.tell(f"100%  {terminal.counted(self._schedule.runs_done, 'run')} in {took}")

    def _outlook(self, now: float, cpus: int, in_flight: int) -> str:
        if (silence := now - self._result_at) > _STALL_SECONDS:
            awaited = terminal.counted(in_flight, "task") if in_flight else "the store"
            return f"waiting for {awaited}: nothing has ended for {terminal.duration(silence)}"
        if self._origin is None:
            return "starting (first use compiles)"
        elapsed, worked = now - self._origin[0], self._schedule.seconds_done - self._origin[1]
        elapsed -= self._compile_seconds / cpus
        speed = min(cpus, worked / elapsed) if elapsed > 10 and worked else cpus
        return f"about {terminal.duration(self._schedule.seconds_left / speed)} left{self._scope}"

    def _draw(self, outlook: str) -> None:
        schedule = self._schedule
        share = schedule.seconds_done / (schedule.seconds_done + schedule.seconds_left + 1e-9)
        runs = f"{schedule.runs_done:,}/{schedule.runs_done + schedule.runs_left:,} runs"
        line = f"{int(100 * share):3}%  {runs}, {outlook}"
        if self._is_terminal:
            terminal.status(("█" * int(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "░") + " " + line)
        else:
            terminal.tell(line)
