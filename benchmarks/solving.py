"""How fast `exact` and `sample` are, beside HiGHS on both extensive forms.

    python benchmarks/solving.py [--out DIR] [--limit SECONDS] [--seeds N]

Every solve runs alone in a fresh process, after warm-up, so that its peak memory is its own. The
runs go to DIR/solving.csv, and their summary to DIR/solving.md. Needs Linux or macOS.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import scdlib as scd
from scdlib.core.limits import MILP_CELLS
from scdlib.model.scenarios import Scenarios, all_scenarios

REFERENCE_CASES = Path(__file__).parents[2] / "shared" / "cases"
PEERS = ("milp", "milp-printed")


class Run(NamedTuple):
    facilities: int
    consumers: int
    seed: int
    method: str = "exact"
    time_limit: float | None = None
    kind: str = "generated"  # or "table", or "reference"


def plan(seeds: range, limit: float) -> Iterator[Run]:
    sizes = [(n, 20) for n in (2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 20)]
    sizes += [(5, m) for m in (2, 5, 10, 50, 200)] + [(10, m) for m in (2, 5, 10, 50, 200)]
    for n, m in sizes:
        yield from (Run(n, m, seed) for seed in (seeds if n <= 15 else seeds[:3]))
    # The peer gets every seed where the headline ratio is measured, and one elsewhere.
    yield from (Run(5, 20, seed, "milp", 4 * limit) for seed in seeds)
    for n, m in [
        (2, 20),
        (3, 20),
        (4, 20),
        (5, 20),
        (6, 20),
        (10, 20),
        (5, 2),
        (5, 5),
        (5, 10),
        (5, 50),
    ]:
        assert 2**n * n * m <= MILP_CELLS
        yield from (
            Run(n, m, seeds[0], peer, limit) for peer in PEERS if (n, m, peer) != (5, 20, "milp")
        )
    yield from (Run(10, 20, seed, kind="table") for seed in seeds[:3])
    yield from (Run(50, 100, seed, "sample") for seed in seeds[:3])
    yield from (Run(100, 500, seed, "sample") for seed in seeds[:2])
    if REFERENCE_CASES.is_dir():
        yield Run(15, 20, 0, kind="reference")
        yield Run(20, 20, 0, time_limit=60, kind="reference")
        yield Run(50, 100, 0, "sample", kind="reference")


def instance_of(run: Run) -> scd.Instance:
    if run.kind == "reference":
        return scd.read(REFERENCE_CASES / f"paper-{run.facilities}x{run.consumers}")
    instance = scd.generate(run.facilities, run.consumers, run.seed)
    if run.kind != "table":
        return instance
    listed, rng = all_scenarios(instance), np.random.default_rng(run.seed)
    q, r = (
        listed.failed * rng.uniform(*span, listed.failed.shape)
        for span in ((0.1, 0.3), (0.01, 0.09))
    )
    table = Scenarios(listed.probability, q, r, tuple(map(str, range(len(listed)))))
    return instance.replace(
        scenario_table=table, reliability=None, taint_rate=None, residual_taint_rate=None
    )


def measure(run: Run) -> dict[str, Any]:
    """Time the whole call of `solve`. Short calls are repeated, and give their median."""
    instance, times = instance_of(run), list[float]()
    scd.solve(scd.generate(3, 3), run.method)
    while sum(times) < 0.2:
        started = time.perf_counter()
        solution = scd.solve(instance, run.method, time_limit=run.time_limit)
        times.append(time.perf_counter() - started)
    scd.verify(solution)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    top = solution.interval[1] if solution.interval else solution.cost
    return run._asdict() | {
        "status": solution.status,
        "cost": solution.cost,
        "gap": 100 * (top / solution.lower_bound - 1) if solution.lower_bound else np.inf,
        "seconds": statistics.median(times),
        "megabytes": peak / (2**20 if sys.platform == "darwin" else 2**10),
    }


def command_times() -> tuple[float, float]:
    """The whole `scd solve` process on 10 × 20: with nothing compiled yet, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        scd.generate(10, 20, 1).write(folder)
        command, times = [sys.executable, "-m", "scdlib", "solve", folder], []
        for _ in range(4):
            started = time.perf_counter()
            cache = {"NUMBA_CACHE_DIR": f"{folder}/cache"}
            subprocess.run(command, env=os.environ | cache, check=True, capture_output=True)
            times.append(time.perf_counter() - started)
    return times[0], statistics.median(times[1:])


def summary(runs: Any, cold: float, warm: float) -> str:
    from tabulate import tabulate

    def pick(n: int, m: int, method: str = "exact", kind: str = "generated") -> Any:
        size = (runs.facilities == n) & (runs.consumers == m)
        return runs[size & (runs.method == method) & (runs.kind == kind)].set_index("seed")

    ratio = pick(5, 20, "milp").seconds / pick(5, 20).seconds
    growth = pick(10, 200).seconds.median() / pick(10, 20).seconds.median()
    rows = []
    for run, part in runs.groupby(["facilities", "consumers", "kind", "method"]):
        if run[:2] in [(5, 20), (10, 20), (10, 200), (15, 20), (20, 20), (50, 100), (100, 500)]:
            rows.append(
                {
                    "Facilities × consumers": f"{run[0]} × {run[1]}",
                    "Instances": f"{len(part)} {run[2]}",
                    "Method": f"`{run[3]}`",
                    "Proven": (part.status == "optimal").sum(),
                    "Median (s)": f"{part.seconds.median():.3g}",
                    "Longest (s)": f"{part.seconds.max():.3g}",
                    "Largest gap": f"{part.gap.max():.2f}%".replace("inf%", "no bound"),
                    "Memory (MB)": f"{part.megabytes.max():.0f}",
                }
            )
    return (
        f"{tabulate(rows, 'keys', 'pipe', disable_numparse=True)}\n\n"
        f"- At 5 × 20, `exact` is {ratio.median():,.0f} times as fast as HiGHS on the tight form "
        f"(median; from {ratio.min():,.0f} to {ratio.max():,.0f}).\n"
        f"- 10 × 200 takes {growth:.1f} times as long as 10 × 20.\n"
        f"- `scd solve` on 10 × 20, as a whole process, takes {warm:.2f} s. The very first run, "
        f"which compiles the kernels, takes {cold:.0f} s.\n"
    )


def main() -> None:
    import pandas as pd
    from tqdm import tqdm

    from scdtools.study.experiment import save_environment

    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--out", type=Path, default=Path("out/benchmarks"))
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run of HiGHS")
    parser.add_argument("--seeds", type=int, default=7)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    planned = list(plan(range(1, options.seeds + 1), options.limit))
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = pd.DataFrame(tqdm(pool.map(measure, planned), total=len(planned)))
    runs.to_csv(options.out / "solving.csv", index=False, float_format="%.10g")
    save_environment(str(options.out), "solving")
    (options.out / "solving.md").write_text(text := summary(runs, *command_times()), "utf-8")
    print(text)


if __name__ == "__main__":
    main()
