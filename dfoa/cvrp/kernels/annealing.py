"""Ruin and recreate at one temperature, with a penalty for each route that adapts as it goes."""

import math
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Floats
from dfoa.cvrp.kernels.linked_routes import (
    NOWHERE,
    Indexes,
    LinkedRoutes,
    commit,
    cost,
    insert,
    mark_changed,
    roll_back,
    violation,
)
from dfoa.cvrp.kernels.reconnection import reconnect
from dfoa.cvrp.kernels.recreate import (
    NEIGHBOURS_TRIED,
    Insertion,
    Surroundings,
    cheapest_place,
    sort_for_insertion,
)
from dfoa.cvrp.kernels.ruin import LONGEST_STRING, MOST_STRINGS, remove_strings
from dfoa.jit import helper, kernel
from dfoa.tsp.kernels.tours.randomness import RandomState, below, exponential

_STRICTNESS = 100.0  # of one step in three, since a greedy choice underrates an overload
_MOST_REMOVED = MOST_STRINGS * LONGEST_STRING
_MOST_PLACES = 2 * (MOST_STRINGS + _MOST_REMOVED + NEIGHBOURS_TRIED + 8)


class Stage(NamedTuple):
    """A run of steps, each of which ruins the routes around the next of the seeds."""

    seeds: Indexes
    first: int
    steps: int
    temperature: float  # in units of the spacing
    longest_string: int  # at most `LONGEST_STRING`


@kernel
def anneal(
    linked: LinkedRoutes,
    own: Indexes,
    around: Surroundings,
    stage: Stage,
    random: RandomState,
    to_beat: float,
    best: Indexes,
) -> float:
    """Search among the routes `own`, which must be all that `linked` shows.

    Returns the least weight at which they were all feasible, or `to_beat` if that is less.
    Otherwise `best` has each node's successor from that moment.
    """
    removed, gaps = np.empty(_MOST_REMOVED, np.uint32), np.empty(MOST_STRINGS, np.uint32)
    scratch = np.empty(_MOST_PLACES, np.int64)
    total = infeasible = next_copy = 0
    for route in own:
        total += linked.routes[route].weight
        infeasible += violation(linked, linked.routes[route]) > 0
    spare = _empty_route(linked, own)
    for step in range(stage.steps + 1):
        # Copying takes time in proportion to the size, so it waits for as many steps.
        if infeasible == 0 and total < to_beat and (step >= next_copy or step == stage.steps):
            for node in range(len(best)):
                best[node] = linked.nodes[node].next
            to_beat, next_copy = float(total), step + linked.cities // 64
        if step == stage.steps:
            break
        seed = stage.seeds[(stage.first + step) % len(stage.seeds)]
        spacing = around.spacing[seed]
        allowed = stage.temperature * spacing * exponential(random)
        if below(random, 4) == 0:
            other = around.neighbours[seed, below(random, around.reach.shape[1])]
            if linked.nodes[other].route != NOWHERE:
                reconnect(linked, seed, other, allowed + 2 * spacing, around.most_load, random)
        count, gap_count = remove_strings(
            linked, seed, around.neighbours, stage.longest_string, random, removed, gaps
        )
        if spare != NOWHERE and below(random, 10) == 0:
            mark_changed(linked, spare)
        sort_for_insertion(linked, removed, count, around.resolution, random, scratch)

        added = 0.0
        for entry in range(linked.changes[0].routes):
            route = linked.changed_routes[entry]
            added += cost(linked, linked.routes[route]) - cost(
                linked, linked.committed_routes[route]
            )
        strictness = _STRICTNESS if below(random, 3) == 0 else 1.0
        for index in range(count):
            insertion = Insertion(
                int(removed[index]), around.resolution, strictness, below(random, 64)
            )
            after = cheapest_place(linked, insertion, around, gaps, gap_count, scratch)
            host = linked.routes[linked.nodes[after].route]
            added -= cost(linked, host)
            insert(linked, insertion.customer, after)
            added += cost(linked, host)
            if added > allowed:  # the others will hardly make it less
                break
        if added > allowed:
            roll_back(linked)
            continue

        for entry in range(linked.changes[0].routes):
            route = linked.changed_routes[entry]
            new, old = linked.routes[route], linked.committed_routes[route]
            total += new.weight - old.weight
            infeasible += (violation(linked, new) > 0) - (violation(linked, old) > 0)
            spare = route if new.size == 0 else spare
        commit(linked)
        if linked.routes[spare].size > 0:
            spare = _empty_route(linked, own)
    return to_beat


@helper
def _empty_route(linked: LinkedRoutes, own: Indexes) -> int:
    for index in range(len(own)):
        if linked.routes[own[index]].size == 0:
            return int(own[index])
    return NOWHERE


@kernel
def adapt_penalties(
    linked: LinkedRoutes, pace: float, tolerated: float, least: float, violations: Floats
) -> int:
    """Raise the penalties if more routes are infeasible than the share `tolerated`, or lower them.

    Half of a route's change follows its own state, and half that of all. Fills in `violations`,
    and returns how many routes are infeasible.
    """
    infeasible = used = 0
    for index in range(1, len(linked.routes)):
        violations[index] = violation(linked, linked.routes[index])
        infeasible += violations[index] > 0
        used += linked.routes[index].size > 0
    for_all, for_own = math.exp(pace * (infeasible / used / 2 - tolerated)), math.exp(pace / 2)
    for index in range(1, len(linked.routes)):
        route = linked.routes[index]
        penalty = route.penalty * for_all * (for_own if violations[index] > 0 else 1.0)
        # Below its own weight, it would pay to load a route with all of its neighbour's customers.
        route.penalty = max(least, 2.0 * route.weight, min(penalty, 1e15 * least))
        linked.committed_routes[index].penalty = route.penalty
    return infeasible
