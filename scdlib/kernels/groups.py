"""Groups of scenarios, each described by the chance that every facility has failed in it."""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.kernels.jit import compiled
from scdlib.kernels.modes import Modes
from scdlib.kernels.response import best_responses

RESOLUTION = 8  # capacity at risk is rounded to about this many steps for each facility


class Groups(NamedTuple):
    """A partition of the scenarios into G groups."""

    weight: Floats  # the probability of each group
    chance: Floats  # shape (G, L): within the group, the chance that a facility is in...
    state: Ints  # ...this failed state. Otherwise it is healthy.


@compiled
def by_lost_capacity(chance: Floats, state: Ints, at_risk: Floats, count: int) -> Groups:
    """Up to `count` equally likely groups, by the capacity that inspecting all failures costs.

    That loss is what moves prices most. Its distribution comes from convolution, and so do the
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

    groups = Groups(np.zeros(count), np.zeros((count, n)), np.zeros((count, n), np.int64))
    g, last, below = -1, -1, 0.0
    for loss in range(size):
        if joint[n, loss] > 0:
            quantile = min(int((below + joint[n, loss] / 2) * count), count - 1)
            g, last, below = g + (quantile != last), quantile, below + joint[n, loss]
            groups.weight[g] += joint[n, loss]
            for i in range(n):
                groups.chance[g, i] += joint[i, loss]
    for row in range(g + 1):
        for i in range(n):
            groups.chance[row, i] = min(groups.chance[row, i] / groups.weight[row], 1.0)
            groups.state[row, i] = state[i]
    return Groups(groups.weight[: g + 1], groups.chance[: g + 1], groups.state[: g + 1])


@compiled
def by_failures(chance: Floats, state: Ints, known: Ints) -> Groups:
    """One group for each pattern of failures among the `known` facilities, in Gray code order."""
    count, n = 1 << len(known), len(chance)
    groups = Groups(np.ones(count), np.zeros((count, n)), np.zeros((count, n), np.int64))
    for g in range(count):
        for i in range(n):
            groups.chance[g, i], groups.state[g, i] = chance[i], state[i]
        for bit, i in enumerate(known):
            failed = (g ^ g >> 1) >> bit & 1
            groups.weight[g] *= chance[i] if failed else 1 - chance[i]
            groups.chance[g, i] = failed
    return groups


@compiled
def exact_costs(modes: Modes, groups: Groups, opened: Ints, demand: Floats) -> Floats:
    """Each group's expected second-stage cost, if what it leaves open fails independently.

    Every group must leave the same facilities undecided. Their patterns follow a Gray code, so
    that each scenario differs from the one before in a single facility.
    """
    bit, patterns = np.zeros(len(opened), np.int64), 1
    for j, i in enumerate(opened):
        if 0 < groups.chance[0, i] < 1:
            bit[j], patterns = patterns, 2 * patterns

    count = len(groups.weight) * patterns
    states, probability = np.zeros((count, len(opened)), np.int64), np.ones(count)
    for s in range(count):
        g = s // patterns
        for j, i in enumerate(opened):
            chance = groups.chance[g, i]
            failed = (s ^ s >> 1) & bit[j] != 0 if bit[j] else chance == 1
            states[s, j] = groups.state[g, i] if failed else i
            probability[s] *= chance if failed else 1 - chance

    costs = best_responses(modes, states, demand, np.zeros((0, 0, 0)))[0]
    means = np.zeros(len(groups.weight))
    for s in range(count):
        means[s // patterns] += probability[s] * costs[s]
    return means
