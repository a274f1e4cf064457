"""Sweeps as real processes, which are interrupted, killed, and robbed of their workers."""

import json
import random
import signal
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest
from sweeping import WRITE, alive, contents, make, sign, signatures, start, wait_until

import scdlib as scd
from scdtools.sweep import load, read_manifest, sweep

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
    pytest.mark.filterwarnings("ignore:.*counts as output"),
]


def test_ten_kills_lose_and_repeat_no_finished_run(tmp_path):
    log, out, rng = tmp_path / "log", tmp_path / "out", random.Random(5)
    # The last run waits for the gate, so that every kill meets a sweep that is under way.
    gate = f"while size == 7 and not os.path.exists(f'{tmp_path}/gate{{size}}'): time.sleep(0.02)"
    spec = make(tmp_path, f"grid: {{size: {list(range(8))}}}", sign(log), gate, WRITE)
    finished = {}  # for each size, its record and how often it had run when first seen done

    def check():
        counts, now = Counter(size for size, _ in signatures(log)), {}
        for path in out.glob("runs/*/run.json"):
            size = json.loads(path.read_text())["basis"]["parameters"]["size"]
            now[size] = (path.read_text(), counts[size])
        assert finished.items() <= now.items()
        finished.update(now)

    for kill in range(10):
        before = len(signatures(log))
        with start(spec, out, "--workers", "2") as process:
            try:
                if kill % 3:  # as a run ends and is stored; the other kills come as it starts up
                    wait_until(lambda before=before: len(signatures(log)) > before)
                time.sleep(rng.uniform(0, 0.5 if kill % 3 else 1.2))
                if kill == 5:
                    wait_until(lambda: any(out.glob("runs/*/run.json")))
            finally:
                process.kill()
        assert process.returncode == -signal.SIGKILL
        check()
    wait_until(lambda: not any(alive(pid) for _, pid in signatures(log)))
    (tmp_path / "gate7").touch()
    assert len(sweep(spec, out, 2)) == 8 - len(finished) < 8
    check()
    assert load(out).square.tolist() == [size * size for size in range(8)]


def test_a_folder_takes_one_sweep_and_ctrl_c_leaves_no_kernel(tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    stubborn = "import signal, subprocess\nsignal.signal(2, signal.SIG_IGN)"
    child = "if size: child = subprocess.Popen(['sleep', '600'])"
    cells = stubborn, child, sign(log), "time.sleep(600 * size)", WRITE
    spec = make(tmp_path, "grid: {size: [0, 1, 2, 3]}", *cells)
    with start(spec, out, "--workers", "2") as process:
        try:
            wait_until(lambda: len(signatures(log)) == 3 and any(out.glob("runs/*/run.json")))
            started = psutil.Process(process.pid).children(recursive=True)
            with pytest.raises(scd.InputError, match="another sweep is writing"):
                sweep(spec, out)
            process.send_signal(signal.SIGINT)
            report = process.communicate(timeout=180)[1]
        finally:
            process.kill()
    assert "Traceback" not in report and report.count("was interrupted after") == 2
    assert len(list(out.glob("runs/*/notebook.ipynb"))) == 3
    assert process.returncode == 130 and len(started) >= 4
    wait_until(lambda: not any(alive(child.pid) for child in started))
    assert len(sweep(spec, out, dry_run=True)) == 3
    assert {run["status"] for run in read_manifest(out)["runs"][1:]} == {"pending"}


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder that holds nothing of the sweep's."""
    distributed = pytest.importorskip("distributed")
    home, processes = tmp_path_factory.mktemp("cluster"), []

    def launch(*arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *loopback]
        processes.append(subprocess.Popen(command, cwd=home))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            launch("worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=home / "scheduler.json", timeout=180) as client:
            client.wait_for_workers(2, timeout=180)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(tmp_path, cluster, monkeypatch):
    (address, workers), log, out = cluster, tmp_path / "log", tmp_path / "out"
    scd.generate(4, 5).write(tmp_path / "network")
    hold = (
        f"while size >= 2 and not os.path.exists(f'{tmp_path}/gate{{size > 9}}'): time.sleep(0.02)"
    )
    solve = (
        "import scdlib as scd\nfound = scd.solve(scd.read(network), 'sgh+rgih', size)\n"
        "scd.verify(found)\n"
        "open('rows.csv', 'w').write(f'cost,seconds\\n{found.cost},{found.seconds}')"
    )
    cells, parameters = (sign(log), hold, solve), "size = 0\nnetwork = 'network'"
    spec = make(tmp_path, "grid: {size: [1, 2]}", *cells, parameters=parameters)

    def held():
        return [(size, pid) for size, pid in signatures(log) if size >= 2 and alive(pid)]

    with start(spec, out, "--scheduler", address) as process:
        try:
            wait_until(held)
            size, kernel = held()[0]
            (victim,) = [w for w in workers if w.pid == psutil.Process(kernel).ppid()]
            victim.kill()
            wait_until(lambda: not alive(kernel))
            (tmp_path / "gateFalse").touch()
            report = process.communicate(timeout=300)[1]
        finally:
            process.kill()
    assert process.returncode == 0, report
    assert [signed for signed, _ in signatures(log)].count(size) == 2
    sweep(spec, tmp_path / "local", 2)
    there, here = (load(folder).drop(columns="seconds") for folder in (out, tmp_path / "local"))
    assert len(here) == 2 and there.equals(here)

    # Workers with another scdlib could run nothing, so the folder stays as it is.
    spec, before = (
        make(tmp_path, "grid: {size: [10]}", *cells, parameters=parameters),
        contents(out),
    )
    monkeypatch.setattr("scdtools.sweep.library.PACKAGES", ["scdlib"])  # here, and not there
    with pytest.raises(scd.InputError, match=r"a worker at .* has scdlib .* and we have"):
        sweep(spec, out, scheduler=address)
    assert contents(out) == before

    # When the sweep itself dies, the worker that is left ends its kernel.
    with start(spec, out, "--scheduler", address) as process:
        try:
            wait_until(held)
        finally:
            process.kill()
    wait_until(lambda: not held())
