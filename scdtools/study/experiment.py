"""The experiment of section 5: twelve sets of ten stored instances, and twelve methods."""

import itertools
import json
import platform
import re
import zlib
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from scdlib.errors import InputError, require_number
from scdlib.model.instance import Instance
from scdlib.model.verify import verify
from scdlib.solving import garbage_collection_paused
from scdtools.cores import cores
from scdtools.files import read
from scdtools.io.output import replacing
from scdtools.study import ROOT
from scdtools.study.entries import Heuristic, is_random, name_of, solve_by

# The paper's Table 1: set number -> (consumers, facilities).
SETS = dict(enumerate(itertools.product((2, 5, 10, 20), (2, 5, 10)), start=1))
INSTANCES_PER_SET = 10
# The paper's methods. One that is added to the library does not join them, or its tables.
CONSTRUCTIVE = tuple(f"{x}+{z}" for x in ("bgh", "sgh", "cbgh") for z in ("fsih", "gih", "rgih"))
HEURISTICS = (*CONSTRUCTIVE, "local_x", "vns_p", "sa")
RANDOM = tuple(filter(is_random, HEURISTICS))
PACKAGES = ("scdlib", "numpy", "scipy", "pandas", "numba", "highspy", "matplotlib", "papermill")
KEY = ["set", "instance"]


def instance_seed(set_number: int, instance: int) -> int:
    """The seed from which a stored instance was generated."""
    return 100 * set_number + instance


def run_seed(*key: object) -> int:
    """The seed of one run of a random method, from its instance's key and its replication.

    With one seed for all instances, a method would draw the same numbers on each. Its results would
    then err in the same direction, which no interval over the instances can see.
    """
    return zlib.crc32(" ".join(map(str, key)).encode())


def stored_instance(set_number: int, instance: int) -> Instance:
    return read(ROOT / "data" / "instances" / f"set{set_number:02}" / f"{instance:02}")


def instances(*set_numbers: int) -> dict[tuple[int, int], Instance]:
    """The stored instances of some sets, or of all, by (set, instance)."""
    for number in set_numbers:
        require_number("set_number", number, 1, len(SETS), whole=True)
    return {
        (number, i): stored_instance(number, i)
        for number in set_numbers or SETS
        for i in range(1, INSTANCES_PER_SET + 1)
    }


def run(
    networks: Mapping[tuple[int, int], Instance],
    methods: Iterable[str | Heuristic],
    replications: int = 1,
    **parameters: Any,
) -> pd.DataFrame:
    """Solve and verify: one row for each instance, method and replication.

    Random methods run `replications` times, and the others once. The column `seed` numbers the
    replications from 0, and `run_seed(set, instance, seed)` is what the method was given. A
    method's notes become further columns, except for the exact method's, which count its effort.
    """
    require_number("replications", replications, 1, whole=True)
    rows = []
    for method in methods:
        name = name_of(method)
        for key, instance in networks.items():
            for seed in range(replications if is_random(method) else 1):
                with garbage_collection_paused():  # one collection can outlast a hundred runs
                    solution = solve_by(method, instance, run_seed(*key, seed), **parameters)
                verify(solution)
                rows.append(
                    dict(zip(KEY, key, strict=True))
                    | {"consumers": len(instance.consumers), "facilities": len(instance.facilities)}
                    | {"method": name, "seed": seed, "status": solution.status}
                    | {"open": " ".join(solution.open), "cost": solution.cost}
                    | ({} if name in HEURISTICS else {"lower_bound": solution.lower_bound})
                    | {"seconds": solution.seconds}
                    | ({} if name == "exact" else dict(solution.notes))
                )
    return pd.DataFrame(rows)


def with_gaps(runs: pd.DataFrame, optima: pd.DataFrame | None = None) -> pd.DataFrame:
    """Add each run's `optimum`, and its `gap` in percent, from the rows of the exact method."""
    optima = runs if optima is None else optima
    proven = optima[(optima.method == "exact") & (optima.status == "optimal")]
    optimum = proven.set_index(KEY).cost.rename("optimum")
    runs = runs.join(optimum, on=KEY)
    if runs.optimum.isna().any():
        missing = runs.loc[runs.optimum.isna(), KEY].iloc[0].tolist()
        raise InputError(f"no proven optimum for set {missing[0]}, instance {missing[1]}")
    # Rounding makes the gap of an optimal run exactly zero, whatever the order of its sums.
    return runs.assign(gap=(100 * (runs.cost / runs.optimum - 1)).round(9) + 0.0)


def per_instance(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean gap and time over the replications. Instances, not runs, are the independent units."""
    groups = runs.groupby([*KEY, "consumers", "facilities", "method"], sort=False)
    return groups[["gap", "seconds"]].mean().reset_index()


def results_folder(results: str = "") -> Path:
    """The folder that a notebook's `results` parameter names; if blank, the committed one."""
    return Path(results) if results else ROOT / "data" / "results"


def save(runs: pd.DataFrame, results: str, name: str) -> None:
    """Write raw results into the folder `results`, unless that is blank."""
    if results:
        Path(results).mkdir(parents=True, exist_ok=True)
        runs = runs.round({"seconds": 6})
        runs.to_csv(Path(results, f"{name}.csv"), index=False, float_format="%.15g")


def save_environment(results: str, prefix: str) -> None:
    """Record the machine and the versions beside raw results, unless their folder is blank."""
    if not results:
        return
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    record = {
        "processor": model[1] if model else platform.processor(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "packages": {name: metadata.version(name) for name in PACKAGES},
    }
    with replacing(Path(results, f"{prefix}_environment.json")) as draft:
        draft.write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")


def load(results: str = "", prefix: str = "set") -> pd.DataFrame:
    """The raw results of all twelve sets, with an alarm if today's code gives others.

    The table's `attrs["out_of_date"]` lists the methods that the alarm named.
    """
    from scdtools.study import freshness  # it imports this module

    paths = [results_folder(results) / f"{prefix}{number:02}.csv" for number in SETS]
    if missing := [path.name for path in paths if not path.is_file()]:
        raise InputError(f"{results_folder(results)} lacks {', '.join(missing)}")
    runs = pd.concat(map(pd.read_csv, paths), ignore_index=True)
    if prefix in ("set", "printed") and {"facilities", "seed", "status", "open"} <= set(runs):
        remedy = freshness.REPRODUCE.format(" --printed-milp 30" if prefix == "printed" else "")
        changed = freshness.changed_runs(runs)
        runs.attrs["out_of_date"] = freshness.alarm(changed, results_folder(results), remedy)
    return runs


def load_fresh(results: str, reading: str) -> pd.DataFrame:
    """The gap table of the "default", "text" or "nearest" reading, checked as by `load`.

    Its instances past the tenth of each set are fresh.
    """
    from scdtools.study import freshness

    if not (path := results_folder(results) / f"fresh_{reading}.csv").is_file():
        raise InputError(f"{path.parent} lacks {path.name}, which scd reproduce writes")
    table = pd.read_csv(path)
    if reading in freshness.FRESH_READINGS:
        changed = freshness.changed_gaps(table, freshness.FRESH_READINGS[reading])
        freshness.alarm(changed, path, freshness.REPRODUCE.format(""))
    return table


def published(table: str) -> pd.DataFrame:
    """The paper's own values: "table1", or "tables2-4"."""
    return pd.read_csv(ROOT / "data" / "paper" / f"{table}.csv")


def published_gaps() -> pd.Series:
    """The paper's mean gap by facilities and method, over proven and unproven instances alike."""
    counts = published("table1")[["facilities", "consumers", "proven"]]
    means = published("tables2-4").query("statistic == 'mean'").merge(counts)
    count = means.proven.where(means.against == "optimum", INSTANCES_PER_SET - means.proven)
    groups = [means.facilities, means.method]
    return (means.value * count).groupby(groups).sum() / count.groupby(groups).sum()
