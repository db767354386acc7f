"""A progress bar with the time left, or plain lines when not on a terminal."""

import time

from tsvha import terminal
from tsvha.execute.activity import Activity
from tsvha.execute.schedule import Forecast, Schedule
from tsvha.execute.task import Executor
from tsvha.wording import counted

_REDRAW_SECONDS = 0.2
_LINE_SECONDS = 10.0
_BAR_WIDTH = 24
# Longer than compiling takes.
_STALL_SECONDS = 60.0
# Blocks end too seldom for a speed to be read from less.
_TELLING_SECONDS = 8.0


class Progress:
    """Measures estimated time, not runs: one cell's run may cost a thousand of another's."""

    def __init__(self, schedule: Schedule, is_race: bool) -> None:
        self._schedule = schedule
        # Nobody knows how many rounds will follow.
        self._scope = " in this round" * is_race
        self._is_terminal = terminal.is_live()
        self.restart()
        self._runs_under_way = 0.0
        # When the last line had an estimate: its time, and the work done by then.
        self._steady: tuple[float, float] | None = None
        # The time between such lines and the work done in it, which leave compiling out.
        self._elapsed = self._worked = 0.0

    def restart(self) -> None:
        self._shown_at = time.monotonic() - (0 if self._is_terminal else _LINE_SECONDS / 2)
        self._started = self._result_at = time.monotonic()

    def note_result(self) -> None:
        self._result_at = time.monotonic()

    def show(self, executor: Executor, in_flight: int) -> None:
        now = time.monotonic()
        if now - self._shown_at < (_REDRAW_SECONDS if self._is_terminal else _LINE_SECONDS):
            return
        self._shown_at = now
        activities = executor.activities()
        forecast = self._schedule.forecast(activities)
        if (runs := sum(each.runs for each in activities)) != self._runs_under_way:
            self._runs_under_way, self._result_at = runs, now
        outlook = executor.obstacle() or self._without_estimate(activities, forecast, in_flight)
        if outlook:
            self._steady = None
        self._draw(forecast, outlook or self._estimate(now, forecast, executor.cpus() or 1))

    def close(self) -> None:
        if self._schedule.runs_done:
            took = terminal.duration(time.monotonic() - self._started)
            terminal.tell(f"100%  {counted(self._schedule.runs_done, 'run')} in {took}")

    def _without_estimate(
        self, activities: list[Activity], forecast: Forecast, in_flight: int
    ) -> str | None:
        if (silence := time.monotonic() - self._result_at) > _STALL_SECONDS:
            awaited = counted(in_flight, "task") if in_flight else "the store"
            return f"waiting for {awaited}: nothing has ended for {terminal.duration(silence)}"
        if any(each.is_compiling for each in activities):
            return "compiling"
        if not self._schedule.runs_left:
            return "summarising"
        if not forecast.is_grounded:
            return "simulating" if forecast.done else "starting"
        return None

    def _estimate(self, now: float, forecast: Forecast, cpus: int) -> str:
        if self._steady:
            self._elapsed += now - self._steady[0]
            self._worked += forecast.done - self._steady[1]
        self._steady = now, forecast.done
        speed = float(min(cpus, self._schedule.runs_left))
        if self._elapsed > _TELLING_SECONDS and self._worked > 0:
            speed = min(speed, self._worked / self._elapsed)
        return f"about {terminal.duration(max(1, forecast.left / speed))} left{self._scope}"

    def _draw(self, forecast: Forecast, outlook: str) -> None:
        schedule = self._schedule
        share = forecast.done / (forecast.done + forecast.left + 1e-9)
        runs = f"{schedule.runs_done:,}/{schedule.runs_done + schedule.runs_left:,} runs"
        line = f"{int(100 * share):3}%  {runs}, {outlook}"
        if self._is_terminal:
            terminal.status(("█" * int(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, "░") + " " + line)
        else:
            terminal.tell(line)
