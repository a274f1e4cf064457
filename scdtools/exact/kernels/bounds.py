"""Lower bounds by Lagrangian relaxation of the demand constraints (9).

For any multipliers u, a group of scenarios costs at least Σ demand × u, plus the expected
`lagrangian_value` of each open facility's best mode. Subgradient steps look for the u that gives
the highest bound.
"""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner
from scdlib.core.kernels.modes import Modes, lagrangian_value
from scdtools.exact.kernels.groups import Groups

CLOSED, OPEN, FREE = 0, 1, 2
FINAL_STEP = 0.025  # of the first
MOMENTUM = 0.5


class Bound(NamedTuple):
    value: float  # on every design that agrees with the decisions made
    dual: Floats  # the multipliers, shape (G, C)
    second_stage: Floats  # the bound within each group, if no facility is free
    reduced_cost: Floats  # what opening each facility adds to the bound; see `_limit_count`

    @property
    def price(self) -> Floats:
        """The name of `dual` in released notebooks."""
        return self.dual


@compiled
def ascend(
    modes: Modes, fixed_cost: Floats, demands: Floats, groups: Groups, decision: Ints,
    start: Floats, step: float, steps: int, cutoff: float, fewest: int, most: int,
) -> Bound:  # fmt: skip
    """Subgradient ascent from `start`: raise the multipliers of consumers who get too little.

    A FREE facility opens when that lowers the bound, as long as between `fewest` and `most` sources
    are open. The differences between multipliers move by shrinking steps. Their common level may
    have far to go, so it has its own step, which grows until it overshoots.
    """
    (count, n), m = groups.chance.shape, demands.shape[1]
    dual, best_dual, best_reduced = start.copy(), start.copy(), np.zeros(n)
    value, supply, sold = np.zeros((count, n)), np.zeros((count, n, m)), np.zeros((2, m))
    reduced, is_open, unmet = np.zeros(n), np.zeros(n, np.int64), np.zeros(m)
    direction, short, level = np.zeros((count, m)), np.zeros(count), np.zeros(count)
    best, second_stage, separate, common_level = -np.inf, np.zeros(count), True, 0.0
    for i in range(n):
        separate &= decision[i] != FREE

    for iteration in range(steps):
        bound = common = 0.0
        for i in range(n):
            reduced[i] = fixed_cost[i]
            if decision[i] != CLOSED:
                for g in range(count):
                    demand = demands[groups.case[g]]
                    value[g, i] = _expected_value(
                        modes, groups, g, i, demand, dual[g], sold, supply[g, i]
                    )
                    reduced[i] += groups.weight[g] * value[g, i]
            is_open[i] = decision[i] == OPEN or (decision[i] == FREE and reduced[i] < 0)
        _limit_count(decision, fewest, most, reduced, is_open)
        for i in range(n):
            bound += fixed_cost[i] * is_open[i]

        for g in range(count):
            demand = demands[groups.case[g]]
            here = _group_bound(demand, dual[g], is_open, value[g], supply[g], unmet)
            short[g] = _steer(demand, unmet, direction[g])
            common += groups.weight[g] * short[g]
            # With nothing free, the groups are independent, and each keeps its own best duals.
            if separate and (iteration == 0 or here > second_stage[g]):
                second_stage[g] = here
                _copy(dual[g], best_dual[g])
            bound += groups.weight[g] * (second_stage[g] if separate else here)

        if bound > best:
            best = bound
            _copy(reduced, best_reduced)
            for g in range(0 if separate else count):
                _copy(dual[g], best_dual[g])
        if best >= cutoff:
            break

        # A free facility opens in all groups at once, so they then also share one level step.
        common = 0.0 if separate else common
        common_level = _next_step(common_level, common, step)
        size = step * FINAL_STEP ** (iteration / steps)
        for g in range(count):
            level[g] = _next_step(level[g], (short[g] - common) * (separate or count > 1), step)
            for c in range(m):
                dual[g, c] += common_level + level[g] + size * direction[g, c]
    return Bound(best, best_dual, second_stage, best_reduced)


@inner
def _limit_count(decision: Ints, fewest: int, most: int, reduced: Floats, is_open: Ints) -> None:
    """Bring the number open within its limits, by the FREE facilities that lose least by it.

    Their reduced costs then include the multiplier of that limit. So the sign still says who opens,
    and deciding against that sign still raises the bound by at least the size.
    """
    count, place = 0, 0.0
    for i in range(len(decision)):
        count += is_open[i]
    side = 1 if count > most else 0
    for _ in range(max(count - most, fewest - count)):
        marginal = -1
        for i in range(len(decision)):
            movable = decision[i] == FREE and is_open[i] == side
            if movable and (marginal < 0 or abs(reduced[i]) < abs(reduced[marginal])):
                marginal = i
        if marginal < 0:
            break
        is_open[marginal], place = 1 - side, -reduced[marginal]
    for i in range(len(decision)):
        if decision[i] == FREE:
            reduced[i] += place


@inner
def _expected_value(
    modes: Modes, groups: Groups, g: int, i: int, demand: Floats, dual: Floats, sold: Floats,
    supply: Floats,
) -> float:  # fmt: skip
    """Facility i's expected value at the multipliers of group g, and its expected `supply`."""
    expected = 0.0
    supply.fill(0.0)
    for state, chance in ((i, 1 - groups.chance[g, i]), (groups.state[g, i], groups.chance[g, i])):
        if chance > 0:
            least, kept = np.inf, 0
            for choice in range(modes.choices[state]):
                value = lagrangian_value(modes, state + choice, demand, dual, sold[1 - kept])
                if value < least:
                    least, kept = value, 1 - kept
            expected += chance * least
            for c in range(len(demand)):
                supply[c] += chance * sold[kept, c]
    return expected


@inner
def _group_bound(
    demand: Floats, dual: Floats, is_open: Ints, value: Floats, supply: Floats, unmet: Floats
) -> float:
    """One group's bound. `unmet` receives demand less supply, the slope of the bound."""
    bound = 0.0
    for c in range(len(demand)):
        bound += demand[c] * (dual[c] - 1e-13 * abs(dual[c]))  # huge ones cancel inexactly
        unmet[c] = demand[c]
    for i in range(len(is_open)):
        if is_open[i]:
            bound += value[i]
            for c in range(len(demand)):
                unmet[c] -= supply[i, c]
    return bound


@inner
def _steer(demand: Floats, unmet: Floats, direction: Floats) -> float:
    """Turn `direction` towards those who lack more than their share, and return that share."""
    total = lacking = 0.0
    for c in range(len(demand)):
        total, lacking = total + demand[c], lacking + unmet[c]
    share = lacking / total if total > 0 else 0.0
    for c in range(len(demand)):
        if demand[c] > 0:
            direction[c] += (1 - MOMENTUM) * (unmet[c] / demand[c] - share - direction[c])
    return share


@inner
def _next_step(last: float, slope: float, first: float) -> float:
    if abs(slope) < 1e-12:
        return 0.0
    if last == 0:
        return 1.5 * first if slope > 0 else -1.5 * first
    return last * (1.5 if last * slope > 0 else -0.5)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@compiled
def first_duals(modes: Modes, fixed_cost: Floats, count: int) -> tuple[Floats, float]:
    """Multipliers to start from, and a step: the usual saving of the best lane over the next."""
    n, m = len(fixed_cost), modes.cost.shape[1]
    fixed = capacity = spread = level = 0.0
    for i in range(n):
        fixed += fixed_cost[i]
        capacity += modes.capacity[i]
    dual = np.zeros((count, m))
    for c in range(m):
        least = second = np.inf
        for i in range(n):
            least, second = min(least, modes.cost[i, c]), min(second, max(least, modes.cost[i, c]))
        if least < np.inf and capacity > 0:
            spread += (second - least) / m if second < np.inf else 0.0
            level += (least + fixed / capacity) / m
            for g in range(count):
                dual[g, c] = least + fixed / capacity
    return dual, min(spread, level) + 0.03 * level
