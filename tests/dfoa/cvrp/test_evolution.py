"""Edge assembly for routes, judged by plain Python and by the problem's own scoring."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, pairwise

import numpy as np
import pytest

import dfoa
from dfoa.cvrp.kernels import edge_assembly
from dfoa.cvrp.kernels.breeding import Selection
from dfoa.cvrp.kernels.links import difference, links_of, tour_of
from dfoa.cvrp.solvers.annealer import Annealer, Solution
from dfoa.cvrp.solvers.evolution import Evolution
from dfoa.cvrp.solvers.preparation import first_routes, is_feasible, nearest, prepare
from dfoa.jit import kernel
from dfoa.tsp.solvers.common.thread_pool import TaskRunner, task_runner
from tests.dfoa.cvrp.cases import VARIED, random_case


@kernel
def assemble(child, linked, donors, parent, random):
    edge_assembly.assemble(child, linked, donors, parent, random)


def prepared_and_start(problem):
    start = first_routes(problem, neighbours := nearest(problem))
    return prepare(problem, neighbours, start), start


@cache
def annealed(case):
    """Four feasible solutions that are still warm, and so differ and can be improved."""
    prepared, start = prepared_and_start(VARIED[case])
    random, members = np.random.default_rng(0), []
    annealer = Annealer(prepared, start, prepared.limits.vehicles, TaskRunner(), random)
    while len(members) < 4:
        [*annealer.advance(10.0, tolerated=0), *annealer.repair(1.0)]
        members += [annealer.current] * annealer.is_feasible
    return members


def evolution_of(problem, members, runner=None):
    prepared, random = prepared_and_start(problem)[0], np.random.default_rng(0)
    return Evolution(prepared, members, runner or TaskRunner(), random)


def edges(problem, tour):
    pairs = pairwise([*tour.tolist(), problem.depot])
    return Counter(tuple(sorted(pair)) if problem.symmetric else pair for pair in pairs)


def excess(problem, tour):
    total = 0
    for route in np.split(tour, np.flatnonzero(tour == problem.depot)[1:]):
        stops = pairwise([*route, problem.depot])
        duration = sum(dfoa.distance(problem.distances, *pair) for pair in stops)
        duration += problem.service_time * (len(route) - 1)
        total += max(0, problem.demands[route].sum() / problem.capacity - 1)
        total += max(0, duration / (problem.route_limit or math.inf) - 1)
    return total


@pytest.mark.parametrize("case", VARIED)
def test_a_child_visits_everyone_by_edges_of_the_population_and_knows_its_excess(case):
    problem, members = VARIED[case], annealed(case)
    evolution = evolution_of(problem, members)
    (breeder,), links = evolution._breeders, evolution._population.links
    known = {edge for member in members for edge in edges(problem, member.order)}
    child, seen = breeder.child._replace(most_added=0.0), Counter()  # so no cycle is taken back
    for _ in range(60):
        assemble(child, breeder.linked, links, links[0], breeder.random)
        tour = tour_of(child.links, 0, problem.symmetric)
        assert sorted(tour[tour > 0]) == [*range(1, problem.dimension)]
        assert np.count_nonzero(tour == 0) <= (problem.vehicles or math.inf)
        assert set(edges(problem, tour)) <= known
        counts = child.counts[0]
        if edges(problem, tour) != edges(problem, members[0].order):
            seen[counts["changes"] > counts["first_cycle"]] += 1
        assert child.excesses.sum() == pytest.approx(excess(problem, tour), abs=1e-9)
    assert seen.total() > 50
    assert len(seen) == 2  # children of one cycle, and of several


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("case", VARIED)
def test_members_stay_feasible_with_true_weights_and_the_best_improves(case, threads):
    problem, members = VARIED[case], annealed(case)
    with task_runner(threads, dfoa.Budget()) as runner:
        evolution = evolution_of(problem, members, runner)
        shown = [best.weight for best in evolution.run(lambda steps: steps / 15_000)]
    for links, weight in zip(*evolution._population, strict=True):
        assert problem.length(tour_of(links, 0, problem.symmetric)) == weight
    assert problem.length(evolution.best.order) == shown[-1] == evolution._population.weights.min()
    assert shown[-1] < min(member.weight for member in members)


def test_members_come_no_closer_than_they_must_stay_unless_one_becomes_the_best():
    def closest_after(least_difference):
        evolution = evolution_of(VARIED["plain"], annealed("plain"))
        links, weights = evolution._population
        weights[0] = 0  # so that no child is the best
        before = [difference(*pair) for pair in combinations(links, 2)]
        for _ in range(40):
            [*evolution._round(np.array([1, 2, 3], np.int32), Selection(0.0, least_difference))]
        return min(np.subtract([difference(*pair) for pair in combinations(links, 2)], before))

    assert closest_after(0.0) < 0 <= closest_after(math.inf)


def test_random_solutions_of_small_problems_of_every_variant_evolve_to_the_optimum():
    seen = set()
    for seed in range(120):
        case, random = random_case(seed), np.random.default_rng(seed)
        if len(case.customers) < 3 or (optimum := case.optimum()) == math.inf:
            continue
        problem, members = case.problem(), []
        for _ in range(8):
            order = random.permutation(case.customers)
            routes = np.array_split(order, min(case.vehicles or 3, len(order)))
            tour = np.concatenate([[case.depot, *route] for route in routes], dtype=np.int32)
            weight = sum(case.matrix[a][b] for a, b in pairwise([*tour, case.depot]))
            members.append(Solution(tour, weight, is_feasible(problem, tour)))
        evolution = evolution_of(problem, members)
        lengths = (best.weight for best in evolution.run(lambda steps: steps / 50_000) if best)
        assert optimum in lengths, seed
        assert problem.length(evolution.best.order) == optimum
        seen.add(problem.variants)
    assert len(seen) == 2**3


def test_links_count_the_customers_whose_neighbours_differ_whatever_the_direction():
    one, turned, other = (
        links_of(np.array(tour, np.int32), 6)
        for tour in ([2, 0, 1, 3, 2, 4, 5], [2, 5, 4, 2, 3, 1, 0], [2, 0, 1, 2, 3, 2, 4, 5])
    )
    assert (difference(one, turned), difference(one, other)) == (0, 2)
    assert tour_of(turned, 2, True).tolist() == [2, 0, 1, 3, 2, 4, 5]
    assert tour_of(turned, 2, False).tolist() == [2, 3, 1, 0, 2, 5, 4]
