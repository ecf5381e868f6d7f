"""Inserts removed customers one by one, each where it costs least.

This is the greedy insertion with blinks of Christiaens and Vanden Berghe (2020), with penalties in
place of hard limits. Only a few places are tried, so the cost does not grow with the problem. A
place and its cost are packed into one number, so that finding the least needs no branches.
"""

import math
from typing import Any, NamedTuple

from dfoa.core.arrays import Floats, Weights
from dfoa.cvrp.kernels.linked_routes import NOWHERE, Indexes, LinkedRoutes, overtime, travel
from dfoa.jit import helper
from dfoa.tsp.kernels.tours.randomness import RandomState, below

NEIGHBOURS_TRIED = 10
_NODE_BITS = 25
_NODE_MASK = (1 << _NODE_BITS) - 1
_DEAREST = 2.0**35
_HOPELESS = int(_DEAREST) << _NODE_BITS


class Surroundings(NamedTuple):
    """What is known about a problem before the search."""

    neighbours: Indexes  # (n, k) nearest first
    reach: Floats  # the weights to the first `NEIGHBOURS_TRIED` of them, the lighter way round
    depot_reach: Floats  # the same to the depot
    spacing: Floats  # for each city, the typical weight of an edge near it
    resolution: float  # makes whole numbers of costs
    most_load: float  # that a reconnection may leave on a route


class Insertion(NamedTuple):
    """How the places for one customer are priced."""

    customer: int
    resolution: float  # makes whole numbers of costs
    strictness: float  # multiplies the penalties
    blink: int  # the place after the neighbour of this rank, if any, is passed over


@helper
def sort_for_insertion(
    linked: LinkedRoutes,
    customers: Indexes,
    count: int,
    resolution: float,
    random: RandomState,
    keys: Weights,
) -> None:
    """In one of three orders: at random, by falling demand, or by falling distance to the depot."""
    order = below(random, 5)
    for index in range(count):
        customer, key = customers[index], float(below(random, 1024))
        if order < 2:
            key -= _DEAREST * linked.nodes[customer].demand / linked.capacity
        elif order == 2:
            key -= resolution * travel(linked, customer, linked.depot)
        keys[index] = _packed(key, customer)
    for index in range(count):
        rank = 0
        for other in range(count):
            rank += keys[other] < keys[index]
        customers[rank] = keys[index] & _NODE_MASK


@helper
def cheapest_place(
    linked: LinkedRoutes,
    insertion: Insertion,
    around: Surroundings,
    gaps: Indexes,
    gap_count: int,
    places: Weights,
) -> int:
    """The node to insert after: in a gap, beside a neighbour, or at an end of a changed route."""
    nodes, customer, count = linked.nodes, insertion.customer, 0
    for entry in range(gap_count):
        places[count] = gaps[entry]
        count += nodes[gaps[entry]].route != NOWHERE
    best = _cheapest_of(linked, insertion, places, count, 2**63 - 1)
    # An edge is priced only if it might be cheaper. Its other end is the depot, or is at least as
    # far as this one, or else has come earlier in the list.
    ceiling = (best >> _NODE_BITS) / around.resolution if best < _HOPELESS else math.inf
    count, reach, depot_reach = 0, 0.0, around.depot_reach[customer]
    for rank in range(around.reach.shape[1]):
        neighbour, reach = around.neighbours[customer, rank], around.reach[customer, rank]
        node = nodes[neighbour]
        least = reach + min(reach, depot_reach) - ceiling
        least += _for_overload(linked, insertion, linked.routes[node.route])
        places[count] = neighbour
        count += (least < node.weight) & (rank != insertion.blink)
        places[count] = node.previous
        count += least < nodes[node.previous].weight
    for entry in range(linked.changes[0].routes):
        start = linked.cities + linked.changed_routes[entry]
        route = linked.routes[linked.changed_routes[entry]]
        least = reach + depot_reach + _for_overload(linked, insertion, route) - ceiling
        places[count] = start
        count += (least < nodes[start].weight) | (route.size == 0)
        places[count] = nodes[start].previous
        count += least < nodes[nodes[start].previous].weight
    return _cheapest_of(linked, insertion, places, count, best) & _NODE_MASK


@helper
def _cheapest_of(
    linked: LinkedRoutes, insertion: Insertion, places: Weights, count: int, best: int
) -> int:
    customer = insertion.customer
    for entry in range(count):
        after = places[entry] & _NODE_MASK
        before = linked.nodes[after]
        route = linked.routes[before.route]
        detour = travel(linked, before.city, customer) - before.weight
        detour += travel(linked, customer, linked.nodes[before.next].city)
        price = detour + _for_overload(linked, insertion, route)
        if linked.duration < math.inf:
            over = overtime(linked, route.weight, route.size)
            added = max(0.0, over + detour + linked.service) - max(0.0, over)
            price += insertion.strictness * route.penalty * added * (1 / linked.duration)
        best = min(best, _packed(price * insertion.resolution, after))
    return best


@helper
def _for_overload(linked: LinkedRoutes, insertion: Insertion, route: Any) -> float:
    """Infinite or NaN for the route `NOWHERE`, and so below nothing."""
    demand = linked.nodes[insertion.customer].demand
    added = min(demand, max(0.0, route.load + demand - linked.capacity))
    return float(insertion.strictness * (1 / linked.capacity) * route.penalty * added)


@helper
def _packed(key: float, node: int) -> int:
    return (int(max(-_DEAREST, min(key, _DEAREST))) << _NODE_BITS) + node
