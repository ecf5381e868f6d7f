import pytest

from dfoa.tsp.solvers.plus import decomposition, schedule


@pytest.fixture
def in_small_subproblems(monkeypatch):
    """What a million cities go through, at a thousand."""
    monkeypatch.setattr(schedule, "_MOST_NODES_WHOLE", 100)
    monkeypatch.setattr(decomposition, "_LARGEST_REGION", 350)
