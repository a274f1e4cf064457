"""The tables that every report shares, and their form for a terminal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scdlib.errors import listing
from scdlib.model.solution import Solution, relative_gap
from scdtools.io.text import aligned
from scdtools.reports.outcomes import Event

AMOUNT, SHARE, TEXT = ",.2f", ".1%", ""


class Grid(NamedTuple):
    title: str
    formats: dict[str, str]  # for each column
    rows: Sequence[Sequence[Any]]

    def texts(self) -> list[list[str]]:
        return [list(map(_shown, row, self.formats.values())) for row in self.rows]

    def as_text(self) -> str:
        is_number = [form != TEXT for form in self.formats.values()]
        return "\n".join(aligned([list(self.formats), *self.texts()], is_number))


def _shown(value: Any, form: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None:
        return ""
    return "<0.1%" if form == SHARE and 0 < value < 0.0005 else format(value, form)


def decision(solution: Solution) -> str:
    count = f"{len(solution.open)} of {len(solution.instance.facilities)}"
    return f"Open {count}: {listing(solution.open, most=30) or 'none'}"


def rules(solution: Solution) -> list[str]:
    """A line on the rules, if there are any."""
    return [f"Rules: {solution.rules}"] if solution.rules else []


def status(solution: Solution) -> str:
    scope = " for this design" if solution.method == "evaluate" else ""
    if solution.rules:
        scope += " under the rules"
    caveat = f". {solution.notes['caveat']}" if "caveat" in solution.notes else ""
    if "stopped_at" in solution.notes:
        caveat = f". The search stopped at {solution.notes['stopped_at']}{caveat}"
    line = f"Status: {solution.status}{scope}, gap {solution.gap:.4%}, by {solution.method}{caveat}"
    basis = _basis(solution)
    return ".\n".join([line.rstrip("."), *basis]) if basis else line


def _basis(solution: Solution) -> list[str]:
    """A line on what the cost rests on, unless a proof over all scenarios has said it all."""
    if solution.sample is None:
        return ["The cost is exact, over all scenarios"] * ("stopped_at" in solution.notes)
    count = f"{len(solution.sample):,} sampled scenarios"
    if solution.interval is None:
        return [f"The cost is exact, by the closed form; its spread is that of {count}"]
    gap = relative_gap(solution.interval[1], solution.lower_bound)
    top = f"; to the top of its interval the gap is {gap:.2%}" * (not solution.risk.weight)
    return [f"The cost is an estimate from {count}{top}"]


def taint(solution: Solution) -> str:
    tainted, delivered = solution.outcomes.tainted.sum(), solution.outcomes.delivered.sum()
    share = f" ({tainted / delivered:.2%})" if delivered else ""
    unmet = solution.outcomes.unmet.sum()
    short = f"; unmet demand: {unmet:,.2f}" if solution.instance.shortage_cost is not None else ""
    return f"Expected tainted units delivered: {tainted:,.2f} of {delivered:,.2f}{share}{short}"


def costs(solution: Solution) -> Grid:
    total = solution.cost
    rows: list[tuple[str, float, float | None]] = [("Expected cost", total, None)]
    rows += [(f"  {t}", c, c / total if total else None) for t, c in solution.breakdown.items()]
    if solution.interval is not None:
        low, high = solution.interval
        rows += [("95% interval, low", low, None), ("95% interval, high", high, None)]
    if solution.objective != total:
        rows.append(("Objective, with risk", solution.objective, None))
    rows.append(("Lower bound", solution.lower_bound, None))
    return Grid("Cost", {"Term": TEXT, "Amount": AMOUNT, "Share": SHARE}, rows)


def facilities(solution: Solution) -> Grid:
    """The open facilities. `Makes` is expected production, and `Load` its share of capacity."""
    instance, expected = solution.instance, solution.outcomes
    made, tainted = expected.produced.sum(axis=1), expected.tainted.sum(axis=1)
    load = made / np.where(instance.capacity > 0, instance.capacity, 1)
    columns = instance.capacity, made, load, expected.fails, expected.inspects, tainted
    formats = {"Facility": TEXT, "Capacity": AMOUNT, "Makes": AMOUNT, "Load": SHARE}
    formats |= {"Fails": SHARE, "Inspects": SHARE, "Ships tainted": AMOUNT}
    rows = list(zip(instance.facilities, *(column.tolist() for column in columns), strict=True))
    return Grid("Open facilities", formats, [row for row in rows if row[0] in solution.open])


def consumers(solution: Solution) -> Grid:
    instance, expected = solution.instance, solution.outcomes
    received, tainted = expected.delivered.sum(axis=0), expected.tainted.sum(axis=0)
    main = [instance.facilities[i] for i in expected.delivered.argmax(axis=0)]
    rows = [
        (name, supplier if units else None, units, bad, bad / units if units else None)
        for name, supplier, units, bad in zip(
            instance.consumers, main, received.tolist(), tainted.tolist(), strict=True
        )
    ]
    formats = {"Consumer": TEXT, "Main supplier": TEXT, "Receives": AMOUNT, "Tainted": AMOUNT}
    return Grid("Consumers", formats | {"Tainted share": SHARE}, rows)


def scenarios(title: str, events: Sequence[Event]) -> Grid:
    formats = {"Scenario": TEXT, "Probability": SHARE, "Total cost": AMOUNT, "Tainted": AMOUNT}
    return Grid(title, formats, [(e.case.label, e.probability, e.cost, e.tainted) for e in events])


def as_text(solution: Solution) -> str:
    head = "\n".join([decision(solution), *rules(solution)])
    parts = [head, facilities(solution).as_text(), costs(solution).as_text()]
    text = "\n\n".join([*parts, f"{taint(solution)}\n{status(solution)}"])
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
