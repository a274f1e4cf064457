"""Do recomputed CSV files agree with the committed ones?"""

import csv
import math
import re
from dataclasses import dataclass, field
from pathlib import Path

RELATIVE_TOLERANCE = 1e-6
ROUNDING = 1e-9  # what is left of a difference that should be zero
# A column is a time if its heading says so, and a row if one of its labels does.
TIMES = re.compile(r"\b(time|seconds)\b", re.IGNORECASE)


@dataclass
class Agreement:
    agreeing: int = 0  # numbers
    differences: list[str] = field(default_factory=list)
    only: set[str] | None = None  # the files to compare, without their ending; by default all

    def folders(self, new: Path, committed: Path, skip: str = r"$^") -> None:
        """Compare all CSV files, apart from files and columns whose name matches `skip`."""
        names = {path.name for folder in (new, committed) for path in folder.glob("*.csv")}
        names = names if self.only is None else names & {f"{stem}.csv" for stem in self.only}
        for name in sorted(name for name in names if not re.search(skip, name)):
            if not (new / name).is_file():
                self.differences.append(f"{name} was not recomputed")
            elif not (committed / name).is_file():
                self.differences.append(f"{name} is not among the committed files")
            else:
                self.files(new / name, committed / name, skip)

    def files(self, new: Path, committed: Path, skip: str = r"$^") -> None:
        ours, theirs = _rows(new), _rows(committed)
        if ours[:1] != theirs[:1] or list(map(len, ours)) != list(map(len, theirs)):
            self.differences.append(f"{new.name} has other columns or rows than the committed one")
            return
        for number, (row, other) in enumerate(zip(ours[1:], theirs[1:], strict=True), 2):
            if any(TIMES.search(cell) for cell in row):
                continue
            for column, a, b in zip(ours[0], row, other, strict=True):
                if TIMES.search(column) or re.search(skip, column):
                    continue
                x, y = _number(a), _number(b)
                if math.isclose(x, y, rel_tol=RELATIVE_TOLERANCE, abs_tol=ROUNDING):
                    self.agreeing += 1
                elif a != b:
                    place = f"{new.name}, row {number}, column {column}"
                    self.differences.append(f"{place}: recomputed {a}, committed {b}")


def _rows(path: Path) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
