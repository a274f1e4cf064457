"""Lower bounds from consumer prices: Lagrangian relaxation of the demand constraints (9).

Whatever the prices, a group of scenarios costs at least Σ demand × price, plus the expected value
at those prices of each open facility's best mode. Better prices only make the bound higher.
"""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.kernels.groups import Groups
from scdlib.kernels.jit import compiled, inner
from scdlib.kernels.modes import Modes, value_at_prices

CLOSED, OPEN, FREE = 0, 1, 2
FINAL_STEP = 0.025  # of the first
MOMENTUM = 0.5


class Bound(NamedTuple):
    value: float  # on every design that agrees with the decisions made
    price: Floats  # shape (G, C)
    second_stage: Floats  # the bound within each group, if no facility is free
    worth: Floats  # what opening each facility adds to the bound at these prices


@compiled
def ascend(
    modes: Modes, fixed_cost: Floats, demand: Floats, groups: Groups, decision: Ints, start: Floats,
    step: float, steps: int, cutoff: float,
) -> Bound:  # fmt: skip
    """Raise the prices of consumers who get too little and lower the others, from `start`.

    A FREE facility opens when that lowers the bound. Relative prices move by shrinking steps. The
    price level may have far to go, so it has its own step, which grows until it overshoots.
    """
    (count, n), m = groups.chance.shape, len(demand)
    best = Bound(-np.inf, start.copy(), np.full(count, -np.inf), np.zeros(n))
    price, value, supply = start.copy(), np.zeros((count, n)), np.zeros((count, n, m))
    sold, worth, unmet = np.zeros((2, m)), np.zeros(n), np.zeros(m)
    direction, level_step = np.zeros((count, m)), np.full(count, 3.0 * step)
    is_open, highest, total, separate = np.zeros(n, np.int64), -np.inf, 0.0, True
    for c in range(m):
        total += demand[c]
    for i in range(n):
        separate &= decision[i] != FREE

    for iteration in range(steps):
        bound = 0.0
        for i in range(n):
            worth[i] = fixed_cost[i]
            if decision[i] != CLOSED:
                for g in range(count):
                    value[g, i] = _offer(modes, groups, g, i, demand, price[g], sold, supply[g, i])
                    worth[i] += groups.weight[g] * value[g, i]
            is_open[i] = decision[i] == OPEN or (decision[i] == FREE and worth[i] < 0)
            bound += fixed_cost[i] * is_open[i]

        for g in range(count):
            here = short = 0.0
            for c in range(m):
                here += demand[c] * price[g, c]
                unmet[c] = demand[c]
            for i in range(n):
                if is_open[i]:
                    here += value[g, i]
                    for c in range(m):
                        unmet[c] -= supply[g, i, c]
            # With nothing free, the groups are independent, and each keeps its own best prices.
            if separate and here > best.second_stage[g]:
                best.second_stage[g] = here
                for c in range(m):
                    best.price[g, c] = price[g, c]
            bound += groups.weight[g] * (best.second_stage[g] if separate else here)
            for c in range(m):
                short += unmet[c] / total if total > 0 else 0.0
            same_way = iteration > 0 and short * level_step[g] > 0
            level_step[g] = (
                np.sign(short + 1e-300) * abs(level_step[g]) * (1.5 if same_way else 0.5)
            )
            for c in range(m):
                if demand[c] > 0:
                    direction[g, c] += (1 - MOMENTUM) * (
                        unmet[c] / demand[c] - short - direction[g, c]
                    )

        if bound > highest:
            highest = bound
            for i in range(n):
                best.worth[i] = worth[i]
            if not separate:
                for g in range(count):
                    for c in range(m):
                        best.price[g, c] = price[g, c]
        if highest >= cutoff:
            break
        size = step * FINAL_STEP ** (iteration / steps)
        for g in range(count):
            for c in range(m):
                price[g, c] += level_step[g] + size * direction[g, c]
    return Bound(highest, best.price, best.second_stage, best.worth)


@inner
def _offer(
    modes: Modes, groups: Groups, g: int, i: int, demand: Floats, price: Floats, sold: Floats,
    supply: Floats,
) -> float:  # fmt: skip
    """Facility i's expected value at the prices of group g, and its expected `supply`."""
    expected = 0.0
    supply.fill(0.0)
    for state, chance in ((i, 1 - groups.chance[g, i]), (groups.state[g, i], groups.chance[g, i])):
        if chance > 0:
            least, kept = np.inf, 0
            for choice in range(modes.choices[state]):
                value = value_at_prices(modes, state + choice, demand, price, sold[1 - kept])
                if value < least:
                    least, kept = value, 1 - kept
            expected += chance * least
            for c in range(len(demand)):
                supply[c] += chance * sold[kept, c]
    return expected


@compiled
def first_prices(modes: Modes, fixed_cost: Floats, count: int) -> tuple[Floats, float]:
    """Prices to start from, and a step size: the usual saving of the best lane over the others."""
    n, m = len(fixed_cost), modes.cost.shape[1]
    fixed = capacity = spread = level = 0.0
    for i in range(n):
        fixed += fixed_cost[i]
        capacity += modes.capacity[i]
    price = np.zeros((count, m))
    for c in range(m):
        least = second = np.inf
        for i in range(n):
            least, second = min(least, modes.cost[i, c]), min(second, max(least, modes.cost[i, c]))
        if least < np.inf and capacity > 0:
            spread += (second - least) / m if second < np.inf else 0.0
            level += (least + fixed / capacity) / m
            for g in range(count):
                price[g, c] = least + fixed / capacity
    return price, min(spread, level) + 0.03 * level
