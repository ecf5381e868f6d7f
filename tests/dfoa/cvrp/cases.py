"""Small random routing problems, and plain Python that judges them. It shares no code with dfoa."""

import itertools
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

import dfoa


@dataclass(frozen=True, eq=False)
class Case:
    matrix: list
    demands: list
    capacity: int
    depot: int
    vehicles: int | None
    route_limit: float | None
    service_time: float
    points: np.ndarray | None

    @property
    def customers(self):
        return [city for city in range(len(self.demands)) if city != self.depot]

    def problem(self):
        cities = dfoa.Problem.from_matrix(self.matrix) if self.points is None else self.points
        rules = ("depot", "vehicles", "route_limit", "service_time")
        return dfoa.VehicleRoutingProblem.from_cities(
            cities, self.demands, self.capacity, **{rule: getattr(self, rule) for rule in rules}
        )

    def route_length(self, route):
        """Infinite if the route is too heavy or too long."""
        stops = [self.depot, *route, self.depot]
        travel = sum(self.matrix[a][b] for a, b in itertools.pairwise(stops))
        is_heavy = sum(self.demands[city] for city in route) > self.capacity
        is_long = travel + self.service_time * len(route) > (self.route_limit or math.inf)
        return math.inf if is_heavy or is_long else travel

    def length(self, routes):
        """Infinite if the routes are no solution."""
        is_complete = sorted(itertools.chain(*routes)) == self.customers
        if not is_complete or len(routes) > (self.vehicles or math.inf):
            return math.inf
        return sum(map(self.route_length, routes))

    def optimum(self):
        """By dynamic programming over subsets. Infinite if there is no solution."""

        @cache
        def path(cities, last):
            if not (rest := cities - {last}):
                return self.matrix[self.depot][last], (last,)
            ways = (path(rest, city) for city in rest)
            return min((cost + self.matrix[way[-1]][last], (*way, last)) for cost, way in ways)

        @cache
        def route(cities):
            return min(self.route_length(path(cities, last)[1]) for last in cities)

        @cache
        def cover(cities, vehicles):
            if not (cities and vehicles):
                return math.inf if cities else 0
            first, *rest = cities
            subsets = (
                frozenset((first, *others))
                for size in range(len(cities))
                for others in itertools.combinations(rest, size)
            )
            return min(route(own) + cover(cities - own, vehicles - 1) for own in subsets)

        return cover(frozenset(self.customers), self.vehicles or len(self.demands))


def random_case(seed, most_customers=7):
    """Each variant holds in about half of the cases. Some have no solution."""
    random = np.random.default_rng(seed)
    size = int(random.integers(2, most_customers + 2))
    points, depot = random.integers(random.choice([4, 60]), size=(size, 2)), random.integers(size)
    matrix = (np.linalg.norm(points[:, None] - points, axis=2) + 0.5).astype(int)
    if random.random() < 0.5:
        points, matrix = (
            None,
            random.integers(60, size=(size, size)) * (1 - np.eye(size, dtype=int)),
        )
    demands = random.integers(10, size=size) * (np.arange(size) != depot)
    capacity = int(max(1, demands.max()) + random.integers(15))
    vehicles = max(1, math.ceil(demands.sum() / capacity)) + int(random.random() < 0.3)
    service = float(random.choice([0, 2.5, 10]))
    limit = float((matrix[depot] + matrix[:, depot]).max() + service + random.integers(-5, 60))
    return Case(
        matrix.tolist(),
        demands.tolist(),
        capacity,
        int(depot),
        vehicles if random.random() < 0.5 else None,
        max(limit, 1) if random.random() < 0.5 else None,
        service,
        points,
    )


def scattered(customers=150, capacity=60, seed=0, *, asymmetric=False, extent=1000, **rules):
    random = np.random.default_rng(seed)
    cities = dfoa.Problem.from_coordinates(random.integers(extent, size=(customers + 1, 2)))
    if asymmetric:
        weights = cities.distance_matrix()
        cities = dfoa.Problem.from_matrix(weights + random.integers(99, size=weights.shape))
    demands = [0, *random.integers(1, 10, size=customers)]
    return dfoa.VehicleRoutingProblem.from_cities(cities, demands, capacity, **rules)


VARIED = {
    "plain": scattered(),
    "asymmetric": scattered(capacity=300, asymmetric=True),
    "route limit": scattered(capacity=80, route_limit=2500, service_time=40.5),
    "shared spots": scattered(extent=6),
    "short routes": scattered(capacity=12),
    "tight fleet": scattered(seed=1, capacity=62, vehicles=13),
}
