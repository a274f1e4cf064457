"""Settings for the whole test run, notebooks included."""

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["notebook_checks", "scheduling"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    from scdtools.cli import main

    out = tmp_path_factory.mktemp("site")
    assert main(["site", "--student", "--out", str(out)]) == 0
    return out
