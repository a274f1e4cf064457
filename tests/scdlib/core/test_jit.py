"""The kernels' cache, tried on a package of two tiny kernels with the same `jit.py`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from networks import CHECKOUT

from scdlib.core import jit

KERNEL = "from tiny.core.jit import compiled\n{}\n@compiled\ndef {}():\n    return {}\n"
ASK = """from numba.core.event import install_recorder
from tiny.core.kernels.outer import total
with install_recorder("numba:compile") as compiled:
    print(total(), len(compiled.buffer))
"""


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
    answer = subprocess.check_output(command, cwd=folder, env=environment | settings)
    value, compilations = map(int, answer.split())
    return value, compilations == 0


def test_the_cache_has_short_paths_and_follows_a_callee_in_another_file(site_packages):
    assert ask(site_packages) == (2, False)
    cached = [path.relative_to(site_packages / "tiny") for path in site_packages.rglob("*.nb?")]
    assert len(cached) == 1
    assert max(len(str(Path("scdlib", path))) for path in cached) <= 64

    moved = site_packages.rename(site_packages.with_name("moved"))
    assert ask(moved) == (2, True)
    (moved / "tiny/core/kernels/inner.py").write_text(KERNEL.format("", "part", 5), "utf-8")
    assert ask(moved) == (6, False)


def test_the_cache_goes_where_it_can_be_written_or_nowhere(site_packages, tmp_path):
    (blocked := site_packages / "tiny/__pycache__").touch()  # a file stops root too
    assert ask(site_packages, XDG_CACHE_HOME=str(blocked)) == (2, False)
    assert not any(tmp_path.rglob("*.nbc"))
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
    marked = re.compile(r"^@(compiled|inner|shared|reordered)$", re.MULTILINE)
    with_kernels = {path for path in sources if marked.search(path.read_text("utf-8"))}
    assert {path.relative_to(CHECKOUT).parts[0] for path in with_kernels} == {"scdlib", "scdtools"}
    assert with_kernels <= set(jit.SOURCES)


def test_without_the_private_names_of_numba_kernels_still_compile_and_are_cached(site_packages):
    gone = """import numba.core.caching as c, numba.core.compiler as r, numba.core.options as o
rebuild = r.CompileResult._rebuild
c.CompileResultCacheImpl.rebuild = lambda _, context, stored: rebuild(context, *stored)
del r.CompileResult._rebuild, o.DefaultOptions._nrt
"""
    inner = site_packages / "tiny/core/kernels/inner.py"
    inner.write_text(KERNEL.format("", "part", 1).replace("compiled", "inner"), "utf-8")
    assert [ask(site_packages, gone) for _ in range(2)] == [(2, False), (2, True)]
    inner.write_text(KERNEL.format("", "part", 5), "utf-8")
    assert ask(site_packages, gone) == (6, False)


def test_a_damaged_cache_is_compiled_again_and_mended(site_packages):
    ask(site_packages)
    (file,) = site_packages.rglob("*.nbc")
    whole = file.read_bytes()
    zeros_in_the_machine_code = whole[:400] + bytes(400) + whole[800:]
    for damaged in (b"", whole[: len(whole) // 2], zeros_in_the_machine_code):
        file.write_bytes(damaged)
        assert ask(site_packages) == (2, False)
    assert ask(site_packages) == (2, True)


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_disk_that_fills_stops_nothing(site_packages):
    full = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    assert ask(site_packages, full) == (2, False)
    assert ask(site_packages) == (2, False)


def test_a_kernel_edited_after_the_import_is_not_cached_as_the_original(site_packages):
    inner = site_packages / "tiny/core/kernels/inner.py"
    original, edited = inner.read_text("utf-8"), KERNEL.format("", "part", 5)
    edit = f"import pathlib, tiny.core.jit\npathlib.Path({str(inner)!r}).write_text({edited!r})\n"
    assert ask(site_packages, edit) == (6, False)
    inner.write_text(original, "utf-8")
    assert ask(site_packages) == (2, False)


def test_a_notebook_is_told_of_compiling_only_when_it_happens(site_packages, monkeypatch):
    monkeypatch.delenv(jit.QUIET)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    forget = "import sys\n[sys.modules.pop(name) for name in list(sys.modules) if 'tiny' in name]\n"
    quiet = (
        f"import os, shutil\nos.environ['{jit.QUIET}'] = '1'\nshutil.rmtree('tiny/__pycache__')\n"
    )
    cells = map(nbformat.v4.new_code_cell, [ASK, forget + ASK, quiet + forget + ASK])
    notebook = nbformat.v4.new_notebook(cells=list(cells))
    nbclient.execute(notebook, cwd=str(site_packages))
    told = [
        "".join(output.text for output in cell.outputs if output.get("name") == "stderr")
        for cell in notebook.cells
    ]
    assert told[0].count("Compiling") == 1 and told[1:] == ["", ""]
