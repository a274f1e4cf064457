"""Running many jobs on this machine. The work is in the kernels, so threads are enough."""

import contextlib
import queue
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from tqdm import tqdm

from scdtools.sweep.execute import OVER_TCP, Job, Outcome, can_encrypt, execute

Name = TypeVar("Name")


@dataclass
class Watch:
    """What a caller may learn of the jobs that have not ended."""

    running: Callable[[list[Any]], None] = lambda _: None  # is told their names, again and again
    cut_short: dict[Any, Outcome] = field(default_factory=dict)  # how far they got, once stopped


def run_locally(
    jobs: Mapping[Name, Job], workers: int, watch: Watch | None = None
) -> Generator[tuple[Name, Outcome], None, None]:
    """Start the jobs in order, and yield each as it ends. Closing this ends every kernel."""
    _note_plain_tcp()
    watch = watch or Watch()
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    names: dict[Any, Name] = {}

    def look() -> None:
        watch.running([name for future, name in names.items() if future.running()])

    try:
        for name, job in jobs.items():
            names[pool.submit(execute, job, stop.is_set)] = name
        yield from as_they_end(names, look)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop.set()
        pool.shutdown()
        for future, name in names.items():
            with contextlib.suppress(Exception):  # most have not started
                watch.cut_short[name] = future.result()


def as_they_end(
    names: dict[Any, Name], look: Callable[[], None], every: float = 0.25
) -> Iterator[tuple[Name, Outcome]]:
    """Take each future out of `names` as it ends, and call `look` every so many seconds."""
    ended: queue.Queue[Any] = queue.Queue()
    for future in names:
        future.add_done_callback(ended.put)
    looked = time.monotonic()
    while names:
        if time.monotonic() - looked >= every:
            look()
            looked = time.monotonic()
        try:
            future = ended.get(timeout=every)  # Windows hears no Ctrl-C during an endless wait
        except queue.Empty:
            continue
        try:
            outcome = future.result()
        except Exception as error:  # such as a run that has brought down several Dask workers
            outcome = Outcome(f"the run was lost: {type(error).__name__}: {error}")
        yield names.pop(future), outcome


def note(message: str) -> None:
    """Warn on a line of its own, and not across the progress bar."""
    with tqdm.external_write_mode(sys.stderr):
        warnings.warn(message, stacklevel=2)


@cache
def _note_plain_tcp() -> None:
    if OVER_TCP and not can_encrypt():
        note(
            "the notebooks' kernels are reached over TCP without encryption, on this machine only; "
            "upgrade ipykernel, jupyter_client and pyzmq to encrypt it"
        )
