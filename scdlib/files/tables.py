"""The tables of the instance format, and the way between them and an `Instance`."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import MOST_PROBLEMS_SHOWN, refuse, suggestion
from scdlib.files.text import NUMBER
from scdlib.model import rules
from scdlib.model.instance import (
    FACILITY_COLUMNS,
    FAILURE_COLUMNS,
    LANE_COLUMNS,
    Instance,
    optional_columns,
)
from scdlib.model.scenarios import Demands, Scenarios

if TYPE_CHECKING:
    import pandas as pd


class Schema(NamedTuple):
    keys: tuple[str, ...]  # the columns of names, which identify a row
    numbers: tuple[str, ...]
    optional: tuple[str, ...] = ()


RATES = FAILURE_COLUMNS[1:]
TABLES = {
    "facilities": Schema(
        ("facility",),
        (*FACILITY_COLUMNS[:2], *FAILURE_COLUMNS, *FACILITY_COLUMNS[2:]),
        ("repair_cost", *rules.COORDINATES),
    ),
    "consumers": Schema(("consumer",), ("demand",), ("shortage_cost", *rules.COORDINATES)),
    "lanes": Schema(("facility", "consumer"), LANE_COLUMNS),
    "scenarios": Schema(("scenario", "facility"), ("probability", *RATES)),
    "demands": Schema(("scenario", "consumer"), ("probability", "demand")),
}
REQUIRED_TABLES = ("facilities", "consumers", "lanes")


class RawTable(NamedTuple):
    """Cells as text, with rows numbered as a spreadsheet shows them."""

    source: str
    header: list[str]
    rows: dict[int, list[str]]


class Table:
    """A table being checked. Problems are collected, so that one message can list them all."""

    def __init__(self, raw: RawTable, schema: Schema, problems: list[str]) -> None:
        self.source, self.schema, self.problems = raw.source, schema, problems
        self.row_numbers = list(raw.rows)
        self.header = header = [name.lower() for name in raw.header]
        self.cells = {
            name: [row[i] if i < len(row) else "" for row in raw.rows.values()]
            for i, name in enumerate(header)
        }
        known = [name for group in schema for name in group]
        faults = [f"column {n} is missing" for n in schema.keys + schema.numbers if n not in header]
        faults += [f"column {name} occurs twice" for name in known if header.count(name) > 1]
        faults += [
            f"column {name!r} is unknown{suggestion(name, known)}"
            for name in header
            if name and name not in known
        ]
        faults += [
            f"row {number} has a value under no column name; is there a comma in a name or number?"
            for number, row in raw.rows.items()
            if any(cell and (i >= len(header) or not header[i]) for i, cell in enumerate(row))
        ]
        problems += [f"{self.source}: {fault}" for fault in faults]

    def complain(self, position: int, column: str, reason: str) -> None:
        names = ", ".join(filter(None, (self.cells[key][position] for key in self.schema.keys)))
        row = f"row {self.row_numbers[position]}" + (f" ({names})" if names else "")
        self.problems.append(f"{self.source}, {row}, column {column}: {reason}")

    def check_keys(self, required: Sequence[str]) -> None:
        first: dict[tuple[str, ...], int] = {}
        for position, key in enumerate(zip(*map(self.cells.get, self.schema.keys), strict=True)):
            for column in required:
                if not self.cells[column][position]:
                    self.complain(position, column, "the name is blank")
            if first.setdefault(key, position) != position:
                reason = f"a duplicate of row {self.row_numbers[first[key]]}"
                self.complain(position, self.schema.keys[-1], reason)

    def numbers(self) -> dict[str, Floats]:
        """The numeric columns. A cell that is no number is reported once, and read as NaN."""
        columns = {}
        for column in self.schema.numbers + self.schema.optional:
            if column in self.cells:
                cells = self.cells[column]
                columns[column] = np.array(
                    [c if NUMBER.fullmatch(c) else "nan" for c in cells], float
                )
                for position in np.flatnonzero(np.isnan(columns[column])).tolist():
                    if cell := cells[position]:
                        reason = f"{cell[:40]!r} is not a plain number such as 1234.5"
                        self.complain(position, column, reason)
                    elif column in self.schema.numbers:
                        self.complain(position, column, "the cell is blank")
        for position, column, reason in rules.faults(columns):
            if not np.isnan(columns[column][position]):
                self.complain(position, column, reason)
        return columns

    def positions(self, column: str, names: Sequence[str]) -> Ints:
        """Where each cell of the column stands among the names; -1 where it is blank."""
        index = {name: i for i, name in enumerate(names)}
        for position, cell in enumerate(self.cells[column]):
            if cell and cell not in index:
                shown = len(self.problems) < MOST_PROBLEMS_SHOWN
                hint = suggestion(cell, names) if shown else ""
                self.complain(position, column, f"unknown {column} {cell!r}{hint}")
        return np.array([index.get(cell, -1) for cell in self.cells[column]], dtype=np.int64)


def from_tables(raw: Mapping[str, RawTable]) -> Instance:
    """Check the tables, and build the instance that they describe."""
    problems: list[str] = []
    schemas = dict(TABLES)
    if "scenarios" in raw:
        schemas["facilities"] = TABLES["facilities"]._replace(
            numbers=FACILITY_COLUMNS, optional=TABLES["facilities"].optional + FAILURE_COLUMNS
        )
    tables = {name: Table(table, schemas[name], problems) for name, table in raw.items()}
    refuse(problems)

    if "scenarios" in tables:
        replaced = [
            name for name in FAILURE_COLUMNS if any(tables["facilities"].cells.pop(name, ()))
        ]
        if replaced:
            note = f"{raw['scenarios'].source} replaces the facilities' {', '.join(replaced)}"
            warnings.warn(note, stacklevel=4)

    fields: dict[str, Any] = {}
    for name, key in (("facilities", "facility"), ("consumers", "consumer")):
        tables[name].check_keys([key])
        columns = tables[name].numbers()
        fields[name] = tuple(tables[name].cells[key])
        if any(column in columns for column in rules.COORDINATES):
            blank = np.full(len(fields[name]), np.nan)
            coordinates = [columns.pop(column, blank) for column in rules.COORDINATES]
            fields[f"{key}_coordinates"] = np.column_stack(coordinates)
        fields |= columns
    refuse([f"{raw[name].source} has no rows" for name in raw if not raw[name].rows])

    lanes = tables["lanes"]
    lanes.check_keys(lanes.schema.keys)
    listed = (
        lanes.positions("facility", fields["facilities"]),
        lanes.positions("consumer", fields["consumers"]),
    )
    for column, values in (lanes.numbers() | {"lanes": 1}).items():
        fields[column] = np.zeros((len(fields["facilities"]), len(fields["consumers"])))
        fields[column][listed] = values
    if "scenarios" in tables:
        fields["scenario_table"] = _scenario_table(tables["scenarios"], fields["facilities"])
    if "demands" in tables:
        fields["demand_table"] = _demand_table(tables["demands"], fields)
    refuse(problems)
    return Instance(**fields)


def _scenario_table(table: Table, facilities: Sequence[str]) -> Scenarios:
    table.check_keys(["scenario"])
    for position, name in enumerate(table.cells["facility"]):
        for column in RATES:
            if not name:  # nothing fails, so the rates may be blank
                table.cells[column][position] = table.cells[column][position] or "0"
    columns = table.numbers()
    names, scenario, probability = _named_scenarios(table, columns["probability"])
    facility = table.positions("facility", facilities)
    for position in np.flatnonzero(columns["taint_rate"] > 0).tolist():
        if not table.cells["facility"][position]:
            table.complain(position, "facility", "a taint rate needs a facility")

    q, r = np.zeros((2, len(names), len(facilities)))
    named = facility >= 0
    q[scenario[named], facility[named]] = columns["taint_rate"][named]
    r[scenario[named], facility[named]] = columns["residual_taint_rate"][named]
    return Scenarios(probability, q, r, names)


def _demand_table(table: Table, fields: Mapping[str, Any]) -> Demands:
    """A consumer that a case does not list keeps its usual demand."""
    table.check_keys(table.schema.keys)
    columns = table.numbers()
    names, case, probability = _named_scenarios(table, columns["probability"])
    demand = np.tile(fields["demand"], (len(names), 1))
    demand[case, table.positions("consumer", fields["consumers"])] = columns["demand"]
    return Demands(probability, demand, names)


def _named_scenarios(table: Table, stated: Floats) -> tuple[tuple[str, ...], Ints, Floats]:
    """The scenarios' names, the scenario of each row, and the probability that its rows repeat."""
    names = tuple(dict.fromkeys(table.cells["scenario"]))
    scenario = table.positions("scenario", names)
    first = np.unique(scenario, return_index=True)[1]
    for position in np.flatnonzero(abs(stated - stated[first][scenario]) > 0).tolist():
        reason = f"differs from row {table.row_numbers[first[scenario[position]]]} of this scenario"
        table.complain(position, "probability", reason)
    return names, scenario, stated[first]


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    import pandas as pd

    facility, consumer = listed = np.nonzero(instance.lanes)
    per_facility = {column: getattr(instance, column) for column in TABLES["facilities"].numbers}
    frames = {
        "facilities": pd.DataFrame(
            {"facility": instance.facilities}
            | {column: values for column, values in per_facility.items() if values is not None}
            | optional_columns(instance.facility_coordinates, repair_cost=instance.repair_cost)
        ),
        "consumers": pd.DataFrame(
            {"consumer": instance.consumers, "demand": instance.demand}
            | optional_columns(instance.consumer_coordinates, shortage_cost=instance.shortage_cost)
        ),
        "lanes": pd.DataFrame(
            {
                "facility": [instance.facilities[i] for i in facility],
                "consumer": [instance.consumers[i] for i in consumer],
            }
            | {column: getattr(instance, column)[listed] for column in LANE_COLUMNS}
        ),
    }
    if (table := instance.scenario_table) is not None:
        rows = []
        for s, name in enumerate(table.names or ()):
            failures = [
                (instance.facilities[i], table.taint_rate[s, i], table.residual_taint_rate[s, i])
                for i in np.flatnonzero(table.taint_rate[s])
            ]
            rows += [(name, table.probability[s], *f) for f in failures or [("", np.nan, np.nan)]]
        frames["scenarios"] = pd.DataFrame(
            rows, columns=["scenario", "probability", "facility", *RATES]
        )
    if (cases := instance.demand_table) is not None:
        frames["demands"] = pd.DataFrame(
            {
                "scenario": [name for name in cases.names for _ in instance.consumers],
                "probability": cases.probability.repeat(len(instance.consumers)),
                "consumer": instance.consumers * len(cases.names),
                "demand": cases.demand.ravel(),
            }
        )
    return frames
