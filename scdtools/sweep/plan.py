"""The runs of a spec, and how each stands in a folder."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import nbformat

from scdlib.errors import InputError, listing
from scdtools.sweep import earlier, folder
from scdtools.sweep.execute import Job, Outcome
from scdtools.sweep.folder import Record
from scdtools.sweep.inputs import Inputs
from scdtools.sweep.notebook import plain, read_notebook, tags
from scdtools.sweep.pool import note
from scdtools.sweep.spec import Spec
from scdtools.sweep.table import is_table, lacks_header, read_rows


class Plan:
    def __init__(self, spec: Spec, out: Path, library: str) -> None:
        self.spec, self.out, self.runs = spec, out, spec.runs
        self.notebook = read_notebook(spec.notebook)
        cells = [(cell.cell_type, cell.source, tags(cell)) for cell in self.notebook.cells]
        self.code = {
            "notebook": hashlib.sha256(json.dumps(cells).encode()).hexdigest(),
            "library": library,
        }
        own = [out.resolve() / name for name in (".", *folder.OWN, folder.EARLIER)]
        self.inputs = Inputs(spec, own)
        self.found = {run: self.inputs.of(values) for run, values in self.runs.items()}
        self.places: dict[str, Path] = {}  # the folder of each finished run
        self.done: dict[str, Record] = {}
        self.failed: dict[str, Record] = {}
        self.interrupted: dict[str, Record] = {}
        # Files that the notebook changes are its own old output, unless it cannot run without them.
        self.withheld: set[str] = set()
        self.needed = set(self.inputs.listed.copied)
        self.trials: dict[str, frozenset[str]] = {}

    def resume(self) -> None:
        """Find the finished runs, current or earlier, whose code and inputs are as they are now."""
        self.places, self.done = {}, {}
        candidates = []
        for home in [self.out, *reversed(folder.earlier_folders(self.out).values())]:
            for run in self.runs:
                record = folder.finished(home / folder.RUNS / run)
                if record and self.code.items() <= record["basis"].items():
                    candidates.append((run, home / folder.RUNS / run, record))
        # A run by hand leaves the notebook's output beside it, and that outdates nothing.
        output = {n for *_, record in candidates for n in record["files"]} - self.needed
        for run, path, record in candidates:
            then, now = record["basis"]["inputs"], self.found[run]
            names = {*then, *now.copied, *self.inputs.listed.watched}
            names -= output.difference(record.get("used", ()))
            digests = now.copied | now.watched
            same = all(then.get(name) == digests.get(name) for name in names)
            if same and run not in self.done and folder.whole(path, record):
                self.places[run], self.done[run] = path, record
                self.withheld.update(set(record["basis"].get("withheld", ())) - self.needed)

    def jobs(self) -> dict[str, Job]:
        text, spec, withheld = nbformat.writes(self.notebook), self.spec, frozenset(self.withheld)
        return {
            run: Job(
                text, parameters | spec.supplied, self.found[run].archives, spec.time_limit,
                self.inputs.home, withheld, library=self.code["library"],
            )
            for run, parameters in self.runs.items()
            if run not in self.done and run not in self.failed
        }  # fmt: skip

    def begin(self) -> Path | None:
        """Make the folder this spec's. Returns where its former results now are, if any left."""
        kept = earlier.set_aside(self.out, self.places, folder.results(self.runs, self.places))
        for run, place in self.places.items():
            target = self.out / folder.RUNS / run
            if place != target:
                earlier.bring_back(place, target)
                self.places[run] = target
        self.publish()
        return kept

    def revise(self, run: str, outcome: Outcome) -> bool:
        """Whether this outcome has changed the inputs, so that the open runs must start again.

        A run that builds on a file, as by adding rows to it, is tried without that file.
        """
        tried = self.trials.pop(run, frozenset())
        altered = outcome.used.intersection(outcome.files) - self.needed
        if outcome.cause and tried:
            self.withheld -= tried
            self.needed |= tried
            self.failed.clear()
            return True
        if altered and not outcome.cause:
            self.withheld |= altered
            self.trials[run] = altered | tried
            return True
        if tried:
            note(
                f"runs start without {listing(sorted(tried))}, which the notebook itself writes; "
                "if it is data, list it under inputs"
            )
        return False

    def keep(self, run: str, outcome: Outcome) -> None:
        if not outcome.cause:
            outcome = replace(outcome, cause=_unfit(outcome))
        found = self.found[run]
        inputs = {
            name: digest for name, digest in found.copied.items() if name not in self.withheld
        }
        for name, digest in found.watched.items():
            if self.inputs.changed(name, digest):
                note(
                    f"{name} changed during the sweep, so it counts as output; if it is data, "
                    "list it under inputs"
                )
            else:
                inputs[name] = digest
        parameters = {name: plain(value) for name, value in self.runs[run].items()}
        basis = {"parameters": parameters, "inputs": inputs, "withheld": sorted(self.withheld)}
        place = self.out / folder.RUNS / run
        record = folder.store(place, outcome, self.code | basis)
        if outcome.cause:
            self.failed[run] = record
        else:
            self.places[run], self.done[run] = place, record

    def keep_interrupted(self, run: str, outcome: Outcome) -> None:
        """Keep the notebook, which shows where the run had got to. The run is still to do."""
        outcome = replace(outcome, cause="interrupted")
        record = folder.store(self.out / folder.RUNS / run, outcome, self.code)
        self.interrupted[run] = record | {"status": "pending"}

    def publish(self) -> None:
        """Write the results and the manifest, always in the order of the grid."""
        records = self.done | self.failed | self.interrupted
        manifest = {
            "format": folder.FORMAT,
            "version": folder.VERSION,
            "notebook": self.spec.notebook.name,
            "library": self.code["library"],
            "grid": {name: list(map(plain, values)) for name, values in self.spec.grid.items()},
            "fixed": {name: plain(value) for name, value in self.spec.fixed.items()},
            "runs": [folder.entry(run, self.runs[run], records.get(run)) for run in self.runs],
        }
        # The manifest goes first, so that it is true even if the disk has no room for the results.
        folder.write_json(self.out / folder.MANIFEST, manifest | {"gathered": False})
        folder.write(self.out / folder.RESULTS, folder.results(self.runs, self.places))
        folder.write_json(self.out / folder.MANIFEST, manifest)


def _unfit(outcome: Outcome) -> str:
    """Why the rows of a run cannot be gathered, if they cannot."""
    tables = set(filter(is_table, outcome.files))
    try:
        for name in sorted(tables - outcome.used):
            read_rows(name, outcome.files[name])
            if lacks_header(name, outcome.files[name]):
                note(f"{name} starts with a line of numbers, which is taken for its header")
    except InputError as error:
        return str(error)
    mixed = sorted(tables & outcome.used)
    if mixed:
        problem = (
            f"{listing(mixed)} is an input that the run changed, so its rows are not gathered; "
            "write the results to a new file"
        )
        if tables <= outcome.used:
            return problem
        note(problem)
    return ""
