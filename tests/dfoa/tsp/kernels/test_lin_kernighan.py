import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dfoa.tsp.kernels.candidates.ascent import alpha_graph, ascend, begin_ascent
from dfoa.tsp.kernels.candidates.graph import PRECISION, with_candidates
from dfoa.tsp.kernels.candidates.neighbours import neighbour_graph
from dfoa.tsp.kernels.candidates.reduction import reduce
from dfoa.tsp.kernels.constructions.random_start import random_start
from dfoa.tsp.kernels.lin_kernighan.kicks import kick_and_repair
from dfoa.tsp.kernels.lin_kernighan.moves import descend
from dfoa.tsp.kernels.lin_kernighan.penalties import adjust_penalties
from dfoa.tsp.kernels.lin_kernighan.search_state import begin, local_search, waiting
from dfoa.tsp.kernels.tours.block_tour import (
    current_order,
)
from dfoa.tsp.kernels.tours.randomness import random_state
from tests.strategies import examples, seeds, variant_problems


@examples(200)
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
            gain, kicks = kick_and_repair(graph, search, random, depth, 8, 1), kicks + 1
        assert gain >= 0
        length -= gain / PRECISION
        assert problem.length(reduction.cities(current_order(search.tour))) == length


@given(variant_problems(least=10, most=50))
def test_adjusted_penalties_leave_the_candidates_weighed_and_sorted(problem):
    if (reduction := reduce(problem)).size < 8:
        return
    graph = reduction.graph(8)
    before = np.sort(graph.candidates)
    adjust_penalties(graph)
    assert np.array_equal(np.sort(graph.candidates), before)
    weighed = with_candidates(graph, graph.candidates)
    assert np.array_equal(graph.candidates, weighed.candidates)
    assert np.array_equal(graph.candidate_weights, weighed.candidate_weights)
