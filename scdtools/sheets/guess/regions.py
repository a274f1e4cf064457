"""Cutting a sheet into tables, each with its header, its rows and the words around it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice

from scdtools.io.text import as_text
from scdtools.sheets.grid import DECISION, UNCOMPUTED, Area, Cell, Rows, Sheet, at, column_of, runs
from scdtools.sheets.guess import words
from scdtools.sheets.numerals import CURRENCY, narrow
from scdtools.sheets.records import is_plain, spelling
from scdtools.sheets.units import read_unit

SAMPLE = 200  # rows that show what a column holds
AMOUNT = re.compile(r"\W*\d[\d\W]*([eE][+-]?\d+)?\s?([^\W\d]+)?\W*")
DATE = re.compile(r"\d{1,4}([/-])\d\d?\1\d")
KEYS = ("facility", "consumer", "scenario")
GENERIC_TITLES = ("", "cost", "figure", "value", "amount")
PLAIN_KEYS = ("id", "code", "name", "location", "city", "node")


@dataclass(eq=False)
class Region:
    """A table. If it is `turned`, its lines are the sheet's columns, and its columns are rows."""

    sheet: Sheet
    lines: Rows
    head: list[int]
    body: list[int]
    columns: list[int]
    titles: list[str]  # the words above it and below it
    turned: bool = False
    alone: bool = True  # on its sheet
    head_rows: int = 0  # how many of its columns were the header before it was turned
    remote: list[str] = field(default_factory=list)  # words elsewhere that may concern it

    def __post_init__(self) -> None:
        # For each column, the parts of its header from the top, and headers that may reach over it.
        self.parts: dict[int, list[str]] = {column: [] for column in self.columns}
        self.spill: dict[int, list[str]] = {column: [] for column in self.columns}
        self._cells: dict[int, list[Cell]] = {}
        self._samples: dict[int, list[Cell]] = {}
        spans = {(a.top, a.left): a.right for a in self.sheet.merged if not self.turned}
        for line in self.head:
            text, end = "", None
            for column in self.columns:
                if (cell := at(self.lines, line, column)) != "":
                    text, end = as_text(cell), spans.get((line, column))
                elif end is None or column > end:
                    above = line != self.head[-1] and end is None and not words.meaning(text)
                    if above and text:
                        self.spill[column].append(text)
                    continue
                if text not in self.parts[column]:
                    self.parts[column].append(text)

    @property
    def area(self) -> Area:
        lines = [*self.head[:1], *self.body[:1], *self.head[-1:], *self.body[-1:]]
        return self.range(sorted(lines), self.columns)

    @property
    def label(self) -> str:
        """What to call it in an option."""
        return self.sheet.label if self.alone else f"{self.sheet.label}!{self.area}"

    @property
    def source(self) -> str:
        return self.sheet.source if self.alone else f"{self.sheet.source}, {self.area}"

    @property
    def names(self) -> list[str]:
        """What the user calls it: its title, and the sheet's name if it has that to itself."""
        titles = [title for title in self.titles if not words.FOOTER.match(title)]
        return [self.sheet.name, self.sheet.tab, *titles] if self.alone else titles[-1:]

    def range(self, lines: Sequence[int], columns: Sequence[int]) -> Area:
        rows, columns = (columns, lines) if self.turned else (lines, columns)
        return Area(rows[0], columns[0], rows[-1], columns[-1])

    def header(self, column: int) -> str:
        return " ".join(self.parts[column])

    def readings(self, column: int) -> list[str]:
        """The ways to read a header of several rows: by one name, or whole, in either order."""
        parts = self.parts[column]
        named = [part for part in parts if words.gist(part)] or parts
        found = [*named[-1:], " ".join(parts), " ".join(reversed(parts))]
        beside = (c for c in (column - 1, column + 1) if c in self.parts)
        shared = parts and any(parts[0] in self.parts[c] + self.spill[c] for c in beside)
        if len(parts) > 1 and not shared:
            found.append(f"{parts[0]} ({' '.join(parts[1:])})")
        found += [f"{self.header(column)} {text}" for text in self.spill[column] if parts]
        return list(dict.fromkeys(found))

    @cached_property
    def rows(self) -> list[Sequence[Cell]]:
        return list(map(self.lines.__getitem__, self.body))

    def cells(self, column: int) -> list[Cell]:
        if column not in self._cells:
            self._cells[column] = column_of(self.rows, column)
        return self._cells[column]

    def sample(self, column: int) -> list[Cell]:
        """Some cells that are not blank."""
        if column not in self._samples:
            cells = column_of(self.rows[:SAMPLE], column)
            cells = self.cells(column) if cells.count("") > SAMPLE / 2 else cells
            self._samples[column] = list(islice((cell for cell in cells if cell != ""), SAMPLE))
        return self._samples[column]

    def has_amounts(self, column: int) -> bool:
        return any(map(is_amount, self.sample(column)))

    def drop(self, lines: Iterable[int]) -> None:
        if gone := set(lines):
            self.body = [line for line in self.body if line not in gone]
            self._cells, self._samples = {}, {}
            del self.rows

    @property
    def side(self) -> int:
        """The column that labels the rows."""
        headers = ((column, self.header(column)) for column in self.columns[:1000])
        return next((c for c, h in headers if _is_key(h) and words.meaning(h)), self.columns[0])

    @property
    def is_unlabelled_row(self) -> bool:
        return len(self.body) == 1 and all(map(self.has_amounts, self.columns))

    @cached_property
    def across(self) -> "Region":
        """The same cells read across the page."""
        rows = [*self.head, *self.body]
        lines: Rows = {c: [at(self.lines, n, c) for n in range(rows[-1] + 1)] for c in self.columns}
        first, others = self.side, [column for column in self.columns if column != self.side]
        if self.is_unlabelled_row:
            head, others = [], self.columns  # names over numbers, with no labels
        else:
            head = [first]
            if _is_units([lines[others[0]][n] for n in self.body], lenient=False):
                head.append(others.pop(0))
        turned = replace(self, lines=lines, head=head, body=others, columns=rows, turned=True)
        turned.head_rows = len(self.head)
        return turned


@lru_cache(maxsize=1 << 14)
def is_amount(cell: Cell) -> bool:
    if not isinstance(cell, str) or cell in (UNCOMPUTED, DECISION):
        return True
    found = AMOUNT.fullmatch(CURRENCY.sub("", narrow(cell[:60])))
    return found is not None and not DATE.match(cell) and not read_unit(found[2] or "").rest


def _is_value(cell: Cell) -> bool:
    return is_amount(cell) or spelling(cell) in words.NO_LANE | words.UNLIMITED | words.UNKNOWN


def _is_units(cells: Iterable[Cell], lenient: bool) -> bool:
    """Whether these could be a row of units. If `lenient`, any words will do."""
    texts = [as_text(cell) for cell in cells if cell != ""]
    if any(is_amount(t) and not re.fullmatch(r"\D*(1?\W?0{3})+\D*|10\^\d.*", t) for t in texts):
        return False
    if lenient:
        return not all(text.isdigit() and text[0] == "1" for text in texts)
    unmarked = [text for text in texts if not _is_value(text)]
    return bool(unmarked) and not any(read_unit(text).rest for text in unmarked)


def _is_key(cell: Cell) -> bool:
    text = as_text(cell)
    corner = re.split(r"[/\\]", text)[0]
    return words.meaning(corner) in KEYS or words.gist(text) in PLAIN_KEYS


def _filled(sheet: Sheet, number: int, columns: Sequence[int]) -> dict[int, Cell]:
    row = sheet.rows[number]
    return {c: row[c] for c in columns if c < len(row) and row[c] != ""}


def _known(cells: Iterable[Cell]) -> int:
    """How many of our columns these headers name."""
    texts = islice((cell for cell in cells if isinstance(cell, str)), 100)
    return len({words.meaning(text) for text in texts} - {""})


def find_regions(sheet: Sheet) -> tuple[list[Region], list[str]]:
    """The sheet's tables, and the words that belong to none."""
    regions, loose = [], []
    for numbers, columns in _pieces(sheet, list(sheet.rows), list(range(sheet.width))):
        region = _region(sheet, numbers, columns)
        if region.head:
            regions.append(region)
        else:
            loose += region.titles
    for region in regions:
        region.alone = len([r for r in regions if r.body]) < 2
        others = [title for r in regions if r is not region for title in r.titles]
        general = [title for title in others if re.search(r"\ball\b", title, re.I)]
        # The first lines of a sheet may speak for all of it, but for the first table's own name.
        top = regions[0].titles if region is not regions[0] else []
        unnamed = [title for title in top[-1:] if words.gist(title) in GENERIC_TITLES]
        region.remote = loose + general + top[:-1] + unnamed
    return regions, loose


def _pieces(
    sheet: Sheet, numbers: list[int], columns: list[int]
) -> Iterator[tuple[list[int], list[int]]]:
    """Cut between tables that lie side by side, and those above each other, until none is left."""
    columns = [c for c in columns if any(at(sheet.rows, n, c) != "" for n in numbers)]
    groups: list[list[int]] = []
    for run in runs(columns):
        if groups and not _stands_apart(sheet, numbers[:SAMPLE], groups[-1], list(run)):
            groups[-1] += run
        else:
            groups.append(list(run))
    if len(groups) > 1:
        for group in groups:
            yield from _pieces(sheet, [n for n in numbers if _filled(sheet, n, group)], group)
    elif len(bands := _bands(sheet, numbers, columns)) > 1:
        for band in bands:
            yield from _pieces(sheet, band, columns)
    elif columns:
        yield numbers, columns


def _stands_apart(sheet: Sheet, numbers: list[int], left: list[int], right: list[int]) -> bool:
    """Whether the columns beyond a blank one are a table or a remark of their own."""
    ours, theirs = ({n: r for n in numbers if (r := _filled(sheet, n, c))} for c in (left, right))
    if not theirs or not any(is_amount(c) for row in ours.values() for c in [*row.values()][1:]):
        return False
    if len(right) == 1:
        cells = [row[right[0]] for row in theirs.values()]
        return not any(map(is_amount, cells)) and not _known(cells[:2]) and not _is_key(cells[0])
    wide = [row for row in theirs.values() if len(row) > 1] or [{}]
    first = [row.get(right[0], "") for row in wide] or [""]
    if _is_key(first[0]) and words.meaning(as_text(first[0])):
        return True
    if first[0] != "" and 2 * sum(map(is_amount, first)) >= len(first):
        return _is_key(first[0]) and theirs.keys() != ours.keys()
    has_demand = any(words.meaning(as_text(cell)) == "demand" for cell in wide[0].values())
    shared = [n for n, row in theirs.items() if len(row) > 1 and n in ours]
    return has_demand or len(shared) < len(wide) or not _known(wide[0].values())


def _bands(sheet: Sheet, numbers: list[int], columns: list[int]) -> list[list[int]]:
    """Cut before each header that follows rows of numbers."""
    starts, previous, probe, header = [0], -1, -1, dict[int, Cell]()
    numeric: set[int] = set()
    lone: list[int] = []  # the rows of one cell that came last
    for index, number in enumerate(numbers):
        row, gap, previous = sheet.rows[number], number != previous + 1 or bool(lone), number
        if not gap and 0 <= probe < len(row):
            cell = row[probe]
            if not isinstance(cell, str) or cell[:1].isdigit():
                continue
        filled = _filled(sheet, number, columns)
        if len(filled) < 2:
            lone.append(index)
            continue
        if numeric and _is_header(filled, header, numeric, gap):
            # Remarks that cling to the table above are its footer, and the others are titles.
            titles = [i for i in lone if numbers[i] != numbers[i - 1] + 1]
            titles = [
                i for i in titles if not words.FOOTER.match(_text(sheet, numbers[i], columns))
            ]
            clinging = lone and number == numbers[lone[0] - 1] + len(lone) + 1
            starts.append(titles[0] if titles else lone[0] if clinging else index)
            header, numeric, probe = filled, set(), -1
        elif header and not numeric and not _is_units(filled.values(), lenient=True):
            numeric = {column for column, cell in filled.items() if is_amount(cell)}
            probe, rest = max(numeric, default=-1), numbers[index:]
            unbroken = len(starts) == 1 and numeric and len(rest) == rest[-1] - number + 1
            if unbroken and is_plain(column_of([*map(sheet.rows.__getitem__, rest)], probe)):
                break  # the usual sheet, of one long table
        elif not numeric and len(filled) >= len(header):
            header = filled
        lone = []
    return [numbers[i:j] for i, j in zip(starts, [*starts[1:], len(numbers)], strict=True)]


def _is_header(row: dict[int, Cell], header: dict[int, Cell], numeric: set[int], gap: bool) -> bool:
    cells, first = list(row.values()), as_text(next(iter(row.values())))
    if words.FOOTER.match(first) or words.TOTAL.search(words.singular(first)):
        return False
    known, wider = _known(cells), max(row) > max(header) + 1
    if not any(map(is_amount, cells)):
        wordy = all(not _is_value(row[c]) for c in numeric & row.keys()) and numeric & row.keys()
        return known > 1 or bool(gap and (known or wordy)) or (wider and bool(wordy))
    # Numbered places head a matrix, under a corner that is blank or says what the rows are.
    counting = all(a < b for a, b in zip(_values(cells), _values(cells)[1:], strict=False))
    cornered = min(row) > min(header) and counting and len(row) > 2 and row.keys() != numeric
    return known > 1 or (gap and (_is_key(first) or "\\" in first or cornered))


def _values(cells: list[Cell]) -> list[float]:
    return [float(text) for text in map(as_text, cells) if text.isascii() and text.isdigit()]


def _text(sheet: Sheet, number: int, columns: Sequence[int]) -> str:
    return " ".join(dict.fromkeys(map(as_text, _filled(sheet, number, columns).values())))


def _region(sheet: Sheet, numbers: list[int], columns: list[int]) -> Region:
    """Tell the titles, the header and the footer from the rows of one table."""
    top = _top(sheet, numbers, columns)

    def merit(number: int) -> tuple[int, ...]:
        cells, known = top[number].values(), _known(top[number].values())
        # A lone cell is a title, unless the column of names before it has no header.
        wide = len(cells) > 1 or ((known or len(columns) == 2) and columns[0] not in top[number])
        return bool(wide), known, not any(map(_is_value, cells)), max(top[number])

    main = max(top, key=merit)
    if not merit(main)[0]:
        return Region(sheet, sheet.rows, [], [], [], [_text(sheet, n, columns) for n in numbers])
    start = end = numbers.index(main)
    first = min(_filled(sheet, numbers[min(len(top), len(numbers) - 1)], columns) | top[main])
    corner = top[main].get(first, "")
    while end + 1 < len(numbers) and end < start + 2:
        if not _continues_header(_filled(sheet, numbers[end + 1], columns), first, corner):
            break
        end += 1
    while start and numbers[start - 1] == numbers[start] - 1:
        row = top[numbers[start - 1]]
        if row.get(first, "") not in ("", corner) and (corner or len(row) < 2):
            break
        start -= 1
    body, below = numbers[end + 1 :], []
    while body and _is_footer(sheet, body, columns):
        below.append(_text(sheet, body.pop(), columns))
    while len(groups := runs(body)) > 1 and _is_result(sheet, groups, top[main], columns):
        below += [_text(sheet, n, columns) for n in groups[-1] if _is_footer(sheet, [n], columns)]
        del body[-len(groups[-1]) :]
    titles = [*below, *(_text(sheet, number, columns) for number in numbers[:start])]
    return Region(sheet, sheet.rows, numbers[start : end + 1], body, columns, titles)


def _top(sheet: Sheet, numbers: list[int], columns: list[int]) -> dict[int, dict[int, Cell]]:
    """The rows before the first that is surely data."""
    top: dict[int, dict[int, Cell]] = {}
    last: dict[int, Cell] = {}  # of those with several cells
    for number in numbers[:SAMPLE]:
        row = _filled(sheet, number, columns)
        # The header of numbered places may follow a title such as "Study, 2025".
        wider = last and max(row) > max(last) and not _known(last.values())
        header = (wider and _is_key(row[min(row)])) or _is_units(row.values(), lenient=True)
        if len(row) > 1 and last and not header:
            break
        top[number], last = row, row if len(row) > 1 else last
    return top


def _continues_header(row: dict[int, Cell], first: int, corner: Cell) -> bool:
    """Whether a row below the header holds its units, or the rest of its names."""
    label = as_text(row.pop(first, ""))
    if not label and row and all(words.YEAR.fullmatch(as_text(cell)) for cell in row.values()):
        return True
    unnamed = label in ("", corner) or words.UNIT_HEADER.fullmatch(label.lower())
    marks = all(_is_value(cell) and not is_amount(cell) for cell in row.values())
    return not marks and _is_units(row.values(), bool(unnamed or (_is_key(label) and len(row) > 1)))


def _is_result(
    sheet: Sheet, groups: list[range], header: dict[int, Cell], columns: list[int]
) -> bool:
    """Whether the last rows, below a blank one, hold a few labelled results and no places."""
    rows = [list(_filled(sheet, number, columns).values()) for number in groups[-1][:10]]
    labels = [words.singular(c) for row in rows for c in row if isinstance(c, str)]
    named = any(map(words.RESULT.search, labels))
    most = 3 if named and len(header) > 3 else 2
    if len(groups[-1]) > 10 or any(len(row) > most or sum(map(is_amount, row)) > 1 for row in rows):
        return False
    if set(map(words.meaning, labels)) - {"", "shipping_cost", "fixed_cost"}:
        return False  # a margin or a parameter
    # A place with one number can only be a consumer.
    wide = all(len(_filled(sheet, number, columns)) > 3 for number in groups[0][:SAMPLE])
    wide = wide and "demand" not in (words.meaning(as_text(cell)) for cell in header.values())
    return named or (wide and any(is_amount(cell) for row in rows for cell in row))


def _is_footer(sheet: Sheet, body: list[int], columns: list[int]) -> bool:
    first, *others = map(as_text, _filled(sheet, body[-1], columns).values())
    if words.FOOTER.match(first):
        return ":" in first or not any(map(is_amount, others))
    # A word or two may be a name whose numbers are missing.
    apart = body[-1] - 1 not in sheet.rows
    wordy = len(first.split()) > (2 if apart else 4)
    return not others and bool(wordy or read_unit(first, True).scale)
