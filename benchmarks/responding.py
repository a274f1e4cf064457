"""How quickly Ctrl-C ends a solve, and how quickly the explorer redraws. Needs Linux or macOS."""

import itertools
import os
import signal
import threading
import time
from contextlib import redirect_stdout
from typing import Any

import matplotlib
import nbformat

import scdlib as scd
from scdtools.study import ROOT

MOMENTS = (0.3, 0.7, 1.1, 1.9, 3.1)  # seconds into the solve


def ctrl_c(instance: scd.Instance, method: str, moment: float) -> float:
    started = time.perf_counter()
    threading.Timer(moment, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        scd.solve(instance, method, progress=False)
    except KeyboardInterrupt:
        return time.perf_counter() - started - moment
    raise RuntimeError(f"{method} ended before it could be interrupted")


def redraws() -> list[float]:
    """Run the explorer's notebook here, and move its sliders through a grid."""
    matplotlib.use("agg")
    names: dict[str, Any] = {}
    for cell in nbformat.read(ROOT / "notebooks" / "15_explorer.ipynb", as_version=4).cells:
        if cell.cell_type == "code" and "redraw" not in names:
            with redirect_stdout(None):
                exec(cell.source.replace("plt.show()", ""), names)
    times = []
    for penalty, reliability in itertools.product((0, 7000, 60_000, 500_000), (0.2, 0.5, 0.9)):
        names["penalty"].value = penalty
        started = time.perf_counter()
        names["reliability"].value = reliability
        times.append(time.perf_counter() - started)
    return times


def main() -> None:
    print("| Response | Longest (s) |\n|---|--:|")
    for method, n, m in (("exact", 26, 40), ("exact", 16, 1000), ("sample", 100, 500)):
        scd.solve(scd.generate(2, 2), method)
        longest = max(ctrl_c(scd.generate(n, m, 1), method, moment) for moment in MOMENTS)
        print(f"| Ctrl-C in `{method}` at {n} × {m}, at {len(MOMENTS)} moments | {longest:.2f} |")
    times = redraws()
    print(f"| The explorer solves, verifies and draws, {len(times)} times | {max(times):.2f} |")


if __name__ == "__main__":
    main()
