"""An instance in the form in which methods work on it: modes, and the state of each facility."""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.errors import InfeasibleError
from scdlib.kernels.modes import tabulate_modes
from scdlib.kernels.transport import SHORTFALL, empty_flow, transport
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import Plans


class Network:
    """The modes of an instance. A *design* is a mask of open facilities."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.demand = instance.demand.copy()
        self.total_demand = float(self.demand.sum())
        n = len(instance.facilities)
        self.healthy = np.arange(n)

        # A *situation* gives each facility one failed state, which it is in with some chance.
        # Independent failures are one situation, and each row of a scenario table is one.
        if (table := instance.scenario_table) is None:
            reliability, q, r = instance.independent_failures()
            facility, q, r = self.healthy, q.copy(), r.copy()
            self.weight = np.ones(1)
            self.chance = ((1 - reliability) * (q > 0))[None]
            self.failed_state = (n + 2 * facility)[None]
        else:
            cells = np.nonzero(table.failed)
            states = np.stack([cells[1], table.taint_rate[cells], table.residual_taint_rate[cells]])
            states, which = np.unique(states, axis=1, return_inverse=True)
            facility, q, r = states[0].astype(np.int64), states[1].copy(), states[2].copy()
            self.weight = table.probability.copy()
            self.chance = table.failed.astype(float)
            self.failed_state = np.tile(self.healthy, (len(table), 1))
            self.failed_state[cells] = n + 2 * which.ravel()
            self._row = {name: row for row, name in enumerate(table.names or ())}

        lane = instance.shipping_cost, instance.taint_penalty, instance.discard_cost, instance.lanes
        site = instance.capacity, instance.inspection_cost
        self.modes = tabulate_modes(np.array(lane), np.array(site), self.demand, facility, q, r)

    def rows(self, scenarios: Scenarios) -> Ints:
        """Where the scenarios stand in `all_scenarios`."""
        if scenarios.names is not None:
            return np.array([self._row[name] for name in scenarios.names])
        failed = scenarios.failed[:, self.instance.uncertain]
        return failed @ (1 << np.arange(failed.shape[1]))

    def states(self, scenarios: Scenarios) -> Ints:
        """The state of every facility in each scenario, shape (S, L)."""
        if scenarios.names is not None:
            return self.failed_state[self.rows(scenarios)]
        return np.where(scenarios.failed, self.failed_state, self.healthy)

    def plans(self, scenarios: Scenarios, design: Bools, mode: Ints, delivered: Floats) -> Plans:
        """The paper's variables, from the modes and deliveries of the open facilities."""
        inspected = np.zeros(scenarios.taint_rate.shape, dtype=bool)
        inspected[:, design] = mode != self.states(scenarios)[:, design]
        share = self.modes.delivered_share[mode]
        produced = np.zeros((len(scenarios), *self.instance.lanes.shape))
        produced[:, design] = delivered / np.where(share > 0, share, 1)[:, :, None]
        return split_taint(scenarios, inspected, produced)

    def unserved(self, design: Bools) -> Bools:
        """A set of consumers whom the design cannot serve; none if it is feasible.

        Skipping inspection is always possible, and then failures take no capacity away.
        """
        if self.instance.capacity[design].sum() < self.total_demand * (1 - SHORTFALL):
            return self.demand > 0
        if not self.instance.lanes.all():
            if (cut_off := ~self.instance.lanes[design].any(axis=0) & (self.demand > 0)).any():
                return cut_off
            # Costs and the cap on useful capacity play no part here.
            modes = self.modes._replace(cost=np.where(np.isfinite(self.modes.cost), 0, np.inf),
                capacity=np.minimum(self.instance.capacity, self.total_demand)
            )
            flow = empty_flow(int(design.sum()), self.demand)
            if transport(modes, self.healthy[design], self.demand, flow) == np.inf:
                return (flow.price[design.sum():-1] > 0.5) & (self.demand > 0)
        return np.zeros(len(self.demand), dtype=bool)

    def feasible(self, design: Bools) -> bool:
        return not self.unserved(design).any()

    def require_feasible(self, design: Bools) -> None:
        """Raise an `InfeasibleError` that explains why the design cannot meet demand, if so."""
        short, instance = self.unserved(design), self.instance
        if not short.any():
            return
        facilities = "facilities" if design.all() else "open facilities"
        if (capacity := instance.capacity[design].sum()) < self.total_demand * (1 - SHORTFALL):
            raise InfeasibleError(
                f"total demand is {self.total_demand:.12g}, "
                f"but the {facilities} have a total capacity of {capacity:.12g}"
            )
        consumers = _listing(instance.consumers, short)
        suppliers = design & instance.lanes[:, short].any(axis=1)
        if not suppliers.any():
            raise InfeasibleError(f"cannot serve {consumers}: no lane from the {facilities}")
        raise InfeasibleError(
            f"cannot serve {consumers}: the demand is {self.demand[short].sum():.12g}, but the "
            f"{facilities} with a lane there ({_listing(instance.facilities, suppliers)}) "
            f"have a capacity of {instance.capacity[suppliers].sum():.12g}"
        )


def split_taint(scenarios: Scenarios, inspected: Bools, produced: Floats) -> Plans:
    """Complete z and p with k and d, as in phase 2 of Figure 7."""
    passing = np.where(inspected, scenarios.residual_taint_rate, scenarios.taint_rate)
    caught = scenarios.taint_rate - passing
    return Plans(inspected, produced, produced * passing[:, :, None], produced * caught[:, :, None])


def _listing(names: tuple[str, ...], chosen: Bools, most: int = 20) -> str:
    listed = [names[i] for i in np.flatnonzero(chosen)]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most} more" * (len(listed) > most))
