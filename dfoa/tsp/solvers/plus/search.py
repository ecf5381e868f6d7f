"""The course of a search: a good tour at once, rounds of populations, and kicks to the end."""

from dataclasses import replace

from dfoa.core.arrays import Cities
from dfoa.tsp.kernels.candidates.graph import Graph
from dfoa.tsp.kernels.candidates.reduction import Reduction
from dfoa.tsp.solvers.common.lin_kernighan import optimise
from dfoa.tsp.solvers.common.steps import Steps, Tour, TourView, showing
from dfoa.tsp.solvers.common.thread_pool import TaskRunner
from dfoa.tsp.solvers.plus.decomposition import Decomposition
from dfoa.tsp.solvers.plus.memetic import MemeticSearch, SearchSetup
from dfoa.tsp.solvers.plus.schedule import Schedule
from dfoa.tsp.solvers.plus.starts import (
    in_order_of_number,
    multilevel_start,
    nearest_neighbour_start,
    penalised_neighbours,
    start_from_assignment,
)

_FIRST_NOISE = 0.3
_COARSE_KICKS = 0.7  # steps at each coarse level, for each node of the whole
_FIRST_POLISH = 30  # steps a node, which often solve a lattice outright
_POLISH_BETWEEN_MERGES = 50  # steps a node, in each thread
_MOST_NODES_WITH_ALL_NEIGHBOURS = 250_000  # beyond, fewer save time and memory for the first tour


def search_in_rounds(
    reduction: Reduction, initial: Cities | None, setup: SearchSetup, schedule: Schedule
) -> Steps[None]:
    bare = reduction.graph()
    given = [] if initial is None else [Tour.of(bare, reduction.nodes(initial))]
    yield given[0] if given else Tour.of(bare, in_order_of_number(bare))
    if reduction.is_directed:
        graph, patched = yield from start_from_assignment(bare, setup.neighbours, setup.generator)
        given.append(patched)
    else:
        is_huge = reduction.size > _MOST_NODES_WITH_ALL_NEIGHBOURS
        count = setup.candidates if is_huge else setup.neighbours
        graph = yield from penalised_neighbours(bare, count)
        yield nearest_neighbour_start(graph, setup.generator)
    reports = _Reports(schedule)
    tours = yield from showing(_first_tours(graph, given, setup, schedule), reports.if_due)
    yield (best := min(tours, key=lambda tour: tour.weight))
    memetic = MemeticSearch(graph, setup, tours, is_directed=reduction.is_directed)
    if len(bare.distances.matrix) or schedule.takes_whole(memetic.share_in_long_edges):
        yield from showing(_whole_rounds(memetic, setup, schedule), reports.if_due)
        yield memetic.best
    else:
        best = yield from Decomposition(bare, setup, schedule).improve(best)
        # Copies of so large a tour would take long to cross, so one thread polishes it.
        memetic = MemeticSearch(graph, replace(setup, runner=TaskRunner()), [best])
    if schedule.is_timed:
        steps = max(_POLISH_BETWEEN_MERGES * reduction.size * setup.runner.size, 100_000)
        while True:
            yield from showing(memetic.polish(steps, descends=False), reports.if_due)


def _first_tours(
    graph: Graph, given: list[Tour], setup: SearchSetup, schedule: Schedule
) -> Steps[list[Tour]]:
    """The given tours, optimised, and a new one. Its time is the first guide to the speed."""
    tours = []
    for tour in given:
        tours.append((yield from optimise(graph, tour, tour.order, setup.depth)))
    started, size = schedule.budget.elapsed, schedule.size
    if schedule.is_hurried():  # a shallow search is quick, and leaves no part of the tour poor
        tour = yield from multilevel_start(graph, setup.generator, _FIRST_NOISE, depth=1)
        tour = yield from optimise(graph, tour, tour.order, depth=1)
    else:
        kicks = _COARSE_KICKS * size
        tour = yield from multilevel_start(graph, setup.generator, _FIRST_NOISE, kicks=kicks)
    tour = yield from optimise(graph, tour, tour.order, setup.depth)
    schedule.record(1, size, schedule.budget.elapsed - started)
    return [*tours, tour]


def _whole_rounds(memetic: MemeticSearch, setup: SearchSetup, schedule: Schedule) -> Steps[None]:
    size, has_learned = schedule.size, False
    while not setup.generations.are_over:
        affordable = schedule.affordable(size, size)
        if not has_learned and (steps := schedule.ascent_steps(affordable)):
            yield from memetic.learn_candidates(steps)
            yield from memetic.polish(_FIRST_POLISH * size, descends=True)
            has_learned = True
        elif count := schedule.next_round(affordable, size):
            started = schedule.budget.elapsed
            yield from memetic.evolve(count, schedule.kicks(count, size))
            schedule.record(count, size, schedule.budget.elapsed - started)
        else:
            return


class _Reports:
    """Holds back the best tour until a report is due. Its view must not get worse meanwhile."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._best: TourView | None = None
        self._is_reported = True

    def if_due(self, view: TourView | None) -> TourView | None:
        if view and (self._best is None or view.weight < self._best.weight):
            self._best, self._is_reported = view, False
        if self._is_reported or not self._schedule.is_report_due():
            return None
        self._is_reported = True
        return self._best
