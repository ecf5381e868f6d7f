import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfoa.tsp.kernels.candidates.graph import PRECISION, tour_weight
from dfoa.tsp.kernels.candidates.neighbours import neighbour_graph
from dfoa.tsp.kernels.candidates.reduction import reduce
from dfoa.tsp.kernels.constructions.random_start import random_start
from dfoa.tsp.kernels.edge_assembly.alternating_cycles import empty_cycles, trace_cycles
from dfoa.tsp.kernels.edge_assembly.crossover import (
    CrossoverSettings,
    count_changes,
    cross_along,
    empty_buffers,
)
from dfoa.tsp.kernels.edge_assembly.population import (
    add_individual,
    empty_population,
    entropy_change,
    with_room,
)
from dfoa.tsp.kernels.tours.randomness import random_state
from tests import references
from tests.strategies import examples, seeds, variant_problems


def population_of(tours, lengths):
    population = empty_population(len(tours), len(tours[0]))
    for index, (tour, length) in enumerate(zip(tours, lengths, strict=True)):
        population = with_room(population)
        add_individual(population, index, tour, length)
    return population


def assert_edge_counts_is_true(population):
    individuals = len(population.orders)
    counts = Counter(edge for tour in population.orders.tolist() for edge in references.edges(tour))

    def entropy(count):
        return -count / individuals * math.log(count / individuals) if count else 0

    for (a, b), count in counts.items():
        assert entropy_change(population, a, b, -1) == pytest.approx(
            entropy(count - 1) - entropy(count)
        )


@pytest.mark.filterwarnings("ignore:overflow")  # the random generator wraps round on purpose
@given(st.integers(5, 40), seeds)
def test_cycles_alternate_and_cover_the_difference_once(size, seed):
    generator = np.random.default_rng(seed)
    tours = [generator.permutation(size).astype(np.int32) for _ in range(2)]
    links, cycles = population_of(tours, [0, 0]).links, empty_cycles(size)
    count = trace_cycles(cycles, links[0], links[1], random_state(generator), size)
    found = [], []
    for cycle in np.split(cycles.cities, cycles.starts[1 : count + 1])[:count]:
        for index, edge in enumerate(zip(cycle, np.roll(cycle, -1), strict=True)):
            found[index % 2].append(frozenset(edge))
    ours, theirs = (references.edges(tour) for tour in tours)
    assert Counter(found[0]) == Counter(ours - theirs)
    assert Counter(found[1]) == Counter(theirs - ours)


@examples(200)
@given(variant_problems(least=10, most=60), seeds, st.booleans(), st.sampled_from([1, 30]))
def test_every_child_is_a_valid_tour_with_its_claimed_length(problem, seed, in_blocks, children):
    reduction, random = reduce(problem), random_state(np.random.default_rng(seed))
    if reduction.size < 8:
        return
    graph = neighbour_graph(reduction.distances, reduction.partner, reduction.has_hub, 6)
    tours = [random_start(graph, random) for _ in range(4)]
    population = population_of(tours, [tour_weight(graph, tour) for tour in tours])
    constant = PRECISION * problem.length(reduction.cities(tours[0])) - population.lengths[0]
    buffers, settings = (
        empty_buffers(reduction.size),
        CrossoverSettings(children, in_blocks, 10**9, seed % 2 == 0),
    )
    for crossing in range(16):
        parent, before = crossing % 4, population.lengths.copy()
        cross_along(
            graph,
            population,
            buffers,
            random,
            np.array([parent, (parent + 1) % 4], np.int32),
            settings,
        )
        population = count_changes(population, buffers)
        order = population.orders[parent]
        assert (
            PRECISION * problem.length(reduction.cities(order))
            == population.lengths[parent] + constant
        )
        assert population.lengths[parent] <= before[parent]
        assert population.positions[parent][order].tolist() == list(range(reduction.size))
        linked = {
            frozenset((city, other)) for city in order for other in population.links[parent, city]
        }
        assert linked == references.edges(order)
    assert_edge_counts_is_true(population)


def test_the_edge_counts_grows_with_the_edges():
    generator = np.random.default_rng(0)
    tours = [generator.permutation(100).astype(np.int32) for _ in range(50)]
    assert_edge_counts_is_true(population_of(tours, [0] * 50))
