"""The memetic algorithm on one graph, which is a whole problem or a subproblem of a large one.

Populations converge one after another, and the best tours of them all, the elite, are crossed with
each other. Meanwhile the best tour takes what it can from each population, and gives nothing back.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dfoa.core.arrays import Cities, Weights
from dfoa.tsp.kernels.candidates.ascent import alpha_graph, ascend, begin_ascent
from dfoa.tsp.kernels.candidates.graph import PRECISION, Graph, weights_of
from dfoa.tsp.kernels.edge_assembly.crossover import CrossoverSettings, cross_along, empty_buffers
from dfoa.tsp.kernels.edge_assembly.population import (
    Population,
    add_individual,
    empty_pair,
    with_room,
)
from dfoa.tsp.kernels.tours.links import cities_at_new_edges, link
from dfoa.tsp.kernels.tours.randomness import random_state
from dfoa.tsp.solvers.common import lin_kernighan
from dfoa.tsp.solvers.common.evolution import Evolution
from dfoa.tsp.solvers.common.steps import Generations, Steps, Tour, TourView, showing
from dfoa.tsp.solvers.common.thread_pool import TaskRunner
from dfoa.tsp.solvers.plus.starts import multilevel_start, nearest_neighbour_start

_EXTRA_NEIGHBOURS = 5  # beyond the candidates, for the ascent to choose from
_FIRST_STEP_SIZE, _LAST_STEP_SIZE = 1.0, 0.005  # of the ascent, in typical edges
_CLEARLY_WORSE = 0.01
_NOISE = 1.5
_UNEVEN = 0.75  # the deviation of a tour's edges over their mean; 0.5 for uniform cities
_LONG_EDGE = 5  # in typical edges
_SLACK = 3  # in typical edges: how much joining a child's subtours is hoped to win back
_CHILDREN_A_TOUR, _BLOCK_CHILDREN, _PATIENCE = 4, 10, 6
_TOURS_A_SURVIVOR, _MOST_SURVIVORS, _MOST_ELITE = 4, 5, 30
_CROSSOVERS_A_DONATION = 30
_LEAST_NODES_FOR_DONATIONS = 500  # a smaller population converges in a moment


@dataclass(frozen=True)
class SearchSetup:
    """The solver's parameters, and what all parts of one search share."""

    candidates: int
    depth: int
    children: int
    generator: np.random.Generator
    generations: Generations
    runner: TaskRunner

    @property
    def neighbours(self) -> int:
        return self.candidates + _EXTRA_NEIGHBOURS


class MemeticSearch:
    """The tours that it shows never get worse, so a caller may keep one to read later."""

    def __init__(
        self, nearby: Graph, setup: SearchSetup, tours: list[Tour], *, is_directed: bool = False
    ):
        self._nearby = self._learned = nearby
        self._setup, self._elite = setup, _distinct_best(tours)
        self._shown, self._is_directed = self.best, is_directed

    @property
    def best(self) -> Tour:
        return self._elite[0]

    @property
    def share_in_long_edges(self) -> float:
        """Of a tour's weight, the part by which edges are long. Such edges link clusters."""
        beyond = np.maximum(self._free_edges / self._typical_edge - _LONG_EDGE, 0)
        return float(beyond.mean())

    def learn_candidates(self, steps: int) -> Steps[None]:
        """Find the alpha-nearest candidates.

        Between clusters the ascent is far from its end, and its candidates lack the edges that
        join them. That shows in a trial tour, and then they are not used.
        """
        usual = yield from self._new_tour(self._nearby, self._is_uneven, self._setup.generator)
        ascent = begin_ascent(self._nearby, usual.order)
        sizes = self._typical_edge * np.geomspace(_FIRST_STEP_SIZE, _LAST_STEP_SIZE, steps)
        at_once = max(1, 20_000 // len(usual.order))
        for first in range(0, steps, at_once):
            yield None
            ascend(ascent, sizes[first : first + at_once])
        learned = alpha_graph(self._nearby, ascent, self._setup.candidates)
        trial = yield from self._new_tour(learned, self._is_uneven, self._setup.generator)
        if trial.weight - usual.weight < _CLEARLY_WORSE * self._typical_edge * len(usual.order):
            self._learned = learned
        self._elite[0] = min(self.best, usual, trial, key=lambda tour: tour.weight)

    def evolve(self, count: int, kicks: float) -> Steps[None]:
        """Let `count` new tours converge, kick the best for so many steps, and cross the elite."""
        recipient = _Recipient(self._nearby, self.best, self._setup)
        tours = yield from self._population(count, recipient)
        evolution = self._evolution(min(self._setup.children, _CHILDREN_A_TOUR * count))
        keep = min(math.ceil(count / _TOURS_A_SURVIVOR), _MOST_SURVIVORS)
        steps = evolution.evolve(tours, keep, recipient.take_from_any)
        survivors = yield from showing(steps, self._copy_if_best)
        survivors[0] = yield from self._polished(survivors[0], kicks, descends=True)
        self._elite = _distinct_best([recipient.tour, *self._elite[1:], *survivors])
        self._elite = _distinct_best([*self._elite, (yield from self._merged(self._elite))])

    def polish(self, steps: float, *, descends: bool) -> Steps[None]:
        self._elite[0] = yield from self._polished(self.best, steps, descends=descends)

    def _polished(self, tour: Tour, steps: float, *, descends: bool) -> Steps[Tour]:
        """Each thread kicks a copy of its own, and crossing the copies gathers their gains."""
        runner = self._setup.runner
        copies = yield from runner.together(
            [
                lin_kernighan.polish(
                    self._learned, tour, steps / runner.size, own, descends=descends
                )
                for own in self._setup.generator.spawn(runner.size)
            ]
        )
        return (yield from self._merged(copies))

    def _merged(self, tours: list[Tour]) -> Steps[Tour]:
        """The best tour that crossing these tours gives."""
        if len(tours) == 1:
            return tours[0]
        steps = self._evolution(self._setup.children).evolve(tours[:], keep=1)
        return (yield from showing(steps, self._copy_if_best))[0]

    def _copy_if_best(self, view: TourView | None) -> Tour:
        if view and view.weight < self._shown.weight:
            self._shown = Tour(view.order.copy(), view.weight)
        return self._shown

    def _population(self, count: int, recipient: "_Recipient") -> Steps[list[Tour]]:
        """Tours that are made in one way all make the same mistakes, which no crossover can mend.

        So every other one uses the plain neighbours, and every third has no coarse levels.
        """
        graphs, tours = (self._learned, self._nearby), []
        tasks = [
            self._new_tour(graphs[index % 2], self._is_uneven and index % 3 < 2, generator)
            for index, generator in enumerate(self._setup.generator.spawn(count))
        ]
        for awaited in [self._setup.runner.start(task) for task in tasks]:
            tours.append((yield from awaited))
            yield from recipient.take_from(tours[-1])
        return tours

    def _new_tour(
        self, graph: Graph, has_levels: bool, generator: np.random.Generator
    ) -> Steps[Tour]:
        """The search begins only where the start differs from the best tour."""
        if has_levels:
            start = yield from multilevel_start(self._nearby, generator, _NOISE)
        else:
            start = nearest_neighbour_start(self._nearby, generator)
        cities = generator.permutation(cities_at_new_edges(start.order, [self.best.order]))
        return (yield from lin_kernighan.optimise(graph, start, cities, self._setup.depth))

    def _evolution(self, children: int) -> Evolution:
        setup = self._setup
        return Evolution(
            self._nearby,
            CrossoverSettings(children, in_blocks=False, slack=int(_SLACK * self._typical_edge)),
            setup.generator,
            setup.generations,
            setup.runner,
            patience=_PATIENCE,
            block_children=min(children, _BLOCK_CHILDREN),
        )

    @cached_property
    def _free_edges(self) -> Weights:
        """The weights of the best tour's edges that are not fixed, lifted if some are negative."""
        graph, order = self._nearby, self.best.order
        if not self._is_directed:  # or the penalties take off what every tour must pay
            graph = graph._replace(penalties=np.zeros_like(graph.penalties))
        following = np.roll(order, -1)
        weights = weights_of(graph, order, following)
        if len(graph.partner):
            weights = weights[graph.partner[order] != following]
        return weights - min(0, int(weights.min()))

    @cached_property
    def _typical_edge(self) -> float:
        return max(float(self._free_edges.mean()), PRECISION)

    @cached_property
    def _is_uneven(self) -> bool:
        """Among cities that are spread evenly, coarse levels only make the tours more alike."""
        return bool(self._free_edges.std() > _UNEVEN * self._typical_edge)


class _Recipient:
    """A tour that takes each alternating cycle that shortens it from the tours of a population.

    Those are poor until they have nearly converged, but each is right in some places. So this tour
    has most of a population's gain long before its end. As a member, it would take over too soon.
    """

    def __init__(self, graph: Graph, tour: Tour, setup: SearchSetup) -> None:
        self.tour, self._takes_donations = tour, len(tour.order) >= _LEAST_NODES_FOR_DONATIONS
        self._graph, self._generator = graph, setup.generator
        self._settings = CrossoverSettings(setup.children, in_blocks=False, slack=0)
        self._pair, self._buffers = empty_pair(len(tour.order)), empty_buffers(len(tour.order))
        self._random, self._generations = random_state(setup.generator), 0
        add_individual(self._pair, 0, tour.order, tour.weight)

    def take_from(self, donor: Tour) -> Steps[None]:
        if self._takes_donations:
            link(self._pair.links[1], donor.order)
            yield from self._cross()

    def take_from_any(self, population: Population) -> Steps[None]:
        """For each generation. Those of a small population are too short to spend this on each."""
        self._generations += 1
        count = len(population.lengths)
        is_due = self._generations % math.ceil(_CROSSOVERS_A_DONATION / count) == 0
        if self._takes_donations and is_due:
            self._pair.links[1] = population.links[self._generator.integers(count)]
            yield from self._cross()

    def _cross(self) -> Steps[None]:
        both: Cities = np.arange(2, dtype=np.int32)
        while True:
            pair = self._pair = with_room(self._pair)
            cross_along(self._graph, pair, self._buffers, self._random, both, self._settings)
            if pair.lengths[0] == self.tour.weight:
                return
            self.tour = Tour(pair.orders[0].copy(), int(pair.lengths[0]))
            yield self.tour


def _distinct_best(tours: list[Tour]) -> list[Tour]:
    by_weight = {tour.weight: tour for tour in tours}
    return [by_weight[weight] for weight in sorted(by_weight)[:_MOST_ELITE]]
