"""Running many jobs on this machine. The work is in the kernels, so threads are enough."""

import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from scdlib.sweep.execute import Job, Outcome, execute

Name = TypeVar("Name")


def run_locally(
    jobs: Mapping[Name, Job], workers: int
) -> Generator[tuple[Name, Outcome], None, None]:
    """Start the jobs in order, and yield each as it ends. Closing this ends every kernel."""
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        names = {pool.submit(execute, job, stop.is_set): name for name, job in jobs.items()}
        for future in as_completed(names):
            error = future.exception()
            yield names.pop(future), Outcome(repr(error)) if error else future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()
