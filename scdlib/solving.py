"""`solve` and `evaluate`, and the table of methods."""

import gc
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Any

import numpy as np

from scdlib import tools
from scdlib.core.base import Answer, Options
from scdlib.core.feasibility import require_feasible
from scdlib.core.interrupts import interruptible
from scdlib.core.limits import require_listable
from scdlib.core.network import Network
from scdlib.core.precision import with_caveat
from scdlib.errors import InputError, refuse, require_choice, suggestion
from scdlib.heuristics.annealing import AnnealingOptions, anneal
from scdlib.heuristics.constructive import (
    CONSTRUCTIVE,
    ConstructiveOptions,
    GivenOptions,
    construct,
    greedy_response,
)
from scdlib.heuristics.evaluators import (
    Evaluator,
    ExactEvaluator,
    GreedyEvaluator,
    MetaheuristicOptions,
)
from scdlib.heuristics.genetic import GeneticOptions, genetic
from scdlib.heuristics.improvement import VnsOptions, local_x, vns_p
from scdlib.heuristics.stages import HeuristicOptions
from scdlib.heuristics.tabu import TabuOptions, tabu
from scdlib.milp.covering import largest_design
from scdlib.milp.extensive import MilpOptions, milp, milp_printed
from scdlib.model.generator import generate
from scdlib.model.instance import Instance, require_instance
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
    search: Callable[[Evaluator, Any], Answer], network: Network, options: MetaheuristicOptions
) -> Answer:
    """Hand a search the evaluator that `second_stage` asks for."""
    if options.second_stage == "greedy":
        return search(GreedyEvaluator(network, options), options)
    require_listable(network.instance, np.ones(network.facilities, dtype=bool))
    respond = tools.responder(network, options.risk, threads=1)
    return search(ExactEvaluator(network, options, respond), options)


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

# What `evaluate` can do with a design that is given.
_COMMON = ["risk_weight", "cvar_level", "threads"]
_SAMPLED = [*_COMMON, "samples", "seed", "time_limit", "progress"]
_GREEDY = ["inspect", "seed", "untainted_share", "gih_rates", "rgih_norm", "allocation_order"]
EVALUATE_METHODS = {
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

    Parameters
    ----------
    instance : Instance
    method : str
        - "auto": the best design found, a proven lower bound, and a cost that is exact or, on very
          large networks, an estimate with its confidence interval.
        - "exact": the same search, which never estimates and never gives up.
        - "sample": sample average approximation.
        - "milp", "milp-printed": the extensive form, in a general solver.
        - "sgh+fsih" and the like: the paper's constructive heuristics. Join "bgh", "sgh" or "cbgh"
          to "fsih", "gih" or "rgih".
        - "local_x", "vns_p", "sa": its improvement heuristics and simulated annealing.
        - "tabu", "ga": tabu search and a genetic algorithm.
    seed : int
        The same seed gives the same result, unless a time limit cuts the work short.
    time_limit : float, optional
        Seconds, after which the best solution so far is returned.
    must_open, must_close : iterable of str, optional
        Facilities that must open, or close, besides those that the instance marks.
    min_open, max_open : int, optional
        Limits on how many open in all. Under any of these four rules, the bound and the status
        concern the designs that obey them. The heuristics refuse rules.
    **parameters
        With `risk_weight` w, the objective is (1 - w) × mean + w × CVaR at `cvar_level`. The others
        are the method's own, such as `cooling=0.9`; the manual's page on methods lists them.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If a method or parameter is unknown or wrong, or the network is past the method's limit.
    InfeasibleError
        If no design can meet demand under the rules.
    SolverError
        If a MILP solver fails.

    Examples
    --------
    >>> instance = scd.generate(facilities=5, consumers=4, seed=1)
    >>> best = scd.solve(instance)
    >>> annealed = scd.solve(instance, "sa", seed=3, cooling=0.9)
    >>> best.status, best.cost <= annealed.cost
    ('optimal', True)
    """
    require_choice("method", method, METHODS)
    chosen = METHODS[method]
    parameters = _checked(f"method {method!r}", chosen, parameters)
    _load_kernels(method)
    options = chosen.options(seed=seed, time_limit=time_limit, **parameters)
    require_instance(instance)
    rules = rules_for(instance, must_open, must_close, min_open, max_open)
    if rules and not chosen.obeys_rules:
        able = ", ".join(repr(name) for name, other in METHODS.items() if other.obeys_rules)
        raise InputError(f"method {method!r} cannot obey rules ({rules}); use one of {able}")

    network = Network(instance, rules)
    network.fallback = largest_design(network, options.seconds_left)
    answer = chosen.run(network, options)
    name = "exact" if method == "auto" and answer.margins is None else method
    return _solution(network, name, options, answer)


@interruptible()
def evaluate(
    instance: Instance, open: Iterable[str], method: str = "auto", **parameters: Any
) -> Solution:
    """Find the inspections and shipments of every scenario, when just these facilities are open.

    Parameters
    ----------
    instance : Instance
    open : iterable of str
        The open facilities. They need not obey the instance's `must_open` and `must_close`.
    method : {"auto", "exact", "sample", "greedy"}
        The first three give the best second stage. Its cost is estimated always by "sample", never
        by "exact", and by "auto" if the scenarios are too many. "greedy" is the paper's stages two
        and three.
    **parameters
        The best second stage takes `risk_weight`, `cvar_level` and `threads`, and an estimate also
        `samples`, `seed`, `time_limit` and `progress`. "greedy" takes `seed`, the parameters of its
        stages, and `inspect`. That is "fsih", "gih", "rgih", or z itself, with a row for each of
        `instance.scenarios()`. Entries for closed or healthy facilities are ignored.

    Returns
    -------
    Solution
        Its status and lower bound concern this design, and another may well be cheaper. Only with
        "greedy" is the bound on the best of all designs.

    Raises
    ------
    InputError
        If a name, a method or a parameter is unknown or wrong.
    InfeasibleError
        If these facilities cannot meet demand.

    Examples
    --------
    >>> instance = scd.generate(facilities=5, consumers=4, seed=1)
    >>> all_open = scd.evaluate(instance, instance.facilities)
    >>> all_open.cost > scd.solve(instance).cost
    True
    """
    require_choice("method", method, EVALUATE_METHODS)
    chosen = EVALUATE_METHODS[method]
    parameters = _checked(f"evaluate by {method!r}", chosen, parameters)
    _load_kernels("bgh+fsih" if method == "greedy" else method)
    options = chosen.options(**parameters)
    require_instance(instance)
    network, design = Network(instance, Rules()), instance.mask(open)
    require_feasible(network, design)
    return _solution(network, "evaluate", options, chosen.run(network, design, options))


@cache
def _load_kernels(method: str) -> None:
    """Run a method once on a toy, so that compiling never counts against a user's clock."""
    quiet: dict[str, Any] = {"progress": False} if "progress" in METHODS[method].parameters else {}
    with garbage_collection_paused():  # it would take a tenth of the compiler's time
        for facilities in (2, 6) if method in ("auto", "exact") else (2,):  # the smallest differ
            METHODS[method].run(Network(generate(facilities, 2)), METHODS[method].options(**quiet))


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _checked(user: str, method: Method, parameters: dict[str, Any]) -> dict[str, Any]:
    """Refuse the parameters that the method does not take."""
    known = method.parameters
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
    """Give a method's answer its bound and its status."""
    seconds = time.perf_counter() - options.started
    answer = with_caveat(network, answer)
    risk, bound = options.risk, answer.lower_bound
    bound = float(tools.quick_bound(network, risk) if bound is None else bound)
    cost, objective = float(answer.cost), float(answer.value if risk.weight else answer.cost)
    interval = risk_interval = None
    if answer.margins is None:
        bound = min(bound, objective)  # it can pass an exact cost only by rounding
    else:
        # An estimate can fall below the bound by chance. The bound is proven, so it prevails.
        margin, risk_margin = answer.margins
        objective = max(objective, bound)
        risk_interval = max(objective - risk_margin, bound), objective + risk_margin
        if risk.weight:
            interval = max(cost - margin, 0.0), cost + margin
        else:
            cost, interval, risk_interval = objective, risk_interval, None

    proven = interval is None and relative_gap(objective, bound) <= OPTIMALITY_GAP
    status = "optimal" if proven and "caveat" not in answer.notes else "feasible"
    return Solution(
        instance=network.instance,
        method=method,
        open=tuple(network.instance.facilities[i] for i in np.flatnonzero(answer.design)),
        cost=cost,
        lower_bound=bound,
        status=status if answer.feasible else "infeasible",
        seconds=seconds,
        policy=answer.policy,
        interval=interval,
        risk_interval=risk_interval,
        sample=answer.sample,
        risk=risk,
        risk_objective=objective if risk.weight else None,
        notes=answer.notes,
        history=answer.history,
        rules=network.rules,
    )
