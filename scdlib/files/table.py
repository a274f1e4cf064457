"""One table being checked: its header, its names and its numbers."""

import difflib
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.errors import MOST_PROBLEMS_SHOWN, listing, suggestion
from scdlib.files.numerals import Style, header_power, parse_column
from scdlib.files.reading import Reading
from scdlib.files.schema import (
    DISTANCE_UNITS,
    TABLES,
    TOTAL,
    fold,
    gist,
    is_called,
    match_columns,
    words,
)
from scdlib.files.sheet import Cell, Percent, Sheet, as_text
from scdlib.files.text import NUMBER
from scdlib.model import rules

COUNTERS = ("", "no", "nr", "row", "index", "unnamed 0")
PLAIN_KEYS = ("id", "code", "name", "location", "city")


def find_header(sheet: Sheet, table: str, chosen: Mapping[str, str]) -> tuple[int, list[str]]:
    """The number and the cells of the first row that looks most like the table's header."""

    def merit(row: list[str]) -> tuple[int, ...]:
        texts = [cell for cell in row if cell and not NUMBER.fullmatch(cell)]
        filled = len(row) - row.count("")
        matches = len(match_columns(texts[:100], table, chosen))
        # A lone cell is a title, unless the columns of names before it have no header.
        wide = filled > 1 or (matches > 0 and not row[0])
        return wide, matches, len(texts) == filled, filled > 1

    return max(sheet.top().items(), key=lambda item: merit(item[1]), default=(0, []))


class Table:
    """Columns of cells under our names for them."""

    def __init__(self, sheet: Sheet, name: str, reading: Reading) -> None:
        self.sheet, self.name, self.reading, self.schema = sheet, name, reading, TABLES[name]
        self.style = Style()
        self.row_numbers: list[int] = []
        self.header: list[str] = []
        self.headers: dict[str, str] = {}  # the user's names for the columns
        self.names: dict[str, list[str]] = {}
        self.cells: dict[str, list[Cell]] = {}
        self.unused: list[str] = []

    def note(self, text: str) -> None:
        self.reading.notes.append(f"{self.sheet.source}: {text}")

    def reject(self, text: str) -> None:
        self.reading.problems.append(f"{self.sheet.source}: {text}")

    def where(self, position: int, column: str) -> str:
        names = ", ".join(filter(None, (names[position][:60] for names in self.names.values())))
        row = f"row {self.row_numbers[position]}" + (f" ({names})" if names else "")
        return f"{row}, column {self.headers.get(column) or column}"

    def complain(self, position: int, column: str, reason: str) -> None:
        self.reading.problems.append(
            f"{self.sheet.source}, {self.where(position, column)}: {reason}"
        )

    def body(self, start: int, header: list[str]) -> list[Sequence[Cell]]:
        """The rows below the header, each at least as long as it."""
        self.header = header
        if skipped := [str(number) for number in self.sheet.top() if number < start]:
            self.note(f"the header is row {start}; skipped row {listing(skipped)}")
        self.row_numbers = [number for number in self.sheet.rows if number > start]
        rows = [self.sheet.rows[number] for number in self.row_numbers]
        if not rows:
            self.reading.problems.append(f"{self.sheet.source} has no rows")
        widths, width = Counter(map(len, rows)), len(header)
        named = max((i + 1 for i, name in enumerate(header) if name), default=0)
        if max(widths, default=0) > named:
            usual, stray = max(width, widths.most_common(1)[0][0]), []
            for number, row in zip(self.row_numbers, rows, strict=True):
                # An unquoted comma pushes the rest of its row one cell to the right.
                spilt = any(NUMBER.fullmatch(str(cell)) for cell in row[named:])
                if self.sheet.delimiter == "," and (spilt or len(row) > usual or any(row[width:])):
                    self.reject(
                        f"row {number} has a value under no column name; "
                        "is there a comma in a name or number?"
                    )
                elif any(cell != "" for cell in row[named:]):
                    stray.append(str(number))
            if stray:
                self.note(f"ignored cells under no column name in row {listing(stray)}")
        return [row if len(row) >= width else [*row, *[""] * (width - len(row))] for row in rows]

    def take_columns(self, known: Mapping[str, Collection[str]]) -> "Table":
        """Find our columns under a header. `known` holds the names that other tables define."""
        chosen = self.reading.chosen(self.name)
        start, header = find_header(self.sheet, self.name, chosen)
        rows, found = self.body(start, header), match_columns(header, self.name, chosen)
        for key in self.schema.keys:
            taken = {i for column in found if column != key for i in found[column]}
            free = [i for i in range(len(header)) if i not in taken]
            if not any(is_called(header[i], chosen.get(key, key)) for i in found.get(key, ())):
                # Numbered plants and warehouses can be told apart only by their headers.
                earlier = self.reading.key_headers
                same = [i for i, name in enumerate(header) if is_called(name, earlier.get(key, ""))]
                if key in known and earlier[key] and same and len(set(earlier.values())) > 1:
                    found[key] = same
                else:
                    fitting = found.get(key, [])
                    found[key] = self._guess_key(fitting, free, header, rows, known.get(key))
        for column, positions in found.items():
            if len(positions) > 1:
                rivals = [header[i] for i in positions]
                self.reject(
                    f"column {column} occurs twice, as {listing(map(repr, rivals))}; "
                    f"remove one, or choose with --column {self.name}.{column}=HEADER"
                )
            if positions:
                self.headers[column] = header[i := positions[0]]
                if column in self.schema.keys:
                    self.names[column] = [as_text(row[i]) for row in rows]
                else:
                    self.cells[column] = [row[i] for row in rows]
        self.names = {key: self.names[key] for key in self.schema.keys if key in self.names}

        used = {i for positions in found.values() for i in positions}
        self.unused = [name for i, name in enumerate(header) if name and i not in used]
        if renamed := [f"{h!r} as {c}" for c, h in self.headers.items() if not is_called(h, c)]:
            self.note(f"read {', '.join(renamed)}")
        if self.unused:
            self.note(f"ignored the column {listing(map(repr, self.unused))}")
        for column in self.schema.columns:
            if column in self.schema.keys and column not in self.names:
                self.lacks(column)
            elif column not in self.headers and column not in chosen:
                self._refuse_misspelling(column)
        return self

    def _guess_key(
        self,
        by_header: list[int],
        free: list[int],
        header: list[str],
        rows: list[Sequence[Cell]],
        known: Collection[str] | None,
    ) -> list[int]:
        """The column of names: by what it holds if another table lists them, else by its header."""
        if known is None:
            if by_header or len(self.schema.keys) > 1:
                return by_header[:1]
            plain = [i for word in PLAIN_KEYS for i in free if gist(header[i]) == word]
            filled = [i for i in free if any(row[i] != "" for row in rows)]
            return (plain or [i for i in filled if words(header[i]) not in COUNTERS] or filled)[:1]

        def holding(positions: list[int]) -> list[int]:
            sample = rows[:200]
            hits = {i: sum(as_text(row[i]) in known for row in sample) for i in positions}
            return [i for i in positions if hits[i] == max(hits.values()) > len(sample) / 2]

        return holding(by_header) or holding(free) or by_header[:1]

    def _refuse_misspelling(self, column: str) -> None:
        """Passing over a misspelt column would solve a different problem."""
        for name in self.unused:
            if difflib.SequenceMatcher(None, words(name), words(column)).ratio() > 0.88:
                self.reject(
                    f"column {name!r} is unknown (did you mean {column!r}?); rename it, "
                    f"or ignore it with --column {column}="
                )
                self.headers[column] = name

    def lacks(self, column: str) -> None:
        if column in self.headers:  # reported as a misspelling
            return
        settable = column not in self.schema.keys and self.name not in ("scenarios", "demands")
        self.reject(
            f"column {column} is missing{suggestion(column, self.unused)}; name yours with "
            f"--column {column}=HEADER" + f", or give one value with --set {column}=X" * settable
        )

    def check_keys(self, required: Sequence[str]) -> None:
        for column in required:
            if "" in self.names[column]:
                for position, name in enumerate(self.names[column]):
                    if not name:
                        self.complain(position, column, "the name is blank")
        first: dict[tuple[str, ...], int] = {}
        for position, key in enumerate(zip(*self.names.values(), strict=True)):
            if first.setdefault(key, position) != position and any(key):
                reason = f"a duplicate of row {self.row_numbers[first[key]]}"
                self.complain(position, self.schema.keys[-1], reason)

    def numbers(self, given: Mapping[str, float]) -> dict[str, Floats]:
        """The numeric columns, with `given` values where they are blank or absent.

        A cell that is no number is reported once, and read as NaN.
        """
        columns = {}
        for column in self.schema.numbers + self.schema.optional:
            if column in self.cells:
                columns[column] = self._parse(column, given.get(column))
            elif column in given:
                columns[column] = np.full(len(self.row_numbers), given[column])
        for position, column, reason in rules.faults(columns):
            if not np.isnan(value := columns[column][position]):
                if rules.RANGES.get(column) == (0, 1) and 1 < value <= 100:
                    reason += f"; write {value:g}% or {value / 100:g}"
                self.complain(position, column, reason)
        return columns

    def _parse(self, column: str, given: float | None) -> Floats:
        cells, header = self.cells[column], self.headers.get(column, "")
        power = header_power(header, column)
        self._check_distance_unit(column, header)
        values, faults = parse_column(cells, column, self.style, power)
        for position, reason in faults:
            self.complain(position, column, reason)
        if power:
            bare = [not isinstance(cell, Percent) and "%" not in str(cell) for cell in cells]
            largest = np.nanmax(values[bare], initial=0)
            if column in rules.RANGES and 0 < largest <= 0.01:
                reason = "the header says percent, but no value is above 1; add % signs to the "
                reason += "values, or take it out of the header"
                self.complain(int(np.argmax((values == largest) & bare)), column, reason)
            elif largest:
                self.note(f"multiplied {header!r} by {10.0**power:g}, as its header says")

        blank = [i for i in np.flatnonzero(np.isnan(values)).tolist() if cells[i] == ""]
        if given is not None:
            values[blank] = given
            if not blank and column in self.reading.given:
                self.reject(f"--set {column} fills blanks only, and column {header!r} has none")
        elif column not in rules.MAY_BE_BLANK:
            for position in blank:
                self.complain(position, column, "the cell is blank")
        return values

    def _check_distance_unit(self, column: str, header: str) -> None:
        for rate, unit in DISTANCE_UNITS.items():
            if column == "shipping_cost" and unit.search(header):
                self.reject(
                    f"{header!r} is a distance or a cost per distance, "
                    "but shipping_cost is for one unit over the whole lane"
                )
            elif column == "distance" and unit.search(header) and rate != self.reading.rate:
                self.reject(f"{header!r} calls for {rate}, not {self.reading.rate}")

    def other_column(self, name: str) -> str:
        """A hint, if other tables seem to know the rows by a column that is not in use."""
        for number in self.row_numbers:
            for title, cell in zip(self.header, self.sheet.rows[number], strict=False):
                if as_text(cell) == name and title in self.unused:
                    return f" (try --column '{self.name}.{self.schema.keys[0]}={title}')"
        return ""

    def positions(self, column: str, names: Sequence[str], owner: "Table | None" = None) -> Ints:
        """Where each cell of the column stands among the names; -1 where it is blank or unknown."""
        index, cells = {name: i for i, name in enumerate(names)}, self.names[column]
        folded = {fold(name): i for name, i in index.items()}
        index |= {cell: folded.get(fold(cell), -1) for cell in set(cells) - index.keys()}
        positions = np.array([index.get(cell, -1) for cell in cells], dtype=np.int64)
        unknown: dict[str, list[int]] = {}
        for position in np.flatnonzero(positions < 0).tolist():
            if cells[position]:
                unknown.setdefault(cells[position], []).append(position)
        for name, (first, *others) in unknown.items():
            hint = ""
            if TOTAL.fullmatch(name):
                hint = "; remove the totals"
            elif len(self.reading.problems) < MOST_PROBLEMS_SHOWN:
                hint = (owner and owner.other_column(name)) or suggestion(name, names)
            again = f", here and in {len(others):,} more" if others else ""
            self.complain(first, column, f"unknown {column} {name[:60]!r}{hint}{again}")
        return positions
