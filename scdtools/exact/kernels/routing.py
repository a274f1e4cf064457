"""Dual values of a transportation problem with limits on its lanes, by successive shortest paths.

Consumers always buy where unit cost plus the source's dual value is least, which overloads some
sources. Each path moves demand from an overloaded source to one with room, and raises dual values
so that this stays true. The last source has no limit. The last consumer pays nothing anywhere, and
stands for idle capacity.
"""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner

MOST_PATHS = 30  # for each consumer and source; a few are usual, and stopping early weakens a cut


class Routing(NamedTuple):
    """The state of the search, for n sources and m consumers."""

    cost: Floats  # of a unit, shape (m + 1, n)
    offer: Floats  # the same, but infinite where the lane is full
    flow: Floats  # shape (n, m + 1)
    overload: Floats  # of each source; negative if it has room
    step: Floats  # the least cost of moving a unit of demand between two sources, shape (n, n)
    stale: Ints  # whether a source's row of `step` must be worked out again
    before: Ints  # on the latest path, the source before each
    via: Ints  # and the consumer whose demand moves between the two


@compiled
def route(
    cost: Floats, demand: Floats, share: Floats, room: Floats, capacity_dual: Floats,
    tolerance: float, dual: Floats,
) -> int:  # fmt: skip
    """Improve `capacity_dual` and fill `dual`, until the overload is within `tolerance`.

    Source k has the capacity `room[k]`, and meets at most `share[k]` of any one demand. Returns the
    number of paths.
    """
    m, n = len(demand), cost.shape[1]
    routing = Routing(
        cost, np.zeros((m + 1, n)), np.zeros((n, m + 1)), np.zeros(n), np.zeros((n, n)),
        np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64),
    )  # fmt: skip
    distance, tentative = np.zeros(n), np.zeros(n)
    _buy_cheapest(routing, demand, share, room, capacity_dual)

    paths = 0
    while paths < MOST_PATHS * (m + n):
        paths += 1
        start, excess = 0, 0.0
        for k in range(n):
            start = k if routing.overload[k] > routing.overload[start] else start
            excess += max(routing.overload[k], 0.0)
        if excess <= tolerance:
            break
        end = _shortest_path(routing, start, capacity_dual, distance, tentative)
        if end < 0:
            break
        _move_along(routing, start, end, demand, share)

    for c in range(m):
        dual[c] = 0.0
    for k in range(n):
        capacity_dual[k] = max(capacity_dual[k] - capacity_dual[n - 1], 0.0)
        for c in range(m):
            paid = cost[c, k] + capacity_dual[k] if routing.flow[k, c] > 0 else 0.0
            dual[c] = max(dual[c], paid)
    return paths


@inner
def _buy_cheapest(
    routing: Routing, demand: Floats, share: Floats, room: Floats, capacity_dual: Floats
) -> None:
    """Let each consumer fill its cheapest lanes, whatever the capacities."""
    offer, flow, overload = routing.offer, routing.flow, routing.overload
    m, n = len(demand), len(overload)
    for c in range(m):
        for k in range(n):
            offer[c, k] = routing.cost[c, k]
        left = 1.0
        while left > 1e-9 and demand[c] > 0:
            best, least = n - 1, np.inf
            for k in range(n):
                if offer[c, k] + capacity_dual[k] < least:
                    best, least = k, offer[c, k] + capacity_dual[k]
            flow[best, c] = min(left, share[best]) * demand[c]
            overload[best] += flow[best, c]
            if left >= share[best]:
                offer[c, best] = np.inf
            left -= share[best]

    # Capacity may stay idle only where its dual value is zero. The last source balances the rest.
    overload[n - 1], flow[n - 1, m] = 0.0, np.inf
    for k in range(n - 1):
        flow[k, m] = max(room[k] - overload[k], 0.0) if capacity_dual[k] <= 0 else 0.0
        overload[k] = overload[k] + flow[k, m] - room[k]
        overload[n - 1] -= overload[k]
    for k in range(n):
        routing.stale[k] = 1


@inner
def _shortest_path(
    routing: Routing, start: int, capacity_dual: Floats, distance: Floats, tentative: Floats
) -> int:
    """Dijkstra's search for the nearest source with room, or -1. It also raises the dual values."""
    step, n = routing.step, len(distance)
    for k in range(n):
        distance[k] = tentative[k] = np.inf
    i, reach = start, 0.0
    while routing.overload[i] >= 0 and reach < np.inf:
        distance[i], tentative[i] = reach, np.inf
        if routing.stale[i]:
            routing.stale[i] = 0
            _cheapest_moves(routing.flow[i], routing.cost, routing.offer, i, step[i])
        base, nearest, reach = reach - capacity_dual[i], i, np.inf
        for k in range(n):
            through = base + step[i, k] + capacity_dual[k]
            if (through < tentative[k]) & (distance[k] == np.inf):
                tentative[k], routing.before[k] = through, i
            if tentative[k] < reach:
                nearest, reach = k, tentative[k]
        i = nearest
    if reach == np.inf:
        return -1
    for k in range(n):
        capacity_dual[k] += max(reach - distance[k], 0.0)
    return i


@inner
def _move_along(routing: Routing, start: int, end: int, demand: Floats, share: Floats) -> None:
    """Move as much demand as the path allows, and mark the rows of `step` that this outdates."""
    cost, offer, flow, overload, step, stale, before, via = routing
    m = len(demand)
    i, amount = end, min(overload[start], -overload[end])
    while i != start:
        k, c = before[i], m
        while c > 0 and not (flow[k, c] > 0 and offer[c, i] - cost[c, k] == step[k, i]):
            c -= 1
        space = share[i] * demand[c] - flow[i, c] if c < m else np.inf
        amount, via[i] = min(amount, flow[k, c], space), c
        i = k
    overload[start] -= amount
    overload[end] += amount

    i = end
    while i != start:
        k, c = before[i], via[i]
        fills = c < m and amount >= share[i] * demand[c] - flow[i, c]
        if fills or offer[c, k] == np.inf:  # an offer changes, for all who supply this consumer
            for other in range(len(stale)):
                stale[other] |= flow[other, c] > 0
        stale[i] |= flow[i, c] == 0
        flow[k, c] -= amount
        flow[i, c] += amount
        stale[k] |= flow[k, c] == 0
        offer[c, k] = cost[c, k]
        offer[c, i] = np.inf if fills else cost[c, i]
        i = k


@inner
def _cheapest_moves(flow: Floats, cost: Floats, offer: Floats, i: int, step: Floats) -> None:
    """The least that it costs to move a unit of demand from source i to each of the others."""
    for k in range(len(step)):
        step[k] = np.inf
    for c in range(len(flow)):
        if flow[c] > 0:
            here, there = cost[c, i], offer[c]
            for k in range(len(step)):
                extra = there[k] - here
                step[k] = extra if extra < step[k] else step[k]
