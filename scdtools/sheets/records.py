"""Executing one block of a mapping: from ranges of cells to names and numbers."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain, compress, filterfalse, repeat
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.errors import InputError, listing
from scdlib.model import validation
from scdtools.files.schema import FIELDS, FLAGS, PLANE, SCHEMAS
from scdtools.io.limits import MOST_CELLS, require_within
from scdtools.io.text import NUMBER, as_text
from scdtools.sheets import grid, numerals
from scdtools.sheets.grid import Area, Cell, Sheet, as_texts, at, joined
from scdtools.sheets.mapping import DECIMAL_MARKS, Block
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import CURRENCY, DASH, OTHER_MARK, Style, narrow
from scdtools.sheets.options import option
from scdtools.sheets.units import read_unit

YES = {"yes", "y", "true", "t", "1", "x", "✓", "✔", "ja", "oui", "si", "sí", "sì", "sim", "tak"}
YES |= {"wahr", "vrai", "verdadero", "да", "是", "はい"}
NO = {"no", "n", "false", "f", "0", "blank", "dash", "nein", "nee", "nej", "non", "não", "nie"}
NO |= {"falsch", "faux", "falso", "нет", "否", "いいえ"}
SUFFIXED = re.compile(r"([^a-zA-Z]*\d) ?([^\W\d_]\w{0,11})\.?")  # as in 120 t, or $1.2m
LANE_MAKERS = ("shipping_cost", "distance")


class Term(NamedTuple):
    """A product, of which a formula is a sum."""

    factor: Fraction
    areas: list[tuple[str, Area]]  # each after * or /
    per_demand: bool


def spelling(cell: Cell) -> str:
    """The name of a cell's content in `cells`."""
    text = as_text(cell)
    if DASH.fullmatch(CURRENCY.sub("", text).strip()):
        return "dash"
    return fold(text) or "blank"


def meanings_for(column: str, cells: Mapping[str, str], general: bool = True) -> dict[str, str]:
    """What `cells` says for one column. An entry such as `demand.dash` is for that one alone."""
    shared, own = {}, {}
    for text, meaning in cells.items():
        prefix, _, rest = text.partition(".")
        if prefix not in FIELDS or not rest:
            shared[spelling(text)] = meaning
        elif prefix == column:
            own[spelling(rest)] = meaning
    return shared | own if general else own


def is_plain(cells: Sequence[Cell]) -> bool:
    """Whether all are numbers with nothing around them."""
    return bool(re.fullmatch(r"[0-9.,\n]*", joined(cells))) and "" not in cells


def unit_of(cell: Cell) -> tuple[Cell, str]:
    """The number of a cell such as `120 t`, and its unit, which may stand in its format."""
    if isinstance(cell, grid.Labelled):
        return float(cell), cell.unit
    found = SUFFIXED.fullmatch(CURRENCY.sub("", narrow(cell))) if isinstance(cell, str) else None
    return (found[1].strip(), found[2]) if found else (cell, "")


def is_scale(unit: str, prose: bool = False) -> bool:
    """Whether a number that is shown with this unit cannot be taken at face value."""
    return bool(read_unit(unit, prose).scale or read_unit(unit, prose).percent)


def find_sheet(sheets: list[Sheet], name: str) -> Sheet:
    found = [s for s in sheets if s.label == name] or [s for s in sheets if s.answers_to(name)]
    if len(found) != 1:
        labels = listing(sheet.label for sheet in found or sheets)
        raise InputError(f"the sheet {name!r} must be one of: {labels}")
    if not found[0].rows:
        raise InputError(found[0].fault or f"{found[0].source} is empty")
    return found[0]


class Records:
    """The block's cells, with one record for each place in the shape that its ranges share."""

    def __init__(self, table: str, block: Block, sheets: list[Sheet], problems: list[str]) -> None:
        self.table, self.block, self.problems = table, block, problems
        self.sheet = find_sheet(sheets, block.sheet)
        self.keys, self.style = SCHEMAS[table].keys, Style()
        self.complaints: list[str] = []  # the problems that are about its cells
        self.explained: set[str] = set()  # the entries of `cells` that some cell needed
        self.formulas = {name: self._formula(name, text) for name, text in block.fields.items()}
        self.areas = {n: [a for t in f for _, a in t.areas] for n, f in self.formulas.items()}
        areas = list(dict.fromkeys(area for areas in self.areas.values() for area in areas))
        self.down, self.across = self._offsets(areas)
        self.cells = self._cells(areas)
        self.kept = np.arange(len(self.down) * len(self.across))
        self.names = {key: self._names(key) for key in (*self.keys, "alias") if key in block.fields}
        self.columns = [name for name in block.fields if name not in self.names]
        self.values: dict[str, Floats] = {}
        self.blanks: dict[str, Bools] = {}
        self._drop_empty()

    def __len__(self) -> int:
        return len(self.kept)

    def header(self, column: str) -> str:
        """What the user calls a column."""
        if column in self.block.headers or not self.areas.get(column):
            return self.block.headers.get(column) or column
        top, left, bottom, right = self.areas[column][0]
        beside = (top, left - 1) if top == bottom and left < right else (top - 1, left)
        return as_text(at(self.sheet.rows, *beside))[:80] or grid.letter(left)

    def row(self, record: int, column: str) -> int:
        area = (self.areas.get(column) or list(self.cells))[0]
        down = self.down[self.kept[record] // len(self.across)]
        return area.top + (down if len(area.rows) > 1 else 0)

    def complain(self, record: int, column: str, reason: str, count: int = 1) -> None:
        """Report a cell. Those that one answer settles are reported once, with their `count`."""
        names = [self.names[key][record][:60] for key in self.keys if key in self.names]
        label = f" ({', '.join(filter(None, names))})" if any(names) else ""
        where = f"row {self.row(record, column)}{label}, column {self.header(column)}"
        along = [k for k in self.keys if any(len(a.columns) > 1 for a in self.areas.get(k, ()))]
        if along:
            row = self.row(record, self.columns[0] if self.columns else column)
            where = f"row {row}, column {self.names[along[0]][record][:60]}"
        more = f" (here and in {count - 1:,} more)" if count > 1 else ""
        self.problems.append(f"{self.sheet.source}, {where}: {reason}{more}")
        self.complaints.append(self.problems[-1])

    def reject(self, reason: str) -> None:
        self.problems.append(f"{self.sheet.source}: {reason}")

    def _fault(self, name: str, reason: str) -> InputError:
        return InputError(f"the {self.table} in {self.sheet.source}, {name}: {reason}")

    def _formula(self, name: str, text: str) -> list[Term]:
        if name in (*self.keys, "alias"):
            if text in ("rows", "columns") or text.startswith("named "):
                return []
            if not (area := self.sheet.area(text)):
                raise self._fault(name, f"expected a range such as A2:A9, not {text!r}")
            return [Term(Fraction(1), [("*", area)], False)]
        if (name, text) == ("capacity", "unlimited"):
            return []
        terms, text = [], text.removeprefix("not ") if name in FLAGS else text
        for product in re.split(r"(?<!\d[eE])\+", text):
            factor, areas, per_demand = Fraction(1), [], False
            parts = re.split(r"([*/])", "*" + product)
            for sign, word in zip(parts[1::2], map(str.strip, parts[2::2]), strict=True):
                if area := self.sheet.area(word):
                    areas.append((sign, area))
                elif NUMBER.fullmatch(word) and 1e-30 < abs(float(word)) < 1e30:
                    factor *= Fraction(word) ** (1 if sign == "*" else -1)
                elif (sign, word, self.table) == ("/", "demand", "lanes") and "+" not in text:
                    per_demand = True
                elif (sign, word) == ("*", "0"):
                    factor = Fraction(0)
                else:
                    raise self._fault(name, f"{word!r} is no range, such as B2:B9, and no number")
            terms.append(Term(factor, areas, per_demand))
        return terms

    def _offsets(self, areas: list[Area]) -> tuple[list[int], list[int]]:
        """How far down and across the ranges each record lies. One row or column is repeated."""
        if not areas:
            missing = f"column {self.keys[0]} is missing"
            raise self._fault(missing, "no line has a range, such as A2:A9")
        skipped: tuple[list[range], list[range]] = [], []
        for item in filter(None, self.block.skip.upper().replace(" ", "").split(",")):
            if not re.fullmatch(r"\d{1,8}(-\d{1,8})?|[A-Z]{1,4}(-[A-Z]{1,4})?", item):
                raise self._fault("skip", f"expected rows or columns, as in 7, 9-12, F: {item!r}")
            ends = [int(end) if end.isdigit() else grid.position(end) for end in item.split("-")]
            skipped[item[0].isalpha()].append(range(ends[0], ends[-1] + 1))
        spans = [area.rows for area in areas], [area.columns for area in areas]
        height, width = (max(map(len, ranges)) for ranges in spans)
        require_within(MOST_CELLS, height * width, f"the mapping of {self.table}, number of cells")
        offsets = []
        for ranges, skips, size in zip(spans, skipped, (height, width), strict=True):
            if any(len(span) not in (1, size) for span in ranges):
                raise self._fault(", ".join(map(str, areas)), "these ranges differ in length")
            starts = {span.start for span in ranges if len(span) == size}
            gone = {n - start for start in starts for skip in skips for n in skip[: start + size]}
            offsets.append(list(filterfalse(gone.__contains__, range(size))))
        return offsets[0], offsets[1]

    def _cells(self, areas: list[Area]) -> dict[Area, list[Cell]]:
        cells, rows = {}, dict[range, list[Sequence[Cell]]]()
        for area in areas:
            if area.rows not in rows:
                offsets = self.down if len(area.rows) > 1 else [0] * len(self.down)
                numbers = map(area.top.__add__, offsets)
                rows[area.rows] = list(map(self.sheet.rows.get, numbers, repeat(())))
            columns = [area.left + offset % len(area.columns) for offset in self.across]
            found = [grid.column_of(rows[area.rows], column) for column in columns]
            cells[area] = found[0] if len(found) == 1 else [*chain(*zip(*found, strict=True))]
        return cells

    def _names(self, key: str) -> list[str]:
        text = self.block.fields[key]
        if text in ("rows", "columns"):  # they have no names, and are numbered
            places = np.divmod(self.kept, len(self.across))[text == "columns"]
            names = [str(place + 1) for place in places.tolist()]
        elif self.areas[key]:
            names = list(as_texts(self.cells[self.areas[key][0]]))
        else:
            return [text.removeprefix("named ").strip()] * len(self)
        if meanings := meanings_for(key, self.block.cells, general=False):
            empty = self._empty(area for area in self.cells if area not in self.areas[key])
            above = ""
            for record in np.flatnonzero(~empty | (not self.areas[key])).tolist():
                meaning = self._meaning(meanings, spelling(names[record])) or "name"
                above = {"above": above, "name": names[record]}.get(meaning, meaning)
                names[record] = above
        return names

    def _meaning(self, meanings: Mapping[str, str], text: str) -> str:
        if text in meanings:
            self.explained.add(text)
        return meanings.get(text, "")

    def _empty(self, areas: Iterable[Area]) -> Bools:
        empty = np.ones(len(self), bool)
        for area in areas:
            empty &= np.array([cell == "" for cell in self.cells[area]], bool)
        return empty

    def _drop_empty(self) -> None:
        """Blank rows and columns within the ranges are no records."""
        if any("" in self.names[key] for key in self.keys if key in self.names):
            keys = (self.names[key] for key in self.keys if key in self.names)
            nameless = np.array(["" in names for names in zip(*keys, strict=True)])
            self.keep(~(nameless & self._empty(a for c in self.columns for a in self.areas[c])))

    def keep(self, wanted: Bools) -> None:
        if not wanted.all():
            flags, self.kept = wanted.tolist(), self.kept[wanted]
            self.names = {key: list(compress(names, flags)) for key, names in self.names.items()}
            self.cells = {area: list(compress(cells, flags)) for area, cells in self.cells.items()}
            self.values = {column: values[wanted] for column, values in self.values.items()}
            self.blanks = {column: blank[wanted] for column, blank in self.blanks.items()}

    def evaluate(self) -> None:
        """Fill `values`. A blank is NaN, as is a cell that is no number, which is reported."""
        absent = np.zeros(len(self), bool)
        for column in self.columns:
            total, self.blanks[column] = np.zeros(len(self)), np.zeros(len(self), bool)
            for factor, areas, _ in self.formulas[column]:
                product = np.full(len(self), 1.0 if areas else float(factor))
                for index, (sign, area) in enumerate(areas):
                    scale = Fraction(1) if index else factor
                    values, blank, none = self._numbers(column, self.cells[area], scale)
                    with np.errstate(all="ignore"):
                        product = product * values if sign == "*" else product / values
                    if column in LANE_MAKERS or self.table == column:
                        absent, blank = absent | none, blank & ~none
                    self.blanks[column] |= blank
                total += product
            if not self.formulas[column]:  # an unlimited capacity
                total += math.inf
            negated = self.block.fields[column].startswith("not ")
            self.values[column] = 1 - total if negated else total
        self.keep(~absent | self.block.add)

    def _numbers(
        self, column: str, cells: list[Cell], factor: Fraction
    ) -> tuple[Floats, Bools, Bools]:
        """The values, the blanks, and the cells that stand for none."""
        meanings, none = meanings_for(column, self.block.cells), np.zeros(len(cells), bool)
        if column in FLAGS:
            meanings = dict.fromkeys(YES, "1") | dict.fromkeys(NO, "0") | meanings
            meanings |= {
                text: str(int(to in YES)) for text, to in meanings.items() if to in YES | NO
            }
        cells, times = list(cells), np.ones(len(cells))
        numeric = any(map(NUMBER.fullmatch, meanings))
        odd = (meanings and not is_plain(cells)) or grid.Labelled in map(type, cells)
        for i, cell in enumerate(cells if numeric or odd else ()):
            if numeric or type(cell) is grid.Labelled or not NUMBER.fullmatch(str(cell)):
                cells[i], times[i], none[i] = self._interpret(column, cell, meanings)
            if cells[i] == "above" and i >= len(self.across):
                for series in (cells, none, times):
                    series[i] = series[i - len(self.across)]
        values, faults = numerals.parse_column(cells, column, self.style, factor)
        alike: dict[str, list[tuple[int, str]]] = {}  # by the answer that settles them
        for record, reason in faults:
            if reason.endswith("is not a number"):
                reason = self._ask_meaning(column, cells[record], reason)
            alike.setdefault(reason.partition("; ")[2] or reason, []).append((record, reason))
        for group in alike.values():
            self.complain(group[0][0], column, group[0][1], len(group))
        blank = np.isnan(values)
        blank[[record for record, _ in faults]] = False
        return values * times, blank, none

    def _interpret(
        self, column: str, cell: Cell, meanings: Mapping[str, str]
    ) -> tuple[Cell, float, bool]:
        """What a cell stands for, its factor, and whether it says that there is none."""
        meaning = self._meaning(meanings, spelling(cell))
        if NUMBER.fullmatch(meaning):
            return float(meaning), 1, False
        if meaning in ("above", "none"):
            return ("", 1, True) if meaning == "none" else (meaning, 1, False)
        if meaning == "unlimited" and column == "capacity":
            return 1.0, math.inf, False
        number, unit = unit_of(cell)
        if unit and NUMBER.fullmatch(factor := self._meaning(meanings, fold(unit))):
            return number, float(factor), False
        if isinstance(cell, grid.Labelled) and is_scale(unit):
            return f"{as_text(cell)} [{unit}]", 1, False  # no number, until it has a factor
        return cell, 1, False

    def _ask_meaning(self, column: str, cell: Cell, reason: str) -> str:
        text = "dash" if spelling(cell) == "dash" else as_text(cell)
        if text in (grid.UNCOMPUTED, grid.DECISION):
            return f"this is {text}"
        if unit := unit_of(cell)[1] or "".join(re.findall(r"\d \[(.*)\]$", text)):
            answer = option("cell", f"{column}.{unit}=N")
            return f"{reason}; say what to multiply by for {unit!r}, with {answer}"
        if len(text) > 20:
            return reason
        if column in FLAGS:
            return f"{cell!r} is not yes or no; say which, as in {option('cell', f'{text}=yes')}"
        return f"{reason}; {self.how_to_say(column, text)}"

    def how_to_say(self, column: str, text: str) -> str:
        other = "none for no lane" if column in LANE_MAKERS else "above for the value above"
        other = "unlimited" if column == "capacity" else other
        return f"say what it means, as in {option('cell', f'{column}.{text}=0')}, or ={other}"

    def fill_and_check(self, given: Mapping[str, float]) -> None:
        """Put `given` values in the blanks, and report other blanks and impossible values."""
        for column, blank in self.blanks.items():
            if column in given:
                self.values[column][blank] = given[column]
            elif column not in (*validation.MAY_BE_BLANK, *PLANE) and blank.any():
                record, hint = int(blank.argmax()), self.how_to_say(column, "blank")
                if len(self.keys) == 1 and self.names.get(self.keys[0]):
                    ignore = option("ignore", self.names[self.keys[0]][record][:60])
                    hint += f", or leave the row out with {ignore}"
                self.complain(record, column, f"the cell is blank; {hint}", int(blank.sum()))
        checked = {c: values for c, values in self.values.items() if c not in PLANE}
        percentages = set()
        for record, column, reason in validation.faults(checked):
            value = checked[column][record]
            if validation.RANGES.get(column) == (0, 1) and 1 < value <= 100:
                if column not in percentages:  # one answer settles them all
                    hint = f"write {value:g}% or {value / 100:g}, or --scale {column}=0.01"
                    self.complain(record, column, f"{reason}; {hint}")
                percentages.add(column)
            elif not np.isnan(value) and (column, value) != ("capacity", math.inf):
                self.complain(record, column, reason)
        for column in set(FLAGS) & checked.keys():
            for record in np.flatnonzero(abs(checked[column] * (checked[column] - 1)) > 0).tolist():
                self.complain(record, column, "the cell is not yes or no")


def settle_styles(blocks: Sequence[Records], notes: list[str]) -> None:
    """Where no decimal mark is stated, a block's numbers show it, or those saved the same way."""
    texts = {
        records: narrow("".join(
            joined(records.cells[area])
            for column in records.columns if column not in validation.COORDINATES
            for area in records.areas[column]
        ))
        for records in blocks
    }  # fmt: skip
    marks = {
        r: DECIMAL_MARKS.get(r.block.decimal) or numerals.proven_mark(texts[r]) for r in blocks
    }
    for records, mark in marks.items():
        text, delimiter = texts[records], records.sheet.delimiter
        alike = [r for r in blocks if marks[r] and r.sheet.delimiter == delimiter]
        theirs = {marks[r] for r in alike}
        # That others write 0.5 says little of 1,234, unless they too put commas in numbers.
        if not mark and len(theirs) == 1 and any("," in texts[r] for r in alike):
            mark = marks[alike[0]]
        doubtful = "," in theirs or (delimiter not in ("", ",") and not theirs)
        records.style = Style(mark, not doubtful and not re.search(",|€|EUR", text))
        if mark and not records.block.decimal and ("," in text or OTHER_MARK[mark] in text):
            records.block.decimal = mark
            notes.append(f"{records.sheet.source}: took {mark!r} for the decimal mark")
