"""Shares a run's effort between annealing the members of a population and breeding from them.

Annealing opens a route far more readily than it closes one, so some members must do with a vehicle
less than the best. A generation is one step of ruin and recreate for each customer.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.core.budget import Budget
from dfoa.cvrp.limits import fewest_vehicles
from dfoa.cvrp.solvers.annealer import Annealer, Done, Solution
from dfoa.cvrp.solvers.evolution import Evolution
from dfoa.cvrp.solvers.preparation import MOST_CITIES_FOR_A_MATRIX, PreparedProblem, within_fleet
from dfoa.tsp.solvers.common.steps import Steps
from dfoa.tsp.solvers.common.thread_pool import TaskRunner

_STEPS_A_SECOND = 500_000  # a rough guess, which only sizes the population
_EARLY_SHARE = 0.05  # of the effort, for a good solution early where there is no population
_ANNEALING_SHARE = 0.35  # of the effort, for making the members
_LEAST_MEMBERS, _MOST_MEMBERS = 5, 100
_LEAST_CUSTOMERS_TO_DIVIDE = 500  # among threads; with fewer, each thread has its own solution


class Effort(NamedTuple):
    generations: float  # that are expected
    until: Callable[[float], Done]  # paces what is running, until that share has been spent


class Start(NamedTuple):
    tour: Cities
    vehicles: int  # the most that it may use


class MemeticSearch:
    """The coolings and the evolution of one run."""

    def __init__(
        self, prepared: PreparedProblem, runner: TaskRunner, random: np.random.Generator
    ) -> None:
        self._prepared, self._runner, self._random = prepared, runner, random
        self._customers = len(prepared.customers)
        self._running: Sequence[Annealer | Evolution] = []
        self._earlier_steps = 0

    @property
    def generations(self) -> int:
        return (self._earlier_steps + sum(each.steps for each in self._running)) // self._customers

    def by_generations(self, generations: int) -> Effort:
        first = self._earlier_steps

        def until(share: float) -> Done:
            left = first + share * generations * self._customers - self._earlier_steps
            each = left / len(self._running)
            return lambda steps: steps / each if each > 0 else 1

        return Effort(generations, until)

    def by_time(self, budget: Budget) -> Effort:
        seconds = budget.remaining

        def until(share: float) -> Done:
            start, end = budget.remaining, (1 - share) * seconds
            return lambda _: (start - budget.remaining) / (start - end) if start > end else 1

        return Effort(seconds * _STEPS_A_SECOND / self._customers, until)

    def run(self, start: Cities, population: int, effort: Effort) -> Steps[Solution]:
        """Returns the best solution, or if none is feasible, one to go on from."""
        size = population or _population_for(self._customers, effort.generations)
        if self._customers < _LEAST_CUSTOMERS_TO_DIVIDE:
            size = max(size, self._runner.size)
        free = Start(start, self._prepared.limits.vehicles)
        if size == 1:  # a long cooling finds nothing good until it is nearly over
            for share in (_EARLY_SHARE, 1):
                (annealer,) = yield from self._cooling([free], effort, share)
                free = free._replace(tour=annealer.outcome.order)
            return annealer.outcome
        members = yield from self._members(free, size, effort)
        evolution = Evolution(self._prepared, members, self._runner, self._random)
        self._running = [evolution]
        yield from evolution.run(effort.until(1))
        self._finish()
        return evolution.best

    def _members(self, free: Start, size: int, effort: Effort) -> Steps[list[Solution]]:
        members: list[Solution] = []
        too_few = fewest_vehicles(self._prepared.limits) - 1
        while (done := len(members)) < size:
            numbers = range(done, min(done + self._runner.size, size))
            tight = self._with_a_vehicle_less(members, too_few)
            starts = [tight if tight and number % 2 else free for number in numbers]
            share = _ANNEALING_SHARE * numbers.stop / size
            annealers = yield from self._cooling(starts, effort, share)
            for start, annealer in zip(starts, annealers, strict=True):
                member = annealer.outcome
                if start is tight and not member.is_feasible:
                    too_few = start.vehicles
                # A start that no cooling beats is wanted once, and not as the whole population.
                is_repeated = members and member.order is start.tour
                members.append(annealer.current if is_repeated else member)
        return members

    def _with_a_vehicle_less(self, members: Sequence[Solution], too_few: int) -> Start | None:
        best, limits = min(members, key=Solution.rank, default=None), self._prepared.limits
        if best is None or not best.is_feasible:
            return None
        vehicles = int(np.count_nonzero(best.order == limits.depot)) - 1
        if vehicles <= max(0, too_few):
            return None
        return Start(within_fleet(best.order, limits, vehicles), vehicles)

    def _cooling(
        self, starts: Sequence[Start], effort: Effort, share: float
    ) -> Steps[list[Annealer]]:
        """Several solutions get a thread each, and a single one all of them."""
        runner = self._runner if len(starts) == 1 else TaskRunner()
        self._running = annealers = [
            Annealer(self._prepared, *start, runner, random)
            for start, random in zip(starts, self._random.spawn(len(starts)), strict=True)
        ]
        done = effort.until(share)
        yield from self._runner.together([each.cool(done) for each in annealers])
        self._finish()
        yield from (each.best for each in annealers)
        return annealers

    def _finish(self) -> None:
        self._earlier_steps += sum(each.steps for each in self._running)
        self._running = []


def _population_for(customers: int, generations: float) -> int:
    """The larger a problem is, the less its coolings differ, and the more a slow one gains."""
    size = int(min(math.cbrt(generations), generations / customers, _MOST_MEMBERS))
    return size if size >= _LEAST_MEMBERS and customers < MOST_CITIES_FOR_A_MATRIX else 1
