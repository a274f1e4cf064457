"""What the paper's heuristics share: their parameters, the scenarios, and stage three."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.base import Answer, Options
from scdlib.core.limits import HEURISTIC_CELLS, listed_scenarios, require_paper_model
from scdlib.core.network import Network
from scdlib.core.policies import StoredPlans
from scdlib.errors import require_choice, require_number
from scdlib.heuristics.kernels.greedy import allocate
from scdlib.model.scenarios import Scenarios

NORMS = {"euclidean": 2, "max": np.inf, "sum": 1}


@dataclass(frozen=True, kw_only=True)
class HeuristicOptions(Options):
    full_capacity_chance: float = 0.5  # χ of SGH and CBGH
    untainted_share: float = 0.9  # Δ of GIH
    # Where the paper can be read in more than one way:
    gih_rates: str = "scenario"  # or "facility": GIH counts the taint of healthy facilities too
    rgih_norm: str = "euclidean"  # or another of NORMS
    allocation_order: str = "consumer"  # or "lane": Figure 7 fills the cheapest lane first

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("full_capacity_chance", self.full_capacity_chance, 0, 1)
        require_number("untainted_share", self.untainted_share, 0, 1)
        require_choice("gih_rates", self.gih_rates, ("scenario", "facility"))
        require_choice("rgih_norm", self.rgih_norm, NORMS)
        require_choice("allocation_order", self.allocation_order, ("consumer", "lane"))


class Candidate(NamedTuple):
    """A solution that a search has evaluated."""

    cost: float
    design: Bools  # x
    inspections: Bools  # z as stage two chose it, shape (S, L); stage three may drop some

    @property
    def wanted(self) -> Bools:
        """The name of `inspections` in released notebooks."""
        return self.inspections


class _Prepared(NamedTuple):
    """What stage three needs of one design; `allocate` describes the arrays."""

    design: bytes
    states: Ints
    twin: Ints
    lanes: Ints


class Stages:
    """What the three stages need of one instance, and stage three itself."""

    def __init__(self, network: Network, options: HeuristicOptions) -> None:
        self.network, self.instance, self.options = network, network.instance, options
        self._prepared: _Prepared | None = None

    @cached_property
    def scenarios(self) -> Scenarios:
        """Listed on first use, as stage one needs none."""
        instead = "method='exact', or 'sa', 'tabu' or 'ga' with second_stage='exact'"
        user = "the greedy second stage"
        require_paper_model(self.instance, self.options.risk_weight, user, instead)
        return listed_scenarios(self.instance, HEURISTIC_CELLS, user)

    @cached_property
    def states(self) -> Ints:
        """Each facility's row of `network.modes` without inspection, shape (S, L)."""
        return self.network.states(self.scenarios)

    @cached_property
    def failed(self) -> Bools:
        return self.scenarios.failed

    @cached_property
    def caught(self) -> Floats:
        """q - r, the share of output that an inspection would remove, shape (S, L)."""
        return self.scenarios.taint_rate - self.scenarios.residual_taint_rate

    @cached_property
    def when_failed(self) -> tuple[Floats, Floats]:
        """Each facility's own q and r. With a scenario table, their means when it has failed."""
        table = self.instance.scenario_table
        _, q, r = self.instance.independent_failures() if table is None else table.when_failed()
        return q, r

    def evaluate(self, design: Bools, inspections: Bools) -> Candidate:
        """The expected cost (3) of x and z, with the shipments of the greedy stage three."""
        costs, _ = self._allocate(design, inspections, delivered=np.zeros((0, 0, 0)))
        return Candidate(self.expected(design, costs), design, inspections)

    price = evaluate  # its name in released notebooks

    def route(self, design: Bools, inspections: Bools) -> tuple[Ints, Floats]:
        """The modes and the deliveries of the open facilities under the greedy stage three."""
        delivered = np.zeros((len(self.scenarios), design.sum(), len(self.network.demand)))
        _, inspected = self._allocate(design, inspections, delivered)
        return self.states[:, design] + inspected, delivered  # the next row is that of inspecting

    def expected(self, design: Bools, costs: Floats) -> float:
        """The design's fixed cost, plus the mean of these second-stage costs."""
        fixed = self.instance.fixed_cost[design].sum()
        return float(fixed + (self.scenarios.probability * costs).sum())

    def answer(
        self,
        best: Candidate,
        routes: tuple[Ints, Floats] | None = None,
        history: Iterable[Mapping[str, Any]] = (),
        **notes: Any,
    ) -> Answer:
        """The candidate with its plans, and the probability that inspections had to be dropped."""
        cost, design, inspections = best
        mode, delivered = routes or self.route(design, inspections)
        plans = self.network.plans(self.scenarios, design, mode, delivered)
        dropped = (inspections & design & ~plans.inspected).any(axis=1)
        notes = {"dropped_inspections": float(self.scenarios.probability[dropped].sum()), **notes}
        policy = StoredPlans(self.network, design, plans)
        return Answer(design, cost, policy, notes=notes, history=tuple(history))

    def _allocate(self, design: Bools, z: Bools, delivered: Floats) -> tuple[Floats, Bools]:
        # Annealing often changes z alone, and then the last preparation serves again.
        if self._prepared is None or self._prepared.design != design.tobytes():
            states = self.states.compress(design, axis=1)
            twin, lanes = self._twins(design), self._lane_order(design)
            self._prepared = _Prepared(design.tobytes(), states, twin, lanes)
        _, states, twin, lanes = self._prepared
        modes, demand = self.network.modes, self.network.demand
        return allocate(modes, states, z.compress(design, axis=1), twin, lanes, demand, delivered)

    def _twins(self, design: Bools) -> Ints:
        """For each scenario, the first that differs from it only in closed facilities."""
        numbers = np.arange(len(self.scenarios))
        if self.instance.scenario_table is not None:
            return numbers
        # Bit i of a scenario's number says whether the i-th uncertain facility has failed.
        open_bits = 1 << design[self.instance.uncertain].nonzero()[0]
        return numbers & open_bits.sum()

    def _lane_order(self, design: Bools) -> Ints:
        """The open facilities' lanes in the order in which Figure 7 fills them."""
        freight = self.instance.shipping_cost[design].T  # a row for each consumer
        if self.instance.production_cost is not None:
            freight = freight + self.instance.production_cost[design]
        consumers, opened = freight.shape
        if self.options.allocation_order == "lane":
            consumer, facility = np.divmod(freight.argsort(axis=None, kind="stable"), opened)
            next_when_served = np.arange(1, freight.size + 1)
        else:
            facility = freight.argsort(axis=1, kind="stable").ravel()
            consumer = np.arange(consumers).repeat(opened)
            next_when_served = (consumer + 1) * opened
        return np.array([facility, consumer, next_when_served])
