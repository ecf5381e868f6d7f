"""Problems that are rich in ties, collinear points and repeated points."""

import itertools

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from dfoa import Problem

PLANAR = ("EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT", "GEO")
SPATIAL = ("EUC_3D", "MAN_3D", "MAX_3D")

seeds = st.integers(0, 2**32 - 1)


def examples(count):
    """So many for a property test, or the share of them that the profile keeps of the usual 100."""
    return settings(max_examples=count * settings().max_examples // 100)


@st.composite
def coordinate_problems(draw, least=1, most=60, metrics=PLANAR + SPATIAL):
    metric, random = draw(st.sampled_from(metrics)), np.random.default_rng(draw(seeds))
    shape = draw(st.integers(least, most)), 3 if metric in SPATIAL else 2
    points = random.integers(-40, draw(st.sampled_from([-37, -30, 80])), shape).astype(float)
    match draw(st.sampled_from(["grid", "fractional", "line", "wide"])):
        case "fractional":
            points += random.integers(0, 60, shape) / 100
        case "line":
            points[:, 1] = points[:, 0] * draw(st.integers(0, 1))
        case "wide" if metric != "GEO":
            points *= 37
    return Problem.from_coordinates(points, metric=metric, scale=1)


@st.composite
def matrix_problems(draw, least=1, most=30, symmetric=True):
    size, random = draw(st.integers(least, most)), np.random.default_rng(draw(seeds))
    low, high = draw(st.sampled_from([(0, 3), (1, 1000), (-50, 50)]))
    weights = random.integers(low, high, (size, size))
    return Problem.from_matrix(weights + weights.T if symmetric else weights)


def symmetric_problems(least=1, most=30):
    return coordinate_problems(least, most) | matrix_problems(least, most)


@st.composite
def variant_problems(draw, least=1, most=30):
    """Perhaps asymmetric, open or with fixed edges, all taken from one hidden tour."""
    problem = draw(symmetric_problems(least, most) | matrix_problems(least, most, symmetric=False))
    random = np.random.default_rng(draw(seeds))
    hidden = random.permutation(problem.dimension).tolist()
    steps = list(itertools.pairwise(hidden))
    if draw(st.booleans()):
        start, end = (draw(st.sampled_from([None, hidden[index]])) for index in (0, -1))
        problem = problem.as_path(start, end)
    elif problem.dimension > 2:
        steps.append((hidden[-1], hidden[0]))
    share = draw(st.sampled_from([0, 0.15, 0.5, 1]))
    return problem.with_fixed_edges(step for step in steps if random.random() < share)


def random_tour(problem, seed):
    return np.random.default_rng(seed).permutation(problem.dimension).astype(np.int32)


def uniform(cities, seed=0):
    return Problem.from_coordinates(np.random.default_rng(seed).integers(10_000, size=(cities, 2)))
