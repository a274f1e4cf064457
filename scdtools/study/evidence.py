"""Verdicts on claims, from a bootstrap over instances, and prediction intervals for new ones."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from scdlib.arrays import Floats
from scdtools.study.experiment import INSTANCES_PER_SET

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too few instances"
NO_CONTEST, BY_CONSTRUCTION = "no contest", "true by construction"
ALIKE = 0.95  # two methods that agree on this share of the instances are one method


class Evidence:
    """A table with a row for each instance and a column for each method, resampled within its sets.

    Every statistic has a row for each reading in the table. Its column 0 is for the instances
    themselves, and each further column for one resample. All methods share the resamples.
    """

    def __init__(self, table: pd.DataFrame, resamples: int = 2000, seed: int = 0) -> None:
        table = table.assign(reading=table.get("reading", 0))
        self.readings = np.unique(table.reading)
        self.sets = {}
        for (facilities, consumers), rows in table.groupby(["facilities", "consumers"]):
            rows, count = rows.sort_values(["reading", "instance"]), rows.instance.nunique()
            rng = np.random.default_rng([seed, facilities, consumers])
            picks = (count * rng.random((resamples + 1, count))).astype(int)
            picks[0] = range(count)
            weights = np.zeros(picks.shape)
            np.add.at(weights, (np.arange(len(picks))[:, None], picks), 1 / count)
            self.sets[facilities, consumers] = rows, picks, weights.T

    def _each(self, facilities: int, consumers: Sequence[int]) -> list[tuple[int, int]]:
        return [(n, c) for n, c in self.sets if n == facilities and c in (consumers or [c])]

    def _values(self, size: tuple[int, int], methods: str | Sequence[str]) -> Floats:
        columns = [self.sets[size][0][m].to_numpy() for m in np.atleast_1d(methods)]
        return np.mean(columns, axis=0).reshape(len(self.readings), -1)

    def mean(self, methods: str | Sequence[str], facilities: int, *consumers: int) -> Floats:
        """The mean of a method, or of several, over the sets of this size."""
        sizes = self._each(facilities, consumers)
        return np.mean([self._values(size, methods) @ self.sets[size][2] for size in sizes], axis=0)

    def extreme(self, pick: np.ufunc, method: str, facilities: int) -> Floats:
        """The least or greatest of ten instances, as in the paper's tables, on average."""
        tens = [
            pick.reduce(self._values(size, method)[:, ten.T], axis=1)
            for size in self._each(facilities, ())
            for picks in [self.sets[size][1]]
            for ten in np.split(picks, picks.shape[1] // INSTANCES_PER_SET, axis=1)
        ]
        return np.mean(tens, axis=0)

    def alike(self, one: Sequence[str], other: Sequence[str], facilities: int) -> Floats:
        """For each reading, the share of instances on which two families give the same cost."""
        sizes = self._each(facilities, ())
        same = [abs(self._values(s, one) - self._values(s, other)) < 1e-6 for s in sizes]
        return np.concatenate(same, axis=1).mean(axis=1)


class Claim(NamedTuple):
    """The claim that a quantity lies below a limit."""

    text: str
    quantity: str
    measure: Callable[[Evidence], Floats]
    limit: float
    alike: Callable[[Evidence], Floats] | None = None  # how often its two rivals coincide
    by_construction: bool = False  # no experiment that follows the paper could refute it


def judge(claims: Iterable[Claim], evidence: Evidence) -> pd.DataFrame:
    """A row for each claim and reading. A verdict needs the whole 95% interval on one side."""
    rows = []
    for claim in claims:
        quantity = claim.measure(evidence).round(6) + 0.0
        low, high = np.quantile(quantity[:, 1:], [0.025, 0.975], axis=1).round(6) + 0.0
        verdict = np.select([high < claim.limit, low >= claim.limit], [HOLDS, FAILS], UNDECIDED)
        if claim.alike:
            verdict = np.where(claim.alike(evidence) >= ALIKE, NO_CONTEST, verdict)
        if claim.by_construction:
            verdict = np.where(verdict == HOLDS, BY_CONSTRUCTION, verdict)
        words = {"Claim": claim.text, "Quantity": claim.quantity}
        numbers = {"Value": quantity[:, 0], "Low": low, "High": high, "Limit": float(claim.limit)}
        rows.append(pd.DataFrame({**words, **numbers, "Verdict": verdict}, evidence.readings))
    return pd.concat(rows)


def predict(gaps: pd.DataFrame, draws: int = 2000, seed: int = 0) -> pd.DataFrame:
    """95% prediction intervals for the min, mean and max of each column over ten new instances.

    The rows of `gaps` are at least ten instances of one set. New instances are equally likely to
    take any ten places among them in sorted order, and we interpolate between neighbours. A
    bootstrap could never pass the extremes, as ten new instances often do. So we add one value at
    each end, as far beyond the extreme as that is from the tenth most extreme value.
    """
    rng, known, ten = np.random.default_rng(seed), len(gaps), INSTANCES_PER_SET
    ranks = np.sort(rng.random((draws, known + ten)).argpartition(ten)[:, :ten])
    places = ranks - np.arange(ten) + rng.random((draws, ten))
    rows = []
    for method in gaps:
        values = np.sort(gaps[method])
        padded = [max(0, 2 * values[0] - values[9]), *values, 2 * values[-1] - values[-10]]
        new = np.interp(places, np.arange(known + 2), padded)
        for statistic in ("min", "mean", "max"):
            low, high = np.quantile(getattr(new, statistic)(axis=1), [0.025, 0.975])
            rows.append({"method": method, "statistic": statistic, "low": low, "high": high})
    return pd.DataFrame(rows).round(2)  # as the paper rounds its gaps
