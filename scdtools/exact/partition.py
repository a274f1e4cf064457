"""Groups of scenarios that tell apart what matters to one design, whole or partly open.

Dual values depend on which open facilities have failed, and jump where the failures take more
capacity than can be spared. So each *pattern* fixes some of the likeliest failures, and falls into
three groups: QUIET if no other facility fails, SHORT if capacity runs out, and the rest.
"""

import heapq
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.network import Network
from scdtools.exact.kernels.groups import Groups
from scdtools.exact.relaxation import with_shocks

QUIET, REST, SHORT = range(3)
GRID = 128  # steps in which lost capacity is counted, up to what can be spared
SLIGHT = 0.25  # a group with less than this share of an average pattern's probability is merged
DUST = 1e-13  # one with less probability is left out, which can only lower a bound

Key = tuple[int, ...]  # names a group: its case of demand, its kind, and its known failures


class Pattern(NamedTuple):
    """The scenarios in which, of the first `asked` facilities of some order, just these fail."""

    rank: float
    weight: float
    asked: int
    failed: Key


def partition(
    network: Network, at_risk: Floats, harm: Floats, x: Floats, size: int
) -> tuple[Groups, list[Key]]:
    """The groups of about `size` patterns, and their names.

    When a facility fails, inspection takes its capacity `at_risk`, and a unit costs `harm` more.
    """
    n, cases = len(x), network.instance.demands.probability
    chance = np.minimum(network.weight @ network.chance[:, :n], 1)
    if network.instance.shocks is not None:  # these groups then cover the time without a shock
        chance = network.chance[0, :n]
    capacity, at_risk = x * network.modes.capacity[:n], x * at_risk[:n]
    doubt = (capacity * harm) ** 2 * chance * (1 - chance)
    order = (-doubt).argsort(kind="stable")[: np.count_nonzero(doubt)]
    size, state = max(1, size // len(cases)), network.failed_state.max(axis=0)[:n]
    one_way = ((network.failed_state[:, :n] == state) | (network.chance[:, :n] == 0)).all()
    patterns, slight = _patterns(chance[order], order, doubt[order], size), SLIGHT / (size + 4)

    parts, keys = [], []
    for case in cases.nonzero()[0].tolist():
        spare = capacity.sum() - network.demands[case].sum()
        # If inspections hardly ever leave too little, the line is where tainted output is needed.
        worst = at_risk @ chance + 4 * (at_risk**2 @ (chance * (1 - chance))) ** 0.5
        loss = capacity if worst < spare else at_risk
        if network.instance.scenario_table is None:
            masses = _convolved(chance, order, patterns, loss, spare)
            weight, chances, names = _merged(masses, patterns, slight)
        elif one_way and len(network.weight) > 2 * size:
            masses = _counted(network, order, patterns, loss, spare)
            weight, chances, names = _merged(masses, patterns, slight)
        else:
            weight, chances = network.weight, network.chance[:, :n]
            names = [(row,) for row in range(len(weight))]
        states = np.tile(state, (len(weight), 1)) if one_way else network.failed_state[:, :n]
        calm = Groups(weight, np.zeros(len(weight), np.int64), chances, states)
        weight, _, chances, states = with_shocks(network, calm)
        names += [(SHORT + 2, shock) for shock in range(len(weight) - len(names))]
        parts.append((weight * cases[case], np.full(len(weight), case), chances, states))
        keys += [(case, *name) for name in names]
    return Groups._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True)), keys


def _patterns(chance: Floats, order: Ints, doubt: Floats, size: int) -> list[Pattern]:
    """Ask one facility after another, always in the pattern that leaves most in doubt."""
    left = [*doubt[::-1].cumsum()[::-1].tolist(), 0.0]
    facility, fails = order.tolist(), chance.tolist()
    heap = [Pattern(-left[0], 1.0, 0, ())]
    while len(heap) < size and heap[0].rank < 0:
        _, weight, j, failed = heapq.heappop(heap)
        for part, key in ((1 - fails[j], failed), (fails[j], (*failed, facility[j]))):
            heapq.heappush(heap, Pattern(-weight * part * left[j + 1], weight * part, j + 1, key))
    return heap


def _convolved(
    chance: Floats, order: Ints, patterns: list[Pattern], loss: Floats, spare: float
) -> Floats:
    """The *masses* of independent failures: for each pattern and kind of group, its probability
    together with each facility's failure, and last its probability alone.
    """
    count, p, spare = len(order), chance[order], spare - loss[chance == 1].sum()
    weight, asked = (
        np.array([pattern.weight for pattern in patterns]),
        np.array([pattern.asked for pattern in patterns]),
    )
    unasked, known = (
        np.arange(count) >= asked[:, None],
        np.tile(np.append(chance, 1), (len(patterns), 1)),
    )
    known[:, order] *= unasked
    for row, pattern in enumerate(patterns):
        known[row, list(pattern.failed)] = 1
    steps = (loss[order] * GRID / max(spare, 1e-200)).clip(0, GRID + 1).round().astype(np.int64)
    room = GRID - (known[:, order] == 1) @ steps

    # In column t, the last row is the chance that the facilities from j on lose at most t. Each
    # other row is the chance of that together with the failure of its own facility.
    within, below = np.ones((count + 1, GRID + 1)), np.zeros((len(patterns), 2, count + 1))
    for j in range(count, asked.min() - 1, -1):
        if j < count:
            failing = p[j] * within[j:, : GRID + 1 - steps[j]]
            failing[0], within[j] = p[j] * within[-1, : GRID + 1 - steps[j]], 0
            within[j:] *= 1 - p[j]
            within[j:, steps[j] :] += failing
        rows = ((asked == j) & (room >= 0)).nonzero()[0]
        below[rows, QUIET, j:], below[rows, REST, j:] = within[j:, 0], within[j:, room[rows]].T

    masses = below[:, :, -1:] * known[:, None]
    masses[:, :, order] = np.where(unasked[:, None], below[:, :, :-1], masses[:, :, order])
    return weight[:, None, None] * np.diff(masses, axis=1, prepend=0, append=known[:, None])


def _counted(
    network: Network, order: Ints, patterns: list[Pattern], loss: Floats, spare: float
) -> Floats:
    """The masses of a scenario table."""
    failed = network.chance[:, : len(loss)] > 0
    rows = network.weight[:, None] * np.column_stack([failed, np.ones(len(failed))])
    masses, short = np.zeros((len(patterns), 3, len(loss) + 1)), failed @ loss > spare
    for pattern, mass in zip(patterns, masses, strict=True):
        asked, others = order[: pattern.asked], order[pattern.asked :]
        inside = (failed[:, asked] == np.isin(asked, pattern.failed)).all(axis=1)
        kind = np.where(short[inside], SHORT, failed[inside][:, others].any(axis=1))
        np.add.at(mass, kind, rows[inside])
    return masses


def _merged(
    masses: Floats, patterns: list[Pattern], slight: float
) -> tuple[Floats, Floats, list[Key]]:
    """The weights, chances and names of the groups, once the slight ones have joined others."""
    joins = masses[:, :SHORT, -1].min(axis=1) < slight
    masses[joins, REST] += masses[joins, QUIET]
    masses[joins, QUIET] = 0
    # Where capacity falls short, dual values hardly depend on who has failed.
    joins = masses[:, SHORT, -1] < slight
    pool = masses[joins, SHORT].sum(axis=0)
    masses[joins, SHORT] = 0
    masses = np.vstack([*masses.swapaxes(0, 1), pool])
    names = [(kind, *pattern.failed) for kind in range(3) for pattern in patterns] + [(SHORT + 1,)]
    kept = (masses[:, -1] > DUST).nonzero()[0]
    weight = masses[kept, -1]
    return weight, (masses[kept, :-1] / weight[:, None]).clip(0, 1), [names[g] for g in kept]
