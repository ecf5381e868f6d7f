"""A discrete particle swarm after Shi et al. (2007). The details are our reading."""

from dataclasses import dataclass

import numpy as np

from dfoa.arrays import Cities
from dfoa.clock import Budget
from dfoa.jit import compiling
from dfoa.metrics import cycle_weight
from dfoa.operators.swaps import aligned, apply_swaps, swaps_towards
from dfoa.operators.uncrossing import edge_boxes, uncross
from dfoa.problem import Problem
from dfoa.solvers.base import Search, Solver, Step, parameter, rehearse
from dfoa.solvers.paper_parts import first_tours, plane_of, warn_without_plane


@dataclass(slots=True)
class _Particle:
    tour: Cities
    velocity: Cities
    best_tour: Cities
    best_length: int


@dataclass(frozen=True)
class Pso(Solver):
    """Discrete particle swarm with swap sequences and crossing removal."""

    name = "pso"
    revision = "1"

    population: int = parameter(5, "particles", minimum=1)
    generations: int = parameter(100, "generations to run", minimum=0)
    inertia: float = parameter(
        0.3, "chance to keep each swap of the velocity", minimum=0, maximum=1
    )
    cognitive: float = parameter(0.7, "most pull of a particle's own best", minimum=0, maximum=1)
    social: float = parameter(0.7, "most pull of the swarm's best", minimum=0, maximum=1)
    max_velocity: int = parameter(4, "most swaps in one move", minimum=1)

    def search(self, problem: Problem, seed: int, budget: Budget) -> Search:
        random, distances = np.random.default_rng(seed), problem.distances
        plane, boxes = plane_of(problem), edge_boxes(problem.dimension)
        swarm = []
        for tour in first_tours(distances, self.population, random):
            at_rest = np.empty((0, 2), np.int32)
            swarm.append(_Particle(tour, at_rest, tour.copy(), cycle_weight(distances, tour)))
            yield Step(0, tour)

        for generation in range(1, self.generations + 1):
            for particle in swarm:
                leader = min(swarm, key=lambda each: each.best_length)
                particle.velocity = self._velocity(particle, leader, random)
                apply_swaps(particle.tour, particle.velocity)
                if plane is not None:
                    uncross(distances, plane, particle.tour, boxes)
                length = cycle_weight(distances, particle.tour)
                yield Step(generation, particle.tour if length < leader.best_length else None)
                if length < particle.best_length:
                    particle.best_tour, particle.best_length = particle.tour.copy(), length
        return "generations"

    def check(self, problem: Problem) -> None:
        super().check(problem)
        warn_without_plane(problem, "pso removes no crossings")

    def warm_up(self) -> None:
        with compiling(self.name):
            rehearse(Pso(generations=1))

    def _velocity(
        self, particle: _Particle, leader: _Particle, random: np.random.Generator
    ) -> Cities:
        """Multiplying a swap sequence by a number keeps each swap with that probability."""
        pulls = [(self.inertia, particle.velocity)]
        for weight, guide in (
            (self.cognitive, particle.best_tour),
            (self.social, leader.best_tour),
        ):
            swaps = swaps_towards(particle.tour, aligned(guide, particle.tour))
            pulls.append((weight * random.random(), swaps))
        velocity = np.vstack([swaps[random.random(len(swaps)) < share] for share, swaps in pulls])
        kept = random.choice(len(velocity), min(len(velocity), self.max_velocity), replace=False)
        return velocity[np.sort(kept)]
