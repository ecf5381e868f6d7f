"""The parallel savings construction (Clarke and Wright, 1964).

Each customer starts on a route of its own. Joining the end of one route to the start of another
saves two trips to the depot and adds one edge. The joins are tried once each, largest saving
first, and are made if the joined route is feasible.
"""

from typing import NamedTuple

import numpy as np

from dfoa.core.arrays import Cities, Weights
from dfoa.cvrp.kernels.links import AFTER, BEFORE, tour_of
from dfoa.cvrp.limits import Limits
from dfoa.geometry.metrics import Distances, edge_weights
from dfoa.jit import kernel


class _Routes(NamedTuple):
    """All but `links` hold only for the customers at the ends of routes."""

    links: Cities
    other_end: Cities
    loads: Weights
    weights: Weights
    sizes: Cities


def savings_tour(
    distances: Distances, limits: Limits, neighbours: Cities, *, symmetric: bool
) -> Cities:
    """Return the routes as one tour, with the depot before each.

    Row c of `neighbours` has the cities to which c may be joined; the depot and c itself are
    passed over. A join that adds length is made only while there are more routes than vehicles.
    The caller must check the result: too many routes may be left, and in a matrix with shortcuts,
    a customer that is left alone may be too far away for the route limit.
    """
    depot = limits.depot
    cities = np.arange(len(neighbours), dtype=np.int32)
    outward = edge_weights(distances, np.full_like(cities, depot), cities)
    homeward = edge_weights(distances, cities, np.full_like(cities, depot))
    tails, heads = _pairs(neighbours, depot, symmetric)
    savings = homeward[tails] + outward[heads] - edge_weights(distances, tails, heads)
    order = np.argsort(-savings, kind="stable")
    routes = _Routes(
        links=np.full((len(cities), 2), depot, np.int32),
        other_end=cities,
        loads=limits.demands.copy(),
        weights=outward + homeward,
        sizes=np.ones_like(cities),
    )
    _join(routes, limits, tails[order], heads[order], savings[order], symmetric)
    return tour_of(routes.links, depot, symmetric)


def _pairs(neighbours: Cities, depot: int, symmetric: bool) -> tuple[Cities, Cities]:
    """Each pair of customers once, in order, so that ties do not depend on the lists' order."""
    size = len(neighbours)
    tails, heads = np.arange(size)[:, None], neighbours.astype(np.int64)
    is_pair = (tails != heads) & (tails != depot) & (heads != depot)
    if symmetric:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    keys = np.sort((tails * size + heads)[is_pair])
    tails, heads = np.divmod(keys[np.diff(keys, prepend=-1) > 0], size)
    return tails.astype(np.int32), heads.astype(np.int32)


@kernel
def _join(
    routes: _Routes, limits: Limits, tails: Cities, heads: Cities, savings: Weights, symmetric: bool
) -> None:
    links, other_end, loads, weights, sizes = routes
    depot, count = limits.depot, len(links) - 1
    for pair in range(len(tails)):
        if savings[pair] < 0 and count <= limits.vehicles:
            break
        tail, head = tails[pair], heads[pair]
        tail_side = BEFORE if symmetric and links[tail, AFTER] != depot else AFTER
        head_side = AFTER if symmetric and links[head, BEFORE] != depot else BEFORE
        if links[tail, tail_side] != depot or links[head, head_side] != depot:
            continue
        load, size = loads[tail] + loads[head], sizes[tail] + sizes[head]
        weight = weights[tail] + weights[head] - savings[pair]
        fits = load <= limits.capacity and weight + limits.service * size <= limits.duration
        first, last = other_end[tail], other_end[head]
        if first != head and fits:
            links[tail, tail_side], links[head, head_side] = head, tail
            other_end[first], other_end[last] = last, first
            loads[first] = loads[last] = load
            weights[first] = weights[last] = weight
            sizes[first] = sizes[last] = size
            count -= 1
