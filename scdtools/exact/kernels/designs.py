"""The whole search in one call, for networks so small that Python would take most of the time."""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled
from scdlib.core.kernels.modes import Modes
from scdtools.exact.kernels.bounds import ascend
from scdtools.exact.kernels.groups import Groups, exact_costs

STEPS = 4  # here a better bound costs more than it saves


@compiled
def cheapest_design(
    modes: Modes, fixed_cost: Floats, demands: Floats, groups: Groups, decisions: Ints,
    dual: Floats, step: float,
) -> tuple[int, float, int]:  # fmt: skip
    """Bound each row of `decisions`, and evaluate them, lowest bound first, until none can win.

    Returns the best row, its cost and how many were evaluated. An infeasible row costs infinity.
    """
    bounds = np.zeros(len(decisions))
    for row, decision in enumerate(decisions):
        steps, count = STEPS if row else 3 * STEPS, int(decision.sum())
        bound = ascend(
            modes, fixed_cost, demands, groups, decision, dual, step, steps, np.inf, count, count
        )
        bounds[row], dual = bound.value, bound.dual

    best, least, evaluated = -1, np.inf, 0
    while bounds.min() < least:
        row, cost = int(bounds.argmin()), 0.0
        opened = decisions[row].nonzero()[0]
        costs, chances = exact_costs(modes, groups, opened, demands)
        for i in opened:
            cost += fixed_cost[i]
        for g, s in np.ndindex(costs.shape):
            cost += float(groups.weight[g] * chances[g, s] * costs[g, s])
        if cost < least:
            best, least = row, cost
        bounds[row], evaluated = np.inf, evaluated + 1
    return best, least, evaluated
