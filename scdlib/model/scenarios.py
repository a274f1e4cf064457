"""Scenarios: who ships tainted goods, how badly, and how likely that is."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from scdlib.arrays import Bools, Floats

if TYPE_CHECKING:
    from scdlib.model.instance import Instance


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A list of scenarios. Those of a scenario table have names."""

    probability: Floats  # ρ, shape (S,)
    taint_rate: Floats  # q, shape (S, L)
    residual_taint_rate: Floats  # r, shape (S, L)
    names: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.probability)

    def __getitem__(self, rows: slice) -> Scenarios:
        names = None if self.names is None else self.names[rows]
        return Scenarios(
            self.probability[rows], self.taint_rate[rows], self.residual_taint_rate[rows], names
        )

    @property
    def failed(self) -> Bools:
        return self.taint_rate > 0


@dataclass(frozen=True, eq=False)
class Demands:
    """Cases of demand. They are independent of failures, and known before the second stage."""

    probability: Floats  # shape (D,)
    demand: Floats  # shape (D, C)
    names: tuple[str, ...]


def from_failures(instance: Instance, failed: Bools, among: Bools | None = None) -> Scenarios:
    """One scenario for each row of `failed`, with the probability of its part `among`."""
    reliability, q, r = instance.independent_failures()
    chance = np.where(failed, 1 - reliability, reliability)
    counted = q > 0 if among is None else (q > 0) & among
    return Scenarios(chance[:, counted].prod(axis=1), failed * q, failed * r)


def count_scenarios(instance: Instance, among: Bools | None = None) -> int:
    """How many scenarios the facilities `among` (by default all) can tell apart."""
    if instance.scenario_table is not None:
        return len(instance.scenario_table)
    return 1 << int(np.sum(instance.uncertain if among is None else instance.uncertain & among))


def scenario_blocks(instance: Instance, among: Bools, size: int) -> Iterator[Scenarios]:
    """The scenarios that the facilities `among` can tell apart, `size` at a time.

    With independent failures, bit i of a scenario's number says whether the i-th
    uncertain facility fails.
    """
    count = count_scenarios(instance, among)
    for start in range(0, count, size):
        if instance.scenario_table is not None:
            yield instance.scenario_table[start : start + size]
            continue
        numbers = np.arange(start, min(start + size, count))
        varied = np.flatnonzero(instance.uncertain & among)
        failed = np.tile(instance.independent_failures()[0] == 0, (len(numbers), 1))
        failed[:, varied] = numbers[:, None] >> np.arange(len(varied)) & 1
        yield from_failures(instance, failed, among)


def all_scenarios(instance: Instance) -> Scenarios:
    """Every scenario at once. The caller checks `count_scenarios` first."""
    everyone = np.ones(len(instance.facilities), dtype=bool)
    return next(scenario_blocks(instance, everyone, count_scenarios(instance)))
