"""A population of routes that improves by edge assembly.

At first all members breed, a child may be slightly worse than its parent, and members must stay
far apart (Segura et al., 2016). All three narrow as the effort is spent, so that the search ends
on the best few members just as time runs out. Every member remains a donor.
"""

import math
from collections.abc import Generator, Sequence
from statistics import fmean

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.cvrp.kernels.breeding import Breeder, Population, Selection, breed
from dfoa.cvrp.kernels.edge_assembly import empty_child
from dfoa.cvrp.kernels.links import difference, links_of, tour_of
from dfoa.cvrp.solvers.annealer import Done, Solution
from dfoa.cvrp.solvers.preparation import PreparedProblem
from dfoa.tsp.kernels.tours.randomness import random_state
from dfoa.tsp.solvers.common.steps import Steps
from dfoa.tsp.solvers.common.thread_pool import TaskRunner

_LAST_PARENTS = 2
_FIRST_TEMPERATURE = 0.15  # in typical edges
_FIRST_DIFFERENCE = 0.3  # as a share of that between the first members
_REPAIR_PENALTY, _ASSEMBLY_PENALTY = 4.5, 3.0  # for twice the capacity, in typical routes
_MOST_ADDED = 5.0  # by a cycle that passes an overload on, in typical edges
_LEAST_STEPS, _MOST_STEPS = 500, 10_000  # of a thread between two looks at the clock


class Evolution:
    """The members, as links. `best` is the lightest, of the feasible ones if there are any."""

    def __init__(
        self,
        prepared: PreparedProblem,
        members: Sequence[Solution],
        runner: TaskRunner,
        random: np.random.Generator,
    ) -> None:
        self._prepared, self._runner = prepared, runner
        self.steps, self.best = 0, min(members, key=Solution.rank)
        self._population = Population(
            np.array([links_of(each.order, len(prepared.limits.demands)) for each in members]),
            np.array([each.weight if each.is_feasible else math.inf for each in members], float),
        )
        threads = min(runner.size, len(members))
        self._breeders = [self._breeder(members, random) for _ in range(threads)]

    def run(self, done: Done) -> Steps[None]:
        """Breed while `done` goes from 0 to 1."""
        links, weights = self._population
        apart = fmean(difference(links[each - 1], links[each]) for each in range(len(links)))
        fewest = min(max(_LAST_PARENTS, len(self._breeders)), len(links))
        while (left := 1 - done(self.steps)) > 0:
            count = round(fewest * (len(links) / fewest) ** (left * left))
            parents = np.argsort(weights, kind="stable")[:count].astype(np.int32)
            selection = Selection(left * _FIRST_TEMPERATURE, left * _FIRST_DIFFERENCE * apart)
            yield from self._round(parents, selection)
            to_beat = self.best.weight if self.best.is_feasible else math.inf
            if (weight := weights.min()) < to_beat:
                depot, symmetric = self._prepared.limits.depot, self._prepared.symmetric
                tour = tour_of(links[weights.argmin()], depot, symmetric)
                self.best = Solution(tour, int(weight), is_feasible=True)
            yield self.best if self.best.is_feasible else None

    def _round(self, parents: Cities, selection: Selection) -> Steps[None]:
        """Each thread has its own parents in a copy of the population, so timing has no say."""
        threads = len(self._breeders)
        steps = min(_LEAST_STEPS + self.steps // (100 * threads), _MOST_STEPS)
        shares = [parents[thread::threads].copy() for thread in range(threads)]
        links, weights = self._population
        copies = [Population(links.copy(), weights.copy()) for _ in shares[1:]]

        def breeding(
            breeder: Breeder, members: Population, own: Cities
        ) -> Generator[None, None, int]:
            yield from ()  # a task is a generator, and this one needs no pause
            return breed(breeder, self._prepared.around, members, own, selection, steps)

        tasks = map(breeding, self._breeders, [self._population, *copies], shares)
        self.steps += sum((yield from self._runner.together([*tasks])))
        for copy, own in zip(copies, shares[1:], strict=True):
            links[own], weights[own] = copy.links[own], copy.weights[own]

    def _breeder(self, members: Sequence[Solution], random: np.random.Generator) -> Breeder:
        prepared = self._prepared
        longest = max((each.order for each in members), key=len)
        linked = prepared.routes_for(longest, prepared.limits.vehicles)
        child = empty_child(
            linked.cities,
            prepared.symmetric,
            _ASSEMBLY_PENALTY * prepared.route_weight,
            _MOST_ADDED * prepared.typical_edge,
        )
        return Breeder(
            child,
            linked,
            np.arange(1, len(linked.routes), dtype=np.uint32),
            random_state(random),
            _REPAIR_PENALTY * prepared.route_weight,
            prepared.typical_edge,
        )
