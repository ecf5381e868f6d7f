"""A solver of your own: dfoa run --solver examples/my_solver.py:two_opt"""

import numpy as np


def two_opt(problem, seed, sweeps=20):
    """Yield a tour whenever you like; the harness scores it and keeps the time."""
    d = problem.distance_matrix()
    tour = np.random.default_rng(seed).permutation(problem.dimension)
    for _ in range(sweeps):
        for i in range(1, len(tour) - 1):
            a, b, c, e = tour[i - 1], tour[i], tour[i:], np.roll(tour, -1)[i:]
            j = i + np.argmax(d[a, b] + d[c, e] - d[a, c] - d[b, e])
            tour[i : j + 1] = tour[i : j + 1][::-1]
        yield tour
