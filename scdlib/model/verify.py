"""An audit of a solution against the paper's equations.

Nothing here is shared with the methods: the scenarios are listed afresh, and the constraints and
the objective are written out as printed.
"""

import math
from collections.abc import Iterator

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.errors import VerificationError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import BLOCK_CELLS, OPTIMALITY_GAP, Plans, Solution

TOLERANCE = 1e-6


def verify(solution: Solution) -> None:
    """Raise `VerificationError` unless (4)-(13) hold in every scenario and (3) gives the cost."""
    instance = solution.instance
    if unknown := set(solution.open) - set(instance.facilities):
        raise VerificationError(f"(13) fails: {sorted(unknown)} are not facilities")
    x = np.array([name in solution.open for name in instance.facilities])

    cost = float(instance.fixed_cost @ x)
    for scenarios in _scenarios(instance, x | solution.policy.watched):
        plans = solution.policy.plans(scenarios)
        _check_constraints(instance, x, scenarios, plans)
        cost += float(scenarios.probability @ _second_stage_cost(instance, scenarios, plans))

    if not math.isclose(cost, solution.cost, rel_tol=TOLERANCE, abs_tol=1e-12):
        raise VerificationError(f"(3) gives {cost:,.6f}, not the stated {solution.cost:,.6f}")
    if not solution.lower_bound <= solution.cost:
        raise VerificationError(f"the lower bound {solution.lower_bound:,.6f} exceeds the cost")
    if solution.status == "optimal" and solution.gap > OPTIMALITY_GAP:
        raise VerificationError(f"the status is optimal, yet the gap is {solution.gap:.3g}")


def _scenarios(instance: Instance, relevant: Bools) -> Iterator[Scenarios]:
    """Section 3's scenarios, merged where they differ only in facilities that play no part."""
    size = max(1, BLOCK_CELLS // instance.lanes.size)
    if (table := instance.scenario_table) is not None:
        yield from (table[start : start + size] for start in range(0, len(table), size))
        return
    theta, q, r = instance.independent_failures()
    varied = np.flatnonzero(relevant & (theta > 0) & (theta < 1) & (q > 0))
    for start in range(0, 2 ** len(varied), size):
        number = np.arange(start, min(start + size, 2 ** len(varied)))
        failed = np.zeros((len(number), len(theta)), dtype=bool) | (theta == 0)
        probability = np.ones(len(number))
        for facility in varied:
            number, failed[:, facility] = np.divmod(number, 2)
            probability *= np.where(failed[:, facility], 1 - theta[facility], theta[facility])
        yield Scenarios(probability, np.where(failed, q, 0), np.where(failed, r, 0))


def _check_constraints(instance: Instance, x: Bools, scenarios: Scenarios, plans: Plans) -> None:
    z, p, k, d = plans
    # Solvers work to an absolute tolerance, so even a demand of zero needs some room.
    room = TOLERANCE * instance.demand.mean()

    def require(equation: str, meaning: str, holds: Bools, *axes: tuple[str, ...]) -> None:
        if holds.all():
            return
        s, *place = np.argwhere(~holds)[0]
        where = " to ".join(names[i] for names, i in zip(axes, place, strict=True))
        failed = [n for n, q in zip(facilities, scenarios.taint_rate[s], strict=True) if q > 0]
        name = repr(scenarios.names[s]) if scenarios.names else f"with failures at {failed}"
        raise VerificationError(f"{equation} fails at {where}, in the scenario {name}: {meaning}")

    facilities, consumers = lane = instance.facilities, instance.consumers
    require("(12)", "an inspection is not 0 or 1", (z == 0) | (z == 1), facilities)
    require("(10)", "a closed facility inspects", z <= x, facilities)

    q, r = scenarios.taint_rate[:, :, None], scenarios.residual_taint_rate[:, :, None]
    skipped = (z == 0)[:, :, None]
    delivered = (1 - q) * p + k
    load = (delivered + d).sum(axis=2)
    within_capacity = load <= instance.capacity * x * (1 + TOLERANCE) + room
    demand_met = abs(delivered.sum(axis=1) - instance.demand) <= TOLERANCE * instance.demand + room

    require("(11)", "a quantity is negative", (p >= -room) & (k >= -room) & (d >= -room), *lane)
    require("(4)", "production exceeds open capacity", within_capacity, facilities)
    require("(5)", "tainted units are unaccounted for", abs(k + d - q * p) <= room, *lane)
    require("(6)", "too much taint passes inspection", skipped | (k - r * p <= room), *lane)
    require("(7)", "inspection catches too much", skipped | (d - (q - r) * p <= room), *lane)
    require("(8)", "units are discarded without inspection", ~skipped | (d <= room), *lane)
    require("(9)", "deliveries differ from demand", demand_met, consumers)
    require("The network", "the lane does not exist", instance.lanes | (p <= room), *lane)


def _second_stage_cost(instance: Instance, scenarios: Scenarios, plans: Plans) -> Floats:
    z, p, k, d = plans
    return (
        (np.einsum("lc,slc->sl", instance.shipping_cost, p) * (1 - scenarios.taint_rate)).sum(1)
        + np.einsum("lc,slc->s", instance.taint_penalty, k)
        + np.einsum("lc,slc->s", instance.discard_cost, d)
        + np.einsum("l,sl->s", instance.inspection_cost, z)
    )
