"""`dfoa-plus`, `lin-kernighan` and `eax`, with and without a tour to start from."""

import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa import operators
from tests.strategies import examples, seeds, uniform, variant_problems

QUICK = ["dfoa-plus:population=2,generations=1", "lin-kernighan", "eax:population=2,generations=1"]


@pytest.mark.parametrize("spec", QUICK)
@examples(40)
@given(variant_problems(most=50), seeds)
def test_the_result_is_valid_and_no_longer_than_the_start(spec, problem, seed):
    if problem.variants <= dfoa.get_solver(spec).variants:
        start = operators.double_bridge(problem, operators.greedy(problem), seed)
        assert dfoa.solve(problem, spec, seed, initial=start).length <= problem.length(start)


@pytest.fixture(scope="module")
def excellent():
    return dfoa.solve(uniform(1200), "dfoa-plus:population=30,generations=60")


@pytest.mark.parametrize("spec", [*QUICK, "decomposed"])
def test_the_search_goes_on_from_the_start(spec, excellent, monkeypatch):
    """An excellent tour with one path reversed leads to what the search alone cannot reach."""
    problem = uniform(1200)
    if spec == "decomposed":
        monkeypatch.setattr("dfoa.tsp.solvers.plus.schedule._MOST_NODES_WHOLE", 100)
        spec = QUICK[0]
    start = np.concatenate([excellent.tour[500::-1], excellent.tour[501:]])
    assert problem.length(start) > 1.005 * excellent.length
    alone, started = dfoa.solve(problem, spec), dfoa.solve(problem, spec, initial=start)
    assert started.length < min(alone.length, problem.length(start))


def test_kicks_go_on_from_the_first_local_optimum():
    plain, chained = (dfoa.solve(uniform(500), f"lin-kernighan:rounds={n}") for n in (0, 10))
    assert (plain.stop_reason, chained.stop_reason) == ("converged", "generations")
    assert plain.length in [each.length for each in chained.trace]
    assert chained.length < 0.998 * plain.length


@pytest.mark.parametrize(
    ("spec", "file", "optimum"),
    [
        ("eax", "lin318.tsp", 42029),
        ("eax", "si175.tsp", 21407),
        ("lin-kernighan:rounds=500", "d198.tsp", 15780),
        ("lin-kernighan:rounds=500", "ftv70.atsp", 1950),
    ],
)
def test_it_reaches_known_optima(tsplib, spec, file, optimum):
    assert dfoa.solve(dfoa.read(tsplib / file), spec, target=optimum).length == optimum


def test_eax_refuses_a_population_that_would_not_fit_in_memory():
    with pytest.raises(dfoa.InputError, match="lower its population"):
        dfoa.get_solver("eax:population=10000").check(uniform(3001))
