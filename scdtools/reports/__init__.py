"""A solution for people: a summary, a workbook or a web page."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

from scdlib.model.solution import Solution
from scdtools.io.output import target

if TYPE_CHECKING:
    from scdtools.reports.comparison import Comparison

SUFFIXES = (".html", ".htm", ".xlsx")


def write_report(
    solution: Solution,
    path: str | PathLike[str],
    notes: Sequence[str] = (),
    comparison: Comparison | None = None,
) -> None:
    path = target(path, *SUFFIXES)
    if path.suffix.lower() == ".xlsx":
        from scdtools.reports.workbook import write_sheets

        write_sheets(solution, path, notes, comparison)
    else:
        from scdtools.reports.page import write_page

        write_page(solution, path, notes, comparison)
