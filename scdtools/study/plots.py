"""One look for every figure, the way to save one, and the picture of a plan."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from IPython.core.getipython import get_ipython
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scdlib.model.solution import Solution
from scdtools.reports.colours import BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, RED, SKY
from scdtools.reports.maps import draw_map
from scdtools.reports.pictures import draw_costs, draw_network

__all__ = [
    "BLUE", "GREEN", "GREY", "ORANGE", "PALE", "PURPLE", "RED", "SKY",
    "draw_costs", "draw_map", "draw_network", "draw_plan", "publish", "use_style",
]  # fmt: skip
FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")  # these show nothing


def use_style() -> None:
    """Set the look of figures, and make pandas show every row, so that nbval checks them all."""
    shell: Any = get_ipython()
    if hasattr(shell, "kernel") and plt.get_backend().lower() in FILE_BACKENDS:
        shell.run_line_magic("matplotlib", "inline")  # many servers set MPLBACKEND=Agg
    sns.set_theme("notebook", "ticks", [BLUE, ORANGE, GREEN, RED, PURPLE, SKY], "DejaVu Sans", 0.85)
    plt.rcParams.update(
        {
            "figure.constrained_layout.use": True,
            "figure.figsize": (7, 3.8),
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlelocation": "left",
            "legend.frameon": False,
            "savefig.dpi": 150,
            "pdf.fonttype": 42,
        }
    )
    pd.set_option("display.max_rows", None, "display.max_columns", None)
    pd.set_option("display.max_colwidth", None, "display.width", 120)


def publish(figure: Figure, numbers: pd.DataFrame, folder: str, name: str) -> None:
    """Show a figure. Unless the folder is blank, save it with the numbers that it plots."""
    if folder:
        Path(folder).mkdir(parents=True, exist_ok=True)
        figure.savefig(Path(folder, f"{name}.png"), metadata={"Software": None})
        figure.savefig(Path(folder, f"{name}.pdf"), metadata={"CreationDate": None})
        numbers.to_csv(Path(folder, f"{name}.csv"), index=False, float_format="%.10g")
    plt.show()


def draw_plan(axes: Axes, solution: Solution, failed: list[str]) -> pd.DataFrame:
    """Draw a plan, from facilities on the left to consumers on the right, and return it."""
    instance, plan = solution.instance, solution.plan(failed=failed)
    left, right = (
        dict(zip(names, 1 - (np.arange(len(names)) + 0.5) / len(names), strict=True))
        for names in (instance.facilities, instance.consumers)
    )
    plan["delivered"] = plan.produced - plan.discarded

    def write(x: float, y: float, text: str, align: str, boxed: bool = False) -> None:
        box = {"boxstyle": "round,pad=0.15", "color": "white"} if boxed else None
        axes.text(x, y, text, ha=align, va="center", bbox=box, fontsize=9, parse_math=False)

    for lane in plan.itertuples():
        start, end = left[lane.facility], right[lane.consumer]
        width = 1 + 6 * lane.delivered / instance.demand.max()
        look = {"color": RED, "dashes": (3, 1)} if lane.tainted else {"color": BLUE}
        axes.add_line(Line2D([0, 1], [start, end], linewidth=width, zorder=1, **look))
        write(0.27, start + 0.27 * (end - start), f"{lane.delivered:.0f}", "center", boxed=True)

    for name, capacity in zip(instance.facilities, instance.capacity, strict=True):
        lanes, is_open = plan[plan.facility == name], name in solution.open
        lines = [name, f"makes {lanes.produced.sum():.0f} of {capacity:g}" if is_open else "closed"]
        if is_open and name in failed:
            lines[0] += ", failed"
            lines += [f"inspects, discards {lanes.discarded.sum():.0f}"] * int(
                lanes.inspected.any()
            )
        colour = (RED if name in failed else BLUE) if is_open else "white"
        axes.scatter(0, left[name], 420, colour, marker="s", edgecolors=GREY, zorder=2)
        write(-0.08, left[name], "\n".join(lines), "right")

    for name, demand in zip(instance.consumers, instance.demand, strict=True):
        tainted = plan.tainted[plan.consumer == name].sum()
        axes.scatter(1, right[name], 320, PALE, edgecolors=GREY, zorder=2)
        of_which = f",\n{tainted:.1f} tainted" if tainted else ""
        write(1.07, right[name], f"{name}\ngets {demand:g}{of_which}", "left")

    key = [
        Line2D([], [], color=BLUE, linewidth=3, label="units delivered, all sound"),
        Line2D(
            [], [], color=RED, linewidth=3, dashes=(3, 1), label="units delivered, some tainted"
        ),
    ]
    axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2)
    axes.set(xlim=(-0.6, 1.42), ylim=(0, 1))
    axes.set_axis_off()
    return plan
