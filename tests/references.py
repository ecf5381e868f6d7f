"""Plain Python, written from the paper and TSPLIB's description. It shares no code with dfoa."""

import itertools
import math

import numpy as np


def nint(value):
    return int(value + 0.5)


def radians(degrees_and_minutes):
    degrees = int(degrees_and_minutes)
    return 3.141592 * (degrees + 5.0 * (degrees_and_minutes - degrees) / 3.0) / 180.0


def distance(metric, p, q):
    offsets = [abs(a - b) for a, b in zip(p, q, strict=True)]
    square = sum(offset * offset for offset in offsets)
    match metric.split("_")[0]:
        case "EUC":
            return nint(math.sqrt(square))
        case "CEIL":
            return math.ceil(math.sqrt(square))
        case "MAN":
            return nint(sum(offsets))
        case "MAX":
            return max(map(nint, offsets))
        case "ATT":
            exact = math.sqrt(square / 10.0)
            return nint(exact) + (nint(exact) < exact)
        case "GEO":
            q1 = math.cos(radians(p[1]) - radians(q[1]))
            q2 = math.cos(radians(p[0]) - radians(q[0]))
            q3 = math.cos(radians(p[0]) + radians(q[0]))
            return int(6378.388 * math.acos(min(1, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3))) + 1)
    raise ValueError(metric)


def matrix(problem):
    if problem.matrix is not None:
        return problem.matrix.tolist()
    points = list(enumerate(problem.coordinates.tolist()))
    return [[0 if i == j else distance(problem.metric, p, q) for j, q in points] for i, p in points]


def length(d, tour):
    return sum(d[a][b] for a, b in zip(tour, [*tour[1:], tour[0]], strict=True))


def edges(tour):
    return {frozenset(pair) for pair in zip(tour, [*tour[1:], tour[0]], strict=True)}


def brute_force(problem):
    """The optimum by trying every order, under the problem's constraints."""
    d, rules, best = matrix(problem), problem.constraints, math.inf
    for order in itertools.permutations(range(len(d))):
        if not rules.open and order[0] != 0:
            break
        steps = list(itertools.pairwise(order if rules.open else (*order, order[0])))
        used = steps + [(b, a) for a, b in steps] * problem.symmetric
        has_ends = rules.start in (None, order[0]) and rules.end in (None, order[-1])
        if has_ends and all(edge in used for edge in rules.fixed_edges):
            best = min(best, sum(d[a][b] for a, b in steps))
    return best


def nearest_neighbour(d, first):
    tour, left = [first], set(range(len(d))) - {first}
    while left:
        tour.append(min(left, key=lambda city: (d[tour[-1]][city], city)))
        left.remove(tour[-1])
    return tour


def crossover(d, fly, segment):
    """The best insertion, whether or not it gains."""
    rest, places = [], []
    for city in fly:
        if city in segment:
            places.append(len(rest))
        else:
            rest.append(city)
    children = [
        rest[:place] + piece + rest[place:]
        for place in [*places, len(rest)]
        for piece in (segment, segment[::-1])
    ]
    return min(children, key=lambda child: length(d, child))


def intersect(p1, p2, q1, q2):
    def cross(origin, a, b):
        return (a[0] - origin[0]) * (b[1] - origin[1]) - (a[1] - origin[1]) * (b[0] - origin[0])

    for k in (0, 1):
        if max(p1[k], p2[k]) < min(q1[k], q2[k]) or max(q1[k], q2[k]) < min(p1[k], p2[k]):
            return False
    return cross(q1, p1, q2) * cross(q1, q2, p2) >= 0 and cross(p1, q1, p2) * cross(p1, p2, q2) >= 0


def uncross(d, points, tour):
    tour, n = list(tour), len(tour)
    for i in range(n - 2):
        for j in range(i + 2, n - 1 if i == 0 else n):
            a, b, c, e = tour[i], tour[i + 1], tour[j], tour[(j + 1) % n]
            crosses = intersect(points[a], points[b], points[c], points[e])
            if crosses and d[a][c] + d[b][e] < d[a][b] + d[c][e]:
                tour[i + 1 : j + 1] = tour[j:i:-1]
    return tour


def dfoa(problem, seed, population, generations, taste):
    """The whole method. It draws its random numbers in the same order as the product."""
    d, n, random = matrix(problem), problem.dimension, np.random.default_rng(seed)
    if population <= n:
        flies = [nearest_neighbour(d, int(c)) for c in random.choice(n, population, replace=False)]
    else:
        flies = [random.permutation(n).tolist() for _ in range(population)]

    def smell(tour):
        return length(d, tour)

    best = min(flies, key=smell)
    for _ in range(generations):
        for i, fly in enumerate(flies):
            c1, c2 = sorted(random.choice(n, 2, replace=False))
            flies[i] = min(crossover(d, fly, best[c1 : c2 + 1]), fly, key=smell)
        leader = flies.index(min(flies, key=smell))
        if smell(flies[leader]) >= smell(best):
            for i in range(population) if taste == "all" else [leader]:
                flies[i] = uncross(d, problem.coordinates.tolist(), flies[i])
        best = min(best, *flies, key=smell)
    return best
