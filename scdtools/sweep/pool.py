"""Running many jobs on this machine. The work is in the kernels, so threads are enough."""

import queue
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from scdtools.sweep.execute import Job, Outcome, execute

Name = TypeVar("Name")


def run_locally(
    jobs: Mapping[Name, Job], workers: int
) -> Generator[tuple[Name, Outcome], None, None]:
    """Start the jobs in order, and yield each as it ends. Closing this ends every kernel."""
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    ended: queue.Queue[Future[Outcome]] = queue.Queue()
    try:
        names = {pool.submit(execute, job, stop.is_set): name for name, job in jobs.items()}
        for future in names:
            future.add_done_callback(ended.put)
        while names:
            try:
                future = ended.get(timeout=0.25)  # Windows hears no Ctrl-C during an endless wait
            except queue.Empty:
                continue
            error = future.exception()
            yield names.pop(future), Outcome(repr(error)) if error else future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()
