"""Running notebooks with papermill, several at a time."""

import os
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from tqdm import tqdm

from scdlib.errors import ScdError, refuse, suggestion


class Job(NamedTuple):
    notebook: Path
    output: Path
    parameters: Mapping[str, Any]


class OwnKernel(AsyncKernelManager):  # type: ignore[misc]
    """A kernel in this very Python, whichever others the user has installed."""

    def __init__(self, sockets: str) -> None:
        # Kernels that start together can race for a port, but not for a file of their own.
        address = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
        super().__init__(**address)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        self._kernel_spec = KernelSpec(argv=command, language="python")


def parameters_of(notebook: Path) -> list[str]:
    return list(papermill.inspect_notebook(str(notebook)))


def run_notebook(job: Job, kernels: list[OwnKernel]) -> None:
    """Execute one notebook to its last cell, or raise. Its kernel is listed while it lives."""
    known = parameters_of(job.notebook)
    unknown = [name for name in job.parameters if name not in known]
    refuse([f"{job.notebook.name} has no parameter {n!r}{suggestion(n, known)}" for n in unknown])
    job.output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as sockets:
        kernel = OwnKernel(sockets)
        kernels.append(kernel)
        try:
            papermill.execute_notebook(
                str(job.notebook),
                str(job.output),
                dict(job.parameters),
                progress_bar=False,
                request_save_on_cell_execute=False,
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            raise ScdError(f"{job.output} failed: {error.ename}: {error.evalue}") from None
        except RuntimeError as error:
            raise ScdError(f"{job.output} failed: {error}") from None
        finally:
            kernels.remove(kernel)
            kill(kernel)

    # papermill returns in silence from `sys.exit(0)` and from an interrupt.
    for cell in nbformat.read(job.output, as_version=4).cells:
        if cell.cell_type == "code" and cell.source.strip():
            stopped = any(output.output_type == "error" for output in cell.outputs)
            if stopped or cell.execution_count is None:
                raise ScdError(f"{job.output} stopped before its last cell")


def kill(kernel: OwnKernel) -> None:
    if process := getattr(kernel.provisioner, "process", None):
        process.kill()
        process.wait()
    kernel.cleanup_connection_file()


def run_notebooks(jobs: Sequence[Job], workers: int, label: str) -> None:
    """Run the jobs, starting them in order. The first failure, or Ctrl-C, ends them all."""
    kernels: list[OwnKernel] = []
    with ThreadPoolExecutor(workers) as pool, tqdm(desc=label, total=len(jobs)) as bar:
        futures = [pool.submit(run_notebook, job, kernels) for job in jobs]
        try:
            for future in as_completed(futures):
                future.result()
                bar.update()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            while not all(future.done() for future in futures):
                for kernel in list(kernels):
                    kill(kernel)
                time.sleep(0.1)
