"""Long work as a generator that pauses every few milliseconds, where the search may be ended.

At a pause it may show a tour of the graph's nodes.
"""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from dfoa.core.arrays import Cities
from dfoa.core.solver import Step
from dfoa.tsp.kernels.candidates.graph import Graph, tour_weight


class TourView(Protocol):
    """A tour that may be the best so far. Its order can be costly to read, and soon changes."""

    @property
    def order(self) -> Cities: ...

    @property
    def weight(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Tour:
    order: Cities
    weight: int

    @classmethod
    def of(cls, graph: Graph, order: Cities) -> Self:
        return cls(order, tour_weight(graph, order))


@dataclass
class Generations:
    most: float = math.inf
    count: int = 0

    @property
    def are_over(self) -> bool:
        return self.count >= self.most


Outcome = TypeVar("Outcome")
Steps = Generator[TourView | None, None, Outcome]


def showing(
    steps: Steps[Outcome], instead: Callable[[TourView | None], TourView | None]
) -> Steps[Outcome]:
    """The same work, where each pause shows what `instead` makes of its view."""
    while True:
        try:
            view = next(steps)
        except StopIteration as end:
            result: Outcome = end.value
            return result
        yield instead(view)


def without_tours(steps: Steps[Outcome]) -> Steps[Outcome]:
    """The same work without showing its tours, which may be those of a subproblem."""
    return showing(steps, lambda _: None)


def reported(
    steps: Steps[object], generation: Callable[[], int], to_cities: Callable[[Cities], Cities]
) -> Generator[Step, None, None]:
    """The steps as the driver takes them: with each new best tour in the problem's own cities."""
    best = math.inf
    with closing(steps):
        for view in steps:
            if view is None or view.weight >= best:
                yield Step(generation())
            else:
                best = view.weight
                yield Step(generation(), to_cities(view.order))
