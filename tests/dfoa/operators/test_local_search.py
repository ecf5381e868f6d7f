import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import minimum_spanning_tree

from dfoa import Problem
from dfoa.operators.ascent import alpha_graph, ascend, begin_ascent
from dfoa.operators.block_tour import (
    FORWARD,
    block_tour,
    current_order,
    is_between,
    load_order,
    reverse_path,
)
from dfoa.operators.candidates import neighbour_graph
from dfoa.operators.graph import PRECISION, tour_weight
from dfoa.operators.kicks import kick_and_repair
from dfoa.operators.lin_kernighan import descend
from dfoa.operators.local_search import begin, local_search, waiting
from dfoa.operators.random_start import random_start
from dfoa.operators.randomness import random_state
from dfoa.operators.reduction import reduce
from tests import references
from tests.strategies import seeds, uniform, variant_problems

NO_PARTNERS = np.empty(0, np.int32)


@given(st.integers(8, 60), seeds)
def test_a_block_tour_follows_a_plain_list(size, seed):
    random, tour = np.random.default_rng(seed), block_tour(size)
    plain = random.permutation(size).tolist()
    load_order(tour, np.array(plain, np.int32))
    for _ in range(50):  # enough to run out of blocks
        plain = np.roll(plain, random.integers(size)).tolist()[:: random.choice([1, -1])]
        last = int(random.integers(1, size - 1))
        reverse_path(tour, plain[0], plain[1], plain[last], plain[last + 1])
        plain[1 : last + 1] = plain[last:0:-1]
        order = current_order(tour).tolist()
        assert references.edges(order) == references.edges(plain)
        a, b, c = random.integers(size, size=3)
        expected = (b - a) % size <= (c - a) % size
        assert is_between(tour, order[a], order[b], order[c], FORWARD) == expected


@settings(max_examples=200)
@given(variant_problems(least=10, most=50), seeds, st.sampled_from([1, 3, 50]), st.booleans())
def test_every_move_and_kick_leaves_a_valid_tour_and_claims_its_true_gain(
    problem, seed, depth, with_penalties
):
    reduction, random = reduce(problem), random_state(np.random.default_rng(seed))
    if reduction.size < 8:
        return
    graph = neighbour_graph(reduction.distances, reduction.partner, reduction.has_hub, 8)
    order = random_start(graph, random)
    if with_penalties:
        ascent = begin_ascent(graph, order)
        ascend(ascent, np.full(10, 300.0))
        graph = alpha_graph(graph, ascent, 5)
    search, length, kicks = local_search(reduction.size), problem.length(reduction.cities(order)), 0
    begin(search, order, order)
    while kicks < 20:
        if waiting(search):
            gain = descend(graph, search, depth, 1)
        else:
            gain, kicks = kick_and_repair(graph, search, random, depth, 1), kicks + 1
        assert gain >= 0
        length -= gain / PRECISION
        assert problem.length(reduction.cities(current_order(search.tour))) == length


def test_candidates_link_distant_clusters():
    cloud = np.random.default_rng(0).integers(100, size=(40, 2))
    by_points = Problem.from_coordinates(np.vstack([cloud, cloud + 10_000]))
    for problem in (by_points, Problem.from_matrix(by_points.distance_matrix())):
        candidates = neighbour_graph(problem.distances, NO_PARTNERS, False, 10).candidates
        assert (candidates[:40] >= 40).any()
        assert all(len({city, *row}) == 11 for city, row in enumerate(candidates.tolist()))


def test_the_ascent_spans_a_minimum_tree_and_keeps_its_edges_as_candidates():
    problem = uniform(80)
    graph = neighbour_graph(problem.distances, NO_PARTNERS, False, 79)
    tour = np.arange(80, dtype=np.int32)
    ascent = begin_ascent(graph, tour)
    ascend(ascent, np.geomspace(30_000, 300, 50))
    alpha = alpha_graph(graph, ascent, 6)

    penalties = alpha.penalties
    weights = PRECISION * problem.distance_matrix() + penalties + penalties[:, None]
    shift = 1 - weights.min()  # scipy reads 0 as no edge
    tree = minimum_spanning_tree(np.triu(weights + shift, 1))
    assert ascent.tree.weights[1:].sum() == tree.sum() - 79 * shift
    assert all(b in alpha.candidates[a] for a, b in zip(*tree.nonzero(), strict=True))
    plain_bound = PRECISION * minimum_spanning_tree(problem.distance_matrix()).sum()
    assert ascent.tree.weights[1:].sum() - 2 * penalties.sum() > 1.05 * plain_bound
    assert tour_weight(alpha, tour) == PRECISION * problem.length(tour)
