"""The CPU time of one run."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class Budget:
    """A run's time limit and its clock, in CPU seconds.

    The clock counts this process and the child processes that it has waited for. It stands still
    while numba compiles or loads a function.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        self.time_limit = time_limit
        self._source: Callable[[], float] = _cpu_seconds
        self._origin = self._source()

    @property
    def elapsed(self) -> float:
        return self._source() - self._origin

    @property
    def remaining(self) -> float:
        """Infinite without a time limit."""
        return float("inf") if self.time_limit is None else self.time_limit - self.elapsed

    @contextmanager
    def following(self, cpu_seconds: Callable[[], float]) -> Iterator[None]:
        """Run on another process's time. It must have been waited for before the block ends."""
        self._origin, self._source = -self.elapsed, cpu_seconds
        try:
            yield
        finally:
            elapsed, self._source = self.elapsed, _cpu_seconds
            self._set_elapsed(elapsed)

    def _set_elapsed(self, seconds: float) -> None:
        self._origin = self._source() - seconds


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class _CompilerPause(event.Listener):  # type: ignore[misc]
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._entered_at: list[float] = []  # the compiler's lock is re-entrant

    def on_start(self, _: Any) -> None:
        self._entered_at.append(self._budget.elapsed)

    def on_end(self, _: Any) -> None:
        entered_at = self._entered_at.pop()
        if self._budget._source is _cpu_seconds:  # another process goes on meanwhile
            self._budget._set_elapsed(entered_at)


@contextmanager
def running_clock(time_limit: float | None) -> Iterator[Budget]:
    budget = Budget(time_limit)
    with event.install_listener("numba:compiler_lock", _CompilerPause(budget)):
        yield budget
