"""Cuts from the closed form, which see each consumer's own nearest suppliers.

A step is paid with the chance Π p, over the open facilities whose cheaper offer lies below it. Two
convex functions of the design lie under that product. One is exp(Σ x log p), which is exact at
whole designs. The other counts each facility as (1 - p) / (1 - lowest p) of the most reliable one.
It is the lowest p to the power of that count, joined by straight lines between whole numbers.
"""

import numpy as np

from scdlib.arrays import Floats
from scdtools.exact.closed_form import Offers

MOST_PARTS = 200  # past this, consumers share their cuts


class ClosedFormCuts:
    """Linear bounds on what each part of the consumers costs, whatever the capacities."""

    def __init__(self, offers: Offers) -> None:
        self.offers, missing = offers, offers.missing
        self.work = 0.0
        self.effort = 3e-4 + 1.2e-7 * missing.size  # the work of one set of cuts
        self.parts = min(len(missing), MOST_PARTS)
        # Consumers with the same nearest facility share a part.
        self.order = offers.facility[:, 0].argsort(kind="stable")
        self.starts = np.arange(self.parts) * len(missing) // self.parts

        self.lowest = np.minimum.accumulate(np.where(missing > 0, missing, 1).clip(0, 1 - 1e-9), 1)
        self.counts = (1 - missing) * (missing > 0)
        self.logs = -np.log(np.where(missing > 0, missing, 1))
        self.facility_logs = -np.log(np.where(offers.higher > 0, offers.higher, 1))
        # A facility is sure to be on hand from its higher offer on, or its first if it has but one.
        higher = np.take_along_axis(offers.higher, offers.facility, axis=1)
        unsure = higher > 0
        self.sure = offers.is_second == unsure
        back = offers.is_second & unsure
        self.counts -= back * (1 - higher)
        self.logs += np.log(np.where(back, higher, 1))

    def at(self, x: Floats) -> Floats:
        """A cut for each part. A design saves its entries; the last is the constant."""
        offers, lowest = self.offers, self.lowest
        self.work += self.effort
        share = x[offers.facility]
        rest = 1 - (share * self.sure).cumsum(axis=1)  # that no sure offer is on hand
        steps, rest = offers.steps * (rest > 1e-9), np.maximum(rest, 1e-9)
        count = np.maximum((share * self.counts).cumsum(axis=1), 0) / rest
        log = np.maximum((share * self.logs).cumsum(axis=1), 0) / rest

        whole = np.floor(count / (1 - lowest) + 1e-9)
        secant, tangent = lowest**whole, np.exp(-log)
        height = secant * (1 + whole * (1 - lowest))
        straight = height - secant * count >= tangent * (1 - 1e-9)
        height = steps * np.where(straight, height, tangent * (1 + log))

        first, second = offers.onwards(height)
        saved = np.where(offers.higher > 0, second, first)
        for slope, size in (
            (secant * straight, (1 - offers.higher) * (offers.higher > 0)),
            (tangent * ~straight, self.facility_logs),
        ):
            if slope.any():
                first, second = offers.onwards(steps * slope)
                saved += size * (first - second)
        constant = offers.least + height.sum(axis=1)
        cuts = np.column_stack([np.minimum(saved, height.sum(axis=1)[:, None]), constant])
        return np.add.reduceat(cuts[self.order], self.starts)
