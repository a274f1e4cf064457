"""The short form of a mapping, which gives only the ranges of the numbers.

Their names are the text beside or above them. A matrix lies in the direction that fits those names,
or else in the one that fits its shape.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from scdlib.errors import InputError, listing
from scdtools.files.schema import MARKS, MATRICES, PLACES, SCHEMAS, TABLES
from scdtools.io.limits import MOST_CELLS, require_within
from scdtools.io.text import as_text
from scdtools.sheets.grid import Area, Sheet, at, letter, spans
from scdtools.sheets.guess.regions import KEYS, is_amount
from scdtools.sheets.mapping import Block, times
from scdtools.sheets.names import fold
from scdtools.sheets.options import SETTABLE, ReadOptions
from scdtools.sheets.records import LANE_MAKERS, find_sheet, is_scale

# A sign, perhaps a sheet, and a range with its factors, as in: + 'Plan B'!C4:E6 * 1000
TERM = re.compile(r"([+,]) *(?:(?:'((?:[^']|'')+)'|([^!+,]+))!)?((?:\d[eE]\+|[^+,!])+)")
AXES = ("rows", "columns")


class Range(NamedTuple):
    table: str
    column: str
    sheet: Sheet
    area: Area
    formula: str
    sign: str  # of any but an option's first range: + adds to that, and a comma continues it


class Side(NamedTuple):
    """Names for the rows or the columns of a range."""

    axis: str
    area: Area | None  # where they stand, if anywhere
    names: list[str]

    @property
    def folded(self) -> set[str]:
        return set(map(fold, self.names)) - {""}


class Ranges:
    """The option `ranges`. A single cell holds one value for all, and so goes to `values`."""

    def __init__(self, sheets: list[Sheet], options: ReadOptions) -> None:
        self.notes: list[str] = []
        self.sheets: set[Sheet] = set()
        self.values: dict[str, float | str] = {}
        self.ranges: list[Range] = []
        self.stated: dict[str, Side] = {}  # the user's names, or axis, for a column of names
        self.known: dict[str, list[str]] = {}
        for name, text in options.ranges.items():
            if text in AXES and name.rpartition(".")[2] in KEYS:
                self.stated[name if "." in name else f"lanes.{name}"] = Side(text, None, [])
                continue
            first, *others = _parse(name, text, sheets)
            self.sheets |= {r.sheet for r in (first, *others)}
            if first.column in KEYS:
                name = first.column if first.table in PLACES.values() else name
                self.stated[name] = _side(first.sheet, first.area, len(first.area.columns) == 1)
            elif name in SETTABLE and not others and first.formula.isalnum():
                if name in options.values:
                    raise InputError(f"give the one {name} by --range or by --set, not both")
                self.values[name] = at(first.sheet.rows, first.area.top, first.area.left)
            else:
                self.ranges += [first, *others]
        self.ranges = [placed for r in self.ranges for placed in self._place(r)]
        # Other sheets may have what the ranges leave unsaid about the places.
        given = {(r.table, r.column) for r in self.ranges}
        self.spoken = {t for t, column in given if t != "lanes" or column in LANE_MAKERS}
        lacking = {t for t, marks in MARKS.items() for mark in marks if (t, mark) not in given}
        self.unfinished = lacking if "lanes" in self.spoken else lacking & self.spoken

    def _place(self, r: Range) -> list[Range]:
        """The range in the tables that it belongs to, if its option does not say."""
        if r.table or r.column in MATRICES:
            return [r._replace(table=r.table or r.column)]
        tables = [table for table in TABLES if r.column in TABLES[table].columns]
        chances = [other.area for other in self.ranges if other.column == "probability"]
        if r.column == "probability":
            tables = ["demands" if "demand" in self._beside(r) else "scenarios"]
        elif tables == list(MARKS):  # coordinates are of the places that they lie beside
            tables = [table for table in tables if self._beside(r) & {*MARKS[table]}]
        elif len(tables) == 2 and chances and len(r.area.rows) > 1 < len(r.area.columns):
            return _cases(r._replace(table=tables[1]), chances[0])
        else:
            tables = tables[:1]
        if not tables:
            raise InputError(f"--range {r.column}: give one cell, or its table, as in consumers.x")
        return [r._replace(table=table) for table in tables]

    def _beside(self, r: Range) -> set[str]:
        """The columns whose ranges cover the same rows or the same columns of its sheet."""
        axis = "rows" if len(r.area.columns) == 1 else "columns"
        alike = (o for o in self.ranges if getattr(o.area, axis) == getattr(r.area, axis))
        return {other.column for other in alike if other.sheet is r.sheet}

    def blocks(
        self, options: ReadOptions, guessed: dict[str, list[str]], wanted: list[str]
    ) -> dict[str, list[Block]]:
        """The blocks of the `wanted` tables, given the names that other sheets have."""
        self.known = {key: side.names for key, side in self.stated.items()} | guessed
        self.notes = []
        ranges = [r for table in wanted for r in self.ranges if r.table == table]
        chances = {r.table: r for r in ranges if r.column == "probability"}
        ranges = [r for r in ranges if r.column != "probability"]
        sides = {r: self._choose(r, chances.get(r.table)) for r in ranges}
        tables: dict[str, list[Block]] = {}
        for r, chosen in sides.items():
            block = self._block(r, chosen, options)
            if r.table in chances:
                block.fields["probability"] = chances[r.table].formula
            tables.setdefault(r.table, []).append(block)
        if chances.keys() - tables.keys():
            raise InputError("--range probability needs a matrix of demand or of taint_rate")
        return tables

    def _choose(self, r: Range, chance: Range | None) -> dict[str, Side]:
        """The names that fit a range best, for each key of its table."""
        keys, where = SCHEMAS[r.table].keys, r.sheet.address(r.area)
        long = [axis for axis in AXES if len(getattr(r.area, axis)) > 1]
        if len(long) > len(keys) or (chance and chance.sheet is not r.sheet):
            unless = "unless it lists scenarios, beside a --range probability=CELLS"
            raise InputError(f"--range {r.column}: {where} must be one row or one column, {unless}")
        fits = []
        for sides in product(*(self._fitting(r, key) for key in keys)):
            axes = [side.axis for _, side in sides]
            if chance and len(getattr(chance.area, axes[0])) != len(getattr(r.area, axes[0])):
                continue
            lines = list(zip(*(side.names for _, side in sides), strict=False))
            # In a list all names lie along one axis, and together they tell most rows apart.
            if len(set(axes)) == 2:
                possible = all(2 * len(side.folded) > len(side.names) for _, side in sides)
            else:
                apart = len({side.area for _, side in sides} - {None}) == 2 or len(keys) == 1
                possible = apart and set(long) <= set(axes) and 2 * len(set(lines)) > len(lines)
            if possible:
                fits.append((sum(fit for fit, _ in sides), [side for _, side in sides]))
        if not fits:
            others = "; ".join(listing(self._usual(key), most=4) for key in keys)
            answer = " ".join(f"--range {key}=CELLS" for key in keys)
            raise InputError(
                f"--range {r.column}: the shape of {where}, or the names beside it, do not fit the "
                f"others ({others}). If its order is the same, choose the names with {answer}. "
                "The names of a list of lanes are lanes.facility and lanes.consumer"
            )
        merit, best = max(fits, key=lambda fit: fit[0])
        turned = [s for fit, s in fits if fit == merit and _direction(s) != _direction(best)]
        if turned and len(keys) == 2:
            answer = "rows, or =columns" if best[0].axis != best[1].axis else "CELLS"
            raise InputError(
                f"--range {r.column}: neither its names nor its shape say in which direction "
                f"{where} lies; say --range {r.table}.{keys[0]}={answer}"
            )
        for key, side in zip(keys, best, strict=True):
            if side.area and (key not in self.known or (r.sign == "," and len(keys) == 1)):
                self.known[key] = [*self.known.get(key, ()), *dict.fromkeys(side.names)]
            elif not side.area:
                self.known.setdefault(f"number of {key}", side.names)
        return dict(zip(keys, best, strict=True))

    def _usual(self, key: str) -> list[str]:
        """The names that other ranges or tables have, or else their numbers."""
        return self.known.get(key) or self.known.get(f"number of {key}", [])

    def _fitting(self, r: Range, key: str) -> Iterator[tuple[float, Side]]:
        """Each way to name the rows or the columns of a range, nearest first, with its merit.

        The user's names are best, then those that other ranges or tables have, then any text. With
        no text they are numbered, if there are as many as elsewhere.
        """
        told = self.stated.get(f"{r.table}.{key}", Side("", None, []))
        if told.area:
            yield 1, told
            return
        known = {fold(n) for k in (key, f"alias of {key}") for n in self.known.get(k, ())} - {""}
        usual = self._usual(key)
        lanes = [m for m in self.ranges if m.table == "lanes" and r.table in MARKS]
        theirs = [side.folded for m in lanes for axis in AXES for side in _labels(m, axis, known)]
        for axis in [told.axis] if told.axis else AXES:
            size, named = len(getattr(r.area, axis)), False
            for side in _labels(r, axis, known):
                named |= size > 1 and 2 * len(side.folded) > size
                if side == self.stated.get(key):
                    yield 4, side
                elif side.folded & known:
                    yield 2 + len(side.folded & known) / len(side.folded), side
                elif r.sign == "," or not (known or (usual and len(usual) != size)):
                    unique = len(side.folded) == size
                    yield 1 + sum([side.folded in theirs, bool(usual), unique]) / 4, side
            if len(usual) in (0, size) and (not named or key in self.stated):
                yield 1 if usual else 0.5, Side(axis, None, list(map(str, range(1, size + 1))))

    def _block(self, r: Range, sides: dict[str, Side], options: ReadOptions) -> Block:
        block, skipped = Block(r.sheet.label, {}, add=r.sign == "+"), []
        for key, side in sides.items():
            block.fields[key] = str(side.area or side.axis)
            names = side.names
            if not side.area and key in self.known:  # they are those of another range, in order
                names = self.known[key]
                block.cells |= {f"{key}.{i}": name for i, name in enumerate(names, 1)}
            lines = zip(getattr(r.area, side.axis), names, strict=False)
            unwanted = [line for line, name in lines if options.ignores(name)]
            skipped += spans(unwanted, str if side.axis == "rows" else letter)
        factor = options.factor(r.table, r.column)
        block.fields[r.column] = r.formula + (times(factor) if factor else "")
        block.skip = ", ".join(skipped)
        named = [f"each {key} by {side.area or 'its position'}" for key, side in sides.items()]
        self.notes.append(f"{r.sheet.address(r.area)}: named {' and '.join(named)}")
        top, left, scaled = r.area.top, r.area.left, re.search("[*/]", block.fields[r.column])
        for row, column in (top - 1, left), (top, left - 1), (top - 1, left - 1), (top - 2, left):
            text = as_text(at(r.sheet.rows, row, column))
            if not is_amount(text) and is_scale(text, prose=True) and not scaled:
                self.notes.append(f"{r.column} is not scaled, although {text!r} is beside it")
        return block


def _parse(name: str, text: str, sheets: list[Sheet]) -> Iterator[Range]:
    table, _, column = name.rpartition(".")
    text, filled = "," + text.strip().removeprefix("="), [s for s in sheets if s.rows] or sheets
    sheet = find_sheet(sheets, filled[0].label) if len(filled) == 1 else None
    for term in TERM.finditer(text):
        if title := term[2] or term[3]:
            sheet = find_sheet(sheets, title.replace("''", "'").strip())
        formula = term[4].replace("$", "").strip()
        area = sheet and sheet.area(re.split(r"[*/]", formula.removeprefix("not "))[0].strip())
        if not sheet or not area or TERM.sub("", text):
            break
        require_within(MOST_CELLS, len(area.rows) * len(area.columns), f"--range {name}, cells")
        yield Range(table, column, sheet, area, formula, term[1] if term.start() else "")
    else:
        if text != ",":
            return
    example = filled[0].address(Area(2, 1, 9, 1))
    raise InputError(f"--range {name}: expected cells such as {example}, not {text[1:]!r}")


def _cases(r: Range, chances: Area) -> list[Range]:
    """A matrix of scenarios. If it is of demand, its first case is also the usual demand."""
    top, left, bottom, right = r.area
    first = Area(top, left, top, right) if chances.top == top else Area(top, left, bottom, left)
    formula = re.sub("^[^ */]+", str(first), r.formula)
    usual = r._replace(table="consumers", area=first, formula=formula)
    return [r, usual] if r.table == "demands" else [r]


def _side(sheet: Sheet, area: Area, down: bool) -> Side:
    names = [as_text(at(sheet.rows, row, column)) for row in area.rows for column in area.columns]
    return Side("rows" if down else "columns", area, names)


def _labels(r: Range, axis: str, known: set[str]) -> Iterator[Side]:
    """The lines of text to the left of a range and to its right, or else above and below it."""
    area, down, found = r.area, axis == "rows", False
    start, end = (area.left, area.right) if down else (area.top, area.bottom)
    last = r.sheet.width if down else min(r.sheet.last, end + 100)
    for lines in (range(start - 1, -1, -1), range(end + 1, last + 1)):
        for n in lines:
            line = area._replace(left=n, right=n) if down else area._replace(top=n, bottom=n)
            start_of = line._replace(bottom=min(line.bottom, line.top + 200))
            cells = list(filter(None, _side(r.sheet, start_of, down).names[:200]))
            if found and not cells:  # what lies beyond a gap is another table
                return
            texts = [c for c in cells if re.search(r"\w", c) and not is_amount(c)]
            if 2 * len(texts) > len(cells) or (known and set(map(fold, cells)) == known):
                side = _side(r.sheet, line, down)
                if 2 * side.names.count("") <= len(side.names):
                    found = found or len(side.folded) > 1 or len(side.names) == 1
                    yield side


def _direction(sides: list[Side]) -> tuple[str, str, bool]:
    first, last = sides[0], sides[-1]
    return first.axis, last.axis, first.axis == last.axis and str(first.area) < str(last.area)
