"""The readings of the paper: the experiment under each, and its distance from the printed tables.

A *reading* gives a value to each of CHOICES. A *gap table* has a row for each reading and instance,
with the `optimum`, each heuristic's gap in percent, and the gaps of the searches' starts.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scdlib.errors import InputError, ScdError, require_number
from scdlib.heuristics.constructive import CONSTRUCTIVE
from scdlib.model.generator import generate
from scdlib.model.instance import Instance
from scdlib.model.solution import Solution
from scdlib.model.verify import verify
from scdlib.solving import solve
from scdtools.study import ROOT, experiment
from scdtools.study.evidence import predict
from scdtools.study.experiment import HEURISTICS, INSTANCES_PER_SET, KEY

Reading = Mapping[str, Any]

# The default of each choice comes first.
OF_INSTANCES: dict[str, tuple[Any, ...]] = {
    "capacity_spread": (None, 1.2, 1.5, 3.0),
    "capacity_ratio": (1.3, 1.42857),  # 1 / 0.7
    "residual_reading": ("r", "q-r", "r/q"),
}
OF_CONSTRUCTION: dict[str, tuple[Any, ...]] = {
    "full_capacity_chance": (0.5, 1.0),
    "gih_rates": ("scenario", "facility"),
    "rgih_norm": ("euclidean", "max", "sum"),
    "allocation_order": ("consumer", "lane"),
}
OF_SEARCHES = dict.fromkeys(("vns_p_start", "sa_start"), ("constructive", "local_x"))
CHOICES = OF_INSTANCES | OF_CONSTRUCTION | OF_SEARCHES
DEFAULT = {name: values[0] for name, values in CHOICES.items()}
# The paper states these two plainly, so any value but the default departs from its text.
STATED = ("capacity_ratio", "full_capacity_chance")

# The paper's twelve sets, and one for its advice on "10 facilities and more".
SIZES = experiment.SETS | {13: (10, 12)}
# Instances in each set beyond the first ten, by number of facilities.
FRESH = {2: 100, 5: 200, 10: 50, 12: 40}


def combinations(choices: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def draw(set_number: int, number: int, reading: Reading = DEFAULT) -> Instance:
    """An instance of a set. Numbers 1 to 10 have the stored ones' seeds; the rest are fresh."""
    require_number("set_number", set_number, 1, len(SIZES), whole=True)
    batch, place = divmod(number - 1, INSTANCES_PER_SET)
    seed = experiment.instance_seed(set_number, place + 1) + 10_000 * batch
    consumers, facilities = SIZES[set_number]
    return generate(facilities, consumers, seed, **{name: reading[name] for name in OF_INSTANCES})


def run(
    networks: Mapping[tuple[int, int], Instance],
    readings: Iterable[Reading],
    searches: bool = True,
) -> pd.DataFrame:
    """The gap table of these instances, from one verified run of each method on each."""
    rows, readings = [], list(readings)
    for key, instance in networks.items():
        solver = _Solver(instance, experiment.run_seed(*key, 0))
        size = {"consumers": len(instance.consumers), "facilities": len(instance.facilities)}
        for reading in readings:
            costs = solver.costs(reading, searches)
            gaps = {
                name: round(100 * (c / solver.optimum - 1), 9) + 0.0 for name, c in costs.items()
            }
            place = dict(zip(KEY, key, strict=True)) | size
            rows.append({**reading, **place, "optimum": solver.optimum, **gaps})
    return pd.DataFrame(rows)


class _Solver:
    """Solves one instance under many readings, and makes only the runs that can differ."""

    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance, self.seed = instance, seed
        self.known: dict[object, tuple[float, tuple[str, ...]]] = {}
        best = self._verified("exact", threads=1, progress=False)
        if best.status != "optimal":
            raise ScdError(f"no proven optimum for {instance}")
        self.optimum = best.cost

    def _verified(self, method: str, **parameters: Any) -> Solution:
        solution = solve(self.instance, method, self.seed, **parameters)
        verify(solution)
        return solution

    def _once(self, key: object, method: str, **parameters: Any) -> tuple[float, tuple[str, ...]]:
        if key not in self.known:
            solution = self._verified(method, **parameters)
            self.known[key] = solution.cost, solution.open
        return self.known[key]

    def costs(self, reading: Reading, searches: bool) -> dict[str, float]:
        options = {name: reading[name] for name in OF_CONSTRUCTION}
        order, chi = options["allocation_order"], options["full_capacity_chance"]
        variant = {"fsih": "", "gih": options["gih_rates"], "rgih": options["rgih_norm"]}
        costs, recipe = {}, {}
        for method in CONSTRUCTIVE:
            opening, rule = method.split("+")
            # The run with FSIH shows which facilities this rule opens.
            cost, design = self._once((opening, chi, order), f"{opening}+fsih", **options)
            self.known[design, "fsih", "", order] = cost, design
            recipe[method] = design, rule, variant[rule], order  # all that its cost depends on
            costs[method] = self._once(recipe[method], method, **options)[0]
        if not searches:
            return costs

        # A search sees the construction only through the best of the nine.
        best = min(costs, key=costs.__getitem__)
        costs["local_x"] = self._once(("local_x", recipe[best]), "local_x", **options)[0]
        starts = {"constructive": costs[best], "local_x": costs["local_x"]}
        for method in ("vns_p", "sa"):
            start = reading[f"{method}_start"]
            key = method, recipe[best], starts.get(start)
            costs[method] = self._once(key, method, start=start, **options)[0]
        return costs | {"local_x from": costs[best], "vns_p from": starts[reading["vns_p_start"]]}


def gap_table(runs: pd.DataFrame) -> pd.DataFrame:
    """The gap table of the main experiment's raw results: means over each method's seeds."""
    place = [*KEY, "consumers", "facilities", "optimum"]
    by_seed = runs.pivot(index=[*place, "seed"], columns="method", values="gap")
    by_seed = by_seed[list(HEURISTICS)].groupby(place).ffill()  # the others ran with one seed only
    start = by_seed[list(CONSTRUCTIVE)].min(axis=1)
    by_seed = by_seed.assign(**{"local_x from": start, "vns_p from": start})
    return by_seed.groupby(place).mean().rename_axis(columns=None).reset_index()


def load_sweep(sweeps: str = "") -> pd.DataFrame:
    """The gap table of all readings, from `sweeps`/readings; if that is blank, the stored one."""
    folder = Path(sweeps or ROOT / "data" / "sweeps", "readings")
    if not (paths := sorted(folder.glob("results.csv*"))):
        raise InputError(f"{folder} has no results.csv; run the sweep data/sweeps/readings.yaml")
    table = pd.read_csv(paths[0]).drop(columns=["run", "vary_methods", "sets"])
    # Number the readings in the order of `combinations(CHOICES)`, so that the default is 0.
    digits = [
        pd.Index([value or 0 for value in values]).get_indexer(table[name].fillna(0))
        for name, values in CHOICES.items()
    ]
    shape = [len(values) for values in CHOICES.values()]
    if (
        np.min(digits) < 0
        or len(table) != np.prod(shape) * len(experiment.SETS) * INSTANCES_PER_SET
    ):
        raise InputError(f"{paths[0]} is not the whole grid of readings; finish or rerun its sweep")
    table = table.drop(columns=list(CHOICES)).assign(reading=np.ravel_multi_index(digits, shape))
    return table.sort_values(["reading", *KEY], ignore_index=True)


def targets() -> pd.DataFrame:
    """The paper's mean gaps in the nine sets of which it proved at least half, a row for each."""
    sets = experiment.published("table1").query("proven >= 5")[["set", "facilities", "consumers"]]
    means = experiment.published("tables2-4").query("statistic == 'mean' and against == 'optimum'")
    return means.merge(sets).pivot(index="set", columns="method", values="value")[list(HEURISTICS)]


def distance(
    table: pd.DataFrame,
    facilities: Iterable[int] = (2, 5, 10),
    methods: Iterable[str] = CONSTRUCTIVE,
) -> pd.Series:
    """The root mean square difference from the paper's mean gaps, in points, for each reading."""
    paper = targets()[list(methods)]
    table = table[table.facilities.isin(facilities) & table["set"].isin(paper.index)]
    means = table.assign(reading=table.get("reading", 0)).groupby(["reading", "set"])[paper.columns]
    squares = means.mean().sub(paper, level="set") ** 2
    return squares.mean(axis=1).groupby("reading").mean() ** 0.5


def prediction_intervals(fresh: pd.DataFrame, draws: int = 2000, seed: int = 0) -> pd.DataFrame:
    """Each printed gap of those nine sets, and whether it is `inside` its interval."""
    paper = experiment.published("tables2-4").query("against == 'optimum'")
    sets = fresh[fresh["set"].isin(targets().index)].groupby(["facilities", "consumers"])
    ours = sets[list(HEURISTICS)].apply(predict, draws, seed).reset_index(level=[0, 1])
    cells = paper.drop(columns="against").rename(columns={"value": "paper"}).merge(ours)
    return cells.assign(inside=cells.paper.between(cells.low, cells.high))


def follows_text(reading: Reading) -> bool:
    """Whether a reading only fills the paper's silences, and contradicts nothing that it states."""
    return all(reading[name] == DEFAULT[name] for name in STATED)


def nearest(sweep: pd.DataFrame, of_text: bool = False) -> dict[str, Any]:
    """The reading nearest to Table 3's constructive columns: of all, or of those of the text.

    Those say nothing about the searches. VNS_P starts from Local_x, as it is worse than Local_x in
    no row of the paper's tables. SA is, so it keeps its default.
    """
    every, distances = combinations(CHOICES), distance(sweep, [5])
    allowed = [number for number in distances.index if follows_text(every[number]) or not of_text]
    return every[distances[allowed].idxmin()] | {"vns_p_start": "local_x"}
