"""What all solvers share that improve a starting tour along lists of neighbours."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities, Weights
from dfoa.core.budget import Budget
from dfoa.core.solver import Search, Solver, Step, parameter
from dfoa.jit import compiling
from dfoa.tsp.kernels.candidates.graph import Graph
from dfoa.tsp.kernels.candidates.reduction import LEAST_NODES, best_of_all_tours, reduce
from dfoa.tsp.kernels.constructions.greedy import greedy_tour
from dfoa.tsp.problem import Problem
from dfoa.tsp.solvers import rehearse
from dfoa.tsp.solvers.common.steps import Generations, Steps, Tour, reported

_OUTLIER = 20  # in medians


class Task(NamedTuple):
    """What a search begins with."""

    graph: Graph
    start: Tour
    generator: np.random.Generator
    budget: Budget
    generations: Generations  # the search counts these, and sets their bound if it has one


def clipped_mean(weights: Weights) -> float:
    """A mean that a few huge weights, such as stand-ins for missing edges, do not decide."""
    return float(np.minimum(weights, _OUTLIER * np.median(weights) or np.inf).mean())


def neighbours_parameter(default: int) -> int:
    field: int = parameter(default, "length of each city's neighbour list", minimum=5, maximum=200)
    return field


@dataclass(frozen=True)
class Improver(Solver):
    """A solver that starts from a given tour, or else from the greedy one."""

    variants = frozenset({"fixed edges", "open path"})

    neighbours: int = neighbours_parameter(10)

    def search(self, problem: Problem, seed: int, budget: Budget) -> Search:
        return self._run(problem, seed, budget, None)

    def improve(self, problem: Problem, seed: int, budget: Budget, initial: Cities) -> Search:
        return self._run(problem, seed, budget, initial)

    def warm_up(self) -> None:
        with compiling(self.name, beside=_rehearse_neighbours):
            rehearse(self._briefly())

    def _briefly(self) -> Solver:
        """This solver with settings under which it soon ends, having called all of its kernels."""
        return self

    @abstractmethod
    def _steps(self, task: Task) -> Steps[object]:
        """The search itself, on the nodes of the task's graph."""

    def _run(self, problem: Problem, seed: int, budget: Budget, initial: Cities | None) -> Search:
        reduction = reduce(problem)
        if reduction.size < LEAST_NODES:
            yield Step(0, best_of_all_tours(problem, reduction))
            return "finished"
        order = greedy_tour(reduction.graph()) if initial is None else reduction.nodes(initial)
        yield Step(0, reduction.cities(order))
        graph, generations = reduction.graph(self.neighbours), Generations()
        task = Task(graph, Tour.of(graph, order), np.random.default_rng(seed), budget, generations)
        yield from reported(self._steps(task), lambda: generations.count, reduction.cities)
        return "generations" if generations.are_over else "converged"


def _rehearse_neighbours() -> None:
    reduce(Problem.from_coordinates(np.arange(40).reshape(20, 2))).graph(5)
