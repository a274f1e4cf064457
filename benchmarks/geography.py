"""The default method on networks in which geography matters, and on large ones of the paper's kind.

    python benchmarks/geography.py [--out DIR] [--only WORD ...]

Its peer on the US networks of Snyder and Daskin is plain cutting planes on HiGHS. Those networks
are among the reference cases. Without those they are left out, and each plane is drawn afresh.
Every solve runs in a fresh process, after warm-up. Needs Linux or macOS.
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import scdlib as scd
from scdlib.arrays import Floats
from scdtools.exact.lagrangian_cuts import load_kernels

SHARED = Path(__file__).parents[2] / "shared"
EARTH_MILES = 3959


class Run(NamedTuple):
    kind: str  # "us", "plane-loss", "plane-taint", "paper", "kratica" or "kratica-unit"
    facilities: int
    consumers: int
    time_limit: float | None = None
    failure: float | None = None  # the probability, in the US networks

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.facilities}x{self.consumers}"


def plan() -> Iterator[Run]:
    if SHARED.is_dir():
        yield from (Run("us", n, n, None, p) for n in (49, 88, 150) for p in (0.05, 0.1, 0.2, 0.3))
        yield from (Run(kind, 100, 100, 30) for kind in ("kratica", "kratica-unit"))
    yield Run("plane-loss", 30, 100, 30)
    yield from (Run(f"plane-{kind}", 50, 200, 60) for kind in ("taint", "loss"))
    yield from (Run(f"plane-{kind}", 100, 500, 120) for kind in ("taint", "loss"))
    yield from (Run("paper", n, m, 5) for n, m in ((25, 20), (20, 100), (30, 50), (60, 100)))


def us_network(nodes: int, failure: float) -> scd.Instance:
    path = SHARED / "public" / "snyder-daskin" / f"nodes{nodes}.csv"
    table = np.loadtxt(path, str, delimiter=",", skiprows=1)
    demand, shortage, fixed, *place = table[:, 1:].astype(float).T
    north, east = np.radians(place)
    sines = np.sin((north[:, None] - north) / 2) ** 2
    sines += np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    given: dict[str, Any] = {
        "facilities": table[:, 0], "consumers": table[:, 0], "fixed_cost": fixed,
        "demand": demand, "capacity": demand.sum(), "shortage_cost": shortage,
        "shipping_cost": 2 * EARTH_MILES * np.arcsin(np.sqrt(sines)),
        "reliability": 1 - failure, "taint_rate": 1, "residual_taint_rate": 0,
        "inspection_cost": 0, "discard_cost": 0, "taint_penalty": 2 * shortage.max(),
    }  # fmt: skip
    return scd.Instance(**given)


def plane(facilities: int, consumers: int, loss: bool, seed: int = 1) -> scd.Instance:
    """Sites in a unit square, after Cornuéjols, Sridharan and Thizy (1991), with failures."""
    rng = np.random.default_rng(seed)
    sites, homes = rng.random((facilities, 1, 2)), rng.random((consumers, 2))
    demand, size = 10.0 * rng.integers(5, 36, consumers), rng.uniform(10, 160, facilities)
    capacity = (size * 3 * demand.sum() / size.sum()).round()
    fixed = (
        rng.uniform(0, 900, facilities) + rng.uniform(100, 110, facilities) * (10 * capacity) ** 0.5
    )
    network = scd.generate(facilities, consumers, seed, reliability=(0.85, 0.98)).replace(
        demand=demand, capacity=capacity, fixed_cost=fixed.round(), taint_penalty=100,
        shipping_cost=(10 * np.linalg.norm(sites - homes, axis=2)).round(2),
        inspection_cost=(fixed / 20).round(), discard_cost=1,
    )  # fmt: skip
    if not loss:
        return network
    return network.replace(
        taint_rate=1, residual_taint_rate=0, inspection_cost=0, discard_cost=0, shortage_cost=50
    )


def instance_of(run: Run) -> scd.Instance:
    if run.failure is not None:
        return us_network(run.facilities, run.failure)
    if run.kind == "paper":
        return scd.generate(run.facilities, run.consumers, seed=1)
    if run.kind.startswith("kratica"):
        given = scd.read(SHARED / "public" / "kratica" / "mo1.txt")
        if run.kind == "kratica-unit":  # the same problem, with every demand 1
            given = given.replace(demand=1, shipping_cost=given.shipping_cost * given.demand)
        return given.replace(capacity=given.demand.sum())
    if SHARED.is_dir():
        return scd.read(SHARED / "cases" / run.name)
    return plane(run.facilities, run.consumers, run.kind == "plane-loss")


def cutting_planes(instance: scd.Instance, p: float) -> float:
    """The peer: the optimum of a US network, by secants of p^N on the linear and then the integer
    program. N counts the open facilities among a consumer's j nearest, and each consumer has one
    variable for its cost.
    """
    import highspy

    assert instance.shortage_cost is not None
    (n, m), order = instance.lanes.shape, instance.shipping_cost.T.argsort(axis=1)
    levels = np.take_along_axis(instance.shipping_cost.T, order, axis=1)
    steps = instance.demand[:, None] * np.diff(levels, append=instance.shortage_cost[:, None])
    highs, columns = highspy.Highs(), np.arange(n + m, dtype=np.int32)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-7)
    highs.addVars(n + m, np.zeros(n + m), np.append(np.ones(n), np.full(m, np.inf)))
    highs.changeColsCost(n + m, columns, np.append(instance.fixed_cost, np.ones(m)))

    def add_cuts(x: Floats, paid: Floats) -> bool:
        whole = np.floor(x[order].cumsum(axis=1) + 1e-9)
        floor = (steps * p**whole * (1 + whole * (1 - p))).sum(axis=1)
        saved = np.zeros((m, n))
        slopes = (steps * p**whole * (1 - p))[:, ::-1].cumsum(axis=1)[:, ::-1]
        np.put_along_axis(saved, order, slopes, axis=1)
        violated = (floor - saved @ x > paid * (1 + 1e-7) + 1e-6).nonzero()[0]
        for c in violated:
            entries = np.append(columns[:n], columns[n + c]), np.append(saved[c], 1)
            highs.addRow(floor[c], np.inf, n + 1, *entries)
        return len(violated) > 0

    for kind in (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger):
        highs.changeColsIntegrality(n, columns[:n], np.full(n, int(kind), np.uint8))
        while True:
            highs.run()
            if not add_cuts(*np.split(np.array(highs.getSolution().col_value), [n])):
                break
    return float(highs.getInfo().objective_function_value + instance.demand @ levels[:, 0])


def measure(run: Run) -> dict[str, Any]:
    instance = instance_of(run)
    scd.solve(scd.generate(3, 3), "milp")  # loads HiGHS, for the peer too
    scd.solve(scd.generate(3, 3))
    load_kernels()
    started = time.perf_counter()
    solution = scd.solve(instance, time_limit=run.time_limit)
    seconds, peer = time.perf_counter() - started, None
    scd.verify(solution)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if run.failure is not None:
        started = time.perf_counter()
        optimum = cutting_planes(instance, run.failure)
        peer = time.perf_counter() - started
        assert abs(optimum / solution.cost - 1) < 1e-6
    top = solution.interval[1] if solution.interval else solution.cost
    return run._asdict() | {
        "status": solution.status,
        "open": len(solution.open),
        "cost": solution.cost,
        "exact": solution.interval is None,
        "gap": 100 * (top / solution.lower_bound - 1),
        "seconds": seconds,
        "peer_seconds": peer,
        "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }


def summary(runs: Any) -> str:
    from tabulate import tabulate

    us = [
        {
            "Nodes": str(nodes),
            "Proven": f"{(part.status == 'optimal').sum()} of {len(part)}",
            "Time (s)": _span(part.seconds, ".2f"),
            "Cutting planes (s)": _span(part.peer_seconds, ".2f"),
            "Times as fast": _span(part.peer_seconds / part.seconds, ".1f"),
        }
        for nodes, part in runs[runs.kind == "us"].groupby("facilities")
    ]
    others = [
        {
            "Network": f"{run.kind}, {run.facilities} × {run.consumers}",
            "Limit (s)": f"{run.time_limit:.0f}",
            "Time (s)": f"{run.seconds:.1f}",
            "Open": str(run.open),
            "Cost": "exact" if run.exact else "estimated",
            "Gap": "proven" if run.status == "optimal" else f"{run.gap:.2f}%",
            "Memory (MB)": f"{run.megabytes:.0f}",
        }
        for run in runs[runs.kind != "us"].itertuples()
    ]
    tables = [
        tabulate(rows, "keys", "pipe", disable_numparse=True) for rows in (us, others) if rows
    ]
    return "\n\n".join(tables) + "\n"


def _span(values: Any, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def main() -> None:
    import pandas as pd
    from tqdm import tqdm

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    parser.add_argument("--only", nargs="+", default=[""], help="parts of names, such as 50x200")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    planned = [run for run in plan() if any(word in run.name for word in options.only)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = pd.DataFrame(tqdm(pool.map(measure, planned), total=len(planned)))
    runs.to_csv(options.out / "geography.csv", index=False, float_format="%.10g")
    (options.out / "geography.md").write_text(text := summary(runs), "utf-8")
    print(text)


if __name__ == "__main__":
    main()
