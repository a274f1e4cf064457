"""CSV text: which delimiter it has, and how to keep a cell from running as a formula."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

DELIMITERS = "\t;|,"  # commas also occur in names and numbers, so they lose a tie
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # a spreadsheet would run a cell that starts so
GUARDED = re.compile(r"'[=+\-@\t\r]")  # text without this has no guarded cell


def guard(cell: str) -> str:
    """The cell, after an apostrophe if a spreadsheet would not take it as text."""
    return f"'{cell}" if FORMULA.match(cell) else cell


def unguard(cell: str) -> str:
    """Undo `guard`."""
    return cell.removeprefix("'") if FORMULA.match(cell) else cell


def records(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = io.StringIO(text, newline=None)
    return csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)


def find_delimiter(text: str, candidates: str = DELIMITERS) -> str:
    """The first candidate that splits the most rows into the same number of cells, or a comma."""
    start = text[:1_000_000]
    if declared := re.match(r'"?sep=([\t;|,])', start):
        return declared[1]

    def agreeing(delimiter: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            for cells in islice(filter(any, records(start, delimiter)), 200):
                widths[len(cells)] += len(cells) > 1
        return max(widths.values(), default=0)

    counts = {delimiter: agreeing(delimiter) for delimiter in candidates}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ","
