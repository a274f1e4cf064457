"""Settings for the whole test run, notebooks included."""

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_sessionstart():
    import matplotlib.font_manager  # noqa: F401  (its first import prints, which nbval would see)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    """After a cell times out, nbval excuses all later cells. We do not."""
    report = yield
    if item.path.suffix == ".ipynb" and hasattr(report, "wasxfail"):
        del report.wasxfail
        report.outcome, report.longrepr = "failed", "not checked, as an earlier cell timed out"
    return report


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    from scdlib.cli import main

    out = tmp_path_factory.mktemp("site")
    assert main(["site", "--student", "--out", str(out)]) == 0
    return out
