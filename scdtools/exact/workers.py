"""Threads for compiled kernels. How work is cut up never depends on how many there are."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self, TypeVar

from scdlib.core.base import Options
from scdlib.errors import InputError, require_number
from scdtools.cores import cores
from scdtools.exact.progress import Progress

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True, kw_only=True)
class ParallelOptions(Options):
    threads: int | None = None  # by default, one for each core
    progress: bool | None = None  # by default, shown for long solves in a terminal or in Jupyter

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.threads is not None:
            require_number("threads", self.threads, 1, 1024, whole=True)
        if self.progress not in (True, False, None):
            raise InputError(f"progress must be true or false, not {self.progress!r}")


class Workers:
    """A pool that starts only when there is work to share."""

    def __init__(self, threads: int | None) -> None:
        self.threads = threads
        self.pool: ThreadPoolExecutor | None = None

    def map(
        self, function: Callable[[Task], Outcome], tasks: Sequence[Task], share: bool = True
    ) -> list[Outcome]:
        """The outcomes in the order of the tasks. Tiny tasks are not worth the `share`."""
        if not share or len(tasks) < 2 or self.threads == 1:
            return [function(task) for task in tasks]
        self.threads = threads = self.threads or cores()
        self.pool = self.pool or ThreadPoolExecutor(threads)
        outcomes: dict[int, Outcome] = {}
        queue = list(enumerate(tasks))[::-1]

        def work() -> None:
            while queue:
                try:
                    position, task = queue.pop()
                except IndexError:  # another thread took the last
                    return
                outcomes[position] = function(task)

        helpers = [self.pool.submit(work) for _ in range(min(threads, len(tasks)) - 1)]
        try:
            work()
        finally:
            queue.clear()  # after Ctrl-C, the others stop at the end of their task
        for helper in helpers:
            helper.result()
        return [outcomes[position] for position in range(len(tasks))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.pool:
            self.pool.shutdown(wait=False)


class LongSolve:
    """What a long solve needs around it, within a `with` block: threads and a progress line."""

    def __init__(self, options: ParallelOptions) -> None:
        self.workers, self.progress = Workers(options.threads), Progress(options.progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.__exit__()
        self.progress.end_line()
