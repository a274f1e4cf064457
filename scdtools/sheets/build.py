"""Executing a mapping: from the records of its blocks to an `Instance`."""

from itertools import compress
from typing import Any

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import MOST_PROBLEMS_SHOWN, InputError, listing, suggestion
from scdlib.model import validation
from scdlib.model.instance import FAILURE_COLUMNS, LANE_COLUMNS, Instance
from scdlib.model.scenarios import Demands, Scenarios
from scdtools.files.schema import (
    EARTH_RADIUS,
    FLAGS,
    MATRICES,
    NO_RISK,
    PLACES,
    PLANE,
    RATES,
    SCHEMAS,
)
from scdtools.io.limits import MOST_PAIRS, require_within
from scdtools.sheets.grid import Sheet, as_texts
from scdtools.sheets.mapping import Mapping
from scdtools.sheets.names import AMBIGUOUS, Names, fold, listed_once
from scdtools.sheets.options import ReadOptions, option
from scdtools.sheets.records import Records, settle_styles


class Build:
    """One execution. Problems are collected, so that one message can list them all."""

    def __init__(self, sheets: list[Sheet], mapping: Mapping, options: ReadOptions) -> None:
        self.given, self.rate, self.both_ways = dict(options.given), options.rate, options.both_ways
        self.problems: list[str] = []
        self.notes = [
            f"set {column} to {f'{value:g}'.replace('inf', 'unlimited')} where the files give none"
            for column, value in self.given.items()
        ]
        self.tables = {
            table: [Records(table, b, sheets, self.problems) for b in blocks]
            for table, blocks in mapping.tables.items()
            if blocks
        }
        self.blocks = [records for blocks in self.tables.values() for records in blocks]
        self.names = {key: Names() for key in PLACES}
        self.instance: Instance | None = None
        self.mirrored = 0  # lanes that are listed only in the other direction

        self._settle_columns()
        settle_styles(self.blocks, self.notes)
        for records in self.blocks:
            self._evaluate(records)
        for column in options.given.keys() & self.given.keys():
            having = [r for t in self._defining for r in self.tables[t] if column in r.values]
            if len(having) == 1 and not having[0].blanks[column].any():
                cause = f"column {having[0].header(column)!r} has none"
                having[0].reject(f"--set {column} fills blanks only, and {cause}")
        if "lanes" not in self.tables and PLACES.values() - self.tables.keys():
            self.problems.append("the facilities and the consumers each need a table")
        elif all(key in r.names for r in self.blocks for key in r.keys):
            try:
                self._assemble()
            except InputError as error:
                self.problems.append(str(error))

    @property
    def _defining(self) -> list[str]:
        """The tables whose columns `--set` can supply."""
        return [table for table in self.tables if table not in ("scenarios", "demands")]

    def _columns(self, *tables: str) -> set[str]:
        return {c for table in tables for r in self.tables.get(table, ()) for c in r.columns}

    def _settle_columns(self) -> None:
        """Drop the columns that have no use, and report those that nothing supplies."""
        given, failure = self.given, {*FAILURE_COLUMNS, "failure_probability"}
        present = {*given, *self._columns(*self._defining)}
        needless = set(MATRICES) & self.tables.keys()
        if "scenarios" in self.tables:
            needless |= failure
            if replaced := [c for c in SCHEMAS["facilities"].columns if c in failure & present]:
                source = self.tables["scenarios"][0].sheet.source
                self.notes.append(f"{source} replaces the facilities' {', '.join(replaced)}")
            self.given = given = {c: value for c, value in given.items() if c not in failure}
            for records in self.tables.get("facilities", ()):
                records.columns = [c for c in records.columns if c not in failure]
        elif not present & {*NO_RISK, *failure}:
            given |= NO_RISK
            self.notes.append(
                "there are no risk columns, so nothing fails: plain facility location"
            )
        elif "failure_probability" in present:
            needless.add("reliability")
            if "reliability" in present:
                cause = "give reliability or failure_probability, not both"
                self.problems.append(f"{cause}; leave one out with --column reliability=")
        if self.rate:
            needless.add("shipping_cost")
            costed = [r for r in self.tables.get("lanes", ()) if "shipping_cost" in r.columns]
            if "shipping_cost" in given or not all(records.block.add for records in costed):
                self.problems.append(
                    "the lanes have a shipping_cost, so a cost per distance has no use; ignore "
                    "that with --column shipping_cost= or --table lanes=, or, if it holds "
                    "distances, say so with --column distance=HEADER or --table distance=NAME"
                )
        elif "distance" in self._columns("lanes"):
            needless.add("shipping_cost")
            self.tables["lanes"][0].reject(
                "these are distances; price them with --set cost_per_km=X or cost_per_mile=X, "
                "or name a table of lanes with --table lanes=NAME"
            )

        for table, schema in SCHEMAS.items():
            blocks, found = self.tables.get(table, []), self._columns(table)
            if table not in ("scenarios", "demands", *MATRICES):
                found |= needless | given.keys()
            for records in blocks:
                for key in schema.keys:
                    if key not in records.names:
                        records.reject(_missing(records, key))
            for column in (c for c in schema.numbers if c not in found):
                if blocks:
                    blocks[0].reject(_missing(blocks[0], column))
                elif table in ("lanes", *PLACES.values()) and self.tables:
                    how = f"give --set {column}=X, or its cells with --range {column}=CELLS"
                    self.problems.append(f"the {table} have no {column}; {how}")

    def _evaluate(self, records: Records) -> None:
        if not len(records):
            self.problems.insert(0, f"{records.sheet.source} has no rows")
        records.evaluate()
        if records.table == "scenarios" and "facility" in records.names:
            quiet = np.array([not name for name in records.names["facility"]], bool)
            for column in set(RATES) & records.values.keys():  # nothing fails, so no rate is needed
                records.values[column][quiet & records.blanks[column]] = 0
                records.blanks[column] &= ~quiet
        records.fill_and_check(self.given if records.table in self._defining else {})
        for key in records.keys:
            names = records.names.get(key, [])
            if "" in names and (records.table, key) != ("scenarios", "facility"):
                hint = f"if the name above applies, say --cell {key}.blank=above"
                records.complain(
                    names.index(""), key, f"the name is blank; {hint}", names.count("")
                )

    def _assemble(self) -> None:
        places = {key: self._places(key) for key in PLACES}
        pairs = len(self.names["facility"].names) * len(self.names["consumer"].names)
        require_within(MOST_PAIRS, pairs, "facilities × consumers")
        if not pairs:
            return
        demand = places["consumer"].get("demand")
        fields: dict[str, Any] = self._lanes(places)
        if len(self._columns("scenarios")) == 3:
            fields["scenario_table"] = self._scenario_table()
        if len(self._columns("demands")) == 2 and demand is not None:
            fields["demand_table"] = self._demand_table(demand)
        if self.problems:
            return
        for key, columns in places.items():
            if columns.keys() & validation.COORDINATES:
                blank = np.full(len(self.names[key].names), np.nan)
                coordinates = [columns.pop(column, blank) for column in validation.COORDINATES]
                fields[f"{key}_coordinates"] = np.column_stack(coordinates)
            fields |= {column: values for column, values in columns.items() if column not in PLANE}
            fields[PLACES[key]] = tuple(self.names[key].names)
        if "failure_probability" in fields:
            fields["reliability"] = (1 - fields.pop("failure_probability")).round(15)
        if (unlimited := np.isinf(fields["capacity"])).any():
            fields["capacity"][unlimited] = ample = _ample_capacity(fields)
            self.notes.append(f"an unlimited capacity is held as {ample:,.0f}, which never binds")
        self.instance = Instance(**fields)

    def _places(self, key: str) -> dict[str, Floats]:
        """The columns of the facilities or the consumers. Blocks are joined by their names."""
        blocks, names, places = self.tables.get(PLACES[key], []), self.names[key], []
        for records in () if blocks else self.tables["lanes"]:  # the lanes alone name them
            for name in filter(None, records.names[key]):
                names.add(name)
        for records in blocks:
            for name in dict.fromkeys(records.names[key]) if records.block.repeated else ():
                if name and (name.isdigit() or names.find(name) < 0):
                    names.add(name)  # so that a later OSLO is this Oslo
            known = [names.find(name) for name in records.names[key]]
            pairs = zip(records.names[key], known, strict=True)
            places.append(np.array([i if i >= 0 or not n else names.add(n) for n, i in pairs], int))
            for alias, place in zip(records.names.get("alias", ()), places[-1], strict=False):
                names.add_alias(alias, place)
            if not records.block.repeated:
                _refuse_duplicates(records, places[-1])

        columns = {}
        for column in SCHEMAS[PLACES[key]].columns[1:]:
            if column not in self._columns(PLACES[key]) and column not in self.given:
                continue
            values = columns[column] = np.full(len(names.names), self.given.get(column, np.nan))
            stated = np.zeros(len(values), bool)
            for records, place in sorted(
                zip(blocks, places, strict=True), key=lambda b: b[0].block.add
            ):
                for record, i in enumerate(place.tolist() if column in records.values else ()):
                    if i < 0 or (stated[i] and np.isnan(records.values[column][record])):
                        continue
                    old, values[i] = values[i], records.values[column][record]
                    if stated[i] and records.block.add:
                        values[i] += np.nan_to_num(old, posinf=np.inf)
                    elif stated[i] and abs(old - values[i]) > 0 and records.block.repeated:
                        records.complain(record, column, f"an earlier row gives {old:g}")
                    elif stated[i] and abs(old - values[i]) > 0 and records is not blocks[0]:
                        hint = "a mapping's line `add: yes` adds them up"
                        records.complain(record, column, f"an earlier table gives {old:g}; {hint}")
                    stated[i] = True
            if column in FLAGS:
                values[~stated] = 0
            elif column not in (*self.given, *validation.MAY_BE_BLANK, *PLANE) and not stated.all():
                lacking = listing((names.names[i] for i in np.flatnonzero(~stated)), repr)
                self.problems.append(
                    f"no table gives the {column} of {lacking}; give --set {column}=X, leave a "
                    f"name out with --ignore NAME, or respell it with --cell {key}.THIS=THAT"
                )
        return columns

    def _positions(self, records: Records, key: str, lenient: bool = False) -> Ints:
        """Where each record's name stands among the names; negative where it does not.

        If `lenient`, a consumer may stand among the facilities, and the reverse.
        """
        cells, names = records.names[key], self.names[key]
        index = {name: names.find(name) for name in dict.fromkeys(cells)}
        for name in (name for name, place in index.items() if place < 0 and name):
            if lenient and any(known.find(name) >= 0 for known in self.names.values()):
                continue
            reason, first, count = f"unknown {key} {name[:60]!r}", 0, 1
            if len(self.problems) < MOST_PROBLEMS_SHOWN:
                if index[name] == AMBIGUOUS:
                    reason = f"{name[:60]!r} fits more than one {key}"
                first, count = cells.index(name), cells.count(name)
                reason += suggestion(name, names.names)
                reason += f"; respell it with {option('cell', f'{key}.{name[:60]}=NAME')}"
                reason += f", or leave it out with {option('ignore', name[:60])}"
            records.complain(first, key, reason, count)
        loose = [(n, names.names[i]) for n, i in index.items() if i >= 0 and n != names.names[i]]
        if loose:
            pairs = listing(loose, lambda pair: f"{pair[0]!r} for {pair[1]!r}", 3)
            self.notes.append(f"{records.sheet.source}: took {pairs}")
        return np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))

    def _lanes_of(self, records: Records) -> tuple[Ints, tuple[Ints, Ints]]:
        """The records that are lanes, with their facilities and consumers. One may be two lanes."""
        starts, ends = (records.names[key] for key in PLACES)
        shared = set(map(fold, set(starts))) & set(map(fold, set(ends)))
        # Roads seldom join all pairs. But numbered facilities and consumers may be other places.
        share = 0 if "distance" in records.columns and not "".join(shared).isdigit() else 1
        filled = sum(records.values.values(), np.zeros(len(records))) != 0  # zeros may be padding
        pairs = compress(zip(map(fold, starts), map(fold, ends), strict=True), filled)
        half = bool(shared) and listed_once(pairs, share)
        i, j = (self._positions(records, key, half or bool(self.both_ways)) for key in PLACES)
        width = len(self.names["consumer"].names)
        codes = np.where((i >= 0) & (j >= 0), i * width + j, -1)
        _refuse_duplicates(records, codes)
        if self.both_ways or (half and self.both_ways is None):
            i = np.array(list(map(self.names["facility"].find, ends)), int)
            j = np.array(list(map(self.names["consumer"].find, starts)), int)
            back = np.where((i >= 0) & (j >= 0) & filled, i * width + j, -1)
            back[np.isin(back, codes[filled])] = -1
            if self.both_ways is None and (back >= 0).any():
                records.reject(
                    "each pair of places is listed in one direction only; if the numbers hold in "
                    "both directions, say --set both_ways=yes, and if not, --set both_ways=no"
                )
            self.mirrored += int((back >= 0).sum())
            codes = np.concatenate([codes, back])
        found = np.flatnonzero(codes >= 0)
        return found % max(len(records), 1), np.divmod(codes[found], width)

    def _lanes(self, places: dict[str, dict[str, Floats]]) -> dict[str, Any]:
        """Which lanes exist, and their costs. With no table of lanes, all do."""
        facilities, consumers = (self.names[key].names for key in PLACES)
        shape, given = (len(facilities), len(consumers)), self.given
        listed = any(not records.block.add for records in self.tables.get("lanes", ()))
        exists = np.full(shape, not listed)
        costs = {column: np.full(shape, np.nan) for column in (*LANE_COLUMNS, "distance")}
        added = {column: np.zeros(shape) for column in costs}

        def label(lane: Ints) -> str:
            return f"{facilities[lane[0]]} to {consumers[lane[1]]}"

        for records in (r for table in ("lanes", *MATRICES) for r in self.tables.get(table, ())):
            known, lanes = self._lanes_of(records)
            exists[lanes] |= records.table == "lanes" and not records.block.add
            for column, values in records.values.items():
                values = values[known]
                if records.formulas[column][0].per_demand and "demand" in places["consumer"]:
                    demand = places["consumer"]["demand"][lanes[1]]
                    values = values / np.where(demand > 0, demand, 1)
                if records.block.add:
                    added[column][lanes] += values  # NaN where it says that there is no lane
                    continue
                if (clash := abs(costs[column][lanes] - values) > 0).any():
                    records.reject(
                        f"another table gives another {column} for "
                        f"{listing(np.transpose(lanes)[clash], label, 3)}; keep one, or sum "
                        "them with the mapping's line `add: yes`"
                    )
                costs[column][lanes] = values

        if self.both_ways and self.mirrored:
            self.notes.append(f"{self.mirrored:,} lanes are taken from the opposite direction")
        elif self.both_ways:
            self.problems.append("--set both_ways=yes has no effect, as it adds no lane")
        if self.both_ways and self.rate:  # half a table seldom says that a place is 0 from itself
            for i, j in enumerate(map(self.names["consumer"].find, facilities)):
                if j >= 0 and not exists[i, j]:
                    exists[i, j], costs["distance"][i, j] = True, 0
        costs["distance"] += added["distance"]
        exists &= ~np.isnan(added["shipping_cost"] + added["distance"])
        if self.rate:
            measured = listed and "distance" in self._columns("lanes")
            kind, distance = ("", costs["distance"]) if measured else self._distances(places)
            costs["shipping_cost"] = given[self.rate] * distance
            if kind == "great-circle ":
                costs["shipping_cost"] = given[self.rate] * EARTH_RADIUS[self.rate] * distance
            self.notes.append(f"shipping_cost is {self.rate} times the {kind}distance")
        for column in LANE_COLUMNS:
            costs[column][np.isnan(costs[column])] = given.get(column, np.nan)
            costs[column] += added[column]
            if not self.problems and len(gaps := np.argwhere(exists & np.isnan(costs[column]))):
                cause = f"no {column} for the lane {listing(gaps, label)}"
                self.problems.append(f"{cause}; give --set {column}=X")
        if len(absent := np.argwhere(~exists)):
            self.notes.append(
                f"{len(absent):,} of {exists.size:,} lanes are absent, and cannot be used: "
                + listing(absent, label)
            )
        return {"lanes": exists} | {column: costs[column] for column in LANE_COLUMNS}

    def _distances(self, places: dict[str, dict[str, Floats]]) -> tuple[str, Floats]:
        """Lengths on a plane, or angles at the Earth's centre, between the places."""
        flat = all(columns.keys() >= set(PLANE) for columns in places.values())
        ends = []
        for key, columns in places.items():
            blocks = self.tables.get(PLACES[key]) or self.tables["lanes"]
            blank = np.full(len(self.names[key].names), np.nan)
            for column in (axes := PLANE if flat else validation.COORDINATES):
                if column not in columns:
                    how = f"--column {column}=HEADER or --range {PLACES[key]}.{column}=CELLS"
                    blocks[0].reject(
                        f"column {column} is missing, and a cost per distance needs it; name it "
                        f"with {how}, or say --table distance=NAME"
                    )
                for records in (r for r in blocks if column in r.blanks):
                    for record in np.flatnonzero(records.blanks[column]).tolist():
                        records.complain(record, column, "the cell is blank, and the lanes need it")
            ends.append(np.array([columns.get(column, blank) for column in axes]))
        if flat:
            return "straight-line ", np.hypot(*(ends[0][:, :, None] - ends[1][:, None, :]))
        start, end = (np.radians(degrees.clip(-360, 360)) for degrees in ends)
        north, east = np.sin((start[:, :, None] - end[:, None, :]) / 2) ** 2
        haversine = north + np.outer(np.cos(start[0]), np.cos(end[0])) * east
        return "great-circle ", 2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))

    def _scenario_table(self) -> Scenarios:
        healthy = np.zeros(len(self.names["facility"].names))
        names, probability, rates = self._cases("scenarios", dict.fromkeys(RATES, healthy))
        for records in self.tables["scenarios"]:
            for record in np.flatnonzero(records.values.get("taint_rate", healthy) > 0).tolist():
                if not records.names["facility"][record]:
                    records.complain(record, "facility", "a taint rate needs a facility")
        return Scenarios(probability, rates[0], rates[1], names)

    def _demand_table(self, usual: Floats) -> Demands:
        names, probability, (demand,) = self._cases("demands", {"demand": usual})
        return Demands(probability, demand, names)

    def _cases(
        self, table: str, usual: dict[str, Floats]
    ) -> tuple[tuple[str, ...], Floats, list[Floats]]:
        """Scenarios' names, probabilities and values. What one does not list stays as usual."""
        blocks, key = self.tables[table], SCHEMAS[table].keys[1]
        cases = Names(name for records in blocks for name in records.names["scenario"])
        count, width = len(cases.names), len(self.names[key].names)
        require_within(MOST_PAIRS, count * width, f"{table}, scenarios × names")
        probability = np.full(count, np.nan)
        grids = {column: np.tile(values, (count, 1)) for column, values in usual.items()}
        for records in blocks:
            case = np.array([cases.add(name) for name in records.names["scenario"]], np.int64)
            place = self._positions(records, key)
            _refuse_duplicates(records, np.where(place >= 0, case * width + place, -1))
            for column in grids.keys() & records.values.keys():
                named = place >= 0
                grids[column][case[named], place[named]] = records.values[column][named]
            first: dict[int, int] = {}
            for record, stated in enumerate(records.values.get("probability", ())):
                earlier = first.setdefault(s := int(case[record]), record)
                if np.isfinite(probability[s]) and abs(stated - probability[s]) > 0:
                    row = records.row(earlier, "probability")
                    reason = f"differs from row {row} of this scenario"
                    records.complain(record, "probability", reason)
                else:
                    probability[s] = stated
        return tuple(cases.names), probability, list(grids.values())


def _missing(records: Records, column: str) -> str:
    block, table = records.block, records.table
    row = records.sheet.rows.get(max(block.header_rows, default=0), ())
    spare = [header for header in as_texts([*row]) if header not in ("", *block.headers.values())]
    text = f"column {column} is missing{suggestion(column, spare)}; give --range {column}=CELLS"
    if spare:
        text += f", or name yours ({listing(spare, repr)}) with --column {column}=HEADER"
    if column == "demand" and len(spare) > 1:
        text += " (the model has one product and one period: add up several with HEADER+HEADER)"
    if table in ("scenarios", "demands"):
        return f"{text}, or ignore the table with --table {table}="
    if column in SCHEMAS[table].keys:
        return text
    unlimited = " or --set capacity=unlimited" if column == "capacity" else ""
    return f"{text}, or give one value with --set {column}=X{unlimited}"


def _refuse_duplicates(records: Records, codes: Ints) -> None:
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    again = np.flatnonzero((first[inverse] != np.arange(len(codes))) & (codes >= 0))
    for record in again.tolist():
        row = records.row(first[inverse[record]], records.keys[0])
        reason = f"a duplicate of row {row}; rename or remove one, or use a mapping's `skip:`"
        records.complain(record, records.keys[-1], reason)


def _ample_capacity(fields: dict[str, Any]) -> float:
    """Enough to meet all demand alone, whatever inspection discards."""
    cases, table = fields.get("demand_table"), fields.get("scenario_table")
    demand = (cases.demand if cases else fields["demand"]).sum(axis=-1).max()
    q, r = (getattr(table, rate) if table else fields[rate] for rate in RATES)
    return float(np.ceil(demand / np.min(1 - q + r, where=q - r < 1, initial=1)))
