"""Where double precision is too coarse for a network, so that no method can prove anything."""

from dataclasses import replace

import numpy as np

from scdlib.core.base import Answer
from scdlib.core.kernels.transport import DUST, SHORTFALL
from scdlib.core.network import Network

HARMLESS = 1e-7  # a share of the objective, well within the gap that counts as optimal
FINE = 1e-7  # a share of total demand, or a probability, below which rounding may show


def highest_service_cost(network: Network) -> float:
    """What it would cost to meet all demand at the highest unit cost."""
    cost = network.modes.cost
    return float(cost.max(initial=0, where=np.isfinite(cost)) * network.demand.sum())


def with_caveat(network: Network, answer: Answer) -> Answer:
    """The answer, with a caveat and without its own bound if rounding may have misled it.

    Huge costs alone do no harm. But amounts are only known to a share of total demand, so a tiny
    demand may go unseen, and that matters if it is costly or needs a facility of its own.
    """
    instance, demands = network.instance, network.demands
    reliability = np.ones(1) if instance.reliability is None else instance.reliability
    total = network.demand.sum()
    if not total or min(demands.min() / total, reliability.min()) >= FINE:
        return answer

    share = demands / total
    tiny = (share > 0) & (share < FINE)
    rare = (reliability > 0) & (reliability < FINE)
    noticeable = HARMLESS * (answer.objective or answer.cost)
    # A demand so small that it may stay unmet is stranded if no sizeable open facility reaches it.
    unseen = tiny & (share < 10 * SHORTFALL)
    sizeable = network.modes.capacity[network.healthy] >= FINE * total
    suppliers = network.sources(answer.design & sizeable[: network.facilities])
    stranded = unseen.any(axis=0) & ~np.isfinite(network.modes.cost[suppliers]).any(axis=0)
    error = (10 * DUST + share[unseen].sum()) * highest_service_cost(network)
    if tiny.any() and (error > noticeable or stranded.any()):
        case, c = np.unravel_index(np.where(tiny, share, 1).argmin(), share.shape)
        caveat = (
            f"The demand of {instance.consumers[c]} is only {share[case, c]:.0e} of the total, so "
            "rounding may hide what it costs, and nothing is proven. Set it to 0, or merge it"
        )
    elif rare.any() and np.finfo(float).eps * highest_service_cost(network) > noticeable:
        caveat = (
            f"The reliability of {instance.facilities[rare.argmax()]} is too near 0 for costs "
            "this large, so rounding may hide some, and nothing is proven. Set it to 0"
        )
    else:
        return answer
    return replace(answer, lower_bound=None, notes={**answer.notes, "caveat": caveat})
