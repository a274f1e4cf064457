"""What a solution leads to over all its scenarios, found in one pass with bounded memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import numpy as np

from scdlib.arrays import Floats
from scdlib.errors import listing
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans, cost_terms
from scdlib.model.risk import value_at_risk
from scdlib.model.scenarios import Scenarios

if TYPE_CHECKING:
    import pandas as pd

    from scdlib.model.solution import Solution

CASES_KEPT = 3
MOST_POINTS = 1 << 20  # of the cost distribution; past this, near neighbours are merged


@runtime_checkable
class ClosedForm(Protocol):
    """A policy whose expected flows are known without a list of scenarios."""

    def expected(self) -> tuple[Scenarios, Plans]:
        """Plans whose plain sum is the expected plan, each with the taint rates that apply."""


class Case(NamedTuple):
    """One scenario, as `Solution.plan` knows it."""

    failed: tuple[str, ...]
    name: str | None
    demand: str | None  # the case of demand

    @classmethod
    def of(cls, instance: Instance, scenarios: Scenarios, row: int) -> Case:
        failed = tuple(instance.facilities[i] for i in np.flatnonzero(scenarios.taint_rate[row]))
        demand = instance.demands.names[scenarios.case[row]] or None
        return cls(failed, scenarios.names[row] if scenarios.names else None, demand)

    @property
    def label(self) -> str:
        text = self.name or (f"Failure at {listing(self.failed)}" if self.failed else "No failure")
        return f"{text}; demand: {self.demand}" if self.demand else text

    def plan(self, solution: Solution) -> pd.DataFrame:
        return solution.plan(
            None if self.name else self.failed, scenario=self.name, demand=self.demand
        )


class Event(NamedTuple):
    case: Case
    probability: float
    cost: float  # in total, with fixed costs
    tainted: float  # units delivered


@dataclass(frozen=True)
class Outcomes:
    """Expected quantities, the distribution of total cost, and the scenarios that stand out."""

    terms: dict[str, float]  # of the expected cost
    produced: Floats  # shape (L, C)
    tainted: Floats  # delivered, shape (L, C)
    discarded: Floats  # shape (L, C)
    unmet: Floats  # shape (C,)
    fails: Floats  # the chance of it, shape (L,)
    inspects: Floats  # the chance of it, shape (L,)
    costs: Floats  # the distinct total costs, rising
    chances: Floats  # the probability of each
    likeliest: tuple[Event, ...]
    costliest: tuple[Event, ...]  # among those that can happen

    @property
    def delivered(self) -> Floats:
        return self.produced - self.discarded

    def quantile(self, level: float) -> float:
        """The least total cost that is not exceeded with this probability."""
        return value_at_risk(self.costs, self.chances, level)


def outcomes(solution: Solution) -> Outcomes:
    instance = solution.instance
    design = instance.mask(solution.open)
    fixed = instance.fixed_cost[design].sum()
    produced, tainted, discarded = np.zeros((3, *instance.lanes.shape))
    fails, inspects = np.zeros((2, len(design)))
    unmet = np.zeros(len(instance.consumers))
    terms = {"fixed": float(fixed)}
    points: list[Floats] = []  # each has a row of costs and a row of probabilities
    events: dict[Case, Event] = {}
    sampled, held = solution.sample is not None, 0

    for scenarios, plans in solution.all_plans():
        rho, cost = scenarios.probability, np.full(len(scenarios), fixed)
        for term, amounts in cost_terms(instance, scenarios, plans).items():
            terms[term] = terms.get(term, 0.0) + float(rho @ amounts)
            cost += amounts
        produced += np.tensordot(rho, plans.produced, 1)
        tainted += np.tensordot(rho, plans.tainted, 1)
        discarded += np.tensordot(rho, plans.discarded, 1)
        if plans.unmet is not None:
            unmet += rho @ plans.unmet
        fails += rho @ scenarios.failed
        inspects += rho @ plans.inspected

        rows = np.flatnonzero(rho > 0)
        points.append(np.array([cost[rows], rho[rows]]))
        if (held := held + len(rows)) > MOST_POINTS:
            points = [_merged(points, MOST_POINTS // 16)]
            held = points[0].shape[1]

        # A sample saved by an earlier release may hold a scenario many times.
        if not sampled:
            by_chance, by_cost = np.lexsort([-cost, -rho]), np.lexsort([-rho, -cost.round(6)])
            rows = np.union1d(by_chance[:CASES_KEPT], by_cost[rho[by_cost] > 0][:CASES_KEPT])
        for row in rows[rho[rows] > 0].tolist():
            case = Case.of(instance, scenarios, row)
            chance = rho[row] + (events[case].probability if case in events else 0)
            events[case] = Event(case, *map(float, (chance, cost[row], plans.tainted[row].sum())))
        if not sampled:
            events = {event.case: event for group in _outstanding(events) for event in group}

    if isinstance(solution.policy, ClosedForm):  # then only the distribution rests on the sample
        scenarios, plans = solution.policy.expected()
        terms |= {t: float(c.sum()) for t, c in cost_terms(instance, scenarios, plans).items()}
        produced, tainted, discarded = (units.sum(axis=0) for units in plans[1:4])
        unmet = unmet if plans.unmet is None else plans.unmet.sum(axis=0)
        fails = (1 - instance.independent_failures()[0]) * scenarios.failed.any(axis=0) * design
        inspects = fails * plans.inspected.any(axis=0)

    costs, chances = _merged(points, MOST_POINTS)
    expected = produced, tainted, discarded, unmet, fails, inspects
    return Outcomes(terms, *expected, costs, chances, *_outstanding(events))


def _outstanding(events: dict[Case, Event]) -> tuple[tuple[Event, ...], tuple[Event, ...]]:
    likeliest = sorted(events.values(), key=lambda e: (-e.probability, -e.cost))
    costliest = sorted(events.values(), key=lambda e: (-round(e.cost, 6), -e.probability))
    return tuple(likeliest[:CASES_KEPT]), tuple(costliest[:CASES_KEPT])


def _merged(points: list[Floats], most: int) -> Floats:
    """One point for each cost or, if those are too many, for each narrow range. The mean stays."""
    cost, chance = np.hstack(points)
    distinct, group = np.unique(cost, return_inverse=True)
    if len(distinct) <= most:
        return np.array([distinct, np.bincount(group, chance)])
    group = ((cost - distinct[0]) / np.ptp(distinct) * (most - 1)).astype(np.int64)
    weight, moment = np.bincount(group, chance), np.bincount(group, chance * cost)
    return np.array([moment[weight > 0] / weight[weight > 0], weight[weight > 0]])
