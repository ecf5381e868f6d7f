"""Shares a run's effort among several annealed solutions, by successive halving.

All are cooled quickly. The better half are heated a little and cooled for twice as long, and so on
until one is left. Annealing opens a route far more readily than it closes one, so some solutions
must do with a vehicle less than the best. A generation is one step for each customer.
"""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.core.budget import Budget
from dfoa.cvrp.limits import fewest_vehicles
from dfoa.cvrp.solvers.annealer import Annealer
from dfoa.cvrp.solvers.preparation import PreparedProblem, within_fleet
from dfoa.tsp.solvers.common.steps import Steps, Tour
from dfoa.tsp.solvers.common.thread_pool import TaskRunner

_STEPS_A_SECOND = 500_000  # a rough guess, which only sizes the population
_MOST_ROUNDS = 8
_FIRST_SHARE = 0.05  # of the effort, for a good solution early
_HOT, _REHEATED, _WARM = 3.0, 0.7, 0.35  # in the first, middle and last rounds; in typical edges
_LEAST_CUSTOMERS_TO_DIVIDE = 500  # among threads; with fewer, each thread has its own solution

Done = Callable[[Annealer], float]  # how far a cooling is, from 0 to 1


class Effort(NamedTuple):
    generations: float  # that are expected
    until: Callable[[float], Done]  # paces coolings from now until that share has been spent


class Start(NamedTuple):
    tour: Cities
    vehicles: int  # the most that it may use


class Entry(NamedTuple):
    is_feasible: bool
    tour: Tour
    vehicles: int

    def rank(self) -> tuple[bool, int]:
        return not self.is_feasible, self.tour.weight


class Race:
    """The coolings of one run."""

    def __init__(
        self, prepared: PreparedProblem, runner: TaskRunner, random: np.random.Generator
    ) -> None:
        self._prepared, self._runner, self._random = prepared, runner, random
        self._customers = len(prepared.limits.demands) - 1
        self._running: list[Annealer] = []
        self._earlier_steps = 0
        self._entries: list[Entry] = []  # of all coolings so far

    @property
    def generations(self) -> int:
        return (self._earlier_steps + sum(each.steps for each in self._running)) // self._customers

    def by_generations(self, generations: int) -> Effort:
        first = self._earlier_steps

        def until(share: float) -> Done:
            left = first + share * generations * self._customers - self._earlier_steps
            steps = left / len(self._running)
            return lambda annealer: annealer.steps / steps if steps > 0 else 1

        return Effort(generations, until)

    def by_time(self, budget: Budget) -> Effort:
        seconds = budget.remaining

        def until(share: float) -> Done:
            start, end = budget.remaining, (1 - share) * seconds
            return lambda _: (start - budget.remaining) / (start - end) if start > end else 1

        return Effort(seconds * _STEPS_A_SECOND / self._customers, until)

    def run(self, start: Cities, population: int, effort: Effort) -> Steps[Entry]:
        """Each round gets an equal share of the effort. Returns the best of the last."""
        size = population or _population_for(self._customers, effort.generations)
        least = self._runner.size if self._customers < _LEAST_CUSTOMERS_TO_DIVIDE else 1
        free = Start(start, self._prepared.limits.vehicles)
        if size == 1:  # a long cooling finds nothing good until it is nearly over
            (first,) = yield from self._cooling([free], _HOT, effort, _FIRST_SHARE)
            free = free._replace(tour=first.tour.order)
        starts, rounds = [free] * max(least, size), (size - 1).bit_length() + 1
        for number, heat in enumerate([_HOT, *[_REHEATED] * (rounds - 2), _WARM][:rounds]):
            entries: list[Entry] = []
            while group := starts[len(entries) :][: self._runner.size]:
                begun = len(entries) + len(group)
                if begun % 2 == 0 and (number == 0 or begun == len(starts)):
                    group[-1] = self._with_a_vehicle_less(may_repeat=number == 0) or group[-1]
                share = (number + begun / len(starts)) / rounds
                entries += yield from self._cooling(group, heat, effort, share)
            # Solutions of one weight are most likely the same, and only one of them goes on.
            ranked = sorted({entry.rank(): entry for entry in entries}.values(), key=Entry.rank)
            survivors = islice(cycle(ranked), max(least, (len(starts) + 1) // 2))
            starts = [Start(entry.tour.order, entry.vehicles) for entry in survivors]
        return ranked[0]

    def _with_a_vehicle_less(self, *, may_repeat: bool) -> Start | None:
        """The best solution so far, unless that fleet is too small or has had its chance."""
        best, limits = min(self._entries, key=Entry.rank, default=None), self._prepared.limits
        if best is None or not best.is_feasible:
            return None
        vehicles = int(np.count_nonzero(best.tour.order == limits.depot)) - 1
        tries = [entry.is_feasible for entry in self._entries if entry.vehicles == vehicles]
        has_had_its_chance = tries and not (may_repeat and any(tries))
        if has_had_its_chance or vehicles < max(1, fewest_vehicles(limits)):
            return None
        return Start(within_fleet(best.tour.order, limits, vehicles), vehicles)

    def _cooling(
        self, starts: Sequence[Start], heat: float, effort: Effort, share: float
    ) -> Steps[list[Entry]]:
        """Several solutions get a thread each, and a single one all of them."""
        runner = self._runner if len(starts) == 1 else TaskRunner()
        self._running = annealers = [
            Annealer(self._prepared, *start, runner, random)
            for start, random in zip(starts, self._random.spawn(len(starts)), strict=True)
        ]
        done = effort.until(share)
        yield from self._runner.together([each.cool(heat, done) for each in annealers])
        self._earlier_steps += sum(each.steps for each in annealers)
        self._running = []
        yield from (each.best for each in annealers)
        self._entries += (
            Entry(each.best is not None, each.best or each.current, start.vehicles)
            for each, start in zip(annealers, starts, strict=True)
        )
        return self._entries[-len(starts) :]


def _population_for(customers: int, generations: float) -> int:
    """The largest power of two whose first round leaves each solution enough generations.

    The larger a problem is, the less its coolings differ, and the more a slow one gains.
    """
    rounds, enough = 1, max(30, customers**2 / 350)
    while rounds < _MOST_ROUNDS and generations / (rounds + 1) / 2**rounds >= enough:
        rounds += 1
    return 1 << (rounds - 1)
