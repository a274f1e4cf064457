"""Bounds on designs, whole or partly decided, that need no list of scenarios."""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.kernels.modes import Modes
from scdlib.core.network import Network
from scdlib.model.risk import Risk
from scdtools.exact.kernels.bounds import CLOSED, FREE, OPEN, Bound, ascend, first_duals
from scdtools.exact.kernels.groups import Groups, by_lost_capacity
from scdtools.exact.limits import FEW_FACILITIES, require_boundable

COLD_STEPS, WARM_STEPS = 30, 12
FEW_ROWS, TABLE_STRATA = 32, 12  # a longer scenario table is merged into about so many groups
MANY_CELLS = 1_000_000  # lanes × cases of demand
MOST_CONVOLVED = 400  # facilities; the work of making strata grows with their cube
MOST_CELLS_PER_CALL = 60_000_000  # so that Ctrl-C and the clock are heard within a second or so


class Relaxation:
    """The Lagrangian bound of a network over a fixed partition of its scenarios.

    A *decision* says for each source whether it is OPEN, CLOSED or still FREE.
    """

    def __init__(
        self,
        network: Network,
        risk: Risk,
        strata: int,
        merge: bool = True,
        uncapacitated: bool = False,
    ) -> None:
        self.network, self.risk = network, risk
        modes, n = network.modes, network.facilities
        quantiles = np.arange(1, strata) / strata
        if risk.weight:
            quantiles = np.union1d(quantiles, [risk.level, (1 + risk.level) / 2])
        state = network.failed_state.max(axis=0)
        self.at_risk = modes.capacity[state] - modes.capacity[state + (state != network.healthy)]

        self.rows, self.merged = None, False  # the rows of a scenario table, each as a group
        if network.instance.scenario_table is None:
            groups = Groups(np.ones(1), np.zeros(1, np.int64), network.chance[:1], state[None])
            if n <= FEW_FACILITIES or (len(quantiles) and n <= MOST_CONVOLVED):
                groups = by_lost_capacity(network.chance[0], state, self.at_risk, quantiles)
            groups = with_shocks(network, groups)
        else:
            case = np.zeros(len(network.weight), np.int64)
            rows = groups = Groups(network.weight, case, network.chance, network.failed_state)
            self.rows = self.for_each_case(rows)
            one_way = (network.failed_state == state) | (network.chance == 0)
            self.merged = merge and len(case) > FEW_ROWS and bool(one_way.all())
            if self.merged:
                groups = _merged(rows, state, self.at_risk, quantiles)
        require_boundable(network.instance, len(groups.weight))
        self.groups = self.tilted = self.for_each_case(groups)
        self.modes, self.demands = (
            in_common_units(network) if uncapacitated else (modes, network.demands)
        )
        # A fixed cost that forbids a facility says nothing about the multipliers.
        fixed = network.fixed_cost[:n]
        rising = sorted(cost for cost in fixed.tolist() if cost)
        if rising and rising[-1] > 1000 * rising[0]:
            usual = rising[len(rising) // 4]
            fixed = np.where(fixed > 1000 * usual, usual, fixed)
        self.start, self.step = first_duals(self.modes, fixed, len(self.groups.weight))

        if risk.weight:
            # Any tilt towards a tail bounds CVaR. We take the tail of the largest design.
            costs = self.bound(self.decision(network.fallback)).second_stage
            self.tilted = self.groups._replace(weight=risk.tilt(costs, self.groups.weight))

    def for_each_case(self, groups: Groups) -> Groups:
        """Cross groups of failures with the cases of demand."""
        if self.network.instance.demand_table is None:
            return groups
        chance, count = self.network.instance.demand_table.probability, len(groups.weight)
        case, row = np.divmod(np.arange(len(chance) * count), count)
        return Groups(
            groups.weight[row] * chance[case], case, groups.chance[row], groups.state[row]
        )

    def decision(self, design: Bools | None = None) -> Ints:
        """The decision that is this design; with none, the one that only the rules make."""
        network = self.network
        decision = np.full(len(network.healthy), OPEN)
        if design is None:
            ruled = np.where(network.must_open, OPEN, np.where(network.must_close, CLOSED, FREE))
        decision[: network.facilities] = ruled if design is None else design
        return decision

    def design(self, decision: Ints) -> Bools:
        """The facilities that are open, or still may be."""
        return decision[: self.network.facilities] > 0

    def bound(
        self,
        decision: Ints,
        dual: Floats | None = None,
        cutoff: float = np.inf,
        groups: Groups | None = None,
        steps: int = 0,
    ) -> Bound:
        """Bound the designs that agree with `decision`. `dual` gives multipliers to start from."""
        network, start = self.network, self.start if dual is None else dual
        steps = steps or (COLD_STEPS if dual is None else WARM_STEPS)
        steps = max(1, min(steps, MOST_CELLS_PER_CALL // (start.size * len(decision))))
        shortage = len(decision) - network.facilities  # a source that is always open
        return ascend(
            self.modes, network.fixed_cost, self.demands, groups or self.tilted, decision,
            start, self.step, steps, cutoff,
            network.min_open + shortage, network.max_open + shortage,
        )  # fmt: skip


def in_common_units(network: Network) -> tuple[Modes, Floats]:
    """The modes and demands, with each consumer's unit chosen so that its usual lane costs 1.

    All multipliers move by steps of one size, which suits them only if unit costs are alike. Where
    capacity never binds, a consumer's unit is arbitrary, and so must not affect the search.
    """
    freight = network.modes.cost[: network.facilities]
    charged = [costs[(costs > 0) & (costs < np.inf)] for costs in freight.T]
    unit = np.array([np.sort(costs)[len(costs) // 2] if len(costs) else 1.0 for costs in charged])
    demands = network.demands * unit
    capacity = np.full(len(network.modes.capacity), demands.max(axis=0).sum())
    return network.modes._replace(cost=network.modes.cost / unit, capacity=capacity), demands


def with_shocks(network: Network, calm: Groups) -> Groups:
    """Groups of the scenarios that have no regional shock, and after them one for each shock."""
    if network.instance.shocks is None:
        return calm
    rows, n = np.arange(1, len(network.weight)), calm.chance.shape[1]
    struck = (
        network.weight[rows],
        0 * rows,
        network.chance[rows, :n],
        network.failed_state[rows, :n],
    )
    calm = calm._replace(weight=calm.weight * network.weight[0])
    return Groups._make(map(np.concatenate, zip(calm, struck, strict=True)))


def strata_for(network: Network, most: int) -> int:
    """That many strata, or just one if the network is too large for their multipliers."""
    return most if network.instance.lanes.size * len(network.demands) <= MANY_CELLS else 1


def _merged(rows: Groups, state: Ints, at_risk: Floats, quantiles: Floats) -> Groups:
    """Rows of a table with similar losses of capacity, as groups. Each source fails in one way."""
    order = (rows.chance * at_risk).sum(axis=1).argsort(kind="stable")
    order = order[rows.weight[order] > 0]
    weight, joint = rows.weight[order], rows.weight[order, None] * rows.chance[order]
    # A table may hide correlation, which the multipliers should follow, so it gets more groups.
    edges = np.union1d(quantiles, np.arange(1, TABLE_STRATA) / TABLE_STRATA)
    first = np.unique(edges.searchsorted(weight.cumsum() - weight / 2), return_index=True)[1]
    weight, joint = np.add.reduceat(weight, first), np.add.reduceat(joint, first)
    chance = np.minimum(joint / weight[:, None], 1)
    return Groups(weight, np.zeros(len(first), np.int64), chance, np.tile(state, (len(first), 1)))


def quick_bound(network: Network, risk: Risk) -> float:
    """A lower bound on the optimum, for methods that have none of their own."""
    relaxation = Relaxation(network, risk, 1)
    return max(0.0, relaxation.bound(relaxation.decision()).value)
