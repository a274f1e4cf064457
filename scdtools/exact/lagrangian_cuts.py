"""Lagrangian cuts, over groups of scenarios that are chosen for the design in hand."""

from functools import cache

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.network import Network
from scdlib.model.generator import generate
from scdlib.model.risk import Risk
from scdtools.exact.kernels.groups import Groups
from scdtools.exact.kernels.shares import group_cuts
from scdtools.exact.partition import REST, Key, partition
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import Workers

TOLERANCE = 0.006  # of total demand, that may be misplaced when routing stops
CEILING = 1e4  # times the cost of a good design: the most that a multiplier × demand may be
TASK_LANES = 10_000
MOST_REMEMBERED = 10_000_000  # numbers remembered


@cache
def load_kernels() -> None:
    """Compile these cuts, which only a long search needs."""
    network = Network(generate(2, 2))
    LagrangianCuts(Relaxation(network, Risk(), 1), Workers(1), 1.0, 2).at(np.ones(2), 1)


class LagrangianCuts:
    """Linear bounds on the second stage, which are valid for all designs and tight near one."""

    def __init__(self, relaxation: Relaxation, workers: Workers, scale: float, opened: int) -> None:
        self.relaxation, self.workers = relaxation, workers
        self.network, self.opened, self.work = relaxation.network, max(opened, 1), 0.0
        self.rescale(scale)

    def rescale(self, scale: float) -> None:
        """Set the ceiling on multipliers, for a good design that costs about `scale`."""
        network, demand = self.network, self.network.demand
        self.ceiling = CEILING * scale / np.maximum(demand, 1e-9 * demand.max() + 1e-200)
        if len(network.healthy) > network.facilities:
            self.ceiling = np.minimum(self.ceiling, network.modes.cost[network.facilities])
        self.usual, self.harm = self._usual_modes(demand.sum() / self.opened)
        self.capacity_duals: dict[Key, Floats] = {(): np.zeros((network.facilities, 2))}

    def _usual_modes(self, load: float) -> tuple[Ints, Floats]:
        """For each state, the mode that serves its nearest consumers this load most cheaply, or -1
        if none is of use. And for each facility, about what its failure adds to the cost of a unit.
        """
        network = self.network
        modes, demand, n = network.modes, network.demand, network.facilities
        usual, unit_cost = np.arange(len(modes.fee)), np.zeros(len(modes.fee))
        for state in modes.choices.nonzero()[0]:
            rows, near = (
                state + np.arange(modes.choices[state]),
                modes.cost[state].argsort(kind="stable"),
            )
            amount = min(load, modes.capacity[state])
            sold = np.diff(demand[near].cumsum().clip(0, amount), prepend=0)
            costs = np.minimum(modes.cost[rows][:, near], self.ceiling[near])
            totals = modes.fee[rows] + (costs * sold).sum(axis=1)
            usual[state], unit_cost[state] = rows[totals.argmin()], totals.min() / (amount or 1)
        useful = (modes.cost < self.ceiling).any(axis=1) & (modes.capacity > 0)
        harm = abs(unit_cost[network.failed_state.max(axis=0)[:n]] - unit_cost[:n])
        return np.where(useful[usual], usual, -1), harm + (np.median(harm) / 20 or 1)

    def at(self, x: Floats, size: int) -> Floats:
        """A cut from about `size` groups. A design saves its entries; the last is the constant."""
        network = self.network
        groups, keys = partition(network, self.relaxation.at_risk, self.harm, x, size)
        if len(self.capacity_duals) * 2 * len(x) > MOST_REMEMBERED:
            self.capacity_duals = {(): self.capacity_duals[()]}
        capacity_dual = np.array([self._capacity_dual(key) for key in keys])
        lanes = int(np.count_nonzero(x) + 1) * len(network.demand)
        tolerance = TOLERANCE / np.clip(size * groups.weight, 0.25, 4) ** 0.5

        def cuts(rows: slice) -> tuple[Floats, int]:
            part = Groups._make(array[rows] for array in groups)
            return group_cuts(
                network.modes, network.demands, part, x, self.usual, self.ceiling,
                capacity_dual[rows], tolerance[rows],
            )  # fmt: skip

        each = TASK_LANES // lanes + 1
        tasks = [slice(first, first + each) for first in range(0, len(keys), each)]
        # Short groups come last and take longest, so they start first.
        parts, work = zip(*self.workers.map(cuts, tasks[::-1])[::-1], strict=True)
        found, self.work = np.concatenate(parts), self.work + 5e-4 + 1.5e-9 * sum(work)
        self.capacity_duals.update(zip(keys, capacity_dual, strict=True))
        costs = found[:, -1] - (found[:, :-1] * x).sum(axis=1)
        cut: Floats = (self.relaxation.risk.tilt(costs, groups.weight)[:, None] * found).sum(axis=0)
        cut[-1] -= 1e-14 * found[:, -1].max()  # the weight of a rare group is a small difference
        return cut

    def _capacity_dual(self, key: Key) -> Floats:
        """The dual values of capacity last found for this group, or for the one most like it."""
        while len(key) > 2 and key not in self.capacity_duals:
            key = key[:-1]
        return self.capacity_duals.get(
            key, self.capacity_duals.get((key[0], REST), self.capacity_duals[()])
        )
