"""A grid of cells from any source, and the limits on its size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from scdlib.errors import InputError

MOST_BYTES = 250_000_000  # of all the text files together, or of a workbook once unpacked
MOST_CELLS = 20_000_000  # in a text file or a workbook
MOST_PAIRS = 10_000_000  # facilities × consumers, or scenarios × either, which are held densely
HEADER_WITHIN = 50  # rows that are not blank

Cell = str | float  # text is stripped, and a blank cell is ""


class Percent(float):
    """A number that a workbook shows with a percent sign."""


@dataclass(eq=False)
class Sheet:
    name: str  # what the user called it
    source: str  # how messages refer to it
    rows: dict[int, Sequence[Cell]] = field(default_factory=dict)  # as a spreadsheet numbers them
    delimiter: str = ""  # of a text file
    fault: str = ""  # why it could not be read, which matters only if it is needed
    notes: list[str] = field(default_factory=list)

    def top(self) -> dict[int, list[str]]:
        """The rows among which the header must be, as text."""
        rows = islice(self.rows.items(), HEADER_WITHIN)
        return {number: [as_text(cell) for cell in row] for number, row in rows}


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def require_within(limit: int, size: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}")
