"""One line that says how a long solve is going, in a terminal or in Jupyter."""

import math
import sys
import time
from contextlib import suppress

from scdlib.model.solution import relative_gap

DELAY, EVERY = 2.0, 0.5  # seconds


class Progress:
    """Unless told otherwise, it appears only after a delay, and only where someone is watching."""

    def __init__(self, shown: bool | None) -> None:
        self.started = time.perf_counter()
        self.next = math.inf if shown is False else self.started + (0 if shown else DELAY)
        self.shown, self.width = shown, 0

    @property
    def due(self) -> bool:
        return time.perf_counter() >= self.next

    def show(self, best: float, bound: float, doing: str) -> None:
        now = time.perf_counter()
        if not (self.shown or "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
            self.next = math.inf
            return
        found = gap = "-"
        if best < math.inf:
            found, gap = f"{best:,.0f}", f"{relative_gap(best, bound):.3%}"
        line = f"{now - self.started:5.0f} s  best {found}  bound {bound:,.0f}  gap {gap}  {doing}"
        _write("\r" + line.ljust(self.width))
        self.next, self.width = now + EVERY, len(line)

    def close(self, best: float, bound: float) -> None:
        if self.width:
            self.show(best, bound, "")

    def end_line(self) -> None:
        if self.width:
            _write("\n")


def _write(text: str) -> None:
    with suppress(OSError):  # a terminal that has gone must not end the solve
        print(text, end="", file=sys.stderr, flush=True)
