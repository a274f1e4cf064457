"""A solution beside a baseline, such as today's network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any

from scdlib.errors import InputError, listing
from scdlib.model.risk import cvar
from scdlib.model.solution import Solution
from scdlib.model.verify import verify
from scdtools.analysis.baseline import evaluate_baseline, saving_interval
from scdtools.io.text import printable
from scdtools.reports import write_report
from scdtools.reports.summary import AMOUNT, TEXT, Grid

CHANGE, SHARE_OF_CHANGE = "+z,.2f", "+z.1%"
TAINTED, WORST = "Tainted units delivered", "Mean cost in the worst 5%"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What changes if `solution` replaces `baseline`."""

    solution: Solution
    baseline: Solution

    @property
    def opens(self) -> tuple[str, ...]:
        return tuple(name for name in self.solution.open if name not in self.baseline.open)

    @property
    def closes(self) -> tuple[str, ...]:
        return tuple(name for name in self.baseline.open if name not in self.solution.open)

    @property
    def saving(self) -> float:
        """In expected cost. Rules, risk or an unfinished search can make it negative."""
        return self.baseline.cost - self.solution.cost

    @cached_property
    def interval(self) -> tuple[float, float] | None:
        """The 95% interval of the saving, if either cost is an estimate."""
        return saving_interval(self.baseline, self.solution)

    @property
    def tainted(self) -> tuple[float, float]:
        """Expected tainted units delivered, by the baseline and by the solution."""
        before, after = (float(each.outcomes.tainted.sum()) for each in self._both)
        return before, after

    @property
    def worst(self) -> tuple[float, float]:
        """The mean cost in the worst 5% of its own scenarios, for each likewise."""
        before, after = (cvar(each.outcomes.costs, each.outcomes.chances) for each in self._both)
        return before, after

    @property
    def _both(self) -> tuple[Solution, Solution]:
        return self.baseline, self.solution

    def lines(self) -> list[str]:
        """The comparison in words."""
        lines = [
            f"Baseline: {_names(self.baseline.open)}",
            f"Opens: {_names(self.opens)}",
            f"Closes: {_names(self.closes)}",
            self._verdict(),
            f"{TAINTED}: {_movement(*self.tainted)}",
            f"{WORST}: {_movement(*self.worst)}",
        ]
        if broken := self.solution.rules.broken_by(self.baseline.open):
            lines.append(f"The baseline breaks the rules: {broken}")
        for name, each in zip(("baseline", "new design"), self._both, strict=True):
            if each.sample is not None:
                what = f"The {name}'s {'figures are' if each.interval else 'worst 5% is'}"
                lines.append(f"{what} estimated on {len(each.sample):,} sampled scenarios")
        return lines

    def _verdict(self) -> str:
        saving, cost = self.saving, self.baseline.cost
        if self.interval is None and abs(saving) <= 1e-9 * cost:
            return "Expected saving: none"
        sign, what = (1, "saving") if saving >= 0 else (-1, "extra cost")
        text = f"Expected {what}: {abs(saving):,.2f}"
        text += f" ({abs(saving) / cost:.1%} of the baseline's cost)" if cost else ""
        if self.interval is None:
            return text
        low, high = sorted(sign * end for end in self.interval)
        doubt = ", so either may be the cheaper" if low < 0 < high else ""
        return f"{text}; 95% interval {low:z,.2f} to {high:z,.2f}{doubt}"

    def grid(self) -> Grid:
        before, after = self._both
        pairs = {"Expected cost": (before.cost, after.cost)}
        pairs |= {f"  {t}": (before.breakdown.get(t, 0.0), c) for t, c in after.breakdown.items()}
        if after.risk.weight and before.risk == after.risk:
            pairs["Objective, with risk"] = before.objective, after.objective
        pairs |= {WORST: self.worst, TAINTED: self.tainted}
        if after.instance.shortage_cost is not None:
            pairs["Unmet demand"] = before.outcomes.unmet.sum(), after.outcomes.unmet.sum()
        formats = {"Measure": TEXT, "Baseline": AMOUNT, "New design": AMOUNT}
        formats |= {"Change": CHANGE, "Change, %": SHARE_OF_CHANGE}
        rows = [(name, a, b, b - a, b / a - 1 if a else None) for name, (a, b) in pairs.items()]
        return Grid("Against the baseline", formats, rows)

    def as_dict(self) -> dict[str, Any]:
        """What `--json` prints under "baseline"."""
        today = {name: getattr(self.baseline, name) for name in ("open", "cost", "interval")}
        changes = {name: getattr(self, name) for name in ("opens", "closes", "saving")}
        pairs = {"saving_interval": self.interval, "tainted": self.tainted, "worst": self.worst}
        return today | changes | pairs

    def summary(self) -> str:
        """The solution's summary, and then what changes."""
        lines = "\n".join(map(printable, self.lines()))
        return "\n\n".join([self.solution.summary(), lines, self.grid().as_text()])

    def report(self, path: str | PathLike[str], notes: Sequence[str] = ()) -> None:
        """Write the solution's .html page or .xlsx workbook, with what changes."""
        write_report(self.solution, path, notes, self)

    def _repr_html_(self) -> str:
        from scdtools.reports.page import TEMPLATES

        return TEMPLATES.get_template("comparison.html").render(comparison=self)

    def __repr__(self) -> str:
        changes = f"opens: {_names(self.opens)}, closes: {_names(self.closes)}"
        return f"Comparison(saving {self.saving:z,.2f}, {changes})"


def compare(solution: Solution, baseline: Iterable[str] | Solution, seed: int = 0) -> Comparison:
    """Set a solution beside a baseline, such as the network of today.

    Parameters
    ----------
    solution : Solution
    baseline : iterable of str, or Solution
        The facilities that are open today, or another solution. Named facilities get their best
        second stage, whatever the rules, and that is verified.
    seed : int
        For the baseline's sample, if it has too many scenarios to list.

    Returns
    -------
    Comparison
        It has the facilities that the solution `opens` and `closes`, the expected `saving` with its
        `interval`, a `summary()` and a `report(path)`.

    Raises
    ------
    InputError
        If a name is unknown, or the baseline is a solution of another instance.
    InfeasibleError
        If the baseline cannot meet demand.

    Examples
    --------
    >>> instance = scd.generate(facilities=5, consumers=4, seed=1)
    >>> change = scd.compare(scd.solve(instance), baseline=instance.facilities)
    >>> change.closes, change.saving > 0
    (('F1',), True)
    """
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution from solve, not {type(solution).__name__}")
    if not isinstance(baseline, Solution):
        verify(baseline := evaluate_baseline(solution, baseline, seed))
    elif baseline.instance != solution.instance:
        raise InputError("the baseline is a solution of another instance; pass its `open` instead")
    return Comparison(solution, baseline)


def _names(names: Sequence[str]) -> str:
    return listing(names, most=30) or "none"


def _movement(before: float, after: float) -> str:
    if (old := f"{before:z,.2f}") == (new := f"{after:z,.2f}"):
        return f"unchanged at {old}"
    share = f" ({after / before - 1:+z.1%})" if before else ""
    return f"{'up' if after > before else 'down'} from {old} to {new}{share}"
