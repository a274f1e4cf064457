"""What every method returns: a design, and a policy that gives its plan in any scenario."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.errors import InputError, suggestion
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, from_failures, scenario_blocks

if TYPE_CHECKING:
    import pandas as pd

    from scdlib.reports.outcomes import Outcomes

OPTIMALITY_GAP = 1e-6
BLOCK_CELLS = 1 << 18  # plans are made for this many (scenario, lane) pairs at a time
COST_TERMS = ("fixed", "shipping", "taint", "discard", "inspection")


class Plans(NamedTuple):
    """The second-stage variables, for a list of scenarios."""

    inspected: Bools  # z, shape (S, L)
    produced: Floats  # p, shape (S, L, C)
    tainted: Floats  # k, the tainted units that are delivered
    discarded: Floats  # d


class Policy(Protocol):
    """A rule that plans for scenarios. There may be too many to store a plan for each."""

    @property
    def watched(self) -> Bools:
        """The facilities on whose state the plans may depend."""

    def plans(self, scenarios: Scenarios) -> Plans: ...


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Solution:
    """The facilities to open, and what to do in each scenario."""

    instance: Instance
    method: str
    open: tuple[str, ...]
    cost: float  # the expected total, (3)
    lower_bound: float  # proven; for `evaluate`, on this design alone
    status: str  # "optimal" if proven, else "feasible"; Figure 7 as printed can be "infeasible"
    seconds: float
    policy: Policy
    interval: tuple[float, float] | None = None  # 95%, where the cost is sampled
    notes: Mapping[str, Any] = field(default_factory=dict)  # what the method has to report
    history: tuple[Mapping[str, Any], ...] = ()  # the steps of its search

    @property
    def objective(self) -> float:
        """What was minimised: the expected total cost."""
        return self.cost

    @property
    def gap(self) -> float:
        """The share of the objective that a better solution could save at most."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def breakdown(self) -> dict[str, float]:
        """The five terms of (3): fixed, shipping, taint, discard and inspection."""
        return dict(zip(COST_TERMS, map(float, self._terms), strict=True))

    @cached_property
    def _terms(self) -> Floats:
        instance = self.instance
        terms = np.zeros(len(COST_TERMS))
        terms[0] = instance.fixed_cost[instance.mask(self.open)].sum()
        for scenarios, (inspected, produced, tainted, discarded) in self.all_plans():
            per_lane = (
                instance.shipping_cost * produced * (1 - scenarios.taint_rate[:, :, None]),
                instance.taint_penalty * tainted,
                instance.discard_cost * discarded,
            )
            terms[1:4] += [scenarios.probability @ cost.sum(axis=(1, 2)) for cost in per_lane]
            terms[4] += scenarios.probability @ (inspected @ instance.inspection_cost)
        return terms

    def all_plans(self) -> Iterator[tuple[Scenarios, Plans]]:
        """Every scenario with its plan, as arrays, a block at a time."""
        size = max(1, BLOCK_CELLS // self.instance.lanes.size)
        for scenarios in scenario_blocks(self.instance, self.policy.watched, size):
            yield scenarios, self.policy.plans(scenarios)

    def plan(
        self, failed: Iterable[str] | None = None, *, scenario: str | None = None
    ) -> pd.DataFrame:
        """The lanes used when the facilities in `failed` fail, or in a named `scenario`.

        Columns: facility, consumer, inspected (z), produced (p), tainted (k), discarded (d).
        The consumer receives `produced - discarded` units, of which `tainted` are tainted.
        """
        import pandas as pd

        plans = self.policy.plans(self._find(failed, scenario))
        used = facility, consumer = np.nonzero(plans.produced[0] > 0)
        return pd.DataFrame(
            {
                "facility": [self.instance.facilities[i] for i in facility],
                "consumer": [self.instance.consumers[i] for i in consumer],
                "inspected": plans.inspected[0][facility],
                "produced": plans.produced[0][used],
                "tainted": plans.tainted[0][used],
                "discarded": plans.discarded[0][used],
            }
        )

    def _find(self, failed: Iterable[str] | None, name: str | None) -> Scenarios:
        table = self.instance.scenario_table
        if failed is not None and name is not None:
            raise InputError("give either failed or scenario, not both")
        pattern = self.instance.mask(() if failed is None else failed)
        if table is None:
            if name is not None:
                raise InputError("this instance has no scenario table; use plan(failed=[...])")
            return from_failures(self.instance, pattern[None])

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
        return table[names.index(name) : names.index(name) + 1]

    @cached_property
    def outcomes(self) -> Outcomes:
        """Expected flows, the cost distribution, and the likeliest and costliest scenarios."""
        from scdlib.reports.outcomes import outcomes

        return outcomes(self)

    def summary(self) -> str:
        """The open facilities, the cost by term, the taint delivered, and the status."""
        from scdlib.reports.summary import as_text

        return as_text(self)

    def report(self, path: str | PathLike[str], notes: Sequence[str] = ()) -> None:
        """Write an .html page or an .xlsx workbook. `notes` say how the input was read."""
        from scdlib.reports import write_report

        write_report(self, path, notes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .json file from which `scdlib.load` restores this solution and its instance."""
        from scdlib.files.saved import save

        save(self, path)

    def _repr_html_(self) -> str | None:
        from scdlib.reports.page import as_html

        return as_html(self)

    def __repr__(self) -> str:
        return (
            f"Solution({self.method}, {self.status}, cost {self.cost:,.2f}, "
            f"open: {', '.join(self.open) or 'none'})"
        )


def relative_gap(cost: float, lower_bound: float) -> float:
    return max(0.0, (cost - lower_bound) / cost) if cost > 0 else 0.0
