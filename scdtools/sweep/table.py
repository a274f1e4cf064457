"""Gathering the runs' CSV files in one table. Cells pass through as text, so no digit changes."""

import contextlib
import csv
import io
import json
import locale
from collections.abc import Container, Mapping
from typing import Any

from scdlib.errors import InputError
from scdtools.io.cells import find_delimiter, guard
from scdtools.io.text import NUMBER
from scdtools.sweep.notebook import plain

Row = dict[str, str]


def is_table(name: str) -> bool:
    return "/" not in name and name.lower().endswith(".csv")


def read_lines(name: str, data: bytes) -> list[list[str]]:
    """The cells of a CSV file, in UTF-8 or else in the encoding that `open` writes here."""
    csv.field_size_limit(max(csv.field_size_limit(), len(data)))
    text = None
    for encoding in ("utf-8-sig", locale.getencoding()):
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode(encoding) if text is None else text
    if text is None or "\0" in text:
        raise InputError(f"{name} is not a UTF-8 CSV file; write it with encoding='utf-8'")
    header = text.lstrip("\r\n").partition("\n")[0]
    delimiter = find_delimiter(text, "".join(mark for mark in ",;\t" if mark in header))
    try:
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
        return [line for line in lines if line]
    except csv.Error as error:
        raise InputError(f"{name} is not a CSV file: {error}") from None


def lacks_header(name: str, data: bytes) -> bool:
    """Whether the first line has only numbers, other than those that pandas gives by default."""
    first, *rest = read_lines(name, data) or [[""]]
    counted = rest and first == [str(place) for place in range(len(first))]
    return all(map(NUMBER.fullmatch, first)) and not counted


def read_rows(name: str, data: bytes) -> list[Row]:
    lines = read_lines(name, data)
    header = lines[0] if lines else []
    for place, column in enumerate(header):
        header[place] = column or _free("index", header)
    if len(set(header)) < len(header):
        raise InputError(f"{name} needs a first line that names each column once")
    if any(len(line) != len(header) for line in lines):
        raise InputError(f"{name} has a row with more or fewer cells than its header")
    return [dict(zip(header, line, strict=True)) for line in lines[1:]]


def gather(runs: Mapping[str, Mapping[str, Any]], tables: Mapping[str, Mapping[str, bytes]]) -> str:
    """One CSV file for the runs in `tables`: the run, its parameters, and its own columns."""
    several = any(len(files) > 1 for files in tables.values())
    names = dict.fromkeys(name for parameters in runs.values() for name in parameters)
    run_column, table_column = _free("run", names), _free("table", names)
    pairs: list[tuple[Row, Row]] = []
    for run, files in tables.items():
        label = {run_column: run} | {name: _cell(value) for name, value in runs[run].items()}
        pairs += [
            (label | ({table_column: name[:-4]} if several else {}), row)
            for name, data in files.items()
            for row in read_rows(name, data)
        ] or [(label, {})]

    # A column that only repeats a parameter is merged with it. One that differs is kept beside it.
    labels = [run_column, *names, table_column] if several else [run_column, *names]
    own = dict.fromkeys(name for _, row in pairs for name in row)
    clashes = {n for label, row in pairs for n in row if n in label and not _same(label[n], row[n])}
    renamed = {name: _free(f"{name}_result", own | names) for name in clashes}
    columns = list(dict.fromkeys([*labels, *(renamed.get(name, name) for name in own)]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_guard, columns))
    for label, row in pairs:
        cells = {renamed.get(name, name): value for name, value in row.items()} | label
        writer.writerow(_guard(cells.get(column, "")) for column in columns)
    return text.getvalue()


def covers(new: bytes, old: bytes) -> bool:
    """Whether every cell of one gathered table is still in another, in the same row of its run."""

    def by_run(data: bytes) -> dict[str, list[set[tuple[str, str]]]]:
        runs: dict[str, list[set[tuple[str, str]]]] = {}
        for row in read_rows("", data):
            runs.setdefault(next(iter(row.values())), []).append({c for c in row.items() if c[1]})
        return runs

    try:
        before, after = ({}, {}) if new == old else (by_run(old), by_run(new))
    except InputError:
        return False
    return all(
        len(rows) == len(after.get(run, ())) and all(map(set.issubset, rows, after[run]))
        for run, rows in before.items()
    )


def _guard(cell: str) -> str:
    """A negative number is no formula, and must stay a number."""
    return cell if NUMBER.fullmatch(cell) or cell == "-inf" else guard(cell)


def _cell(value: Any) -> str:
    if isinstance(value := plain(value), list | dict):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _same(given: str, found: str) -> bool:
    numbers = NUMBER.fullmatch(given) and NUMBER.fullmatch(found)
    return given == found or bool(numbers and float(given) == float(found))


def _free(name: str, taken: Container[str]) -> str:
    return _free(f"{name}_", taken) if name in taken else name
