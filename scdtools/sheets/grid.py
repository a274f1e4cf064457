"""A grid of cells from any source, and the ranges that address it."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, cast

from scdtools.io.text import as_text

Cell = str | float  # text is stripped, and a blank cell is ""
Rows = dict[int, Sequence[Cell]]  # those that are not blank, as a spreadsheet numbers them
AREA = re.compile(r"([A-Z]{1,4})([1-9]\d{0,7})(?::([A-Z]{1,4})([1-9]\d{0,7})?)?")
# These stand in a workbook's cells in place of numbers that must not be taken for data.
UNCOMPUTED = "a formula with no stored value; recalculate and save the workbook"
DECISION = "a decision cell of Solver; such cells are never data"


class Percent(float):
    """A number that a workbook shows with a percent sign."""


class Labelled(float):
    """A number that its format shows with some text, such as a currency or a measure."""

    unit: str


class Area(NamedTuple):
    """A rectangle, ends included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def rows(self) -> range:
        return range(self.top, self.bottom + 1)

    @property
    def columns(self) -> range:
        return range(self.left, self.right + 1)

    def __str__(self) -> str:
        return f"{letter(self.left)}{self.top}:{letter(self.right)}{self.bottom}"


@dataclass(eq=False)
class Sheet:
    name: str  # what the user called it
    label: str  # how a mapping refers to it
    source: str  # how messages refer to it
    rows: Rows = field(default_factory=dict)
    book: str = ""  # the workbook that holds it
    tab: str = ""  # its name in that workbook, if it goes by the name of the file
    hidden: bool = False
    hidden_rows: list[int] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    delimiter: str = ""  # of a text file
    padded_dash: bool = False  # whether it has the dash that an accounting format writes for zero
    fault: str = ""  # why it could not be read, which matters only if it is needed
    notes: list[str] = field(default_factory=list)

    @property
    def last(self) -> int:
        return next(reversed(self.rows), 0)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.rows.values()), default=0)

    def answers_to(self, wanted: str) -> bool:
        return wanted.casefold() in map(str.casefold, (self.name, self.label, self.source))

    def address(self, area: Area) -> str:
        """A range with its sheet, as --range takes it."""
        quoted = "'{}'".format(self.label.replace("'", "''"))
        return f"{quoted if re.search('[+,!]', self.label) else self.label}!{area}"

    def area(self, text: str) -> Area | None:
        """The range `B2:D9`, the cell `B2`, or `B2:D`, which runs to the last row."""
        if not (found := AREA.fullmatch(text.replace("$", "").upper())):
            return None
        left, top, right, bottom = found.groups()
        end = int(bottom or (max(self.last, int(top)) if right else top))
        area = Area(int(top), position(left), end, position(right or left))
        return area if area.rows and area.columns else None


def at(rows: Rows, number: int, column: int) -> Cell:
    row = rows.get(number, ())
    return row[column] if 0 <= column < len(row) else ""


def column_of(rows: Sequence[Sequence[Cell]], column: int) -> list[Cell]:
    try:
        return list(map(itemgetter(column), rows))
    except IndexError:
        return [row[column] if column < len(row) else "" for row in rows]


def as_texts(cells: list[Cell]) -> list[str]:
    if set(map(type, cells)) <= {str}:
        return cast(list[str], cells)
    return [cell if isinstance(cell, str) else as_text(cell) for cell in cells]


def joined(cells: Sequence[Cell]) -> str:
    """The cells that are text, each after a line break."""
    try:
        return "\n" + "\n".join(cast(Sequence[str], cells))
    except TypeError:
        return "\n".join(["", *[cell for cell in cells if type(cell) is str]])


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def position(letters: str) -> int:
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(reversed(letters))) - 1


def runs(numbers: Sequence[int]) -> list[range]:
    """Rising numbers, cut wherever one is missing."""
    if numbers and numbers[-1] - numbers[0] + 1 == len(numbers):
        return [range(numbers[0], numbers[-1] + 1)]
    starts = [i for i, number in enumerate(numbers) if not i or number != numbers[i - 1] + 1]
    ends = [*starts[1:], len(numbers)]
    return [range(numbers[i], numbers[j - 1] + 1) for i, j in zip(starts, ends, strict=False)]


def spans(numbers: Iterable[int], name: Callable[[int], str] = str) -> list[str]:
    """Rows as in `7` and `10-12`, or columns if `name` is `letter`."""
    return ["-".join(dict.fromkeys(map(name, (r[0], r[-1])))) for r in runs(sorted(numbers))]
