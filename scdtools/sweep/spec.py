"""The spec: a YAML file that names a notebook and the values to try."""

import hashlib
import itertools
import json
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scdlib.errors import InputError, refuse, require_number, suggestion
from scdtools.home import ROOT
from scdtools.io.assignments import Parameter
from scdtools.io.yaml import read_yaml
from scdtools.sweep.notebook import parameters_of, plain

KEYS = ("notebook", "grid", "fixed", "inputs", "time_limit")
MOST_RUNS = 10_000
OURS = ROOT / "notebooks"


@dataclass(frozen=True)
class Spec:
    folder: Path  # of the spec file: its paths are relative to this
    notebook: Path
    declared: dict[str, Parameter]
    grid: dict[str, list[Any]]
    fixed: dict[str, Any]
    inputs: list[str]
    time_limit: float | None  # seconds for each run
    path: Path | None = None

    @property
    def runs(self) -> dict[str, dict[str, Any]]:
        """Each run's parameters, by a name that depends on nothing else."""
        points = itertools.product(*self.grid.values())
        runs = [dict(zip(self.grid, point, strict=True)) | self.fixed for point in points]
        texts = (json.dumps({name: plain(run[name]) for name in sorted(run)}) for run in runs)
        names = (hashlib.sha256(text.encode()).hexdigest()[:12] for text in texts)
        return dict(zip(names, runs, strict=True))

    @property
    def supplied(self) -> dict[str, str]:
        """A blank `results` parameter is pointed at the run's own working folder."""
        blank = "results" in self.declared and self.declared["results"].default == ""
        reads_them = self.notebook.parent == OURS and not self.notebook.name.startswith("run_")
        return {"results": "."} if blank and not reads_them else {}


def read_spec(path: str | Path) -> Spec:
    """Read a sweep's spec, and check it against its notebook.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    Spec
        It has the `notebook`, the `grid`, what is `fixed`, and the parameters of all `runs`.

    Raises
    ------
    InputError
        With every problem that was found.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("spec.yaml").write_text("notebook: run_experiment\\ngrid: {method: [sa, tabu]}")
    >>> list(read_spec("spec.yaml").runs.values())
    [{'method': 'sa'}, {'method': 'tabu'}]
    """
    path = Path(path)
    entries = _entries(path)
    notebook = _find(entries["notebook"], path.parent)
    declared = parameters_of(notebook)
    grid, fixed = entries.get("grid", {}), entries.get("fixed", {})
    problems = [f"{name} is under both grid and fixed" for name in grid if name in fixed]

    def checked(name: str, values: Any) -> list[Any]:
        if name not in declared:
            hint = suggestion(name, declared) or f"; it has {', '.join(declared) or 'none'}"
            problems.append(f"{notebook.name} has no parameter {name!r}{hint}")
        elif not isinstance(values, list) or not values:
            problems.append(f"{name} is under grid, so it needs a list of values, not {values!r}")
        else:
            try:
                _require_simple(values)
                values = [declared[name].accept(value) for value in values]
                if len({json.dumps(plain(value)) for value in values}) < len(values):
                    problems.append(f"{name} lists a value twice")
                if "None" in values and declared[name].kinds != {"str"}:
                    note = f"{name} gets the text 'None'; for Python's None, write null"
                    warnings.warn(note, stacklevel=3)
                return values
            except InputError as error:
                problems.append(f"{name} {error}")
        return [None]

    spec = Spec(
        folder=path.parent.resolve(),
        notebook=notebook,
        declared=declared,
        grid={name: checked(name, values) for name, values in grid.items()},
        fixed={name: checked(name, [value])[0] for name, value in fixed.items()},
        inputs=entries.get("inputs", []),
        time_limit=entries.get("time_limit"),
        path=path.resolve(),
    )
    given = grid.keys() | fixed.keys()
    problems += [f"{name} is set by the sweep itself" for name in spec.supplied if name in given]
    problems += [
        f"the parameters cell computes {name} from {used}, so it would ignore the spec's value; "
        "move that line to a later cell"
        for name, parameter in declared.items()
        for used in sorted(parameter.uses & (given | spec.supplied.keys()))
        if name not in given
    ]
    if (size := math.prod(map(len, spec.grid.values()))) > MOST_RUNS:
        problems.append(f"the grid has {size:,} runs, which is past the limit of {MOST_RUNS:,}")
    refuse([f"{path}: {problem}" for problem in problems])
    return spec


def _require_simple(value: Any) -> None:
    """Refuse what YAML's tags can make, such as sets, dates and pairs."""
    if isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _require_simple(item)
    elif not isinstance(value, str | int | float | None):
        raise InputError(f"may hold only numbers, text, lists and mappings, not {value!r}")


def _entries(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"there is no spec file {path}")
    entries = read_yaml(path)
    if not isinstance(entries, dict) or "nbformat" in entries:
        raise InputError(f"{path} is not a spec, which has lines such as 'notebook: mine.ipynb'")
    problems = [
        f"unknown key {key!r}{suggestion(key, KEYS)}; a spec has {', '.join(KEYS)}"
        for key in entries
        if key not in KEYS
    ]
    entries = {key: value for key, value in entries.items() if value is not None}
    if not isinstance(entries.get("notebook"), str):
        problems.append("it needs a line such as 'notebook: mine.ipynb'")
    for key in ("grid", "fixed"):
        if not isinstance(entries.get(key, {}), dict):
            problems.append(f"{key} must map names to values, as in 'name: value'")
    inputs = entries.get("inputs", [])
    entries["inputs"] = inputs = inputs if isinstance(inputs, list) else [inputs]
    problems += [
        f"there is no input {name!r}"
        for name in inputs
        if not (name and isinstance(name, str) and (path.parent / name).exists())
    ]
    refuse([f"{path}: {problem}" for problem in problems])
    if "time_limit" in entries:
        require_number(f"{path}: time_limit", entries["time_limit"], strict=True)
    return entries


def _find(name: str, folder: Path) -> Path:
    for place in (folder, OURS, ROOT):
        for path in (place / name, place / f"{name}.ipynb"):
            if path.is_file():
                return path.resolve()
    known = [path.name for place in (OURS, folder) for path in place.glob("*.ipynb")]
    raise InputError(
        f"there is no notebook {name!r} beside the spec or among ours{suggestion(name, known)}"
    )
