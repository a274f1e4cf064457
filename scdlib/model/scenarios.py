"""Scenarios: who ships tainted goods, how badly, what is demanded, and how likely that is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.errors import InputError

if TYPE_CHECKING:
    from scdlib.model.instance import Instance

UNLISTED = "regional shocks of this size cannot be listed; use method='sample', or name no method"


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A list of S scenarios, such as an instance's `scenario_table`.

    Parameters
    ----------
    probability : array (S,)
        ρ. Those of a scenario table sum to 1.
    taint_rate, residual_taint_rate : array (S, L)
        q and r of each facility in each scenario; zero where it has not failed.
    names : tuple of str, optional
        A scenario table needs them.
    demand_case : array of int (S,), optional
        Each scenario's row of the demand table. Leave it out of a scenario table.

    Examples
    --------
    >>> q, r = [[0, 0], [0.3, 0.3]], [[0, 0], [0.05, 0.05]]
    >>> table = scd.Scenarios([0.9, 0.1], q, r, ("calm", "both fail"))
    >>> no_rates = {"reliability": None, "taint_rate": None, "residual_taint_rate": None}
    >>> scd.generate(2, 4).replace(scenario_table=table, **no_rates)
    Instance(2 facilities, 4 consumers, 8 lanes, 2 scenarios)
    """

    probability: Floats
    taint_rate: Floats
    residual_taint_rate: Floats
    names: tuple[str, ...] | None = None
    demand_case: Ints | None = None

    def __len__(self) -> int:
        return len(self.probability)

    def __getitem__(self, rows: slice | Ints) -> Scenarios:
        names = self.names
        if names is not None:
            names = names[rows] if isinstance(rows, slice) else tuple(names[row] for row in rows)
        case = None if self.demand_case is None else self.demand_case[rows]
        rates = self.taint_rate[rows], self.residual_taint_rate[rows]
        return Scenarios(self.probability[rows], *rates, names, case)

    @property
    def failed(self) -> Bools:
        """Which facilities have failed in each scenario, shape (S, L)."""
        return self.taint_rate > 0

    @property
    def case(self) -> Ints:
        """Each scenario's row of `Instance.demands`."""
        return np.zeros(len(self), np.int64) if self.demand_case is None else self.demand_case

    def when_failed(self) -> tuple[Floats, Floats, Floats]:
        """Each facility's chance of failing, and its mean q and r when it does."""
        chance = self.probability @ self.failed
        q, r = self.probability @ self.taint_rate, self.probability @ self.residual_taint_rate
        q, r = np.minimum([q, r] / np.where(chance > 0, chance, 1), 1)
        return np.minimum(chance, 1), q, r

    def blocks(self, size: int) -> Iterator[Scenarios]:
        """The scenarios, `size` at a time."""
        return (self[start : start + size] for start in range(0, len(self), size))


@dataclass(frozen=True, eq=False)
class Demands:
    """D cases of demand. They are independent of failures, and known before the second stage.

    Parameters
    ----------
    probability : array (D,)
    demand : array (D, C)
    names : tuple of str

    Examples
    --------
    >>> seasons = scd.Demands([0.8, 0.2], [[100], [150]], ("usual", "flu"))
    >>> scd.generate(2, 1).replace(demand_table=seasons)
    Instance(2 facilities, 1 consumers, 2 lanes, 8 scenarios)
    """

    probability: Floats
    demand: Floats
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Shocks:
    """Independent events, each of which makes several facilities fail together."""

    probability: Floats  # shape (R,)
    strikes: Bools  # shape (R, L)

    def by_first(self) -> tuple[Floats, Floats]:
        """For no shock, and then for each as the first: its probability, and who is then spared."""
        none_before = np.cumprod(np.append(1, 1 - self.probability))
        weight = np.append(none_before[-1], none_before[:-1] * self.probability)
        spared = np.cumprod(1 - (self.probability[:, None] * self.strikes)[::-1], axis=0)[::-1]
        return weight, np.vstack([np.ones(self.strikes.shape[1]), spared * ~self.strikes])


def from_failures(instance: Instance, failed: Bools, among: Bools | None = None) -> Scenarios:
    """One scenario for each row of `failed`. Only facilities `among` enter its probability."""
    reliability, q, r = instance.independent_failures()
    chance = np.where(failed, 1 - reliability, reliability)
    counted = q > 0 if among is None else (q > 0) & among
    return Scenarios(chance[:, counted].prod(axis=1), failed * q, failed * r)


def with_demand(instance: Instance, failures: Scenarios, case: Ints) -> Scenarios:
    """Join each pattern of failures to a case of demand."""
    if instance.demand_table is None:
        return failures
    probability = failures.probability * instance.demand_table.probability[case]
    return replace(failures, probability=probability, demand_case=case)


def count_failures(instance: Instance, among: Bools | None = None) -> int:
    """How many patterns of failure the facilities `among` (by default all) can tell apart."""
    if instance.scenario_table is not None:
        return len(instance.scenario_table)
    varied = instance.uncertain if among is None else instance.uncertain & among
    return 2 ** int(varied.sum())


def count_scenarios(instance: Instance, among: Bools | None = None) -> int:
    """The patterns of failure, times the cases of demand."""
    return count_failures(instance, among) * len(instance.demands.names)


def scenario_blocks(instance: Instance, among: Bools, size: int) -> Iterator[Scenarios]:
    """The scenarios that the facilities `among` can tell apart, `size` at a time.

    All patterns of failure are listed for one case of demand, then for the next. With independent
    failures, bit i of a pattern's number says whether the i-th uncertain facility fails.
    """
    if instance.shocks is not None:
        raise InputError(UNLISTED)
    patterns, count = count_failures(instance, among), count_scenarios(instance, among)
    for start in range(0, count, size):
        case, numbers = np.divmod(np.arange(start, min(start + size, count)), patterns)
        if instance.scenario_table is not None:
            failures = instance.scenario_table[numbers]
        else:
            varied = np.flatnonzero(instance.uncertain & among)
            reliability, _, _ = instance.independent_failures()
            failed = np.tile(reliability == 0, (len(numbers), 1))
            failed[:, varied] = (numbers[:, None] >> np.arange(len(varied))) & 1
            failures = from_failures(instance, failed, among)
        yield with_demand(instance, failures, case)


def all_scenarios(instance: Instance) -> Scenarios:
    """Every scenario at once. The caller checks `count_scenarios` first."""
    everyone = np.ones(len(instance.facilities), dtype=bool)
    return next(scenario_blocks(instance, everyone, count_scenarios(instance)))
