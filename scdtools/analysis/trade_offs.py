"""Money against tainted units.

*Spending* is the expected cost (3) without its penalties: fixed costs, the shipping of sound units,
discards and inspection, and production, repair and shortage where the instance has them. (3)
charges no freight for a tainted unit apart from its penalty, so spending has none either.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from scdlib.errors import InputError, require_number
from scdlib.model.instance import Instance, require_instance
from scdlib.model.solution import Solution
from scdlib.model.validation import AMOUNT
from scdlib.solving import solve

if TYPE_CHECKING:
    import pandas as pd

POINTS = 12
ENDS = 1e-4, 1e3  # the first and last price, in the cheapest plan's spending for each tainted unit
SAME = 1e-9  # values that differ by a smaller share are equal


class FrontierPoint(NamedTuple):
    price: float
    open: tuple[str, ...]
    status: str
    spending: float
    tainted: float

    def cost(self, price: float) -> float:
        return self.spending + price * self.tainted


def frontier(
    instance: Instance,
    prices: Iterable[float] | None = None,
    points: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Find plans that no other beats on both expected spending and expected tainted units.

    Each minimises spending + price × tainted, with one price for every lane in place of the
    instance's penalties. Where its status is "optimal", no plan lies below the line of that slope
    through it. Only such *supported* points are found: between two rows there may be other
    unbeaten plans, which are the best at no price.

    Parameters
    ----------
    instance : Instance
    prices : iterable of float, optional
        Positive prices of a tainted unit. By default, two that span the frontier.
    points : int, optional
        The gaps between rows are filled, the largest first, until there are this many rows or no
        corner is left to find. By default 12, or no filling if `prices` are given.
    **options
        Passed to each `solve`.

    Returns
    -------
    DataFrame
        `price`, `open`, `status`, `spending` and `tainted`, the cheapest plan first.

    Raises
    ------
    InputError
        If a price is not positive, or `risk_weight` is given.

    Examples
    --------
    >>> table = scd.analysis.frontier(scd.generate(5, 4, seed=1), points=4)
    >>> table.spending.is_monotonic_increasing, table.tainted.is_monotonic_decreasing
    (True, True)
    """
    import pandas as pd

    require_instance(instance)
    if options.get("risk_weight"):
        raise InputError("a frontier weighs two expectations, so it takes no risk_weight")
    if points is not None:
        require_number("points", points, 2, whole=True)

    def best_at(price: float) -> FrontierPoint:
        return _point(price, solve(instance.replace(taint_penalty=price), **options))

    if prices is None:
        cheapest, points = best_at(0), points or POINTS
        unit = (cheapest.spending or 1) / (cheapest.tainted or 1)
        prices = [min(end * unit, AMOUNT[1] / 2) for end in ENDS]
    found = _unbeaten(map(best_at, _checked_prices(prices)))

    # The dichotomic search of Aneja and Nair (1979). At the price at which two neighbours cost the
    # same, the optimum is either a new point between them, or the proof that there is no corner.
    tried: set[tuple[FrontierPoint, FrontierPoint]] = set()
    for _ in range(2 * (points or 0)):
        gaps = [gap for gap in pairwise(found) if gap not in tried]
        if not gaps or len(found) >= (points or 0):
            break
        a, b = max(gaps, key=lambda gap: _area(*gap))
        tried.add((a, b))
        price = min((b.spending - a.spending) / (a.tainted - b.tainted), AMOUNT[1])
        if (new := best_at(price)).cost(price) < min(a.cost(price), b.cost(price)) * (1 - SAME):
            found = _unbeaten([*found, new])
    return pd.DataFrame(found, columns=FrontierPoint._fields)


def trade_off(instance: Instance, scales: Iterable[float], **options: Any) -> pd.DataFrame:
    """Solve with the instance's own taint penalties multiplied by each of some scales.

    Where penalties differ by lane, another plan may be better in both spending and tainted units.
    For plans that none beats, use `frontier`.

    Parameters
    ----------
    instance : Instance
    scales : iterable of float
    **options
        Passed to each `solve`.

    Returns
    -------
    DataFrame
        `scale`, `open`, `status`, `spending` (the expected cost apart from penalties) and `tainted`
        (the expected units delivered).

    Raises
    ------
    InputError
        If a scale is negative.

    Examples
    --------
    >>> table = scd.analysis.trade_off(scd.generate(5, 4, seed=1), scales=[0.1, 10])
    >>> table.tainted.is_monotonic_decreasing
    True
    """
    import pandas as pd

    require_instance(instance)
    rows = []
    for scale in scales:
        require_number("each scale", scale)
        scaled = instance.replace(taint_penalty=scale * instance.taint_penalty)
        rows.append(_point(scale, solve(scaled, **options)))
    return pd.DataFrame(rows, columns=["scale", *FrontierPoint._fields[1:]])


def _point(price: float, solution: Solution) -> FrontierPoint:
    spending = sum(cost for term, cost in solution.breakdown.items() if term != "taint")
    tainted = float(solution.outcomes.tainted.sum())
    return FrontierPoint(price, solution.open, solution.status, spending, tainted)


def _area(a: FrontierPoint, b: FrontierPoint) -> float:
    return (b.spending - a.spending) * (a.tainted - b.tainted)


def _unbeaten(points: Iterable[FrontierPoint]) -> list[FrontierPoint]:
    """By rising spending, without repeats, and without what an unproven solve left beaten."""
    kept: list[FrontierPoint] = []
    for point in sorted(points, key=lambda p: (p.spending, p.tainted, p.status != "optimal")):
        if not kept or point.tainted < kept[-1].tainted * (1 - SAME):
            if kept and point.spending <= kept[-1].spending * (1 + SAME):
                kept.pop()
            kept.append(point)
    return kept


def _checked_prices(prices: Iterable[float]) -> list[float]:
    """At a price of zero nothing chooses among the cheapest plans, so the answer may be beaten."""
    if isinstance(prices, str) or not isinstance(prices, Iterable) or not (listed := list(prices)):
        raise InputError(f"prices must be a list of one number or more, not {prices!r}")
    for price in listed:
        require_number("each price", price, 0, AMOUNT[1], strict=True)
    return sorted(set(map(float, listed)))
