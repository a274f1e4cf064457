"""Reading and writing instances."""

from os import PathLike
from pathlib import Path

from scdlib.errors import InputError
from scdlib.files.folder import read_folder
from scdlib.files.orlib import read_orlib
from scdlib.model.instance import Instance


def read(path: str | PathLike[str], *, capacity: float | None = None) -> Instance:
    """Read a folder of CSV files, or an OR-Library file of capacitated warehouse location.

    `capacity` is for the OR-Library files that have the word "capacity" in place of a number.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected the path of a folder or file, not {type(path).__name__}")
    path = Path(path)
    try:
        if not path.exists():
            raise InputError(f"{path}: no such folder or file")
        if path.is_dir():
            if capacity is not None:
                raise InputError("capacity is for OR-Library files; edit facilities.csv instead")
            return read_folder(path)
        if path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods"):
            raise InputError(f"{path}: workbooks are not supported; save each sheet as a CSV file")
        if path.suffix.lower() == ".csv":
            raise InputError(f"{path} is one table; give the folder that holds all the CSV files")
        return read_orlib(path, capacity)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
