"""The money in which a solver counts, and how far its tolerances can then move a bound."""

import math
from typing import NamedTuple, Self

import numpy as np

from scdlib.arrays import Floats

TOLERANCE = 1e-7  # the solvers take a smaller reduced cost, or violation, for zero
ROUNDING = 5e-7  # the share of the objective by which that may move a bound that is left as it is
SLACK = 4  # the optimum may be so many times below the objective for which a scale is chosen
USUAL, MOST = 20, 36  # binary digits of the highest cost that a solver gets


class Scale(NamedTuple):
    factor: float  # a power of two, which multiplies exactly
    ceiling: float  # on any one cost, in the instance's own money
    truncates: bool  # whether some cost is above it
    error: float  # by which a bound can be too high, if each variable's cost is off by TOLERANCE

    @classmethod
    def of(cls, highest_cost: float, objective: float, ceiling: float, reach: float) -> Self:
        """The scale for a program whose variables sum to about `reach`, in any solution."""
        # The highest cost gets USUAL binary digits, or up to MOST if the tolerance needs more.
        digits = math.frexp(min(highest_cost, ceiling))[1]
        needed = math.frexp(TOLERANCE * reach / (ROUNDING * objective / SLACK))[1]
        factor = 2.0 ** min(max(USUAL - digits, needed), MOST - digits)
        return cls(factor, ceiling, highest_cost > ceiling, TOLERANCE * reach / factor)


def spread(*quantities: Floats) -> float:
    """The largest of them, over the smallest that is not zero."""
    values = np.concatenate([array[array > 0] for array in quantities])
    return float(values.max() / values.min()) if len(values) else 1.0
