"""`solve` and `evaluate`, and the table of methods."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Any

import numpy as np

from scdlib import tools
from scdlib.core.base import Answer, Options
from scdlib.core.feasibility import require_feasible
from scdlib.core.interrupts import interruptible
from scdlib.core.jit import must_compile
from scdlib.core.limits import require_listable
from scdlib.core.network import Network
from scdlib.core.precision import qualified
from scdlib.errors import InputError, refuse, require_choice, suggestion
from scdlib.heuristics.annealing import AnnealingOptions, anneal
from scdlib.heuristics.constructive import (
    CONSTRUCTIVE,
    ConstructiveOptions,
    GivenOptions,
    construct,
    greedy_response,
)
from scdlib.heuristics.genetic import GeneticOptions, genetic
from scdlib.heuristics.improvement import VnsOptions, local_x, vns_p
from scdlib.heuristics.judges import DesignJudge, GreedyJudge, Judge, MetaheuristicOptions
from scdlib.heuristics.stages import HeuristicOptions
from scdlib.heuristics.tabu import TabuOptions, tabu
from scdlib.milp.covering import roomy_design
from scdlib.milp.extensive import MilpOptions, milp, milp_printed
from scdlib.model.generator import generate
from scdlib.model.instance import Instance
from scdlib.model.rules import Rules, rules_for
from scdlib.model.solution import OPTIMALITY_GAP, Solution, relative_gap


@dataclass(frozen=True)
class Method:
    """A line in the table of methods: a function, and the class of its options.

    Those that `scdtools` provides are given by their names in `tools`, and load on first use.
    """

    function: Callable[..., Answer] | str
    options_class: type[Options] | str
    obeys_rules: bool = False
    only: Sequence[str] = ()  # the options that apply, if not all do

    @property
    def run(self) -> Callable[..., Answer]:
        return _loaded(self.function)

    @property
    def options(self) -> type[Options]:
        return _loaded(self.options_class)

    @property
    def parameters(self) -> list[str]:
        return list(self.only) or [field.name for field in fields(self.options) if field.init]


def _loaded(part: Any) -> Any:
    return getattr(tools, part) if isinstance(part, str) else part


def _search(
    search: Callable[[Judge, Any], Answer], network: Network, options: MetaheuristicOptions
) -> Answer:
    """Hand a search the judge that `second_stage` asks for."""
    if options.second_stage == "greedy":
        return search(GreedyJudge(network, options), options)
    require_listable(network.instance, np.ones(network.facilities, dtype=bool))
    respond = tools.responder(network, options.risk, threads=1)
    return search(DesignJudge(network, options, respond), options)


METHODS = {
    "auto": Method("auto", "ParallelOptions", obeys_rules=True),
    "exact": Method("exact", "ParallelOptions", obeys_rules=True),
    "milp": Method(milp, MilpOptions, obeys_rules=True),
    "milp-printed": Method(milp_printed, MilpOptions, obeys_rules=True),
    **{name: Method(partial(construct, name), ConstructiveOptions) for name in CONSTRUCTIVE},
    "local_x": Method(local_x, HeuristicOptions),
    "vns_p": Method(vns_p, VnsOptions),
    "sa": Method(partial(_search, anneal), AnnealingOptions),
    "tabu": Method(partial(_search, tabu), TabuOptions),
    "ga": Method(partial(_search, genetic), GeneticOptions),
    "sample": Method("sample", "SampleOptions", obeys_rules=True),
}
_COMMON = ["risk_weight", "cvar_level", "threads"]
_SAMPLED = [*_COMMON, "samples", "seed", "time_limit", "progress"]
_GREEDY = ["inspect", "seed", "untainted_share", "gih_rates", "rgih_norm", "allocation_order"]
EVALUATORS = {
    "auto": Method("auto_design", "SampleOptions", only=_SAMPLED),
    "exact": Method("best_response", "ParallelOptions", only=_COMMON),
    "sample": Method("sample_design", "SampleOptions", only=_SAMPLED),
    "greedy": Method(greedy_response, GivenOptions, only=_GREEDY),
}


@interruptible()
def solve(
    instance: Instance,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    must_open: Iterable[str] | None = None,
    must_close: Iterable[str] | None = None,
    min_open: int | None = None,
    max_open: int | None = None,
    **parameters: Any,
) -> Solution:
    """Choose the facilities to open, and a plan for every scenario.

    By default, networks of any size get the best design found, a proven lower bound, and a cost
    that is exact or has an interval. Other methods are "exact", which never estimates and never
    gives up, "sample", "milp", "milp-printed", a constructive heuristic such as "sgh+fsih",
    "local_x", "vns_p", "sa", "tabu" and "ga".

    After `time_limit` seconds the best solution so far is returned. With `risk_weight`, the
    objective is (1 - weight) × mean + weight × CVaR at `cvar_level`. Further keywords are the
    method's own parameters, such as `solver="gurobi"` or `cooling=0.9`.

    `must_open` and `must_close` name facilities, besides those that the instance's columns mark.
    `min_open` and `max_open` limit how many open in all. The bound and the status then speak of
    the designs that obey these rules. The heuristics refuse them.

    Raises `InputError` for a request that is wrong, and `InfeasibleError` if no design can meet
    demand under the rules.
    """
    require_choice("method", method, METHODS)
    if parameters:
        parameters = _checked(f"method {method!r}", METHODS[method].parameters, parameters)
    _load_kernels(method)
    options = METHODS[method].options(seed=seed, time_limit=time_limit, **parameters)
    rules = rules_for(_instance(instance), must_open, must_close, min_open, max_open)
    if rules and not METHODS[method].obeys_rules:
        able = ", ".join(repr(name) for name, other in METHODS.items() if other.obeys_rules)
        raise InputError(f"method {method!r} cannot obey rules ({rules}); use one of {able}")
    network = Network(instance, rules)
    network.fallback = roomy_design(network, options.seconds_left)
    answer = METHODS[method].run(network, options)
    name = "exact" if method == "auto" and answer.interval is None else method
    return _solution(network, name, options, answer)


@interruptible()
def evaluate(
    instance: Instance, open: Iterable[str], method: str = "auto", **parameters: Any
) -> Solution:
    """The best inspections and shipments, in every scenario, when just these facilities are open.

    The cost is estimated if the scenarios are too many: never with `method="exact"`, and always
    with "sample". The status and the lower bound speak of this design: another may well be
    cheaper. It need not obey the instance's must_open and must_close.

    `method="greedy"` gives the paper's stages two and three in place of the best. `inspect` is then
    "fsih", "gih", "rgih", or z itself, with a row for each of `instance.scenarios()`; its entries
    for closed or healthy facilities are ignored. The bound is on the best of all designs.
    """
    require_choice("method", method, EVALUATORS)
    chosen = EVALUATORS[method]
    parameters = _checked(f"evaluate by {method!r}", chosen.parameters, parameters)
    _load_kernels("bgh+fsih" if method == "greedy" else method)
    options, network = chosen.options(**parameters), Network(_instance(instance), Rules())
    design = instance.mask(open)
    require_feasible(network, design)
    return _solution(network, "evaluate", options, chosen.run(network, design, options))


@cache
def _load_kernels(method: str) -> None:
    """Run a method once on a toy, so that compiling never counts against a user's clock."""
    quiet: dict[str, Any] = {"progress": False} if "progress" in METHODS[method].parameters else {}
    if must_compile() and sys.stderr and sys.stderr.isatty():
        print("Compiling scdlib's kernels. This happens once.", file=sys.stderr)
    for facilities in (2, 6) if method in ("auto", "exact") else (2,):  # the smallest differ
        METHODS[method].run(Network(generate(facilities, 2)), METHODS[method].options(**quiet))


def _instance(instance: Instance) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance from read or generate, not {type(instance).__name__}"
        )
    return instance


def _checked(user: str, known: list[str], parameters: dict[str, Any]) -> dict[str, Any]:
    if "solver" not in known and parameters.get("solver") == "highs":
        del parameters["solver"]  # naming the default is harmless
    refuse(
        [
            f"{user} has no parameter {name!r}{suggestion(name, known)}; "
            f"it takes {', '.join(known)}"
            for name in parameters
            if name not in known
        ]
    )
    return parameters


def _solution(network: Network, method: str, options: Options, answer: Answer) -> Solution:
    seconds = time.perf_counter() - options.started
    answer = qualified(network, answer)
    risk, bound = options.risk, answer.lower_bound
    bound = tools.quick_bound(network, risk) if bound is None else bound
    objective = float(answer.objective if risk.weight and answer.objective else answer.cost)
    proven = answer.interval is None and relative_gap(objective, bound) <= OPTIMALITY_GAP
    status = "optimal" if proven and "caveat" not in answer.notes else "feasible"
    return Solution(
        instance=network.instance,
        method=method,
        open=tuple(network.instance.facilities[i] for i in np.flatnonzero(answer.design)),
        cost=float(answer.cost),
        lower_bound=float(min(bound, objective)),
        status=status if answer.feasible else "infeasible",
        seconds=seconds,
        policy=answer.policy,
        interval=answer.interval,
        sample=answer.sample,
        risk=risk,
        risk_objective=objective if risk.weight else None,
        notes=answer.notes,
        history=answer.history,
        rules=network.rules,
    )
