"""Running many jobs on a dask.distributed cluster, which need share no disk with us."""

import contextlib
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any

from scdlib.errors import InputError
from scdtools.sweep.execute import Job, Outcome, execute
from scdtools.sweep.library import library

CONNECT_SECONDS = 15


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
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=1)
        try:
            problem = client.submit(_mismatch, library(), pure=False).result()
        except Exception as error:
            problem = f"is scdlib {library()} installed there? {type(error).__name__}: {error}"
        if problem:
            raise InputError(f"the cluster at {address} cannot run this sweep: {problem}")
        yield client


def run_on_cluster(
    jobs: Mapping[str, Job], client: Any
) -> Generator[tuple[str, Outcome], None, None]:
    """Yield each job as it ends. Dask gives the jobs of a lost worker to another."""
    import distributed

    # An input is sent once. Unlike scattered data, a task's result outlives a lost worker.
    archives = {data for job in jobs.values() for data in job.inputs.values()}
    sent = {data: client.submit(bytes, data, pure=False) for data in archives}
    names = {
        client.submit(
            _work, library(), replace(job, inputs={}), list(map(sent.get, job.inputs.values())),
            tuple(job.inputs), pure=False,
        ): name
        for name, job in jobs.items()
    }  # fmt: skip
    try:
        for future in distributed.as_completed(list(names), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # such as a run that has brought down several workers
                outcome = Outcome(f"lost on the cluster: {type(error).__name__}: {error}")
            yield names.pop(future), outcome
            future.release()
    finally:
        for future in names:
            future.release()


def _mismatch(wanted: str) -> str:
    same = library() == wanted
    return "" if same else f"the worker has scdlib {library()}, and the sweep has {wanted}"


def _work(wanted: str, job: Job, archives: list[bytes], paths: tuple[str, ...]) -> Outcome:
    from distributed import get_worker

    if problem := _mismatch(wanted):
        return Outcome(problem)
    job = replace(job, inputs=dict(zip(paths, archives, strict=True)))
    return execute(job, _cancellation(get_worker()))


def _cancellation(worker: Any) -> Callable[[], bool]:
    """Dask cannot stop a running task, but marks it once its client has gone, however that went.

    The mark is no public part of Dask. Without it, an abandoned run just goes on to its end.
    """
    try:
        task = worker.state.tasks[worker.get_current_task()]
    except (AttributeError, LookupError):
        return lambda: False
    return lambda: getattr(task, "state", None) == "cancelled"
