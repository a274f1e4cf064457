"""Sheets from text files."""

import csv
import re
from pathlib import Path

from scdlib.errors import InputError
from scdtools.io.cells import GUARDED, find_delimiter, records, unguard
from scdtools.io.limits import MOST_BYTES, MOST_CELLS, require_within
from scdtools.io.text import decode, guess_code_page
from scdtools.sheets.grid import Sheet


def read_texts(paths: list[Path], encoding: str | None) -> list[Sheet]:
    if paths:
        size = sum(path.stat().st_size for path in paths)
        require_within(MOST_BYTES, size, f"{paths[0].parent}, bytes of text")
    encoding = encoding or guess_code_page(paths)
    sheets = [Sheet(path.stem, path.name, path.name) for path in paths]
    for path, sheet in zip(paths, sheets, strict=True):
        try:
            text, sheet.notes = decode(path, encoding)
            _split(text, sheet)
        except InputError as error:
            sheet.fault, sheet.rows = str(error), {}
    return sheets


def _is_tight(text: str, delimiter: str) -> bool:
    """Whether no cell can need stripping, which is slow."""
    marks = [*'"\t\v\f\x1c\x1d\x1e\x1f', *(f" {end}" for end in (delimiter, "\r", "\n"))]
    return not text.endswith(" ") and not any(mark in text for mark in marks)


def _split(text: str, sheet: Sheet) -> None:
    sheet.delimiter = find_delimiter(text)
    cells = text.count(sheet.delimiter) + max(map(text.count, "\r\n"))
    require_within(MOST_CELLS, cells, f"{sheet.source}, number of cells")
    if re.search(r"\" +(?=[\t;|,\r\n]|$)", text):  # padding after a quoted cell
        quoted = rf'(?<![^{sheet.delimiter}\r\n])( *"(?:[^"]|"")*+") *'
        text = re.sub(quoted, r"\1", text)
    sheet.padded_dash = "- " in text and bool(
        re.search(r'[\t;|,] *"?[ $€£]*- +"?[\t;|,\r\n]', text)
    )
    number, escaped = 0, GUARDED.search(text)
    padded = not (text.isascii() and _is_tight(text, sheet.delimiter))
    try:
        for number, record in enumerate(records(text, sheet.delimiter), 1):
            if any(row := tuple(map(str.strip, record) if padded else record)):
                if escaped:
                    row = tuple(map(unguard, row))
                sheet.rows[number] = row
    except csv.Error as error:
        raise InputError(f"{sheet.source}, row {number + 1}: broken CSV ({error})") from None
