"""Annealing, guided local search and the ant colonies."""

import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa import Problem
from dfoa.tsp.kernels.candidates.graph import tour_weight
from dfoa.tsp.kernels.candidates.reduction import reduce
from dfoa.tsp.kernels.lin_kernighan.search_state import begin, local_search
from dfoa.tsp.kernels.metaheuristics.annealing import anneal
from dfoa.tsp.kernels.metaheuristics.ants import ant_tour, lay_pheromone
from dfoa.tsp.kernels.metaheuristics.guided import guide_search, new_guide, with_room
from dfoa.tsp.kernels.tours.block_tour import current_order
from dfoa.tsp.kernels.tours.randomness import random_state
from tests import references
from tests.strategies import (
    examples,
    random_tour,
    seeds,
    symmetric_problems,
    uniform,
    variant_problems,
)

BRIEFLY = [
    "two-opt",
    "or-opt",
    "three-opt",
    "annealing:sweeps=30",
    "guided-local-search:iterations=100",
    "ant-colony:iterations=2",
    "ant-colony:iterations=2,variant=mmas,local_search=none",
]
NEVER = 2**62  # an excess that no search gains


def started(problem, seed, neighbours=6):
    reduction = reduce(problem, exactly=True)
    graph, search = reduction.graph(neighbours), local_search(reduction.size)
    order = random_tour(problem, seed)
    begin(search, order, order)
    return graph, search, tour_weight(graph, order)


@pytest.mark.parametrize("spec", BRIEFLY)
@examples(40)
@given(variant_problems(8, 30), seeds)
def test_a_variant_keeps_its_rules_or_is_refused(spec, problem, seed):
    if problem.variants <= dfoa.get_solver(spec).variants:
        first = dfoa.solve(problem, spec, seed)  # the driver checks each tour against the rules
        assert dfoa.solve(problem, spec, seed, initial=first.tour).length <= first.length
    else:
        with pytest.raises(dfoa.InputError, match="cannot solve"):
            dfoa.solve(problem, spec)


@pytest.mark.parametrize(
    ("spec", "most_percent"),
    [
        ("annealing:sweeps=10000", 1),
        ("guided-local-search:iterations=30000", 0.1),
        ("ant-colony:iterations=100", 0.5),
        ("ant-colony:iterations=40,variant=mmas", 0.2),
        ("ant-colony:iterations=40,variant=mmas,local_search=two-opt", 1),
        ("ant-colony:iterations=1000,local_search=none", 5),
        ("ant-colony:iterations=2500,variant=mmas,local_search=none", 5),
    ],
)
def test_each_comes_close_to_the_optimum_from_a_random_tour(tsplib, spec, most_percent):
    problem, close = dfoa.read(tsplib / "kroA200.tsp"), 29368 * (1 + most_percent / 100)
    assert dfoa.solve(problem, spec, initial=random_tour(problem, 0), target=close).length <= close


def test_ants_solve_an_asymmetric_problem(tsplib):
    assert (
        dfoa.solve(dfoa.read(tsplib / "ftv64.atsp"), "ant-colony:variant=mmas", target=1839).length
        == 1839
    )


@pytest.mark.parametrize("spec", BRIEFLY[3:])
def test_a_count_repeats_its_search_whatever_the_time_limit(spec):
    free, limited = (dfoa.solve(uniform(300), spec, 1, limit) for limit in (None, 1000))
    assert free.tour.tolist() == limited.tour.tolist()
    assert free.generations == limited.generations == int(spec.split("=")[1].split(",")[0])
    assert limited.stop_reason == "generations"


@pytest.mark.parametrize("name", ["annealing", "guided-local-search", "ant-colony"])
def test_the_whole_limit_is_used_on_an_easy_problem(name):
    assert dfoa.solve(uniform(10), name, time_limit=0.1).stop_reason == "time_limit"


@pytest.mark.parametrize("spec", ["annealing:sweeps=3000", "guided-local-search:iterations=9000"])
def test_negative_weights_and_stand_ins_for_missing_edges_do_not_spoil_a_search(tsplib, spec):
    matrix, optimum = dfoa.read(tsplib / "kroA100.tsp").distance_matrix(), 21282
    lowered = dfoa.solve(Problem.from_matrix(matrix - 5000), spec).length + 100 * 5000
    sparse = dfoa.solve(Problem.from_matrix(np.where(matrix > 800, 10**9, matrix)), spec).length
    assert max(lowered, sparse) <= 1.005 * optimum


def test_ants_refuse_what_they_cannot_do():
    with pytest.raises(dfoa.InputError, match="at most 20,000 cities"):
        dfoa.get_solver("ant-colony").check(uniform(20_001))
    directed = Problem.from_matrix(np.arange(100).reshape(10, 10))
    with pytest.raises(dfoa.InputError, match="use three-opt"):
        dfoa.get_solver("ant-colony:local_search=two-opt").check(directed)


@given(symmetric_problems(8, 40), seeds)
def test_annealing_reports_its_true_gain_and_climbs_only_when_warm(problem, seed):
    graph, search, weight = started(problem, seed)
    random = random_state(np.random.default_rng(seed))
    for temperature in (1e4, 100.0, 0.0):
        gain, _ = anneal(graph, search, random, temperature, 5, NEVER)
        weight -= gain
        assert weight == tour_weight(graph, current_order(search.tour))
    assert gain >= 0


@given(symmetric_problems(8, 40), seeds)
def test_guided_search_penalises_an_edge_of_the_highest_utility(problem, seed):
    graph, search, weight = started(problem, seed)
    guide, matrix = new_guide(problem.dimension, 500, 0), references.matrix(problem)
    city = reduce(problem, exactly=True).node_of.argsort()

    def penalties():
        used = guide.table[guide.table[:, 0] != 0]
        return {divmod(key, 2**32): count for key, count in used.tolist()}

    for iterations in (1, 700, 1, 1):
        before, guide = penalties(), with_room(guide, iterations)
        weight -= guide_search(graph, search, guide, iterations, NEVER)[0]
        order = current_order(search.tour)
        assert weight == tour_weight(graph, order)
        assert sum(penalties().values()) == sum(before.values()) + iterations
    edges = np.sort([order, np.roll(order, 1)], axis=0).T.tolist()
    utility = {(a, b): matrix[city[a]][city[b]] / (1 + before.get((a, b), 0)) for a, b in edges}
    [(penalised, _)] = penalties().items() - before.items()
    assert utility[penalised] == max(utility.values())


def test_an_ant_chooses_in_proportion_to_appeal_unless_it_exploits():
    graph, _, _ = started(uniform(9), 0, neighbours=5)
    random, appeal = random_state(np.random.default_rng(0)), np.tile([1.0, 4, 2, 0, 3], (9, 1))
    for exploitation in (0.0, 0.5, 1.0):
        tours = [
            ant_tour(graph, appeal**0.5, appeal**0.5, random, exploitation) for _ in range(3000)
        ]
        ranks = [graph.candidates[tour[0]].tolist().index(tour[1]) for tour in tours]
        expected = (1 - exploitation) * appeal[0] / 10 + exploitation * (appeal[0] == 4)
        assert np.bincount(ranks, minlength=5) / 3000 == pytest.approx(expected, abs=0.03)


def test_pheromone_is_laid_both_ways_on_the_tour_and_nowhere_else():
    graph, _, _ = started(uniform(9), 0, neighbours=8)
    pheromone = np.full((9, 8), 4.0)
    lay_pheromone(graph.candidates, pheromone, np.arange(9, dtype=np.int32), 0.5, 1.0)
    is_on_tour = np.isin((graph.candidates - np.arange(9)[:, None]) % 9, (1, 8))
    assert pheromone.tolist() == np.where(is_on_tour, 3, 4).tolist()
