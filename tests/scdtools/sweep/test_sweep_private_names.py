"""Sweeps still work when a private name of Jupyter or Dask has gone."""

from types import SimpleNamespace

from sweeping import WRITE, make

from scdtools.sweep import cluster, execute, load, sweep


def test_a_run_ends_well_if_jupyter_interrupts_its_kernel_after_all(tmp_path, monkeypatch):
    monkeypatch.delattr(execute.OwnKernel, "_async_interrupt_kernel")
    monkeypatch.delattr(execute.OwnKernel, "interrupt_kernel")
    sweep(make(tmp_path, "grid: {size: [3]}", WRITE), tmp_path / "out", progress=False)
    assert load(tmp_path / "out").square.tolist() == [9]


def test_a_worker_that_hides_its_tasks_lets_the_run_go_on():
    task = SimpleNamespace(state="executing")
    worker = SimpleNamespace(state=SimpleNamespace(tasks={"a": task}), get_current_task=lambda: "a")
    cancelled = cluster._cancellation(worker)
    assert not cancelled()
    task.state = "cancelled"
    assert cancelled()
    assert not cluster._cancellation(SimpleNamespace(get_current_task=lambda: "a"))()
