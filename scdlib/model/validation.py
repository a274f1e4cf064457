"""Which values are possible. Instances and file readers both check against these rules."""

from collections.abc import Iterator, Mapping

import numpy as np

from scdlib.arrays import Floats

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
                yield int(position), column, f"{value:g} is {f'below {low}' if low else 'negative'}"
            else:
                yield int(position), column, f"{value:g} is above {high:g}"

    if {"taint_rate", "residual_taint_rate"} <= columns.keys():
        q, r = columns["taint_rate"], columns["residual_taint_rate"]
        for position in np.flatnonzero((r > q) & (q >= 0)):
            reason = f"{r[position]:g} exceeds taint_rate {q[position]:g}; inspection adds no taint"
            yield int(position), "residual_taint_rate", reason
