"""The whole search, for networks so small that a tree would take longer than it saves."""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled
from scdlib.core.kernels.modes import Modes
from scdtools.exact.kernels.bounds import ascend
from scdtools.exact.kernels.groups import Groups, exact_costs

STEPS = 4  # here a better bound costs more than it saves


def cheapest_design(
    modes: Modes, fixed_cost: Floats, demands: Floats, groups: Groups, decisions: Ints,
    dual: Floats, step: float,
) -> tuple[int, float, int]:  # fmt: skip
    """Bound each row of `decisions`, and evaluate them, lowest bound first, until none can win.

    Returns the best row, its cost and how many were evaluated. An infeasible row costs infinity.
    This is plain Python, because a kernel would compile all that it calls a second time.
    """
    bounds, sources = [], decisions.shape[1]
    for row, decision in enumerate(decisions):
        steps = STEPS if row else 3 * STEPS
        bound = ascend(
            modes, fixed_cost, demands, groups, decision, dual, step, steps, np.inf, 0, sources
        )
        bounds.append((bound.value, row))
        dual = bound.dual

    best, least, evaluated = -1, np.inf, 0
    for value, row in sorted(bounds):
        if value >= least:
            break
        opened = decisions[row].nonzero()[0]
        costs, chances = exact_costs(modes, groups, opened, demands)
        cost = total_cost(fixed_cost, opened, groups.weight, chances, costs)
        evaluated += 1
        if cost < least:
            best, least = row, cost
    return best, least, evaluated


@compiled
def total_cost(
    fixed_cost: Floats, opened: Ints, weight: Floats, chances: Floats, costs: Floats
) -> float:
    """The objective (3), from the cost and the chance of each scenario in each group."""
    total = 0.0
    for i in opened:
        total += fixed_cost[i]
    for g in range(len(weight)):
        for s in range(costs.shape[1]):
            total += weight[g] * chances[g, s] * costs[g, s]
    return total
