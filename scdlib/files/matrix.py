"""Lane costs as a matrix, with facilities down the side or along the top."""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import zip_longest

from scdlib.errors import listing
from scdlib.files.numerals import CURRENCY
from scdlib.files.reading import Reading
from scdlib.files.schema import fold, is_called, likeness, words
from scdlib.files.sheet import Cell, Sheet, as_text
from scdlib.files.table import Table

Known = Mapping[str, Collection[str]]  # the names of the facilities, and of the consumers
ORIENTATIONS = (("facility", "consumer"), ("consumer", "facility"))  # (down, across)
AMOUNT = re.compile(rf"\W*({CURRENCY.pattern})?\W*\d[\d\We]*({CURRENCY.pattern})?", re.I)
NO_LANE = {"", "-", "–", "—", "x", "n/a", "na"}


def matrix_header(sheet: Sheet, known: Known) -> tuple[int, int] | None:
    """The row and the position of the corner cell, if the sheet is a matrix over these names."""
    # Names in the wrong case still make a matrix, whose errors can then be named.
    names = {key: {fold(name).casefold() for name in known[key]} for key in known}
    top = {n: [fold(cell).casefold() for cell in row] for n, row in sheet.top().items()}
    for number, row in top.items():
        below = list(zip_longest(row, *(r for n, r in top.items() if n > number), fillvalue=""))
        for down, across in ORIENTATIONS:
            sides = [i for i in range(len(row)) if names[down].intersection(below[i][1:])]
            if not sides:
                continue
            side = sides[0]
            along = [cells for i, cells in enumerate(below) if i != side and cells[0]]
            named = [cells for cells in along if cells[0] in names[across]]
            if named and below[side][0] in names[down]:
                return None  # a row of a long table
            priced = [cells for cells in along if _has_numbers(cells[1:])]
            if 2 * sum(cells[0] in names[across] for cells in priced) >= max(1, len(priced)):
                return number, side
    return None


def _has_numbers(cells: Iterable[Cell]) -> bool:
    return any(AMOUNT.fullmatch(str(cell)[:60]) for cell in cells)


class Matrix(Table):
    """A matrix, unfolded into a row for each cell that is not blank."""

    def __init__(
        self, sheet: Sheet, column: str, reading: Reading, known: Known, corner: tuple[int, int]
    ) -> None:
        super().__init__(sheet, "lanes", reading)
        start, side = corner
        header = [as_text(cell) for cell in sheet.rows[start]]
        rows = self.body(start, header)
        along = {i: name for i, name in enumerate(header) if i != side and name}
        labels = [as_text(row[side]) for row in rows]
        down, self.across = self._orientation(header[side], labels, list(along.values()), known)
        self.note(f"read as a matrix of {column}, with a row for each {down}")
        strange = [i for i, name in along.items() if fold(name) not in known[self.across]]
        if remarks := [along.pop(i) for i in strange if not _has_numbers(row[i] for row in rows)]:
            self.note(f"ignored the column {listing(remarks, repr)}")
        for i in range(side + 1, len(header)):
            if not header[i] and _has_numbers(row[i] for row in rows):
                self.reject(f"row {start}, column {i + 1}: the name is blank")

        filled = [
            (r, i)
            for r, row in enumerate(rows)
            for i in along
            if not isinstance(cell := row[i], str) or cell.lower() not in NO_LANE
        ]
        names = {down: [labels[r] for r, _ in filled], self.across: [along[i] for _, i in filled]}
        self.names = {key: names[key] for key in self.schema.keys}
        self.cells = {column: [rows[r][i] for r, i in filled]}
        self.row_numbers = [self.row_numbers[r] for r, _ in filled]
        self.headers = {column: f"{sheet.name} {header[side]}".strip()}  # either may state a unit

    def _orientation(
        self, corner: str, labels: list[str], along: list[str], known: Known
    ) -> tuple[str, str]:
        """Whichever leaves fewer names unknown. If both fit, the corner cell names the rows."""
        first_word = words(re.split(r"[/\\]", corner)[0])

        def merit(down: str, across: str) -> tuple[int, bool, bool]:
            fit = sum(n in known[down] for n in labels) + sum(n in known[across] for n in along)
            chosen = self.reading.chosen("lanes").get(down) or self.reading.key_headers[down]
            return fit, bool(corner) and is_called(corner, chosen), likeness(first_word, down) > 0

        merits = [merit(*orientation) for orientation in ORIENTATIONS]
        if merits[0] == merits[1]:
            self.reject(
                "facilities and consumers share their names, so the matrix could be read either "
                "way; write 'facility' or 'consumer' in its corner, to say what the rows are"
            )
        return ORIENTATIONS[merits[1] > merits[0]]

    def where(self, position: int, column: str) -> str:
        return f"row {self.row_numbers[position]}, column {self.names[self.across][position]}"
