import itertools

import networkx
import numpy as np
import pytest
from hypothesis import given
from scipy.sparse.csgraph import minimum_spanning_tree

from dfoa import Problem
from dfoa.tsp.kernels.candidates.reduction import reduce
from dfoa.tsp.kernels.constructions.christofides import christofides_tour, spanning_tree
from dfoa.tsp.kernels.constructions.greedy import greedy_tour, savings_tour
from dfoa.tsp.kernels.constructions.insertion import RULES, insertion_tour
from dfoa.tsp.kernels.constructions.matching import minimum_matching
from tests import references
from tests.strategies import examples, seeds, symmetric_problems, variant_problems


def without_ties(size, seed):
    """The same cities by their coordinates and as a matrix."""
    points = np.random.default_rng(seed).integers(10**11, size=(size, 2))
    problem = Problem.from_coordinates(points)
    return problem, Problem.from_matrix(problem.distance_matrix())


def path_by_sorting(cities, weight):
    """The edges of the path that Kruskal's rule gives if no city may have three."""
    fragment, degree, edges = {city: city for city in cities}, dict.fromkeys(cities, 0), set()
    for a, b in sorted(itertools.combinations(cities, 2), key=weight):
        if degree[a] < 2 and degree[b] < 2 and (old := fragment[a]) != fragment[b]:
            fragment = {city: fragment[b] if own == old else own for city, own in fragment.items()}
            degree[a], degree[b] = degree[a] + 1, degree[b] + 1
            edges.add(frozenset((a, b)))
    return edges


@given(seeds)
def test_greedy_takes_the_edges_that_sorting_them_all_would(seed):
    for problem in without_ties(3 + seed % 60, seed):
        matrix, reduction = problem.distance_matrix(), reduce(problem)
        tour = reduction.cities(greedy_tour(reduction.graph()))
        assert path_by_sorting(range(len(matrix)), matrix.__getitem__) < references.edges(tour)


@given(seeds)
def test_savings_merges_the_trips_that_sorting_all_savings_would(seed):
    problem, as_matrix = without_ties(4 + seed % 60, seed)
    matrix, points = problem.distance_matrix(), problem.coordinates
    central = np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()
    for posed, depot in ((problem, central), (as_matrix, matrix.sum(axis=1).argmin())):
        losses = matrix - matrix[depot] - matrix[depot][:, None]
        path = path_by_sorting(np.delete(range(len(matrix)), depot), losses.__getitem__)
        assert path < references.edges(savings_tour(posed.distances))


@given(variant_problems(most=50))
def test_greedy_keeps_the_constraints_and_its_tour_maps_back_to_its_nodes(problem):
    reduction = reduce(problem)
    order = greedy_tour(reduction.graph())
    tour = reduction.cities(order)
    again = reduction.nodes(tour)
    assert problem.length(reduction.cities(again)) == problem.length(tour)
    assert references.edges(again) == references.edges(order)


def outcome(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def insertion_by_definition(matrix, rule, order):
    tour, outside = order[:1], order[1:]

    def cheapest_place(city):
        heads = np.roll(tour, -1)
        costs = matrix[tour, city] + matrix[city, heads] - matrix[tour, heads]
        return costs.min(), costs.argmin() + 1

    keys = {
        "nearest": lambda city: matrix[tour, city].min(),
        "farthest": lambda city: -matrix[tour, city].min(),
        "random": order.index,
        "cheapest": cheapest_place,
    }
    while outside:
        outside.remove(city := min(outside, key=keys[rule]))
        tour.insert(cheapest_place(city)[1], city)
    return tour


@pytest.mark.parametrize("rule", RULES)
@examples(25)
@given(seeds)
def test_insertion_follows_its_definition(rule, seed):
    size = 2 + seed % 25
    asymmetric = Problem.from_matrix(
        np.random.default_rng(seed).integers(10**11, size=(size, size))
    )
    for problem in (without_ties(size, seed)[0], asymmetric):
        matrix, order = problem.distance_matrix(), np.arange(size)
        if rule == "random":
            order = np.random.default_rng(seed).permutation(size)
        elif rule == "farthest":
            order = np.roll(order, -matrix.max(axis=1).argmax())
        tour = outcome(insertion_tour(problem.distances, rule, np.random.default_rng(seed)))
        expected = insertion_by_definition(matrix, rule, order.tolist())
        assert problem.length(tour) == problem.length(expected)


@examples(150)
@given(symmetric_problems(least=2, most=40))
def test_the_matching_is_perfect_and_as_light_as_that_of_networkx(problem):
    cities = np.arange(problem.dimension, dtype=np.int32)[problem.dimension % 2 :]
    matrix, graph = problem.distance_matrix(), networkx.Graph()
    for a, b in itertools.combinations(cities.tolist(), 2):
        graph.add_edge(a, b, weight=int(matrix[a, b]))
    pairs = outcome(minimum_matching(problem.distances, cities))
    assert sorted(pairs.ravel()) == cities.tolist()
    expected = sum(matrix[pair] for pair in networkx.min_weight_matching(graph))
    assert matrix[pairs[:, 0], pairs[:, 1]].sum() == expected


@given(symmetric_problems(least=2, most=40))
def test_the_spanning_tree_is_as_light_as_that_of_scipy(problem):
    matrix, size = problem.distance_matrix(), problem.dimension
    shifted = matrix + 1 - matrix.min()  # scipy reads 0 as no edge
    edges = spanning_tree(problem.distances, size)
    assert networkx.is_tree(networkx.MultiGraph(edges.tolist()))
    assert shifted[*edges.T].sum() == minimum_spanning_tree(np.triu(shifted, 1)).sum()


@given(seeds)
def test_christofides_is_no_longer_than_its_tree_and_matching(seed):
    points = np.random.default_rng(seed).integers(30, size=(3 + seed % 50, 2))
    problem = Problem.from_coordinates(points, metric="MAN_2D")  # which is exactly a metric
    matrix, tree = problem.distance_matrix(), spanning_tree(problem.distances, len(points))
    odd = np.flatnonzero(np.bincount(tree.ravel()) % 2).astype(np.int32)
    walk = np.concatenate([tree, outcome(minimum_matching(problem.distances, odd))])
    assert problem.length(outcome(christofides_tour(problem.distances))) <= matrix[*walk.T].sum()
