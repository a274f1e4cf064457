"""An instance as a folder of CSV files."""

import csv
import difflib
import io
import tempfile
from os import PathLike
from pathlib import Path

from scdlib.errors import InputError
from scdlib.files.tables import REQUIRED_TABLES, TABLES, RawTable, from_tables, to_frames
from scdlib.files.text import read_text
from scdlib.model.instance import Instance


def read_folder(folder: Path) -> Instance:
    tables: dict[str, RawTable] = {}
    for path in sorted(folder.iterdir()):
        name = path.stem.lower()
        if path.suffix.lower() != ".csv" or name.startswith("."):
            continue
        if name in tables:
            raise InputError(f"{folder} holds both {tables[name].source} and {path.name}")
        if name in TABLES:
            tables[name] = _read_csv(path)
        elif meant := difflib.get_close_matches(name, TABLES, n=1, cutoff=0.9):
            # Passing over a misspelt optional table would solve a different problem in silence.
            raise InputError(f"{path} looks like a misspelling of {meant[0]}.csv; rename it")
    if missing := [f"{name}.csv" for name in REQUIRED_TABLES if name not in tables]:
        raise InputError(f"{folder} lacks {', '.join(missing)}")
    return from_tables(tables)


def _read_csv(path: Path) -> RawTable:
    text = io.StringIO(read_text(path), newline=None)
    reader = csv.reader(text, strict=True, skipinitialspace=True)
    rows: dict[int, list[str]] = {}
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if any(cells := [cell.strip() for cell in cells]):
                rows[number] = cells
    except csv.Error as error:
        raise InputError(f"{path.name}, row {number + 1}: broken CSV ({error})") from None
    if not rows:
        raise InputError(f"{path.name} is empty")
    first = min(rows)
    header = rows.pop(first)
    if len(header) == 1:
        raise InputError(
            f"{path.name}, row {first}: expected column names separated by commas, "
            f"not {header[0][:60]!r}"
        )
    return RawTable(path.name, header, rows)


def write_folder(instance: Instance, path: str | PathLike[str]) -> None:
    """Write every table aside first, so that a full disk leaves the old files whole."""
    folder, frames = Path(path), to_frames(instance)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            for name, frame in frames.items():
                frame.to_csv(
                    Path(aside, f"{name}.csv"),
                    index=False,
                    lineterminator="\n",
                    float_format=lambda value: repr(float(value)).removesuffix(".0"),
                )
            for name in TABLES:
                if name in frames:
                    Path(aside, f"{name}.csv").replace(folder / f"{name}.csv")
                else:
                    (folder / f"{name}.csv").unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the folder {folder}: {error.strerror}") from None
