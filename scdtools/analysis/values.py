"""What modelling, foresight and inspection are worth. Each is a difference of expected costs."""

import math
from typing import Any, NamedTuple

import numpy as np

from scdlib.arrays import Floats
from scdlib.core.limits import listable
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.errors import InfeasibleError, InputError, require_choice
from scdlib.model.instance import Instance
from scdlib.model.rules import Rules, rules_for
from scdlib.model.scenarios import Scenarios, all_scenarios, count_scenarios
from scdlib.model.solution import OPTIMALITY_GAP, Solution
from scdlib.solving import evaluate, solve
from scdtools.analysis.regions import as_independent
from scdtools.exact.draws import draw
from scdtools.exact.estimates import Sample

METHODS = ("auto", "exact", "sample")
MOST_FORESEEN = 2**14  # foresight takes one solve for each scenario,
SAMPLED_FORESEEN = 100  # or for each of so many draws


class Bracket(NamedTuple):
    """Two numbers between which a value lies.

    Attributes
    ----------
    low, high : float
        They agree if every solve was proven. Where costs are estimated, they also take in the 95%
        confidence intervals, and are then no proof.

    Examples
    --------
    >>> scd.analysis.Bracket(10, 12).minus(scd.analysis.Bracket(3, 4))
    Bracket(low=6.0, high=9.0)
    """

    low: float
    high: float

    def minus(self, other: "Bracket") -> "Bracket":
        """The bracket of a difference that cannot be negative."""
        low, high = float(self.low - other.high), float(self.high - other.low)
        return Bracket(max(low, 0.0), max(high, 0.0))


def value_of_stochastic_solution(
    instance: Instance, method: str = "auto", time_limit: float | None = None, seed: int = 0,
    **rules: Any,
) -> Bracket:  # fmt: skip
    """VSS: the extra cost of choosing the design for average taint rates and average demand.

    It is infinite if that design cannot meet demand in some scenario.

    Parameters
    ----------
    instance : Instance
    method : {"auto", "exact", "sample"}
        As for `solve`.
    time_limit : float, optional
        Seconds for each solve of the whole instance.
    seed : int
    **rules
        The four rules of `solve`. They bind every design that is chosen.

    Returns
    -------
    Bracket

    Raises
    ------
    InputError
        If a rule or the method is wrong, or the scenarios are too many for it.

    Examples
    --------
    >>> low, high = scd.analysis.value_of_stochastic_solution(scd.generate(5, 4, seed=1))
    >>> 0 <= low == high
    True
    """
    rules = _settled(instance, rules)
    optimum = _optimum(instance, method, time_limit, seed, rules)
    naive = solve(mean_value_instance(instance), time_limit=time_limit, **rules)
    if naive.status != "optimal":  # so we do not know which design that is
        return Bracket(0.0, math.inf)
    try:
        sampling = {"seed": seed, "time_limit": time_limit} if method != "exact" else {}
        return _bracket(evaluate(instance, naive.open, method, **sampling)).minus(optimum)
    except InfeasibleError:
        return Bracket(math.inf, math.inf)


def value_of_perfect_information(
    instance: Instance, method: str = "auto", time_limit: float | None = None, seed: int = 0,
    **rules: Any,
) -> Bracket:  # fmt: skip
    """EVPI: what it would save to know the scenario before opening any facility.

    It takes one solve for each scenario. Past 16,384 of them, it is estimated from a sample.

    Parameters
    ----------
    instance : Instance
    method : {"auto", "exact", "sample"}
        As for `solve`.
    time_limit : float, optional
        Seconds for each solve of the whole instance.
    seed : int
    **rules
        The four rules of `solve`. They bind every design that is chosen.

    Returns
    -------
    Bracket

    Raises
    ------
    InputError
        If a rule or the method is wrong, or the scenarios are too many for it.

    Examples
    --------
    >>> low, high = scd.analysis.value_of_perfect_information(scd.generate(5, 4, seed=1))
    >>> 0 <= low == high
    True
    """
    require_choice("method", method, METHODS)
    rules = _settled(instance, rules)
    few = listable(instance) and count_scenarios(instance) <= MOST_FORESEEN
    if method == "exact" or (method == "auto" and few):
        foreseen = wait_and_see(instance, time_limit, **rules)
        return _bracket(solve(instance, time_limit=time_limit, **rules)).minus(foreseen)

    # The regret of one design varies far less between scenarios than its cost does.
    solution = solve(instance, method, seed, time_limit, **rules)
    design, everyone = instance.mask(solution.open), instance.mask(instance.facilities)
    policy = BestResponse(Network(instance), design, limited=True)
    rng = np.random.default_rng(seed)
    draws = draw(policy.network, design, SAMPLED_FORESEEN, rng, policy.costs, watched=everyone)
    sample = Sample(draws, len(draws.scenarios))
    costs = instance.fixed_cost @ design + policy.costs(sample.scenarios)
    most, least = costs - _optima(_futures(instance, sample.scenarios), time_limit, rules)
    weight = sample.scenarios.probability
    rounding = OPTIMALITY_GAP * solution.cost
    regret = Bracket(
        weight @ least - sample.margin(least) - rounding,
        weight @ most + sample.margin(most) + rounding,
    )
    low, high = _bracket(solution)
    return regret.minus(Bracket(0.0, max(high - low, 0.0)))  # that design may not be the best


def value_of_inspection(
    instance: Instance, method: str = "auto", time_limit: float | None = None, seed: int = 0,
    **rules: Any,
) -> Bracket:  # fmt: skip
    """The extra cost of having no inspection at all, with the design chosen accordingly.

    Parameters
    ----------
    instance : Instance
    method : {"auto", "exact", "sample"}
        As for `solve`.
    time_limit : float, optional
        Seconds for each solve of the whole instance.
    seed : int
    **rules
        The four rules of `solve`. They bind every design that is chosen.

    Returns
    -------
    Bracket

    Raises
    ------
    InputError
        If a rule or the method is wrong, or the scenarios are too many for it.

    Examples
    --------
    >>> low, high = scd.analysis.value_of_inspection(scd.generate(5, 4, seed=1))
    >>> 0 <= low == high
    True
    """
    if (table := instance.scenario_table) is None:
        blind = instance.replace(residual_taint_rate=instance.taint_rate)
    else:
        q = table.taint_rate
        blind = instance.replace(scenario_table=Scenarios(table.probability, q, q, table.names))
    rules = _settled(instance, rules)
    without = _optimum(blind, method, time_limit, seed, rules)
    return without.minus(_optimum(instance, method, time_limit, seed, rules))


def wait_and_see(instance: Instance, time_limit: float | None = None, **rules: Any) -> Bracket:
    """The expected cost when each scenario gets its own design."""
    if count_scenarios(instance) > MOST_FORESEEN:
        raise InputError(
            f"foresight is limited to {MOST_FORESEEN:,} scenarios; "
            "use method='sample', or name no method"
        )
    scenarios = all_scenarios(instance)
    low, high = _optima(_futures(instance, scenarios), time_limit, rules) @ scenarios.probability
    return Bracket(float(low), float(high))


def mean_value_instance(instance: Instance) -> Instance:
    """The instance with one scenario, in which taint rates and demand are at their means."""
    reliability, q, r = as_independent(instance).independent_failures()
    q, r = (1 - reliability) * q, (1 - reliability) * r
    cases = instance.demands
    return _certain(instance, q, r, np.average(cases.demand, axis=0, weights=cases.probability))


def _futures(instance: Instance, scenarios: Scenarios) -> list[Instance]:
    """Each scenario as an instance in which it is certain."""
    demands = instance.demands.demand[scenarios.case]
    futures = zip(scenarios.taint_rate, scenarios.residual_taint_rate, demands, strict=True)
    return [_certain(instance, *future) for future in futures]


def _optima(instances: list[Instance], time_limit: float | None, rules: dict[str, Any]) -> Floats:
    """The low ends of their optima, and the high ends. The solves share the time limit."""
    share = None if time_limit is None else time_limit / len(instances)
    return np.transpose([_bracket(solve(each, time_limit=share, **rules)) for each in instances])


def _certain(instance: Instance, q: Floats, r: Floats, demand: Floats) -> Instance:
    return instance.replace(
        reliability=0, taint_rate=q, residual_taint_rate=r, demand=demand,
        scenario_table=None, demand_table=None, shocks=None,
    )  # fmt: skip


def _optimum(
    instance: Instance, method: str, time_limit: float | None, seed: int, rules: dict[str, Any]
) -> Bracket:
    require_choice("method", method, METHODS)
    return _bracket(solve(instance, method, seed, time_limit, **rules))


def _settled(instance: Instance, rules: dict[str, Any]) -> dict[str, Any]:
    """The rules, checked once and fit for many solves. No other keyword passes."""
    known = list(vars(Rules()))
    for name in rules:
        require_choice("rule", name, known)
    return vars(rules_for(instance, **rules)) if rules else {}


def _bracket(solution: Solution) -> Bracket:
    if solution.status == "optimal":
        return Bracket(solution.cost, solution.cost)
    return Bracket(solution.lower_bound, (solution.interval or (0, solution.cost))[1])
