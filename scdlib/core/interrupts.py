"""Ctrl-C around compiled code.

Python hears a signal at its next instruction. After a kernel, that is inside numba's conversion of
the result, where an exception becomes a SystemError or a crash. So we let that finish first.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

CONVERTER = "numba.core.serialize"


@contextmanager
def interruptible() -> Iterator[None]:
    """Make Ctrl-C a plain KeyboardInterrupt. A handler of the user's own is left alone."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_signal)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _on_signal(_: int, frame: FrameType | None) -> None:
    _raise_if_safe(frame)
    sys.setprofile(_raise_if_safe)  # tries again at each call and return, until it has raised


def _raise_if_safe(frame: FrameType | None, *_: object) -> None:
    # The module is private. If it is gone, wait for all of numba, even while it compiles.
    converter = CONVERTER if CONVERTER in sys.modules else "numba"
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith((converter, "namedtuple_")):
            return
        frame = frame.f_back
    raise KeyboardInterrupt
