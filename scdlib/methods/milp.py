"""The two extensive forms, which hold every scenario in one mixed-integer program."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import require_choice
from scdlib.methods.base import Answer, Options
from scdlib.methods.limits import MILP_CELLS, listed_scenarios, require_paper_model
from scdlib.methods.network import Network
from scdlib.methods.policies import StoredPlans
from scdlib.methods.pricing import best_response, last_resort
from scdlib.methods.solvers import SOLVERS, Program, solve_program
from scdlib.methods.workers import ParallelOptions
from scdlib.model.plans import Plans
from scdlib.model.risk import Risk
from scdlib.model.scenarios import Scenarios

MEAN = Risk()


@dataclass(frozen=True, kw_only=True)
class MilpOptions(Options):
    solver: str = "highs"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("solver", self.solver, SOLVERS)


class Formulation(NamedTuple):
    program: Program
    x: Ints
    read_plans: Callable[[Floats], Plans]  # from the values of the variables


def printed_form(
    network: Network, scenarios: Scenarios, unit: float = 1.0, risk: Risk = MEAN
) -> Formulation:
    """(3)-(13), line by line, with quantities counted in lots of `unit`. Axes are (s, l, c)."""
    instance, program = network.instance, Program()
    require_paper_model(instance, risk.weight, "the printed MILP", "method='milp' or 'exact'")
    rho = scenarios.probability[:, None, None]
    q, r = scenarios.taint_rate[:, :, None], scenarios.residual_taint_rate[:, :, None]
    each_lane = np.broadcast_to(instance.lanes, (len(scenarios), *instance.lanes.shape))
    each_facility = np.ones(q.shape, dtype=bool)
    each_consumer = np.ones((len(scenarios), 1, len(instance.consumers)), dtype=bool)

    # The paper gives no M. No lane needs to produce more than this, nor a facility more than κ.
    b, passing = instance.demand / unit, np.where(q - r < 1, 1 - q + r, 1)
    kappa = np.minimum(instance.capacity[:, None] / unit, b.sum() / passing)
    big_m = np.minimum(kappa, b / passing).max()

    x = program.variables(instance.fixed_cost[:, None], binary=True)
    z = program.variables(rho * instance.inspection_cost[:, None], binary=True)
    p = program.variables(rho * unit * instance.shipping_cost * (1 - q), where=each_lane)
    k = program.variables(rho * unit * instance.taint_penalty, where=each_lane)
    d = program.variables(rho * unit * instance.discard_cost, where=each_lane)

    program.constrain(each_facility, (1 - q, p), (1, k), (1, d), (-kappa, x))  # (4)
    program.constrain(each_lane, (1, k), (1, d), (-q, p), equal=True)  # (5)
    program.constrain(each_lane, (1, k), (-r, p), (big_m, z), at_most=big_m)  # (6)
    program.constrain(each_lane, (1, d), (r - q, p), (big_m, z), at_most=big_m)  # (7)
    program.constrain(each_lane, (1, d), (-big_m, z))  # (8)
    program.constrain(each_consumer, (1 - q, p), (1, k), at_most=b, equal=True)  # (9)
    program.constrain(each_facility, (1, z), (-1, x))  # (10)

    def read_plans(values: Floats) -> Plans:
        return Plans(values[z[:, :, 0]] > 0.5, *(values[v] * unit for v in (p, k, d)))

    return Formulation(program, x[:, 0], read_plans)


def tight_form(
    network: Network, scenarios: Scenarios, unit: float = 1.0, risk: Risk = MEAN
) -> Formulation:
    """An open source picks one mode in each scenario, which bounds each of its deliveries.

    There is no big M. Axes are (scenario, source, choice of mode, consumer).
    """
    modes, program = network.modes, Program()
    states = network.states(scenarios)[:, :, None]
    choice = np.arange(modes.choices.max())
    offered = (choice < modes.choices[states])[..., None]
    mode = states + choice * offered[..., 0]
    usable = offered & np.isfinite(modes.cost[mode])
    fee, unit_cost = modes.fee[mode][..., None], unit * np.where(usable, modes.cost[mode], 0)
    rho = scenarios.probability[:, None, None, None]
    b = network.demands[scenarios.case][:, None, None] / unit
    capacity = modes.capacity[mode][..., None] / unit

    x = program.variables(network.fixed_cost[:, None, None], binary=True)
    runs = program.variables((1 - risk.weight) * rho * fee, binary=True, where=offered)
    y = program.variables((1 - risk.weight) * rho * unit_cost, where=usable)

    program.constrain(np.ones((*states.shape, 1), dtype=bool), (1, runs), (-1, x), equal=True)
    program.constrain(offered, (1, y), (-capacity, runs))
    program.constrain(usable & (b < capacity), (1, y), (-b, runs))
    program.constrain(np.ones(b.shape, dtype=bool), (1, y), at_most=b, equal=True)

    if risk.weight:
        # CVaR is the least of η + E[excess over η] / (1 - level). Both count in lots of `money`.
        money = 2.0 ** math.frexp((unit_cost * b + fee).max() / 256)[1]
        eta = program.variables(np.array([risk.weight * money]))
        excess = program.variables(risk.weight * money * rho / (1 - risk.level))
        terms = (fee / money, runs), (unit_cost / money, y), (-1, eta), (-1, excess)
        program.constrain(np.ones(rho.shape, dtype=bool), *terms)

    def read_plans(values: Floats) -> Plans:
        design = values[x.ravel()[: network.facilities]] > 0.5
        opened = network.sources(design)
        chosen = states[:, :, 0] + values[runs[..., 0]].argmax(axis=2)
        delivered = values[y].sum(axis=2) * unit
        return network.plans(scenarios, design, chosen[:, opened], delivered[:, opened])

    return Formulation(program, x.ravel()[: network.facilities], read_plans)


def milp(network: Network, options: MilpOptions) -> Answer:
    return _solve(tight_form, network, options)


def milp_printed(network: Network, options: MilpOptions) -> Answer:
    return _solve(printed_form, network, options)


def _solve(form: Callable[..., Formulation], network: Network, options: MilpOptions) -> Answer:
    scenarios = listed_scenarios(network.instance, MILP_CELLS, "an extensive form")
    # Tolerances are absolute, so count in lots that bring mean demand to between 128 and 256.
    unit = 2.0 ** (math.frexp(network.demand.mean())[1] - 8)
    program, x, read_plans = form(network, scenarios, unit, options.risk)
    values, cost, bound = solve_program(program, options.solver, options.seconds_left, options.seed)

    notes = {"variables": program.size, "constraints": program.height}
    notes["solver_found_plan"] = values is not None
    if values is None:
        answer = last_resort(network, np.ones(len(x), dtype=bool), options.risk)
        return replace(answer, lower_bound=bound, notes=notes)
    values = np.append(np.where(values > 1e-9, values, 0), 0)  # variable -1 is absent, so zero
    design = values[x] > 0.5
    if options.risk_weight:
        # CVaR alone leaves the plans outside the tail arbitrary, and with them the mean.
        responding = ParallelOptions(risk_weight=options.risk_weight, cvar_level=options.cvar_level)
        return replace(best_response(network, design, responding), lower_bound=bound, notes=notes)
    return Answer(design, cost, StoredPlans(network, design, read_plans(values)), bound, notes)
