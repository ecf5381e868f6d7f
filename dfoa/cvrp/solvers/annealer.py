"""One solution under annealing: its routes, their penalties, and the best that they have been."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.cvrp.kernels.annealing import Stage, adapt_penalties, anneal
from dfoa.cvrp.kernels.linked_routes import (
    Indexes,
    LinkedRoutes,
    copy_of,
    is_on,
    relink,
    stored_tour,
)
from dfoa.cvrp.kernels.recreate import Surroundings
from dfoa.cvrp.kernels.ruin import LONGEST_STRING
from dfoa.cvrp.solvers.preparation import PreparedProblem
from dfoa.geometry.metrics import edge_weights
from dfoa.tsp.kernels.tours.randomness import RandomState, random_state
from dfoa.tsp.solvers.common.steps import Steps
from dfoa.tsp.solvers.common.thread_pool import TaskRunner

_HOT, _COLD = 3.0, 0.1  # in typical edges near the ruin
_TOLERATED = 0.03  # the share of routes that may be infeasible
_LAST_SHARE = 0.1  # of a cooling, in which the temperature falls to 0 and none is tolerated
_TRIALS = 20  # of a repair during a cooling, so that a stop keeps what has been gained
_FIRST_PENALTY = 3.0  # for twice the capacity, in weights of a typical route
_PACE = 0.15  # at which the penalties adapt, each generation
_MOST_DOUBLINGS = 12  # of the penalties in a repair
_LEAST_ROUTES_A_THREAD = 3

Done = Callable[[int], float]  # from the steps that have been made, how far a phase is: 0 to 1


class Solution(NamedTuple):
    order: Cities  # the routes, with the depot before each
    weight: int
    is_feasible: bool

    def rank(self) -> tuple[bool, int]:
        return not self.is_feasible, self.weight


class _Part(NamedTuple):
    linked: LinkedRoutes
    own: Indexes
    stage: Stage
    best: Indexes


class Annealer:
    """Routes that are being annealed. `best` is the lightest feasible solution that they were."""

    def __init__(
        self,
        prepared: PreparedProblem,
        tour: Cities,
        vehicles: int,
        runner: TaskRunner,
        random: np.random.Generator,
    ) -> None:
        self._prepared, self._runner, self._random = prepared, runner, random
        self.steps = 0
        self._linked = prepared.routes_for(tour, vehicles)
        relink(self._linked, tour, _FIRST_PENALTY * prepared.route_weight)
        self._all = np.arange(1, len(self._linked.routes), dtype=np.uint32)
        self._seeds = prepared.customers
        self._successors = np.empty(len(self._linked.nodes), np.uint32)
        self._violations = np.zeros(len(self._linked.routes))
        self._state = random_state(random)
        self._infeasible = self._adapt(0, 0)
        self.best = Solution(tour, self.weight, is_feasible=True) if self.is_feasible else None

    @property
    def is_feasible(self) -> bool:
        return self._infeasible == 0

    @property
    def _is_promising(self) -> bool:
        """Whether a repair might give a new best solution."""
        return self.best is None or self.weight < self.best.weight

    @property
    def weight(self) -> int:
        return int(self._linked.routes["weight"].sum())

    @property
    def current(self) -> Solution:
        successors = np.ascontiguousarray(self._linked.nodes["next"])
        return Solution(stored_tour(self._linked, successors), self.weight, self.is_feasible)

    @property
    def outcome(self) -> Solution:
        return self.best or self.current

    def cool(self, done: Done) -> Steps[None]:
        """Anneal from hot to the temperature 0, while `done` goes from 0 to 1."""
        trials = 0
        while (share := done(self.steps)) < 1:
            temperature = _HOT * (_COLD / _HOT) ** share
            if (fading := (1 - share) / _LAST_SHARE) < 1:
                yield from self.advance(fading * temperature, tolerated=0)
                yield from self.repair(fading * temperature)
                continue
            yield from self.advance(temperature, _TOLERATED)
            if _TRIALS * share >= trials:
                trials = int(_TRIALS * share) + 1
                if self._is_promising:
                    yield from self.repair(temperature, as_trial=True)
        if self._is_promising:
            yield from self.repair(0.0)

    def advance(self, temperature: float, tolerated: float) -> Steps[None]:
        """Work for a few milliseconds. The share `tolerated` of the routes may be infeasible."""
        customers = len(self._seeds)
        steps = max(min(4 * customers, 4000), customers // 4)
        threads = self._runner.size
        if threads > 1:
            used = np.count_nonzero(self._linked.routes["size"])
            threads = min(threads, int(used) // _LEAST_ROUTES_A_THREAD)
        if threads > 1:
            steps = threads * max(4000, customers)
            yield from self._side_by_side(threads, steps, temperature)
        else:
            self._run(Stage(self._seeds, self.steps, steps, temperature, LONGEST_STRING))
        self._infeasible = self._adapt(_PACE * min(steps / customers, 4), tolerated)
        yield self.best

    def repair(self, temperature: float, *, as_trial: bool = False) -> Steps[None]:
        """Search around the infeasible routes under rising penalties, for a limited time.

        After a trial, the routes and their penalties are as before, but `best` may be better.
        """
        if self.is_feasible:
            return
        original = self._linked
        if as_trial:
            self._linked = copy_of(original)
        for _ in range(_MOST_DOUBLINGS):
            routes = self._linked.nodes["route"][: self._linked.cities]
            seeds = np.flatnonzero(self._violations[routes]).astype(np.uint32)
            self._adapt(math.log(2), tolerated=-1)
            first = int(self._random.integers(len(seeds)))
            self._run(Stage(seeds, first, 2 * len(seeds), temperature, LONGEST_STRING))
            self._infeasible = self._adapt(0, 0)
            yield self.best
            if self._infeasible == 0:
                break
        self._linked = original
        self._infeasible = self._adapt(0, 0)

    def _adapt(self, pace: float, tolerated: float) -> int:
        least = self._prepared.route_weight / 10
        return adapt_penalties(self._linked, float(pace), float(tolerated), least, self._violations)

    def _run(self, stage: Stage) -> None:
        to_beat = float(self.best.weight) if self.best else math.inf
        around, successors = self._prepared.around, self._successors
        self._keep(anneal(self._linked, self._all, around, stage, self._state, to_beat, successors))
        self.steps += stage.steps

    def _keep(self, weight: float) -> None:
        if weight < (self.best.weight if self.best else math.inf):
            tour = stored_tour(self._linked, self._successors)
            self.best = Solution(tour, int(weight), is_feasible=True)

    def _side_by_side(self, threads: int, steps: int, temperature: float) -> Steps[None]:
        """Each thread anneals a copy of some routes. As no two share one, the results add up."""
        linked, prepared = self._linked, self._prepared
        masks, parts, tasks = [], [], []
        for own in self._divided(threads):
            masks.append(is_own := is_on(linked, own))
            seeds = self._seeds[is_own[self._seeds]]
            first = int(self._random.integers(len(seeds)))
            stage = Stage(seeds, first, steps // threads, temperature, LONGEST_STRING)
            parts.append(
                part := _Part(copy_of(linked, own), own, stage, np.empty_like(self._successors))
            )
            tasks.append(_annealing(part, prepared.around, random_state(self._random)))
        weights = yield from self._runner.together(tasks)
        for is_own, part in zip(masks, parts, strict=True):
            np.copyto(linked.nodes, part.linked.nodes, where=is_own)
            np.copyto(self._successors, part.best, where=is_own)
            linked.routes[part.own] = part.linked.routes[part.own]
        self._successors[linked.cities] = linked.cities  # the ring of `NOWHERE`
        self._linked = copy_of(linked)
        self._keep(sum(weights))
        self.steps += steps

    def _divided(self, count: int) -> list[Indexes]:
        """Groups of routes, in strips across the line between two random customers."""
        linked, prepared = self._linked, self._prepared
        sizes = linked.routes["size"][self._all]
        used, empty = self._all[sizes > 0], self._all[sizes == 0]
        members = np.empty(len(linked.routes), np.int32)
        shuffled = np.roll(self._seeds, self._random.integers(len(self._seeds)))
        members[linked.nodes["route"][shuffled]] = shuffled
        one, other = (
            edge_weights(prepared.distances, np.full(len(used), end, np.int32), members[used])
            for end in self._random.choice(self._seeds, 2)
        )
        strips = np.array_split(used[np.argsort(one - other, kind="stable")], count)
        return [
            np.concatenate(pair) for pair in zip(strips, np.array_split(empty, count), strict=True)
        ]


def _annealing(
    part: _Part, around: Surroundings, random: RandomState
) -> Generator[None, None, float]:
    yield None
    return anneal(part.linked, part.own, around, part.stage, random, math.inf, part.best)
