"""What every method returns: a design, and a policy that gives its plan in any scenario."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from scdlib import tools
from scdlib.errors import InputError, listing, require_choice, suggestion
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans, Policy, block_size, plan_table
from scdlib.model.risk import Risk
from scdlib.model.rules import Rules
from scdlib.model.scenarios import Scenarios, from_failures, scenario_blocks, with_demand

if TYPE_CHECKING:
    import pandas as pd

OPTIMALITY_GAP = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The facilities to open, and what to do in each scenario."""

    instance: Instance
    method: str
    open: tuple[str, ...]
    cost: float  # the expected total, (3)
    lower_bound: float  # on the objective, proven; for `evaluate`, on this design alone
    status: str  # "optimal" if proven, else "feasible"; Figure 7 as printed can be "infeasible"
    seconds: float
    policy: Policy
    interval: tuple[float, float] | None = None  # 95%, where the cost is sampled
    sample: Scenarios | None = None  # stands in for the scenarios, where those are too many
    risk: Risk = Risk()  # noqa: RUF009 (it is immutable)
    risk_objective: float | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)  # what the method has to report
    history: tuple[Mapping[str, Any], ...] = ()  # the steps of its search
    rules: Rules = Rules()  # noqa: RUF009 (those under which it was chosen, and the bound holds)

    @property
    def objective(self) -> float:
        """What was minimised: `cost`, unless a risk weight was set."""
        return self.cost if self.risk_objective is None else self.risk_objective

    @property
    def gap(self) -> float:
        """The share of the objective that a better solution could save at most."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def breakdown(self) -> dict[str, float]:
        """The terms of `cost`: fixed, shipping, taint, discard and inspection.

        Production, repair and shortage join them where the instance has such costs.
        """
        return dict(self.outcomes.terms)

    def all_plans(self) -> Iterator[tuple[Scenarios, Plans]]:
        """Every scenario, or those of the sample, with its plan: as arrays, a block at a time."""
        size = block_size(self.instance)
        listed = scenario_blocks(self.instance, self.policy.watched, size)
        for scenarios in listed if self.sample is None else self.sample.blocks(size):
            yield scenarios, self.policy.plans(scenarios)

    def plan(
        self,
        failed: Iterable[str] | None = None,
        *,
        scenario: str | None = None,
        demand: str | None = None,
    ) -> pd.DataFrame:
        """The lanes used when the facilities in `failed` fail, or in a named `scenario`.

        With a demand table, `demand` names the case; by default it is the likeliest.

        Columns: facility, consumer, inspected (z), produced (p), tainted (k), discarded (d).
        The consumer receives `produced - discarded` units, of which `tainted` are tainted.
        Repair adds the column `repaired`. Shortage adds `unmet`, in rows with a blank facility.
        """
        return plan_table(self.instance, self.policy.plans(self._find(failed, scenario, demand)))

    def _find(self, failed: Iterable[str] | None, name: str | None, case: str | None) -> Scenarios:
        instance, table, cases = self.instance, self.instance.scenario_table, self.instance.demands
        if failed is not None and name is not None:
            raise InputError("give either failed or scenario, not both")
        if table is None and case is None and name in cases.names:
            name, case = None, name  # the demand table also calls its cases scenarios
        if case is not None:
            if instance.demand_table is None:
                raise InputError("this instance has no demand table")
            require_choice("case of demand", case, cases.names)
        row = cases.probability.argmax() if case is None else cases.names.index(case)

        pattern = instance.mask(() if failed is None else failed)
        if table is None:
            if name is not None:
                raise InputError("this instance has no scenario table; use plan(failed=[...])")
            return with_demand(instance, from_failures(instance, pattern[None]), np.array([row]))

        names = table.names or ()
        if name is None:
            matches = np.flatnonzero((table.failed == pattern).all(axis=1))
            if len(matches) != 1:
                raise InputError(
                    f"{len(matches)} scenarios of the table have exactly these failures; "
                    f"name one, as in plan(scenario={names[0]!r})"
                )
            name = names[matches[0]]
        if name not in names:
            raise InputError(f"unknown scenario {name!r}{suggestion(name, names)}")
        return with_demand(instance, table[np.array([names.index(name)])], np.array([row]))

    @cached_property
    def outcomes(self) -> tools.Outcomes:
        """Expected flows, the cost distribution, and the likeliest and costliest scenarios."""
        return tools.outcomes(self)

    def summary(self) -> str:
        """The open facilities, the cost by term, the taint delivered, and the status."""
        return tools.as_text(self)

    def report(self, path: str | PathLike[str], notes: Sequence[str] = ()) -> None:
        """Write an .html page or an .xlsx workbook. `notes` say how the input was read."""
        tools.write_report(self, path, notes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .json file from which `scdlib.load` restores this solution and its instance."""
        tools.save(self, path)

    def _repr_html_(self) -> str | None:
        return tools.as_html(self)

    def __repr__(self) -> str:
        return (
            f"Solution({self.method}, {self.status}, cost {self.cost:,.2f}, "
            f"open: {listing(self.open, most=len(self.open)) or 'none'})"
        )


def relative_gap(cost: float, lower_bound: float) -> float:
    return max(0.0, (cost - lower_bound) / cost) if cost > 0 else 0.0
