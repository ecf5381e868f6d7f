import numpy as np
import pytest
from hypothesis import given

import dfoa
from tests import references
from tests.strategies import examples, seeds, uniform, variant_problems

QUICK = "dfoa-plus:population=12,generations=40"


@examples(150)
@given(variant_problems(most=8), seeds)
@pytest.mark.slow
def test_tiny_instances_reach_the_brute_force_optimum(problem, seed):
    assert dfoa.solve(problem, QUICK, seed).length == references.brute_force(problem)


@pytest.mark.parametrize("solver", [f"{QUICK},threads=2", "dfoa-plus:population=2,generations=40"])
@given(variant_problems(least=9, most=70), seeds)
@pytest.mark.slow
def test_every_tour_on_the_way_keeps_the_constraints(solver, problem, seed):
    steps = dfoa.get_solver(solver).search(problem, seed, dfoa.Budget())
    lengths = [problem.length(step.tour) for step in steps if step.tour is not None]
    assert lengths == sorted(set(lengths), reverse=True)


def test_bounded_by_generations_it_ignores_the_clock():
    free, limited = (
        dfoa.solve(uniform(600), "dfoa-plus:generations=50", 1, limit) for limit in (None, 1000)
    )
    assert (free.generations, free.stop_reason) == (50, "generations")
    assert free.tour.tolist() == limited.tour.tolist()
    assert [each.length for each in free.trace] == [each.length for each in limited.trace]


def test_repeated_cities_cost_nothing():
    points = uniform(60).coordinates
    repeated = dfoa.Problem.from_coordinates(np.vstack([points] * 12))
    assert dfoa.solve(repeated).length == dfoa.solve(uniform(60)).length


@pytest.mark.parametrize(
    ("file", "optimum"),
    [
        ("pr1002.tsp", 259045),
        ("gr431.tsp", 171414),
        ("si175.tsp", 21407),
        ("linhp318.tsp", 45214),
        ("ftv170.atsp", 2755),
        ("rbg358.atsp", 1163),
        ("rbg443.atsp", 2720),
    ],
)
def test_it_reaches_known_optima(tsplib, file, optimum):
    result = dfoa.solve(dfoa.read(tsplib / file), "dfoa-plus:generations=2000", target=optimum)
    assert result.length == optimum
