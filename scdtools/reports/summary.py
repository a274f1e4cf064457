"""The tables that every report shares, and their form for a terminal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scdlib.errors import listing
from scdlib.model.solution import Solution, relative_gap
from scdtools.io.text import aligned, printable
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
    line = f"Status: {solution.status}{scope}, gap {_gap(solution)}, by {solution.method}{caveat}"
    basis = _basis(solution)
    return ".\n".join([line.rstrip("."), *basis]) if basis else line


def _gap(solution: Solution) -> str:
    """The gap; or for an estimate, the range that its interval gives, rounded outwards."""
    interval = solution.objective_interval
    if solution.interval is None:
        return f"{solution.gap:.4%}"
    if interval is None:  # an earlier release saved none for a risk-weighted objective
        return f"about {solution.gap:.1%}"
    low, high = (100 * relative_gap(end, solution.lower_bound) for end in interval)
    digits = int(np.clip(-np.floor(np.log10(max(high - low, 1e-9))), 0, 2))
    low, high = np.floor(low * 10**digits), np.ceil(high * 10**digits)
    return f"{low / 10**digits:.{digits}f}% to {high / 10**digits:.{digits}f}%"


def _basis(solution: Solution) -> list[str]:
    """Lines on what the cost rests on, unless a proof over all scenarios has said it all."""
    if solution.sample is None:
        return ["The cost is exact, over all scenarios"] if "stopped_at" in solution.notes else []
    count = f"{len(solution.sample):,} sampled scenarios"
    if solution.interval is None:
        return [f"The cost is exact, by the closed form; its spread is that of {count}"]
    lines = [f"The cost is an estimate from {count}, and the gap spans its 95% interval"]
    if solution.objective == solution.lower_bound:
        lines.append("The estimate fell below the proven bound, and was raised to it")
    if "not_drawn_could_add" in solution.notes:
        more = solution.notes["not_drawn_could_add"]
        lines.append(
            "The interval assumes that the scenarios not drawn are like those drawn. "
            f"If some cost as much as the worst scenario, they could add up to {more:,.2f}"
        )
    return lines


def taint(solution: Solution) -> str:
    tainted, delivered = solution.outcomes.tainted.sum(), solution.outcomes.delivered.sum()
    share = f" ({tainted / delivered:.2%})" if delivered else ""
    unmet = solution.outcomes.unmet.sum()
    short = (
        f"; unmet demand: {_units(unmet)}" if solution.instance.shortage_cost is not None else ""
    )
    return f"Expected tainted units delivered: {_units(tainted)} of {delivered:,.2f}{share}{short}"


def _units(amount: float) -> str:
    """A rare shortage can be costly, so it must not be rounded to nothing."""
    return f"{amount:.2g}" if 1e-12 < amount < 0.005 else f"{amount:,.2f}"


def costs(solution: Solution) -> Grid:
    total = solution.cost
    rows: list[tuple[str, float, float | None]] = [("Expected cost", total, None)]
    rows += [(f"  {t}", c, c / total if total else None) for t, c in solution.breakdown.items()]
    if solution.interval is not None:
        low, high = solution.interval
        rows += [("95% interval, low", low, None), ("95% interval, high", high, None)]
    if solution.objective != total:
        rows.append(("Objective, with risk", solution.objective, None))
    if solution.risk_interval is not None:
        low, high = solution.risk_interval
        rows += [("Its 95% interval, low", low, None), ("Its 95% interval, high", high, None)]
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
    return "\n".join(map(printable, text.split("\n")))
