"""What every method returns: a design, and a policy that gives its plan in any scenario."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from scdlib import tools
from scdlib.arrays import Bools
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
    """The facilities to open, and what to do in each scenario. `solve` and `evaluate` return one.

    Attributes
    ----------
    instance : Instance
    method : str
    open : tuple of str
        The names of the open facilities.
    cost : float
        The expected total cost, equation (3).
    lower_bound : float
        A proven bound on the best objective. After `evaluate`, it concerns this design alone.
    status : str
        "optimal" if the cost is exact and `gap` is at most 1e-6, else "feasible". Figure 7 as
        printed can also give "infeasible".
    seconds : float
        The time spent in the method, without compiling.
    policy : Policy
        `policy.plans(scenarios)` gives z, p, k and d as the arrays `inspected`, `produced`,
        `tainted` and `discarded`.
    interval : (low, high) or None
        The 95% confidence interval of `cost`, if that is an estimate.
    sample : Scenarios or None
        Scenarios that stand in for all, where those are too many. Their weights sum to 1.
    risk : Risk
        The `weight` and `level` of CVaR in the objective.
    risk_objective, risk_interval : float, and (low, high), or None
        What `objective` and `objective_interval` give if that weight is not zero.
    notes : dict
        What the method has to report, such as where it started.
    history : tuple of dict
        The steps of its search.
    rules : Rules
        The `must_open`, `must_close`, `min_open` and `max_open` under which it was chosen.

    Examples
    --------
    >>> solution = scd.solve(scd.generate(5, 4, seed=1))
    >>> solution.open, solution.status
    (('F2', 'F3', 'F4', 'F5'), 'optimal')
    """

    instance: Instance
    method: str
    open: tuple[str, ...]
    cost: float
    lower_bound: float
    status: str
    seconds: float
    policy: Policy
    interval: tuple[float, float] | None = None
    sample: Scenarios | None = None
    risk: Risk = Risk()  # noqa: RUF009 (it is immutable)
    risk_objective: float | None = None
    risk_interval: tuple[float, float] | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[Mapping[str, Any], ...] = ()
    rules: Rules = Rules()  # noqa: RUF009

    @property
    def objective(self) -> float:
        """What was minimised: `cost`, unless a risk weight was set."""
        return self.cost if self.risk_objective is None else self.risk_objective

    @property
    def objective_interval(self) -> tuple[float, float] | None:
        """The 95% confidence interval of `objective`, if that is an estimate."""
        return self.interval if self.risk_objective is None else self.risk_interval

    @property
    def gap(self) -> float:
        """(objective - lower_bound) / objective: the most that a better solution could save."""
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
        """Give the shipments of one scenario.

        Parameters
        ----------
        failed : iterable of str, optional
            The facilities that fail. By default none does.
        scenario : str, optional
            A name from the scenario table, in place of `failed`.
        demand : str, optional
            A name from the demand table. By default it is the likeliest case.

        Returns
        -------
        DataFrame
            A row for each lane in use: `facility`, `consumer`, `inspected` (z), `produced` (p),
            `tainted` (k) and `discarded` (d). The consumer receives `produced - discarded` units.
            Repair adds the column `repaired`. Shortage adds `unmet`, in rows with a blank facility.

        Raises
        ------
        InputError
            If a name is unknown, or `failed` does not single out one row of the scenario table.

        Examples
        --------
        >>> plan = scd.solve(scd.generate(5, 4, seed=1)).plan(failed=["F2"])
        >>> set(plan.facility[plan.tainted > 0])
        {'F2'}
        """
        return plan_table(self.instance, self.policy.plans(self._find(failed, scenario, demand)))

    def _find(self, failed: Iterable[str] | None, name: str | None, case: str | None) -> Scenarios:
        """The one scenario that the arguments of `plan` describe."""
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
        if table is not None:
            failures = table[np.array([_row_of(table, name, pattern)])]
        elif name is None:
            failures = from_failures(instance, pattern[None])
        else:
            raise InputError("this instance has no scenario table; use plan(failed=[...])")
        return with_demand(instance, failures, np.array([row]))

    @cached_property
    def outcomes(self) -> tools.Outcomes:
        """Expected flows, the cost distribution, and the likeliest and costliest scenarios."""
        return tools.outcomes(self)

    def summary(self) -> str:
        """Describe the open facilities, the cost by term, the taint delivered and the status.

        Returns
        -------
        str

        Examples
        --------
        >>> print(scd.solve(scd.generate(5, 4, seed=1)).summary())  # doctest: +ELLIPSIS
        Open 4 of 5: F2, F3, F4, F5
        ...
        Status: optimal, gap 0.0000%, by exact
        """
        return tools.as_text(self)

    def report(self, path: str | PathLike[str], notes: Sequence[str] = ()) -> None:
        """Write a report for people.

        Parameters
        ----------
        path : str or Path
            An .html page or an .xlsx workbook.
        notes : sequence of str
            Remarks on how the input was read, to be shown in the report.

        Raises
        ------
        InputError
            If the path cannot be written.

        Examples
        --------
        >>> scd.solve(scd.generate(3, 2)).report("design.xlsx")
        """
        tools.write_report(self, path, notes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the solution and its instance, for `load`.

        Parameters
        ----------
        path : str or Path
            A .json file.

        Raises
        ------
        InputError
            If the path cannot be written.

        Examples
        --------
        >>> scd.solve(scd.generate(3, 2)).save("design.json")
        """
        tools.save(self, path)

    def _repr_html_(self) -> str | None:
        return tools.as_html(self)

    def __repr__(self) -> str:
        return (
            f"Solution({self.method}, {self.status}, cost {self.cost:,.2f}, "
            f"open: {listing(self.open, most=len(self.open)) or 'none'})"
        )


def _row_of(table: Scenarios, name: str | None, failed: Bools) -> int:
    """The row with this name or, if there is no name, the only one with these failures."""
    names = table.names or ()
    if name is not None:
        if name not in names:
            raise InputError(f"unknown scenario {name!r}{suggestion(name, names)}")
        return names.index(name)
    matches = np.flatnonzero((table.failed == failed).all(axis=1))
    if len(matches) != 1:
        raise InputError(
            f"{len(matches)} scenarios of the table have exactly these failures; "
            f"name one, as in plan(scenario={names[0]!r})"
        )
    return int(matches[0])


def relative_gap(cost: float, lower_bound: float) -> float:
    return max(0.0, (cost - lower_bound) / cost) if cost > 0 else 0.0
