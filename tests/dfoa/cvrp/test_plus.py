import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

import dfoa
from dfoa.cvrp.solvers import memetic
from dfoa.cvrp.solvers.annealer import Annealer
from dfoa.cvrp.solvers.evolution import Evolution
from dfoa.cvrp.solvers.preparation import first_routes, nearest, prepare
from dfoa.tsp.solvers.common.thread_pool import task_runner
from tests.dfoa.cvrp.cases import VARIED, random_case, scattered


def test_it_finds_the_optimum_of_small_problems_of_every_variant_or_says_that_it_has_none():
    seen = Counter()
    for seed in range(120):
        case = random_case(seed)
        try:
            problem = case.problem()
        except dfoa.InputError:
            continue
        if (optimum := case.optimum()) == math.inf:
            with pytest.raises(dfoa.InvalidTourError, match="found no feasible solution"):
                dfoa.solve(problem, "dfoa-plus:generations=1", seed)
        else:
            result = dfoa.solve(problem, "dfoa-plus:generations=1000", seed, target=optimum)
            assert case.length(result.routes) == optimum, seed
        seen[problem.variants if optimum < math.inf else None] += 1
    assert len(seen) == 2**3 + 1


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("problem", [*VARIED.values(), scattered(extent=2)])
def test_the_linked_routes_keep_true_weights_and_loads(problem, threads):
    neighbours = nearest(problem)
    start = first_routes(problem, neighbours)
    with task_runner(threads, dfoa.Budget()) as runner:
        prepared = prepare(problem, neighbours, start)
        annealer = Annealer(
            prepared, start, prepared.limits.vehicles, runner, np.random.default_rng(0)
        )
        for temperature in (5.0, 0.5, 0.0):
            [*annealer.advance(temperature, tolerated=0.5), *annealer.repair(0.0, as_trial=True)]
            tour, routes = annealer.current.order, annealer._linked.routes
            routes = routes[routes["size"] > 0]
            assert sorted(tour[tour > 0]) == [*range(1, problem.dimension)]
            assert routes["weight"].tolist() == problem.route_lengths(tour)
            assert routes["load"].tolist() == problem.loads(tour)
            assert problem.length(annealer.best.order) == annealer.best.weight


@pytest.mark.parametrize("threads", [1, 2])
def test_bounded_by_generations_it_repeats_whatever_the_clock_says(threads):
    spec = f"dfoa-plus:generations=100,population=2,threads={threads}"
    first, second, other = (
        dfoa.solve(scattered(), spec, seed, limit)
        for seed, limit in ((1, None), (1, 999), (2, None))
    )
    assert first.routes == second.routes != other.routes
    assert first.length < 0.98 * dfoa.solve(scattered(), "savings").length
    assert first.stop_reason == "generations"


def test_it_fills_a_fleet_that_has_no_room_to_spare():
    random = np.random.default_rng(0)
    cuts = np.sort([random.choice(99, 4, replace=False) + 1 for _ in range(8)])
    demands = random.permutation(np.diff(cuts, prepend=0, append=100).ravel())
    places = random.integers(100, size=(41, 2))
    problem = dfoa.VehicleRoutingProblem.from_cities(places, [0, *demands], 100, vehicles=8)
    with pytest.raises(dfoa.InvalidTourError, match="no feasible solution"):
        dfoa.solve(problem, "savings")
    assert problem.loads(dfoa.solve(problem, "dfoa-plus", time_limit=1e-6).routes) == [100] * 8


def test_some_members_have_a_vehicle_less_than_the_best_but_no_fleet_that_is_too_small(monkeypatch):
    fleets = []
    problem = scattered(120, capacity=12)
    dfoa.solve(problem, "dfoa-plus:generations=1")  # so that no warming up is noted
    monkeypatch.setattr(memetic, "Annealer", lambda *a: fleets.append(a[2]) or Annealer(*a))
    result = dfoa.solve(problem, "dfoa-plus:population=8,generations=1000")
    tight = [vehicles for vehicles in fleets if vehicles < 120]
    assert math.ceil(problem.demands.sum() / 12) <= min(tight) <= len(result.routes)
    assert fleets[::2] == [120] * 4


def test_a_stop_after_a_tenth_of_one_long_cooling_keeps_most_of_the_gain():
    problem, solver = scattered(200), dfoa.get_solver("dfoa-plus:generations=1500,population=1")
    search = solver._for("cvrp").search(problem, 0, dfoa.Budget())
    steps = [step for step in search if step.tour is not None]
    early = [step for step in steps if step.generation <= 150]
    first, stopped, last = (problem.length(step.tour) for step in (steps[0], early[-1], steps[-1]))
    assert first - stopped > 0.5 * (first - last) > 0


def test_a_start_that_no_cooling_beats_does_not_fill_the_population(monkeypatch):
    problem, populations = scattered(), []
    start = dfoa.solve(problem, "dfoa-plus:generations=1000")
    monkeypatch.setattr(memetic, "Evolution", lambda *a: populations.append(a[1]) or Evolution(*a))
    dfoa.solve(problem, "dfoa-plus:population=5,generations=50", initial=start.tour)
    first, *others = (member.weight for member in populations[0])
    assert first == start.length < min(others)


@pytest.mark.slow
def test_warming_up_leaves_nothing_to_compile_in_a_timed_run():
    script = """
import dfoa
from numba.core import event
from tests.dfoa.cvrp.cases import VARIED, scattered
cases = [(VARIED["asymmetric"], "generations=800"), (scattered(1600), "generations=20")]
dfoa.warm_up(dfoa.get_solver("dfoa-plus"), "cvrp")
with event.install_recorder("numba:compiler_lock") as recorder:
    for problem, effort in cases:
        dfoa.solve(problem, f"dfoa-plus:{effort},threads=2")
print(len(recorder.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "0\n"


def test_a_setting_for_tours_is_not_ignored():
    with pytest.raises(dfoa.InputError, match="has no parameter depth for cvrp"):
        dfoa.solve(scattered(5), "dfoa-plus:depth=3")
