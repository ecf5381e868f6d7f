import pytest
from hypothesis import given, settings

import dfoa
from tests import references
from tests.strategies import uniform, variant_problems


@settings(max_examples=150)
@given(variant_problems(most=8))
def test_it_proves_the_brute_force_optimum(problem):
    result = dfoa.solve(problem, "exact")
    assert result.length == result.lower_bound == references.brute_force(problem)
    assert result.stop_reason == "proved_optimal"


@pytest.mark.parametrize(
    ("file", "optimum"), [("berlin52.tsp", 7542), ("st70.tsp", 675), ("ftv33.atsp", 1286)]
)
def test_it_proves_catalogued_optima(tsplib, file, optimum):
    result = dfoa.solve(dfoa.read(tsplib / file), "exact")
    assert (result.length, result.stop_reason) == (optimum, "proved_optimal")


def test_stopped_early_it_gives_a_true_bound_and_claims_no_proof(tsplib):
    result = dfoa.solve(dfoa.read(tsplib / "ts225.tsp"), "exact", time_limit=2)
    assert result.stop_reason == "time_limit"
    assert 100_000 < result.lower_bound <= 126643 <= result.length


def test_it_refuses_large_problems():
    with pytest.raises(dfoa.InputError, match="up to 500 cities"):
        dfoa.solve(uniform(501), "exact")
