"""Makes children by edge assembly, mends them by ruin and recreate, and lets them replace parents.

Only the surroundings of a change are searched, and a child that looks hopeless is given up early.
"""

import math
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities, Floats
from dfoa.cvrp.kernels.annealing import Stage, anneal
from dfoa.cvrp.kernels.edge_assembly import Child, assemble
from dfoa.cvrp.kernels.linked_routes import (
    Indexes,
    LinkedRoutes,
    relink,
    stored_tour,
    violation,
)
from dfoa.cvrp.kernels.links import AFTER, BEFORE, difference, lies_between, links_of, tour_of
from dfoa.cvrp.kernels.recreate import Surroundings
from dfoa.jit import helper, kernel
from dfoa.tsp.kernels.tours.randomness import RandomState, below, exponential

_STEPS_FOR_ASSEMBLY = 30  # that a child counts for, besides those of its repair
_MOST_ROUNDS = 14
_STEPS_AT_A_CHANGE, _STEPS_AT_A_RETURN = 8, 2  # the second, where the parent's edges are back
_STEPS_IN_AN_INFEASIBLE_ROUTE = 7  # times the root of its size; no more than at a change
_TEMPERATURE, _LONGEST_STRING = 0.05, 4
_PENALTY_GROWTH = 3.0  # each round, for an infeasible route
_MARGIN, _MARGIN_DECAY = 6.0, 0.7  # by which a child may be too heavy, in typical edges
_LASTING_SHARE = 0.2  # of its penalties, which a repair is expected to turn into weight


class Population(NamedTuple):
    links: Cities  # (members, n, 2)
    weights: Floats  # infinite for a member that is infeasible


class Breeder(NamedTuple):
    """One thread's working space."""

    child: Child
    linked: LinkedRoutes
    routes: Indexes  # all of `linked`
    random: RandomState
    penalty: float  # with which a repair begins
    typical_edge: float


class Selection(NamedTuple):
    """When a child replaces its parent."""

    temperature: float  # in typical edges. The best member gives way only to a better child.
    least_difference: float  # from every other member, unless the child is the best of all


@kernel
def breed(
    breeder: Breeder,
    around: Surroundings,
    population: Population,
    parents: Cities,
    selection: Selection,
    steps: int,
) -> int:
    """Make children of random `parents` until so many steps are spent. Returns how many were."""
    child, linked, random = breeder.child, breeder.linked, breeder.random
    successors, spent = np.empty(len(linked.nodes), np.uint32), 0
    while spent < steps:
        spent += _STEPS_FOR_ASSEMBLY
        member = parents[below(random, len(parents))]
        parent, old = population.links[member], population.weights[member]
        assemble(child, linked, population.links, parent, random)
        relink(linked, tour_of(child.links, linked.depot, child.symmetric), breeder.penalty)
        record, to_beat = _least(population.weights), old
        if old > record:
            to_beat += selection.temperature * breeder.typical_edge * exponential(random)
        new, used = _mend(breeder, around, parent, old, to_beat, successors)
        spent += used
        if new < to_beat and new != old:
            links = links_of(stored_tour(linked, successors), linked.cities)
            if new < record or _keeps_apart(population, member, links, selection.least_difference):
                _copy(links, parent)
                population.weights[member] = new
    return spent


@kernel
def _mend(
    breeder: Breeder,
    around: Surroundings,
    parent: Cities,
    parents_weight: float,
    to_beat: float,
    successors: Indexes,
) -> tuple[float, int]:
    """Search in rounds, each around what the last has changed.

    Returns what `anneal` does, and the number of steps.
    """
    linked, seen, steps = breeder.linked, breeder.child.links, 0
    seeds = np.empty(_STEPS_AT_A_CHANGE * linked.cities, np.uint32)
    _copy(parent, seen)
    seen[below(breeder.random, len(seen)), BEFORE] = -1  # so that even a copy is searched somewhere
    least, margin = to_beat, _MARGIN * breeder.typical_edge
    for _ in range(_MOST_ROUNDS):
        count = _choose_seeds(linked, parent, seen, breeder.random, seeds)
        if count == 0:
            break
        stage = Stage(seeds, 0, count, _TEMPERATURE, _LONGEST_STRING)
        least = anneal(linked, breeder.routes, around, stage, breeder.random, least, successors)
        steps += count
        weight, excess = _raise_penalties(linked)
        is_parent_again = weight == parents_weight and excess == 0
        if is_parent_again or weight + _LASTING_SHARE * breeder.penalty * excess > to_beat + margin:
            break
        margin *= _MARGIN_DECAY
    return least, steps


@helper
def _choose_seeds(
    linked: LinkedRoutes, parent: Cities, seen: Cities, random: RandomState, seeds: Indexes
) -> int:
    """In random order, with repeats. `seen` has the links at the last call, and is updated."""
    nodes, count = linked.nodes, 0
    for city in range(linked.cities):
        if city == linked.depot:
            continue
        before, after = nodes[nodes[city].previous].city, nodes[nodes[city].next].city
        route, times = linked.routes[nodes[city].route], 0
        if not lies_between(seen, city, before, after):
            seen[city, BEFORE], seen[city, AFTER] = before, after
            is_return = lies_between(parent, city, before, after)
            times = _STEPS_AT_A_RETURN if is_return else _STEPS_AT_A_CHANGE
        if violation(linked, route) > 0:
            share = _STEPS_IN_AN_INFEASIBLE_ROUTE / math.sqrt(route.size)
            times = max(times, int(share + below(random, 1024) / 1024))
        for _ in range(times):
            place = below(random, count + 1)
            seeds[count], seeds[place] = seeds[place], city
            count += 1
    return count


@helper
def _raise_penalties(linked: LinkedRoutes) -> tuple[int, float]:
    """Returns the weight and the violation of all routes."""
    weight, total = 0, 0.0
    for index in range(1, len(linked.routes)):
        route = linked.routes[index]
        own = violation(linked, route)
        weight, total = weight + route.weight, total + own
        if own > 0:
            route.penalty *= _PENALTY_GROWTH
            linked.committed_routes[index].penalty = route.penalty
    return weight, total


@kernel
def _keeps_apart(population: Population, member: int, links: Cities, least: float) -> bool:
    """Whether the child is far enough from each other member, or no nearer than its parent is."""
    parent = population.links[member]
    for index in range(len(population.links)):
        other = population.links[index]
        apart = difference(links, other)
        if index != member and apart < least and apart < difference(parent, other):
            return False
    return True


@helper
def _least(weights: Floats) -> float:
    least = math.inf
    for index in range(len(weights)):
        least = min(least, weights[index])
    return least


@helper
def _copy(links: Cities, target: Cities) -> None:
    for city in range(len(links)):
        target[city, BEFORE], target[city, AFTER] = links[city, BEFORE], links[city, AFTER]
