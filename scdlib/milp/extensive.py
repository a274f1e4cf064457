"""Solving an extensive form, which holds every scenario in one mixed-integer program."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.base import Answer, Options
from scdlib.core.feasibility import feasible
from scdlib.core.limits import MILP_CELLS, listed_scenarios
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse, Steady, StoredPlans, last_resort
from scdlib.core.precision import highest_service_cost
from scdlib.errors import require_choice
from scdlib.milp.covering import open_another
from scdlib.milp.printed import printed_form
from scdlib.milp.scaling import ROUNDING, SLACK, Scale
from scdlib.milp.solvers import SOLVERS, Formulation, solve_program
from scdlib.milp.tight import tight_form
from scdlib.model.risk import Risk
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import OPTIMALITY_GAP, relative_gap

HEADROOM = 128  # the first ceiling on a cost, in objectives, and the factor by which it rises
MOST_PASSES = 6
MILD = 1000  # unit costs are ordinary if `highest_service_cost` is at most this many objectives
MOST_SPREAD = 1e7  # of the quantities in a program; past this, a solver's bound is not believed
CAVEAT = (
    "The {} span too wide a range for the solver's tolerances to prove this optimal; "
    "try method='exact'"
)


@dataclass(frozen=True, kw_only=True)
class MilpOptions(Options):
    solver: str = "highs"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("solver", self.solver, SOLVERS)


def milp(network: Network, options: MilpOptions) -> Answer:
    """Solve the extensive form that has no big M."""
    return _solve(tight_form, network, options)


def milp_printed(network: Network, options: MilpOptions) -> Answer:
    """Solve (3)-(13) as the paper prints them."""
    return _solve(printed_form, network, options)


def _solve(form: Callable[..., Formulation], network: Network, options: MilpOptions) -> Answer:
    """Solve the form so that the solver's tolerances cannot fake a proof.

    Tolerances are absolute, and beside one huge cost all others would vanish within them. So costs
    are cut off at a ceiling far above the best objective known. That can only lower the optimum,
    which keeps the bound valid. If any cost is extreme, the design is then evaluated at the true
    costs, and the ceiling moves until cost and bound agree. An ordinary network takes one pass.
    """
    scenarios = listed_scenarios(network.instance, MILP_CELLS, "an extensive form")
    risk = options.risk
    # Quantities count in lots that bring mean demand to between 128 and 256.
    unit = 2.0 ** (math.frexp(network.demand.mean())[1] - 8)
    reach = len(scenarios) * (network.demand.sum() / unit + network.facilities)
    known = max(Steady(network, network.fallback).cost, 0.0) or 1.0  # the best objective so far
    best, bound, headroom = None, 0.0, HEADROOM
    too_small: list[Bools] = []

    for _ in range(MOST_PASSES):
        ceiling = headroom * known
        program, x, read_plans, spread = form(network, scenarios, unit, risk, ceiling)
        notes = {"variables": program.size, "constraints": program.height}
        for design in too_small:
            open_another(program, x, design)
        scale = Scale.of(program.highest_cost, known, ceiling, reach)
        result = solve_program(program, scale, options.solver, options.seconds_left, options.seed)
        sound = spread <= MOST_SPREAD
        precise = result.values is not None and scale.error <= ROUNDING * result.cost
        if sound:
            bound = max(bound, result.lower_bound - (0 if precise else scale.error))
        if result.values is None:
            break

        values = np.append(np.where(result.values > 1e-9, result.values, 0), 0)  # -1 is absent
        design = values[x] > 0.5
        mild = highest_service_cost(network) <= MILD * result.cost and not scale.truncates
        if not feasible(network, design):  # it passed within the solver's tolerance
            too_small.append(design)
        elif sound and precise and mild and not risk.weight:
            # CVaR alone would leave the plans outside the tail arbitrary, and with them the mean.
            plans = StoredPlans(network, design, read_plans(values))
            best = _better(best, Answer(design, result.cost, plans, objective=result.cost))
            break
        else:
            best = _better(best, _evaluated(network, design, scenarios, risk))
            if relative_gap(best.value, bound) <= OPTIMALITY_GAP:
                break
            if best.value < known / SLACK:  # the scale was too coarse
                known = best.value
            elif scale.truncates or risk.weight:  # the ceiling was too low
                known, headroom = best.value, headroom * HEADROOM
            else:
                break
        if not result.finished:
            break

    notes["solver_found_plan"] = best is not None
    best = best or last_resort(network, network.fallback, risk)
    objective = best.value
    refuted = bound > objective * (1 + OPTIMALITY_GAP)
    if refuted or (result.finished and relative_gap(objective, bound) > OPTIMALITY_GAP):
        caveat = CAVEAT.format("costs" if sound else "quantities or rates")
        kept = None if refuted or not bound else bound
        return replace(best, lower_bound=kept, notes={**notes, "caveat": caveat})
    return replace(best, lower_bound=bound, notes=notes)


def _evaluated(network: Network, design: Bools, scenarios: Scenarios, risk: Risk) -> Answer:
    """The design under its best response, at the true costs."""
    policy, fixed = BestResponse(network, design), float(network.instance.fixed_cost @ design)
    costs, rho = policy.costs(scenarios), scenarios.probability
    mean, objective = fixed + float(rho @ costs), fixed + risk.of(costs, rho)
    return Answer(design, mean, policy, objective=objective)


def _better(old: Answer | None, new: Answer) -> Answer:
    return new if old is None else min(new, old, key=lambda answer: answer.value)
