"""Bounds on designs, whole or partly decided, that need no list of scenarios."""

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.kernels.bounds import FREE, Bound, ascend, first_prices
from scdlib.kernels.groups import Groups, by_lost_capacity
from scdlib.methods.network import Network

COLD_STEPS, WARM_STEPS = 30, 12


class Relaxation:
    """The price bound of a network over a fixed partition of its scenarios."""

    def __init__(self, network: Network, strata: int) -> None:
        self.network, modes = network, network.modes
        self.fixed_cost = network.instance.fixed_cost.copy()
        if network.instance.scenario_table is None:
            state = network.failed_state[0]
            self.at_risk = modes.capacity[state] - modes.capacity[state + 1]
            self.groups = by_lost_capacity(network.chance[0], state, self.at_risk, strata)
        else:
            self.groups = Groups(network.weight, network.chance, network.failed_state)
        self.start, self.step = first_prices(modes, self.fixed_cost, len(self.groups.weight))

    def bound(
        self,
        decision: Ints,
        price: Floats | None = None,
        cutoff: float = np.inf,
        groups: Groups | None = None,
        steps: int = 0,
    ) -> Bound:
        """Bound the designs that agree with `decision`, starting from earlier prices if given."""
        return ascend(
            self.network.modes,
            self.fixed_cost,
            self.network.demand,
            groups or self.groups,
            decision,
            self.start if price is None else price,
            self.step,
            steps or (COLD_STEPS if price is None else WARM_STEPS),
            cutoff,
        )


def quick_bound(network: Network) -> float:
    """A lower bound on the optimum, for methods that have none of their own."""
    return max(0.0, Relaxation(network, 1).bound(np.full(len(network.healthy), FREE)).value)
