"""The extensive form as the paper prints it."""

import math

import numpy as np

from scdlib.arrays import Floats
from scdlib.core.limits import require_paper_model
from scdlib.core.network import Network
from scdlib.milp.covering import constrain_design
from scdlib.milp.scaling import spread
from scdlib.milp.solvers import Formulation, Program
from scdlib.model.plans import Plans
from scdlib.model.risk import MEAN, Risk
from scdlib.model.scenarios import Scenarios


def printed_form(
    network: Network,
    scenarios: Scenarios,
    unit: float = 1.0,
    risk: Risk = MEAN,
    ceiling: float = math.inf,
) -> Formulation:
    """(3)-(13), line by line, with quantities counted in lots of `unit`. Axes are (s, l, c).

    No constraint holds a cost, so there is no use for the `ceiling`.
    """
    instance, program = network.instance, Program()
    require_paper_model(instance, risk.weight, "the printed MILP", "method='milp' or 'exact'")
    rho = scenarios.probability[:, None, None]
    q, r = scenarios.taint_rate[:, :, None], scenarios.residual_taint_rate[:, :, None]
    each_lane = np.broadcast_to(instance.lanes, (len(scenarios), *instance.lanes.shape))
    each_facility = np.ones(q.shape, dtype=bool)
    each_consumer = np.ones((len(scenarios), 1, len(instance.consumers)), dtype=bool)

    # The paper gives no M. No lane needs to produce more than this, nor a facility more than κ.
    b = instance.demand / unit
    passing = np.where(q - r < 1, 1 - q + r, 1)  # the share of output that survives inspection
    kappa = np.minimum(instance.capacity[:, None] / unit, b.sum() / passing)
    big_m = np.minimum(kappa, b / passing).max()

    x = program.variables(instance.fixed_cost[:, None], binary=True)
    z = program.variables(rho * instance.inspection_cost[:, None], binary=True)
    making = 0 if instance.production_cost is None else instance.production_cost[:, None]
    p = program.variables(rho * unit * (instance.shipping_cost * (1 - q) + making), where=each_lane)
    k = program.variables(rho * unit * instance.taint_penalty, where=each_lane)
    d = program.variables(rho * unit * instance.discard_cost, where=each_lane)

    program.constrain(each_facility, (1 - q, p), (1, k), (1, d), (-kappa, x))  # (4)
    program.constrain(each_lane, (1, k), (1, d), (-q, p), equal=True)  # (5)
    program.constrain(each_lane, (1, k), (-r, p), (big_m, z), at_most=big_m)  # (6)
    program.constrain(each_lane, (1, d), (r - q, p), (big_m, z), at_most=big_m)  # (7)
    program.constrain(each_lane, (1, d), (-big_m, z))  # (8)
    program.constrain(each_consumer, (1 - q, p), (1, k), at_most=b, equal=True)  # (9)
    program.constrain(each_facility, (1, z), (-1, x))  # (10)
    constrain_design(program, x[:, 0], network)

    def read_plans(values: Floats) -> Plans:
        return Plans(values[z[:, :, 0]] > 0.5, *(values[v] * unit for v in (p, k, d)))

    rates = spread(np.ones(1), q, r, 1 - q, q - r)
    return Formulation(program, x[:, 0], read_plans, max(rates, spread(b, kappa)))
