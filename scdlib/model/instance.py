"""The data of the model (1)-(13)."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from scdlib import tools
from scdlib.arrays import Bools, Floats, frozen
from scdlib.errors import InputError, refuse, suggestion
from scdlib.model import validation
from scdlib.model.scenarios import Demands, Scenarios, all_scenarios, count_scenarios

if TYPE_CHECKING:
    import pandas as pd

FACILITY_COLUMNS = ("fixed_cost", "capacity", "inspection_cost")
FAILURE_COLUMNS = ("reliability", "taint_rate", "residual_taint_rate")
LANE_COLUMNS = ("shipping_cost", "taint_penalty", "discard_cost")
RULE_COLUMNS = ("must_open", "must_close")
MOST_LISTED = 25_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """An immutable network of candidate facilities and consumers.

    Arrays follow the order of the names; one number stands for a whole array. Failures are
    either independent (`reliability` and the two rates) or listed in `scenario_table`.
    """

    facilities: tuple[str, ...]
    consumers: tuple[str, ...]
    fixed_cost: Floats  # f, shape (L,)
    capacity: Floats  # κ, in units produced
    inspection_cost: Floats  # n, for each scenario in which the facility inspects
    demand: Floats  # b, shape (C,)
    shipping_cost: Floats  # λ, for an untainted unit, shape (L, C)
    taint_penalty: Floats  # o, for a tainted unit that is delivered
    discard_cost: Floats  # γ, for a tainted unit that is caught
    lanes: Bools = dataclasses.field(default_factory=lambda: np.array(True))  # usable or not
    reliability: Floats | None = None  # Θ, the probability of not failing
    taint_rate: Floats | None = None  # q, the tainted share of a failed facility's output
    residual_taint_rate: Floats | None = None  # r, the share that is tainted and passes inspection
    scenario_table: Scenarios | None = None
    repair_cost: Floats | None = None  # for a caught unit, shape (L,); NaN where there is no repair
    shortage_cost: Floats | None = None  # for an unmet unit, shape (C,); NaN where all must be met
    demand_table: Demands | None = None  # replaces `demand`
    facility_coordinates: Floats | None = None  # latitude and longitude, shape (L, 2)
    consumer_coordinates: Floats | None = None
    production_cost: Floats | None = None  # for each unit produced, sound or not, shape (L,)
    must_open: Bools | None = None  # true or false for each facility; None if true for none
    must_close: Bools | None = None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        store("facilities", _names("facilities", self.facilities))
        store("consumers", _names("consumers", self.consumers))
        n, m = len(self.facilities), len(self.consumers)

        given = [getattr(self, column) is not None for column in FAILURE_COLUMNS]
        if given != [self.scenario_table is None] * len(given):
            raise InputError(f"give either all of {', '.join(FAILURE_COLUMNS)}, or scenario_table")
        per_facility = FACILITY_COLUMNS + FAILURE_COLUMNS * all(given)
        per_facility += ("production_cost",) * (self.production_cost is not None)

        store("lanes", frozen(_shaped("lanes", self.lanes, (n, m)), bool))
        store("demand", _shaped("demand", self.demand, (m,)))
        for column in per_facility:
            store(column, _shaped(column, getattr(self, column), (n,)))
        for column in LANE_COLUMNS:
            costs = _shaped(column, getattr(self, column), (n, m))
            store(column, frozen(np.where(self.lanes, costs, 0)))
        for column, rows in (("facility_coordinates", n), ("consumer_coordinates", m)):
            if getattr(self, column) is not None:
                store(column, _shaped(column, getattr(self, column), (rows, 2)))
        for column, rows in (("repair_cost", n), ("shortage_cost", m)):
            if getattr(self, column) is not None:
                costs = _shaped(column, getattr(self, column), (rows,))
                store(column, None if np.isnan(costs).all() else costs)
        for column in RULE_COLUMNS:
            store(column, self._marked(column))
        if self.demand_table is not None:
            store("demand_table", _checked_demands(self.demand_table, self.consumers))
        if self.scenario_table is not None:
            store("scenario_table", _checked_table(self.scenario_table, self.facilities))

        facilities = {column: getattr(self, column) for column in per_facility}
        facilities |= optional_columns(self.facility_coordinates, repair_cost=self.repair_cost)
        consumers = {"demand": self.demand}
        consumers |= optional_columns(self.consumer_coordinates, shortage_cost=self.shortage_cost)
        lanes = {column: getattr(self, column).ravel() for column in LANE_COLUMNS}
        refuse(
            _problems("facilities", facilities, self.facilities.__getitem__)
            + _problems("consumers", consumers, self.consumers.__getitem__)
            + _problems(
                "lanes", lanes, lambda i: f"{self.facilities[i // m]}, {self.consumers[i % m]}"
            )
        )
        if self.must_open is not None and self.must_close is not None:
            both = compress(self.facilities, self.must_open & self.must_close)
            refuse([f"facilities, row ({n}): must_open and must_close are both true" for n in both])

    def _marked(self, column: str) -> Bools | None:
        """A column of true and false. Names of facilities may stand for it."""
        if (given := getattr(self, column)) is None:
            return None
        if isinstance(given, list | tuple | set) and all(isinstance(v, str) for v in given):
            given = self.mask(given)
        try:
            flags = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            flags = np.array(np.nan)
        if not np.isin(flags, (0, 1)).all():
            raise InputError(f"{column} must be true or false for each facility, not {given!r}")
        flags = _shaped(column, flags, (len(self.facilities),))
        return frozen(flags, bool) if flags.any() else None

    def __repr__(self) -> str:
        count = count_scenarios(self)
        scenarios = f"{count:,}" if count < 2**30 else f"2^{count.bit_length() - 1}"
        return (
            f"Instance({len(self.facilities)} facilities, {len(self.consumers)} consumers, "
            f"{self.lanes.sum():,} lanes, {scenarios} scenario{'s' * (count > 1)})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and _same(self, other)

    def __hash__(self) -> int:
        return hash((self.facilities, self.consumers))

    def replace(self, **changes: Any) -> Instance:
        """A checked copy with some fields changed."""
        known = [field.name for field in dataclasses.fields(self)]
        refuse(
            [f"an instance has no {n!r}{suggestion(n, known)}" for n in changes if n not in known]
        )
        return dataclasses.replace(self, **changes)

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """The tables of the file format, by name."""
        return tools.to_frames(self)

    @staticmethod
    def from_frames(
        facilities: pd.DataFrame | Mapping[str, pd.DataFrame],
        consumers: pd.DataFrame | None = None,
        lanes: pd.DataFrame | None = None,
        scenarios: pd.DataFrame | None = None,
        demands: pd.DataFrame | None = None,
        **options: Any,
    ) -> Instance:
        """Build an instance from DataFrames, or from one dict of them as `to_frames` returns.

        They are read as files are, with the options `columns`, `values`, `decimal` and `note`.
        """
        first = facilities if isinstance(facilities, Mapping) else {"facilities": facilities}
        rest = {"consumers": consumers, "lanes": lanes, "scenarios": scenarios, "demands": demands}
        return tools.from_frames({**rest, **first}, **options)

    def write(self, path: str | PathLike[str]) -> None:
        """Write a folder of CSV files or an .xlsx workbook, replacing any instance stored there."""
        tools.write(self, path)

    def write_mps(self, path: str | PathLike[str], method: str = "milp", **rules: Any) -> None:
        """Write the extensive form that the method "milp" or "milp-printed" solves.

        The `rules` are those of `solve`: must_open, must_close, min_open and max_open.
        """
        tools.write_mps(self, path, method, **rules)

    def scenarios(self) -> Scenarios:
        """Every scenario. With independent failures, bit i of a row's number says whether the
        i-th of the facilities that may or may not fail has failed.
        """
        if count_scenarios(self) * len(self.facilities) > MOST_LISTED:
            raise InputError(
                f"{self} is past the limit of {MOST_LISTED:,} scenarios × facilities in one list"
            )
        return all_scenarios(self)

    def independent_failures(self) -> tuple[Floats, Floats, Floats]:
        """Θ, q and r of an instance that has no scenario table."""
        if self.reliability is None or self.taint_rate is None or self.residual_taint_rate is None:
            raise InputError("this instance has a scenario table; ask for a scenario by its name")
        return self.reliability, self.taint_rate, self.residual_taint_rate

    @cached_property
    def uncertain(self) -> Bools:
        """The facilities that may or may not ship tainted goods."""
        if self.scenario_table is not None:
            return frozen(self.scenario_table.failed.any(axis=0), bool)
        reliability, taint_rate, _ = self.independent_failures()
        return frozen((reliability > 0) & (reliability < 1) & (taint_rate > 0), bool)

    @cached_property
    def demands(self) -> Demands:
        """The cases of demand: those of the table, or `demand` as the only one."""
        return self.demand_table or Demands(frozen([1.0]), self.demand[None], ("",))

    @property
    def extensions(self) -> list[str]:
        """The fields in use that go beyond the paper's model."""
        fields = ("repair_cost", "shortage_cost", "demand_table")
        return [name for name in fields if getattr(self, name) is not None]

    def mask(self, names: Iterable[str]) -> Bools:
        """Which facilities are among the names."""
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"expected a list of facility names, not {names!r}")
        names = list(names)
        unknown = [name for name in names if name not in self.facilities]
        refuse([f"unknown facility {n!r}{suggestion(n, self.facilities)}" for n in unknown])
        return np.array([name in names for name in self.facilities])


def optional_columns(coordinates: Floats | None, **costs: Floats | None) -> dict[str, Floats]:
    """Those optional columns of a table that the instance has."""
    if coordinates is not None:
        costs |= dict(zip(validation.COORDINATES, coordinates.T, strict=True))
    return {column: values for column, values in costs.items() if values is not None}


def _names(table: str, given: Iterable[str]) -> tuple[str, ...]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"{table}: expected a list of names, not {given!r}")
    names = tuple(given)
    if not names:
        raise InputError(f"{table}: there are none")
    refuse(
        [
            f"{table}, row {row}: a name is text with no space around it, not {name!r}"
            for row, name in enumerate(names, 1)
            if not isinstance(name, str) or not name or re.search(r"^\s|\s$|[\r\0]", name)
        ]
    )
    refuse([f"{table}: {name!r} occurs {n} times" for name, n in Counter(names).items() if n > 1])
    return tuple(map(str, names))


def _shaped(column: str, values: Any, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{column} must hold numbers: {error}") from None
    if array.shape not in (shape, ()):
        raise InputError(f"{column} has shape {array.shape}, but the names call for {shape}")
    return frozen(np.broadcast_to(array, shape))


def _problems(table: str, columns: Mapping[str, Floats], row: Callable[[int], str]) -> list[str]:
    return [
        f"{table}, row ({row(position)}), column {column}: {reason}"
        for position, column, reason in validation.faults(columns)
    ]


def _checked_table(table: Scenarios, facilities: tuple[str, ...]) -> Scenarios:
    names, n = _names("scenarios", table.names or ()), len(facilities)
    probability = _shaped("probability", table.probability, (len(names),))
    q, r = (_shaped(name, getattr(table, name), (len(names), n)) for name in FAILURE_COLUMNS[1:])
    rates = {"taint_rate": q.ravel(), "residual_taint_rate": r.ravel()}
    refuse(
        _problems("scenarios", {"probability": probability}, names.__getitem__)
        + _problems("scenarios", rates, lambda i: f"{names[i // n]}, {facilities[i % n]}")
    )
    _require_sum_of_one("scenarios", probability)
    return Scenarios(probability, q, r, names)


def _checked_demands(table: Demands, consumers: tuple[str, ...]) -> Demands:
    names, m = _names("demands", table.names), len(consumers)
    probability = _shaped("probability", table.probability, (len(names),))
    demand = _shaped("demand", table.demand, (len(names), m))
    cells = {"demand": demand.ravel()}
    refuse(
        _problems("demands", {"probability": probability}, names.__getitem__)
        + _problems("demands", cells, lambda i: f"{names[i // m]}, {consumers[i % m]}")
    )
    _require_sum_of_one("demands", probability)
    return Demands(probability, demand, names)


def _require_sum_of_one(table: str, probability: Floats) -> None:
    if abs(probability.sum() - 1) > validation.PROBABILITY_TOLERANCE * (1 + 1e-6):
        raise InputError(
            f"{table}, all rows, column probability: counting each of the {len(probability)} "
            f"scenarios once, the probabilities sum to {probability.sum():.9g}, not to 1"
        )


def _same(a: Any, b: Any) -> bool:
    if dataclasses.is_dataclass(a) and type(a) is type(b):
        return all(_same(getattr(a, f.name), getattr(b, f.name)) for f in dataclasses.fields(a))
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    return type(a) is type(b) and a == b
