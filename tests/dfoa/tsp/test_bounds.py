import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa.tsp.bounds import lower_bound
from dfoa.tsp.kernels.bounds.network import Model, weights_of
from dfoa.tsp.kernels.bounds.one_tree import OneTrees
from tests import references
from tests.dfoa.optima import awkward_problems, optimum
from tests.strategies import examples, seeds, variant_problems


@examples(60)
@given(variant_problems(most=7))
def test_the_two_references_agree(problem):
    assert optimum(problem) == references.brute_force(problem)


@examples(200)
@given(awkward_problems())
def test_no_tour_is_below_the_bound(problem):
    assert lower_bound(problem) <= optimum(problem)


def _lightest_one_tree(model, penalties):
    """Kruskal's method on every edge, in Python's integers."""
    network, last = model.network, model.size - 1
    tails, heads = (ends.astype(np.int32) for ends in np.triu_indices(model.size, 1))
    weights = weights_of(network, tails, heads).tolist()
    edges = sorted(
        (network.partner[a] != b, weight + penalties[a] + penalties[b], a, b)
        for weight, a, b in zip(weights, tails.tolist(), heads.tolist(), strict=True)
        if (a + b) % 2 or not network.is_directed
    )
    total = sum([weight for _, weight, _, b in edges if b == last][:2])
    part = list(range(last))
    for _, weight, a, b in edges:
        if b != last and part[a] != part[b]:
            part = [part[a] if each == part[b] else each for each in part]
            total += weight
    return total - 2 * sum(penalties)


@examples(150)
@given(awkward_problems(least=4, most=90), seeds)
def test_the_one_tree_is_minimal_over_all_edges_under_any_penalties(problem, seed):
    model, random = Model.of(problem), np.random.default_rng(seed)
    if model.only_tour() is None:
        spread = 1 + int(problem.distance_matrix().std() * random.choice([0, 0.1, 1]))
        penalties = random.integers(-spread, spread, model.size)
        bound = OneTrees(model).lightest(penalties.astype(float)).bound
        assert bound == _lightest_one_tree(model, penalties.tolist())


@pytest.mark.parametrize(
    ("file", "shortest", "most_gap"),
    [
        ("berlin52.tsp", 7542, 0),
        ("gr96.tsp", 55209, 0.012),
        ("linhp318.tsp", 45214, 0.005),
        ("p654.tsp", 34643, 0.002),  # far clusters
        ("ftv170.atsp", 2755, 0.015),
    ],
)
def test_the_bound_is_close_to_the_optimum(tsplib, file, shortest, most_gap):
    assert shortest * (1 - most_gap) <= lower_bound(dfoa.read(tsplib / file)) <= shortest


def test_the_bound_is_in_the_users_units():
    square = dfoa.Problem.from_coordinates([(0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5), (0.25, 0)])
    assert lower_bound(square) == 2
    assert lower_bound(square.as_path()) == pytest.approx(1.5)


def test_nothing_claims_that_a_graph_has_no_hamiltonian_cycle(tmp_path):
    star = "".join(f"1 {leaf}\n" for leaf in range(2, 11))
    header = "TYPE: HCP\nDIMENSION: 10\nEDGE_DATA_FORMAT: EDGE_LIST\nEDGE_DATA_SECTION\n"
    (tmp_path / "star.hcp").write_text(f"{header}{star}-1\nEOF\n")
    problem = dfoa.read(tmp_path / "star.hcp")
    result = dfoa.solve(problem, "exact")
    assert (result.length, result.lower_bound, result.stop_reason) == (18, 10, "finished")
    assert dfoa.lower_bound(problem) == 10
