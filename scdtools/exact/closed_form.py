"""The closed form: where capacity never binds, each consumer takes its cheapest open offer.

A facility makes two offers, one when healthy and one when failed. Sort all offers to a consumer by
cost. It pays the step from one to the next if none so far is on hand, and with independent failures
the chance of that is a product over the open facilities. So no scenario need be listed.
"""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.network import Network
from scdlib.model.plans import Plans
from scdlib.model.scenarios import Scenarios, from_failures


def has_closed_form(network: Network) -> bool:
    """Whether the closed form is the exact cost. With any independent failures it is a bound."""
    return network.independent and bool((_modes_for_all(network) >= 0).all())


def _modes_for_all(network: Network) -> Ints:
    """For each source, healthy and failed, a mode that is free, has room for all demand within
    reach, and is the cheapest for every consumer at once; or -1.
    """
    n, modes = network.facilities, network.modes
    states = np.array([network.healthy, network.failed_state[0]])
    states[1] = np.where(network.chance[0] > 0, states[1], states[0])
    ceiling = modes.cost[n] if len(network.healthy) > n else np.inf
    reach = (np.isfinite(modes.cost[network.healthy]) * network.demand).sum(axis=1) * (1 - 1e-12)
    rows = [states + np.minimum(k, modes.choices[states] - 1) for k in range(modes.choices.max())]
    costs = np.minimum(modes.cost[rows], ceiling)
    fits = (costs == costs.min(axis=0)).all(axis=-1) & (modes.fee[rows] == 0)
    fits &= modes.capacity[rows] >= reach
    return np.where(fits.any(axis=0), states + fits.argmax(axis=0), -1)


class NearestSupplier:
    """The policy under which each consumer takes its cheapest offer. It needs `has_closed_form`."""

    def __init__(self, network: Network, watched: Bools) -> None:
        if not has_closed_form(network):
            raise ValueError("this network has no closed form")
        self.network, self.watched = network, watched
        self.sources = network.sources(watched)
        self.mode = _modes_for_all(network)[:, self.sources]

    def plans(self, scenarios: Scenarios) -> Plans:
        network = self.network
        states = network.states(scenarios)[:, self.sources]
        # Asked about a failure that cannot happen, a facility does not inspect.
        mode = np.where(
            (states == self.sources) | (self.mode[1] == self.sources), states, self.mode[1]
        )
        delivered = np.zeros((*mode.shape, len(network.demand)))
        if len(self.sources):
            cheapest = network.modes.cost[mode].argmin(axis=1)[:, None]
            np.put_along_axis(delivered, cheapest, network.demands[scenarios.case][:, None], axis=1)
        return network.plans(scenarios, self.watched, mode, delivered)

    def costs(self, scenarios: Scenarios) -> Floats:
        """The second-stage cost of each scenario, in which only what can fail has failed."""
        network, costs = self.network, np.zeros(len(scenarios))
        failed = network.states(scenarios)[:, self.sources] != self.sources
        for s, mode in enumerate(np.where(failed, self.mode[1], self.mode[0])):
            demand = network.demands[scenarios.case[s]]
            costs[s] = network.modes.cost[mode].min(axis=0)[demand > 0] @ demand[demand > 0]
        return costs

    def expected(self) -> tuple[Scenarios, Plans]:
        """Two plans that add up to the expected one: of facilities when healthy, and failed."""
        network, instance = self.network, self.network.instance
        fails, consumers = network.chance[0, self.sources], np.arange(len(network.demand))
        chance = np.array([1 - fails, fails])
        costs = network.modes.cost[self.mode.T.ravel()]
        delivered = np.zeros((2, len(fails), len(consumers)))
        left, waiting = np.ones(delivered.shape[1:]), instance.demands.probability @ network.demands
        for offer in costs.argsort(axis=0, kind="stable"):
            source, failed = np.divmod(offer, 2)
            # The chance of this offer, given that the source has made no cheaper one.
            share = chance[failed, source] / np.maximum(left[source, consumers], 1e-300)
            delivered[failed, source, consumers] = waiting * np.minimum(share, 1)
            waiting = waiting * np.maximum(1 - share, 0)
            left[source, consumers] = chance[1 - failed, source]
        both = from_failures(
            instance, np.outer([False, True], network.chance[0, : len(self.watched)] > 0)
        )
        return both, network.plans(both, self.watched, self.mode, delivered)


class Offers:
    """Every consumer's offers in order of cost. Arrays have a row for each consumer."""

    def __init__(self, network: Network) -> None:
        self.network = network
        n, modes = network.facilities, network.modes
        state, self.fails = network.failed_state[0, :n], network.chance[0, :n]
        choices = np.minimum(np.arange(modes.choices.max())[:, None], modes.choices[state] - 1)
        failed = np.where(self.fails[:, None] > 0, modes.cost[state + choices].min(axis=0), np.inf)
        healthy = np.where(self.fails[:, None] < 1, modes.cost[:n], np.inf)
        failed, healthy = (
            np.where(a < np.inf, a, b).T for a, b in ((failed, healthy), (healthy, failed))
        )
        costs = np.hstack([np.minimum(healthy, failed), np.maximum(healthy, failed)])
        # Past the last offer comes shortage. Where that is not allowed, some offer is on hand.
        ceiling = np.where(costs < np.inf, costs, 0).max(axis=1)
        if len(network.healthy) > n:
            ceiling = np.where(modes.cost[n] < np.inf, modes.cost[n], ceiling)

        count = max(1, (costs < ceiling[:, None]).sum(axis=1).max())
        order = costs.argsort(axis=1, kind="stable")
        # Where each facility's lower and higher offers stand. Those at `count` play no part.
        self.first, self.second = np.hsplit(np.minimum(order.argsort(axis=1), count), 2)
        order = order[:, :count]
        self.facility, self.is_second = order % n, order >= n
        # The chance that a facility makes the higher of its two offers.
        self.higher = np.where(failed >= healthy, self.fails, 1 - self.fails) * (failed != healthy)
        self.missing = np.take_along_axis(self.higher, self.facility, axis=1) * ~self.is_second

        levels = np.minimum(np.take_along_axis(costs, order, axis=1), ceiling[:, None])
        demand = network.instance.demands.probability @ network.demands
        self.least = demand * levels[:, 0]
        self.steps = demand[:, None] * np.diff(levels, append=ceiling[:, None])

    def paid(self, design: Bools) -> Floats:
        """What each step costs in expectation."""
        return self.steps * np.where(design[self.facility], self.missing, 1).cumprod(axis=1)

    def cost(self, design: Bools) -> float:
        """The expected total, if the design can meet demand."""
        fixed = self.network.instance.fixed_cost[design].sum()
        return float(fixed + self.least.sum() + self.paid(design).sum())

    def onwards(self, values: Floats) -> tuple[Floats, Floats]:
        """For each facility, the sums of a value of the steps from either of its offers on."""
        sums = np.zeros((len(values), values.shape[1] + 1))
        sums[:, :-1] = values[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.take_along_axis(sums, self.first, 1), np.take_along_axis(sums, self.second, 1)

    def savings(self, design: Bools) -> Floats:
        """What opening each closed facility would save, its fixed cost included."""
        first, second = self.onwards(self.paid(design))
        saved = (first - self.higher * (first - second)).sum(axis=0)
        return saved - self.network.instance.fixed_cost
