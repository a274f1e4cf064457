"""Does today's code still give the stored results? Recompute a sample, and speak up if not.

Results are compared, and not source code, so an edit that changes no result raises no alarm. Code
that fails no longer gives the stored result either, but that never stops the results from loading.
"""

import html
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display

import scdlib as scd
from scdlib.core.network import Network
from scdlib.heuristics.constructive import OPENING_RULES
from scdlib.heuristics.stages import HeuristicOptions, Stages
from scdtools.study import experiment, readings
from scdtools.study.experiment import HEURISTICS

REPRODUCE = (
    "run `scd reproduce --out renewed{}`, and set `results` to the path of renewed/results. In a "
    "checkout, add `--update` to replace the committed results"
)
# The readings of the files fresh_NAME.csv. Finding them anew takes a second, so a test does that.
_OF_TEXT = {
    "residual_reading": "r/q",
    "gih_rates": "facility",
    "rgih_norm": "max",
    "allocation_order": "lane",
    "vns_p_start": "local_x",
}
FRESH_READINGS: dict[str, dict[str, Any]] = {
    "default": {},
    "text": _OF_TEXT,
    "nearest": _OF_TEXT | {"capacity_spread": 1.5, "full_capacity_chance": 1.0},
}


def alarm(methods: Iterable[str], source: object, remedy: str) -> list[str]:
    """If any methods are out of date, say so in a red box or, outside a notebook, in a warning."""
    methods = list(dict.fromkeys(methods))
    text = (
        f"The results in {source} are out of date for {', '.join(methods)}: in a recomputed "
        "sample, what is stored differs or is missing. Either the code has been edited, or another "
        "version made them. Tables and figures that use them do not describe today's code. "
        f"To renew them, {remedy}."
    )
    if methods and hasattr(get_ipython(), "kernel"):
        style = "border: 3px solid #b00; background: #fee; color: #000; padding: 1em"
        box = f'<div style="{style}"><b>Out-of-date results.</b> {html.escape(text)}</div>'
        display({"text/html": box, "text/plain": text}, raw=True)  # type: ignore[no-untyped-call]
    elif methods:
        warnings.warn(text, stacklevel=3)
    return methods


def changed_runs(runs: pd.DataFrame) -> Iterator[str]:
    """The methods that are out of date in results of `experiment.run` on the stored instances."""
    for methods in runs.groupby("set").method.unique():
        if set(methods) & set(HEURISTICS):  # a set may hold just its optima
            yield from (method for method in HEURISTICS if method not in methods)
    # Methods take turns: each meets three sets, with 2, 5 and 10 facilities, and no set is missed.
    place = runs.method.map({name: i for i, name in enumerate(["exact", *HEURISTICS])})
    in_turn = ((place + runs.set) % 4 == 0) & (runs.seed == 0)
    # An edit to a search may change few of its runs, so it gets more where they are quick.
    searches = runs.method.isin(["local_x", "sa"]) & (runs.facilities == 5) & (runs.seed < 5)
    solver = (runs.method == "milp-printed") & (runs.set == 1) & (runs.status == "optimal")
    sample = runs[(runs.instance == 1) & (in_turn | searches | solver)]
    instance = cache(experiment.stored_instance)
    for run in [*sample.itertuples(), *_other_designs(runs)]:
        cost, seed = math.nan, experiment.run_seed(run.set, run.instance, run.seed)
        with suppress(Exception):
            cost = scd.solve(instance(run.set, run.instance), run.method, seed).cost
        if not math.isclose(cost, run.cost, rel_tol=1e-6):
            yield run.method


def _other_designs(runs: pd.DataFrame) -> list[Any]:
    """For each opening rule, a stored run in which it would now open other facilities, if any.

    An edit to such a rule may show on only two of the 120 instances, so all are tried. Drawing them
    again is quicker than reading them, and `changed_runs` confirms a find on the stored instance.
    """
    found, network = {}, cache(lambda *key: Network(readings.draw(*key)))
    rules = {f"{name}+fsih": rule for name, rule in OPENING_RULES.items()}
    for run in runs[runs.method.isin(rules)].itertuples():
        with suppress(Exception):
            stages = Stages(network(run.set, run.instance), HeuristicOptions())
            if (rules[run.method](stages) != stages.instance.mask(run.open.split())).any():
                found[run.method] = run
    return list(found.values())


def changed_gaps(table: pd.DataFrame, reading: dict[str, Any]) -> Iterator[str]:
    """The same for a gap table. Its own columns of choices, if it has any, override `reading`."""
    # Opening rules differ only with five facilities or more, and few consumers keep it quick.
    rows = table[table["set"].isin([2, 3, 5, 6, 8, 11])].groupby("set").sample(random_state=0)
    for row in rows.astype(object).where(rows.notna(), None).to_dict("records"):
        chosen = {name: (readings.DEFAULT | reading | row)[name] for name in readings.CHOICES}
        key, today = (row["set"], row["instance"]), {}
        with suppress(Exception):
            today = readings.run({key: readings.draw(*key, chosen)}, [chosen]).iloc[0]
        for name in ("optimum", *HEURISTICS):
            pair = today.get(name, math.nan), row.get(name, math.nan)
            if not math.isclose(*pair, rel_tol=1e-6, abs_tol=1e-3):  # a sweep rounds its gaps
                yield "exact" if name == "optimum" else name
