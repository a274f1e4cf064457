"""Running one notebook with papermill. A job and its outcome are plain data, so both can travel."""

import contextlib
import logging
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.parameterize import parameterize_notebook

from scdlib.sweep.inputs import unpack, written
from scdlib.sweep.notebook import tags

START_SECONDS = 120
# A failure is reported once, with its cause, and not also by the libraries as it happens.
QUIET = logging.Logger(__name__, logging.CRITICAL)


@dataclass(frozen=True)
class Job:
    notebook: str  # as JSON, from `read_notebook`
    parameters: Mapping[str, Any]
    inputs: Mapping[str, bytes] = field(default_factory=dict)  # archives, by relative path
    time_limit: float | None = None


@dataclass(frozen=True)
class Outcome:
    cause: str  # of the failure; blank if every cell ran
    notebook: str = ""  # as far as it was executed
    files: Mapping[str, bytes] = field(default_factory=dict)  # what it wrote in its working folder
    seconds: float = 0.0


class OwnKernel(AsyncKernelManager):  # type: ignore[misc]
    """A kernel in this very Python, whichever others the user has installed."""

    def __init__(self, sockets: str) -> None:
        # Kernels that start together can race for a port, but not for a file of their own.
        address = {"transport": "ipc", "ip": f"{sockets}/k"} if os.name == "posix" else {}
        super().__init__(connection_file=f"{sockets}/kernel.json", log=QUIET, **address)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        self._kernel_spec = KernelSpec(argv=command, language="python")

    async def _async_interrupt_kernel(self) -> None:
        """Jupyter interrupts a kernel before each shutdown, which makes an idle one complain."""

    def kill(self) -> None:
        """End the kernel, and whatever it started."""
        process = getattr(self.provisioner, "process", None)
        if process and process.poll() is None:
            with contextlib.suppress(psutil.Error):
                for child in psutil.Process(process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        child.kill()
            process.kill()
            process.wait()


def execute(job: Job, cancelled: Callable[[], bool] = lambda: False) -> Outcome:
    """Run a job in a new kernel and a new working folder. Call it outside the main thread."""
    started = time.monotonic()
    notebook = nbformat.reads(job.notebook, as_version=4)
    if job.parameters:
        notebook = parameterize_notebook(
            notebook, dict(job.parameters), kernel_name="python3", language="python"
        )
    # The path of a socket may have only about 100 characters, which a cluster's TMPDIR can pass.
    short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 60 else None
    with (
        tempfile.TemporaryDirectory(prefix="scd-", ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryDirectory(prefix="scd-", dir=short) as sockets,
    ):
        work, kernel = unpack(job.inputs, Path(scratch)), OwnKernel(sockets)
        manager = NotebookExecutionManager(notebook, progress_bar=False)
        client = PapermillNotebookClient(
            manager, km=kernel, log=QUIET, startup_timeout=START_SECONDS, timeout=None
        )
        finished, causes = threading.Event(), []

        def watch() -> None:
            while not finished.wait(0.05):
                late = job.time_limit is not None and time.monotonic() - started > job.time_limit
                if late or cancelled():
                    causes.append(
                        f"passed the time limit of {job.time_limit:g} s" if late else "cancelled"
                    )
                    kernel.kill()

        (watcher := threading.Thread(target=watch, daemon=True)).start()
        manager.notebook_start()
        try:
            client.execute(cwd=str(work), cleanup_kc=True)
        except Exception as error:  # whatever happens to one run must not stop the others
            causes.append(f"the kernel was lost: {error or type(error).__name__}")
        finally:
            finished.set()
            watcher.join()
            kernel.kill()
            if client.kc is not None:
                client.kc.stop_channels()
            ensure_event_loop().close()  # papermill leaves it, and its sockets, open
        manager.notebook_complete()
        cause = causes[0] if causes else _unfinished(manager.nb)
        return Outcome(
            cause, nbformat.writes(manager.nb), written(work), time.monotonic() - started
        )


def _unfinished(notebook: Any) -> str:
    """Why not every cell ran. papermill returns in silence from `sys.exit(0)` and an interrupt."""
    cells = [cell for cell in notebook.cells if "injected-parameters" not in tags(cell)]
    for cell in notebook.cells:
        if cell.cell_type != "code" or not cell.source.strip() or "skip-execution" in tags(cell):
            continue
        where = f"cell {cells.index(cell) + 1}" if cell in cells else "the injected parameters"
        for output in cell.outputs:
            if output.output_type == "error" and "raises-exception" not in tags(cell):
                return f"stopped in {where}: {output.ename}: {output.evalue}".rstrip(": ")
        if cell.execution_count is None:
            return f"stopped before {where}"
    return ""
