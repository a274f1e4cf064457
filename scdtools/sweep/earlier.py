"""Keeping the results that a sweep replaces. Runs are moved, so a crash here loses none."""

import contextlib
import itertools
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from scdtools.sweep import folder
from scdtools.sweep.folder import EARLIER, MANIFEST, RESULTS, RUNS
from scdtools.sweep.table import covers


def outdated(out: Path, current: Collection[Path]) -> list[Path]:
    """The finished runs, damaged or not, that have no place in the new results."""
    records = sorted((out / RUNS).glob("*/run.json"))
    others = (path for path in records if path.parent not in current)
    return [path.parent for path in others if folder.read_json(path).get("status") != "failed"]


def set_aside(out: Path, done: Mapping[str, Path], table: bytes) -> Path | None:
    """Keep what `table`, from the runs in `done`, is about to replace, and return where."""
    leaving = outdated(out, set(done.values()))
    if not (leaving or (out / RESULTS).exists()):
        return None
    manifest, old = _last_results(out, regather=bool(leaving))
    if not leaving and covers(table, old):
        return None

    def same(place: Path) -> bool:
        free = not any((place / RUNS / run.name).exists() for run in leaving)
        return free and (place / RESULTS).exists() and (place / RESULTS).read_bytes() == old

    kept = folder.earlier_folders(out)
    place = next(filter(same, kept.values()), None)
    if place is None:
        places = (out / EARLIER / str(n) for n in itertools.count(max(kept, default=0) + 1))
        place = next(place for place in places if not place.exists())
        folder.write(place / RESULTS, old)
        folder.write_json(place / MANIFEST, manifest)
    for run in leaving:
        (place / RUNS).mkdir(exist_ok=True)
        run.rename(place / RUNS / run.name)
    return place


def bring_back(source: Path, target: Path) -> None:
    """Return an earlier run to its place, which at most a failed attempt can hold."""
    shutil.rmtree(target, ignore_errors=True)
    target.parent.mkdir(exist_ok=True)
    source.rename(target)


def delete(out: Path) -> int:
    """Delete every set of earlier results, and return their number."""
    kept = folder.earlier_folders(out)
    for place in kept.values():
        shutil.rmtree(place)
    with contextlib.suppress(OSError):  # it may hold something of the user's
        (out / EARLIER).rmdir()
    return len(kept)


def _last_results(out: Path, regather: bool) -> tuple[dict[str, Any], bytes]:
    """The last sweep's manifest and table, with any runs that it was killed before gathering."""
    manifest: dict[str, Any] = {"format": folder.FORMAT, "version": folder.VERSION}
    manifest |= folder.read_json(out / MANIFEST)
    paths = sorted((out / RUNS).glob("*/run.json"), key=lambda path: path.stat().st_mtime)
    found = {path.parent.name: folder.finished(path.parent) for path in paths if regather}
    records = {run: record for run, record in found.items() if record}
    entries = manifest.setdefault("runs", [])
    runs = {entry["run"]: entry["parameters"] for entry in entries}
    runs = runs or {run: record["basis"]["parameters"] for run, record in records.items()}
    records = {run: record for run, record in records.items() if run in runs}
    gathered = {entry["run"] for entry in entries if entry["status"] == "done"}
    if not manifest.pop("gathered", True):
        gathered = set()
    if (out / RESULTS).exists() and records.keys() <= gathered:
        return manifest, (out / RESULTS).read_bytes()

    # Runs of an older notebook may lie among them. Those are kept too, but not in one table.
    code = {run: (r["basis"]["notebook"], r["basis"]["library"]) for run, r in records.items()}
    newest = next(reversed(code.values()), None)
    done = {run: out / RUNS / run for run in records if code[run] == newest}
    done = {run: path for run, path in done.items() if folder.whole(path, records[run])}
    manifest["runs"] = [
        folder.entry(run, runs[run], records[run] if run in done else None) for run in runs
    ]
    return manifest, folder.results(runs, done)
