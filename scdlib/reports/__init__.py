"""A solution for people: a summary, a workbook or a web page."""

from collections.abc import Sequence
from os import PathLike

from scdlib.files.output import target
from scdlib.model.solution import Solution

SUFFIXES = (".html", ".htm", ".xlsx")


def write_report(solution: Solution, path: str | PathLike[str], notes: Sequence[str] = ()) -> None:
    path = target(path, *SUFFIXES)
    if path.suffix.lower() == ".xlsx":
        from scdlib.reports.workbook import write_sheets

        write_sheets(solution, path, notes)
    else:
        from scdlib.reports.page import write_page

        write_page(solution, path, notes)
