"""Sheets from an Excel workbook, and DataFrames into one."""

from __future__ import annotations

import math
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from scdlib.errors import InputError
from scdlib.files.output import replacing
from scdlib.files.sheet import MOST_BYTES, MOST_CELLS, Cell, Percent, Sheet, require_within

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 1_048_576  # Excel's own limit
UNCOMPUTED = "a formula with no stored value; recalculate and save"


def read_workbook(path: Path) -> list[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        require_within(MOST_BYTES, unpacked, f"{path}, unpacked size in bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            return _sheets(path)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(
            f"{path} is damaged, has a password or is not an .xlsx workbook ({error})"
        ) from None


def _sheets(path: Path) -> list[Sheet]:
    sheets, count = [], 0
    with path.open("rb") as file, closing(_open(file, data_only=True)) as book:
        for page in book.worksheets:
            sheet = Sheet(page.title, f"{path.name}, sheet {page.title}")
            if page.sheet_state != "visible":
                sheet.notes.append(f"{sheet.source} is hidden, and was read all the same")
            valueless = set()
            page.reset_dimensions()  # some programs state them wrongly
            for number, cells in enumerate(page.iter_rows(), 1):
                count += len(cells) or 1
                if count > MOST_CELLS:
                    require_within(MOST_CELLS, count, f"{path}, number of cells")
                row = tuple(map(_value, cells))
                if row.count("") < len(row):
                    sheet.rows[number] = row
                if "" in row and any(_valueless(cell) for cell in cells):
                    valueless.add(number)
            if valueless:
                _mark_formulas(path, sheet, valueless)
            sheets.append(sheet)
    return sheets


def _open(file: Any, data_only: bool) -> Any:
    return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)


def _valueless(cell: Any) -> bool:
    return cell is not EMPTY_CELL and cell.value is None and cell.data_type == "n"


def _value(cell: Any) -> Cell:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    if cell.has_style:
        shown = cell.number_format
        if "%" in shown and '"%' not in shown and "\\%" not in shown:
            return Percent(value)
        if len(shown) > 1 and not shown.strip("0") and isinstance(value, int):
            return str(value).zfill(len(shown))  # a code such as 007
    return float(value) if abs(value) < 2**53 else str(value)


def _mark_formulas(path: Path, sheet: Sheet, numbers: set[int]) -> None:
    """A formula that was never computed looks blank, which would quietly remove a lane."""
    with path.open("rb") as file, closing(_open(file, data_only=False)) as book:
        page = book[sheet.name]
        page.reset_dimensions()
        for number, cells in enumerate(page.iter_rows(max_row=max(numbers)), 1):
            if number in numbers and any(cell.data_type == "f" for cell in cells):
                row = sheet.rows.get(number, [""] * len(cells))
                sheet.rows[number] = [
                    UNCOMPUTED if value == "" and cell.data_type == "f" else value
                    for value, cell in zip(row, cells, strict=True)
                ]
    sheet.rows = dict(sorted(sheet.rows.items()))


def require_replaceable(path: Path, kind: str) -> None:
    """Refuse to replace a workbook, unless it is one of the same kind that we wrote."""
    if path.is_file() and zipfile.is_zipfile(path):
        with suppress(KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if f">scdlib {kind}<".encode() in archive.read("docProps/core.xml"):
                return
        raise InputError(f"{path} exists and is no {kind} of scdlib's making; choose another name")


def write_workbook(
    path: Path,
    frames: Mapping[str, pd.DataFrame],
    kind: str,
    *,
    comments: Mapping[str, str] = {},
    formats: Mapping[str, str] = {},
) -> None:
    """Write a sheet for each frame. `comments` and number `formats` go by column name."""
    require_replaceable(path, kind)
    for name, frame in frames.items():
        require_within(MOST_ROWS, len(frame) + 1, f"{path}, rows of the sheet {name}")
        for text in frame.select_dtypes(exclude="number").to_numpy().ravel():
            if isinstance(text, str) and ILLEGAL_CHARACTERS_RE.search(text):
                raise InputError(f"a workbook cannot hold the control character in {text!r}")
    with replacing(path) as draft:
        book = openpyxl.Workbook(write_only=True)
        book.properties.creator, book.properties.keywords = "scdlib", f"scdlib {kind}"
        for name, frame in frames.items():
            page = book.create_sheet(name)
            page.freeze_panes = "A2"
            header = [WriteOnlyCell(page, column) for column in frame.columns]
            for i, cell in enumerate(header, 1):
                texts = [cell.value, *(v for v in frame[cell.value][:100] if isinstance(v, str))]
                width = min(90, max(12, *map(len, texts)) + 3)
                page.column_dimensions[get_column_letter(i)].width = width
                cell.font = Font(name=cell.font.name, size=cell.font.size, bold=True)
                cell.alignment = Alignment("left" if len(texts) > 1 else "right")
                if cell.value in comments:
                    cell.comment = Comment(comments[cell.value], "scdlib", height=110, width=320)
            page.append(header)
            shown = [formats.get(column) for column in frame.columns]
            for row in frame.itertuples(index=False, name=None):
                page.append([_cell(page, *pair) for pair in zip(row, shown, strict=True)])
        book.save(draft)


def _cell(page: Any, value: Any, shown: str | None) -> Any:
    if isinstance(value, str):
        kind, shown = "s", "@"  # never a formula, even once it is edited
    elif not isinstance(value, float):
        return value
    elif not math.isfinite(value):
        return None
    else:
        value, kind = repr(float(value)), "n"  # openpyxl would drop the last digit
    cell = WriteOnlyCell(page, value)
    cell.data_type = kind
    if shown:
        cell.number_format = shown
    return cell
