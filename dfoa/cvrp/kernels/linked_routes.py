"""Routes as linked lists, whose changes can be taken back at the cost of making them.

A node is a city, or else one route's own copy of the depot: node `cities + r` closes route r into a
ring. A route may be too heavy or too long, which costs it a penalty. Route 0 is no real route. It
holds the cities that are on none, and takes no customer.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dfoa.core.arrays import Cities, Weights
from dfoa.cvrp.limits import Limits
from dfoa.geometry.metrics import EXPLICIT, Distances, distance
from dfoa.jit import helper, kernel

# Records keep all of a node in one cache line, and unsigned indexes need no test for a minus.
Records = NDArray[Any]
Indexes = NDArray[np.uint32]
_NODE = np.dtype(
    [
        ("city", "u4"),
        ("next", "u4"),
        ("previous", "u4"),
        ("route", "u4"),
        ("weight", "i8"),  # of the edge to the next node
        ("demand", "f8"),
    ],
    align=True,
)
_ROUTE = np.dtype(
    [("load", "f8"), ("weight", "i8"), ("size", "u4"), ("is_changed", "?"), ("penalty", "f8")],
    align=True,
)
_CHANGES = np.dtype([("nodes", "u4"), ("routes", "u4")])
NOWHERE = 0


class LinkedRoutes(NamedTuple):
    """A solution, and the same as it was at the last `commit`."""

    distances: Distances
    matrix: Weights | None  # theirs, if any. Its type selects kernels that are free of formulas.
    cities: int
    depot: int
    capacity: float
    duration: float
    service: float
    nodes: Records
    routes: Records
    committed_nodes: Records
    committed_routes: Records
    changed_nodes: Indexes  # some more than once
    changed_routes: Indexes
    changes: Records  # one record, of how many there are of each


def empty_routes(distances: Distances, limits: Limits, most: int) -> LinkedRoutes:
    """With room for `most` routes."""
    cities = len(limits.demands)
    nodes, routes = np.zeros(cities + 1 + most, _NODE), np.zeros(1 + most, _ROUTE)
    nodes["demand"][:cities] = limits.demands
    nodes["next"] = nodes["previous"] = np.arange(len(nodes))
    nodes["city"] = np.where(nodes["next"] < cities, nodes["next"], limits.depot)
    nodes["route"][cities:] = np.arange(len(routes))
    routes["load"][NOWHERE] = routes["penalty"][NOWHERE] = math.inf
    rules = limits.depot, float(limits.capacity), limits.duration, limits.service
    matrix = distances.matrix if distances.formula == EXPLICIT else None
    return LinkedRoutes(distances, matrix, cities, *rules, *_undoable(nodes, routes))


def copy_of(linked: LinkedRoutes, own: Indexes | None = None) -> LinkedRoutes:
    """With `own`, the customers of all other routes seem to be on none."""
    nodes, routes = linked.nodes.copy(), linked.routes.copy()
    if own is not None:
        nodes["route"][~is_on(linked, own)] = NOWHERE
    return LinkedRoutes(*linked[:7], *_undoable(nodes, routes))


def is_on(linked: LinkedRoutes, own: Indexes) -> NDArray[np.bool_]:
    """For each node, whether it is on one of these routes."""
    is_own = np.zeros(len(linked.routes), np.bool_)
    is_own[own] = True
    return np.asarray(is_own[linked.nodes["route"]])


def _undoable(nodes: Records, routes: Records) -> tuple[Any, ...]:
    # Between commits a customer is removed and inserted at most twice, which changes three nodes.
    logs = np.empty(12 * len(nodes), np.uint32), np.empty(len(routes), np.uint32)
    return nodes, routes, nodes.copy(), routes.copy(), *logs, np.zeros(1, _CHANGES)


@kernel
def relink(linked: LinkedRoutes, tour: Cities, penalty: float) -> None:
    """Replace all routes by those of a stored tour, each with this penalty."""
    for index in range(1, len(linked.routes)):
        start, route = linked.cities + index, linked.routes[index]
        node = linked.nodes[start]
        node.next, node.previous, node.weight = start, start, 0
        route.load, route.weight, route.size, route.penalty = 0, 0, 0, penalty
        _log(linked, start, start, start)
    start = last = linked.cities
    for city in tour:
        if city == linked.depot:
            start = last = start + 1
        else:
            insert(linked, city, last)
            last = city
    commit(linked)


@kernel
def stored_tour(linked: LinkedRoutes, successors: Indexes) -> Cities:
    """The routes that these `next` nodes make, with the depot before each."""
    tour, filled = np.empty(len(successors), np.int32), 0
    for start in range(linked.cities, len(successors)):
        node = successors[start]
        if node != start:
            tour[filled] = linked.depot
            filled += 1
        while node != start:
            tour[filled] = node
            filled += 1
            node = successors[node]
    return tour[:filled]


@helper
def weight(linked: LinkedRoutes, a: int, b: int) -> int:
    return travel(linked, linked.nodes[a].city, linked.nodes[b].city)


@helper
def travel(linked: LinkedRoutes, tail: int, head: int) -> int:
    """The weight between two cities, as `weight` is between two nodes."""
    return _looked_up(linked.matrix, linked.distances, tail, head)


@helper
def _looked_up(matrix: Weights | None, distances: Distances, tail: int, head: int) -> int:
    if matrix is None:  # numba decides this as it compiles, but only for an argument
        return distance(distances, tail, head)
    return int(matrix[np.uint64(tail), np.uint64(head)])


@helper
def beside(linked: LinkedRoutes, node: int, forward: bool) -> int:
    return int(linked.nodes[node].next if forward else linked.nodes[node].previous)


@helper
def overtime(linked: LinkedRoutes, weight: int, size: int) -> float:
    return float(weight + linked.service * size - linked.duration)


@helper
def excess(linked: LinkedRoutes, load: float, weight: int, size: int) -> float:
    """By what shares of the capacity and of the route limit such a route exceeds them."""
    overload = max(0.0, load - linked.capacity) * (1 / linked.capacity)
    return overload + max(0.0, overtime(linked, weight, size)) * (1 / linked.duration)


@helper
def violation(linked: LinkedRoutes, route: Any) -> float:
    return excess(linked, route.load, route.weight, route.size)


@helper
def cost(linked: LinkedRoutes, route: Any) -> float:
    return float(route.weight + route.penalty * violation(linked, route))


@helper
def remove(linked: LinkedRoutes, customer: int) -> None:
    node = linked.nodes[customer]
    before, route = linked.nodes[node.previous], linked.routes[node.route]
    _log(linked, node.previous, customer, node.next)
    shortcut = weight(linked, node.previous, node.next)
    route.weight += shortcut - before.weight - node.weight
    route.load -= node.demand
    route.size -= 1
    before.next, before.weight = node.next, shortcut
    linked.nodes[node.next].previous = node.previous
    node.route = NOWHERE


@helper
def insert(linked: LinkedRoutes, customer: int, after: int) -> None:
    node, before = linked.nodes[customer], linked.nodes[after]
    route = linked.routes[before.route]
    _log(linked, after, customer, before.next)
    node.previous, node.next, node.route = after, before.next, before.route
    node.weight, arrival = weight(linked, customer, node.next), weight(linked, after, customer)
    route.weight += arrival + node.weight - before.weight
    route.load += node.demand
    route.size += 1
    before.next, before.weight = customer, arrival
    linked.nodes[node.next].previous = customer


@helper
def mark_changed(linked: LinkedRoutes, route: int) -> None:
    if not linked.routes[route].is_changed:
        linked.routes[route].is_changed = True
        linked.changed_routes[linked.changes[0].routes] = route
        linked.changes[0].routes += 1


@helper
def _log(linked: LinkedRoutes, before: int, customer: int, after: int) -> None:
    mark_changed(linked, linked.nodes[before].route)
    log, count = linked.changed_nodes, linked.changes[0].nodes
    log[count], log[count + 1], log[count + 2] = before, customer, after
    linked.changes[0].nodes += 3


@helper
def commit(linked: LinkedRoutes) -> None:
    _copy_changes(
        linked, linked.nodes, linked.committed_nodes, linked.routes, linked.committed_routes
    )


@helper
def roll_back(linked: LinkedRoutes) -> None:
    _copy_changes(
        linked, linked.committed_nodes, linked.nodes, linked.committed_routes, linked.routes
    )


@helper
def _copy_changes(
    linked: LinkedRoutes, nodes: Records, to_nodes: Records, routes: Records, to_routes: Records
) -> None:
    changes = linked.changes[0]
    for entry in range(changes.nodes):
        to_nodes[linked.changed_nodes[entry]] = nodes[linked.changed_nodes[entry]]
    for entry in range(changes.routes):
        route = linked.changed_routes[entry]
        linked.routes[route].is_changed = False
        to_routes[route] = routes[route]
    changes.nodes = changes.routes = 0
