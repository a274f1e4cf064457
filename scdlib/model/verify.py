"""An audit of a solution against the paper's equations.

Nothing here is shared with the methods: the scenarios are listed afresh, and the constraints and
the objective are written out as printed. Repaired units join (4), (5), (7), (8) and (9), and unmet
demand joins (9).
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.errors import VerificationError
from scdlib.model.closed_form import check_cheapest, closed_form_cost, closed_form_offers
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans, block_size
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import OPTIMALITY_GAP, Solution

TOLERANCE = 1e-6


def verify(solution: Solution) -> str | None:
    """Check a solution against the paper's equations, with arithmetic that no method shares.

    The constraints (4)-(13) must hold in every scenario, and (3) must give the stated cost, both to
    a relative 1e-6. The design must obey the rules under which it was chosen. A lower bound cannot
    be checked in this way; the library's tests check it against the MILPs.

    Parameters
    ----------
    solution : Solution

    Returns
    -------
    str or None
        None if every scenario was checked. If a sample stands in for them, a sentence that says so.

    Raises
    ------
    VerificationError
        With the equation that fails, and where.

    Examples
    --------
    >>> scd.verify(scd.solve(scd.generate(5, 4), "sa"))
    """
    instance = solution.instance
    unknown = set(solution.open) - set(instance.facilities)
    if unknown:
        raise VerificationError(f"(13) fails: {sorted(unknown)} are not facilities")
    x = np.array([name in solution.open for name in instance.facilities])
    _check_rules(solution)

    if solution.sample is None:
        if instance.shocks is not None:
            raise VerificationError("regional shocks cannot be listed, so the cost needs a sample")
        blocks = _scenarios(instance, x | solution.policy.watched, block_size(instance))
    else:
        _check_sample(instance, solution.sample)
        blocks = solution.sample.blocks(block_size(instance))
    # A cost with a sample but no interval claims to be exact, which takes the closed form.
    closed_form = solution.sample is not None and solution.interval is None
    offers = closed_form_offers(instance, x) if closed_form else None

    outcomes = []
    for scenarios in blocks:
        plans = solution.policy.plans(scenarios)
        _check_constraints(instance, x, scenarios, plans)
        costs = _second_stage_cost(instance, scenarios, plans)
        if offers is not None:
            check_cheapest(instance, x, offers, scenarios, costs)
        outcomes.append([scenarios.probability, costs])

    rho, costs = np.concatenate(outcomes, axis=1)
    mean = float(rho @ costs) if offers is None else closed_form_cost(instance, x, offers)
    weight, level = solution.risk.weight, solution.risk.level
    objective = (1 - weight) * mean + weight * _cvar(costs, rho, level) if weight else mean
    fixed = float(instance.fixed_cost @ x)
    _check_claims(solution, fixed + mean, fixed + objective)
    if solution.sample is None:
        return None
    cost = (
        "the exact cost, by the closed form" if closed_form else "the cost, as their weighted mean"
    )
    return f"Checked the constraints in {len(solution.sample):,} sampled scenarios, and {cost}."


def _check_claims(solution: Solution, cost: float, objective: float) -> None:
    if solution.interval is not None:  # an estimate is raised to the proven bound, if it is below
        objective = max(objective, solution.lower_bound)
        cost = cost if solution.risk.weight else objective
    for source, value, stated in (
        ("(3)", cost, solution.cost),
        ("The risk objective", objective, solution.objective),
    ):
        if not math.isclose(value, stated, rel_tol=TOLERANCE, abs_tol=1e-12):
            raise VerificationError(f"{source} gives {value:,.6f}, not the stated {stated:,.6f}")
    if not solution.lower_bound <= solution.objective:
        raise VerificationError(f"the lower bound {solution.lower_bound:,.6f} exceeds the cost")
    if solution.status == "optimal" and solution.gap > OPTIMALITY_GAP:
        raise VerificationError(f"the status is optimal, yet the gap is {solution.gap:.3g}")


def _check_rules(solution: Solution) -> None:
    instance, rules, opened = solution.instance, solution.rules, set(solution.open)
    for rule, is_open in (("must_open", True), ("must_close", False)):
        names, column = list(getattr(rules, rule)), getattr(instance, rule)
        if column is not None and solution.method != "evaluate":
            names += [name for name, flag in zip(instance.facilities, column, strict=True) if flag]
        broken = sorted({name for name in names if (name in opened) != is_open})
        if broken:
            raise VerificationError(f"{rule} fails: {broken} are {'closed' if is_open else 'open'}")
    if rules.min_open is not None and len(opened) < rules.min_open:
        raise VerificationError(f"min_open fails: {len(opened)} open is below {rules.min_open}")
    if rules.max_open is not None and len(opened) > rules.max_open:
        raise VerificationError(f"max_open fails: {len(opened)} open is above {rules.max_open}")


def _scenarios(instance: Instance, relevant: Bools, size: int) -> Iterator[Scenarios]:
    if instance.demand_table is None:
        yield from _failures(instance, relevant, size)
        return
    for case, chance in enumerate(instance.demand_table.probability):
        for block in _failures(instance, relevant, size):
            cases = np.full(len(block), case)
            yield replace(block, probability=chance * block.probability, demand_case=cases)


def _failures(instance: Instance, relevant: Bools, size: int) -> Iterator[Scenarios]:
    """Section 3's scenarios, merged where they differ only in facilities that play no part."""
    if instance.scenario_table is not None:
        yield from instance.scenario_table.blocks(size)
        return
    theta, q, r = instance.independent_failures()
    varied = np.flatnonzero(relevant & (theta > 0) & (theta < 1) & (q > 0))
    for start in range(0, 2 ** len(varied), size):
        number = np.arange(start, min(start + size, 2 ** len(varied)))
        failed = np.zeros((len(number), len(theta)), dtype=bool) | (theta == 0)
        digits = (number[:, None] & 2 ** np.arange(len(varied))) > 0  # binary, of each number
        failed[:, varied] = digits
        probability = np.where(digits, 1 - theta[varied], theta[varied]).prod(axis=1)
        yield Scenarios(probability, failed * q, failed * r)


def _check_sample(instance: Instance, sample: Scenarios) -> None:
    table = instance.scenario_table
    if table is None:
        _, q, r = (sample.failed * values for values in instance.independent_failures())
    else:
        row = {name: i for i, name in enumerate(table.names or ())}
        rows = [row[name] for name in sample.names or ()]
        q, r = table.taint_rate[rows], table.residual_taint_rate[rows]
    same = np.array_equal(q, sample.taint_rate) and np.array_equal(r, sample.residual_taint_rate)
    weights = sample.probability
    if not same or weights.min() < 0 or not math.isclose(weights.sum(), 1, rel_tol=TOLERANCE):
        raise VerificationError("the sample is not one of this instance's scenarios")


def _check_constraints(instance: Instance, x: Bools, scenarios: Scenarios, plans: Plans) -> None:
    # NumPy is much faster along the long axis, that of the scenarios, so we store that one first.
    z = np.asfortranarray(plans.inspected)
    p, k, d = map(np.asfortranarray, (plans.produced, plans.tainted, plans.discarded))
    repaired, unmet = plans.repaired, plans.unmet
    b = instance.demands.demand[scenarios.case]
    # Solvers work to an absolute tolerance, so even a demand of zero needs some room.
    room = TOLERANCE * instance.demands.demand.mean()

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
    require("(11)", "a quantity is negative", (p >= -room) & (k >= -room) & (d >= -room), *lane)

    rates = scenarios.taint_rate, scenarios.residual_taint_rate
    q, r = (np.asfortranarray(rate)[:, :, None] for rate in rates)
    skipped = (z == 0)[:, :, None]
    shipped, caught = (1 - q) * p + k, d
    if repaired is not None:
        able = instance.repair_cost is not None and ~np.isnan(instance.repair_cost)
        repairs, discards = repaired.max(axis=2) > room, d.max(axis=2) > room
        require("(11)", "a quantity is negative", repaired >= -room, *lane)
        require("Repair", "this facility cannot repair", able | ~repairs, facilities)
        require("Repair", "it both repairs and discards", ~(repairs & discards), facilities)
        shipped, caught = shipped + repaired, d + repaired
    received = shipped.sum(axis=1)
    if unmet is not None:
        allowed = instance.shortage_cost is not None and ~np.isnan(instance.shortage_cost)
        require("(11)", "a quantity is negative", unmet >= -room, consumers)
        require("(9)", "this demand must be met", allowed | (unmet <= room), consumers)
        received = received + unmet

    within_capacity = (shipped + d).sum(axis=2) <= instance.capacity * x * (1 + TOLERANCE) + room
    demand_met = abs(received - b) <= TOLERANCE * b + room
    require("(4)", "production exceeds open capacity", within_capacity, facilities)
    require("(5)", "tainted units are unaccounted for", abs(k + caught - q * p) <= room, *lane)
    require("(6)", "too much taint passes inspection", skipped | (k - r * p <= room), *lane)
    require("(7)", "inspection catches too much", skipped | (caught - (q - r) * p <= room), *lane)
    require("(8)", "units are caught without inspection", ~skipped | (caught <= room), *lane)
    require("(9)", "deliveries differ from demand", demand_met, consumers)
    require("The network", "the lane does not exist", instance.lanes | (p <= room), *lane)


def _second_stage_cost(instance: Instance, scenarios: Scenarios, plans: Plans) -> Floats:
    z, p, k, d, repaired, unmet = plans
    cost = (
        (np.einsum("lc,slc->sl", instance.shipping_cost, p) * (1 - scenarios.taint_rate)).sum(1)
        + np.einsum("lc,slc->s", instance.taint_penalty, k)
        + np.einsum("lc,slc->s", instance.discard_cost, d)
        + np.einsum("l,sl->s", instance.inspection_cost, z)
    )
    if instance.production_cost is not None:
        cost += np.einsum("l,slc->s", instance.production_cost, p)
    if repaired is not None and instance.repair_cost is not None:
        unit_cost = instance.shipping_cost + np.nan_to_num(instance.repair_cost)[:, None]
        cost += np.einsum("lc,slc->s", unit_cost, repaired)
    if unmet is not None and instance.shortage_cost is not None:
        cost += np.einsum("c,sc->s", np.nan_to_num(instance.shortage_cost), unmet)
    return cost


def _cvar(costs: Floats, rho: Floats, level: float) -> float:
    """Rockafellar and Uryasev's formula: the least of η + E[max(cost - η, 0)] / (1 - level)."""
    order = np.argsort(-costs)
    eta, rho = costs[order], rho[order]
    return float((eta + (np.cumsum(rho * eta) - np.cumsum(rho) * eta) / (1 - level)).min())
