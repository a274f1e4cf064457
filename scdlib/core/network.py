"""An instance in the form in which methods work on it: sources, their states and their modes."""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.kernels.modes import PLAIN, REPAIR, tabulate_modes
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans
from scdlib.model.rules import Rules, rules_for
from scdlib.model.scenarios import Scenarios, count_failures


class Network:
    """An instance, tabulated so that each scenario becomes a transportation problem.

    A *design* is a mask of the open facilities. The *sources* are the facilities and, if demand may
    go unmet, one more that is always open, never fails and charges the shortage cost. A source is
    in a *state*, healthy or failed, and runs in a *mode*, such as failed and inspecting. `Modes`
    has a row for each mode, and a state is known by the row of its mode without inspection.
    """

    def __init__(self, instance: Instance, rules: Rules | None = None) -> None:
        self.instance = instance
        self.facilities = len(instance.facilities)
        self.independent = instance.scenario_table is None and instance.shocks is None
        self._set_rules(rules_for(instance) if rules is None else rules)

        self.demands = instance.demands.demand.copy()  # a row for each case of demand
        self.demand = self.demands.max(axis=0)
        self.firm_demands = self.demands  # the part that must be met
        self.fixed_cost = instance.fixed_cost.copy()  # of each source
        if instance.shortage_cost is not None:
            self.firm_demands = self.demands * np.isnan(instance.shortage_cost)
            self.fixed_cost = np.append(self.fixed_cost, 0)
        self.required = float(self.firm_demands.sum(axis=1).max())  # the capacity that must open
        self.healthy = np.arange(len(self.fixed_cost))  # each source's state when healthy

        lane, site = _source_data(instance)
        source, q, r = self._set_failures(modes_per_state=len(site))
        self.modes = tabulate_modes(lane, site, self.demand, source, q, r)

    def _set_rules(self, rules: Rules) -> None:
        """The rules as two masks and two counts, which exist even where they ask nothing."""
        self.rules = rules
        self.must_open = self.instance.mask(rules.must_open)
        self.must_close = self.instance.mask(rules.must_close)
        self.min_open = rules.min_open or 0
        self.max_open = self.facilities
        if rules.max_open is not None:
            self.max_open = min(rules.max_open, self.facilities)
        self.fallback = ~self.must_close  # `solve` makes it a feasible design that obeys the rules

    def _set_failures(self, modes_per_state: int) -> tuple[Ints, Floats, Floats]:
        """Describe how sources fail, and return the source, q and r of each failed state.

        In a *situation* of probability `weight`, each source is in its `failed_state` with some
        `chance`, independently of the others. Independent failures are one situation. Each row of
        a scenario table is a situation too, in which every chance is 0 or 1. With regional shocks,
        the first situation has none, and situation j has shock j but no earlier one. In that, the
        later shocks add to each `chance`, so its failures are not independent.
        """
        table, first_failed_state = self.instance.scenario_table, len(self.healthy)
        if table is None:
            reliability, q, r = self._per_source(np.array(self.instance.independent_failures()))
            self.weight, survival = np.ones(1), reliability[None]
            if self.instance.shocks is not None:
                self.weight, spared = self.instance.shocks.by_first()
                survival = reliability * self._per_source(spared)
            self.chance = (1 - survival) * (q > 0)
            states = first_failed_state + modes_per_state * self.healthy
            self.failed_state = np.tile(states, (len(self.weight), 1))
            return self.healthy, q, r

        # A facility has one failed state for each different pair of rates that the table gives it.
        cells = np.nonzero(table.failed)
        failures = np.stack([cells[1], table.taint_rate[cells], table.residual_taint_rate[cells]])
        (source, q, r), state_of_cell = np.unique(failures, axis=1, return_inverse=True)
        self.weight = table.probability.copy()
        self.chance = self._per_source(table.failed.astype(float))
        self.failed_state = np.tile(self.healthy, (len(table), 1))
        self.failed_state[cells] = first_failed_state + modes_per_state * state_of_cell.ravel()
        self._row = {name: row for row, name in enumerate(table.names or ())}
        return source.astype(np.int64), q.copy(), r.copy()

    def _per_source(self, values: Floats) -> Floats:
        """Add a column of zeros for the source of shortage, if there is one."""
        extra = len(self.fixed_cost) - self.facilities
        return np.pad(values, ((0, 0), (0, extra))) if extra else values

    def obeys(self, design: Bools) -> Bools:
        """Whether a design obeys the rules, or each row of an array of designs."""
        count = design.sum(axis=-1)
        broken = np.where(design, self.must_close, self.must_open)
        return (self.min_open <= count) & (count <= self.max_open) & ~broken.any(axis=-1)

    def sources(self, design: Bools) -> Ints:
        """The numbers of the open sources."""
        return np.concatenate([design.nonzero()[0], self.healthy[self.facilities :]])

    def rows(self, scenarios: Scenarios) -> Ints:
        """Where the scenarios stand in `all_scenarios`."""
        if scenarios.names is not None:
            pattern = np.array([self._row[name] for name in scenarios.names])
        else:
            failed = scenarios.failed[:, self.instance.uncertain]
            pattern = failed @ (1 << np.arange(failed.shape[1]))
        return pattern + count_failures(self.instance) * scenarios.case

    def states(self, scenarios: Scenarios) -> Ints:
        """The state of every source in each scenario."""
        if scenarios.names is not None:
            return self.failed_state[[self._row[name] for name in scenarios.names]]
        failed = self._per_source(scenarios.taint_rate) > 0
        return np.where(failed, self.failed_state[0], self.healthy)

    def plans(self, scenarios: Scenarios, design: Bools, mode: Ints, delivered: Floats) -> Plans:
        """The paper's variables, from the modes and deliveries of the open sources."""
        instance, opened = self.instance, design.nonzero()[0]
        mode, unmet = mode[:, : len(opened)], delivered[:, len(opened) :]
        choice = np.full(scenarios.taint_rate.shape, PLAIN)  # or DISCARD, or REPAIR
        choice[:, opened] = mode - self.states(scenarios)[:, opened]
        share = self.modes.delivered_share[mode]
        produced = np.zeros((len(scenarios), *instance.lanes.shape))
        produced[:, opened] = delivered[:, : len(opened)] / np.where(share > 0, share, 1)[..., None]

        plans = split_taint(scenarios, choice != PLAIN, produced)
        if instance.repair_cost is not None:
            repaired = plans.discarded * (choice == REPAIR)[:, :, None]
            plans = plans._replace(discarded=plans.discarded - repaired, repaired=repaired)
        return plans if instance.shortage_cost is None else plans._replace(unmet=unmet[:, 0])


def _source_data(instance: Instance) -> tuple[Floats, Floats]:
    """The data of the sources' lanes and sites, stacked as `tabulate_modes` takes them."""
    unit_costs = [instance.shipping_cost, instance.taint_penalty, instance.discard_cost]
    if instance.production_cost is not None:  # a unit that is made is sound, tainted or caught
        unit_costs = [cost + instance.production_cost[:, None] for cost in unit_costs]
    lane = np.array([*unit_costs, instance.lanes])
    site = np.array([instance.capacity, instance.inspection_cost])
    if instance.repair_cost is not None:
        site = np.vstack([site, instance.repair_cost])

    if instance.shortage_cost is not None:
        lane, site = np.pad(lane, ((0, 0), (0, 1), (0, 0))), np.pad(site, ((0, 0), (0, 1)))
        lane[0, -1] = np.nan_to_num(instance.shortage_cost)  # in the place of shipping cost
        lane[3, -1] = ~np.isnan(instance.shortage_cost)  # a lane to whoever may go short
        site[0, -1] = np.inf  # capacity
    return lane, site


def split_taint(scenarios: Scenarios, inspected: Bools, produced: Floats) -> Plans:
    """Complete z and p with k and d, as in phase 2 of Figure 7."""
    passing = np.where(inspected, scenarios.residual_taint_rate, scenarios.taint_rate)
    caught = scenarios.taint_rate - passing
    return Plans(inspected, produced, produced * passing[:, :, None], produced * caught[:, :, None])
