"""A pytest plugin: how `pytest -n logical` shares the tests among its workers."""

import gc
import os
from functools import cache

import pytest
from filelock import FileLock

import scdlib as scd
from scdlib.core.jit import CACHE_FOLDER, QUIET
from scdtools.study.reproduce import SIDE_BY_SIDE


def pytest_configure(config):
    gc.set_threshold(50_000, 20, 100)  # the default scans numba's and pandas' objects too often
    os.environ[QUIET] = "1"  # nbval would take the message about compiling for a changed output
    if config.option.numprocesses:
        for name, value in SIDE_BY_SIDE.items():
            os.environ.setdefault(name, value)


def uses_site(item):
    return "site" in getattr(item, "fixturenames", ())


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Keep together what shares a kernel or the site, and leave the short tests to the end.

    The site comes first, as it can be built while another worker compiles the kernels.
    """
    if not hasattr(config, "workerinput"):
        return

    def rank(item):
        is_notebook = item.path.suffix == ".ipynb"
        return not uses_site(item), not item.get_closest_marker("slow"), not is_notebook

    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        elif uses_site(item):
            item.add_marker(pytest.mark.xdist_group("site"))
    items.sort(key=rank)


def pytest_runtest_setup(item):
    """One worker compiles the kernels. The others wait for it, and then load them."""
    if hasattr(item.config, "workerinput") and CACHE_FOLDER and not uses_site(item):
        compile_kernels()


@cache
def compile_kernels():
    with FileLock(CACHE_FOLDER / "compiling.lock"):
        for method in ("exact", "vns_p", "sample"):
            scd.verify(scd.solve(scd.generate(2, 2), method))
