"""Running one notebook with papermill. A job and its outcome are plain data, so both can travel."""

import contextlib
import json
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
import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from papermill.clientwrap import PapermillNotebookClient
from papermill.engines import NotebookExecutionManager
from papermill.parameterize import parameterize_notebook
from papermill.translators import PythonTranslator

from scdtools.sweep.library import library, save_times
from scdtools.sweep.notebook import plain, tags
from scdtools.sweep.workspace import Workspace

START_SECONDS = 120
STOP_SECONDS = 30  # files that a notebook left open are written out as its kernel ends
MOST_PRINTED = 50_000_000  # characters, in one notebook
# Kernels that start together can race for a TCP port, but not for a socket file of their own.
OVER_TCP = os.name != "posix"
# A failure is reported once, with its cause, and not also by the libraries as it happens.
QUIET = logging.Logger(__name__, logging.CRITICAL)


@dataclass(frozen=True)
class Job:
    notebook: str  # as JSON, from `read_notebook`
    parameters: Mapping[str, Any]
    inputs: Mapping[str, bytes] = field(default_factory=dict)  # archives, by relative path
    time_limit: float | None = None
    home: str = "work"  # the working folder, within a temporary one
    withheld: frozenset[str] = frozenset()  # files in the archives that the run is not given
    environment: Mapping[str, str] = field(default_factory=dict)  # added to that of its kernel
    library: str = ""  # the only scdlib that may run it; blank for any


@dataclass(frozen=True)
class Outcome:
    cause: str  # of the failure; blank if every cell ran
    notebook: str = ""  # as far as it was executed
    files: Mapping[str, bytes] = field(default_factory=dict)  # what it wrote, by relative path
    seconds: float = 0.0
    used: frozenset[str] = frozenset()  # inputs that it read, or changed without replacing them


def can_encrypt() -> bool:
    """Whether both ends of a connection to a kernel are recent enough to encrypt it."""
    from ipykernel.kernelapp import IPKernelApp

    our_end = hasattr(AsyncKernelManager, "transport_encryption") and zmq.has("curve")
    return our_end and hasattr(IPKernelApp, "curve_secretkey")


class OwnKernel(AsyncKernelManager):  # type: ignore[misc]
    """A kernel in this very Python, whichever others the user has installed."""

    def __init__(self, sockets: str, *arguments: str) -> None:
        address = {} if OVER_TCP else {"transport": "ipc", "ip": f"{sockets}/k"}
        super().__init__(connection_file=f"{sockets}/kernel.json", log=QUIET, **address)
        command = [sys.executable, str(Path(__file__).with_name("kernel.py")), *arguments]
        command += ["-f", "{connection_file}"]
        self.own_spec = KernelSpec(argv=command, language="python")
        if OVER_TCP and can_encrypt():
            self.own_spec.metadata = {"supported_encryption": ["curve"]}
            self.transport_encryption = "required"
        self.shutdown_wait_time = STOP_SECONDS

    @property
    def kernel_spec(self) -> Any:
        return self.own_spec

    async def _async_interrupt_kernel(self) -> None:
        """Jupyter interrupts a kernel before each shutdown, which makes an idle one complain.

        The name is private. If Jupyter stops calling it, that complaint is the only harm.
        """

    interrupt_kernel = _async_interrupt_kernel  # the name that jupyter_client 7 calls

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


class Client(PapermillNotebookClient):  # type: ignore[misc]
    """Keeps all that a notebook prints, up to a limit, and joins the pieces."""

    printed = 0

    def output(self, outs: list[Any], msg: Any, display_id: str | None, cell_index: int) -> Any:
        content, last = msg["content"], outs[-1] if outs else {}
        if msg["msg_type"] != "stream" or self.output_hook_stack[msg["parent_header"]["msg_id"]]:
            return super().output(outs, msg, display_id, cell_index)
        if self.clear_before_next_output:
            last = {}
        room, text = MOST_PRINTED - self.printed, content["text"]
        self.printed += len(text)
        if len(text) > room:
            mark = f"\n[Cut: a sweep keeps the first {MOST_PRINTED:,} characters printed.]\n"
            if last.get("text", "").endswith(mark):
                return None
            content["text"] = text[: max(room, 0)] + mark
        if last.get("name") == content["name"] and len(last["text"]) < 100_000:
            last["text"] += content["text"]
            return None
        return super().output(outs, msg, display_id, cell_index)


class Translator(PythonTranslator):  # type: ignore[misc]
    """papermill's own turns every key of a dictionary into text."""

    @classmethod
    def translate_dict(cls, val: Mapping[Any, Any]) -> str:
        pairs = (f"{cls.translate(key)}: {cls.translate(value)}" for key, value in val.items())
        return f"{{{', '.join(pairs)}}}"


def execute(job: Job, cancelled: Callable[[], bool] = lambda: False) -> Outcome:
    """Run a job in a new kernel and a new working folder. Call it outside the main thread.

    A kernel may import a module at any time, so the library must stay untouched until it ends.
    """
    saved, found = save_times(), library()
    if job.library and found != job.library:
        return Outcome(f"not run: scdlib is {found} here, and the sweep began with {job.library}")
    started = time.monotonic()
    notebook = _with_parameters(nbformat.reads(job.notebook, as_version=4), job.parameters)
    # The path of a socket may have only about 100 characters, which a cluster's TMPDIR can pass.
    short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 60 else None
    with (
        tempfile.TemporaryDirectory(prefix="scd-", ignore_cleanup_errors=True) as scratch,
        tempfile.TemporaryDirectory(
            prefix="scd-", dir=short, ignore_cleanup_errors=True
        ) as sockets,
    ):
        space = Workspace(Path(scratch), job.home, job.inputs, job.withheld)
        log = Path(sockets, "opened")
        log.touch()
        kernel = OwnKernel(sockets, str(log), str(space.scratch) if space.copies else "")
        manager = NotebookExecutionManager(notebook, progress_bar=False)
        errors: dict[int, Any] = {}
        client = Client(
            manager, km=kernel, log=QUIET, startup_timeout=START_SECONDS, timeout=None,
            iopub_timeout=10**6,  # no output is dropped, so the end of a cell's is sure to come
            on_cell_error=lambda cell, cell_index, execute_reply: errors.update(
                {cell_index: execute_reply["content"]}
            ),
        )  # fmt: skip
        finished, causes = threading.Event(), []

        def watch() -> None:
            while not finished.wait(0.05):
                if job.time_limit is not None and time.monotonic() - started > job.time_limit:
                    causes.append(f"passed the time limit of {job.time_limit:g} s")
                elif cancelled():
                    causes.append("interrupted")
                if causes:
                    kernel.kill()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        manager.notebook_start()
        # Stored outputs must not depend on which run happened to compile.
        environment = {**os.environ, "SCD_QUIET_COMPILE": "1", **job.environment}
        try:
            client.execute(cwd=str(space.work), env=environment, cleanup_kc=True)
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
        cause = causes[0] if causes else _unfinished(manager.nb, errors)
        if job.library and save_times() != saved:
            cause = "scdlib was edited during this run"
        files = space.written()
        replaced = {space.name(p): how for p, how in map(json.loads, log.read_text().splitlines())}
        used = frozenset(name for name in space.copies if not replaced.get(name, name not in files))
        return Outcome(cause, nbformat.writes(manager.nb), files, time.monotonic() - started, used)


def _with_parameters(notebook: Any, parameters: Mapping[str, Any]) -> Any:
    if parameters:
        recorded = {name: plain(value) for name, value in parameters.items()}
        notebook = parameterize_notebook(
            notebook, recorded, kernel_name="python3", language="python"
        )
        cell = next(cell for cell in notebook.cells if "injected-parameters" in tags(cell))
        cell.source = Translator.codify(parameters)
    return notebook


def _unfinished(notebook: Any, replies: Mapping[int, Any]) -> str:
    """Why not every cell ran. papermill returns in silence from `sys.exit(0)` and an interrupt."""
    number = 0
    for index, cell in enumerate(notebook.cells):
        injected = "injected-parameters" in tags(cell)
        number += not injected
        if cell.cell_type != "code" or not cell.source.strip() or "skip-execution" in tags(cell):
            continue
        where = "the injected parameters" if injected else f"cell {number}"
        # An unknown magic leaves no error in the outputs, and a failed display none in the reply.
        shown = (output for output in cell.outputs if output.output_type == "error")
        error = next(shown, replies.get(index))
        if error and "raises-exception" not in tags(cell):
            return f"stopped in {where}: {error.get('ename')}: {error.get('evalue')}".rstrip(": ")
        if cell.execution_count is None:
            return f"stopped before {where}"
    return ""
