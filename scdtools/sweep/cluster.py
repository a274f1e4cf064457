"""Running many jobs on a dask.distributed cluster, which need share no disk with us."""

import contextlib
import threading
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any

from scdlib.errors import InputError
from scdtools.sweep.execute import Job, Outcome, execute
from scdtools.sweep.library import library
from scdtools.sweep.pool import Watch, as_they_end, note

CONNECT_SECONDS = 15
UNDER_WAY: dict[str, threading.Event] = {}  # on a worker: its runs, and how to stop each


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler, once a worker has answered that could start a run."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs the extra 'dask': pip install distributed") from None
    # A client that fails to connect must be closed too. Left to the garbage collector, it can
    # deadlock the next attempt.
    client = object.__new__(distributed.Client)
    try:
        client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a malformed address raises whatever it happens to cause
        with contextlib.suppress(Exception):
            client.close()
        with contextlib.suppress(AttributeError):  # a private name; without it, a thread idles
            client.status = "closed"
            client._loop_runner.stop()
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            note(f"the scheduler at {address} has no workers yet; waiting")
        try:
            theirs = client.submit(library, pure=False).result()
        except Exception as error:
            raise InputError(f"a worker at {address} cannot load scdlib: {error!r}") from None
        if theirs != library():
            raise InputError(f"a worker at {address} has scdlib {theirs}, and we have {library()}")
        yield client


def run_on_cluster(
    jobs: Mapping[str, Job], client: Any, watch: Watch
) -> Generator[tuple[str, Outcome], None, None]:
    """Yield each job as it ends. Dask gives the jobs of a lost worker to another."""
    # An input is sent once. Unlike scattered data, a task's result outlives a lost worker.
    archives = {data for job in jobs.values() for data in job.inputs.values()}
    sent = {data: client.submit(bytes, data, pure=False) for data in archives}
    names, had_workers = {}, True
    for name, job in jobs.items():
        inputs = {path: sent[data] for path, data in job.inputs.items()}
        names[client.submit(_work, replace(job, inputs={}), inputs, pure=False)] = name

    def running() -> list[Any]:
        nonlocal had_workers
        answers = client.run(_under_way, on_error="ignore")
        if had_workers and not answers:
            note(f"at {time.strftime('%X')} the cluster lost its last worker; waiting for another")
        had_workers = bool(answers)
        keys = {key for answer in answers.values() for key in answer}
        return [future for future in names if future.key in keys]

    def look() -> None:
        with contextlib.suppress(OSError):  # if the scheduler has gone, the runs will say so
            watch.running([names[future] for future in running()])

    try:
        yield from as_they_end(names, look, every=1.0)
    except KeyboardInterrupt:
        with contextlib.suppress(Exception):
            stopped = running()
            client.cancel([future for future in names if future not in stopped])
            client.run(_stop, [future.key for future in stopped], on_error="ignore")
            for future in stopped:
                watch.cut_short[names[future]] = future.result(timeout=CONNECT_SECONDS)
        raise
    finally:
        for future in names:
            future.release()


def _work(job: Job, inputs: dict[str, bytes]) -> Outcome:
    from distributed import get_worker

    key, abandoned = get_worker().get_current_task(), _cancellation(get_worker())
    stop = UNDER_WAY[key] = threading.Event()
    try:
        return execute(replace(job, inputs=inputs), lambda: stop.is_set() or abandoned())
    finally:
        del UNDER_WAY[key]


def _under_way() -> list[str]:
    return list(UNDER_WAY)


def _stop(keys: list[str]) -> None:
    for key in UNDER_WAY.keys() & keys:
        UNDER_WAY[key].set()


def _cancellation(worker: Any) -> Callable[[], bool]:
    """Dask cannot stop a running task, but marks it once its client has gone, however that went.

    The mark is no public part of Dask. Without it, an abandoned run just goes on to its end.
    """
    try:
        task = worker.state.tasks[worker.get_current_task()]
    except (AttributeError, LookupError):
        return lambda: False
    return lambda: getattr(task, "state", None) == "cancelled"
