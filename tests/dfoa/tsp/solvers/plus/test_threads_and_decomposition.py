import itertools
import random
import threading
import time

import numpy as np
import pytest
from hypothesis import given

import dfoa
from dfoa.tsp.solvers.common import thread_pool
from dfoa.tsp.solvers.plus import search
from tests.strategies import coordinate_problems, examples, seeds, uniform

pytestmark = pytest.mark.slow


@pytest.fixture(params=["whole", "decomposed"])
def problem(request):
    if request.param == "decomposed":
        request.getfixturevalue("in_small_subproblems")
    return uniform(1500)


def our_threads():
    return [each for each in threading.enumerate() if each.name.startswith("dfoa-plus")]


def test_a_run_bounded_by_generations_repeats_whatever_the_timing(problem, monkeypatch):
    solver = "dfoa-plus:threads=3,population=12,generations=30"
    steady = dfoa.solve(problem, solver, seed=5)
    work = thread_pool._ThreadPoolRunner._work

    def after_a_pause(self, task):
        time.sleep(random.random() / 200)
        return work(self, task)

    monkeypatch.setattr(thread_pool._ThreadPoolRunner, "_work", after_a_pause)
    jittery = dfoa.solve(problem, solver, seed=5)
    assert jittery.tour.tolist() == steady.tour.tolist()
    assert (jittery.generations, jittery.stop_reason) == (30, "generations")


def test_a_time_limit_counts_every_thread(problem):
    dfoa.warm_up(dfoa.get_solver("dfoa-plus"))
    before = time.process_time()
    result = dfoa.solve(problem, "dfoa-plus:threads=2", time_limit=0.6)
    assert result.stop_reason == "time_limit"
    assert result.cpu_seconds == pytest.approx(time.process_time() - before, rel=0.2)
    assert not our_threads()


def test_ctrl_c_keeps_the_best_tour_and_ends_the_threads(problem):
    def interrupt(tour, improvement):
        if improvement.generation:
            assert our_threads()
            raise KeyboardInterrupt

    with pytest.raises(dfoa.Interrupted) as caught:
        dfoa.solve(problem, "dfoa-plus:threads=2,generations=999", on_improvement=interrupt)
    assert problem.length(caught.value.result.tour) == caught.value.result.length
    assert not our_threads()


def test_a_fault_in_a_thread_reaches_the_caller():
    def task():
        yield None
        raise MemoryError

    with thread_pool.task_runner(2, dfoa.Budget()) as two, pytest.raises(MemoryError):
        list(two.each([task()]))


@pytest.mark.parametrize("threads", [1, 3])
@examples(15)
@given(coordinate_problems(least=300, most=1200), seeds)
def test_subproblems_keep_fixed_edges_and_open_paths(in_small_subproblems, threads, problem, seed):
    generator = np.random.default_rng(seed)
    hidden = generator.permutation(problem.dimension).tolist()
    if seed % 2:
        problem = problem.as_path(hidden[0] if seed % 3 else None, hidden[-1] if seed % 5 else None)
    share = generator.choice([0, 0.02, 0.5])
    steps = itertools.pairwise(hidden)
    problem = problem.with_fixed_edges(step for step in steps if generator.random() < share)
    solver = dfoa.get_solver(f"dfoa-plus:threads={threads},population=3,generations=12")
    found = solver.search(problem, seed, dfoa.Budget())
    lengths = [problem.length(step.tour) for step in found if step.tour is not None]
    assert lengths == sorted(set(lengths), reverse=True)


@pytest.mark.parametrize(
    ("solver", "time_limit", "spread", "is_whole"),
    [
        ("dfoa-plus", 250, 0, True),
        ("dfoa-plus", 230, 0, False),
        ("dfoa-plus", 100, 10**5, True),
        ("dfoa-plus", None, 10**5, False),
        ("dfoa-plus:generations=5", 250, 0, False),
    ],
)
def test_ample_time_keeps_a_larger_problem_whole_and_clusters_need_less(
    in_small_subproblems, monkeypatch, solver, time_limit, spread, is_whole
):
    class ChosenError(Exception):
        pass

    def choose(is_whole):
        raise ChosenError(is_whole)

    dfoa.warm_up(dfoa.get_solver(solver))
    monkeypatch.setattr(search, "_whole_rounds", lambda *_: choose(True))
    monkeypatch.setattr(search, "Decomposition", lambda *_: choose(False))
    random = np.random.default_rng(0)
    points = random.random((200, 2)) * 1000 + spread * random.random((10, 2)).repeat(20, axis=0)
    with pytest.raises(ChosenError, match=str(is_whole)):
        dfoa.solve(dfoa.Problem.from_coordinates(points), solver, time_limit=time_limit)
