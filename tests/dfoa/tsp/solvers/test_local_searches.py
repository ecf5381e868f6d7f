"""2-opt, Or-opt, 3-opt and Lin-Kernighan search, against a plain enumeration of their moves."""

import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa.tsp.kernels.candidates.neighbours import neighbour_graph
from dfoa.tsp.kernels.k_opt.descent import local_optimum, three_opt
from dfoa.tsp.kernels.k_opt.or_opt import or_opt
from dfoa.tsp.kernels.k_opt.two_opt import two_opt
from dfoa.tsp.kernels.lin_kernighan.search_state import local_search
from dfoa.tsp.solvers.classic.lin_kernighan import moves_of_depth
from tests import references
from tests.strategies import (
    examples,
    matrix_problems,
    random_tour,
    seeds,
    symmetric_problems,
    uniform,
)


def reversals(tour):
    for i, j in itertools.combinations(range(len(tour) + 1), 2):
        yield tour[:i] + tour[i:j][::-1] + tour[j:]


def segment_moves(tour):
    for start, count in itertools.product(range(len(tour)), (1, 2, 3)):
        turned = tour[start:] + tour[:start]
        segment, rest = turned[:count], turned[count:]
        for place, way in itertools.product(range(1, len(rest)), (1, -1)):
            yield rest[:place] + segment[::way] + rest[place:]


def three_exchanges(tour):
    for i, j, k in itertools.combinations(range(len(tour)), 3):
        for first, second in itertools.permutations([tour[i:j], tour[j:k]]):
            for way, other_way in itertools.product((1, -1), repeat=2):
                yield tour[:i] + first[::way] + second[::other_way] + tour[k:]


MOVES = {"two-opt": reversals, "or-opt": segment_moves, "three-opt": three_exchanges}
KERNELS = {"two-opt": two_opt, "or-opt": or_opt, "three-opt": three_opt}
MOVES["lin-kernighan"], KERNELS["lin-kernighan"] = three_exchanges, moves_of_depth(25)


@cache
def positions_after(moves, size):
    return np.array([*moves([*range(size)])])


def shorter_tours(name, problem, tour):
    matrix = np.array(references.matrix(problem))
    tours = tour[positions_after(MOVES[name], len(tour))]
    lengths = matrix[tours, np.roll(tours, -1, axis=1)].sum(axis=1)
    return tours[lengths < references.length(matrix, tour)].tolist()


def edges(tour):
    return {frozenset(edge) for edge in zip(tour, np.roll(tour, 1), strict=True)}


@pytest.mark.parametrize("name", MOVES)
@examples(60)
@given(symmetric_problems(8, 20), seeds)
def test_with_full_lists_no_move_shortens_the_result(name, problem, seed):
    initial = random_tour(problem, seed)
    result = dfoa.solve(problem, f"{name}:neighbours=20", seed, initial=initial)
    assert result.length <= problem.length(initial)
    assert shorter_tours(name, problem, result.tour) == []


@pytest.mark.parametrize("name", MOVES)
def test_with_short_lists_no_move_between_neighbours_shortens_the_result(name):
    problem = uniform({"two-opt": 90, "or-opt": 45}.get(name, 24))
    graph = neighbour_graph(problem.distances, np.empty(0, np.int32), False, 7)
    lists, search = graph.candidates.tolist(), local_search(problem.dimension)
    for seed in range(8):
        tour = local_optimum(graph, search, random_tour(problem, seed), KERNELS[name])
        for shorter in shorter_tours(name, problem, tour):
            assert not all(a in lists[b] and b in lists[a] for a, b in edges(shorter) - edges(tour))


def test_two_kinds_of_move_end_at_a_local_optimum_of_both():
    problem = uniform(40)
    graph = neighbour_graph(problem.distances, np.empty(0, np.int32), False, 39)
    for seed in range(10):
        tour = local_optimum(graph, local_search(40), random_tour(problem, seed), two_opt, or_opt)
        assert shorter_tours("two-opt", problem, tour) == []
        assert shorter_tours("or-opt", problem, tour) == []


def steps_from(path, lists):
    """All ways to exchange one edge at the end of a path, and to exchange two in a row.

    Each is a new path from the same first city, and its edges: added, removed, added, removed.
    """

    def turned(path):
        for join in {*lists[path[-1]]} - {path[0], path[-2]}:
            at = path.index(join)
            yield path[: at + 1] + path[:at:-1], [(path[-1], join), (join, path[at + 1])]

    loose = path[-1]
    for once, first in turned(path):
        yield once, first
        for twice, second in turned(once):
            yield twice, first + second
    # The first exchange may also split off a loop, which the second then opens and appends.
    for join in {*lists[loose]} - {path[0], path[-2]}:
        rest, loop = path[: path.index(join)], path[path.index(join) :]
        for other in {*lists[rest[-1]]} & {*loop[1:]}:
            opened = loop[loop.index(other) :] + loop[: loop.index(other)]
            for tail in (opened, opened[:1] + opened[:0:-1]):
                yield (
                    rest + tail,
                    [(loose, join), (join, rest[-1]), (rest[-1], other), (other, tail[-1])],
                )


def chain_shortens(matrix, lists, path, depth):
    """Whether the chain of docs/rivals.md shortens the tour that joins the ends of `path`."""
    gain, added = matrix[path[0]][path[-1]], set()
    for _ in range(depth):
        tour_edges, best = edges(path), (0, None, None)
        for new, exchanged in steps_from(path, lists):
            pairs = [*map(frozenset, exchanged)]
            signed = [(-1) ** (k + 1) * matrix[a][b] for k, (a, b) in enumerate(exchanged)]
            gains = [*itertools.accumulate(signed, initial=gain)]
            if min(gains) <= 0 or tour_edges & {*pairs[::2]} or pairs[1] in added:
                continue
            if gains[-1] > matrix[new[-1]][new[0]]:
                return True
            lightest = matrix[new[-1]][lists[new[-1]][0]]
            if len(pairs) == 4 and pairs[3] not in added and gains[-1] > max(best[0], lightest):
                best = gains[-1], new, pairs[::2]
        gain, path, new_edges = best
        if path is None:
            break
        added.update(new_edges)
    return False


@pytest.mark.parametrize(("depth", "too_shallow"), [(2, 1), (25, 2)])
def test_no_chain_of_steps_shortens_the_result_of_lin_kernighan(depth, too_shallow):
    def can_be_shortened(seed, searched_depth):
        weights = np.random.default_rng(seed).integers(10**9, size=(60, 60))  # so that none tie
        problem = dfoa.Problem.from_matrix(np.minimum(weights, weights.T))
        graph = neighbour_graph(problem.distances, np.empty(0, np.int32), False, 5)
        matrix, lists = references.matrix(problem), graph.candidates.tolist()
        tour = dfoa.solve(problem, f"lin-kernighan:neighbours=5,depth={searched_depth}").tour
        paths = [np.roll(way, k).tolist() for way in (tour, tour[::-1]) for k in range(60)]
        return any(chain_shortens(matrix, lists, path, depth) for path in paths)

    assert not any(can_be_shortened(seed, depth) for seed in range(4))
    assert any(can_be_shortened(seed, too_shallow) for seed in range(4))


@pytest.mark.parametrize("name", ["three-opt", "lin-kernighan"])
@examples(30)
@given(matrix_problems(8, 12, symmetric=False), seeds)
def test_no_swap_of_segments_shortens_a_directed_tour(name, problem, seed):
    spec = f"{name}:neighbours=20"
    tour = dfoa.solve(problem, spec, seed, initial=random_tour(problem, seed)).tour.tolist()
    for i, j, k in itertools.combinations(range(len(tour)), 3):
        swapped = tour[:i] + tour[j:k] + tour[i:j] + tour[k:]
        assert problem.length(swapped) >= problem.length(tour)
