"""What a sweep says and keeps when the disk fills, a run hangs, or the workers go."""

import errno
import warnings
from pathlib import Path

import nbformat
import pytest
from sweeping import WRITE, make, small_cluster, without_kernels

import scdlib as scd
from scdtools.sweep import execute, load, pool, read_manifest, run, sweep


@pytest.mark.parametrize(("rows", "room"), [(1, 28_000), (3000, 100_000)])
def test_on_a_full_disk_the_manifest_and_the_error_tell_what_is_safe(
    tmp_path, monkeypatch, rows, room
):
    without_kernels(monkeypatch)
    table = f"open('rows.csv', 'w').write('square' + f'\\n{{size * size}}' * {rows})"
    spec = make(tmp_path, f"grid: {{size: {list(range(10, 22))}}}", table)
    out, write = tmp_path / "out", Path.write_bytes

    def write_if_room(path, data):
        used = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
        if path.is_relative_to(out) and used + len(data) > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_if_room)
        with pytest.raises(scd.InputError, match=r"No space left.*No finished run is lost"):
            sweep(spec, out)
    safe = {path.parent.name for path in out.glob("runs/*/run.json")}
    assert 0 < len(safe) < 12
    assert {entry["run"] for entry in read_manifest(out)["runs"] if "seconds" in entry} == safe
    if rows == 1:
        assert len(load(out)) == len(safe)
    else:
        with pytest.warns(UserWarning, match="could not bring .* up to date"):
            load(out)

    # The rows that there was no room to gather are still kept when an edit replaces them.
    sweep(make(tmp_path, "grid: {size: [2]}", WRITE), out)
    assert len(load(out, earlier=1)) == len(safe) * rows


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_run_that_hangs_is_named_and_its_notebook_is_kept(tmp_path, monkeypatch, on_cluster):
    begun, out, shown = tmp_path / "begun", tmp_path / "out", []
    hang = f"open({str(begun)!r}, 'w').close()\n__import__('time').sleep(180)"
    spec = make(tmp_path, "grid: {size: [7, 8, 9]}", "print('so far')", hang)

    def press_ctrl_c(bar, text):
        shown.append(text)
        bar.postfix = None
        if begun.exists() and " s in " in text:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "LONG_RUN", 0)
    monkeypatch.setattr(run.tqdm, "set_postfix_str", press_ctrl_c)
    with (
        pytest.warns(UserWarning, match="was interrupted") as notes,
        pytest.raises(KeyboardInterrupt),
    ):
        if on_cluster:
            with small_cluster() as cluster:
                sweep(spec, out, scheduler=cluster.scheduler_address)
        else:
            sweep(spec, out, 1)
    entries = read_manifest(out)["runs"]
    (hung,) = [entry for entry in entries if entry.get("cause") == "interrupted"]
    name = f"{hung['run']} (size={hung['parameters']['size']})"
    assert any(name in text for text in shown) and any(name in str(n.message) for n in notes)
    assert {entry["status"] for entry in entries} == {"pending"}
    kept = nbformat.read(out / "runs" / hung["run"] / "notebook.ipynb", as_version=4)
    assert kept.cells[2].outputs[0].text == "so far\n"
    assert len(sweep(spec, out, dry_run=True)) == 3


def test_the_loss_of_the_last_worker_is_told_and_the_next_one_goes_on(tmp_path, monkeypatch):
    gate, notes = tmp_path / "gate", []
    wait = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.02)"
    spec = make(tmp_path, "grid: {size: [3]}", wait, WRITE)

    def remove_worker(bar, text):
        if " s in " in text and not notes:
            cluster.scale(0)

    def add_worker(message):
        notes.append(message)
        gate.touch()
        cluster.scale(1)

    monkeypatch.setattr(run, "LONG_RUN", 0)
    monkeypatch.setattr(run.tqdm, "set_postfix_str", remove_worker)
    monkeypatch.setattr("scdtools.sweep.cluster.note", add_worker)
    with small_cluster() as cluster:
        sweep(spec, tmp_path / "out", scheduler=cluster.scheduler_address, time_limit=180)
    assert len(notes) == 1 and "lost its last worker" in notes[0]
    assert load(tmp_path / "out").square.tolist() == [9]


@pytest.mark.parametrize("recent", [True, False])
def test_over_tcp_the_connection_is_encrypted_or_else_one_note_says_so(
    tmp_path, monkeypatch, capfd, recent
):
    if recent and not execute.can_encrypt():
        pytest.skip("the installed Jupyter cannot encrypt")
    for module in (execute, pool):
        monkeypatch.setattr(module, "OVER_TCP", True)  # as on Windows
    if not recent:
        monkeypatch.setattr(execute.zmq, "has", lambda _: False)
    pool._note_plain_tcp.cache_clear()
    code = """kernel = get_ipython().kernel.parent
with open("rows.csv", "w") as file:
    print("transport,encrypted", file=file)
    print(kernel.transport, bool(kernel.shell_socket.curve_server), sep=",", file=file)"""
    with warnings.catch_warnings(record=True, action="always") as notes:
        sweep(make(tmp_path, "grid: {size: [1, 2]}", code), tmp_path / "out", 2)
    rows = load(tmp_path / "out")
    assert rows[["transport", "encrypted"]].to_numpy().tolist() == [["tcp", recent]] * 2
    assert sum("without encryption" in str(note.message) for note in notes) == (0 if recent else 1)
    assert "encryption" not in capfd.readouterr().err
