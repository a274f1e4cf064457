"""The script that a run's kernel starts from. It imports nothing of scdlib, which takes time.

Its own arguments come first: a file in which to log what is opened, and the folder to log.
"""

import json
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def log_first_use(log: str, folder: str) -> None:
    """Note of each file whether it is first replaced, or first read or added to."""
    seen, file = set(), os.open(log, os.O_WRONLY | os.O_APPEND)

    def note(path: Any, replaced: bool) -> None:
        if not isinstance(path, int):
            path = os.path.abspath(os.fsdecode(path))  # noqa: PTH100
            if path.startswith(folder) and path not in seen:
                seen.add(path)
                os.write(file, f"{json.dumps([path, replaced])}\n".encode())

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        try:
            if event == "open":
                note(arguments[0], bool(arguments[2] & os.O_TRUNC))
            elif event == "os.remove" and arguments[1] == -1:
                note(arguments[0], True)
            elif event == "os.rename":
                note(arguments[0], False)
                note(arguments[1], True)
        except (OSError, TypeError, ValueError):
            pass  # an error here would be raised in the user's code

    sys.addaudithook(hook)


def main() -> None:
    log, folder = sys.argv.pop(1), sys.argv.pop(1)
    # Nobody can attach a debugger to this kernel, so it is spared the import.
    sys.modules["debugpy"] = None  # type: ignore[assignment]
    import zmq
    from ipykernel import kernelapp

    application: Any = kernelapp.IPKernelApp
    init_iopub = application.init_iopub

    def without_loss(self: Any, context: Any) -> None:
        """When output comes faster than it is read, wait. ZeroMQ's default is to drop it."""
        context.setsockopt(zmq.XPUB_NODROP, 1)
        init_iopub(self, context)

    application.init_iopub = without_loss
    kernel = application.instance()
    # The sweep says this once, where each kernel would say it again.
    kernel.log.addFilter(lambda record: "without encryption" not in record.getMessage())
    kernel.initialize()
    del sys.modules["debugpy"]
    if folder:
        log_first_use(log, folder)
    kernel.start()


if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # this file's folder
    # With two copies of scdlib about, the run must import the one that the sweep records.
    home, found = Path(__file__).parents[2], find_spec("scdlib")
    if found is None or Path(str(found.origin)).parents[1] != home:
        sys.path.insert(0, str(home))
    main()
