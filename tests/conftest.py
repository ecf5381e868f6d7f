import gc
import os
import re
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
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=25)
settings.load_profile("seeded")

os.environ["DFOA_SOURCES"] = "none"  # no test downloads from anywhere but its own server
gc.set_threshold(50_000)  # the usual 700 makes importing and pandas slower

_SLOW_AS_A_WHOLE = re.compile(r"^pytestmark = .*mark\.slow", re.MULTILINE)


def pytest_ignore_collect(collection_path, config):
    """`make quick` need not import a file only to leave out all of its tests."""
    if config.getoption("markexpr") == "not slow" and collection_path.match("test_*.py"):
        return bool(_SLOW_AS_A_WHOLE.search(collection_path.read_text("utf-8"))) or None
    return None


@pytest.fixture(scope="session")
def tsplib():
    from tests.support import need

    folder = Path(os.environ.get("DFOA_INSTANCE_DIR", "instances")).absolute()
    need((folder / "pla85900.tsp").exists(), "TSPLIB's files in DFOA_INSTANCE_DIR")
    return folder
