"""Edge assembly crossover for routes (Nagata and Bräysy, 2009), with a whole population as donors.

An alternating cycle trades some of a solution's edges for as many of a donor's. Here it may also be
a path between two visits to the depot. A child is a parent with one random cycle. That mostly
overloads a route, so the child takes further cycles, from any donor, that pass the overload on
until it finds room.
"""

import math
from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities, Floats, Weights
from dfoa.cvrp.kernels.linked_routes import LinkedRoutes, Records, excess, travel
from dfoa.cvrp.kernels.links import AFTER, BEFORE, lies_between, onward
from dfoa.jit import helper, routine
from dfoa.tsp.kernels.tours.randomness import RandomState, below

_OPEN = -1  # a side of a customer that has lost its edge, and has yet to get another
_MOST_CYCLES = 10  # after the first
_CYCLES_TRIED = 40  # for each that is taken
_LONGEST_CYCLE = 120  # in changed links
_MOST_RESTORED = 0.4  # the share of the first cycle that later ones may take back
_CHANGE = np.dtype([("customer", "i4"), ("side", "i4"), ("old", "i4")])
_COUNTS = np.dtype([(name, "i8") for name in ("changes", "first_cycle", "depot_edges", "walks")])


class Child(NamedTuple):
    """A child that is being assembled, and what it takes to price and undo its cycles."""

    links: Cities
    symmetric: bool
    penalty: float  # for twice the capacity
    most_added: float  # by a further cycle, penalties included
    changes: Records
    counts: Records  # one record
    excesses: Floats  # each customer's share of its route's excess
    infeasible: Cities  # the customers that have such a share
    walked: Weights  # for each customer, the last walk that passed it
    route: Cities  # the customers of that walk


def empty_child(cities: int, symmetric: bool, penalty: float, most_added: float) -> Child:
    return Child(
        np.empty((cities, 2), np.int32),
        symmetric,
        penalty,
        most_added,
        changes=np.empty((1 + _MOST_CYCLES) * (_LONGEST_CYCLE + 3), _CHANGE),
        counts=np.zeros(1, _COUNTS),
        excesses=np.empty(cities),
        infeasible=np.empty(cities, np.int32),
        walked=np.zeros(cities, np.int64),
        route=np.empty(cities, np.int32),
    )


@routine
def assemble(
    child: Child, linked: LinkedRoutes, donors: Cities, parent: Cities, random: RandomState
) -> None:
    """Make a child that `linked` has routes enough for. If no cycle is found, it is a copy."""
    counts = child.counts[0]
    counts.changes = counts.first_cycle = counts.depot_edges = 0
    for city in range(len(parent)):
        child.excesses[city], child.infeasible[city] = 0, city
        for side in range(2):
            child.links[city, side] = parent[city, side]
            counts.depot_edges += (parent[city, side] == linked.depot) & (city != linked.depot)

    for _ in range(_CYCLES_TRIED):
        if _take_cycle(child, linked, donors, parent, len(parent), random) < math.inf:
            break
        _undo(child, linked.depot, 0)
    _added_excess(child, linked, 0, True)
    counts.first_cycle = kept = counts.changes

    total = least = 0.0
    for _ in range(_MOST_CYCLES):
        added = _take_best_cycle(child, linked, donors, parent, random)
        if added == math.inf:
            break
        total += added
        if total < least:
            least, kept = total, counts.changes
    _undo(child, linked.depot, kept)


@helper
def _take_best_cycle(
    child: Child, linked: LinkedRoutes, donors: Cities, parent: Cities, random: RandomState
) -> float:
    """Of several through infeasible routes. Returns what it adds, or infinity if none will do."""
    starts, before = 0, child.counts[0].changes
    for city in range(len(parent)):
        child.infeasible[starts] = city
        starts += child.excesses[city] > 0
    least, best_state = child.most_added, random[0]
    for _ in range(_CYCLES_TRIED if starts else 0):
        state = random[0]
        added = _take_cycle(child, linked, donors, parent, starts, random)
        _undo(child, linked.depot, before)
        if added < least and abs(added) > 1e-6:
            least, best_state = added, state
    if least == child.most_added:
        return math.inf
    state, random[0] = random[0], best_state  # the same numbers give the same cycle
    _take_cycle(child, linked, donors, parent, starts, random)
    random[0] = state
    _added_excess(child, linked, before, True)
    return least


@routine
def _take_cycle(
    child: Child,
    linked: LinkedRoutes,
    donors: Cities,
    parent: Cities,
    starts: int,
    random: RandomState,
) -> float:
    """From a random donor, through one of the first `starts` in `child.infeasible`.

    Returns the cost that it adds. If that is infinite, the changes must be undone.
    """
    counts, start = child.counts[0], child.infeasible[below(random, starts)]
    before = counts.changes
    added = _trade_edges(child, linked, donors[below(random, len(donors))], start, random)
    if added == math.inf or counts.depot_edges > 2 * (len(linked.routes) - 1):
        return math.inf
    restored = 0
    for entry in range(counts.first_cycle):
        city = child.changes[entry].customer
        restored += lies_between(child.links, city, parent[city, BEFORE], parent[city, AFTER])
    if (
        restored > _MOST_RESTORED * counts.first_cycle
    ):  # the way back to the parent is always the cheapest
        return math.inf
    return added + child.penalty * _added_excess(child, linked, before, False)


@helper
def _trade_edges(
    child: Child, linked: LinkedRoutes, donor: Cities, start: int, random: RandomState
) -> float:
    """Drop an edge at `start`. Give each open side a donor's edge, which opens another side."""
    links, depot, last = child.links, linked.depot, child.counts[0].changes + _LONGEST_CYCLE
    side = _differing_side(child, links, donor, start, random)
    if side == _OPEN:
        return math.inf
    city, added = links[start, side], -_weight(linked, start, links[start, side], side)
    _set(child, depot, start, side, _OPEN)
    _open_towards(child, depot, city, start, side)
    while True:
        if not _is_open(links, city):  # this end has reached the depot, or closed the cycle
            if not _is_open(links, start):
                return float(added)
            city = start
        if child.counts[0].changes > last:
            return math.inf
        side = int(links[city, AFTER] == _OPEN)
        donors_side = (
            _differing_side(child, donor, links, city, random) if child.symmetric else side
        )
        target = donor[city, donors_side]
        added += _weight(linked, city, target, side)
        _set(child, depot, city, side, target)
        if target == depot:
            continue
        if not child.symmetric:
            side = 1 - side
        elif _is_open(links, target):
            side = int(links[target, AFTER] == _OPEN)
        else:
            side = _differing_side(child, links, donor, target, random)
        displaced = links[target, side]
        _set(child, depot, target, side, city)
        if displaced != _OPEN:
            added -= _weight(linked, target, displaced, side)
            _open_towards(child, depot, displaced, target, side)
            city = displaced


@helper
def _differing_side(
    child: Child, links: Cities, others: Cities, city: int, random: RandomState
) -> int:
    """A side whose edge in `links` is not in `others`, or `_OPEN` if there is none."""
    a, b, p, q = links[city, BEFORE], links[city, AFTER], others[city, BEFORE], others[city, AFTER]
    before, after = a != p, b != q
    if child.symmetric and a != b:  # a customer that is alone has the depot twice
        before, after = before & (a != q), after & (b != p)
    return below(random, 2) if before & after else BEFORE if before else AFTER if after else _OPEN


@helper
def _is_open(links: Cities, city: int) -> bool:
    return bool(min(links[city, BEFORE], links[city, AFTER]) == _OPEN)


@helper
def _open_towards(child: Child, depot: int, city: int, other: int, others_side: int) -> None:
    if city != depot:
        side = int(child.links[city, AFTER] == other) if child.symmetric else 1 - others_side
        _set(child, depot, city, side, _OPEN)


@helper
def _weight(linked: LinkedRoutes, city: int, other: int, side: int) -> int:
    tail, head = (city, other) if side == AFTER else (other, city)
    return travel(linked, tail, head)


@helper
def _set(child: Child, depot: int, city: int, side: int, other: int) -> None:
    counts = child.counts[0]
    change = child.changes[counts.changes]
    change.customer, change.side, change.old = city, side, child.links[city, side]
    counts.changes += 1
    counts.depot_edges += (other == depot) - (change.old == depot)
    child.links[city, side] = other


@helper
def _undo(child: Child, depot: int, kept: int) -> None:
    counts, links = child.counts[0], child.links
    while counts.changes > kept:
        counts.changes -= 1
        change = child.changes[counts.changes]
        counts.depot_edges += (change.old == depot) - (links[change.customer, change.side] == depot)
        links[change.customer, change.side] = change.old


@routine
def _added_excess(child: Child, linked: LinkedRoutes, first: int, is_kept: bool) -> float:
    """By the changes from `first` on. Infinite if they cut a subtour off from the depot."""
    counts, links, added = child.counts[0], child.links, 0.0
    counts.walks += 1
    for entry in range(first, counts.changes):
        start = child.route[0] = child.changes[entry].customer
        if child.walked[start] == counts.walks:
            continue
        size, load, weight = 1, 0.0, 0
        for side in range(2):
            came_from, city = start, links[start, side]
            while True:
                if linked.duration < math.inf:
                    weight += _weight(linked, came_from, city, side)
                if city == start:
                    return math.inf
                if city == linked.depot:
                    break
                child.route[size] = city
                size += 1
                came_from, city = city, onward(links, came_from, city)
        for position in range(size):
            city = child.route[position]
            child.walked[city] = counts.walks
            load += linked.nodes[city].demand
            added -= child.excesses[city]
        own = excess(linked, load, weight, size)
        added += own
        for position in range(size if is_kept else 0):
            child.excesses[child.route[position]] = own / size
    return added
