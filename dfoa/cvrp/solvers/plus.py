"""`dfoa-plus` for vehicle routing. It has nothing of the paper's method."""

from dataclasses import dataclass

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.core.budget import Budget
from dfoa.core.cores import usable_cores
from dfoa.core.errors import NoSolutionError
from dfoa.core.solver import Search, Solver, Step, parameter
from dfoa.cvrp.problem import VehicleRoutingProblem
from dfoa.cvrp.solvers.memetic import MemeticSearch
from dfoa.cvrp.solvers.preparation import first_routes, is_feasible, nearest, prepare
from dfoa.jit import compiling
from dfoa.tsp.solvers.common.steps import Steps, reported
from dfoa.tsp.solvers.common.thread_pool import TaskRunner, task_runner
from dfoa.tsp.solvers.plus import DfoaPlus

_MOST_STEPS_WITHOUT_LIMIT = 10_000_000
_GENERATIONS_WITHOUT_LIMIT = 3000
_LEAST_GENERATIONS = 200  # before it says that it has found no solution


@dataclass(frozen=True)
class RoutesPlus(Solver):
    """Edge assembly among solutions from annealed ruin and recreate. Not the paper's method."""

    name = DfoaPlus.name
    revision = DfoaPlus.revision
    kinds = frozenset({"cvrp"})
    variants = frozenset({"asymmetric", "limited fleet", "route limit"})

    population: int = parameter(0, "solutions in the population", minimum=0)
    generations: int = parameter(0, "steps for each customer, in all", minimum=0)
    threads: int = parameter(1, "cores to use", minimum=0)

    def search(self, problem: VehicleRoutingProblem, seed: int, budget: Budget) -> Search:
        return self._search(problem, seed, budget, None)

    def improve(
        self, problem: VehicleRoutingProblem, seed: int, budget: Budget, initial: Cities
    ) -> Search:
        return self._search(problem, seed, budget, initial)

    def warm_up(self) -> None:
        random = np.random.default_rng(0)
        cities = random.integers(1000, size=(40, 2))
        problem = VehicleRoutingProblem.from_cities(cities, np.arange(40), 60)
        with compiling(f"{self.name} for vehicle routing"):
            start = first_routes(problem, neighbours := nearest(problem))
            prepared = prepare(problem, neighbours, start)
            by_formula = prepared._replace(distances=problem.distances)  # as large problems are
            for each, population in ((prepared, 2), (by_formula, 1)):
                search = MemeticSearch(each, TaskRunner(), random)
                for _ in search.run(start, population, search.by_generations(50)):
                    pass

    def _search(
        self, problem: VehicleRoutingProblem, seed: int, budget: Budget, initial: Cities | None
    ) -> Search:
        neighbours = nearest(problem)
        start = first_routes(problem, neighbours) if initial is None else initial
        if is_feasible(problem, start):
            yield Step(0, start)
        prepared = prepare(problem, neighbours, start)
        with task_runner(self.threads or usable_cores(), budget) as runner:
            search = MemeticSearch(prepared, runner, np.random.default_rng(seed))
            steps = self._steps(search, start, budget, problem.dimension - 1)
            yield from reported(steps, lambda: search.generations, lambda tour: tour)
        return "generations"

    def _steps(
        self, search: MemeticSearch, start: Cities, budget: Budget, customers: int
    ) -> Steps[None]:
        if self.generations or budget.time_limit is None:
            usual = min(_GENERATIONS_WITHOUT_LIMIT, _MOST_STEPS_WITHOUT_LIMIT // customers)
            effort = search.by_generations(self.generations or max(usual, _LEAST_GENERATIONS))
        else:
            effort = search.by_time(budget)
        best = yield from search.run(start, self.population, effort)
        if not best.is_feasible and search.generations < _LEAST_GENERATIONS:
            effort = search.by_generations(_LEAST_GENERATIONS)
            best = yield from search.run(best.order, 1, effort)
        if not best.is_feasible:
            raise NoSolutionError(
                f"{self.name} found no feasible solution; there may be none, so try more "
                "vehicles, a longer route limit or more time"
            )
