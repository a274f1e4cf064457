"""The best response to a scenario: which facilities inspect, and who ships where.

With the modes fixed, a scenario is a transportation problem. Its dual values u of demand give a
*cut*, which bounds the cost of every other choice of modes too: at least Σ demand × u, plus each
mode's `lagrangian_value` at u. So we solve the choice with the lowest bound, add its cut, and stop
when no bound is below the best cost found.
"""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner
from scdlib.core.kernels.modes import Modes, lagrangian_value
from scdlib.core.kernels.transport import (
    SHORTFALL,
    Flow,
    copy_flow,
    empty_flow,
    transport,
    write_deliveries,
)

PRECISION = 1e-10  # a choice must promise to save this share of the cost to be tried
MOST_CHOICES = 3
# A limited search tries this many choices, and looks at this many branches to find each.
MOST_TRIES, MOST_BRANCHES = 24, 20_000


@compiled
def best_responses(
    modes: Modes, states: Ints, demands: Floats, case: Ints, delivered: Floats, restart: Ints
) -> tuple[Floats, Ints]:
    """The least cost of each row of `states` (S, open facilities), and the modes that give it.

    Each scenario starts from the flow of the one before, so similar ones should be neighbours.
    `delivered` (S, open facilities, C) receives the shipments, unless it is empty.

    If `restart` is not empty, the search is limited, and may miss the very best. Each scenario
    then starts from the flow of those modes, so that its plan does not depend on its neighbours.
    """
    scenarios, n = states.shape
    limited = len(restart) > 0
    costs, chosen = np.zeros(scenarios), states.copy()
    flow, base = empty_flow(n, demands[0]), empty_flow(n, demands[0])
    mode = np.zeros(n, np.int64)  # the choice in hand
    free = np.zeros(n, np.int64)  # the first `count` are the facilities that have a choice
    cuts, tried = np.zeros((8, n + 1, MOST_CHOICES)), np.zeros((8, n), np.int64)  # these can grow
    sold, sums, room = np.zeros(demands.shape[1]), np.zeros((n + 1, 8)), np.zeros(n + 1)  # scratch

    for s in range(scenarios):
        state, demand, count = states[s], demands[case[s]], 0
        if s == 0 or case[s] != case[s - 1]:
            flow, base = empty_flow(n, demand), empty_flow(n, demand)
            if limited:
                transport(modes, restart, demand, base)
        if limited:
            copy_flow(base, flow)
        for i in range(n):
            mode[i], tried[0, i] = state[i], -1
            if modes.choices[state[i]] > 1:
                free[count] = i
                count += 1

        best, k, branches = np.inf, 0, MOST_BRANCHES if limited else 2**62
        while not (limited and k == MOST_TRIES):
            if k + 1 == len(cuts):
                cuts, tried = np.concatenate((cuts, cuts)), np.concatenate((tried, tried))
                sums = np.zeros((n + 1, len(cuts)))
            if count:
                _lagrangian_cut(modes, state, free[:count], demand, flow, sold, cuts[k])
                k += 1
                if not _most_promising(
                    modes, state, free[:count], demand, cuts[:k], tried, best * (1 - PRECISION),
                    branches, sums, room, mode,
                ):  # fmt: skip
                    break
            cost = transport(modes, mode, demand, flow)
            for i in range(n):
                tried[k, i] = mode[i]
                if cost < best:
                    chosen[s, i] = mode[i]
            best = min(best, cost)
            if count == 0:
                break

        # If a limited search found nothing feasible, `chosen` still says that nobody inspects.
        if len(delivered) or best == np.inf:
            best = transport(modes, chosen[s], demand, flow)
        if len(delivered):
            write_deliveries(flow, delivered[s])
        costs[s] = best
    return costs, chosen


@inner
def _lagrangian_cut(
    modes: Modes, state: Ints, free: Ints, demand: Floats, flow: Flow, sold: Floats,
    cut: Floats,
) -> None:  # fmt: skip
    """Fill `cut`: row j holds what each choice of free[j] adds to the least bound, cut[-1, 0]."""
    dual = flow.dual[len(state) :]
    bound, j = 0.0, 0
    for c in range(len(demand)):
        bound += demand[c] * (dual[c] - 1e-12 * abs(dual[c]))  # allow for rounding
    for i in range(len(state)):
        least = np.inf
        for choice in range(modes.choices[state[i]]):
            m = state[i] + choice
            if m == flow.mode[i]:
                cut[j, choice] = modes.fee[m] - flow.dual[i] * modes.capacity[m]
            else:
                cut[j, choice] = lagrangian_value(modes, m, demand, dual, sold)
            least = min(least, cut[j, choice])
        bound += least
        if j < len(free) and free[j] == i:
            for choice in range(modes.choices[state[i]]):
                cut[j, choice] -= least
            j += 1
    cut[-1, 0] = bound


@inner
def _most_promising(
    modes: Modes, state: Ints, free: Ints, demand: Floats, cuts: Floats, tried: Ints, cutoff: float,
    branches: int, sums: Floats, room: Floats, mode: Ints,
) -> bool:  # fmt: skip
    """Put into `mode` the untried choice with enough capacity and the least bound below `cutoff`.

    A depth-first search, whose path is kept in the spare row of `tried`. At depth j, `sums[j]` is
    the bound by each cut so far, and `room[j]` is the capacity that can still be given up.
    """
    count = len(cuts)
    path = tried[count]
    room[0] = 0.0
    for c in range(len(demand)):
        room[0] -= demand[c] * (1 - SHORTFALL)
    for i in range(len(state)):
        path[i] = state[i]
        room[0] += modes.capacity[state[i]]
    for k in range(count):
        sums[0, k] = cuts[k, -1, 0]

    found, j = False, 0
    path[free[0]] += modes.choices[state[free[0]]]
    while j >= 0 and branches > 0:
        i, branches = free[j], branches - 1
        if path[i] == state[i]:
            j -= 1
            continue
        path[i] -= 1
        room[j + 1] = room[j] + modes.capacity[path[i]] - modes.capacity[state[i]]
        bound = -np.inf
        for k in range(count):
            sums[j + 1, k] = sums[j, k] + cuts[k, j, path[i] - state[i]]
            bound = max(bound, sums[j + 1, k])
        if room[j + 1] < 0 or bound >= cutoff:
            continue
        if j + 1 < len(free):
            j += 1
            path[free[j]] = state[free[j]] + modes.choices[state[free[j]]]
        elif _is_new(tried, count):
            found, cutoff = True, bound
            for i in range(len(state)):
                mode[i] = path[i]
    return found


@inner
def _is_new(rows: Ints, last: int) -> bool:
    """Whether the row `last` differs from every row before it."""
    for k in range(last):
        i = 0
        while i < rows.shape[1] and rows[k, i] == rows[last, i]:
            i += 1
        if i == rows.shape[1]:
            return False
    return True
