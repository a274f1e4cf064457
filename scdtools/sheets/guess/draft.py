"""What the steps of guessing share: the tables found so far, and the questions raised."""

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import chain

from scdlib.errors import listing, suggestion
from scdtools.files.schema import FLAGS, GUIDE, PLANE, SCHEMAS, TABLES
from scdtools.io.text import as_text
from scdtools.sheets.grid import DECISION, Cell, Sheet, as_texts, at, letter, spans
from scdtools.sheets.guess import words
from scdtools.sheets.guess.regions import KEYS, Region, find_regions
from scdtools.sheets.mapping import Block, times
from scdtools.sheets.names import fold
from scdtools.sheets.options import ReadOptions
from scdtools.sheets.records import NO, YES, spelling

ONE_OF_EACH = "the model has one product and one period"
TIERS = (
    "these look like lanes into the facilities, but the model has one tier; give each facility's "
    "inbound cost as its production_cost"
)


@dataclass
class Part:
    """A column of a region within a formula, or the cells of a matrix."""

    column: int  # -1 for the cells of a matrix
    header: str
    sign: str = "+"
    factor: Fraction = Fraction(1)
    suffix: str = ""  # the unit that its cells repeat


@dataclass(eq=False)
class Pick:
    """A region, read as part of one of our tables."""

    region: Region
    table: str
    fields: dict[str, list[Part]] = field(default_factory=dict)
    rivals: dict[str, list[int]] = field(default_factory=dict)  # columns that fit equally well
    skipped: set[int] = field(default_factory=set)  # lines
    # A matrix has the names of `across` in one line of its head, over some columns.
    across: str = ""
    line: int = 0
    columns: list[int] = field(default_factory=list)
    cells: dict[str, str] = field(default_factory=dict)
    prefixes: dict[str, str] = field(default_factory=dict)  # to formulas, and `endings` after them
    endings: dict[str, str] = field(default_factory=dict)
    shares: set[str] = field(default_factory=set)  # sums whose other terms are in other tables
    half: bool = False  # whether it lists each pair of places in one direction only
    add: bool = False
    repeated: bool = False
    doubt: str = ""  # a question that matters only if it is used

    @property
    def lines(self) -> list[int]:
        body = self.region.body
        return [line for line in body if line not in self.skipped] if self.skipped else body

    @property
    def used(self) -> set[int]:
        return {part.column for parts in self.fields.values() for part in parts} | {*self.columns}

    def take(self, name: str, column: int) -> None:
        self.fields[name] = [Part(column, self.region.header(column))]

    def column(self, name: str) -> int:
        return self.fields[name][0].column

    def values(self, column: int) -> list[Cell]:
        if column < 0:
            return list(chain.from_iterable(map(self.values, self.columns)))
        cells = self.region.cells(column)
        if self.skipped:
            pairs = zip(self.region.body, cells, strict=True)
            return [cell for line, cell in pairs if line not in self.skipped]
        return cells

    def names(self, key: str) -> list[str]:
        if key == self.across:
            return [as_text(at(self.region.lines, self.line, column)) for column in self.columns]
        return as_texts(self.values(self.column(key))) if key in self.fields else []

    def folded(self, key: str) -> set[str]:
        return set(map(fold, set(self.names(key)))) - {""}

    def range(self, lines: list[int], columns: list[int]) -> str:
        area, region = self.region.range(lines, columns), self.region
        open_ended = lines[-1] == region.sheet.last and lines[0] != self.line and not region.turned
        return str(area).removesuffix(str(area.bottom)) if open_ended else str(area)

    def formula(self, name: str) -> str:
        lines, text = self.lines or [self.region.sheet.last + 1], ""
        for part in self.fields[name]:
            cells = self.range(lines, self.columns if part.column < 0 else [part.column])
            text += f" {part.sign} {cells}{times(part.factor)}"
        return self.prefixes.get(name, "") + text[3:] + self.endings.get(name, "")

    def block(self) -> Block:
        region, lines = self.region, self.lines
        formulas = {name: self.formula(name) for name in self.fields}
        headers = {n: listing(part.header for part in parts) for n, parts in self.fields.items()}
        if self.across:
            formulas[self.across] = self.range([self.line], self.columns)
            headers[self.across] = ""
        whole = not lines or len(lines) == lines[-1] - lines[0] + 1
        gone = [] if whole else [n for n in region.lines.keys() - lines if lines[0] < n < lines[-1]]
        gone = [n for n in gone if any(at(region.lines, n, c) != "" for c in self.used)]
        unused = {*range(min(self.columns, default=0), max(self.columns, default=0))}
        unused -= {*self.columns}
        rows, columns = (unused, gone) if region.turned else (gone, unused)
        skip = spans(rows) + spans(columns, letter)
        fields = {n: formulas[n] for n in (*SCHEMAS[self.table].columns, "alias") if n in formulas}
        block = Block(region.sheet.label, fields, ", ".join(skip), self.cells, headers=headers)
        block.add, block.repeated = self.add, self.repeated
        block.header_rows = [] if region.turned else region.head
        return block


class Draft:
    def __init__(self, sheets: list[Sheet], options: ReadOptions) -> None:
        self.sheets, self.options = sheets, options
        self.picks: dict[str, list[Pick]] = {}
        self.tables: dict[str, list[Block]] = {}  # the outcome
        self.lost = ""  # why the layout is not understood, if it is not
        self.questions: list[str] = []
        self.notes: list[str] = []
        self.regions: list[Region] = []
        self.remarks: dict[Sheet, list[str]] = {}  # words that belong to no table
        self.settled: set[Region] = set()  # in use, or left out for a reason
        self.stated: set[Region] = set()  # those that the user's mapping speaks of
        self.demand: dict[str, float] = {}  # roughly, by folded name
        ignores = options.ignores
        for sheet in sheets:
            if sheet.name != GUIDE and not ignores(sheet.name, sheet.label, sheet.book):
                regions, self.remarks[sheet] = find_regions(sheet)
                self.regions += [r for r in regions if not ignores(r.label, *r.names)]
        # A row goes by its name first, so that to drop a plant is not to drop those that it serves.
        for region in self.regions if options.ignore else ():
            self._drop_rows(region, set(map(fold, options.ignore)), by_name=True)
            kept = [c for c in region.columns if not ignores(region.header(c), *region.parts[c])]
            region.columns = kept or region.columns[:1]
        unwanted = set(map(fold, options.ignore)) - {name for _, name in options.used}
        for region in self.regions if unwanted else ():
            self._drop_rows(region, unwanted, by_name=False)

    def _drop_rows(self, region: Region, unwanted: set[str], by_name: bool) -> None:
        names = region.sample(region.side)
        listed = len(set(names)) == len(names)  # it has one row for each place
        for column in region.columns:
            header, cells = words.singular(region.header(column)), region.sample(column)
            labels = words.meaning(header) in KEYS or words.DIMENSION.fullmatch(header)
            if column != region.side and region.has_amounts(column) and not labels:
                continue  # a quantity is no row's name
            if column == region.side or not (by_name and listed) or len(set(cells)) == len(names):
                rows = zip(region.body, as_texts(region.cells(column)), strict=True)
                region.drop(n for n, t in rows if fold(t) in unwanted and self.options.ignores(t))

    def ask(self, question: str) -> None:
        if question not in self.questions:
            self.questions.append(question)

    @property
    def all_picks(self) -> list[Pick]:
        return [pick for picks in self.picks.values() for pick in picks]

    @property
    def free(self) -> list[Region]:
        return [region for region in self.regions if region not in self.settled]

    def accept(self, pick: Pick) -> None:
        self.picks.setdefault(pick.table, []).append(pick)
        self.settled |= {r for r in self.regions if pick.region in (r, r.__dict__.get("across"))}

    @cached_property
    def named(self) -> dict[str, list[Region]]:
        """The regions in which the user says that a table is."""
        found: dict[str, list[Region]] = {}
        for table, wanted in self.options.tables.items():
            whole = any(sheet.answers_to(wanted) for sheet in self.sheets)
            found[table] = []
            for name in filter(None, [wanted] if whole else map(str.strip, wanted.split("+"))):
                regions = [r for r in self.regions if name in (r.label, *r.names[-1:])]
                regions = regions or [r for r in self.regions if r.sheet.answers_to(name)]
                regions = [r for r in regions if not r.sheet.book] or regions
                found[table] += regions
                if sheets := [s for s in self.sheets if not regions and s.answers_to(name)]:
                    self.ask(sheets[0].fault or f"{sheets[0].source} is empty")
                elif not regions:
                    hint = suggestion(name, [sheet.name for sheet in self.sheets])
                    self.ask(f"there is no table {name!r}{hint}")
        return found

    def match(self, region: Region, table: str) -> Pick:
        """Find a table's columns by their headers. Those that the user chose come first."""
        pick, schema = Pick(region, table), SCHEMAS[table]
        chosen = self.options.chosen(table if table in TABLES else "lanes")
        for name, wanted in chosen.items():
            parts = _chosen(region, wanted.removeprefix("not ")) if name in schema.columns else []
            if table == "facilities" and "+" in wanted and len(parts) != 1:
                terms = dict.fromkeys(wanted.split("+"))  # each may be on a sheet of its own
                here = [part for term in terms for part in _chosen(region, term.strip())]
                if len(here) < wanted.count("+") + 1:
                    parts, pick.shares = here, pick.shares | {name}
            if parts:
                pick.fields[name] = parts
                pick.prefixes[name] = "not " if name in FLAGS and wanted.startswith("not ") else ""
                if parts[-1].column < 0:
                    pick.endings[name] = f" / {parts.pop().header}"
        free = [column for column in region.columns[:1000] if column not in pick.used]
        names = [n for n in schema.columns if n not in pick.fields and chosen.get(n) != ""]
        if not self.options.rate:
            names = [name for name in names if name not in PLANE]
        fits: dict[str, dict[int, int]] = {name: {} for name in names}
        for column in free:
            if not (readings := list(filter(words.meaning, region.readings(column)))):
                continue
            fit = {name: max(words.likeness(text, name) for text in readings) for name in names}
            name = max(names, key=fit.__getitem__, default="")
            if name and fit[name] and (fit[name] == 9 or _plausible(region, column, name)):
                fits[name][column] = fit[name]
        for name, scores in fits.items():
            if ranked := sorted(scores, key=scores.__getitem__, reverse=True):
                pick.take(name, ranked[0])
                best = [column for column in ranked if scores[column] == scores[ranked[0]]]
                pick.rivals[name] = ranked if name in schema.keys else best
        return pick


def _chosen(region: Region, wanted: str) -> list[Part]:
    """The columns of a header, or of a formula such as `Freight + Toll`, if all are there."""

    def find(header: str) -> list[int]:
        exact = [c for c in region.columns if header in (region.header(c), *region.parts[c])]
        readings = ((c, text) for c in region.columns for text in region.readings(c))
        return exact or [c for c, text in readings if words.is_called(text, header)]

    if not wanted:
        return []
    if whole := [c for c in find(wanted) if "+" not in wanted or "+" in region.header(c)]:
        return [Part(whole[0], region.header(whole[0]))]
    pieces = re.split(r"([+*]| / )", "+" + wanted)
    parts = []
    for sign, header in zip(pieces[1::2], pieces[2::2], strict=True):
        if found := find(header.strip()):
            parts.append(Part(found[0], region.header(found[0]), sign.strip()))
        elif parts and (sign, header) == (" / ", "demand"):
            parts.append(Part(-1, header))
        else:
            return []
    return parts


def _plausible(region: Region, column: int, name: str) -> bool:
    """Whether a column holds what its header suggests. "Availability" may be yes or no."""
    cells = set(map(spelling, region.sample(column)))
    if spelling(DECISION) in cells:
        return False
    if name in FLAGS:
        return bool(cells & (YES | NO))
    if name in ("production_cost", *PLANE) or cells & (YES | NO) - {"dash"}:
        return region.has_amounts(column) or name in ("facility", "consumer", "scenario")
    return True
