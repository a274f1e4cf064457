"""Coastlines and borders behind some places. The data are Natural Earth's: see data/world_map."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from scdlib.arrays import Floats, Ints
from scdlib.errors import InputError

CREDIT = "Made with Natural Earth"
SEA, LAND, COAST, BORDER, STATE = "#E4EEF5", "#FBFAF6", "#9DB2C0", "#A3A3A3", "#DAD8D2"
MARGIN = 0.1
LEAST_SPAN = 0.5  # degrees; in a closer view the data are too coarse, and would put places at sea
DETAIL = 600  # steps across the view; finer turns of a line are left out


def draw_map(axes: Axes, *places: ArrayLike) -> list[Floats]:
    """Fit the axes to some arrays of (latitude, longitude), and draw the world behind them.

    Returns each array as (x, y) to plot. x is the longitude, which runs on past 180 if the places
    lie across the antimeridian. If most are far out at sea, they are taken for plain x and y
    in columns of the wrong name, and get no coast.
    """
    arrays = [np.array(each, dtype=float, ndmin=2) for each in places]
    if not any(map(np.size, arrays)) or any(array.shape[1:] != (2,) for array in arrays):
        raise InputError("a map needs places, as rows of latitude and longitude")
    points = np.vstack(arrays)[:, ::-1]
    if not (abs(points) <= (180, 90)).all():
        raise InputError("a map needs latitudes within ±90 and longitudes within ±180")

    on_earth = _mostly_ashore(points)
    points[:, 0] = _unwrapped(points[:, 0])
    low, high = _frame(axes, points, on_earth)
    if on_earth:
        _label_degrees(axes)
    if on_earth and (high - low).max() >= LEAST_SPAN:
        _draw_world(axes, low, high)
    return np.split(points, np.cumsum([len(array) for array in arrays])[:-1])


def shortest_ways(starts: Floats, ends: Floats) -> tuple[Floats, Ints]:
    """Segments between points of a map, and for each the row that it comes from.

    A way across the edge of a map of the world leaves on one side and comes back on the other.
    """
    turns = np.round((ends[:, :1] - starts[:, :1]) / 360) * (360, 0)
    rows = np.flatnonzero(turns[:, 0])
    first, second = np.stack([starts, ends - turns], 1), np.stack([starts + turns, ends], 1)
    return np.vstack([first, second[rows]]), np.append(np.arange(len(starts)), rows)


def _unwrapped(longitudes: Floats) -> Floats:
    """Cut the globe in the widest gap, unless the usual cut is nearly as good."""
    rising = np.sort(longitudes)
    gaps = np.diff(rising, append=rising[0] + 360)
    if gaps[-1] >= 0.75 * gaps.max():
        return longitudes
    return longitudes + 360 * (longitudes <= rising[gaps.argmax()])


def _frame(axes: Axes, points: Floats, on_earth: bool) -> tuple[Floats, Floats]:
    """Set limits that hold the points and fill the axes, with true shapes at the centre."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    stretch = 1 / max(0.2, np.cos(np.radians(centre[1]))) if on_earth else 1.0
    shape = np.multiply(axes.bbox.size, (stretch, 1))
    size = np.ptp(points, axis=0) * (1 + 2 * MARGIN)
    size = shape * ((size if size.any() else np.full(2, 5.0)) / shape).max()
    low, high = centre - size / 2, centre + size / 2
    if on_earth:
        low, high = np.maximum(low, (centre[0] - 180, -90)), np.minimum(high, (centre[0] + 180, 90))
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_aspect(stretch, adjustable="box")
    axes.spines[:].set(visible=True, color=COAST)
    axes.tick_params(color=COAST, labelcolor="#555555", labelsize=8)
    return low, high


def _label_degrees(axes: Axes) -> None:
    def degrees(sides: str, value: float, _: object) -> str:
        value = round((value + 180) % 360 - 180, 6)
        return f"{abs(value):.9g}°{sides[int(value > 0)] if abs(value) % 180 else ''}"

    for axis, sides in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
        axis.set_major_formatter(partial(degrees, sides))


def _draw_world(axes: Axes, low: Floats, high: Floats) -> None:
    axes.set_facecolor(SEA)
    for order, layer, fill, colour, width in (
        (0.1, "land", LAND, COAST, 0.5),
        (0.2, "states", None, STATE, 0.5),
        (0.3, "lakes", SEA, COAST, 0.4),
        (0.4, "borders", None, BORDER, 0.7),
    ):
        if not (lines := list(_in_view(layer, low, high))):
            continue
        if fill is None:
            axes.add_artist(LineCollection(lines, colors=colour, linewidths=width, zorder=order))
        else:
            outline = Outline.make_compound_path(*(Outline(line, closed=True) for line in lines))
            look = {"fc": fill, "ec": colour, "lw": width, "joinstyle": "round", "zorder": order}
            axes.add_artist(PathPatch(outline, **look))
    axes.annotate(
        CREDIT, (1, 0), xycoords="axes fraction", xytext=(-3, 3), textcoords="offset points",
        ha="right", fontsize=6.5, color="#666666",
    )  # fmt: skip


def _in_view(layer: str, low: Floats, high: Floats) -> Iterator[Floats]:
    """A layer's lines, with no more points than can be seen, so that a page stays small."""
    step = (high - low).max() / DETAIL
    low, high = low - 10 * step, high + 10 * step
    lines, least, most = _layer(layer)
    visible = (most - least).max(axis=1) > (0 if layer in ("borders", "states") else 3 * step)
    for turn in np.outer((-720, -360, 0, 360, 720), (1, 0)):
        overlaps = ((least + turn < high) & (most + turn > low)).all(axis=1)
        for i in np.flatnonzero(visible & overlaps):
            # What lies outside is pressed against a frame just out of sight, so fills stay right.
            line = (lines[i] + turn).clip(low, high)
            side = (line == high).astype(int) - (line == low)
            cell = np.where(side.any(axis=1, keepdims=True), 0, line // step)
            moves = abs(np.diff(cell, axis=0)).max(axis=1)
            leaps = (moves > 2) | np.diff(side, axis=0).any(axis=1)  # these keep both their ends
            yield line[np.append(True, leaps | (moves > 0)) | np.append(leaps, True)]


def _mostly_ashore(points: Floats) -> bool:
    """Whether at least half of the points are on land, or within about a degree of a coast."""
    points = points[:: len(points) // 200 + 1]
    ashore = np.zeros(len(points), dtype=bool)
    lines, least, most = _layer("land")
    for turn in np.outer((0, -360, 360), (1, 0)):
        moved = points + turn
        near = ((least[:, None] - 1 < moved) & (moved < most[:, None] + 1)).all(axis=2)
        for i in np.flatnonzero(near.any(axis=1)):
            rows = np.flatnonzero(near[i] & ~ashore)
            ashore[rows] = Outline(lines[i]).contains_points(moved[rows])
            for row in rows[~ashore[rows]]:
                ashore[row] = abs(lines[i] - moved[row]).max(axis=1).min() < 1
    return bool(ashore.mean() >= 0.5)


@cache
def _layer(name: str) -> tuple[list[Floats], Floats, Floats]:
    """Lines of (longitude, latitude), and the two corners of the box round each."""
    with np.load(Path(__file__).with_name("world.npz")) as world:
        points = world[name].T.cumsum(axis=0, dtype=np.int64) * world["scale"] + world["origin"]
        starts = world[f"{name}_sizes"].cumsum() - world[f"{name}_sizes"]
    corners = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    return np.split(points, starts[1:]), *corners
