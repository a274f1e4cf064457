"""The transportation problem, solved by successive shortest paths and re-solved after changes."""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.kernels.jit import compiled
from scdlib.kernels.modes import Modes

SHORTFALL = 1e-10  # the share of total demand that may stay unmet through rounding
DUST = 1e-14  # the share of total demand below which an amount counts as nothing


class Flow(NamedTuple):
    """Shipments from n facilities, with the dual values that prove them cheapest.

    An extra consumer, the last, takes all spare capacity at no cost. Between calls, every lane
    has `cost + rent >= price`, with equality on the arcs in use.
    """

    mode: Ints  # the mode that each facility's shipments belong to; -1 at first
    rent: Floats  # the worth of a unit of capacity
    excess: Floats  # capacity that is not shipped yet
    price: Floats  # the worth of a delivered unit
    deficit: Floats  # demand that is not met yet
    arcs: Ints  # one number: how many arcs are in use
    source: Ints  # each arc's facility,
    sink: Ints  # its consumer,
    amount: Floats  # and the units that it delivers
    # The tree of the last search for a shortest path:
    facility_distance: Floats
    consumer_distance: Floats
    arc_to_facility: Ints
    facility_to_consumer: Ints


@compiled
def empty_flow(facilities: int, demand: Floats) -> Flow:
    n, m = facilities, len(demand) + 1
    deficit, most = np.zeros(m), n * m
    for c in range(m - 1):
        deficit[c] = demand[c]
    mode = np.zeros(n, np.int64)
    mode.fill(-1)
    return Flow(
        mode, np.zeros(n), np.zeros(n), np.zeros(m), deficit,
        np.zeros(1, np.int64), np.zeros(most, np.int64), np.zeros(most, np.int64), np.zeros(most),
        np.zeros(n), np.zeros(m), np.zeros(n, np.int64), np.zeros(m, np.int64),
    )  # fmt: skip


@compiled
def transport(modes: Modes, mode: Ints, demand: Floats, flow: Flow) -> float:
    """Make `flow` the cheapest way to meet demand in these modes, and return its cost with fees.

    Only facilities whose mode changed give up their shipments. If demand cannot be met, the cost
    is infinite, and the consumers at infinite distance are a set that is short of capacity.
    """
    idle = len(demand)
    total = spare = 0.0
    for c in range(idle):
        total += demand[c]
    for i in range(len(mode)):
        spare += modes.capacity[mode[i]]
    spare -= total
    if spare < -SHORTFALL * total:
        flow.consumer_distance.fill(np.inf)
        return np.inf

    _withdraw(modes, mode, max(spare, 0.0), flow)
    while True:
        consumer = _shortest_path(modes, flow, DUST * total)
        if consumer < 0:
            break
        _augment(flow, consumer, DUST * total)

    # Measured from the price of idle capacity, rents are what a unit of capacity would save.
    level = flow.price[idle]
    cost = unmet = 0.0
    for c in range(idle + 1):
        flow.price[c] -= level
        unmet += flow.deficit[c] * (c < idle)
    for i in range(len(mode)):
        flow.rent[i] -= level
        cost += modes.fee[mode[i]]
    for a in range(flow.arcs[0]):
        if flow.sink[a] < idle:
            cost += flow.amount[a] * modes.cost[mode[flow.source[a]], flow.sink[a]]
    return cost if unmet <= 2 * SHORTFALL * total else np.inf


@compiled
def _withdraw(modes: Modes, mode: Ints, spare: float, flow: Flow) -> None:
    """Take back the shipments of facilities that change mode, and any idling beyond `spare`."""
    idle = len(flow.price) - 1
    kept = 0
    for a in range(flow.arcs[0]):
        i, c, amount = flow.source[a], flow.sink[a], flow.amount[a]
        if flow.mode[i] != mode[i]:
            flow.deficit[c] += amount
            continue
        if c == idle:
            flow.excess[i] += max(amount - spare, 0.0)
            amount = min(amount, spare)
            spare -= amount
        if amount > 0:
            flow.source[kept], flow.sink[kept], flow.amount[kept] = i, c, amount
            kept += 1
    flow.arcs[0] = kept
    flow.deficit[idle] = spare

    for i in range(len(mode)):
        if flow.mode[i] != mode[i]:
            rent = flow.price[idle]
            for c in range(idle):
                rent = max(rent, flow.price[c] - modes.cost[mode[i], c])
            flow.mode[i], flow.rent[i], flow.excess[i] = mode[i], rent, modes.capacity[mode[i]]


@compiled
def _shortest_path(modes: Modes, flow: Flow, dust: float) -> int:
    """Dijkstra's search from all excess to the nearest deficit, whose consumer it returns, or -1.

    A path goes out along any lane, and back along arcs in use. Those have no reduced cost.
    """
    idle = len(flow.price) - 1
    to_facility, to_consumer = flow.facility_distance, flow.consumer_distance
    to_facility.fill(np.inf)
    to_consumer.fill(np.inf)
    for i in range(len(flow.mode)):
        if flow.excess[i] > dust:
            to_facility[i], flow.arc_to_facility[i] = 0.0, -1
            _reach_out(modes, flow, i)

    while True:
        nearest, distance = -1, np.inf
        for c in range(idle + 1):
            if flow.deficit[c] > dust and to_consumer[c] < distance:
                nearest, distance = c, to_consumer[c]
        back = -1
        for a in range(flow.arcs[0]):
            if to_consumer[flow.sink[a]] < distance and to_facility[flow.source[a]] == np.inf:
                back, distance = a, to_consumer[flow.sink[a]]
        if back < 0:
            break
        i = flow.source[back]
        to_facility[i], flow.arc_to_facility[i] = distance, back
        _reach_out(modes, flow, i)

    if nearest >= 0:
        for i in range(len(flow.mode)):
            flow.rent[i] -= max(distance - to_facility[i], 0.0)
        for c in range(idle + 1):
            flow.price[c] -= max(distance - to_consumer[c], 0.0)
    return nearest


@compiled
def _reach_out(modes: Modes, flow: Flow, i: int) -> None:
    idle, m = len(flow.price) - 1, flow.mode[i]
    start, rent = flow.facility_distance[i], flow.rent[i]
    for c in range(idle + 1):
        cost = modes.cost[m, c] if c < idle else 0.0
        # Rounding must not make a reduced cost negative, or the tree could close a loop.
        distance = start + max(cost + rent - flow.price[c], 0.0)
        if distance < flow.consumer_distance[c]:
            flow.consumer_distance[c], flow.facility_to_consumer[c] = distance, i


@compiled
def _augment(flow: Flow, consumer: int, dust: float) -> None:
    """Push as much as possible along the path that ends at the consumer."""
    amount = flow.deficit[consumer]
    origin = flow.facility_to_consumer[consumer]
    while flow.arc_to_facility[origin] >= 0:
        amount = min(amount, flow.amount[flow.arc_to_facility[origin]])
        origin = flow.facility_to_consumer[flow.sink[flow.arc_to_facility[origin]]]
    amount = min(amount, flow.excess[origin])
    flow.excess[origin] -= amount
    flow.deficit[consumer] -= amount

    c = consumer
    while True:
        i, out = flow.facility_to_consumer[c], flow.arcs[0]
        for a in range(flow.arcs[0]):
            if flow.source[a] == i and flow.sink[a] == c:
                out = a
        if out == flow.arcs[0]:
            flow.source[out], flow.sink[out], flow.amount[out] = i, c, 0.0
            flow.arcs[0] += 1
        flow.amount[out] += amount
        if i == origin:
            break
        flow.amount[flow.arc_to_facility[i]] -= amount
        c = flow.sink[flow.arc_to_facility[i]]

    for a in range(flow.arcs[0] - 1, -1, -1):
        if flow.amount[a] <= dust:
            last = flow.arcs[0] = flow.arcs[0] - 1
            flow.source[a], flow.sink[a] = flow.source[last], flow.sink[last]
            flow.amount[a] = flow.amount[last]


@compiled
def write_deliveries(flow: Flow, delivered: Floats) -> None:
    """Spread the arcs into a matrix of facilities by consumers."""
    delivered.fill(0.0)
    for a in range(flow.arcs[0]):
        if flow.sink[a] < delivered.shape[1]:
            delivered[flow.source[a], flow.sink[a]] = flow.amount[a]
