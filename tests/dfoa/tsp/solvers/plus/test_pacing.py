"""The search on a simulated clock, so that nothing here depends on the machine's speed."""

import math

import numpy as np
import pytest

import dfoa
from dfoa.tsp.solvers.common.evolution import Evolution
from dfoa.tsp.solvers.plus import decomposition
from dfoa.tsp.solvers.plus.memetic import MemeticSearch
from dfoa.tsp.solvers.plus.schedule import Schedule
from tests.strategies import uniform

pytestmark = pytest.mark.slow

TICK = 0.001


class SimulatedBudget:
    """Each pause takes one tick, and `slowdown` ticks once that is set."""

    cores = 1

    def __init__(self, time_limit):
        self.time_limit, self.elapsed, self.slowdown = time_limit, 0.0, 1

    @property
    def remaining(self):
        return self.time_limit - self.elapsed


def lengths_delivered(problem, budget, spec="dfoa-plus"):
    """Drive the search as `solve` does, and give the best length at each pause."""
    lengths = [math.inf]
    for step in dfoa.get_solver(spec).search(problem, 0, budget):
        lengths.append(lengths[-1] if step.tour is None else problem.length(step.tour))
        if budget.remaining <= 0:
            return lengths[1:]
        budget.elapsed += TICK * budget.slowdown
    pytest.fail("the search ended before its time limit")


def slow_down(monkeypatch, budget, at_generation, found):
    """From this generation of the first population on, the time runs out within two pauses."""
    generation = Evolution._generation

    def counted(self, population, settings):
        found.append(int(population.lengths.min()))
        if len(found) == at_generation:
            budget.slowdown = budget.time_limit / TICK
        return generation(self, population, settings)

    monkeypatch.setattr(Evolution, "_generation", counted)


def test_a_population_that_a_slowdown_cuts_short_has_already_paid(monkeypatch):
    problem, spec = uniform(2000), "dfoa-plus:population=20"
    before, evolve = [], MemeticSearch.evolve
    monkeypatch.setattr(Schedule, "ascent_steps", lambda *_: 0)
    monkeypatch.setattr(
        MemeticSearch, "evolve", lambda self, *a: before.append(self.best) or evolve(self, *a)
    )
    converged = dfoa.solve(problem, spec + ",generations=90").length
    budget, members = SimulatedBudget(100), []
    slow_down(monkeypatch, budget, 5, members)
    cut_short = lengths_delivered(problem, budget, spec)[-1]
    first, best_member = before[-1].weight / 64, members[-1] / 64
    assert len(members) < 8
    assert cut_short < best_member
    assert first - cut_short > 0.5 * (first - converged)


@pytest.mark.parametrize("at_generation", [3, 60, 150])
def test_a_subproblem_that_a_slowdown_cuts_short_is_delivered(monkeypatch, at_generation):
    monkeypatch.setattr("dfoa.tsp.solvers.plus.schedule._MOST_NODES_WHOLE", 100)
    monkeypatch.setattr(decomposition, "_LARGEST_REGION", 1000)
    monkeypatch.setattr(decomposition.Decomposition, "_improve_outline", lambda *_: iter(()))
    visits, begin = [], decomposition.Decomposition._begin
    tours, improve = [], decomposition.Decomposition.improve
    monkeypatch.setattr(
        decomposition.Decomposition, "_begin", lambda *a: visits.append(begin(*a)) or visits[-1]
    )
    monkeypatch.setattr(
        decomposition.Decomposition, "improve", lambda *a: tours.append(a[1]) or improve(*a)
    )
    problem, budget = uniform(3000), SimulatedBudget(100)
    slow_down(monkeypatch, budget, at_generation, [])
    delivered = lengths_delivered(problem, budget)[-1]
    gains = [
        decomposition.Tour.of(visit.subproblem.graph, visit.subproblem.order).weight
        - visit.best.weight
        for visit in visits
    ]
    assert gains[-1] > 0
    assert 64 * delivered == tours[0].weight - sum(gains)


@pytest.mark.parametrize("is_decomposed", [False, True])
def test_the_tour_is_good_everywhere_before_any_population(request, is_decomposed):
    if is_decomposed:
        request.getfixturevalue("in_small_subproblems")
    random = np.random.default_rng(0)
    centres = random.uniform(0, 1e6, (30, 2))[random.integers(30, size=3000)]
    problem = dfoa.Problem.from_coordinates(np.round(centres + random.normal(0, 2e4, (3000, 2))))
    result = dfoa.solve(problem, "dfoa-plus:population=6,generations=60")
    first = next(each for each in result.trace if each.length < 1.02 * result.length)
    assert first.generation == 0


def rounds(size, tours_that_fit, true_cost=lambda tours: tours):
    budget = SimulatedBudget(tours_that_fit)
    schedule, counts = Schedule(size, budget, population=0, has_own_bound=False), []
    schedule.record(1, size, seconds=1)
    while count := schedule.next_round(schedule.affordable(size, size), size):
        counts.append(count)
        budget.elapsed += true_cost(count)
        schedule.record(count, size, true_cost(count))
    return counts


def test_only_the_first_round_may_be_tiny():
    assert rounds(1000, 1) == []
    assert rounds(1000, 4) == [4]
    assert all(count >= 6 for count in rounds(1000, 20)[1:])


def test_a_trial_round_corrects_a_forecast_that_was_too_bold():
    trial, main, *_ = rounds(1000, 100, true_cost=lambda tours: 2 * tours)
    assert trial < main
    assert 2 * (trial + main) <= 100


def test_rounds_grow_while_there_is_ample_time():
    assert rounds(1000, 1000)[:4] == [16, 24, 36, 54]
