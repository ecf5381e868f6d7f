"""Our own solver: a memetic algorithm made of the strongest known parts.

Multilevel Lin-Kernighan search makes the tours of a population, and edge assembly crossover
combines them. A problem is taken whole if it can be, and otherwise region by region. It is not the
paper's method.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dfoa.core.arrays import Cities
from dfoa.core.budget import Budget
from dfoa.core.cores import usable_cores
from dfoa.core.solver import Search, Solver, Step, parameter
from dfoa.jit import compiling
from dfoa.tsp.kernels.candidates.reduction import LEAST_NODES, best_of_all_tours, reduce
from dfoa.tsp.kernels.decomposition.fragments import rehearse_fragments
from dfoa.tsp.kernels.edge_assembly.population import MOST_INDIVIDUALS
from dfoa.tsp.problem import Problem
from dfoa.tsp.solvers import rehearse
from dfoa.tsp.solvers.common.evolution import rehearse_crossover
from dfoa.tsp.solvers.common.steps import Generations, reported
from dfoa.tsp.solvers.common.thread_pool import task_runner
from dfoa.tsp.solvers.plus.memetic import SearchSetup
from dfoa.tsp.solvers.plus.schedule import Schedule
from dfoa.tsp.solvers.plus.search import search_in_rounds


@dataclass(frozen=True)
class DfoaPlus(Solver):
    """Edge assembly crossover with Lin-Kernighan search. Not the paper's method.

    This is the solver to use when you want a short tour. It has a good one early, and can be
    stopped at any moment. With a time limit, it sizes its populations to fit. With none, or with a
    bound on generations, a seed repeats the search exactly. It takes every variant, and can start
    from a given tour.

    Example:
        >>> problem = dfoa.Problem.from_coordinates([(0, 0), (4, 3), (0, 3), (4, 0)])
        >>> dfoa.solve(problem, "dfoa-plus:generations=50").length
        14
    """

    name = "dfoa-plus"
    revision = "3"
    kinds = frozenset({"tsp", "cvrp"})
    variants = frozenset({"asymmetric", "fixed edges", "open path"})
    _delegates: ClassVar = {"cvrp": "dfoa.cvrp.solvers.plus:RoutesPlus"}

    population: int = parameter(
        0,
        "tours in each population; 0 to fit the instance and the budget",
        minimum=0,
        maximum=MOST_INDIVIDUALS,
    )
    generations: int = parameter(0, "stop after this many in all; 0 for no bound", minimum=0)
    children: int = parameter(60, "most children tried in a crossover", minimum=1)
    candidates: int = parameter(6, "neighbours that a city may be joined to", minimum=3, maximum=50)
    depth: int = parameter(20, "3-opt steps in a new tour's moves", minimum=1, maximum=50)
    threads: int = parameter(1, "cores to use; 0 for all", minimum=0, maximum=1024)

    @property
    def cores(self) -> int:
        return self.threads

    def search(self, problem: Problem, seed: int, budget: Budget) -> Search:
        return self._search(problem, seed, budget, None)

    def improve(self, problem: Problem, seed: int, budget: Budget, initial: Cities) -> Search:
        return self._search(problem, seed, budget, initial)

    def warm_up(self) -> None:
        with compiling(self.name, beside=rehearse_crossover):
            for threads in (1, 2):
                rehearse(DfoaPlus(population=8, generations=3, depth=1, threads=threads))
            rehearse_fragments()
            asymmetric = Problem.from_matrix(np.arange(25).reshape(5, 5))
            for _ in DfoaPlus(generations=1).search(asymmetric, 0, Budget()):
                pass

    def _search(
        self, problem: Problem, seed: int, budget: Budget, initial: Cities | None
    ) -> Search:
        reduction = reduce(problem)
        if reduction.size < LEAST_NODES:
            yield Step(0, best_of_all_tours(problem, reduction))
            return "finished"
        generations = Generations(self.generations or math.inf)
        schedule = Schedule(
            reduction.size, budget, self.population, has_own_bound=self.generations > 0
        )
        with task_runner(self.threads or usable_cores(), budget) as runner:
            generator = np.random.default_rng(seed)
            setup = SearchSetup(
                self.candidates, self.depth, self.children, generator, generations, runner
            )
            steps = search_in_rounds(reduction, initial, setup, schedule)
            yield from reported(steps, lambda: generations.count, reduction.cities)
        return "generations" if generations.are_over else "converged"
