"""The picture of a solved network, and of its cost distribution."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter

from scdlib.arrays import Floats
from scdlib.model.instance import Instance
from scdlib.model.solution import Solution
from scdtools.reports.colours import BLUE, GREEN, GREY, PALE, RED
from scdtools.reports.maps import draw_map, shortest_ways

MOST_LABELS = 40
MOST_LANES = 2000  # the busiest are drawn


def is_mapped(instance: Instance) -> bool:
    ends = instance.facility_coordinates, instance.consumer_coordinates
    return all(places is not None and not np.isnan(places).any() for places in ends)


def draw_network(axes: Axes, solution: Solution, baseline: Iterable[str] | None = None) -> None:
    """Expected deliveries: on a map if every place has coordinates, else from left to right.

    If `baseline` names the facilities that are open today, those that open or close stand out.
    """
    instance, flow = solution.instance, solution.outcomes.delivered
    design, mapped = instance.mask(solution.open), is_mapped(instance)
    places: Any = instance.facility_coordinates, instance.consumer_coordinates
    sites, buyers = draw_map(axes, *places) if mapped else _columns(axes, flow)

    busiest = np.argsort(-flow, axis=None)[: min(MOST_LANES, int((flow > 1e-9).sum()))]
    i, j = np.unravel_index(busiest, flow.shape)
    usual = flow[i, j] >= 0.25 * flow.sum(axis=0)[j]
    for chosen, colour, style in ((~usual, GREY, ":"), (usual, BLUE, "-")):
        ends, lane = shortest_ways(sites[i[chosen]], buyers[j[chosen]])
        widths = 0.6 + 4 * flow[i[chosen], j[chosen]][lane] / (flow.max() or 1)
        look = {"colors": colour, "linestyles": style, "alpha": 0.7, "zorder": 1}
        axes.add_collection(LineCollection(list(ends), linewidths=widths, **look))  # type: ignore[arg-type]

    area = 12 + 130 * instance.demand / (instance.demand.max() or 1)
    axes.scatter(buyers[:, 0], buyers[:, 1], s=area, color=PALE, edgecolors=GREY, zorder=2)
    today = design if baseline is None else instance.mask(baseline)
    kinds = [
        ("open" if baseline is None else "stays open", design & today, "s", BLUE, 3),
        ("opens", design & ~today, "P", GREEN, 3),
        ("closes", ~design & today, "X", RED, 3),
        ("closed", ~design & ~today, "s", "white", 1.5),
    ]
    key = []
    for kind, chosen, marker, colour, layer in kinds[:: 3 if baseline is None else 1]:
        (x, y), size = sites[chosen].T, 75 if marker == "s" else 120
        axes.scatter(x, y, s=size, color=colour, marker=marker, edgecolors="black", zorder=layer)
        key.append(Line2D([], [], ls="", marker=marker, mfc=colour, mec="black", label=kind))

    def label(name: str, place: Floats, side: int, bold: bool = False) -> None:
        axes.annotate(
            name if len(name) <= 28 else name[:27] + "…",
            tuple(place),
            xytext=(0, -13 * side - 3) if mapped else (10 * side, -3),
            textcoords="offset points",
            ha="center" if mapped else "left" if side > 0 else "right",
            fontsize=8.5,
            weight="bold" if bold else "normal",
            color="black" if bold else "#555555",
            parse_math=False,
            path_effects=[withStroke(linewidth=2.5, foreground="white")] if mapped else [],
        )

    for k, name in enumerate(instance.facilities):
        peers = design if design[k] else design | today if today[k] else np.ones_like(design)
        if peers.sum() <= MOST_LABELS:
            label(name, sites[k], -1, design[k])
    if len(buyers) <= (MOST_LABELS // 4 if mapped else MOST_LABELS):
        for name, place in zip(instance.consumers, buyers, strict=True):
            label(name, place, 1)

    key += [
        Line2D([], [], ls="", marker="o", mfc=PALE, mec=GREY, label="consumer"),
        Line2D([], [], color=BLUE, linewidth=2, label="main lane"),
        Line2D([], [], color=GREY, linestyle=":", label="under 25% of its supply"),
    ]
    look = {"frameon": False, "fontsize": 9, "ncols": 5 if baseline is None else 4}
    axes.legend(handles=key, loc="lower center", bbox_to_anchor=(0.5, 1), **look)


def _columns(axes: Axes, flow: Floats) -> tuple[Floats, Floats]:
    """Consumers stand in the order of their main suppliers, so that few lanes cross."""
    n, m = flow.shape
    rank = np.argsort(np.argsort(flow.argmax(axis=0), kind="stable"))
    axes.set(xlim=(-0.45, 1.45), ylim=(1, 0))
    axes.set_axis_off()
    return (
        np.column_stack([np.zeros(n), (np.arange(n) + 0.5) / n]),
        np.column_stack([np.ones(m), (rank + 0.5) / m]),
    )


def draw_costs(axes: Axes, solution: Solution) -> None:
    """The probability of each range of total cost."""
    expected = solution.outcomes
    low, high = expected.costs[[0, -1]]
    margin = 0 if high - low > 1e-6 * high else 0.05 * high or 1
    edges = np.linspace(low - margin, high + margin, 42).tolist()
    axes.hist(expected.costs, edges, weights=expected.chances, color=BLUE, rwidth=0.9)
    for name, cost, colour, style in (
        ("mean", solution.cost, "black", "--"),
        ("95th percentile", expected.quantile(0.95), RED, ":"),
    ):
        axes.axvline(cost, color=colour, linestyle=style, label=f"{name}: {cost:,.2f}")
    axes.set(xlabel="Total cost", ylabel="Probability")
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter("{x:,.12g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
