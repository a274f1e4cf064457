"""An extensive form with no big M, which also covers the extensions and CVaR."""

import math

import numpy as np

from scdlib.arrays import Floats
from scdlib.core.network import Network
from scdlib.milp.covering import constrain_design
from scdlib.milp.scaling import spread
from scdlib.milp.solvers import Formulation, Program
from scdlib.model.plans import Plans
from scdlib.model.risk import MEAN, Risk
from scdlib.model.scenarios import Scenarios


def tight_form(
    network: Network,
    scenarios: Scenarios,
    unit: float = 1.0,
    risk: Risk = MEAN,
    ceiling: float = math.inf,
) -> Formulation:
    """An open source picks one mode in each scenario, which bounds each of its deliveries.

    The variables are x, `runs` (binary: a source runs in a mode) and y (what it delivers in that
    mode). There is no big M. Axes are (scenario, source, choice of mode, consumer). Towards CVaR,
    no fee and no consumer's whole demand counts for more than `ceiling`.
    """
    modes, program = network.modes, Program()
    states = network.states(scenarios)[:, :, None]
    choice = np.arange(modes.choices.max())
    # `offered` marks the modes that exist, and `usable` those of their lanes that do.
    offered = (choice < modes.choices[states])[..., None]
    mode = states + choice * offered[..., 0]
    usable = offered & np.isfinite(modes.cost[mode])
    fee = modes.fee[mode][..., None]
    unit_cost = unit * np.where(usable, modes.cost[mode], 0)
    rho = scenarios.probability[:, None, None, None]
    b = network.demands[scenarios.case][:, None, None] / unit
    capacity = modes.capacity[mode][..., None] / unit

    x = program.variables(network.fixed_cost[:, None, None], binary=True)
    runs = program.variables((1 - risk.weight) * rho * fee, binary=True, where=offered)
    y = program.variables((1 - risk.weight) * rho * unit_cost, where=usable)

    each_source, each_consumer = np.ones((*states.shape, 1), bool), np.ones(b.shape, bool)
    program.constrain(each_source, (1, runs), (-1, x), equal=True)  # one mode, if it is open
    program.constrain(offered, (1, y), (-capacity, runs))  # (4)
    program.constrain(usable & (b < capacity), (1, y), (-b, runs))  # tightens the relaxation
    program.constrain(each_consumer, (1, y), at_most=b, equal=True)  # (9)
    facilities = x.ravel()[: network.facilities]
    constrain_design(program, facilities, network)

    if risk.weight:
        # CVaR is the least of η + E[excess over η] / (1 - level). Both count in lots of `money`.
        fee, unit_cost = np.minimum(fee, ceiling), np.minimum(unit_cost, ceiling / np.maximum(b, 1))
        money = 2.0 ** math.frexp((unit_cost * b + fee).max() / 256)[1]
        eta = program.variables(np.array([risk.weight * money]))
        excess = program.variables(risk.weight * money * rho / (1 - risk.level))
        terms = (fee / money, runs), (unit_cost / money, y), (-1, eta), (-1, excess)
        program.constrain(np.ones(rho.shape, dtype=bool), *terms)

    def read_plans(values: Floats) -> Plans:
        design = values[facilities] > 0.5
        opened = network.sources(design)
        chosen = states[:, :, 0] + values[runs[..., 0]].argmax(axis=2)
        delivered = values[y].sum(axis=2) * unit
        return network.plans(scenarios, design, chosen[:, opened], delivered[:, opened])

    return Formulation(program, facilities, read_plans, spread(b, capacity[offered]))
