"""The sheets of a folder, a file or some DataFrames."""

from __future__ import annotations

from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdlib.errors import InputError
from scdtools.sheets.books import read_workbook
from scdtools.sheets.delimited import read_texts
from scdtools.sheets.grid import Cell, Sheet

if TYPE_CHECKING:
    import pandas as pd

TEXTS = (".csv", ".tsv", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
OTHER_WORKBOOKS = (".xlsb", ".numbers")


def is_sheet(path: Path) -> bool:
    """Whether a file is named as a table or a workbook. A lone .txt file is OR-Library's."""
    return path.suffix.lower() in (".csv", ".tsv", *WORKBOOKS, *OTHER_WORKBOOKS)


def load_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    if path.is_file():
        if path.suffix.lower() in OTHER_WORKBOOKS:
            raise InputError(f"{path}: this kind of workbook is not supported; save it as .xlsx")
        if path.suffix.lower() in WORKBOOKS:
            return read_workbook(path)
        return read_texts([path], encoding)

    paths = [p for p in sorted(path.iterdir()) if p.name[0] not in ".~" and p.is_file()]
    sheets = read_texts([p for p in paths if p.suffix.lower() in TEXTS], encoding)
    for book in (p for p in paths if p.suffix.lower() in WORKBOOKS + OTHER_WORKBOOKS):
        try:
            pages = [page for page in load_sheets(book, None) if page.rows]
        except (InputError, PermissionError) as error:
            pages = [Sheet(book.stem, book.name, book.name, book=book.name, fault=str(error))]
        for page in pages:
            if len(pages) > 1:
                page.label = f"{book.name}/{page.name}"
            else:  # the file is the table, but its sheet's name may state a unit
                page.name, page.label, page.tab = book.stem, book.name, page.name
        sheets += pages
    if not sheets:
        raise InputError(f"{path} holds no CSV files and no workbook")
    return sheets


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A frame as it would look in a spreadsheet, with its header in row 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}")

    def cell(value: Any) -> Cell:
        if isinstance(value, str):
            return str(value).strip()
        if pd.isna(value) is True:
            return ""
        exact = isinstance(value, Real) and not isinstance(value, bool)
        return float(value) if exact and abs(float(value)) < 2**53 else str(value)

    header, rows = list(frame.columns), frame.to_numpy(dtype=object).tolist()
    numbered = [pd.api.types.is_integer_dtype(axis) for axis in frame.axes]
    if any(frame.index.names) or not numbered[0] or numbered[1]:  # the index holds names
        header = [*frame.index.names, *header]
        names = [name if frame.index.nlevels > 1 else (name,) for name in frame.index]
        rows = [[*left, *right] for left, right in zip(names, rows, strict=True)]
    cells = enumerate(([cell(value) for value in row] for row in [header, *rows]), 1)
    return Sheet(name, name, name, {n: row for n, row in cells if row.count("") < len(row)})
