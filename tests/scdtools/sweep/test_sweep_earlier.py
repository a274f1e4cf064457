"""Nothing is lost: the results that a sweep replaces are kept, and come back."""

import json
import shutil
import socket
import threading
from pathlib import Path

import pytest
from networks import RELEASED
from sweeping import WRITE, contents, make, without_kernels

import scdlib as scd
from scdtools.cli import main
from scdtools.study import ROOT
from scdtools.sweep import SweepError, load, read_manifest, sweep

VERSION_1 = RELEASED / "49ba572" / "sweep"
GRID = "grid: {size: [2, 3]}"
CUBE = WRITE.replace("size * size", "size**3")


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    without_kernels(monkeypatch)


@pytest.fixture
def out(tmp_path, quick):
    """A finished sweep, whose squares are 4 and 9."""
    sweep(make(tmp_path, GRID, WRITE), tmp_path / "out")
    return tmp_path / "out"


def squares(out, earlier=None):
    return load(out, earlier).square.tolist()


def test_an_undone_typo_recomputes_nothing(tmp_path, out):
    before = contents(out)
    for _ in range(2):
        with pytest.raises(SweepError, match=r"(?s)NameError.*former runs are in .*earlier.1"):
            sweep(make(tmp_path, GRID, WRITE.replace("size *", "sise *")), out)
        with pytest.warns(UserWarning, match="earlier=1"):
            assert load(out).empty
        assert squares(out, 1) == [4, 9]
        assert sweep(make(tmp_path, GRID, WRITE), out) == []
        assert before.items() <= contents(out).items()
    assert [path.name for path in (out / "earlier").iterdir()] == ["1"]


def test_every_replaced_result_is_kept_until_it_is_deleted(tmp_path, out, capsys, monkeypatch):
    def command(*options):
        return main(["sweep", str(tmp_path / "spec.yaml"), "--out", str(out), *options])

    make(tmp_path, GRID, CUBE)
    before = contents(out)
    assert command("--dry-run", "--delete-earlier") == 0 and contents(out) == before
    assert f"would move to {out / 'earlier'}: 2" in capsys.readouterr().out
    assert command() == 0
    assert f"kept in {out / 'earlier' / '1' / 'results.csv'}" in capsys.readouterr().out
    moved = {name: data for name, data in before.items() if name != ".lock"}
    assert contents(out / "earlier" / "1") == moved

    monkeypatch.setattr("scdtools.sweep.run.library", lambda: "99.0")
    with pytest.warns(UserWarning, match="earlier=2"):
        assert len(sweep(tmp_path / "spec.yaml", out, progress=False)) == 2
    assert len(sweep(make(tmp_path, "grid: {size: [3, 4]}", CUBE), out)) == 1
    assert [squares(out, n) for n in (1, 2, 3, -1, None)] == [[4, 9], *[[8, 27]] * 3, [27, 64]]
    assert sweep(make(tmp_path, "grid: {size: [4, 3, 2]}", CUBE), out) == []
    with pytest.raises(scd.InputError, match="numbered 4; its numbers are 1, 2, 3"):
        load(out, earlier=4)

    (out / "earlier" / "notes.txt").write_text("mine")
    make(tmp_path, GRID, "1 / 0")
    assert command("--delete-earlier") == 1 and squares(out, 4) == [64, 27, 8]
    make(tmp_path, GRID, CUBE)
    assert command("--delete-earlier") == 0 and squares(out) == [8, 27]
    assert contents(out / "earlier") == {"notes.txt": b"mine"}


def test_an_undone_change_of_data_recomputes_nothing(tmp_path):
    spec, out = make(tmp_path, GRID, "size += int(open('n.txt').read())", WRITE), tmp_path / "out"
    for text, runs, expected in [("0", 2, [4, 9]), ("1", 2, [9, 16]), ("0", 0, [4, 9])]:
        (tmp_path / "n.txt").write_text(text)
        assert len(sweep(spec, out)) == runs and squares(out) == expected
    assert squares(out, -1) == [9, 16]


def test_notes_typed_into_the_results_are_kept(tmp_path, out):
    table = out / "results.csv"
    table.write_text(table.read_text().replace("\n", ",note\n"), "utf-8-sig")
    assert sweep(tmp_path / "spec.yaml", out) == []
    assert "note" not in load(out) and load(out, 1).note.tolist() == ["note"] * 2


@pytest.mark.parametrize("lost", ["the last rows", "results.csv", "manifest.json"])
def test_runs_that_were_never_gathered_are_kept_as_a_table(tmp_path, out, lost):
    if lost == "the last rows":  # as SIGKILL leaves the folder
        manifest = read_manifest(out)
        manifest["runs"][1]["status"] = "pending"
        (out / "manifest.json").write_text(json.dumps(manifest))
        (out / "results.csv").write_text("".join((out / "results.csv").open().readlines()[:2]))
    else:
        (out / lost).unlink()
    sweep(make(tmp_path, GRID, CUBE), out)
    assert sorted(squares(out, 1)) == [4, 9]


@pytest.mark.parametrize("step", range(8))
def test_a_crash_while_runs_are_moved_loses_none(tmp_path, out, monkeypatch, step):
    sweep(make(tmp_path, GRID, CUBE), out)
    steps = iter(range(100))

    def failing(move):
        def moved(source, target):
            if next(steps) == step:
                raise KeyboardInterrupt
            return move(source, target)

        return moved

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", failing(Path.rename))
        patch.setattr(Path, "replace", failing(Path.replace))
        sweep(make(tmp_path, GRID, WRITE), out)
    for code, expected in [(CUBE, [8, 27]), (WRITE, [4, 9])]:
        assert sweep(make(tmp_path, GRID, code), out) == [] and squares(out) == expected
    for table in out.glob("earlier/*/manifest.json"):
        assert set(squares(table.parent)) <= {4, 9} or set(squares(table.parent)) <= {8, 27}


def test_a_folder_of_version_1_survives_its_first_rerun(tmp_path):
    out = shutil.copytree(VERSION_1, tmp_path / "out")
    assert len(sweep(make(tmp_path, GRID, CUBE), out)) == 2
    assert (squares(out), squares(out, 1)) == ([8, 27], [4, 9])
    assert contents(out / "earlier/1/runs") == contents(VERSION_1 / "runs")


def test_stored_results_without_their_runs_survive(tmp_path):
    out = shutil.copytree(stored := ROOT / "data/sweeps/capacity", tmp_path / "out")
    sweep(make(tmp_path, GRID, WRITE), out)
    assert load(out, 1).equals(load(stored))
    assert read_manifest(out / "earlier/1") == read_manifest(stored)


def test_nothing_changes_until_a_run_can_start(tmp_path, out, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("scdtools.sweep.cluster.CONNECT_SECONDS", 0.2)
    spec, before = make(tmp_path, "grid: {size: [5]}", CUBE), contents(out)
    threads = set(threading.enumerate())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"tpc://127.0.0.1:{port}", "127.0.0.1:port"):
            for folder in (out, tmp_path / "new"):
                with pytest.raises(scd.InputError, match=f"cannot reach .* at {address}"):
                    sweep(spec, folder, scheduler=address)
    assert contents(out) == before and not (tmp_path / "new").exists()
    assert not any(thread.name == "IO loop" for thread in set(threading.enumerate()) - threads)


def test_a_table_held_by_a_spreadsheet_is_named(tmp_path, out, monkeypatch):
    def refused(source, target, replace=Path.replace):
        if target == out / "results.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    with (
        monkeypatch.context() as patch,
        pytest.raises(scd.InputError, match=r"csv: .*close it. No finished run is lost"),
    ):
        patch.setattr(Path, "replace", refused)
        sweep(make(tmp_path, GRID, CUBE), out)
    with pytest.warns(UserWarning, match="could not bring"):
        assert squares(out) == [4, 9]
    assert sweep(make(tmp_path, GRID, WRITE), out) == []
