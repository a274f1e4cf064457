"""Cuts at a design whose facilities are partly open.

In a group of scenarios, a facility that is open by a share x, and in some state with chance p, is
a source with x × p of its capacity, which can meet x × p of any one demand. Routing among those
sources gives multipliers of demand. Any multipliers give a cut, so the routing need not be exact.
"""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, reordered
from scdlib.core.kernels.modes import Modes
from scdtools.exact.kernels.groups import Groups
from scdtools.exact.kernels.routing import route

PASSES = 8  # over the consumers, to value one mode


@compiled
def group_cuts(
    modes: Modes, demands: Floats, groups: Groups, x: Floats, usual: Ints, ceiling: Floats,
    capacity_dual: Floats, tolerance: Floats,
) -> tuple[Floats, int]:  # fmt: skip
    """For each group a row: it costs at least the last entry, less the others times the design.

    `usual` is the mode in which each state is routed, or -1 if it is of no use. No multiplier
    passes `ceiling`. `capacity_dual` (G, L, 2), for each facility healthy and failed, is a guess
    that gets improved. A share `tolerance` of demand may stay misplaced. It also counts its work.
    """
    n, m, work = len(x), len(ceiling), 0
    cuts, dual = np.zeros((len(groups.weight), n + 1)), np.zeros(m)
    mode, place = np.zeros(3 * n + 1, np.int64), np.zeros(3 * n + 1, np.int64)
    share, room, source_dual = np.zeros(3 * n + 1), np.zeros(3 * n + 1), np.zeros(3 * n + 1)
    for g in range(len(cuts)):
        demand, count, total, supply = demands[groups.case[g]], 0, 0.0, 0.0
        for c in range(m):
            total += demand[c]
        # Each facility gives two sources, healthy and failed. `place` says which one a source is.
        for side in range(2 * n):
            i, failed = side // 2, side % 2
            state = groups.state[g, i] if failed else i
            share[count] = x[i] * (groups.chance[g, i] if failed else 1 - groups.chance[g, i])
            if share[count] > 1e-9 and usual[state] >= 0:
                mode[count], place[count], source_dual[count] = (
                    usual[state],
                    side,
                    capacity_dual[g, i, failed],
                )
                room[count] = share[count] * modes.capacity[usual[state]]
                supply, count = supply + room[count], count + 1

        # If capacity falls short, what a facility would gain by not inspecting is a source too.
        plain = count
        for k in range(plain if supply < total else 0):
            state = groups.state[g, place[k] // 2]
            room[count] = share[k] * modes.capacity[state] - room[k]
            if place[k] % 2 and room[count] > 0:
                mode[count], place[count], share[count], source_dual[count] = (
                    state,
                    k,
                    share[k],
                    0.0,
                )
                count += 1

        # Unit costs, with each fee spread over the capacity. The last source has no limit.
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
                source_dual[k] = max(source_dual[place[k]] - least, 0.0)
        for c in range(m):
            cost[c, count] = ceiling[c]
        share[count], source_dual[count] = 2.0, 0.0
        paths = route(cost, demand, share, room, source_dual, tolerance[g] * total, dual)
        work += paths * (count * count + 4 * m) + 4 * m * (count + 2 * n)

        # The cut: Σ demand × multiplier, less what each facility can earn in its best mode.
        for c in range(m):
            dual[c] = min(dual[c], ceiling[c])
            cuts[g, n] += demand[c] * dual[c]
        for side in range(2 * n):
            i, failed = side // 2, side % 2
            state, most = groups.state[g, i] if failed else i, 0.0
            chance = groups.chance[g, i] if failed else 1 - groups.chance[g, i]
            for choice in range(state, state + modes.choices[state] * (chance > 0)):
                profit, v = _profit(modes.cost[choice], modes.capacity[choice], demand, dual)
                most = max(most, profit - modes.fee[choice])
                if choice == usual[state]:
                    capacity_dual[g, i, failed] = v
            cuts[g, i] += chance * most
        for k in range(plain):
            capacity_dual[g, place[k] // 2, place[k] % 2] = source_dual[k]
    return cuts, work


@reordered
def _profit(cost: Floats, capacity: float, demand: Floats, dual: Floats) -> tuple[float, float]:
    """An upper bound on a mode's profit at these multipliers, and the dual value v that proves it.

    For any dual value v of capacity, it earns at most v × capacity plus all margins above v. That
    is convex in v, and the next v to try is where the tangents on either side meet.
    """
    low_sum, low_sold, high_sum, high_sold = 0.0, 0.0, 0.0, 0.0
    least, v, best = np.inf, 0.0, 0.0
    for _ in range(PASSES):
        margins, sold = 0.0, 0.0
        for c in range(len(demand)):
            margin = dual[c] - cost[c]
            margins += demand[c] * (margin if margin > v else 0.0)
            sold += demand[c] if margin > v else 0.0
        value = margins + v * (capacity - sold)
        if value < least:
            least, best = value, v
        if sold in (low_sold, high_sold) or (v == 0 and sold <= capacity):
            break
        if sold > capacity:
            low_sum, low_sold = margins, sold
        else:
            high_sum, high_sold = margins, sold
        v = (low_sum - high_sum) / (low_sold - high_sold)
    return least, best
