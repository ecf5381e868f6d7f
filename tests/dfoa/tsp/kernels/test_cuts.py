import itertools

import numpy as np
import pytest
from hypothesis import given
from scipy.spatial import Delaunay

from dfoa.tsp.kernels.cuts.dominoes import DominoFinder
from dfoa.tsp.kernels.cuts.drawing import draw
from dfoa.tsp.kernels.cuts.graph import graph_of
from dfoa.tsp.kernels.cuts.inequalities import (
    HANDLE,
    MOST_DOMINOES,
    are_valid,
    coefficients,
    least_totals,
)
from dfoa.tsp.kernels.cuts.minimum_cuts import blossoms, subtours
from dfoa.tsp.kernels.cuts.odd_cycles import OddCycles
from dfoa.tsp.kernels.cuts.rows import thin_out
from dfoa.tsp.kernels.cuts.segments import segments
from dfoa.tsp.kernels.cuts.shrinking import shrink
from dfoa.tsp.kernels.cuts.tightening import tighten
from tests.dfoa.cuts import count, least, random_cuts
from tests.strategies import examples, seeds

TOURS = np.array([(0, *rest) for rest in itertools.permutations(range(1, 6))])


def graph_from(edges, values=None):
    tails, heads = np.array(edges, np.int64).T
    values = np.ones(len(tails)) if values is None else values
    return graph_of(int(max(*tails, *heads)) + 1, tails, heads, values)


def violations(graph, cuts):
    table = coefficients(cuts, graph.tails.copy(), graph.heads.copy())
    return least_totals(cuts) - table @ graph.values


def mixed_subtours(random, nodes):
    """A fractional tour that meets the degree equations."""
    values = np.zeros((nodes, nodes))
    order = random.permutation(nodes)
    for share in random.dirichlet(np.ones(3)):
        start, stop = np.sort(random.integers(nodes, size=2))
        order[start:stop] = order[start:stop][::-1].copy()
        for cycle in np.split(
            order, [random.integers(3, nodes - 2)] if random.random() < 0.5 else []
        ):
            values[cycle, np.roll(cycle, 1)] += share
    values = np.triu(values + values.T)
    return graph_from(np.argwhere(values), values[values > 0])


def all_handles(nodes):
    return (np.arange(1, 2 ** (nodes - 1))[:, None] >> np.arange(nodes) & 1) * HANDLE


@given(seeds)
def test_coefficients_follow_the_definition(seed):
    cuts = random_cuts(np.random.default_rng(seed), 6, 2)
    tails, heads = np.array(list(itertools.combinations(range(6), 2))).T.copy()
    expected = [[count(cut, a, b) for a, b in zip(tails, heads, strict=True)] for cut in cuts]
    assert coefficients(cuts, tails, heads).tolist() == expected
    assert least_totals(cuts).tolist() == [least(cut) for cut in cuts]


def test_every_tour_obeys_every_cut_that_passes_the_check():
    random = np.random.default_rng(0)
    cuts = random_cuts(random, 6, 500)
    assert are_valid(cuts).all()
    bits = np.array([0, 1, 2, MOST_DOMINOES, MOST_DOMINOES + 1, MOST_DOMINOES + 2, 62])
    odds = random.choice([0, 0.2, 0.5, 1], (30_000, 1, len(bits)), p=[0.3, 0.5, 0.15, 0.05])
    anything = (random.random((30_000, 6, len(bits))) < odds) @ (1 << bits)
    cuts = np.concatenate([cuts, anything[are_valid(anything)]])
    table = coefficients(cuts, TOURS.ravel(), np.roll(TOURS, 1, axis=1).ravel())
    assert len(cuts) > 1000
    assert (table.reshape(len(cuts), -1, 6).sum(axis=2).min(axis=1) >= least_totals(cuts)).all()


@given(seeds)
def test_a_most_violated_subtour_survives_shrinking_and_is_found(seed):
    graph = mixed_subtours(np.random.default_rng(seed), 10)
    small, holder = shrink(graph)
    found = subtours(small, 1e-6).take(holder, axis=1)
    worst = violations(graph, all_handles(10)).max()
    assert violations(graph, found).max(initial=0) == pytest.approx(worst, abs=1e-5)


@given(seeds)
def test_a_most_violated_stretch_is_found(seed):
    graph, order = mixed_subtours(np.random.default_rng(seed), 9), np.arange(9)
    every = np.array([(a <= order) & (order < b) for a, b in itertools.combinations(range(9), 2)])
    found = violations(graph, segments(graph, order, 1e-6)).max(initial=0)
    assert found == pytest.approx(violations(graph, every * HANDLE).max(), abs=1e-5)


@given(seeds)
def test_a_most_violated_blossom_is_found(seed):
    random = np.random.default_rng(seed)
    prism = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (0, 6), (6, 3), (1, 7), (7, 4), (2, 5)]
    other, share = mixed_subtours(random, 8), random.random() / 2
    values = np.zeros((8, 8))
    values[tuple(np.sort(prism).T)] = np.repeat([0.5, 1], [6, 5]) * (1 - share)
    values[other.tails, other.heads] += share * other.values
    graph, worst = graph_from(np.argwhere(values), values[values > 0]), 0
    for handle in all_handles(8):
        border = graph.values[handle[graph.tails] != handle[graph.heads]]
        even, odd = 0, np.inf  # the least slack with so many teeth
        for value in border:
            even, odd = min(even + value, odd + 1 - value), min(odd + value, even + 1 - value)
        worst = max(worst, 1 - odd)
    assert violations(graph, blossoms(graph, 1e-6)).max(initial=0) == pytest.approx(worst, abs=1e-5)


def test_dominoes_find_a_comb_that_is_no_blossom():
    # A prism, with the ends of one tooth drawn out into pairs of nodes.
    halves = [(0, 1), (0, 2), (1, 6), (3, 4), (3, 5), (4, 7), (2, 5), (6, 7)]
    graph = graph_from([*halves, (0, 3), (1, 4), (2, 6), (5, 7)], np.repeat([0.5, 1], [8, 4]))
    drawing = draw(graph, np.arange(12), 0)
    finder, faces = DominoFinder(graph, drawing, 0.9), np.arange(drawing.faces.size)
    dominoes = finder.beginning_at(faces)
    cuts = OddCycles(drawing, dominoes).through(faces)
    assert not len(blossoms(graph, 0.01))
    assert are_valid(cuts).all()
    assert violations(graph, cuts).max() == 1


def triangulation(random, nodes):
    corners = Delaunay(random.random((nodes, 2))).simplices
    return np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)


@examples(150)
@given(seeds)
def test_a_drawing_obeys_eulers_formula_and_keeps_a_planar_graph_whole(seed):
    random = np.random.default_rng(seed)
    nodes = int(random.integers(5, 40))
    planar = triangulation(random, nodes)
    tree = draw(graph_from(planar), np.arange(len(planar)), 0).tree
    is_kept = np.isin(np.arange(len(planar)), tree.edges) | (random.random(len(planar)) < 0.6)
    planar = [*map(tuple, random.permutation(planar[is_kept]).tolist())]
    extra = {tuple(sorted(random.permutation(nodes)[:2].tolist())) for _ in range(6)} - {*planar}
    graph = graph_from(edges := planar + sorted(extra))
    drawn, faces, _ = draw(graph, np.arange(len(edges)), len(extra))
    assert nodes - len(drawn.values) + faces.size == 2
    assert [*zip(drawn.tails, drawn.heads, strict=True)][: len(planar)] == planar


@pytest.mark.parametrize(
    "edges", [[*itertools.combinations(range(5), 2)], [*itertools.product(range(3), range(3, 6))]]
)
def test_kuratowskis_graphs_lose_one_edge(edges):
    graph, order = graph_from(edges), np.arange(len(edges))
    assert draw(graph, order, 0) is None
    assert len(draw(graph, order, 1).drawn.values) == len(edges) - 1


@given(seeds)
def test_tightening_never_weakens_a_cut(seed):
    random = np.random.default_rng(seed)
    graph, cuts = mixed_subtours(random, 12), random_cuts(random, 12, 8)
    cuts = cuts[least_totals(cuts) > 2]
    before = violations(graph, cuts)
    tighten(graph, cuts)
    assert (violations(graph, cuts) > before - 0.01).all()
    assert violations(graph, cuts).sum() > before.sum() or not len(cuts)


@given(seeds)
def test_a_thinned_row_differs_only_by_degree_equations(seed):
    random = np.random.default_rng(seed)
    graph, cuts = graph_from(triangulation(random, 15)), random_cuts(random, 15, 4)
    full = coefficients(cuts, graph.tails.copy(), graph.heads.copy())
    rows, multiples = full.copy(), np.zeros(cuts.shape, np.int8)
    thin_out(graph, rows, multiples)
    assert (rows + multiples[:, graph.tails] + multiples[:, graph.heads] == full).all()
    assert np.count_nonzero(rows) <= np.count_nonzero(full)
