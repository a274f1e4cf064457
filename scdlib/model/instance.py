"""The data of the model (1)-(13)."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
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
from scdlib.model.scenarios import Demands, Scenarios, Shocks, all_scenarios, count_scenarios
from scdlib.model.validation import shaped

if TYPE_CHECKING:
    import pandas as pd

FACILITY_COLUMNS = ("fixed_cost", "capacity", "inspection_cost")
FAILURE_COLUMNS = ("reliability", "taint_rate", "residual_taint_rate")
OPTIONAL_COLUMNS = (*FAILURE_COLUMNS, "production_cost", "repair_cost")  # of facilities
LANE_COLUMNS = ("shipping_cost", "taint_penalty", "discard_cost")
RULE_COLUMNS = ("must_open", "must_close")
MOST_LISTED = 25_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Instance:
    """An immutable network of L candidate facilities and C consumers: the data of section 2.

    Arrays follow the order of the names, and one number stands for a whole array. Failures are
    either independent, given by `reliability` and the two rates, or listed in `scenario_table`.

    Parameters
    ----------
    facilities, consumers : sequence of str
        Their names.
    fixed_cost, capacity, inspection_cost : array (L,)
        f, to open; κ, in units produced; and n, for each scenario in which the facility inspects.
    demand : array (C,)
        b, in units delivered.
    shipping_cost, taint_penalty, discard_cost : array (L, C)
        λ, for an untainted unit; o, for a tainted one that is delivered; γ, for one that is caught.
    lanes : array of bool (L, C), optional
        Which facility can ship to which consumer. By default all can.
    reliability, taint_rate, residual_taint_rate : array (L,), optional
        Θ, the probability of not failing; q, the tainted share of a failed facility's output; and
        r, the share of that output that is tainted and passes inspection.
    scenario_table : Scenarios, optional
        Failures that need not be independent, in place of those three.
    production_cost, repair_cost : array (L,), optional
        For each unit produced; and to repair a caught unit, with NaN where that is not possible.
    shortage_cost : array (C,), optional
        For each unit of unmet demand, with NaN where all must be met.
    demand_table : Demands, optional
        Uncertain demand, which replaces `demand`.
    facility_coordinates, consumer_coordinates : array (L, 2) and (C, 2), optional
        Latitude and longitude, for maps.
    must_open, must_close : array of bool (L,) or list of names, optional
        Facilities that every design must open, or close.
    shocks : Shocks, optional
        Causes of joint failure, as `analysis.regional_failures` adds them to a large network.

    Raises
    ------
    InputError
        If a shape, a name or a value is impossible.

    Examples
    --------
    >>> scd.Instance(
    ...     facilities=["Cheap", "Safe"], consumers=["Hospital"], demand=85, capacity=100,
    ...     fixed_cost=[1000, 1200], shipping_cost=[[10], [12]], taint_penalty=200, discard_cost=2,
    ...     reliability=[0.8, 1], taint_rate=0.2, residual_taint_rate=0.05, inspection_cost=300,
    ... )
    Instance(2 facilities, 1 consumers, 2 lanes, 2 scenarios)
    """

    facilities: tuple[str, ...]
    consumers: tuple[str, ...]
    fixed_cost: Floats
    capacity: Floats
    inspection_cost: Floats
    demand: Floats
    shipping_cost: Floats
    taint_penalty: Floats
    discard_cost: Floats
    lanes: Bools = dataclasses.field(default_factory=lambda: np.array(True))
    reliability: Floats | None = None
    taint_rate: Floats | None = None
    residual_taint_rate: Floats | None = None
    scenario_table: Scenarios | None = None
    repair_cost: Floats | None = None
    shortage_cost: Floats | None = None
    demand_table: Demands | None = None
    facility_coordinates: Floats | None = None
    consumer_coordinates: Floats | None = None
    production_cost: Floats | None = None
    must_open: Bools | None = None
    must_close: Bools | None = None
    shocks: Shocks | None = None

    def __post_init__(self) -> None:
        self._store("facilities", validation.checked_names("facilities", self.facilities))
        self._store("consumers", validation.checked_names("consumers", self.consumers))
        rates = [getattr(self, column) is not None for column in FAILURE_COLUMNS]
        one_way = all(rates) if self.scenario_table is None else not any(rates)
        if not one_way:
            raise InputError(f"give either all of {', '.join(FAILURE_COLUMNS)}, or scenario_table")
        if self.shocks is not None and self.scenario_table is not None:
            raise InputError("give either shocks or scenario_table")
        self._store_arrays()
        self._check_values()

    def _store(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _store_arrays(self) -> None:
        """Turn what was given into read-only arrays of the right shapes."""
        n, m = len(self.facilities), len(self.consumers)
        self._store("lanes", frozen(shaped("lanes", self.lanes, (n, m)), bool))
        self._store("demand", shaped("demand", self.demand, (m,)))
        for column in FACILITY_COLUMNS:
            self._store(column, shaped(column, getattr(self, column), (n,)))
        for column in LANE_COLUMNS:
            costs = shaped(column, getattr(self, column), (n, m))
            self._store(column, frozen(np.where(self.lanes, costs, 0)))

        optional: dict[str, tuple[int, ...]] = dict.fromkeys(OPTIONAL_COLUMNS, (n,))
        optional["shortage_cost"] = (m,)
        optional |= {"facility_coordinates": (n, 2), "consumer_coordinates": (m, 2)}
        for column, shape in optional.items():
            if getattr(self, column) is not None:
                values = shaped(column, getattr(self, column), shape)
                unused = column in ("repair_cost", "shortage_cost") and np.isnan(values).all()
                self._store(column, None if unused else values)

        for column in RULE_COLUMNS:
            self._store(column, self._marked(column))
        if self.demand_table is not None:
            demands = validation.checked_demands(self.demand_table, self.consumers)
            self._store("demand_table", demands)
        if self.scenario_table is not None:
            scenarios = validation.checked_scenarios(self.scenario_table, self.facilities)
            self._store("scenario_table", scenarios)
        if self.shocks is not None:
            self._store("shocks", validation.checked_shocks(self.shocks, n))

    def _check_values(self) -> None:
        """Refuse all impossible values at once, each with its table, row and column."""
        given = {column: getattr(self, column) for column in FACILITY_COLUMNS + OPTIONAL_COLUMNS}
        facilities = optional_columns(self.facility_coordinates, **given)
        consumers = optional_columns(
            self.consumer_coordinates, demand=self.demand, shortage_cost=self.shortage_cost
        )
        lanes = {column: getattr(self, column).ravel() for column in LANE_COLUMNS}

        def lane_name(position: int) -> str:
            facility, consumer = divmod(position, len(self.consumers))
            return f"{self.facilities[facility]}, {self.consumers[consumer]}"

        refuse(
            validation.problems("facilities", facilities, self.facilities.__getitem__)
            + validation.problems("consumers", consumers, self.consumers.__getitem__)
            + validation.problems("lanes", lanes, lane_name)
        )
        if self.must_open is not None and self.must_close is not None:
            both = compress(self.facilities, self.must_open & self.must_close)
            refuse([f"facilities, row ({n}): must_open and must_close are both true" for n in both])

    def _marked(self, column: str) -> Bools | None:
        """A column of true and false. Names of facilities may stand for it."""
        given = getattr(self, column)
        if given is None:
            return None
        if isinstance(given, list | tuple | set) and all(isinstance(v, str) for v in given):
            given = self.mask(given)
        try:
            flags = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            flags = np.array(np.nan)
        if not np.isin(flags, (0, 1)).all():
            raise InputError(f"{column} must be true or false for each facility, not {given!r}")
        flags = shaped(column, flags, (len(self.facilities),))
        return frozen(flags, bool) if flags.any() else None

    def __repr__(self) -> str:
        count = count_scenarios(self)
        scenarios = f"{count:,}" if count < 2**30 else f"2^{count.bit_length() - 1}"
        return (
            f"Instance({len(self.facilities)} facilities, {len(self.consumers)} consumers, "
            f"{self.lanes.sum():,} lanes, {scenarios} {'scenarios' if count > 1 else 'scenario'})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and _same(self, other)

    def __hash__(self) -> int:
        return hash((self.facilities, self.consumers))

    def replace(self, **changes: Any) -> Instance:
        """Make a copy with some fields changed.

        Parameters
        ----------
        **changes
            New values, as `Instance` takes them.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If a field is unknown, or its value impossible.

        Examples
        --------
        >>> scd.generate(3, 2).replace(reliability=0.9).reliability
        array([0.9, 0.9, 0.9])
        """
        known = [field.name for field in dataclasses.fields(self)]
        refuse(
            [f"an instance has no {n!r}{suggestion(n, known)}" for n in changes if n not in known]
        )
        return dataclasses.replace(self, **changes)

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """Give the tables of the file format.

        Returns
        -------
        dict of DataFrame
            "facilities", "consumers" and "lanes", and "scenarios" or "demands" if it has those.

        Examples
        --------
        >>> list(scd.generate(3, 2).to_frames()["consumers"])
        ['consumer', 'demand']
        """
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
        """Build an instance from DataFrames, which are read as files are.

        Parameters
        ----------
        facilities, consumers, lanes, scenarios, demands : DataFrame
            The tables. `facilities` may also be a dict of them all, as `to_frames` returns.
        **options
            Those of `read`, such as `columns`, `values`, `decimal` and `note`. For `ranges`, a
            frame is a sheet with its header in row 1, as in `{"demand": "consumers!B2:B9"}`.

        Returns
        -------
        Instance

        Raises
        ------
        InputError
            If the tables are wrong, or leave a doubt.

        Examples
        --------
        >>> scd.Instance.from_frames(scd.generate(3, 2).to_frames())
        Instance(3 facilities, 2 consumers, 6 lanes, 8 scenarios)
        """
        first = facilities if isinstance(facilities, Mapping) else {"facilities": facilities}
        rest = {"consumers": consumers, "lanes": lanes, "scenarios": scenarios, "demands": demands}
        return tools.from_frames({**rest, **first}, **options)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the instance for `read`, replacing any instance that is stored there.

        Parameters
        ----------
        path : str or Path
            A folder, for CSV files; or an .xlsx file.

        Raises
        ------
        InputError
            If the path cannot be written, or is a workbook that scdlib did not make.

        Examples
        --------
        >>> scd.generate(3, 2).write("network.xlsx")
        """
        tools.write(self, path)

    def write_mps(self, path: str | PathLike[str], method: str = "milp", **rules: Any) -> None:
        """Write the extensive form, for any MILP solver.

        Parameters
        ----------
        path : str or Path
            An .mps file.
        method : {"milp", "milp-printed"}
            The method whose form is written.
        **rules
            `must_open`, `must_close`, `min_open` and `max_open`, as for `solve`.

        Raises
        ------
        InputError
            If the path cannot be written, or the scenarios are too many.

        Examples
        --------
        >>> scd.generate(3, 2).write_mps("model.mps", "milp-printed")
        """
        tools.write_mps(self, path, method, **rules)

    def scenarios(self) -> Scenarios:
        """List every scenario.

        Returns
        -------
        Scenarios
            With independent failures, bit i of a row's number says whether the i-th of the
            `uncertain` facilities has failed.

        Raises
        ------
        InputError
            Past 25 million scenarios × facilities.

        Examples
        --------
        >>> scd.generate(2, 1).replace(reliability=0.9).scenarios().probability
        array([0.81, 0.09, 0.09, 0.01])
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
        may_fail = reliability < 1
        if self.shocks is not None:
            may_fail = may_fail | self.shocks.strikes[self.shocks.probability > 0].any(axis=0)
        return frozen((reliability > 0) & may_fail & (taint_rate > 0), bool)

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
        """Turn names of facilities into a design x.

        Parameters
        ----------
        names : iterable of str

        Returns
        -------
        array of bool (L,)

        Raises
        ------
        InputError
            If a name is unknown.

        Examples
        --------
        >>> scd.generate(3, 2).mask(["F1", "F3"])
        array([ True, False,  True])
        """
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise InputError(f"expected a list of facility names, not {names!r}")
        names = list(names)
        unknown = [name for name in names if name not in self.facilities]
        refuse([f"unknown facility {n!r}{suggestion(n, self.facilities)}" for n in unknown])
        return np.array([name in names for name in self.facilities])


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance from read or generate, not {type(instance).__name__}"
        )


def optional_columns(coordinates: Floats | None, **costs: Floats | None) -> dict[str, Floats]:
    """Those of the columns that are not None, with the coordinates as two more."""
    if coordinates is not None:
        costs |= dict(zip(validation.COORDINATES, coordinates.T, strict=True))
    return {column: values for column, values in costs.items() if values is not None}


def _same(a: Any, b: Any) -> bool:
    if dataclasses.is_dataclass(a) and type(a) is type(b):
        return all(_same(getattr(a, f.name), getattr(b, f.name)) for f in dataclasses.fields(a))
    if isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    return type(a) is type(b) and a == b
