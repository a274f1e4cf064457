"""Cuts at a design whose facilities are partly open.

In a group of scenarios, a facility that is open by a share x, and in some state with chance p, is
a source with x × p of its capacity, which can meet x × p of any one demand. Routing among those
sources gives consumer prices, and any prices give a cut. So the routing need not be exact.
"""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner, reordered
from scdlib.core.kernels.modes import Modes
from scdtools.exact.kernels.groups import Groups

PASSES = 8  # over the consumers, to value one mode
MOST_PATHS = 30  # for each consumer and source; a few are usual, and stopping early weakens a cut


@compiled
def group_cuts(
    modes: Modes, demands: Floats, groups: Groups, x: Floats, usual: Ints, ceiling: Floats,
    rent: Floats, tolerance: Floats,
) -> tuple[Floats, int]:  # fmt: skip
    """For each group a row: it costs at least the last entry, less the others times the design.

    `usual` is the mode in which each state is routed, or -1 if it is of no use. No price passes
    `ceiling`. `rent` (G, L, 2) guesses the price of capacity, healthy and failed, and is improved.
    A share `tolerance` of demand may stay misplaced. Also returns a count of the work done.
    """
    n, m, work = len(x), len(ceiling), 0
    cuts, price = np.zeros((len(groups.weight), n + 1)), np.zeros(m)
    mode, place = np.zeros(3 * n + 1, np.int64), np.zeros(3 * n + 1, np.int64)
    share, room, dues = np.zeros(3 * n + 1), np.zeros(3 * n + 1), np.zeros(3 * n + 1)
    for g in range(len(cuts)):
        demand, count, total, supply = demands[groups.case[g]], 0, 0.0, 0.0
        for c in range(m):
            total += demand[c]
        for side in range(2 * n):
            i, failed = side // 2, side % 2
            state = groups.state[g, i] if failed else i
            share[count] = x[i] * (groups.chance[g, i] if failed else 1 - groups.chance[g, i])
            if share[count] > 1e-9 and usual[state] >= 0:
                mode[count], place[count], dues[count] = usual[state], side, rent[g, i, failed]
                room[count] = share[count] * modes.capacity[usual[state]]
                supply, count = supply + room[count], count + 1

        # If capacity falls short, what a facility would gain by not inspecting is a source too.
        plain = count
        for k in range(plain if supply < total else 0):
            state = groups.state[g, place[k] // 2]
            room[count] = share[k] * modes.capacity[state] - room[k]
            if place[k] % 2 and room[count] > 0:
                mode[count], place[count], share[count], dues[count] = state, k, share[k], 0.0
                count += 1

        cost = np.zeros((m + 1, count + 1))
        for k in range(count):
            row, fee = modes.cost[mode[k]], modes.fee[mode[k]] / modes.capacity[mode[k]]
            if k < plain:
                for c in range(m):
                    cost[c, k] = row[c] + fee
            else:
                ratio, least = room[place[k]] / room[k], np.inf
                for c in range(m):
                    more = row[c] - cost[c, place[k]] if row[c] < np.inf else 0.0
                    cost[c, k] = row[c] + ratio * max(more, 0.0)
                    least = min(least, (1 + ratio) * more if row[c] < np.inf else np.inf)
                dues[k] = max(dues[place[k]] - least, 0.0)
        for c in range(m):
            cost[c, count] = ceiling[c]
        share[count], dues[count] = 2.0, 0.0
        paths = _route(cost, demand, share, room, dues, tolerance[g] * total, price)
        work += paths * (count * count + 4 * m) + 4 * m * (count + 2 * n)

        for c in range(m):
            price[c] = min(price[c], ceiling[c])
            cuts[g, n] += demand[c] * price[c]
        for side in range(2 * n):
            i, failed = side // 2, side % 2
            state, most = groups.state[g, i] if failed else i, 0.0
            chance = groups.chance[g, i] if failed else 1 - groups.chance[g, i]
            for choice in range(state, state + modes.choices[state] * (chance > 0)):
                profit, due = _profit(modes.cost[choice], modes.capacity[choice], demand, price)
                most = max(most, profit - modes.fee[choice])
                if choice == usual[state]:
                    rent[g, i, failed] = due
            cuts[g, i] += chance * most
        for k in range(plain):
            rent[g, place[k] // 2, place[k] % 2] = dues[k]
    return cuts, work


@compiled
def _route(
    cost: Floats, demand: Floats, share: Floats, room: Floats, rent: Floats, tolerance: float,
    price: Floats,
) -> int:  # fmt: skip
    """Find `rent` and `price`, by shortest paths from overloaded sources to those with room.

    Consumers always buy where cost plus rent is least. The last source has no limit, and the last
    consumer, who pays nothing anywhere, stands for idle capacity. Returns the number of paths.
    """
    m, n = len(demand), cost.shape[1]
    flow, offer, over = np.zeros((n, m + 1)), np.zeros((m + 1, n)), np.zeros(n)
    step, stale = np.zeros((n, n)), np.zeros(n, np.int64)
    far, waiting, before = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
    via = np.zeros(n, np.int64)
    for c in range(m):
        for k in range(n):
            offer[c, k] = cost[c, k]  # infinite once the lane is full
        left = 1.0
        while left > 1e-9 and demand[c] > 0:
            best, least = n - 1, np.inf
            for k in range(n):
                if offer[c, k] + rent[k] < least:
                    best, least = k, offer[c, k] + rent[k]
            flow[best, c] = min(left, share[best]) * demand[c]
            over[best] += flow[best, c]
            if left >= share[best]:
                offer[c, best] = np.inf
            left -= share[best]
    over[n - 1], flow[n - 1, m], stale[n - 1] = 0.0, np.inf, 1
    for k in range(n - 1):
        flow[k, m] = max(room[k] - over[k], 0.0) * (rent[k] <= 0)
        over[k], stale[k] = over[k] + flow[k, m] - room[k], 1
        over[n - 1] -= over[k]

    paths = 0
    while paths < MOST_PATHS * (m + n):
        paths += 1
        start, excess = 0, 0.0
        for k in range(n):
            start, excess = k if over[k] > over[start] else start, excess + max(over[k], 0.0)
            far[k] = waiting[k] = np.inf
        if excess <= tolerance:
            break

        i, reach = start, 0.0
        while over[i] >= 0 and reach < np.inf:
            far[i], waiting[i] = reach, np.inf
            if stale[i]:
                stale[i] = 0
                _cheapest_moves(flow[i], cost, offer, i, step[i])
            base, nearest, reach = reach - rent[i], i, np.inf
            for k in range(n):
                through = base + step[i, k] + rent[k]
                if (through < waiting[k]) & (far[k] == np.inf):
                    waiting[k], before[k] = through, i
                if waiting[k] < reach:
                    nearest, reach = k, waiting[k]
            i = nearest
        if reach == np.inf:
            break
        for k in range(n):
            rent[k] += max(reach - far[k], 0.0)

        end, amount = i, min(over[start], -over[i])
        while i != start:
            k, c = before[i], m
            while c > 0 and not (flow[k, c] > 0 and offer[c, i] - cost[c, k] == step[k, i]):
                c -= 1
            space = share[i] * demand[c] - flow[i, c] if c < m else np.inf
            amount, via[i], i = min(amount, flow[k, c], space), c, k
        over[start], over[end], i = over[start] - amount, over[end] + amount, end
        while i != start:
            k, c = before[i], via[i]
            full = c < m and amount >= share[i] * demand[c] - flow[i, c]
            if full or offer[c, k] == np.inf:
                for other in range(n):
                    stale[other] |= flow[other, c] > 0
            stale[i] |= flow[i, c] == 0
            flow[k, c], flow[i, c] = flow[k, c] - amount, flow[i, c] + amount
            stale[k] |= flow[k, c] == 0
            offer[c, k], offer[c, i], i = cost[c, k], np.inf if full else cost[c, i], k

    for c in range(m):
        price[c] = 0.0
    for k in range(n):
        rent[k] = max(rent[k] - rent[n - 1], 0.0)
        for c in range(m):
            price[c] = max(price[c], cost[c, k] + rent[k] if flow[k, c] > 0 else 0.0)
    return paths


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


@reordered
def _profit(cost: Floats, capacity: float, demand: Floats, price: Floats) -> tuple[float, float]:
    """At least what a mode can earn at these prices, and the rent of capacity that shows it.

    For any rent, it earns at most rent × capacity plus all margins above the rent. That is convex
    in the rent, and the next rent to try is where the tangents on either side meet.
    """
    low_sum, low_sold, high_sum, high_sold = 0.0, 0.0, 0.0, 0.0
    least, rent, best = np.inf, 0.0, 0.0
    for _ in range(PASSES):
        margins, sold = 0.0, 0.0
        for c in range(len(demand)):
            margin = price[c] - cost[c]
            margins += demand[c] * (margin if margin > rent else 0.0)
            sold += demand[c] if margin > rent else 0.0
        value = margins + rent * (capacity - sold)
        if value < least:
            least, best = value, rent
        if sold in (low_sold, high_sold) or (rent == 0 and sold <= capacity):
            break
        if sold > capacity:
            low_sum, low_sold = margins, sold
        else:
            high_sum, high_sold = margins, sold
        rent = (low_sum - high_sum) / (low_sold - high_sold)
    return least, best
