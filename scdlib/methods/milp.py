"""The two extensive forms, which hold every scenario in one mixed-integer program."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import require_choice
from scdlib.methods.base import Answer, Options
from scdlib.methods.limits import MILP_CELLS, listed_scenarios
from scdlib.methods.network import Network
from scdlib.methods.policies import Steady, StoredPlans
from scdlib.methods.solvers import SOLVERS, Program, solve_program
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import Plans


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


def printed_form(network: Network, scenarios: Scenarios, unit: float = 1.0) -> Formulation:
    """(3)-(13), line by line, with quantities counted in lots of `unit`. Axes are (s, l, c)."""
    instance, program = network.instance, Program()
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


def tight_form(network: Network, scenarios: Scenarios, unit: float = 1.0) -> Formulation:
    """An open facility picks one mode in each scenario, which bounds each of its deliveries.

    There is no big M. Axes are (scenario, facility, choice of mode, consumer).
    """
    instance, modes, program = network.instance, network.modes, Program()
    states = network.states(scenarios)[:, :, None]
    choice = np.arange(modes.choices.max())
    offered = choice < modes.choices[states]
    mode = states + choice * offered
    usable = offered[..., None] & np.isfinite(modes.cost[mode])
    rho = scenarios.probability[:, None, None, None]
    b, capacity = instance.demand / unit, modes.capacity[mode][..., None] / unit

    x = program.variables(instance.fixed_cost[:, None, None], binary=True)
    runs = program.variables(
        rho * modes.fee[mode][..., None], binary=True, where=offered[..., None]
    )
    y = program.variables(rho * unit * np.where(usable, modes.cost[mode], 0), where=usable)

    program.constrain(np.ones((*states.shape, 1), dtype=bool), (1, runs), (-1, x), equal=True)
    program.constrain(offered[..., None], (1, y), (-capacity, runs))
    program.constrain(usable & (b < capacity), (1, y), (-b, runs))
    program.constrain(np.ones((len(rho), 1, 1, len(b)), dtype=bool), (1, y), at_most=b, equal=True)

    def read_plans(values: Floats) -> Plans:
        design = values[x.ravel()] > 0.5
        chosen = states[:, :, 0] + values[runs[..., 0]].argmax(axis=2)
        delivered = values[y].sum(axis=2) * unit
        return network.plans(scenarios, design, chosen[:, design], delivered[:, design])

    return Formulation(program, x.ravel(), read_plans)


def milp(network: Network, options: MilpOptions) -> Answer:
    return _solve(tight_form, network, options)


def milp_printed(network: Network, options: MilpOptions) -> Answer:
    return _solve(printed_form, network, options)


def _solve(
    form: Callable[[Network, Scenarios, float], Formulation], network: Network, options: MilpOptions
) -> Answer:
    scenarios = listed_scenarios(network.instance, MILP_CELLS, "an extensive form")
    # Tolerances are absolute, so count in lots that bring mean demand to between 128 and 256.
    unit = 2.0 ** (math.frexp(network.demand.mean())[1] - 8)
    program, x, read_plans = form(network, scenarios, unit)
    values, cost, bound = solve_program(program, options.solver, options.seconds_left, options.seed)

    notes = {"variables": program.size, "constraints": program.height}
    notes["solver_found_plan"] = values is not None
    if values is None:
        steady = Steady.cheapest(network, np.ones(len(x), dtype=bool))
        return Answer(steady.watched, steady.cost, steady, bound, notes)
    values = np.append(np.where(values > 1e-9, values, 0), 0)  # variable -1 is absent, so zero
    design = values[x] > 0.5
    return Answer(design, cost, StoredPlans(network, design, read_plans(values)), bound, notes)
