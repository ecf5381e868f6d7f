"""What `dfoa-plus` works out about a vehicle routing problem before it searches."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dfoa.core.arrays import Cities, Floats, Weights
from dfoa.core.errors import InvalidTourError
from dfoa.cvrp.kernels.linked_routes import Indexes, LinkedRoutes, empty_routes
from dfoa.cvrp.kernels.recreate import NEIGHBOURS_TRIED, Surroundings
from dfoa.cvrp.kernels.savings import savings_tour
from dfoa.cvrp.limits import Limits
from dfoa.cvrp.problem import VehicleRoutingProblem
from dfoa.geometry import metrics

_NEIGHBOURS = 40
MOST_CITIES_FOR_A_MATRIX = 1500  # with which a step takes two thirds of the time
_LOCALITY = 0.8  # with 1, a temperature would be in proportion to the distances near the ruin


class PreparedProblem(NamedTuple):
    """What all the solutions of a run share."""

    distances: metrics.Distances
    limits: Limits
    around: Surroundings
    symmetric: bool
    typical_edge: float
    route_weight: float  # of a typical route
    customers: Indexes  # near ones in a row, so that a step finds its data in the cache

    def routes_for(self, tour: Cities, vehicles: int) -> LinkedRoutes:
        """Empty routes, with ample room for a solution like this one, as far as the fleet goes."""
        used = int(np.count_nonzero(tour == self.limits.depot))
        return empty_routes(self.distances, self.limits, min(vehicles, 2 * used + 16))


def nearest(problem: VehicleRoutingProblem) -> Cities:
    """Each city's nearest cities, in order. Where several share a spot, it may be among them."""
    ranks = np.arange(1, min(_NEIGHBOURS + 1, problem.dimension))
    if (matrix := problem.matrix) is None:
        points = metrics.in_space(problem.distances)
        return np.asarray(KDTree(points).query(points, ranks + 1)[1], np.int32)
    rows = []
    for city in range(len(matrix)):
        either_way = np.minimum(matrix[city], matrix[:, city])
        either_way[city] = -1
        rows.append(np.argpartition(either_way, ranks)[ranks])
    return np.array(rows, np.int32)


def first_routes(problem: VehicleRoutingProblem, neighbours: Cities) -> Cities:
    """By savings, with no more vehicles than there are."""
    limits = problem._limits
    tour = savings_tour(problem.distances, limits, neighbours, symmetric=problem.symmetric)
    return within_fleet(tour, limits, limits.vehicles)


def within_fleet(tour: Cities, limits: Limits, vehicles: int) -> Cities:
    """If there are more routes than `vehicles`, the lightest are hung on to others."""
    starts = np.flatnonzero(tour == limits.depot)
    loads = np.add.reduceat(limits.demands[tour], starts)
    surplus = np.argsort(loads[1:], kind="stable")[: max(0, len(starts) - vehicles)]
    return np.delete(tour, starts[1:][surplus])


def is_feasible(problem: VehicleRoutingProblem, tour: Cities) -> bool:
    try:
        problem.length(tour)
    except InvalidTourError:
        return False
    return True


def prepare(problem: VehicleRoutingProblem, neighbours: Cities, start: Cities) -> PreparedProblem:
    """Temperatures and penalties are scaled by the edges of `start`, so units do not matter."""
    limits, distances = problem._limits, problem.distances
    if problem.matrix is None and problem.dimension <= MOST_CITIES_FOR_A_MATRIX:
        distances = metrics.from_matrix(problem.cities.distance_matrix())
    ahead = np.roll(start, -1)
    legs = metrics.edge_weights(distances, start, ahead)
    is_inner = (start != limits.depot) & (ahead != limits.depot)
    inner, outer = _typical(legs[is_inner] if is_inner.any() else legs), _typical(legs[~is_inner])

    reach = _either_way(distances, neighbours[:, :NEIGHBOURS_TRIED])
    radius = np.median(reach, axis=1) + 0.5
    around = Surroundings(
        neighbours.astype(np.uint32),
        reach,
        depot_reach=_either_way(distances, np.full((len(reach), 1), limits.depot, np.int32))[:, 0],
        spacing=inner * (radius / _typical(radius)) ** _LOCALITY,
        resolution=4096 / inner,
        most_load=limits.capacity + 3 * float(limits.demands.mean()),
    )
    route_weight = 2 * (outer + inner * is_inner.sum() / (~is_inner).sum())
    has_positions = problem.matrix is None
    order = KDTree(metrics.in_space(problem.distances)).indices if has_positions else start
    customers = order[order != limits.depot].astype(np.uint32)
    return PreparedProblem(
        distances, limits, around, problem.symmetric, inner, float(route_weight), customers
    )


def _either_way(distances: metrics.Distances, others: Cities) -> Floats:
    """The weight between each city and those in its row, the lighter way round."""
    ends = np.repeat(np.arange(len(others), dtype=np.int32), others.shape[1]), others.ravel()
    there, back = (metrics.edge_weights(distances, *pair) for pair in (ends, ends[::-1]))
    return np.minimum(there, back).reshape(others.shape).astype(np.float64)


def _typical(weights: Weights | Floats) -> float:
    """The mean, without the sway of a few huge stand-ins for missing edges. At least 1."""
    return max(1.0, float(np.minimum(weights, 20 * np.median(weights) + 20).mean()))
