"""Groups of scenarios, each described by the chance that every facility has failed in it."""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled
from scdlib.core.kernels.modes import Modes
from scdlib.core.kernels.response import best_responses

RESOLUTION = 8  # capacity at risk is rounded to about this many steps for each facility
NO_SHIPMENTS, NO_RESTART = np.zeros((0, 0, 0)), np.zeros(0, np.int64)


class Groups(NamedTuple):
    """A partition of the scenarios into G groups."""

    weight: Floats  # the probability of each group
    case: Ints  # its case of demand
    chance: Floats  # shape (G, L): within the group, the chance that a facility is in...
    state: Ints  # ...this failed state. Otherwise it is healthy.


@compiled
def _alike(count: int, chance: Floats, state: Ints) -> Groups:
    n = len(chance)
    case, states = np.zeros(count, np.int64), np.zeros((count, n), np.int64)
    groups = Groups(np.zeros(count), case, np.zeros((count, n)), states)
    for g in range(count):
        groups.weight[g] = 1.0
        for i in range(n):
            groups.chance[g, i], groups.state[g, i] = chance[i], state[i]
    return groups


@compiled
def by_lost_capacity(chance: Floats, state: Ints, at_risk: Floats, quantiles: Floats) -> Groups:
    """Groups by the capacity that inspecting all failures would cost, split at its `quantiles`.

    That loss moves the dual values most. Its distribution comes from convolution, and so do the
    chances of failure within a group, exactly and without listing scenarios.
    """
    n, total = len(chance), 0.0
    for i in range(n):
        total += at_risk[i]
    steps, size = np.zeros(n, np.int64), 1
    for i in range(n):
        steps[i] = int(0.5 + RESOLUTION * n * at_risk[i] / total) if total > 0 else 0
        size += steps[i]

    # Row i is the joint probability of each loss and of i's failure. Row n is that of the loss.
    joint = np.zeros((n + 1, size))
    for row in range(n + 1):
        joint[row, 0] = 1.0
        for i in range(n):
            for loss in range(size - 1, -1, -1):
                failing = joint[row, loss - steps[i]] * chance[i] if loss >= steps[i] else 0.0
                joint[row, loss] = failing + joint[row, loss] * (1 - chance[i]) * (i != row)

    sums = np.zeros((len(quantiles) + 1, n + 1))
    g, passed, below = 0, 0, 0.0
    for loss in range(size):
        before = passed
        while passed < len(quantiles) and quantiles[passed] < below + joint[n, loss] / 2:
            passed += 1
        g += passed > before and sums[g, n] > 0
        below += joint[n, loss]
        for row in range(n + 1):
            sums[g, row] += joint[row, loss]

    groups = _alike(g + (sums[g, n] > 0), chance, state)
    for g in range(len(groups.weight)):
        groups.weight[g] = sums[g, n]
        for i in range(n):
            groups.chance[g, i] = min(sums[g, i] / sums[g, n], 1.0)
    return groups


@compiled
def by_failures(chance: Floats, state: Ints, known: Ints) -> Groups:
    """One group for each pattern of failures among the `known` facilities, in Gray code order."""
    groups = _alike(1 << len(known), chance, state)
    for g in range(len(groups.weight)):
        for bit, i in enumerate(known):
            failed = (g ^ g >> 1) >> bit & 1
            groups.weight[g] *= chance[i] if failed else 1 - chance[i]
            groups.chance[g, i] = failed
    return groups


def exact_costs(
    modes: Modes, groups: Groups, opened: Ints, demands: Floats
) -> tuple[Floats, Floats]:
    """The cost of every scenario, and its probability within its group. Each has a row per group.

    This is plain Python, because a kernel would compile all of `best_responses` a second time.
    """
    states, case, probability = list_scenarios(groups, opened)
    costs, _ = best_responses(modes, states, demands, case, NO_SHIPMENTS, NO_RESTART)
    return costs.reshape(probability.shape), probability


@compiled
def list_scenarios(groups: Groups, opened: Ints) -> tuple[Ints, Ints, Floats]:
    """Each scenario's states of the open facilities, its case of demand, and its probability.

    Every group must leave the same facilities undecided, to fail independently. Their patterns
    follow a Gray code, so that each scenario differs from the one before in a single facility.
    """
    bit, patterns = np.zeros(len(opened), np.int64), 1
    for j, i in enumerate(opened):
        if 0 < groups.chance[0, i] < 1:
            bit[j], patterns = patterns, 2 * patterns

    count = len(groups.weight) * patterns
    states, case = np.zeros((count, len(opened)), np.int64), np.zeros(count, np.int64)
    probability = np.zeros((len(groups.weight), patterns))
    for s in range(count):
        g, pattern = s // patterns, s % patterns
        probability[g, pattern], case[s] = 1.0, groups.case[g]
        for j, i in enumerate(opened):
            chance = groups.chance[g, i]
            failed = (s ^ s >> 1) & bit[j] != 0 if bit[j] else chance == 1
            states[s, j] = groups.state[g, i] if failed else i
            probability[g, pattern] *= chance if failed else 1 - chance
    return states, case, probability
