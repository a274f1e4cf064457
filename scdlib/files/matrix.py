"""Lane costs as a matrix, with facilities down the side or along the top."""

import re
from collections.abc import Collection, Mapping

from scdlib.files.reading import Reading
from scdlib.files.schema import is_called, likeness, words
from scdlib.files.sheet import Sheet, as_text
from scdlib.files.table import Table

Known = Mapping[str, Collection[str]]  # the names of the facilities, and of the consumers
ORIENTATIONS = (("facility", "consumer"), ("consumer", "facility"))  # (down, across)
NO_LANE = {"", "-", "–", "—", "x", "n/a", "na"}


def matrix_header(sheet: Sheet, known: Known) -> tuple[int, int] | None:
    """The row and the position of the corner cell, if the sheet is a matrix over these names."""
    top = sheet.top()
    for number, row in top.items():
        below = [cells for n, cells in top.items() if n > number]
        if not below:
            break
        side = min(next(i for i, cell in enumerate(cells) if cell) for cells in below)
        along = [cell for cell in row[side + 1 :] if cell]
        for down, across in ORIENTATIONS:
            named = sum(cell in known[across] for cell in along)
            if named and named >= len(along) / 2 and any(r[side] in known[down] for r in below):
                return number, side
        if len(along) > 1 and any(likeness(cell, "shipping_cost") for cell in along):
            break  # the header of a long table, whose rows may well hold names
    return None


class Matrix(Table):
    """A matrix, unfolded into a row for each cell that is not blank."""

    def __init__(
        self, sheet: Sheet, column: str, reading: Reading, known: Known, corner: tuple[int, int]
    ) -> None:
        super().__init__(sheet, "lanes", reading)
        start, side = corner
        header = [as_text(cell) for cell in sheet.rows[start]]
        rows = self.body(start, header)
        along = {i: name for i, name in enumerate(header) if i > side and name}
        labels = [as_text(row[side]) for row in rows]
        down, self.across = self._orientation(header[side], labels, list(along.values()), known)
        self.note(f"read as a matrix of {column}, with a row for each {down}")
        for i in range(side + 1, max(along)):
            if i not in along and any(row[i] != "" for row in rows):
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
        self.headers = {column: f"{sheet.name} {header[side]}"}  # either may state a unit

    def _orientation(
        self, corner: str, labels: list[str], along: list[str], known: Known
    ) -> tuple[str, str]:
        """Whichever leaves fewer names unknown. If both fit, the corner cell names the rows."""
        first_word = words(re.split(r"[/\\]", corner)[0])

        def merit(down: str, across: str) -> tuple[int, bool, bool]:
            fit = sum(n in known[down] for n in labels) + sum(n in known[across] for n in along)
            chosen = self.reading.chosen("lanes").get(down, down)
            return fit, is_called(corner, chosen), likeness(first_word, down) > 0

        merits = [merit(*orientation) for orientation in ORIENTATIONS]
        if merits[0] == merits[1]:
            self.reject(
                "facilities and consumers share their names, so the matrix could be read either "
                "way; write 'facility' or 'consumer' in its corner, to say what the rows are"
            )
        return ORIENTATIONS[merits[1] > merits[0]]

    def where(self, position: int, column: str) -> str:
        return f"row {self.row_numbers[position]}, column {self.names[self.across][position]}"
