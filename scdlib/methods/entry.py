"""`solve` and `evaluate`, and the table of methods."""

import dataclasses
import time
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from scdlib.errors import InputError, refuse, require_choice, suggestion
from scdlib.methods.annealing import AnnealingOptions, anneal
from scdlib.methods.base import Answer, Options
from scdlib.methods.constructive import (
    CONSTRUCTIVE,
    ConstructiveOptions,
    HeuristicOptions,
    construct,
)
from scdlib.methods.exact import exact, price_design
from scdlib.methods.improvement import VnsOptions, local_x, vns_p
from scdlib.methods.milp import MilpOptions, milp, milp_printed
from scdlib.methods.network import Network
from scdlib.methods.relaxation import quick_bound
from scdlib.methods.workers import ParallelOptions
from scdlib.model.generator import generate
from scdlib.model.instance import Instance
from scdlib.model.solution import OPTIMALITY_GAP, Solution, relative_gap


class Method(NamedTuple):
    run: Callable[[Network, Any], Answer]
    options: type[Options]

    @property
    def parameters(self) -> list[str]:
        return [field.name for field in dataclasses.fields(self.options) if field.init]


METHODS = {
    "exact": Method(exact, ParallelOptions),
    "milp": Method(milp, MilpOptions),
    "milp-printed": Method(milp_printed, MilpOptions),
    **{name: Method(partial(construct, name), ConstructiveOptions) for name in CONSTRUCTIVE},
    "local_x": Method(local_x, HeuristicOptions),
    "vns_p": Method(vns_p, VnsOptions),
    "sa": Method(anneal, AnnealingOptions),
}


def solve(
    instance: Instance,
    method: str = "exact",
    seed: int = 0,
    time_limit: float | None = None,
    **parameters: Any,
) -> Solution:
    """Choose the facilities to open, and a plan for every scenario.

    `method` is "exact", "milp", "milp-printed", a constructive heuristic such as "sgh+fsih",
    "local_x", "vns_p" or "sa". After `time_limit` seconds the best solution so far is returned.
    Further keywords are the method's own parameters, such as `solver="gurobi"` or `cooling=0.9`.

    Raises `InputError` for a request that is wrong, and `InfeasibleError` if no design can meet
    demand.
    """
    require_choice("method", method, METHODS)
    parameters = _checked(method, parameters)
    _load_kernels(method)
    options = METHODS[method].options(seed=seed, time_limit=time_limit, **parameters)
    network = _network(instance)
    network.require_feasible(np.ones(len(instance.facilities), dtype=bool))
    return _solution(network, method, options, METHODS[method].run(network, options))


def evaluate(instance: Instance, open: Iterable[str]) -> Solution:
    """The best inspections and shipments, in every scenario, when just these facilities are open.

    The status and the lower bound speak of this design: another may well be cheaper.
    """
    _load_kernels("exact")
    options, network = ParallelOptions(), _network(instance)
    design = instance.mask(open)
    network.require_feasible(design)
    return _solution(network, "evaluate", options, price_design(network, design, options))


@cache
def _load_kernels(method: str) -> None:
    """Run a method once on a toy, so that compiling never counts against a user's clock."""
    network = Network(generate(2, 2))
    METHODS[method].run(network, METHODS[method].options())


def _network(instance: Instance) -> Network:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance from read or generate, not {type(instance).__name__}"
        )
    for name in ("repair_cost", "shortage_cost", "demand_table"):
        if getattr(instance, name) is not None:
            raise InputError(f"this instance has a {name}, which is not supported")
    return Network(instance)


def _checked(method: str, parameters: dict[str, Any]) -> dict[str, Any]:
    if not parameters:
        return parameters
    if parameters.pop("risk_weight", 0) != 0 or "cvar_level" in parameters:
        raise InputError("risk_weight and cvar_level are not supported: only the mean is minimised")
    known = METHODS[method].parameters
    if "solver" not in known and parameters.get("solver") == "highs":
        del parameters["solver"]  # naming the default is harmless
    refuse(
        [
            f"method {method!r} has no parameter {name!r}{suggestion(name, known)}; "
            f"it takes {', '.join(known)}"
            for name in parameters
            if name not in known
        ]
    )
    return parameters


def _solution(network: Network, method: str, options: Options, answer: Answer) -> Solution:
    seconds = time.perf_counter() - options.started
    bound = quick_bound(network) if answer.lower_bound is None else answer.lower_bound
    status = "optimal" if relative_gap(answer.cost, bound) <= OPTIMALITY_GAP else "feasible"
    return Solution(
        instance=network.instance,
        method=method,
        open=tuple(network.instance.facilities[i] for i in np.flatnonzero(answer.design)),
        cost=float(answer.cost),
        lower_bound=float(min(bound, answer.cost)),
        status=status if answer.feasible else "infeasible",
        seconds=seconds,
        policy=answer.policy,
        notes=answer.notes,
        history=answer.history,
    )
