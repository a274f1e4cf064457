"""Reading and writing instances.

Each source gives sheets of cells (`folder`, `workbook`, `frames`). `layout` decides which sheet is
which table, `table` and `matrix` check them, and `build` makes the instance.
"""

import warnings
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from scdlib.errors import InputError, InputNote, refuse, require_choice
from scdlib.files.build import from_sheets
from scdlib.files.folder import read_folder, write_folder
from scdlib.files.frames import frame_sheet
from scdlib.files.orlib import read_orlib
from scdlib.files.reading import Reading
from scdlib.files.schema import MATRICES, NO_RISK, TABLES
from scdlib.model.instance import Instance

Note = Callable[[str], object]
OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


def read(
    path: str | PathLike[str],
    *,
    tables: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, float | str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    capacity: float | None = None,
    note: Note | None = None,
) -> Instance:
    """Read a folder of CSV files, a workbook, or an OR-Library file.

    `tables` and `columns` map our names to yours, as in `{"demand": "Orders 2025"}`. `values`
    fills what the files lack, as in `{"reliability": 0.9}` or `{"cost_per_km": 0.02}`. `decimal`
    ("point" or "comma") and `encoding` settle what the files leave open. `capacity` is for the
    OR-Library files that have that word in place of a number.

    Each guess, default and omission is passed to `note`, or else raised as an `InputNote` warning.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected the path of a folder or file, not {type(path).__name__}")
    path = Path(path)
    reading = Reading(tables or {}, columns or {}, values or {}, decimal, encoding)
    try:
        instance = _read(path, reading, capacity)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
    _tell(reading, note)
    return instance


def _read(path: Path, reading: Reading, capacity: float | None) -> Instance:
    suffix = path.suffix.lower()
    if not path.exists():
        raise InputError(f"{path}: no such folder or file")
    if capacity is not None and (path.is_dir() or suffix in (".xlsx", ".xlsm")):
        raise InputError("capacity is for OR-Library files; use --set capacity=X instead")
    if path.is_dir():
        sheets = read_folder(path, reading.encoding)
        if not sheets:
            hint = "".join(f"; to read {book.name}, give its path" for book in path.glob("*.xlsx"))
            raise InputError(f"{path} holds no CSV files{hint}")
        return from_sheets(sheets, reading)
    if suffix in (".xlsx", ".xlsm"):
        from scdlib.files.workbook import read_workbook

        return from_sheets(read_workbook(path), reading)
    if suffix in OTHER_WORKBOOKS:
        raise InputError(f"{path}: this kind of workbook is not supported; save it as .xlsx")
    if suffix in (".csv", ".tsv"):
        raise InputError(f"{path} is one table; give the folder that holds all the CSV files")
    risk = {name: value for name, value in reading.given.items() if name in NO_RISK}
    if reading.tables or reading.columns or risk != reading.given:
        raise InputError(f"an OR-Library file takes no option but --set of {', '.join(NO_RISK)}")
    refuse([f"give --set {name}=X too" for name in NO_RISK if risk and name not in risk])
    return read_orlib(path, capacity).replace(**risk)


def from_frames(
    frames: Mapping[str, Any],
    *,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, float | str] | None = None,
    decimal: str | None = None,
    note: Note | None = None,
) -> Instance:
    for name in frames:
        require_choice("table", name, [*TABLES, *MATRICES])
    sheets = [frame_sheet(name, frame) for name, frame in frames.items() if frame is not None]
    reading = Reading({s.name: s.name for s in sheets}, columns or {}, values or {}, decimal)
    instance = from_sheets(sheets, reading)
    _tell(reading, note)
    return instance


def write(instance: Instance, path: str | PathLike[str]) -> None:
    path = Path(path)
    if path.suffix.lower() in (".xlsx", ".xlsm", *OTHER_WORKBOOKS):
        from scdlib.files.template import write_template

        write_template(instance, path)
    else:
        write_folder(instance, path)


def _tell(reading: Reading, note: Note | None) -> None:
    for text in reading.notes:
        if note:
            note(text)
        else:  # `warn` would keep quiet when the same files are read again
            warnings.warn_explicit(text, InputNote, "<scdlib>", 0)
