"""A pytest plugin: what nbval leaves unchecked in a notebook.

nbval compares no pictures. So, in the same run, a notebook saves its figures and tables in a
temporary folder, and one more test compares the numbers in them with those in `figures/`.
"""

import tempfile
from pathlib import Path

import pytest
from nbval.plugin import IPyNbCell, IPyNbFile

from scdtools.study.catalogue import PRODUCTS
from scdtools.study.compare import Agreement

SAVED = pytest.StashKey[Path]()
# The line of progress appears after some seconds, so a busy machine would change the output.
NO_PROGRESS = "__import__('scdtools.exact.progress').exact.progress.DELAY = float('inf')"


def pytest_sessionstart():
    import matplotlib.font_manager  # noqa: F401  (its first import prints, which nbval would see)


def products_of(path):
    return {name for name, product in PRODUCTS.items() if product.notebook == path.stem}


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    if isinstance(collector, IPyNbFile) and report.passed and products_of(collector.path):
        report.result.append(SavedFigures.from_parent(collector, name="figures"))
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    result = yield
    if isinstance(item, IPyNbCell) and "parameters" in item.cell.metadata.get("tags", []):
        code = NO_PROGRESS
        if products_of(item.path):
            scratch = tempfile.TemporaryDirectory()
            item.parent.addfinalizer(scratch.cleanup)
            item.parent.stash[SAVED] = saved = Path(scratch.name, "figures")
            code += f"\nfigures = {str(saved)!r}"
        reply = item.parent.kernel.kc.execute(code, silent=True, reply=True, timeout=600)
        assert reply["content"]["status"] == "ok", reply["content"]
    return result


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    """After a cell times out, nbval excuses all later cells. We do not."""
    report = yield
    if item.path.suffix == ".ipynb" and hasattr(report, "wasxfail"):
        del report.wasxfail
        report.outcome, report.longrepr = "failed", "not checked, as an earlier cell timed out"
    return report


class SavedFigures(pytest.Item):
    def runtest(self):
        saved, committed = self.parent.stash[SAVED], self.config.rootpath / "figures"
        products = products_of(self.path)
        made = {path.name for path in saved.glob("*")}
        expected = {path.name for path in committed.iterdir() if path.stem in products}
        comparison = Agreement()
        for name in sorted(made & expected):
            if name.endswith(".csv"):
                comparison.files(saved / name, committed / name)
        problems = comparison.differences
        problems += [f"{name} is committed, but was not saved" for name in sorted(expected - made)]
        problems += [
            f"{name} was saved, but is not committed, or not catalogued for this notebook"
            for name in sorted(made - expected)
        ]
        if problems:
            pytest.fail("\n".join(problems), pytrace=False)

    def reportinfo(self):
        return self.path, 0, f"{self.path.name}: the saved figures and tables"
