"""The second-stage variables, and what they cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd


class Plans(NamedTuple):
    """The second-stage variables, for a list of scenarios."""

    inspected: Bools  # z, shape (S, L)
    produced: Floats  # p, shape (S, L, C)
    tainted: Floats  # k, the tainted units that are delivered
    discarded: Floats  # d
    repaired: Floats | None = None  # caught units that ship as untainted, if any facility repairs
    unmet: Floats | None = None  # shape (S, C), if any consumer has a shortage cost


class Policy(Protocol):
    """A rule that plans for scenarios. There may be too many to store a plan for each."""

    @property
    def watched(self) -> Bools:
        """The facilities on whose state the plans may depend."""

    def plans(self, scenarios: Scenarios) -> Plans: ...


def block_size(instance: Instance) -> int:
    """How many scenarios to plan at a time: few enough for their arrays to stay in the cache."""
    return max(8, 2**15 // instance.lanes.size)


def cost_terms(instance: Instance, scenarios: Scenarios, plans: Plans) -> dict[str, Floats]:
    """The second-stage terms of (3) in each scenario, and those of the instance's extensions."""

    def over_lanes(unit_cost: Floats, units: Floats) -> Floats:
        return np.einsum("lc,slc->s", unit_cost, units)

    untainted = plans.produced * (1 - scenarios.taint_rate[:, :, None])
    if plans.repaired is not None:
        untainted += plans.repaired
    terms = {
        "shipping": over_lanes(instance.shipping_cost, untainted),
        "taint": over_lanes(instance.taint_penalty, plans.tainted),
        "discard": over_lanes(instance.discard_cost, plans.discarded),
        "inspection": plans.inspected @ instance.inspection_cost,
    }
    if instance.production_cost is not None:
        terms = {"production": plans.produced.sum(axis=2) @ instance.production_cost} | terms
    if plans.repaired is not None and instance.repair_cost is not None:
        terms["repair"] = plans.repaired.sum(axis=2) @ np.nan_to_num(instance.repair_cost)
    if plans.unmet is not None and instance.shortage_cost is not None:
        terms["shortage"] = plans.unmet @ np.nan_to_num(instance.shortage_cost)
    return terms


def plan_table(instance: Instance, plans: Plans) -> pd.DataFrame:
    """The first of the plans, with a row for each lane in use and for each shortage."""
    import pandas as pd

    facility, consumer = np.nonzero(plans.produced[0] > 0)
    columns = {
        "facility": [instance.facilities[i] for i in facility],
        "consumer": [instance.consumers[c] for c in consumer],
        "inspected": plans.inspected[0][facility].tolist(),
    }
    for name in ("produced", "tainted", "discarded", "repaired"):
        units = getattr(plans, name)
        if units is not None:
            columns[name] = units[0, facility, consumer].tolist()
    if plans.unmet is not None:
        columns["unmet"] = [0.0] * len(facility)
        for c in np.flatnonzero(plans.unmet[0]):
            row = {"facility": "", "consumer": instance.consumers[c], "inspected": False}
            for name, column in columns.items():
                column.append(plans.unmet[0, c] if name == "unmet" else row.get(name, 0.0))
    return pd.DataFrame(columns)
