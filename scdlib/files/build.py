"""From checked tables to an `Instance`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import listing, refuse
from scdlib.files.layout import find_tables
from scdlib.files.matrix import Matrix
from scdlib.files.reading import Reading
from scdlib.files.schema import (
    EARTH_RADIUS,
    MATRICES,
    MAYBE_TOTAL,
    NO_RISK,
    PERIODS,
    RATES,
    TABLES,
    TOTAL,
)
from scdlib.files.sheet import MOST_PAIRS, Sheet, require_within
from scdlib.files.table import Table
from scdlib.model import rules
from scdlib.model.instance import FAILURE_COLUMNS, LANE_COLUMNS, Instance
from scdlib.model.scenarios import Demands, Scenarios


def from_sheets(sheets: list[Sheet], reading: Reading) -> Instance:
    """Find and check the tables, and build the instance that they describe."""
    tables = find_tables(sheets, reading)
    given = _given_values(tables, reading)
    # A table with no column of names has been reported, and its rows cannot be checked.
    tables = {name: t for name, t in tables.items() if len(t.names) == len(t.schema.keys)}

    _note_periods(tables, reading)
    fields: dict[str, Any] = {}
    for name in ("facilities", "consumers"):
        fields |= _places(tables[name], tables.get("lanes"), given)
    pairs = len(fields["facilities"]) * len(fields["consumers"])
    require_within(MOST_PAIRS, pairs, "facilities × consumers")
    fields |= _lanes(tables, fields, given, reading)
    if "scenarios" in tables and len(tables["scenarios"].cells) == 3:
        fields["scenario_table"] = _scenario_table(tables["scenarios"], fields["facilities"])
    if "demands" in tables and len(tables["demands"].cells) == 2 and "demand" in fields:
        fields["demand_table"] = _demand_table(tables["demands"], fields)
    refuse(reading.problems)
    return Instance(**fields)


def _given_values(tables: Mapping[str, Table], reading: Reading) -> dict[str, float]:
    """The values for cells that the files lack. Any other missing column is a problem."""
    given, facilities = dict(reading.given), tables["facilities"]
    reading.notes += [
        f"set {c} to {value:g} where the files give none" for c, value in given.items()
    ]
    failure = (*FAILURE_COLUMNS, "failure_probability")
    present = {*given, *(c for n, t in tables.items() if n in TABLES for c in t.cells)}
    needless: set[str] = set(MATRICES) & set(tables)
    if "scenarios" in tables:
        needless |= set(failure)
        dropped = {column: facilities.cells.pop(column, []) for column in failure}
        replaced = [c for c, cells in dropped.items() if given.pop(c, None) or set(cells) - {""}]
        if replaced:
            source = tables["scenarios"].sheet.source
            reading.notes.append(f"{source} replaces the facilities' {', '.join(replaced)}")
    elif not (present | needless) & {*NO_RISK, *failure}:
        given |= NO_RISK
        reading.notes.append("there are no risk columns, so nothing fails: plain facility location")
    elif "failure_probability" in present:
        needless.add("reliability")
        if "reliability" in present:
            facilities.reject("give reliability or failure_probability, not both")
    if reading.rate:
        needless.add("shipping_cost")
        if "shipping_cost" in present:
            reading.problems.append(
                "the lanes have a shipping_cost, so a cost per distance has no use; "
                "ignore that with --column shipping_cost= or --table lanes="
            )

    for name, schema in TABLES.items():
        supplied = needless | given.keys() if name not in ("scenarios", "demands") else set()
        for column in schema.numbers:
            if name in tables and column not in {*tables[name].cells, *supplied}:
                tables[name].lacks(column)
            elif name == "lanes" and name not in tables and column in set(MATRICES) - supplied:
                reading.problems.append(f"the lanes have no {column}; give --set {column}=X")
    return given


def _note_periods(tables: Mapping[str, Table], reading: Reading) -> None:
    headers = tables["facilities"].headers | tables["consumers"].headers
    stated = [headers.get(column, "") for column in ("fixed_cost", "capacity", "demand")]
    periods = [period for period in PERIODS if re.search(period, " ".join(stated), re.I)]
    if len(periods) > 1:
        reading.notes.append(f"{listing(stated, repr)} name different periods; none was converted")


def _places(table: Table, lanes: Table | None, given: Mapping[str, float]) -> dict[str, Any]:
    """The fields of the facilities, or of the consumers."""
    (key,) = table.schema.keys
    table.check_keys([key])
    names, columns = table.names[key], table.numbers(given)
    # There are firms called Total, but only they have lanes of their own.
    served = set() if lanes is None or isinstance(lanes, Matrix) else set(lanes.names[key])
    size = columns.get("demand", columns.get("capacity", np.full(len(names), np.nan)))
    for position, name in enumerate(names):
        summed = MAYBE_TOTAL.search(name) and np.isclose(2 * size[position], np.nansum(size))
        if (summed or TOTAL.fullmatch(name)) and name not in served:
            table.complain(position, key, "this looks like a totals row; remove it")

    if "failure_probability" in columns:
        columns["reliability"] = (1 - columns.pop("failure_probability")).round(15)
    if any(column in columns for column in rules.COORDINATES):
        blank = np.full(len(names), np.nan)
        coordinates = [columns.pop(column, blank) for column in rules.COORDINATES]
        columns[f"{key}_coordinates"] = np.column_stack(coordinates)
    return {table.name: tuple(names), **columns}


def _lanes(
    tables: Mapping[str, Table],
    fields: Mapping[str, Any],
    given: Mapping[str, float],
    reading: Reading,
) -> dict[str, Any]:
    """Which lanes exist, and their costs. With no table of lanes, all do."""
    facilities, consumers = fields["facilities"], fields["consumers"]
    shape = len(facilities), len(consumers)
    exists = np.full(shape, "lanes" not in tables)
    costs = {column: np.full(shape, given.get(column, np.nan)) for column in LANE_COLUMNS}
    costs["distance"] = np.zeros(shape)

    def label(lane: Sequence[int]) -> str:
        return f"{facilities[lane[0]]} to {consumers[lane[1]]}"

    for name in ("lanes", *MATRICES):
        if (table := tables.get(name)) is None:
            continue
        if name in MATRICES:
            table.cells = {column: cells for column, cells in table.cells.items() if column == name}
            if name not in table.cells:
                table.lacks(name)
            if "lanes" in tables and name in tables["lanes"].cells:
                table.reject(f"{tables['lanes'].sheet.source} gives {name} too; keep one")
        table.check_keys(table.schema.keys)
        i = table.positions("facility", facilities, tables["facilities"])
        j = table.positions("consumer", consumers, tables["consumers"])
        known = (i >= 0) & (j >= 0)
        for column, values in table.numbers(
            {c: given[c] for c in given if c in table.cells}
        ).items():
            costs[column][i[known], j[known]] = values[known]
        if name == "lanes":
            exists[i[known], j[known]] = True
        elif not reading.problems and len(gaps := np.argwhere(exists & np.isnan(costs[name]))):
            table.reject(f"no {name} for the lane {listing(gaps, label=label)}")

    distance, rate = costs.pop("distance"), reading.rate
    if rate and "lanes" in tables and "distance" in tables["lanes"].cells:
        costs["shipping_cost"] = given[rate] * distance
        tables["lanes"].note(f"shipping_cost is {rate} times the distance")
    elif rate:
        ends = [_located(tables[name], fields) for name in ("facilities", "consumers")]
        costs["shipping_cost"] = given[rate] * EARTH_RADIUS[rate] * _angles(*ends)
        reading.notes.append(f"shipping_cost is {rate} times the great-circle distance")
    if len(absent := np.argwhere(~exists)):
        reading.notes.append(
            f"{len(absent):,} of {exists.size:,} lanes are absent, and cannot be used: "
            + listing(absent, label=label)
        )
    return {"lanes": exists, **costs}


def _located(table: Table, fields: Mapping[str, Any]) -> Floats:
    """The coordinates of every row, in radians."""
    for column in rules.COORDINATES:
        if column not in table.cells:
            table.reject(f"column {column} is missing, and a cost per distance needs it")
        for position, cell in enumerate(table.cells.get(column, ())):
            if cell == "":
                table.complain(position, column, "the cell is blank, and the lanes need it")
    unknown = np.zeros((len(table.row_numbers), 2))
    return np.radians(fields.get(f"{table.schema.keys[0]}_coordinates", unknown).clip(-360, 360))


def _angles(start: Floats, end: Floats) -> Floats:
    """The angle at the Earth's centre between each pair of places, by the haversine formula."""
    north, east = np.sin((start.T[:, :, None] - end.T[:, None, :]) / 2) ** 2
    haversine = north + np.outer(np.cos(start[:, 0]), np.cos(end[:, 0])) * east
    return 2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _scenario_table(table: Table, facilities: Sequence[str]) -> Scenarios:
    table.check_keys(["scenario"])
    for position, name in enumerate(table.names["facility"]):
        for column in RATES:
            if not name:  # nothing fails, so the rates may be blank
                table.cells[column][position] = table.cells[column][position] or 0.0
    columns = table.numbers({})
    names, scenario, probability = _named_scenarios(table, columns["probability"], len(facilities))
    facility = table.positions("facility", facilities)
    for position in np.flatnonzero(columns["taint_rate"] > 0).tolist():
        if not table.names["facility"][position]:
            table.complain(position, "facility", "a taint rate needs a facility")

    q, r = np.zeros((2, len(names), len(facilities)))
    named = facility >= 0
    q[scenario[named], facility[named]] = columns["taint_rate"][named]
    r[scenario[named], facility[named]] = columns["residual_taint_rate"][named]
    return Scenarios(probability, q, r, names)


def _demand_table(table: Table, fields: Mapping[str, Any]) -> Demands:
    """A consumer that a case does not list keeps its usual demand."""
    table.check_keys(table.schema.keys)
    columns, consumers = table.numbers({}), fields["consumers"]
    names, case, probability = _named_scenarios(table, columns["probability"], len(consumers))
    demand = np.tile(fields["demand"], (len(names), 1))
    demand[case, table.positions("consumer", consumers)] = columns["demand"]
    return Demands(probability, demand, names)


def _named_scenarios(
    table: Table, stated: Floats, width: int
) -> tuple[tuple[str, ...], Ints, Floats]:
    """The scenarios' names, the scenario of each row, and the probability that its rows repeat."""
    names = tuple(dict.fromkeys(table.names["scenario"]))
    require_within(MOST_PAIRS, len(names) * width, f"{table.sheet.source}, scenarios × names")
    scenario = table.positions("scenario", names)
    first = np.unique(scenario, return_index=True)[1]
    stated = np.where(np.isfinite(stated), stated, np.nan)
    for position in np.flatnonzero(abs(stated - stated[first][scenario]) > 0).tolist():
        reason = f"differs from row {table.row_numbers[first[scenario[position]]]} of this scenario"
        table.complain(position, "probability", reason)
    return names, scenario, stated[first]
