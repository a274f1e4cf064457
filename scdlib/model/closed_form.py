"""`verify`'s own account of the closed form, for a cost that is exact but has no list of scenarios.

If every open facility could serve all demand within its reach, each consumer can take its cheapest
offer in every scenario. The expected cost of doing so is the area under P(cheapest offer > t).
"""

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.errors import VerificationError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios


def closed_form_offers(instance: Instance, x: Bools) -> Floats:
    """What a delivered unit costs, shape (healthy or failed, open facilities and shortage, C)."""
    if instance.scenario_table is not None or instance.shocks is not None:
        raise VerificationError("with dependent failures, a cost with no interval needs them all")
    theta, taint, residual = instance.independent_failures()
    shortage = np.full(len(instance.consumers), np.inf)
    if instance.shortage_cost is not None:
        shortage = np.where(np.isnan(instance.shortage_cost), np.inf, instance.shortage_cost)

    offers = []
    for i in x.nonzero()[0]:
        lanes = instance.lanes[i]
        ship, penalty = instance.shipping_cost[i], instance.taint_penalty[i]
        q, r = (taint[i], residual[i]) if theta[i] < 1 else (0.0, 0.0)
        make = 0.0 if instance.production_cost is None else instance.production_cost[i]
        reach = instance.demands.demand[:, lanes].sum(axis=1).max() * (1 - 1e-9)
        if instance.capacity[i] < reach:
            raise VerificationError(f"(4) may fail at {instance.facilities[i]}, outside the sample")
        # When it has failed, it may ship as is, or inspect for free and then discard or repair.
        ways = [make + (1 - q) * ship + q * penalty]
        if instance.inspection_cost[i] == 0:
            inspected, kept = make + (1 - q) * ship + r * penalty, 1 - (q - r)
            if kept > 0 and kept * instance.capacity[i] >= reach:
                ways.append((inspected + (q - r) * instance.discard_cost[i]) / kept)
            if instance.repair_cost is not None and not np.isnan(instance.repair_cost[i]):
                ways.append(inspected + (q - r) * (ship + instance.repair_cost[i]))
        failed = ways[0]
        for way in ways[1:]:  # one way must be the best for all its consumers at once
            if (np.minimum(way, shortage) <= failed * (1 + 1e-12))[lanes].all():
                failed = way
        offers.append(np.where(lanes, [make + ship, failed], np.inf))
    return np.stack([*offers, [shortage, shortage]], axis=1)


def check_cheapest(
    instance: Instance, x: Bools, offers: Floats, scenarios: Scenarios, costs: Floats
) -> None:
    """Raise unless the plans of these scenarios cost what the cheapest offers do."""
    failed = np.pad(scenarios.failed[:, x], ((0, 0), (0, 1)))[:, :, None]
    demand = instance.demands.demand[scenarios.case]
    cheapest = np.where(demand > 0, np.where(failed, offers[1], offers[0]).min(axis=1), 0)
    if not np.allclose(costs, (demand * cheapest).sum(axis=1), rtol=1e-6, atol=1e-12):
        raise VerificationError("a plan does not cost what the closed form says")


def closed_form_cost(instance: Instance, x: Bools, offers: Floats) -> float:
    """The expected cost of the second stage."""
    theta = np.append(instance.independent_failures()[0][x], 1)[:, None]
    demand, total = instance.demands.probability @ instance.demands.demand, 0.0
    for c in demand.nonzero()[0]:
        healthy, failed = offers[:, :, c, None]
        t = np.unique(np.append(offers[:, :, c], 0))
        above = (theta * (healthy > t[:-1]) + (1 - theta) * (failed > t[:-1])).prod(axis=0)
        total += demand[c] * (np.diff(t)[above > 0] @ above[above > 0])
    return float(total)
