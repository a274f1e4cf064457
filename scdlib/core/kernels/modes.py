"""Modes: the ways a facility can run, each a row of a plain transportation problem."""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner, reordered

PLAIN, DISCARD, REPAIR = 0, 1, 2  # the rows of a failed state
MANY = 8  # a knapsack with room for more consumers than this first takes most of them in bulk


class Modes(NamedTuple):
    """Unit costs, capacity and fee of each mode, in *delivered* units.

    A *state* is a facility with a taint rate, and is known by its first mode, the one without
    inspection. Row i < L is facility i when healthy. A failed state has a further row for
    inspecting and discarding, and one for inspecting and repairing if the instance allows that.
    """

    cost: Floats  # shape (M, C); infinite where there is no lane
    capacity: Floats
    fee: Floats
    delivered_share: Floats  # of what is produced
    choices: Ints  # at a state's row: how many of its modes are of any use


@compiled
def tabulate_modes(
    lane: Floats, site: Floats, demand: Floats, facility: Ints, q: Floats, r: Floats
) -> Modes:
    """The modes of all healthy facilities, and of the failed states (facility, q, r).

    `lane` stacks λ, o, γ and whether the lane exists. `site` stacks κ and n, and the repair cost
    (NaN for none) if any facility has one. `demand` is the most that each consumer can ask for.
    """
    healthy, consumers = lane[0].shape
    per_state = len(site)
    count = healthy + per_state * len(facility)
    modes = Modes(
        np.zeros((count, consumers)), np.zeros(count), np.zeros(count), np.zeros(count),
        np.zeros(count, np.int64),
    )  # fmt: skip
    for m in range(count):
        i, state, choice, taint, caught = m, 0, PLAIN, 0.0, 0.0
        if m >= healthy:
            state, choice = divmod(m - healthy, per_state)
            i, taint = facility[state], q[state]
            caught = 0.0 if choice == PLAIN else q[state] - r[state]
        repairs = choice == REPAIR and not np.isnan(site[2, i])
        # Of each unit produced, `share` is delivered, and `passing` is delivered tainted.
        share, passing = 1 - caught, taint - caught
        if choice != PLAIN and r[state] < 1e-6 * taint:  # q - r has lost the digits of r
            share, passing = 1 - taint + r[state], r[state]
        share = 1.0 if repairs else share
        reachable = 0.0
        for c in range(consumers):
            cost = lane[0, i, c] * (1 - taint) + lane[1, i, c] * passing
            cost += caught * (site[2, i] + lane[0, i, c] if repairs else lane[2, i, c])
            modes.cost[m, c] = np.inf
            if lane[3, i, c]:
                modes.cost[m, c] = cost / share if share > 0 else 0.0
                reachable += demand[c]
        # Capacity beyond all demand within reach is of no use, and costs precision.
        modes.capacity[m] = min(share * site[0, i], reachable)
        modes.fee[m] = 0.0 if choice == PLAIN else site[1, i]
        modes.delivered_share[m] = share
        possible = repairs or choice == DISCARD
        if choice == PLAIN or (possible and caught > 0 and share > 0):
            modes.choices[m - choice] = choice + 1
    return modes


@inner
def lagrangian_value(modes: Modes, m: int, demand: Floats, dual: Floats, sold: Floats) -> float:
    """The subproblem of mode `m`, when demand (9) is relaxed with the multipliers `dual`.

    It is fee + min Σ (cost - dual) y, over deliveries y within capacity and each demand. This
    continuous knapsack serves the most negative reduced costs first. `sold` receives y.
    """
    # Until a consumer is served, `sold` holds its reduced cost.
    cost, value, left = modes.cost[m], modes.fee[m], modes.capacity[m]
    for c in range(len(demand)):
        sold[c] = min(cost[c] - dual[c], 0.0)
    if left > MANY * demand[0] and len(demand) > 4 * MANY:
        sure = _surely_served(sold, demand, left)
        for c in range(len(demand)):
            if sold[c] < sure:
                value, left, sold[c] = value + sold[c] * demand[c], left - demand[c], demand[c]
    while left > 0:
        best, least = -1, 0.0
        for c in range(len(demand)):
            if sold[c] < least:
                best, least = c, sold[c]
        if best < 0:
            break
        sold[best] = min(left, demand[best])
        value += least * sold[best]
        left -= sold[best]
    for c in range(len(demand)):
        sold[c] = max(sold[c], 0.0)
    return value


@reordered
def _surely_served(loss: Floats, demand: Floats, capacity: float) -> float:
    """A level such that all consumers whose `loss` lies below it fit, and few others do.

    Splitting the undecided ones at their mean is much faster than sorting them.
    """
    low, high, split = -np.inf, 0.0, 0.0
    while True:
        load = 0.0
        for c in range(len(loss)):
            load += demand[c] * (loss[c] < split)
        low, high = (low, split) if load > capacity else (split, high)
        count = total = 0.0
        for c in range(len(loss)):
            undecided = (low <= loss[c]) & (loss[c] < high)
            count, total = count + undecided, total + loss[c] * undecided
        split = total / count
        if count <= 2 or not low < split < high:
            return low
