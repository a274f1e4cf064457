"""Stage three of the paper's heuristics (Figure 7), for every scenario."""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.jit import compiled, inner
from scdlib.core.kernels.modes import Modes
from scdlib.core.kernels.transport import SHORTFALL, empty_flow, transport, write_deliveries


@compiled
def allocate(
    modes: Modes, states: Ints, inspections: Bools, twin: Ints, lanes: Ints, demand: Floats,
    delivered: Floats,
) -> tuple[Floats, Bools]:  # fmt: skip
    """Serve each scenario greedily. Returns the costs, and the inspections that were kept.

    Arrays cover the open facilities only. `lanes` has a column for each lane, in the order of
    filling: its facility, its consumer, and the lane to go on with once that consumer is served.
    `twin` is, for each scenario, the first in which the open facilities have the same states.
    `delivered` (S, n, C), all zero, receives the shipments unless it is empty.

    The paper leaves two cases open. Where inspection leaves too little to meet demand, the
    inspections that catch the smallest share are dropped. Where absent lanes strand the greedy
    rule, the scenario is routed at least cost instead.
    """
    scenarios, n = states.shape
    kept, costs = inspections.copy(), np.zeros(scenarios)
    mode, left, need = np.zeros(n, np.int64), np.zeros(n), demand.copy()
    scratch, flow, total = np.zeros((n, len(demand))), empty_flow(n, demand), demand.sum()
    for s in range(scenarios):
        same_as_twin = twin[s] < s
        for i in range(n):
            same_as_twin &= inspections[s, i] == inspections[twin[s], i]
        if same_as_twin and not len(delivered):
            costs[s] = costs[twin[s]]
            for i in range(n):
                kept[s, i] = kept[twin[s], i]
            continue

        shipments = delivered[s] if len(delivered) else scratch
        while True:
            capacity = 0.0
            for i in range(n):
                mode[i] = states[s, i] + kept[s, i]
                left[i] = modes.capacity[mode[i]]
                capacity += left[i]
            costs[s] = np.inf
            if capacity >= total * (1 - SHORTFALL):
                costs[s] = _greedy(modes, mode, lanes, demand, left, need, shipments)
                if costs[s] == np.inf:
                    costs[s] = transport(modes, mode, demand, flow)
                    write_deliveries(flow, shipments)
            if costs[s] < np.inf:
                break
            weakest = _weakest_inspection(modes, mode, kept[s])
            if weakest < 0:
                break
            kept[s, weakest] = False
            shipments.fill(0.0)
    return costs, kept


@inner
def _weakest_inspection(modes: Modes, mode: Ints, inspects: Bools) -> int:
    """The inspecting facility that catches the smallest share of its output, or -1 if none."""
    weakest, most_delivered = -1, -1.0
    for i in range(len(mode)):
        if inspects[i] and modes.delivered_share[mode[i]] > most_delivered:
            weakest, most_delivered = i, modes.delivered_share[mode[i]]
    return weakest


@inner
def _greedy(
    modes: Modes, mode: Ints, lanes: Ints, demand: Floats, left: Floats, need: Floats, sent: Floats
) -> float:
    """Each lane in turn carries all that its facility has left, or its consumer still needs."""
    cost = 0.0
    for i in range(len(mode)):
        cost += modes.fee[mode[i]]
    for c in range(len(demand)):
        need[c] = demand[c]
    lane = 0
    while lane < lanes.shape[1]:
        i, c = lanes[0, lane], lanes[1, lane]
        if need[c] > 0 and left[i] > 0 and modes.cost[mode[i], c] < np.inf:
            sent[i, c] = amount = min(need[c], left[i])
            cost += amount * modes.cost[mode[i], c]
            left[i] -= amount
            need[c] -= amount
        lane = lane + 1 if need[c] > 0 else lanes[2, lane]
    for c in range(len(demand)):
        if need[c] > SHORTFALL * demand[c]:
            return np.inf
    return cost
