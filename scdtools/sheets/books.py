"""Sheets from workbooks. An error or an uncomputed formula must never pass for a blank."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from scdlib.errors import InputError
from scdtools.io.limits import MOST_BYTES, MOST_CELLS, require_within
from scdtools.io.text import as_text
from scdtools.sheets.grid import Area, Cell, Percent, Rows, Sheet, at
from scdtools.sheets.numerals import CURRENCY

UNCOMPUTED = "a formula with no stored value; recalculate and save"
WORDS = re.compile(r"[^\W\d]{2}|^\W*0{3}|^\D*$")
ODF = "{urn:oasis:names:tc:opendocument:xmlns:"
OFFICE, STYLE, TABLE, TEXT = (f"{ODF}{part}:1.0}}" for part in ("office", "style", "table", "text"))


def read_workbook(path: Path) -> list[Sheet]:
    try:
        size, reader = path.stat().st_size, _xls
        if zipfile.is_zipfile(path) and not path.read_bytes().startswith(b"\xd0\xcf"):
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                reader = _ods if "content.xml" in archive.namelist() else _xlsx
        require_within(MOST_BYTES, size, f"{path}, unpacked size in bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which play no part
            sheets = list(reader(path))
        for sheet in sheets:
            _fill_merged(sheet)
            if sheet.hidden:
                sheet.notes.append(f"{sheet.source} is hidden, and was read all the same")
        return sheets
    except (InputError, PermissionError):
        raise
    except Exception as error:  # the libraries have no one error for a damaged file
        raise InputError(
            f"{path} is damaged, has a password or is no workbook ({error}); "
            "open it, and save it as .xlsx"
        ) from None


def _sheet(path: Path, name: str, hidden: bool) -> Sheet:
    return Sheet(name, name, f"{path.name}, sheet {name}", book=path.name, hidden=hidden)


def _keep(rows: Rows, number: int, row: Sequence[Cell]) -> None:
    if row.count("") < len(row):
        rows[number] = row


def _number(value: float, shown: str) -> Cell:
    """A number, with what its format says that matters."""
    if "%" in shown and '"%' not in shown and "\\%" not in shown:
        return Percent(value)
    if len(shown) > 1 and not shown.strip("0") and value == int(value):
        return str(int(value)).zfill(len(shown))  # a code such as 007
    # With no comma to divide it, 0.0"k" shows a number that was typed in thousands.
    if suffix := re.search(r'[0#][\\ ]*["\\] ?(k|m|mn|bn)(?![a-z])', shown, re.I):
        return f"{as_text(float(value))} {suffix[1]}"
    return float(value) if abs(value) < 2**53 else str(value)


def _fill_merged(sheet: Sheet) -> None:
    """Repeat a merged cell's value. A title or a header stays in its first column."""
    areas = [a._replace(bottom=min(a.bottom, sheet.last)) for a in sheet.merged]
    require_within(MOST_CELLS, sum(len(a.rows) * len(a.columns) for a in areas), sheet.source)
    for area in areas:
        if (value := at(sheet.rows, area.top, area.left)) != "":
            words = isinstance(value, str) and WORDS.search(CURRENCY.sub("", value))
            end = area.left + 1 if words else area.right + 1
            for number in area.rows:
                row = list(sheet.rows.get(number, ()))
                row += [""] * (end - len(row))
                row[area.left : end] = [value] * (end - area.left)
                sheet.rows[number] = row
    if areas:
        sheet.rows = dict(sorted(sheet.rows.items()))


def _xlsx(path: Path) -> Iterator[Sheet]:
    from openpyxl import load_workbook
    from openpyxl.cell.read_only import EMPTY_CELL

    def value(cell: Any) -> Cell:
        if type(content := cell.value) not in (int, float):
            return "" if content is None else str(content).strip()
        if cell.has_style:
            return _number(content, cell.number_format)
        return float(content) if abs(content) < 2**53 else str(content)

    def opened(data_only: bool) -> Any:
        file = io.BytesIO(path.read_bytes())
        return closing(load_workbook(file, read_only=True, data_only=data_only, keep_links=False))

    count = 0
    with opened(data_only=True) as book:
        for page in book.worksheets:
            sheet, valueless = _sheet(path, page.title, page.sheet_state != "visible"), set()
            page.reset_dimensions()  # some programs state them wrongly
            for number, cells in enumerate(page.iter_rows(), 1):
                if (count := count + (len(cells) or 1)) > MOST_CELLS:
                    require_within(MOST_CELLS, count, f"{path}, number of cells")
                _keep(sheet.rows, number, row := tuple(map(value, cells)))
                if "" in row and any(
                    c is not EMPTY_CELL and c.value is None and c.data_type == "n" for c in cells
                ):
                    valueless.add(number)
            merged, has_formulas = _merged_and_formulas(page, path)
            sheet.merged = [area for text in merged if (area := sheet.area(text))]
            if valueless and has_formulas:
                with opened(data_only=False) as formulas:
                    _mark_formulas(formulas[sheet.name], sheet, valueless)
            yield sheet


def _merged_and_formulas(page: Any, path: Path) -> tuple[list[str], bool]:
    """The merged ranges of a read-only page, which lists none, and whether it may have formulas."""
    if not hasattr(page, "_get_source"):  # the name is private, and the public way is much slower
        from openpyxl import load_workbook

        whole = load_workbook(io.BytesIO(path.read_bytes()), keep_links=False)
        return [str(cells) for cells in whole[page.title].merged_cells.ranges], True
    with page._get_source() as part:
        xml = part.read()
    merged = re.findall(rb"mergeCell +ref=.([A-Z0-9:]+)", xml)
    return [text.decode() for text in merged], bool(re.search(rb"<(\w+:)?f[ >]", xml))


def _mark_formulas(page: Any, sheet: Sheet, numbers: set[int]) -> None:
    page.reset_dimensions()
    for number, cells in enumerate(page.iter_rows(max_row=max(numbers)), 1):
        if number in numbers and any(cell.data_type == "f" for cell in cells):
            row = sheet.rows.get(number, [""] * len(cells))
            sheet.rows[number] = [
                UNCOMPUTED if value == "" and cell.data_type == "f" else value
                for value, cell in zip(row, cells, strict=True)
            ]
    sheet.rows = dict(sorted(sheet.rows.items()))


def _xls(path: Path) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=path.read_bytes() or b" ", formatting_info=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _number(cell.value, shown.format_str if shown else "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value).strip()

    for page in book.sheets():
        sheet = _sheet(path, page.name, bool(page.visibility))
        for number, cells in enumerate(page.get_rows(), 1):
            _keep(sheet.rows, number, tuple(map(value, cells)))
        sheet.merged = [Area(r + 1, c, end, right - 1) for r, end, c, right in page.merged_cells]
        yield sheet


def _ods(path: Path) -> Iterator[Sheet]:
    from defusedxml.ElementTree import fromstring

    def text(element: Any) -> str:
        inner = "".join(text(child) + (child.tail or "") for child in element)
        return " " * (element.tag == f"{TEXT}s") + (element.text or "") + inner

    def value(cell: Any) -> Cell:
        shown = "\n".join(map(text, cell.findall(f"{TEXT}p"))).strip()
        kind = cell.get(f"{OFFICE}value-type")
        if shown.startswith(("#", "Err:")) and shown.strip("#"):
            return shown
        if kind in ("float", "currency", "percentage") and not re.fullmatch(r"0\d+", shown):
            return (Percent if kind == "percentage" else float)(cell.get(f"{OFFICE}value"))
        if cell.get(f"{TABLE}formula") and not kind and not len(cell):
            return UNCOMPUTED
        return cell.get(f"{OFFICE}boolean-value") or shown

    with zipfile.ZipFile(path) as archive:
        root, count = fromstring(archive.read("content.xml")), 0
    hidden = {
        style.get(f"{STYLE}name")
        for style in root.iter(f"{STYLE}style")
        if any(part.get(f"{TABLE}display") == "false" for part in style)
    }
    for page in root.iter(f"{TABLE}table"):
        sheet = _sheet(path, page.get(f"{TABLE}name"), page.get(f"{TABLE}style-name") in hidden)
        number = 1
        for line in page.iter(f"{TABLE}table-row"):
            row: list[Cell] = []
            column, height = 0, int(line.get(f"{TABLE}number-rows-repeated", 1))
            for cell in line:
                width = int(cell.get(f"{TABLE}number-columns-repeated", 1))
                if (content := value(cell)) != "":  # blanks are repeated to the sheet's far edge
                    count += (column + width - len(row)) * height
                    require_within(MOST_CELLS, count, f"{path}, number of cells")
                    row += [""] * (column - len(row)) + [content] * width
                    down, across = (
                        int(cell.get(f"{TABLE}number-{way}-spanned", 1)) - 1
                        for way in ("rows", "columns")
                    )
                    if down or across:
                        sheet.merged.append(Area(number, column, number + down, column + across))
                column += width
            if row:
                sheet.rows |= dict.fromkeys(range(number, number + height), row)
            number += height
        yield sheet
