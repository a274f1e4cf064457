"""Which sheet holds which table, and how each writes its numbers."""

import difflib
import re
from collections.abc import Callable, Iterable

from scdlib.errors import listing, refuse, suggestion
from scdlib.files.matrix import Known, Matrix, matrix_header
from scdlib.files.numerals import OTHER_MARK, Style, proven_mark
from scdlib.files.reading import Reading
from scdlib.files.schema import (
    DISTANCES,
    GUIDE,
    MATRICES,
    NOT_COSTS,
    TABLE_SYNONYMS,
    TABLES,
    fold,
    gist,
    is_called,
    match_columns,
    words,
)
from scdlib.files.sheet import Sheet
from scdlib.files.table import Table, find_header
from scdlib.model.rules import COORDINATES


class Layout:
    """Gives each table a sheet: the one the user names, one of its own name, or the best fit."""

    def __init__(self, sheets: list[Sheet], reading: Reading) -> None:
        self.sheets, self.reading = sheets, reading
        self.taken: dict[str, Sheet] = {}
        for name, wanted in reading.tables.items():
            if wanted and not self._claim(name, [s for s in sheets if _answers_to(s, wanted)]):
                hint = suggestion(wanted, [sheet.name for sheet in sheets])
                reading.problems.append(f"there is no table {wanted!r}{hint}")
        for name in (*TABLES, *MATRICES):
            if name not in reading.tables:
                named = [sheet for sheet in self.free if is_called(sheet.name, name)]
                # People also call a plain list of consumers "demands".
                if name == "demands" and not any(is_called(s.name, "consumers") for s in sheets):
                    named = [sheet for sheet in named if "scenario" in self._columns(sheet, name)]
                self._claim(name, named)
        refuse(reading.problems)

    @property
    def free(self) -> list[Sheet]:
        return [sheet for sheet in self.sheets if sheet not in self.taken.values()]

    def _claim(self, name: str, sheets: list[Sheet]) -> bool:
        if len(sheets) > 1:
            self.reading.problems.append(
                f"the {name} could be in {' or '.join(sheet.source for sheet in sheets)}; "
                f"choose with --table {name}=NAME"
            )
        for sheet in sheets[:1]:
            self.taken[name] = sheet
            self.reading.notes += sheet.notes
            if not sheet.rows:
                self.reading.problems.append(sheet.fault or f"{sheet.source} is empty")
        return bool(sheets)

    def _columns(self, sheet: Sheet, name: str) -> set[str]:
        chosen = self.reading.chosen(name)
        return set(match_columns(find_header(sheet, name, chosen)[1], name, chosen))

    def choose(self, name: str, fit: Callable[[Sheet], int], by_name: bool = True) -> None:
        """Take the free sheet that fits best. A fitting name breaks ties, or may do by itself."""
        if name in self.taken or name in self.reading.tables:
            return
        merits = {
            sheet: (fit(sheet), bool(re.fullmatch(TABLE_SYNONYMS[name], gist(sheet.name))))
            for sheet in self.free
        }
        best = max(merits.values(), default=(0, False))
        if best[0] or (best[1] and by_name):
            self._claim(name, [sheet for sheet in merits if merits[sheet] == best])
            self.reading.notes.append(f"took {self.taken[name].source} for the {name}")

    def having(self, name: str, *columns: str) -> Callable[[Sheet], int]:
        return lambda sheet: len(self._columns(sheet, name).intersection(columns))

    def require(self, name: str, otherwise: str = "") -> None:
        if name not in self.taken:
            found = listing(sheet.fault or sheet.source for sheet in self.sheets) or "no tables"
            self.reading.problems.append(
                f"found no table of {name} among: {found}. Add one, or name yours with "
                f"--table {name}=NAME{otherwise}"
            )


def _answers_to(sheet: Sheet, wanted: str) -> bool:
    return wanted.casefold() in (sheet.name.casefold(), sheet.source.casefold())


def find_tables(sheets: list[Sheet], reading: Reading) -> dict[str, Table]:
    layout = Layout(sheets, reading)
    for name, mark in (("scenarios", "taint_rate"), ("demands", "demand")):
        count = layout.having(name, "scenario", "probability", mark)
        layout.choose(name, lambda sheet: count(sheet) == 3, by_name=False)  # noqa: B023
    for name in MATRICES:
        layout.choose(name, lambda _: 0)
    layout.choose("facilities", layout.having("facilities", "fixed_cost", "capacity"))
    layout.choose("consumers", layout.having("consumers", "demand"))
    layout.require("facilities")
    layout.require("consumers")
    refuse(reading.problems)

    tables = {
        name: Table(layout.taken[name], name, reading).take_columns({})
        for name in ("facilities", "consumers")
    }
    known = {}
    for table in tables.values():
        for key, names in table.names.items():
            known[key] = {*names, *map(fold, names)} - {""}
            reading.key_headers[key] = table.headers[key]
            if names and not known[key]:
                table.reject(f"column {key} is blank")
    if len(known) < 2 or not all(known.values()):
        refuse(reading.problems)
    priced = reading.rate or "shipping_cost" in reading.given
    layout.choose("lanes", lambda sheet: _holds_lanes(sheet, known, reading), by_name=not priced)
    if not priced:
        layout.require("lanes", ", or price them from coordinates with --set cost_per_km=X")

    for name, sheet in layout.taken.items():
        if name in tables or not sheet.rows:
            continue
        if name in ("lanes", *MATRICES) and (corner := matrix_header(sheet, known)):
            column = "shipping_cost" if name == "lanes" else name
            if name == "lanes" and reading.rate and DISTANCES.search(gist(sheet.name)):
                column = "distance"
            tables[name] = Matrix(sheet, column, reading, known, corner)
        else:
            tables[name] = Table(sheet, name if name in TABLES else "lanes", reading)
            tables[name].take_columns(known)
    headers = [name for table in tables.values() for name in table.header]
    for column, wanted in reading.columns.items():
        among = tables[t].header if (t := column.rpartition(".")[0]) in tables else headers
        if wanted and not any(is_called(name, wanted) for name in among):
            reading.problems.append(f"there is no column {wanted!r}{suggestion(wanted, among)}")
    _report_unused(layout)
    _settle_styles(tables.values(), reading)
    return tables


def _holds_lanes(sheet: Sheet, known: Known, reading: Reading) -> int:
    """2 for a sheet of costs between our facilities and consumers, and 1 for a list of pairs."""
    if matrix_header(sheet, known):
        if DISTANCES.search(gist(sheet.name)):
            return 2 if reading.rate else 0
        return 0 if NOT_COSTS.search(gist(sheet.name)) else 2
    chosen = reading.chosen("lanes")
    start, header = find_header(sheet, "lanes", chosen)
    rows = [set(row) for number, row in sheet.top().items() if number > start]
    if not any(all(row.intersection(names) for names in known.values()) for row in rows):
        return 0
    return 1 + bool({"shipping_cost", "distance"} & set(match_columns(header, "lanes", chosen)))


def _report_unused(layout: Layout) -> None:
    reading = layout.reading
    absent = [n for n in ("scenarios", "demands") if n not in {*layout.taken, *reading.tables}]
    for sheet in layout.free:
        if meant := difflib.get_close_matches(words(sheet.name), absent, n=1, cutoff=0.9):
            # Passing over a misspelt optional table would solve a different problem.
            reading.problems.append(
                f"{sheet.source} looks like a misspelling of {meant[0]}; rename it, "
                f"or ignore it with --table {meant[0]}="
            )
        elif sheet.fault or (sheet.rows and sheet.name != GUIDE):
            reading.notes.append(f"ignored {sheet.fault or sheet.source}")


def _settle_styles(tables: Iterable[Table], reading: Reading) -> None:
    """A table's own numbers show its decimal mark, or else those of tables saved the same way."""
    texts = {
        table: "\n".join(
            ["", *(cell for column, cells in table.cells.items() if column not in COORDINATES
                   for cell in cells if isinstance(cell, str))]
        )
        for table in tables
    }  # fmt: skip
    if len(signs := [sign for sign in "$€£¥₹" if any(sign in text for text in texts.values())]) > 1:
        reading.problems.append(f"the amounts mix {' and '.join(signs)}; convert them to one")
    marks = {table: reading.decimal or proven_mark(text) for table, text in texts.items()}
    for table, mark in marks.items():
        alike = [t for t in marks if marks[t] and t.sheet.delimiter == table.sheet.delimiter]
        theirs = {marks[t] for t in alike}
        # That others write 0.5 says little of 1,234, unless they too put commas in numbers.
        if not mark and len(theirs) == 1 and any("," in texts[t] for t in alike):
            mark = marks[alike[0]]
        doubtful = "," in theirs or (table.sheet.delimiter not in ("", ",") and not theirs)
        table.style = Style(mark, not doubtful and not re.search(",|€|EUR", texts[table]))
        if (
            mark
            and not reading.decimal
            and ("," in texts[table] or OTHER_MARK[mark] in texts[table])
        ):
            table.note(f"took {mark!r} for the decimal mark")
