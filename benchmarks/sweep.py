"""What a sweep costs: the overhead of a run, and the gain from a second worker.

Run `python benchmarks/sweep.py` on two quiet cores. It prints a Markdown table.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import nbformat
import yaml

import scdlib as scd
from scdtools.sweep import load, read_manifest

SHORT = "with open('rows.csv', 'w') as file:\n    file.write(f'square\\n{number**2}\\n')"


def timed(folder: Path, name: str, spec: dict[str, Any], workers: int) -> tuple[float, list[Any]]:
    """The seconds that the whole command takes, and the runs in its manifest."""
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(spec))
    command = [sys.executable, "-m", "scdlib", "sweep", str(path), "--out", str(folder / name)]
    started = time.perf_counter()
    subprocess.run([*command, "--workers", str(workers)], stdout=subprocess.DEVNULL, check=False)
    return time.perf_counter() - started, read_manifest(folder / name)["runs"]


def short_runs(folder: Path, count: int) -> list[tuple[str, str]]:
    """Runs that compute next to nothing, so that all their time is overhead."""
    cells = [nbformat.v4.new_code_cell("number = 0", metadata={"tags": ["parameters"]})]
    cells.append(nbformat.v4.new_code_cell(SHORT))
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "short.ipynb")
    spec = {"notebook": "short.ipynb", "grid": {"number": list(range(count))}}
    seconds, runs = timed(folder, "short", spec, 2)
    failed = sum(run["status"] != "done" for run in runs)
    again, _ = timed(folder, "short", spec, 2)
    return [
        (f"{count} short runs on two workers", f"{seconds:.1f} s, {failed} failed"),
        ("Overhead of a run (total time × 2 workers ÷ runs)", f"{2 * seconds / count:.2f} s"),
        ("The slowest of those runs", f"{max(run.get('seconds', 0) for run in runs):.2f} s"),
        ("The same command again, with nothing to do", f"{again:.1f} s"),
    ]


def solver_bound(folder: Path, replications: int) -> list[tuple[str, str]]:
    """Four equal runs of simulated annealing, on one worker and on two."""
    scd.solve(scd.generate(2, 2), "sa")  # compile before the clock starts
    fixed = {"method": "sa", "facilities": 10, "consumers": 10, "cooling": 0.95, "instances": 1}
    fixed |= {"moves_per_temperature": 10, "replications": replications, "find_optimum": False}
    grid = {"method_seed": [0, 100, 200, 300]}
    spec = {"notebook": "run_experiment", "grid": grid, "fixed": fixed}
    (one, _), (two, _) = timed(folder, "one", spec, 1), timed(folder, "two", spec, 2)
    first, second = load(folder / "one"), load(folder / "two")
    if len(first) != 4 * replications or not first.cost.equals(second.cost):
        raise SystemExit("a run failed, or the results depend on the number of workers")
    share = first.seconds.sum() / one
    return [
        ("4 annealing runs on one worker", f"{one:.1f} s, {share:.0%} of it solving"),
        ("The same on two workers", f"{two:.1f} s, {one / two:.2f} times as fast"),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="only try the script")
    tiny = parser.parse_args().tiny
    with tempfile.TemporaryDirectory() as scratch:
        rows = short_runs(Path(scratch), 6 if tiny else 200)
        rows += solver_bound(Path(scratch), 1 if tiny else 8)
    print("| Measure | Result |\n|---|--:|")
    for measure, result in rows:
        print(f"| {measure} | {result} |")
