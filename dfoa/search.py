"""The one driver of all solvers: it keeps the time, stops the search and checks each tour."""

import math
import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from dfoa.arrays import Cities, frozen
from dfoa.clock import Budget, running_clock
from dfoa.errors import InputError, InvalidTourError
from dfoa.problem import Problem
from dfoa.solvers import get_solver
from dfoa.solvers.base import Search, Solver, Step


@dataclass(frozen=True, slots=True)
class Improvement:
    cpu_seconds: float
    generation: int
    length: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    tour: Cities
    length: float
    cpu_seconds: float
    wall_seconds: float
    generations: int
    stop_reason: str
    trace: tuple[Improvement, ...]
    lower_bound: float | None = None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `solve`. `result` holds the best tour up to then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    problem: Problem,
    solver: str | Solver = "dfoa-plus",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    target: float | None = None,
) -> Result:
    """Search until the solver ends, `time_limit` CPU seconds pass, or a tour reaches `target`.

    The time limit covers the solver's preparation but not compilation. A search is never stopped
    before its first tour.
    """
    if isinstance(solver, str):
        solver = get_solver(solver)
    _check_settings(seed, time_limit)
    solver.check(problem)
    warm_up(solver)
    nameless = problem.anonymous()
    with running_clock(time_limit) as budget:
        progress = _Progress(problem, budget)
        try:
            with closing(solver.search(nameless, int(seed), budget)) as steps:
                stop_reason = _drive(steps, progress, target)
        except KeyboardInterrupt:
            if progress.tour is None:
                raise
            raise Interrupted(progress.result("interrupted")) from None
        return progress.result(stop_reason)


_warm: set[tuple[str, str]] = set()


def warm_up(solver: Solver) -> None:
    """Compile or load `solver`, unless this process has done so. `solve` calls this itself."""
    if (solver.name, solver.revision) not in _warm:
        solver.warm_up()
        Problem.from_matrix([[0]]).as_path().length([0])  # the driver's own kernels
        _warm.add((solver.name, solver.revision))


def _check_settings(seed: int, time_limit: float | None) -> None:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")


class _Progress:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.tour: Cities | None = None
        self.length = math.inf
        self.lower_bound: float | None = None
        self.generation = 0
        self.trace: list[Improvement] = []
        self.started = time.perf_counter()

    def record(self, step: Step) -> None:
        self.generation = int(step.generation)
        if step.lower_bound is not None:
            self.lower_bound = step.lower_bound
        if step.tour is not None and (length := self.problem.length(step.tour)) < self.length:
            self.tour, self.length = frozen(step.tour, np.int32), length
            self.trace.append(Improvement(self.budget.elapsed, self.generation, length))

    def result(self, stop_reason: str) -> Result:
        if self.tour is None:
            raise InvalidTourError("the solver ended without a tour")
        return Result(
            tour=self.tour,
            length=self.length,
            cpu_seconds=self.budget.elapsed,
            wall_seconds=time.perf_counter() - self.started,
            generations=self.generation,
            stop_reason=stop_reason,
            trace=tuple(self.trace),
            lower_bound=self.lower_bound,
        )


def _drive(steps: Search, progress: _Progress, target: float | None) -> str:
    while True:
        try:
            progress.record(next(steps))
        except StopIteration as end:
            return str(end.value or "finished")
        if progress.tour is None:
            continue
        if progress.lower_bound is not None and progress.length <= progress.lower_bound:
            return "proved_optimal"
        if target is not None and progress.length <= target:
            return "target"
        if progress.budget.remaining <= 0:
            return "time_limit"
