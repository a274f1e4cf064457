"""How often the 95% interval of an estimated cost covers the true one, and how wide it is.

    python benchmarks/intervals.py [--seeds N] [--only WORD ...]

Each row estimates one design with many seeds, with a risk weight of one half, and so checks the
intervals of both the mean and the objective. The truth comes from listing all scenarios.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from geography import plane

import scdlib as scd
from scdlib.arrays import Floats
from scdlib.model.risk import Risk

RISK = Risk(0.5, 0.95)
RELIABILITIES = (0.5, 0.9, 0.99, 0.999, 0.9999, None)  # None draws each between those ends


class Kind(NamedTuple):
    name: str
    plants: int
    reliability: float | None
    group: int = 0  # plants that back each other up
    capacity: float = 0


def kinds() -> Iterator[Kind]:
    for reliability in RELIABILITIES:
        yield Kind("Pairs", 30, reliability, 2, 200)
        yield Kind("Triples, one can serve two", 30, reliability, 3, 200)
        yield Kind("Triples, one can serve all", 30, reliability, 3, 300)
        yield Kind("Plane", 15, reliability)
        yield Kind("The paper's recipe", 16, reliability)


def backups(reliability: Floats, group: int, capacity: float) -> scd.Instance:
    """Each plant has a consumer of its own, and can also serve the others of its group."""
    plants = np.arange(len(reliability))
    given: dict[str, Any] = {
        "facilities": [f"F{i}" for i in plants], "consumers": [f"C{i}" for i in plants],
        "lanes": plants[:, None] // group == plants // group, "reliability": reliability,
        "demand": 100, "capacity": capacity, "fixed_cost": 1000, "inspection_cost": 1,
        "taint_rate": 0.999, "residual_taint_rate": 0, "shipping_cost": 2 - np.eye(len(plants)),
        "shortage_cost": 1e7, "taint_penalty": 1e8, "discard_cost": 0,
    }  # fmt: skip
    return scd.Instance(**given)


def network_and_truth(kind: Kind) -> tuple[scd.Instance, tuple[str, ...], float, float]:
    """An instance, a design, and its true mean and objective."""
    drawn = 1 - 0.5 * 5000 ** -np.random.default_rng(1).random(kind.plants)
    reliability = drawn if kind.reliability is None else np.full(kind.plants, kind.reliability)
    if not kind.group:
        if kind.name == "Plane":  # all open, and with a shortage cost that makes rare events count
            instance = plane(kind.plants, 20, loss=True).replace(
                shortage_cost=1e5, taint_penalty=1e6
            )
            design = instance.facilities
        else:
            instance = scd.generate(kind.plants, 10, seed=1)
            design = scd.solve(instance.replace(reliability=reliability), progress=False).open
        instance = instance.replace(reliability=reliability)
        exact = scd.evaluate(instance, design, "exact", risk_weight=RISK.weight, threads=1)
        return instance, design, exact.cost, exact.objective

    # The groups are independent, so the distribution of the total is a convolution of theirs.
    costs: Floats = np.zeros(1)
    chances: Any = np.ones(1)
    for part in reliability.reshape(-1, kind.group):
        one = backups(part, kind.group, kind.capacity)
        outcomes = scd.evaluate(one, one.facilities).outcomes
        costs, same = np.unique(np.add.outer(costs, outcomes.costs).round(3), return_inverse=True)
        chances = np.bincount(same.ravel(), np.outer(chances, outcomes.chances).ravel())
    instance = backups(reliability, kind.group, kind.capacity)
    return instance, instance.facilities, float(costs @ chances), RISK.of(costs, chances)


def measure(kind: Kind, seeds: int) -> dict[str, Any]:
    instance, design, *truths = network_and_truth(kind)
    options: dict[str, Any] = {"risk_weight": RISK.weight, "threads": 1, "progress": False}
    runs = [scd.evaluate(instance, design, "sample", seed=s, **options) for s in range(seeds)]
    scd.verify(runs[0])
    row: dict[str, Any] = {"Network": kind.name, "Reliability": kind.reliability or "unequal"}
    for name, truth in zip(("interval", "objective_interval"), truths, strict=True):
        low, high = np.transpose([getattr(run, name) for run in runs])
        what = "mean" if name == "interval" else "objective"
        row[f"Covers the {what}"] = int(((low <= truth) & (truth <= high)).sum())
        row[f"Half width, {what} (%)"] = float(f"{np.median(high - low) / truth * 50:.2g}")
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", nargs="+", default=[""], help="the rows that have these words")
    options = parser.parse_args()
    chosen = [kind for kind in kinds() if any(word in str(kind) for word in options.only)]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(partial(measure, seeds=options.seeds), chosen))
    print(pd.DataFrame(rows).sort_values("Network", kind="stable").to_markdown(index=False))


if __name__ == "__main__":
    main()
