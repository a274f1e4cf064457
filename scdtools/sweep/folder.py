"""A sweep's folder, which a crash at any moment leaves fit to resume.

manifest.json           what was asked, and how each run stands
results.csv             the rows of all finished runs
runs/NAME/run.json      written last: it alone says that a run is done
runs/NAME/notebook.ipynb
runs/NAME/files/        what the notebook wrote; up1/ has what it wrote in .., and so on
earlier/NUMBER/         a folder of this same form, for each set of results since replaced
"""

import contextlib
import csv
import hashlib
import json
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from scdlib.errors import InputError
from scdtools.io.cells import unguard
from scdtools.io.output import aside, remove_drafts, replacing
from scdtools.sweep.execute import Outcome
from scdtools.sweep.notebook import plain
from scdtools.sweep.table import gather, is_table

FORMAT, VERSION = "scd-sweep", 1
MANIFEST, RESULTS, RUNS, LOCK = OWN = ("manifest.json", "results.csv", "runs", ".lock")
EARLIER = "earlier"
Record = dict[str, Any]  # the contents of a run.json


def read_manifest(out: str | Path) -> dict[str, Any]:
    """Read what a sweep was asked to do, and how each of its runs stands.

    Parameters
    ----------
    out : str or Path
        The sweep's folder, written by this release or any earlier one.

    Returns
    -------
    dict

    Raises
    ------
    InputError
        If the manifest is missing, damaged, or of a later version.

    Examples
    --------
    >>> from scdtools.study import ROOT
    >>> runs = read_manifest(ROOT / "data" / "sweeps" / "capacity")["runs"]
    >>> {run["status"] for run in runs}
    {'done'}
    """
    path = Path(out, MANIFEST)
    manifest = read_json(path)
    if manifest.get("format") != FORMAT or not isinstance(manifest.get("version"), int):
        raise InputError(f"{path} is missing, damaged or not the manifest of a sweep")
    if manifest["version"] > VERSION:
        raise InputError(
            f"{path} has version {manifest['version']}, and this scdlib reads up to version "
            f"{VERSION}; upgrade scdlib"
        )
    return manifest


def load(out: str | Path, earlier: int | None = None) -> Any:
    """Read a sweep's gathered results.

    Parameters
    ----------
    out : str or Path
        The sweep's folder.
    earlier : int, optional
        The number of a set of results that a later sweep replaced; -1 is the last such.

    Returns
    -------
    DataFrame
        The rows that the runs wrote, each with its run's name and parameters.

    Raises
    ------
    InputError
        If the folder is no sweep's, or has no such earlier results.

    Examples
    --------
    >>> from scdtools.study import ROOT
    >>> "capacity_ratio" in load(ROOT / "data" / "sweeps" / "capacity")
    True
    """
    import pandas as pd

    kept = earlier_folders(Path(out))
    if earlier is not None:
        number = max(kept, default=earlier) if earlier == -1 else earlier
        if number not in kept:
            known = f"its numbers are {', '.join(map(str, kept))}" if kept else "it has none"
            raise InputError(f"{out} has no earlier results numbered {earlier!r}; {known}")
        return load(kept[number])
    manifest = read_manifest(out)
    runs = manifest["runs"]
    if not manifest.get("gathered", True):
        note = f"the sweep could not bring {Path(out, RESULTS)} up to date; run it again"
        warnings.warn(note, stacklevel=2)
    with Path(out, RESULTS).open(encoding="utf-8-sig", newline="") as file:
        columns = next(csv.reader(file))
    text = {n for run in runs for n, value in run["parameters"].items() if isinstance(value, str)}
    text.add(columns[0])
    rounds = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)  # unless asked not to
    rows = pd.read_csv(
        Path(out, RESULTS), dtype=dict.fromkeys(text, str), keep_default_na=False,
        na_values={name: [""] if name in text else ["", "nan"] for name in columns},
        low_memory=False, **({"float_precision": "round_trip"} if rounds else {}),
    )  # fmt: skip
    if rows.empty and kept:
        note = f"no run in {out} is done; load(out, earlier={max(kept)}) gives earlier results"
        warnings.warn(note, stacklevel=2)
    for column in rows.select_dtypes(exclude=["number", "bool"]):
        rows[column] = rows[column].map(lambda cell: unguard(cell) if type(cell) is str else cell)
    return rows.rename(columns=unguard)


def earlier_folders(out: Path) -> dict[int, Path]:
    """The sets of earlier results, by number, from the first to the last."""
    paths = (path for path in (out / EARLIER).glob("*") if path.name.isdecimal())
    ours = (path for path in paths if read_json(path / MANIFEST).get("format") == FORMAT)
    return dict(sorted((int(path.name), path) for path in ours))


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
        remove_drafts(out)
        try:
            yield
        except (InputError, OSError) as error:  # above all, a full disk
            raise InputError(
                f"{error}. No finished run is lost: each is safe in {out / RUNS}. Mend that, and "
                "the same command goes on from there"
            ) from None


@contextlib.contextmanager
def room_for_manifest(out: Path) -> Iterator[None]:
    """Occupy some of the disk, so that a manifest still fits if the runs fill all the rest."""
    with aside(out) as spare:
        size = 3 * (out / MANIFEST).stat().st_size + 16_384
        write(spare / "room", os.urandom(size))  # zeros might be compressed
        yield


def store(folder: Path, outcome: Outcome, basis: Mapping[str, Any]) -> Record:
    """Keep an outcome, with the `basis` from which it was computed, in place of a failed one."""
    shutil.rmtree(folder, ignore_errors=True)
    if outcome.notebook:
        write(folder / "notebook.ipynb", outcome.notebook.encode(errors="replace"))
    for name, data in outcome.files.items():
        write(folder / stored_as(name), data)
    record = {
        "status": "failed" if outcome.cause else "done",
        "cause": outcome.cause,
        "seconds": round(outcome.seconds, 3),
        "basis": dict(basis),
        "files": {name: hashlib.sha256(data).hexdigest() for name, data in outcome.files.items()},
        "used": sorted(outcome.used),
    }
    write_json(folder / "run.json", record)
    return record


def stored_as(name: str) -> str:
    """Where in a run's folder a file is kept that the notebook wrote under this name."""
    steps = name.split("/").count("..")
    return f"up{steps}/{name[3 * steps :]}" if steps else f"files/{name}"


def finished(folder: Path) -> Record | None:
    """The record of a run, if it ran to its end."""
    record = read_json(folder / "run.json")
    return record if record.get("status") == "done" and {"basis", "files"} <= set(record) else None


def whole(folder: Path, record: Record) -> bool:
    """Whether all that a run made is still as it was."""
    for name, digest in record["files"].items():
        path = folder / stored_as(name)
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
            return False
    return bool(read_json(folder / "notebook.ipynb"))


def tables(record: Record) -> list[str]:
    """The files whose rows are a run's results. An input that it only altered is none of them."""
    return [n for n in record["files"] if is_table(n) and n not in record.get("used", ())]


def results(runs: Mapping[str, Mapping[str, Any]], done: Mapping[str, Path]) -> bytes:
    """The text of results.csv, from each run's parameters and the folders of the finished ones."""

    def read(folder: Path) -> dict[str, bytes]:
        names = tables(read_json(folder / "run.json"))
        return {name: (folder / stored_as(name)).read_bytes() for name in names}

    return gather(runs, {run: read(done[run]) for run in runs if run in done}).encode()


def entry(run: str, parameters: Mapping[str, Any], record: Record | None) -> dict[str, Any]:
    """A run's place in the manifest."""
    record = record or {"status": "pending"}
    state = {key: record[key] for key in ("status", "cause", "seconds") if record.get(key)}
    return {"run": run, "parameters": {n: plain(value) for n, value in parameters.items()}} | state


def write(path: Path, data: bytes) -> None:
    """Replace a file in one step, once its new contents are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_json(path: Path, value: Mapping[str, Any]) -> None:
    write(path, (json.dumps(value, indent=1) + "\n").encode())


def read_json(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return value if isinstance(value, dict) else {}
