"""The constructive heuristics of section 4.1.1: choose facilities, then inspections, then flows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.base import Answer
from scdlib.core.feasibility import feasible
from scdlib.core.network import Network, split_taint
from scdlib.core.policies import StoredPlans
from scdlib.errors import InputError, require_choice
from scdlib.heuristics.stages import NORMS, Candidate, HeuristicOptions, Stages
from scdlib.model.plans import cost_terms


@dataclass(frozen=True, kw_only=True)
class ConstructiveOptions(HeuristicOptions):
    allocation: str = "deliver"  # or "printed": produce the demand, and fall short by the discards

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("allocation", self.allocation, ("deliver", "printed"))


@dataclass(frozen=True, kw_only=True)
class GivenOptions(HeuristicOptions):
    inspect: str | Bools = "fsih"  # a rule of stage two, or z itself


# Stage one: which facilities open.


def bgh(stages: Stages) -> Bools:
    """Basic greedy heuristic, BGH (section 4.1.1): open every facility, so x = 1."""
    return np.ones(len(stages.instance.facilities), dtype=bool)


def sgh(stages: Stages) -> Bools:
    """Selective greedy heuristic, SGH (Figure 4).

    Open the facilities in order of rising `estimated_cost`, until the sum of their
    `expected_capacity` covers total demand. Parameter: `full_capacity_chance`, χ.
    """
    return open_in_order(stages, estimated_cost(stages))


def cbgh(stages: Stages) -> Bools:
    """Capacity-based greedy heuristic, CBGH (Figure 5).

    Open the facilities in order of falling `expected_capacity`, until its sum covers total demand.
    Parameter: `full_capacity_chance`, χ.
    """
    return open_in_order(stages, -expected_capacity(stages))


def estimated_cost(stages: Stages) -> Floats:
    """Step 2 of Figure 4: f + the mean of λ + o + γ over the facility's lanes."""
    instance = stages.instance
    unit_costs = instance.shipping_cost + instance.taint_penalty + instance.discard_cost
    return instance.fixed_cost + unit_costs.sum(axis=1) / instance.lanes.sum(axis=1).clip(1)


def expected_capacity(stages: Stages) -> Floats:
    """Step 1 of Figure 4: χ κ + (1 - χ)(1 - q) κ."""
    chi = stages.options.full_capacity_chance
    q, _ = stages.when_failed
    return stages.instance.capacity * (chi + (1 - chi) * (1 - q))


def open_in_order(stages: Stages, rank: Floats) -> Bools:
    """Open facilities by rising rank until expected capacity covers demand, or all are open."""
    capacity = expected_capacity(stages)
    total_demand = stages.network.demands.sum(axis=1).max()
    design = np.zeros(len(rank), dtype=bool)
    for facility in np.argsort(rank, kind="stable"):
        design[facility] = True
        # Where some lanes are absent, enough capacity may still not reach every consumer.
        if capacity[design].sum() >= total_demand and feasible(stages.network, design):
            break
    return design


# Stage two: who inspects, in each scenario.


def fsih(stages: Stages, design: Bools) -> Bools:
    """Failed scenario inspection heuristic, FSIH (section 4.1.1).

    z = 1 for every open facility, in every scenario in which it has failed.
    """
    return stages.failed & design


def gih(stages: Stages, design: Bools) -> Bools:
    """Greedy inspection heuristic, GIH (section 4.1.1).

    In each scenario, open facilities start to inspect in order of falling q - r, until the tainted
    units at full output are few enough: Σ κ (q (1 - z) + r z) ≤ (1 - Δ) Σ b.
    Parameters: `untainted_share`, Δ, and `gih_rates`.
    """
    q, r = stages.scenarios.taint_rate, stages.scenarios.residual_taint_rate
    if stages.options.gih_rates == "facility":  # one row, which then serves all scenarios
        q, r = (rate[None] for rate in stages.when_failed)
    capacity = stages.instance.capacity * design
    allowed = (1 - stages.options.untainted_share) * stages.instance.demand.sum()

    # In these arrays, column j stands for the facility that is j-th in its scenario's order.
    order = np.argsort(r - q, axis=1, kind="stable")
    caught = np.take_along_axis((q - r) * capacity, order, axis=1)
    caught_by_earlier = caught.cumsum(axis=1) - caught
    still_tainted = (q * capacity).sum(axis=1, keepdims=True) - caught_by_earlier
    needed = (still_tainted > allowed) & (caught > 0)

    inspections = np.empty(q.shape, dtype=bool)
    np.put_along_axis(inspections, order, needed, axis=1)
    return inspections & stages.failed


def rgih(stages: Stages, design: Bools) -> Bools:
    """Random greedy inspection heuristic, RGIH (Figure 6).

    In each scenario, z = 1 with the probability that `inspection_chance` gives.
    Parameters: `seed` and `rgih_norm`.
    """
    chance = inspection_chance(stages, design)
    return stages.options.random("rgih").random(chance.shape) < chance


def inspection_chance(stages: Stages, design: Bools) -> Floats:
    """Steps 1 and 2 of Figure 6: φ / ‖φ‖, where φ = (q - r) Σ o / (n + (q - r) Σ γ).

    The sums run over the consumers, and the norm over the open facilities of one scenario.
    """
    instance = stages.instance
    avoided = stages.caught * design * instance.taint_penalty.sum(axis=1)
    spent = instance.inspection_cost + stages.caught * instance.discard_cost.sum(axis=1)
    saving = avoided / spent.clip(1e-100)  # a free inspection outweighs all others
    length = np.linalg.norm(saving, NORMS[stages.options.rgih_norm], axis=1, keepdims=True)
    return saving / np.where(length > 0, length, 1)


InspectionRule = Callable[[Stages, Bools], Bools]
OPENING_RULES = {"bgh": bgh, "sgh": sgh, "cbgh": cbgh}
INSPECTION_RULES: dict[str, InspectionRule] = {"fsih": fsih, "gih": gih, "rgih": rgih}
CONSTRUCTIVE = tuple(f"{one}+{two}" for one in OPENING_RULES for two in INSPECTION_RULES)


def construct(name: str, network: Network, options: ConstructiveOptions) -> Answer:
    """Run one of the nine combinations, such as "sgh+fsih"."""
    stages = Stages(network, options)
    opening, inspection = name.split("+")
    design = OPENING_RULES[opening](stages)
    inspections = INSPECTION_RULES[inspection](stages, design)
    if options.allocation == "printed":
        return _as_printed(stages, design, inspections)
    return stages.answer(stages.evaluate(design, inspections))


def greedy_response(network: Network, design: Bools, options: GivenOptions) -> Answer:
    """Stages two and three for a given design."""
    stages = Stages(network, options)
    if isinstance(options.inspect, str):
        require_choice("inspect", options.inspect, INSPECTION_RULES)
        inspections = INSPECTION_RULES[options.inspect](stages, design)
    else:
        z, shape = np.asarray(options.inspect), stages.failed.shape
        if z.shape != shape or not ((z == 0) | (z == 1)).all():
            raise InputError(
                f"inspect must be one of {', '.join(INSPECTION_RULES)}, or an array of zeros and "
                f"ones of shape {shape}, which is scenarios × facilities"
            )
        inspections = (z == 1) & stages.failed & design
    return stages.answer(stages.evaluate(design, inspections))


def best_constructive(stages: Stages) -> tuple[str, Candidate]:
    """The cheapest of the nine, from which the improvement methods and annealing start."""
    candidates: dict[str, Candidate] = {}
    for opening, choose in OPENING_RULES.items():
        design = choose(stages)
        if any((design == other.design).all() for other in candidates.values()):
            continue  # an earlier rule chose the same facilities
        for inspection, inspect in INSPECTION_RULES.items():
            candidates[f"{opening}+{inspection}"] = stages.evaluate(design, inspect(stages, design))
    return min(candidates.items(), key=lambda item: item[1].cost)


def _as_printed(stages: Stages, design: Bools, inspected: Bools) -> Answer:
    """Figure 7 to the letter: production ignores inspection, so discards leave demand unmet."""
    mode, delivered = stages.route(design, np.zeros_like(inspected))
    produced = stages.network.plans(stages.scenarios, design, mode, delivered).produced
    plans = split_taint(stages.scenarios, inspected, produced)
    terms = cost_terms(stages.instance, stages.scenarios, plans)
    cost = stages.expected(design, np.sum(list(terms.values()), axis=0))
    unmet = float(stages.scenarios.probability @ plans.discarded.sum(axis=(1, 2)))
    notes = {"unmet_demand": unmet}
    policy = StoredPlans(stages.network, design, plans)
    return Answer(design, cost, policy, lower_bound=0.0, notes=notes, feasible=unmet == 0)
