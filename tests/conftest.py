import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,  # a first example may compile
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

os.environ["DFOA_SOURCES"] = "none"  # no test downloads from anywhere but its own server


@pytest.fixture(scope="session")
def tsplib():
    from tests.support import need

    folder = Path(os.environ.get("DFOA_INSTANCE_DIR", "instances")).absolute()
    need((folder / "pla85900.tsp").exists(), "TSPLIB's files in DFOA_INSTANCE_DIR")
    return folder
