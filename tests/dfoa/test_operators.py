import gc
import re
import weakref

import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa import InputError, InvalidTourError, Problem, operators
from tests import references
from tests.strategies import (
    PLANAR,
    coordinate_problems,
    examples,
    random_tour,
    seeds,
    symmetric_problems,
    uniform,
    variant_problems,
)
from tests.support import ROOT

SEARCHES = [operators.two_opt, operators.or_opt, operators.three_opt, operators.lin_kernighan]
ON_A_TOUR = {
    **{search.__name__: search for search in SEARCHES},
    "uncross": operators.uncross,
    "double_bridge": lambda problem, tour: operators.double_bridge(problem, tour, 0),
    "smell": lambda problem, tour: operators.smell(problem, range(20), tour, 0),
    "edge_assembly": lambda problem, tour: operators.edge_assembly(problem, range(20), tour, 0),
}


def kicked_tour(problem, seed):
    """A poor tour that keeps the constraints."""
    tour, generator = operators.greedy(problem), np.random.default_rng(seed)
    for _ in range(5):
        tour = operators.double_bridge(problem, tour, generator)
    return tour


@given(variant_problems(most=40), seeds)
def test_no_search_or_crossover_lengthens_a_tour_or_breaks_a_constraint(problem, seed):
    tour = kicked_tour(problem, seed)
    before, length = tour.tolist(), problem.length(tour)
    for search in SEARCHES[0 if problem.symmetric else 2 :]:
        assert problem.length(search(problem, tour)) <= length
    child = operators.edge_assembly(problem, tour, kicked_tour(problem, seed + 1), seed)
    assert problem.length(child) <= length
    assert tour.tolist() == before


@pytest.mark.parametrize(
    ("search", "most_excess"), [*zip(SEARCHES, [0.15, 0.9, 0.07, 0.03], strict=True)]
)
def test_a_search_takes_a_random_tour_near_the_optimum(search, most_excess):
    problem = uniform(200)
    optimum = dfoa.solve(problem, "dfoa-plus:generations=50").length
    assert problem.length(search(problem, random_tour(problem, 0))) < (1 + most_excess) * optimum


def test_edge_assembly_gathers_what_is_good_in_the_donor():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    circle = Problem.from_coordinates(np.column_stack([np.cos(angles), np.sin(angles)]))
    parent, donor = np.arange(30), np.arange(30)
    parent[3:9], donor[15:25] = parent[8:2:-1].copy(), donor[24:14:-1].copy()
    child = operators.edge_assembly(circle, parent, donor, 0)
    assert references.edges(child) == references.edges(range(30))


@given(seeds)
def test_a_double_bridge_exchanges_up_to_four_edges_and_reverses_none(seed):
    problem = uniform(2000)
    kicked = operators.double_bridge(problem, range(2000), seed)
    steps = (np.roll(kicked, -1) - kicked) % 2000
    assert (steps != 1).sum() == 4


@given(symmetric_problems(most=40) | variant_problems(), seeds)
def test_neighbours_are_the_nearest_other_cities(problem, seed):
    matrix, found = problem.distance_matrix(), operators.neighbours(problem, 1 + seed % 12)
    assert found.shape == (problem.dimension, min(1 + seed % 12, problem.dimension - 1))
    for city, row in enumerate(found):
        assert len({city, *row}) == len(row) + 1
        assert matrix[city, row].tolist() == sorted(np.delete(matrix[city], city))[: len(row)]


@pytest.mark.parametrize(
    "name", ["nearest-neighbour", "greedy", "savings", "christofides", "insertion"]
)
def test_a_construction_gives_its_solvers_tour_afresh_each_time(name):
    problem, build = uniform(50), getattr(operators, name.replace("-", "_"))
    build(problem)[:] = 0
    assert problem.length(build(problem)) == dfoa.solve(problem, name).length


@examples(30)
@given(coordinate_problems(least=2, metrics=PLANAR), seeds)
def test_smelling_and_uncrossing_make_a_generation_of_the_papers_method(problem, seed):
    best = dfoa.solve(problem, "dfoa:population=1,generations=0", seed).tour
    generator = np.random.default_rng(seed)
    generator.choice(problem.dimension, 1, replace=False)  # as the solver draws its first city
    fly = min(operators.smell(problem, best, best, generator), best, key=problem.length)
    if problem.length(fly) == problem.length(best):
        fly = operators.uncross(problem, fly)
    expected = dfoa.solve(problem, "dfoa:population=1,generations=1", seed)
    assert problem.length(fly) == expected.length


@pytest.mark.parametrize("name", ON_A_TOUR)
@pytest.mark.parametrize("tour", [[0] * 20, range(19), range(1, 21), np.arange(20.0), None])
def test_a_bad_tour_is_refused(name, tour):
    with pytest.raises(InvalidTourError):
        ON_A_TOUR[name](uniform(20), tour)


ASYMMETRIC = Problem.from_matrix(np.arange(400).reshape(20, 20))


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("dfoa.Problem first", lambda p: operators.two_opt(range(20), p)),
        ("dfoa.Problem first", lambda p: operators.greedy(p.distance_matrix())),
        ("asymmetric", lambda p: operators.two_opt(ASYMMETRIC, range(20))),
        ("asymmetric", lambda p: operators.savings(ASYMMETRIC)),
        ("plane", lambda p: operators.uncross(ASYMMETRIC, range(20))),
        ("open path", lambda p: operators.nearest_neighbour(p.as_path())),
        ("fixed edge 0-5", lambda p: operators.or_opt(p.with_fixed_edges([(0, 5)]), range(20))),
        ("start", lambda p: operators.nearest_neighbour(p, 20)),
        ("count", lambda p: operators.neighbours(p, 2.5)),
        ("neighbours", lambda p: operators.two_opt(p, range(20), neighbours=0)),
        ("depth", lambda p: operators.lin_kernighan(p, range(20), depth=51)),
        ("children", lambda p: operators.edge_assembly(p, range(20), range(20), 0, children=0)),
        ("rule", lambda p: operators.insertion(p, "furthest")),
        ("rng", lambda p: operators.insertion(p, "random")),
    ],
)
def test_a_bad_argument_is_named(cause, call):
    with pytest.raises(InputError, match=cause):
        call(uniform(20))


def test_each_run_prepares_once_and_spends_no_evaluations(monkeypatch):
    reduce, prepared = operators.reduce, []

    def noting(problem, **options):
        prepared.append(weakref.ref(problem))
        return reduce(problem, **options)

    def solver(problem, budget):
        for seed in range(5):
            tour = operators.two_opt(problem, random_tour(problem, seed))
        assert budget.evaluations == 0
        budget.evaluate(tour)

    monkeypatch.setattr(operators, "reduce", noting)
    for problem in [uniform(30), uniform(6)] * 2:
        dfoa.solve(problem, solver, evaluations=10)
    gc.collect()
    assert [reference() for reference in prepared] == [None] * 4


def test_the_guides_memetic_algorithm_is_short_and_finds_the_optimum(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/operators.md").read_text(), re.S)[1]
    assert len(code.splitlines()) <= 30
    (tmp_path / "memetic.py").write_text(code)
    points = 10 * np.indices((12, 12)).reshape(2, -1).T
    for problem in (Problem.from_coordinates(points), uniform(150)):
        optimum = dfoa.solve(problem, "dfoa-plus:generations=100").length
        result = dfoa.solve(problem, f"{tmp_path}/memetic.py:memetic", target=optimum)
        assert result.length == optimum
