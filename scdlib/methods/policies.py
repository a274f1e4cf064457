"""The three kinds of policy that methods return."""

from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.kernels.response import best_responses
from scdlib.kernels.transport import empty_flow, transport, write_deliveries
from scdlib.methods.network import Network, split_taint
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import Plans


@dataclass(frozen=True)
class BestResponse:
    """Solves each scenario when asked for it."""

    network: Network
    watched: Bools  # the design

    def plans(self, scenarios: Scenarios) -> Plans:
        network = self.network
        states = np.ascontiguousarray(network.states(scenarios)[:, self.watched])
        delivered = np.zeros((*states.shape, len(network.demand)))
        _, mode = best_responses(network.modes, states, network.demand, delivered)
        return network.plans(scenarios, self.watched, mode, delivered)


@dataclass(frozen=True)
class StoredPlans:
    """Looks up the plans that a method made for `all_scenarios`."""

    network: Network
    design: Bools
    stored: Plans

    def __post_init__(self) -> None:
        for array in self.stored:
            array.flags.writeable = False

    @property
    def watched(self) -> Bools:
        return np.ones_like(self.design)

    def plans(self, scenarios: Scenarios) -> Plans:
        if not scenarios.probability.any():
            # No method has a reason to plan for what cannot happen, but a user may ask.
            return BestResponse(self.network, self.design).plans(scenarios)
        rows = self.network.rows(scenarios)
        if (np.diff(rows) == 1).all():
            return Plans(*(array[rows[0] : rows[-1] + 1] for array in self.stored))  # type: ignore[arg-type]
        return Plans(*(array[rows] for array in self.stored))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Steady:
    """Never inspects and always ships the same. Its cost is known without listing scenarios,
    so it is the answer of a method that runs out of time before it has another.
    """

    watched: Bools  # the design
    produced: Floats  # shape (L, C)
    cost: float

    @classmethod
    def cheapest(cls, network: Network, design: Bools) -> "Steady":
        instance, modes = network.instance, network.modes
        finite = np.where(np.isfinite(modes.cost), modes.cost, 0)
        healthy = finite[network.healthy]
        mean = healthy * network.weight.sum()
        situations = zip(network.weight, network.chance, network.failed_state, strict=True)
        for weight, chance, state in situations:
            mean += weight * chance[:, None] * (finite[state] - healthy)

        modes = modes._replace(cost=np.where(instance.lanes, mean, np.inf))
        flow = empty_flow(int(design.sum()), network.demand)
        cost = transport(modes, network.healthy[design], network.demand, flow)
        shipments, produced = np.zeros(mean[design].shape), np.zeros(mean.shape)
        write_deliveries(flow, shipments)
        produced[design] = shipments
        return cls(design, produced, cost + float(instance.fixed_cost[design].sum()))

    def plans(self, scenarios: Scenarios) -> Plans:
        produced = np.tile(self.produced, (len(scenarios), 1, 1))
        return split_taint(scenarios, np.zeros_like(scenarios.failed), produced)
