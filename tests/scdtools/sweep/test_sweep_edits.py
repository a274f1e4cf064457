"""Each run is recorded under the code that ran it, however and whenever the library is edited."""

import shutil

import pytest
from sweeping import make, small_cluster

from scdtools.sweep import SweepError, execute, library, load, read_manifest, sweep

PRODUCT = """import scdlib, scdtools
with open("rows.csv", "w") as file:
    print("product", size * scdlib.FACTOR * scdtools.FACTOR, sep="\\n", file=file)"""


@pytest.fixture
def home(tmp_path_factory, monkeypatch):
    """Two stand-in packages, which a sweep takes for its own although others are installed."""
    home = tmp_path_factory.mktemp("library")
    script = home / "scdtools/sweep/kernel.py"
    script.parent.mkdir(parents=True)
    shutil.copy(library.HOME / "scdtools/sweep/kernel.py", script)
    (home / "scdlib").mkdir()
    for package in ("scdlib", "scdtools"):
        set_factor(home, package, 1)
    monkeypatch.setattr(library, "HOME", home)
    monkeypatch.setattr(execute, "__file__", str(script.with_name("execute.py")))
    return home


def set_factor(home, package, factor):
    (home / package / "__init__.py").write_text(f"FACTOR = {factor}\n")


def test_an_edit_between_two_calls_reruns_all_here_and_on_a_live_worker(tmp_path, home):
    spec, out = make(tmp_path, "grid: {size: [1]}", PRODUCT), tmp_path / "out"
    with small_cluster() as cluster:
        sweep(spec, out, scheduler=cluster.scheduler_address)
        set_factor(home, "scdlib", 10)
        assert len(sweep(spec, out, scheduler=cluster.scheduler_address)) == 1
    assert load(out)["product"].tolist() == [10]

    set_factor(home, "scdtools", 100)
    assert len(sweep(make(tmp_path, "grid: {size: [1, 2]}", PRODUCT), out, 2)) == 2
    assert [load(out, n)["product"].tolist() for n in (1, 2, None)] == [[1], [10], [1000, 2000]]
    assert len({read_manifest(f)["library"] for f in (out, *out.glob("earlier/*"))}) == 3


@pytest.mark.filterwarnings("ignore:.*counts as output")
@pytest.mark.parametrize("undone", [False, True])
def test_no_run_counts_that_an_edit_during_the_sweep_may_have_reached(tmp_path, home, undone):
    module = f"__import__('pathlib').Path({str(home / 'scdlib/__init__.py')!r})"
    edit = f"if size == 2: {module}.write_text('FACTOR = 10\\n')"
    undo = f"if size == 2 and {undone}: {module}.write_text('FACTOR = 1\\n')"
    spec, out = make(tmp_path, "grid: {size: [1, 2, 3]}", edit, PRODUCT, undo), tmp_path / "out"
    with pytest.raises(SweepError, match=r"\(size=2\): scdlib was edited during this run") as error:
        sweep(spec, out, 1)
    assert load(out)["product"].tolist() == ([1, 3] if undone else [1])
    assert ("unless you first undo the edit" in str(error.value)) != undone
    assert len(sweep(spec, out, dry_run=True)) == (1 if undone else 3)
    set_factor(home, "scdlib", 1)
    assert len(sweep(spec, out, dry_run=True)) == (1 if undone else 2)


def test_a_renamed_module_is_an_edit_but_a_backup_or_a_line_ending_is_not(home):
    before = library.library()
    (home / "scdlib/.ipynb_checkpoints").mkdir()
    (home / "scdlib/.ipynb_checkpoints/__init__-checkpoint.py").write_text("FACTOR = 5")
    (home / "scdlib/__init__.py").write_bytes(b"FACTOR = 1\r\n")
    assert library.library() == before
    (home / "scdlib/__init__.py").rename(home / "scdlib/other.py")
    assert library.library() != before
