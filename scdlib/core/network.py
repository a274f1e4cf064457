"""An instance in the form in which methods work on it: sources, their states and their modes."""

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.kernels.modes import REPAIR, tabulate_modes
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans
from scdlib.model.rules import Rules, rules_for
from scdlib.model.scenarios import Scenarios, count_failures


class Network:
    """The modes of an instance. A *design* is a mask of open facilities.

    The *sources* are the facilities and, if demand may go unmet, one more that is always open,
    never fails and charges the shortage cost. Source i, when healthy, has the mode i.

    The rules are two masks of facilities, `must_open` and `must_close`, and two counts, `min_open`
    and `max_open`, which all exist even where they ask nothing. Modes include production cost.
    """

    def __init__(self, instance: Instance, rules: Rules | None = None) -> None:
        self.instance = instance
        self.facilities = count = len(instance.facilities)
        self.rules = rules = rules_for(instance) if rules is None else rules
        self.must_open, self.must_close = (
            instance.mask(names) if names else np.zeros(count, dtype=bool)
            for names in (rules.must_open, rules.must_close)
        )
        self.min_open = rules.min_open or 0
        self.max_open = count if rules.max_open is None else min(rules.max_open, count)
        self.fallback = ~self.must_close  # `solve` makes it a feasible design that obeys the rules
        self.demands = instance.demands.demand.copy()  # a row for each case
        self.demand = self.demands.max(axis=0)
        self.firm_demands = self.demands  # what must be met
        self.fixed_cost = instance.fixed_cost.copy()

        lane = np.array(
            [instance.shipping_cost, instance.taint_penalty, instance.discard_cost, instance.lanes]
        )
        if instance.production_cost is not None:
            lane[:3] += instance.production_cost[:, None]  # a unit made is sound, tainted or caught
        repair = [] if instance.repair_cost is None else [instance.repair_cost]
        site = np.array([instance.capacity, instance.inspection_cost, *repair])
        if (shortage := instance.shortage_cost) is not None:
            lane, site = np.pad(lane, ((0, 0), (0, 1), (0, 0))), np.pad(site, ((0, 0), (0, 1)))
            lane[0, -1], lane[3, -1], site[0, -1] = np.nan_to_num(shortage), shortage >= 0, np.inf
            self.firm_demands = self.demands * np.isnan(shortage)
            self.fixed_cost = np.append(self.fixed_cost, 0)
        self.required = float(self.firm_demands.sum(axis=1).max())
        n = len(self.fixed_cost)
        self.healthy = np.arange(n)

        # A *situation* gives each source one failed state, which it is in with some chance.
        # Independent failures are one situation, and each row of a scenario table is one.
        if (table := instance.scenario_table) is None:
            reliability, q, r = self._per_source(np.array(instance.independent_failures()))
            source = self.healthy
            self.weight = np.ones(1)
            self.chance = ((1 - reliability) * (q > 0))[None]
            self.failed_state = (n + len(site) * source)[None]
        else:
            cells = np.nonzero(table.failed)
            states = np.stack([cells[1], table.taint_rate[cells], table.residual_taint_rate[cells]])
            states, which = np.unique(states, axis=1, return_inverse=True)
            source, q, r = states[0].astype(np.int64), states[1].copy(), states[2].copy()
            self.weight = table.probability.copy()
            self.chance = self._per_source(table.failed.astype(float))
            self.failed_state = np.tile(self.healthy, (len(table), 1))
            self.failed_state[cells] = n + len(site) * which.ravel()
            self._row = {name: row for row, name in enumerate(table.names or ())}
        self.modes = tabulate_modes(lane, site, self.demand, source, q, r)

    def _per_source(self, values: Floats) -> Floats:
        extra = len(self.fixed_cost) - self.facilities
        return np.pad(values, ((0, 0), (0, extra))) if extra else values

    def obeys(self, design: Bools) -> Bools:
        """Whether a design obeys the rules, or each row of an array of designs."""
        count, broken = design.sum(axis=-1), np.where(design, self.must_close, self.must_open)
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
        return np.where(self._per_source(scenarios.taint_rate) > 0, self.failed_state, self.healthy)

    def plans(self, scenarios: Scenarios, design: Bools, mode: Ints, delivered: Floats) -> Plans:
        """The paper's variables, from the modes and deliveries of the open sources."""
        instance, opened = self.instance, design.nonzero()[0]
        mode, unmet = mode[:, : len(opened)], delivered[:, len(opened) :]
        choice = np.zeros(scenarios.taint_rate.shape, dtype=np.int64)
        choice[:, opened] = mode - self.states(scenarios)[:, opened]
        share = self.modes.delivered_share[mode]
        produced = np.zeros((len(scenarios), *instance.lanes.shape))
        produced[:, opened] = delivered[:, : len(opened)] / np.where(share > 0, share, 1)[..., None]

        plans = split_taint(scenarios, choice > 0, produced)
        if instance.repair_cost is not None:
            repaired = plans.discarded * (choice == REPAIR)[:, :, None]
            plans = plans._replace(discarded=plans.discarded - repaired, repaired=repaired)
        return plans if instance.shortage_cost is None else plans._replace(unmet=unmet[:, 0])


def split_taint(scenarios: Scenarios, inspected: Bools, produced: Floats) -> Plans:
    """Complete z and p with k and d, as in phase 2 of Figure 7."""
    passing = np.where(inspected, scenarios.residual_taint_rate, scenarios.taint_rate)
    caught = scenarios.taint_rate - passing
    return Plans(inspected, produced, produced * passing[:, :, None], produced * caught[:, :, None])
