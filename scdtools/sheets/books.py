"""Sheets from workbooks. An error or an uncomputed formula must never pass for a blank."""

import html
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from scdlib.errors import InputError, listing
from scdtools.io.limits import MOST_BYTES, MOST_CELLS, require_within
from scdtools.sheets import grid
from scdtools.sheets.grid import Area, Cell, Sheet
from scdtools.sheets.numerals import CURRENCY
from scdtools.sheets.units import read_unit

# In a number format: quoted text, an escaped character, padding, and a colour or a currency.
LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?:\$([^]-]*))?[^]]*\]')
NOT_CALCULATED = re.compile(r'fullCalcOnLoad="(1|true)"|calc(Completed|OnSave)="(0|false)"')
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
            if rows := listing(grid.spans(sheet.rows.keys() & sheet.hidden_rows)):
                sheet.notes.append(f"{sheet.source}: hidden or filtered rows count too: {rows}")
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


def _keep(sheet: Sheet, number: int, row: Sequence[Cell]) -> None:
    if row.count("") < len(row):
        sheet.rows[number] = row


@lru_cache(maxsize=1 << 10)
def _read_format(shown: str) -> tuple[bool, str]:
    """Whether a number format makes a percentage, and the unit that its text states."""
    # With every literal masked, the first section is the one for positive numbers.
    code = LITERAL.sub(lambda literal: " " * len(literal[0]), shown).partition(";")[0]
    digits = re.search(r"[0#?]([0#?,./ ]*[0#?])?([eE][+-]0+)?|(?i:General)", code)
    if not digits or code[digits.end() :].startswith(",") or "%" in code:
        return "%" in code, ""  # 0.0,"k" divides for show, so its k is not the stored number's

    def text(literal: re.Match[str]) -> str:
        currency = literal[3] if read_unit(literal[3] or "").currency else ""
        return literal[1] or literal[2] or currency

    before = LITERAL.sub(text, shown[: digits.start()])
    after = LITERAL.sub(text, shown[digits.end() : len(code)])
    if not read_unit(before).currency:  # a label, as in "No. "0
        before = ""
    return False, " ".join(f"{before} {after}".strip(" .").split())


def _number(value: float, shown: str) -> Cell:
    """A number, with what its format says that matters."""
    percent, unit = _read_format(shown)
    if percent:
        return grid.Percent(value)
    if len(shown) > 1 and not shown.strip("0") and value == int(value):
        return str(int(value)).zfill(len(shown))  # a code such as 007
    if unit:
        number = grid.Labelled(value)
        number.unit = unit
        return number
    return float(value) if abs(value) < 2**53 else str(value)


def _mark_decisions(sheet: Sheet, references: list[str]) -> None:
    """Solver keeps the ranges of its decision cells under the name `solver_adj`."""
    name = re.escape(sheet.name.replace("'", "''"))
    for text in re.findall(rf"(?:^|[,;(\[])\$?'?{name}'?[!.]([$A-Z\d:.]+)", ",".join(references)):
        if area := sheet.area(text.replace(".", "")):
            for number in sheet.rows.keys() & area.rows:
                sheet.rows[number] = [
                    grid.DECISION if column in area.columns and cell != "" else cell
                    for column, cell in enumerate(sheet.rows[number])
                ]


def _fill_merged(sheet: Sheet) -> None:
    """Repeat a merged cell's value. A title or a header stays in its first column."""
    areas = [a._replace(bottom=min(a.bottom, sheet.last)) for a in sheet.merged]
    require_within(MOST_CELLS, sum(len(a.rows) * len(a.columns) for a in areas), sheet.source)
    for area in areas:
        if (value := grid.at(sheet.rows, area.top, area.left)) != "":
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
        return _number(content, cell.number_format if cell.has_style else "")

    def opened(data_only: bool) -> Any:
        file = io.BytesIO(path.read_bytes())
        return closing(load_workbook(file, read_only=True, data_only=data_only, keep_links=False))

    with zipfile.ZipFile(path) as archive:
        parts = [name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name)]
        about = b"".join(map(archive.read, parts)).decode(errors="replace")
    decisions = list(map(html.unescape, re.findall(r'name="solver_adj"[^>]*>([^<]*)', about)))
    # A program that calculates nothing says so, and may store 0 for every formula.
    unknown = ("", 0) if NOT_CALCULATED.search(about) else ("",)
    count = 0
    with opened(data_only=True) as book:
        for page in book.worksheets:
            sheet, valueless = _sheet(path, page.title, page.sheet_state != "visible"), set()
            page.reset_dimensions()  # some programs state them wrongly
            for number, cells in enumerate(page.iter_rows(), 1):
                if (count := count + (len(cells) or 1)) > MOST_CELLS:
                    require_within(MOST_CELLS, count, f"{path}, number of cells")
                _keep(sheet, number, row := tuple(map(value, cells)))
                if "" in row and any(
                    c is not EMPTY_CELL and c.value is None and c.data_type == "n" for c in cells
                ):
                    valueless.add(number)
            if 0 in unknown:
                valueless |= {number for number, row in sheet.rows.items() if 0 in row}
            has_formulas = _read_layout(page, path, sheet)
            if valueless and has_formulas:
                with opened(data_only=False) as formulas:
                    _mark_formulas(formulas[sheet.name], sheet, valueless, unknown)
            _mark_decisions(sheet, decisions)
            yield sheet


def _read_layout(page: Any, path: Path, sheet: Sheet) -> bool:
    """Find the merged cells and hidden rows, which a read-only page does not list.

    Returns whether the page may have formulas.
    """
    if hasattr(page, "_get_source"):  # the name is private, but the public way is much slower
        with page._get_source() as part:
            xml = part.read().decode(errors="replace")
        merged = re.findall(r"mergeCell +ref=.([A-Z0-9:]+)", xml)
        hidden = re.findall(r'row (?=[^>]*hidden="[1t])[^>]*?\br="(\d+)', xml)
    else:
        from openpyxl import load_workbook

        whole, xml = load_workbook(io.BytesIO(path.read_bytes()))[page.title], "<f>"
        merged = list(map(str, whole.merged_cells.ranges))
        hidden = [number for number, row in whole.row_dimensions.items() if row.hidden]
    sheet.merged = list(filter(None, map(sheet.area, merged)))
    sheet.hidden_rows = list(map(int, hidden))
    return bool(re.search(r"<(\w+:)?f[ >]", xml))


def _mark_formulas(page: Any, sheet: Sheet, numbers: set[int], unknown: Sequence[Cell]) -> None:
    page.reset_dimensions()
    for number, cells in enumerate(page.iter_rows(max_row=max(numbers)), 1):
        if number in numbers and any(cell.data_type == "f" for cell in cells):
            row = sheet.rows.get(number, [""] * len(cells))
            sheet.rows[number] = [
                grid.UNCOMPUTED if value in unknown and cell.data_type == "f" else value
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
            _keep(sheet, number, tuple(map(value, cells)))
        sheet.merged = [Area(r + 1, c, end, right - 1) for r, end, c, right in page.merged_cells]
        sheet.hidden_rows = [r + 1 for r, row in page.rowinfo_map.items() if row.hidden]
        names = book.name_map.get("solver_adj", ())
        _mark_decisions(sheet, [name.result.text for name in names if name.result])
        yield sheet


def _ods(path: Path) -> Iterator[Sheet]:
    from defusedxml.ElementTree import fromstring

    def text(element: Any) -> str:
        inner = "".join(text(child) + (child.tail or "") for child in element)
        return " " if element.tag == f"{TEXT}s" else (element.text or "") + inner

    def value(cell: Any) -> Cell:
        shown = "\n".join(map(text, cell.findall(f"{TEXT}p"))).strip()
        kind = cell.get(f"{OFFICE}value-type")
        if shown.startswith(("#", "Err:")) and shown.strip("#"):
            return shown
        if kind in ("float", "currency", "percentage") and not re.fullmatch(r"0\d+", shown):
            number = float(cell.get(f"{OFFICE}value"))
            return _number(number, _format_of(shown, number, kind))
        if cell.get(f"{TABLE}formula") and not kind and not len(cell):
            return grid.UNCOMPUTED
        return cell.get(f"{OFFICE}boolean-value") or shown

    with zipfile.ZipFile(path) as archive:
        root, count = fromstring(archive.read("content.xml")), 0
    hidden = {
        style.get(f"{STYLE}name")
        for style in root.iter(f"{STYLE}style")
        if any(part.get(f"{TABLE}display") == "false" for part in style)
    }
    decisions = [
        name.get(f"{TABLE}cell-range-address") or name.get(f"{TABLE}expression", "")
        for name in root.iterfind(f".//*[@{TABLE}name='solver_adj']")
    ]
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
                if line.get(f"{TABLE}visibility") in ("collapse", "filter"):
                    sheet.hidden_rows += range(number, number + height)
            number += height
        _mark_decisions(sheet, decisions)
        yield sheet


def _format_of(shown: str, value: float, kind: str) -> str:
    """A number format that shows the value so. An .ods file stores each cell as it is shown."""
    parts = re.fullmatch(r"(\D*)(\d(?:[\d\s.,'’/]*\d)?(?:[eE][+-]?\d+)?)(.*)", shown)
    if kind == "percentage" or not parts:
        return "0%" if kind == "percentage" else ""
    before, digits, after = parts.groups()
    if abs(value) >= 1 and len(re.sub(r"\D", "", digits).lstrip("0")) < len(str(int(abs(value)))):
        return ""  # divided for show
    return f"[${before}]0[${after}]" if kind == "currency" else f'"{before}"0"{after}"'
