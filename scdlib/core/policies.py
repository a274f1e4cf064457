"""Policies: the three ways in which a solution can make the plan of a scenario."""

from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.base import Answer
from scdlib.core.interrupts import interruptible
from scdlib.core.kernels.response import best_responses
from scdlib.core.kernels.transport import empty_flow, transport, write_deliveries
from scdlib.core.network import Network
from scdlib.model.plans import Plans
from scdlib.model.risk import Risk
from scdlib.model.scenarios import Scenarios, scenario_blocks


@dataclass(frozen=True)
class BestResponse:
    """Solves each scenario when asked for it."""

    network: Network
    watched: Bools  # the design
    limited: bool = False  # give up the search for better inspections where it grows long

    def plans(self, scenarios: Scenarios) -> Plans:
        sources = len(self.network.sources(self.watched))
        delivered = np.zeros((len(scenarios), sources, len(self.network.demand)))
        _, mode = self._respond(scenarios, delivered)
        return self.network.plans(scenarios, self.watched, mode, delivered)

    def costs(self, scenarios: Scenarios) -> Floats:
        """The second-stage cost of each scenario."""
        return self._respond(scenarios, np.zeros((0, 0, 0)))[0]

    @interruptible()
    def _respond(self, scenarios: Scenarios, delivered: Floats) -> tuple[Floats, Ints]:
        network, opened = self.network, self.network.sources(self.watched)
        states, case = network.states(scenarios).take(opened, axis=1), scenarios.case.copy()
        restart = opened if self.limited else opened[:0]
        return best_responses(network.modes, states, network.demands, case, delivered, restart)


@dataclass(frozen=True)
class StoredPlans:
    """Looks up the plans that a method made for `all_scenarios`."""

    network: Network
    design: Bools
    stored: Plans

    def __post_init__(self) -> None:
        for array in self.stored:
            if array is not None:
                array.flags.writeable = False

    @property
    def watched(self) -> Bools:
        return np.ones_like(self.design)

    def plans(self, scenarios: Scenarios) -> Plans:
        if not scenarios.probability.any():
            # No method has a reason to plan for what cannot happen, but a user may ask.
            return BestResponse(self.network, self.design).plans(scenarios)
        rows = self.network.rows(scenarios)
        consecutive = (np.diff(rows) == 1).all()
        chosen = slice(rows[0], rows[-1] + 1) if consecutive else rows  # a slice makes no copy
        return Plans._make(None if array is None else array[chosen] for array in self.stored)


class Steady:
    """Never inspects, and ships the same whoever fails.

    Its expected cost is known without listing scenarios, so it is the answer of a method that runs
    out of time before it has another.
    """

    def __init__(self, network: Network, watched: Bools) -> None:
        self.network, self.watched = network, watched
        opened, modes = network.sources(watched), network.modes
        # The best fixed shipments solve one transportation problem, at the mean unit costs.
        finite = np.where(np.isfinite(modes.cost), modes.cost, 0)
        healthy = finite[network.healthy]
        mean = healthy * network.weight.sum()
        situations = zip(network.weight, network.chance, network.failed_state, strict=True)
        for weight, chance, state in situations:
            mean += weight * chance[:, None] * (finite[state] - healthy)
        has_lane = np.isfinite(modes.cost[network.healthy])
        modes = modes._replace(cost=np.where(has_lane, mean, np.inf))

        self.cost = float(network.fixed_cost[opened].sum())
        self.delivered = np.zeros((len(network.demands), len(opened), len(network.demand)))
        for case, chance in enumerate(network.instance.demands.probability):
            flow = empty_flow(len(opened), network.demands[case])
            self.cost += chance * transport(modes, opened, network.demands[case], flow)
            write_deliveries(flow, self.delivered[case])

    def costs(self, scenarios: Scenarios) -> Floats:
        """The second-stage cost of each scenario."""
        network, costs = self.network, np.zeros(len(scenarios))
        states = network.states(scenarios)
        for j, source in enumerate(network.sources(self.watched)):
            modes, which = np.unique(states[:, source], return_inverse=True)
            totals = np.nan_to_num(network.modes.cost[modes], posinf=0) @ self.delivered[:, j].T
            costs += totals[which, scenarios.case]
        return costs

    def plans(self, scenarios: Scenarios) -> Plans:
        mode = self.network.states(scenarios)[:, self.network.sources(self.watched)]
        return self.network.plans(scenarios, self.watched, mode, self.delivered[scenarios.case])


def last_resort(network: Network, design: Bools, risk: Risk) -> Answer:
    """One design under the steady policy, for when there is no time to do better."""
    steady, objective = Steady(network, design), None
    if risk.weight:
        blocks = scenario_blocks(network.instance, design, 1 << 14)
        outcomes = [(steady.costs(block), block.probability) for block in blocks]
        costs, probability = np.concatenate(outcomes, axis=1)
        objective = float(network.instance.fixed_cost @ design) + risk.of(costs, probability)
    return Answer(design, steady.cost, steady, objective=objective)
