"""Reading and writing instances.

The modules here hold our own formats and OR-Library's. `sheets` reads people's spreadsheets.
"""

import dataclasses
import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from scdlib.errors import InputError, InputNote, refuse, require_choice
from scdlib.model.instance import Instance
from scdtools.files.folder import write_folder
from scdtools.files.orlib import read_orlib
from scdtools.files.schema import NO_RISK, SCHEMAS
from scdtools.sheets import mapping as mappings
from scdtools.sheets import sources
from scdtools.sheets.check import Check
from scdtools.sheets.options import ReadOptions
from scdtools.sheets.reading import read_sheets

Note = Callable[[str], object]


def read(
    path: str | PathLike[str],
    *,
    mapping: str | PathLike[str] | None = None,
    ranges: Mapping[str, str] | None = None,
    tables: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    values: Mapping[str, float | str] | None = None,
    scales: Mapping[str, float | str] | None = None,
    cells: Mapping[str, float | str] | None = None,
    ignore: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    capacity: float | None = None,
    note: Note | None = None,
) -> Instance:
    """Read a network from files.

    What no range or mapping states is guessed. A doubt raises an `InputError` that names the option
    which settles it. The manual's page on file formats has the tables and their columns.

    Parameters
    ----------
    path : str or Path
        A folder of CSV files or workbooks, one such file, or an OR-Library file.
    mapping : str or Path, optional
        A file that says which cells hold what. `check(path).write` drafts one.
    ranges : dict, optional
        The cells that hold a column, as in `{"demand": "Sheet1!C7:E7"}`. Their names are the text
        beside or above them. Nothing else on those sheets is guessed.
    tables, columns : dict, optional
        Your names for ours, as in `columns={"demand": "Orders 2025"}`.
    values : dict, optional
        What the files lack, as in `{"cost_per_km": 0.02}`. On the command line this is `--set`.
    scales : dict, optional
        The factor of a column, as in `{"fixed_cost": 1000}`.
    cells : dict, optional
        What a cell means, as in `{"dash": 0}`.
    ignore : sequence of str
        Tables, columns and rows to leave out.
    decimal : {"point", "comma"}, optional
        The decimal mark of text files.
    encoding : str, optional
        Their encoding, if it is not Unicode.
    capacity : float, optional
        For the OR-Library files that have this word in the place of a number.
    note : callable, optional
        Receives each guess, default and omission. By default they are `InputNote` warnings.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If the files are wrong, or leave a doubt.

    Examples
    --------
    >>> scd.generate(3, 2).write("network")
    >>> scd.read("network")
    Instance(3 facilities, 2 consumers, 6 lanes, 8 scenarios)
    """
    reading = check(
        path, mapping=mapping, ranges=ranges, tables=tables, columns=columns, values=values,
        scales=scales, cells=cells, ignore=ignore, decimal=decimal, encoding=encoding,
        capacity=capacity,
    )  # fmt: skip
    return _outcome(reading, note)


def check(
    path: str | PathLike[str],
    *,
    mapping: str | PathLike[str] | None = None,
    capacity: float | None = None,
    **options: Any,
) -> Check:
    """Show how `read` understands some files, and what it would ask.

    Parameters
    ----------
    path, mapping, capacity, **options
        As for `read`. The options include `ranges`, `columns` and `values`.

    Returns
    -------
    Check
        Print it to see the reading. It has the `instance`, which is None while there are
        `questions`, the `guesses`, and what was `left_out`. Its `write(path)` drafts a mapping.
        If the layout is not understood, it shows the sheets' cells, for use in `ranges`.

    Raises
    ------
    InputError
        If an option is wrong, or the files cannot be opened. A doubt is a question, and no error.

    Examples
    --------
    >>> scd.generate(3, 2).write("network")
    >>> scd.check("network").questions
    []
    """
    for given in (path, mapping or ""):
        if not isinstance(given, str | PathLike):
            raise InputError(f"expected the path of a folder or file, not {type(given).__name__}")
    for name in options:
        require_choice("option", name, ReadOptions.__dataclass_fields__)
    if not (path := Path(path)).exists():
        raise InputError(f"{path}: no such folder or file")
    try:
        stated = mappings.load_mapping(Path(mapping)) if mapping else mappings.Mapping()
        said = ReadOptions(**options)
        if not mapping and path.is_file() and not sources.is_sheet(path):
            return Check(_read_orlib(path, said, capacity))
        if capacity is not None:
            raise InputError("capacity is for OR-Library files; use --set capacity=X instead")
        stated.values |= said.values
        stated.encoding = said.encoding or stated.encoding
        said = dataclasses.replace(said, values=stated.values, encoding=stated.encoding)
        return read_sheets(sources.load_sheets(path, said.encoding), stated, said)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None


def _read_orlib(path: Path, said: ReadOptions, capacity: float | None) -> Instance:
    risk = {name: value for name, value in said.given.items() if name in NO_RISK}
    others = said.ranges, said.tables, said.columns, said.scales, said.cells, said.ignore
    if any(others) or len(risk) < len(said.values):
        raise InputError(f"an OR-Library file takes no option but --set of {', '.join(NO_RISK)}")
    refuse([f"give --set {name}=X too" for name in NO_RISK if risk and name not in risk])
    return read_orlib(path, capacity).replace(**risk)


def from_frames(frames: Mapping[str, Any], *, note: Note | None = None, **options: Any) -> Instance:
    for name in frames:
        require_choice("table", name, SCHEMAS)
    for name in options:
        require_choice(
            "option", name, ReadOptions.__dataclass_fields__.keys() - {"tables", "encoding"}
        )
    sheets = [
        sources.frame_sheet(name, frame) for name, frame in frames.items() if frame is not None
    ]
    said = ReadOptions({sheet.name: sheet.name for sheet in sheets}, **options)
    said.tables = {name: name for name in said.tables if f"{name}!" not in str(said.ranges)}
    stated = mappings.Mapping(values=dict(said.values))
    return _outcome(read_sheets(sheets, stated, said), note)


def write(instance: Instance, path: str | PathLike[str]) -> None:
    path = Path(path)
    if path.suffix.lower() in sources.WORKBOOKS + sources.OTHER_WORKBOOKS:
        from scdtools.files.template import write_template

        write_template(instance, path)
    else:
        write_folder(instance, path)


def _outcome(reading: Check, note: Note | None) -> Instance:
    refuse(reading.questions)
    assert reading.instance is not None
    for text in reading.guesses + reading.left_out:
        if note:
            note(text)
        else:  # `warn` would keep quiet when the same files are read again
            warnings.warn_explicit(text, InputNote, "<scdlib>", 0)
    return reading.instance
