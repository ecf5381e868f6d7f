import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import dfoa
from dfoa.tsp.kernels.constructions.nearest_neighbour import nearest_neighbour_builder
from dfoa.tsp.kernels.paper.segment_crossover import insert_segment
from dfoa.tsp.kernels.paper.uncrossing import edge_boxes, uncross
from dfoa.tsp.kernels.tours.links import is_same_cycle
from tests import references
from tests.strategies import (
    PLANAR,
    coordinate_problems,
    examples,
    random_tour,
    seeds,
    symmetric_problems,
)


@examples(300)
@given(symmetric_problems(most=90), seeds)
def test_starts_equal_the_plain_loop(problem, seed):
    first = seed % problem.dimension
    tour = nearest_neighbour_builder(problem.distances)(first)
    assert tour.tolist() == references.nearest_neighbour(references.matrix(problem), first)


@examples(300)
@given(symmetric_problems(least=2), seeds, st.integers(2, 30))
def test_crossover_equals_the_papers_steps(problem, seed, size):
    fly, segment = random_tour(problem, seed), random_tour(problem, seed + 1)[:size]
    expected = references.crossover(references.matrix(problem), fly.tolist(), segment.tolist())
    assert insert_segment(problem.distances, fly, segment).tolist() == expected


@examples(300)
@given(coordinate_problems(metrics=PLANAR), seeds)
def test_uncrossing_equals_the_papers_sweep(problem, seed):
    tour, matrix = random_tour(problem, seed), references.matrix(problem)
    boxes = edge_boxes(problem.dimension)
    for _ in range(2):  # the second sweep reuses the boxes
        before = problem.length(tour)
        expected = references.uncross(matrix, problem.coordinates.tolist(), tour)
        gain = uncross(problem.distances, problem.coordinates, tour, boxes)
        assert tour.tolist() == expected
        assert gain == before - problem.length(tour)


@given(st.permutations(range(5)), st.permutations(range(5)))
def test_cycles_are_the_same_when_their_edges_are(a, b):
    assert is_same_cycle(np.array(a), np.array(b)) == (references.edges(a) == references.edges(b))


@examples(60)
@given(
    coordinate_problems(least=2, most=25, metrics=PLANAR),
    seeds,
    st.integers(1, 6),
    st.sampled_from(["all", "best"]),
)
def test_the_whole_method_equals_the_reference(problem, seed, population, taste):
    result = dfoa.solve(problem, f"dfoa:population={population},generations=15,taste={taste}", seed)
    assert result.tour.tolist() == references.dfoa(problem, seed, population, 15, taste)
