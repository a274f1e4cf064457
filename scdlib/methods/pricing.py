"""The exact cost of one design, approached from below so that a poor design can be left early."""

from collections.abc import Iterator

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.kernels.bounds import Bound
from scdlib.kernels.groups import Groups, by_failures, exact_costs
from scdlib.methods.relaxation import Relaxation
from scdlib.methods.workers import Workers

UNDECIDED = 4  # a group leaves this many facilities undecided,
MOST_KNOWN = 15  # or more, if there would be over 2^15 groups
TASK_LANES = 20_000  # a task solves or bounds scenarios with about this many lanes in all
MOST_TASKS = 16  # in one round


def rising_bounds(
    relaxation: Relaxation, decision: Ints, bound: Bound | None, workers: Workers
) -> Iterator[float]:
    """Yield ever higher lower bounds on the design's cost. The last one is the cost.

    The scenarios are split into small groups. Given the design's `bound`, each group is first
    bounded by prices of its own. Then the groups are solved, the likeliest first.
    """
    network = relaxation.network
    opened = decision.nonzero()[0]
    fixed = float(relaxation.fixed_cost @ decision)
    per_task = max(1, TASK_LANES // max(1, len(opened) * len(network.demand)))

    if network.instance.scenario_table is not None:
        groups, size = relaxation.groups, 1
        costs = np.zeros(len(groups.weight)) if bound is None else bound.second_stage.copy()
    else:
        # Knowing whether a facility has failed matters most if much capacity hangs on it.
        varied = opened[network.instance.uncertain[opened]]
        known = varied[relaxation.at_risk[varied].argsort(kind="stable")][UNDECIDED:][-MOST_KNOWN:]
        groups = by_failures(network.chance[0], network.failed_state[0], known)
        size, costs = 1 << len(varied) - len(known), np.zeros(len(groups.weight))
        if bound is not None and len(known):
            price, at_risk = bound.price, relaxation.at_risk
            losses = (relaxation.groups.chance * at_risk).sum(axis=1)

            def bound_groups(rows: Ints) -> Floats:
                part = _select(groups, rows)
                alike = abs((part.chance * at_risk).sum(axis=1)[:, None] - losses).argmin(axis=1)
                return relaxation.bound(decision, price[alike], groups=part).second_stage

            for tasks in _rounds(np.arange(len(costs)), per_task // 2 + 1):
                costs[np.concatenate(tasks)] = np.concatenate(workers.map(bound_groups, tasks))
                yield fixed + float((groups.weight * costs).sum())

    def solve_groups(rows: Ints) -> Floats:
        return exact_costs(network.modes, _select(groups, rows), opened, network.demand)

    if len(costs) == 1:
        cost = exact_costs(network.modes, groups, opened, network.demand)[0]
        yield fixed + float(groups.weight[0] * cost)
        return
    for tasks in _rounds((-groups.weight).argsort(kind="stable"), max(1, per_task // size)):
        costs[np.concatenate(tasks)] = np.concatenate(workers.map(solve_groups, tasks))
        yield fixed + float((groups.weight * costs).sum())


def _select(groups: Groups, rows: Ints) -> Groups:
    return Groups(groups.weight[rows], groups.chance[rows], groups.state[rows])


def _rounds(rows: Ints, size: int) -> Iterator[list[Ints]]:
    """Cut the rows into tasks, and the tasks into rounds. Early rounds are short."""
    tasks = [np.sort(rows[start : start + size]) for start in range(0, len(rows), size)]
    done = 0
    while done < len(tasks):
        count = min(MOST_TASKS, 2 + done // 8 * 2)
        yield tasks[done : done + count]
        done += count
