"""Which names and values an instance may hold. The file readers check against these too."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from scdlib.arrays import Floats, frozen
from scdlib.errors import InputError, refuse
from scdlib.model.scenarios import Demands, Scenarios, Shocks

RANGES = {
    "reliability": (0, 1),
    "failure_probability": (0, 1),
    "taint_rate": (0, 1),
    "residual_taint_rate": (0, 1),
    "probability": (0, 1),
    "latitude": (-90, 90),
    "longitude": (-180, 180),
}
# Costs and quantities. Past this, whole units are lost to rounding in double precision.
AMOUNT = (0, 1e15)
COORDINATES = ("latitude", "longitude")
MAY_BE_BLANK = (*COORDINATES, "repair_cost", "shortage_cost")  # blank is held as NaN
PROBABILITY_TOLERANCE = 1e-6


def faults(columns: Mapping[str, Floats]) -> Iterator[tuple[int, str, str]]:
    """Yield (position, column, reason) for each impossible value in the columns of a table."""
    for column, values in columns.items():
        low, high = RANGES.get(column, AMOUNT)
        for position in np.flatnonzero(~((low <= values) & (values <= high))):
            value = values[position]
            if np.isnan(value):
                if column not in MAY_BE_BLANK:
                    yield int(position), column, "NaN is not a number"
            elif value < low:
                too_low = f"below {low}" if low else "negative"
                yield int(position), column, f"{value:g} is {too_low}"
            else:
                yield int(position), column, f"{value:g} is above {high:g}"

    if {"taint_rate", "residual_taint_rate"} <= columns.keys():
        q, r = columns["taint_rate"], columns["residual_taint_rate"]
        for position in np.flatnonzero((r > q) & (q >= 0)):
            reason = f"{r[position]:g} exceeds taint_rate {q[position]:g}; inspection adds no taint"
            yield int(position), "residual_taint_rate", reason


def checked_names(table: str, given: Iterable[str]) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{table}: expected a list of names, not {given!r}")
    names = tuple(given)
    if not names:
        raise InputError(f"{table}: there are none")
    refuse(
        [
            f"{table}, row {row}: a name is text with no space around it, not {name!r}"
            for row, name in enumerate(names, 1)
            if not isinstance(name, str) or not name or re.search(r"^\s|\s$|[\r\0]", name)
        ]
    )
    refuse([f"{table}: {name!r} occurs {n} times" for name, n in Counter(names).items() if n > 1])
    return tuple(map(str, names))


def shaped(column: str, values: Any, shape: tuple[int, ...]) -> Floats:
    """A read-only array of this shape, for which one number may stand."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{column} must hold numbers: {error}") from None
    if array.shape not in (shape, ()):
        raise InputError(f"{column} has shape {array.shape}, but the names call for {shape}")
    return frozen(np.broadcast_to(array, shape))


def problems(table: str, columns: Mapping[str, Floats], row: Callable[[int], str]) -> list[str]:
    """The `faults` of a table as messages. `row` names the row at a position."""
    return [
        f"{table}, row ({row(position)}), column {column}: {reason}"
        for position, column, reason in faults(columns)
    ]


def checked_scenarios(table: Scenarios, facilities: tuple[str, ...]) -> Scenarios:
    names, n = checked_names("scenarios", table.names or ()), len(facilities)
    probability = shaped("probability", table.probability, (len(names),))
    q = shaped("taint_rate", table.taint_rate, (len(names), n))
    r = shaped("residual_taint_rate", table.residual_taint_rate, (len(names), n))
    rates = {"taint_rate": q.ravel(), "residual_taint_rate": r.ravel()}
    refuse(
        problems("scenarios", {"probability": probability}, names.__getitem__)
        + problems("scenarios", rates, lambda i: f"{names[i // n]}, {facilities[i % n]}")
    )
    _require_sum_of_one("scenarios", probability)
    return Scenarios(probability, q, r, names)


def checked_demands(table: Demands, consumers: tuple[str, ...]) -> Demands:
    names, m = checked_names("demands", table.names), len(consumers)
    probability = shaped("probability", table.probability, (len(names),))
    demand = shaped("demand", table.demand, (len(names), m))
    cells = {"demand": demand.ravel()}
    refuse(
        problems("demands", {"probability": probability}, names.__getitem__)
        + problems("demands", cells, lambda i: f"{names[i // m]}, {consumers[i % m]}")
    )
    _require_sum_of_one("demands", probability)
    return Demands(probability, demand, names)


def checked_shocks(shocks: Shocks, facilities: int) -> Shocks:
    count = np.size(shocks.probability)
    probability = shaped("probability", shocks.probability, (count,))
    refuse(problems("shocks", {"probability": probability}, str))
    return Shocks(probability, frozen(shaped("strikes", shocks.strikes, (count, facilities)), bool))


def _require_sum_of_one(table: str, probability: Floats) -> None:
    if abs(probability.sum() - 1) > PROBABILITY_TOLERANCE * (1 + 1e-6):
        raise InputError(
            f"{table}, all rows, column probability: counting each of the {len(probability)} "
            f"scenarios once, the probabilities sum to {probability.sum():.9g}, not to 1"
        )
