"""The kernels' cache, tried on a package of two tiny kernels with the same `jit.py`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from networks import CHECKOUT

from scdlib.core import jit

KERNEL = "from tiny.core.jit import compiled\n{}\n@compiled\ndef {}():\n    return {}\n"
ASK = "from tiny.core.kernels.outer import total as f; print(f(), len(f.stats.cache_hits))"
DRAFT = len(".tmp.0123456789abcdef")  # numba first writes each file under a longer name


@pytest.fixture
def site_packages(tmp_path):
    (kernels := tmp_path / "installed/tiny/core/kernels").mkdir(parents=True)
    shutil.copy(jit.__file__, kernels.parent)
    outer = KERNEL.format("from tiny.core.kernels.inner import part", "total", "part() + 1")
    (kernels / "outer.py").write_text(outer, "utf-8")
    (kernels / "inner.py").write_text(KERNEL.format("", "part", 1), "utf-8")
    return tmp_path / "installed"


def ask(folder, prelude="", **settings):
    """The outer kernel's value in a new process, and whether it came from the cache."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", prelude + ASK]
    value, hits = subprocess.check_output(command, cwd=folder, env=environment | settings).split()
    return int(value), hits == b"1"


def test_the_cache_has_short_paths_and_follows_a_callee_in_another_file(site_packages):
    assert ask(site_packages) == (2, False)
    cached = [path.relative_to(site_packages / "tiny") for path in site_packages.rglob("*.nb?")]
    assert len(cached) == 4
    assert max(len(str(Path("scdlib", path))) for path in cached) + DRAFT <= 64

    moved = site_packages.rename(site_packages.with_name("moved"))
    assert ask(moved) == (2, True)
    (moved / "tiny/core/kernels/inner.py").write_text(KERNEL.format("", "part", 5), "utf-8")
    assert ask(moved) == (6, False)


def test_the_cache_goes_where_it_can_be_written_or_nowhere(site_packages, tmp_path):
    (blocked := site_packages / "tiny/__pycache__").touch()  # a file stops root too
    assert ask(site_packages, XDG_CACHE_HOME=str(blocked)) == (2, False)
    assert not any(tmp_path.rglob("*.nbi"))
    ask(site_packages, XDG_CACHE_HOME=str(tmp_path / "home"))
    assert ask(site_packages, NUMBA_CACHE_DIR=str(tmp_path / "home")) == (2, True)


def test_an_edited_kernel_of_the_second_package_renews_the_cache(site_packages):
    (kernels := site_packages / "scdtools/exact/kernels").mkdir(parents=True)
    (kernels / "bounds.py").write_text("", "utf-8")
    assert [ask(site_packages) for _ in range(2)] == [(2, False), (2, True)]
    (kernels / "bounds.py").write_text("EDITED = True", "utf-8")
    assert ask(site_packages) == (2, False)


def test_the_stamp_covers_every_file_that_has_a_kernel():
    sources = (path for path in CHECKOUT.glob("scd*/**/*.py") if path.name != "jit.py")
    marked = re.compile(r"^@(compiled|inner|reordered)$", re.MULTILINE)
    with_kernels = {path for path in sources if marked.search(path.read_text("utf-8"))}
    assert {path.relative_to(CHECKOUT).parts[0] for path in with_kernels} == {"scdlib", "scdtools"}
    assert with_kernels <= set(jit.SOURCES)


def test_without_the_private_names_of_numba_kernels_still_compile_and_are_cached(site_packages):
    gone = "import numba.core.caching as c, numba.core.options as o\n"
    gone += "del c.CompileResultCacheImpl, o.DefaultOptions._nrt\n"
    inner = site_packages / "tiny/core/kernels/inner.py"
    inner.write_text(KERNEL.format("", "part", 1).replace("compiled", "inner"), "utf-8")
    assert [ask(site_packages, gone) for _ in range(2)] == [(2, False), (2, True)]
    inner.write_text(KERNEL.format("", "part", 5), "utf-8")
    assert ask(site_packages, gone) == (6, False)
