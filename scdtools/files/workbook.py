"""DataFrames into an Excel workbook."""

from __future__ import annotations

import math
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from scdlib.errors import InputError
from scdtools.io.limits import require_within
from scdtools.io.output import replacing

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 1_048_576  # Excel's own limit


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
