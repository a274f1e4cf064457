"""A sweep's folder, which a crash at any moment leaves fit to resume.

manifest.json           what was asked, and how each run stands
results.csv             the rows of all finished runs
runs/NAME/run.json      written last: it alone says that a run is done
runs/NAME/notebook.ipynb
runs/NAME/files/        what the notebook wrote
"""

import contextlib
import csv
import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from scdlib.errors import InputError
from scdlib.sweep.execute import Outcome
from scdlib.sweep.table import is_table, unguard

FORMAT, VERSION = "scd-sweep", 1
MANIFEST, RESULTS, RUNS, LOCK = OWN = ("manifest.json", "results.csv", "runs", ".lock")


def read_manifest(out: str | Path) -> dict[str, Any]:
    """The manifest of a sweep folder, written by this release or any earlier one."""
    path = Path(out, MANIFEST)
    manifest = _read_json(path)
    if manifest.get("format") != FORMAT or not isinstance(manifest.get("version"), int):
        raise InputError(f"{path} is missing, damaged or not the manifest of a sweep")
    if manifest["version"] > VERSION:
        raise InputError(
            f"{path} has version {manifest['version']}, and this scdlib reads up to version "
            f"{VERSION}; upgrade scdlib"
        )
    return manifest


def load(out: str | Path) -> Any:
    """A sweep's gathered results, as a DataFrame. Parameters that are text stay text."""
    import pandas as pd

    runs = read_manifest(out)["runs"]
    with Path(out, RESULTS).open(encoding="utf-8", newline="") as file:
        text = {next(csv.reader(file))[0]}
    text |= {n for run in runs for n, value in run["parameters"].items() if isinstance(value, str)}
    rows = pd.read_csv(
        Path(out, RESULTS), dtype=dict.fromkeys(text, str), keep_default_na=False,
        na_values=["", "nan"], low_memory=False,
    )  # fmt: skip
    for column in rows.select_dtypes(exclude=["number", "bool"]):
        rows[column] = rows[column].map(unguard)
    return rows.rename(columns=unguard)


def require_ours(out: Path) -> None:
    """Refuse a folder in which a sweep would overwrite something else."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file; --out needs a folder")
    if (out / MANIFEST).exists():
        read_manifest(out)
    elif not (out / LOCK).exists() and (taken := [name for name in OWN if (out / name).exists()]):
        raise InputError(
            f"{out} already holds {', '.join(taken)}, which scd sweep did not write; "
            "choose another folder with --out"
        )


@contextlib.contextmanager
def locked(out: Path) -> Iterator[None]:
    """Hold the folder. The system frees the lock when its process ends, in whatever way."""
    out.mkdir(parents=True, exist_ok=True)
    try:
        held = filelock.FileLock(out / LOCK).acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another sweep is writing to {out}; wait for it to end") from None
    with held:
        yield


def store(out: Path, run: str, outcome: Outcome, basis: Mapping[str, Any]) -> dict[str, Any]:
    """Keep an outcome, with the `basis` from which it was computed, and return its record."""
    folder = out / RUNS / run
    (folder / "run.json").unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)
    if outcome.notebook:
        write(folder / "notebook.ipynb", outcome.notebook.encode())
    for name, data in outcome.files.items():
        write(folder / "files" / name, data)
    record = {
        "status": "failed" if outcome.cause else "done",
        "cause": outcome.cause,
        "seconds": round(outcome.seconds, 3),
        "basis": dict(basis),
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in outcome.files.items()},
    }
    write_json(folder / "run.json", record)
    return record


def finished(out: Path, run: str) -> dict[str, Any] | None:
    """The record of a run, if it ran to its end and all that it made is still whole."""
    folder = out / RUNS / run
    record = _read_json(folder / "run.json")
    if record.get("status") != "done" or not _read_json(folder / "notebook.ipynb"):
        return None
    for name, digest in record["files"].items():
        path = folder / "files" / name
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            return None
    return record


def tables(out: Path, run: str, record: Mapping[str, Any]) -> dict[str, bytes]:
    names = filter(is_table, record["files"])
    return {name: (out / RUNS / run / "files" / name).read_bytes() for name in names}


def write(path: Path, data: bytes) -> None:
    """Replace a file in one step, once its new contents are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(".partial")
    with partial.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def write_json(path: Path, value: Mapping[str, Any]) -> None:
    write(path, (json.dumps(value, indent=1) + "\n").encode())


def _read_json(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}
