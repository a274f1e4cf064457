"""What the user says about the files, and what the reader has to say in return."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real

import numpy as np

from scdlib.errors import InputError, refuse, require_choice
from scdlib.files.numerals import Style, parse_number
from scdlib.files.schema import EARTH_RADIUS, MATRICES, TABLES
from scdlib.model import rules

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
SETTABLE = [
    column
    for table in ("facilities", "consumers", "lanes")
    for column in TABLES[table].numbers + TABLES[table].optional
    if column not in (*rules.COORDINATES, "distance")
] + list(EARTH_RADIUS)


@dataclass
class Reading:
    """The options of `read`. Problems are collected, so that one message can list them all."""

    tables: Mapping[str, str]
    columns: Mapping[str, str]
    values: Mapping[str, float | str]
    decimal: str | None = None
    encoding: str | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    key_headers: dict[str, str] = field(default_factory=dict)  # in facilities and consumers

    def __post_init__(self) -> None:
        for option, kind in (("tables", str), ("columns", str), ("values", str | Real)):
            pairs = getattr(self, option)
            if not isinstance(pairs, Mapping) or not all(
                isinstance(value, kind) for value in pairs.values()
            ):
                raise InputError(f"{option} must map our names to yours or to values: {pairs!r}")
        for name in self.tables:
            require_choice("table", name, [*TABLES, *MATRICES])
        for name in self.columns:
            table, _, column = str(name).rpartition(".")
            if table:
                require_choice("table", table, TABLES)
            known = [c for t in ([table] if table else TABLES) for c in TABLES[t].columns]
            require_choice("column", column, dict.fromkeys(known))
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, DECIMAL_MARKS)
            self.decimal = DECIMAL_MARKS[self.decimal]
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252") from None
        self.given = {name: self._number(name, value) for name, value in self.values.items()}
        if EARTH_RADIUS.keys() <= self.given.keys():
            raise InputError("give cost_per_km or cost_per_mile, not both")
        self.rate = next((name for name in EARTH_RADIUS if name in self.given), None)

    def _number(self, name: str, value: float | str) -> float:
        require_choice("value to set", name, SETTABLE)
        try:
            if isinstance(value, str):
                value = parse_number(value, name, Style(self.decimal))
        except ValueError as error:
            raise InputError(f"--set {name}: {error}") from None
        faults = rules.faults({name: np.array([value], float)})
        refuse([f"--set {name}: {reason}" for _, _, reason in faults])
        return float(value)

    def chosen(self, table: str) -> dict[str, str]:
        """The user's headers for the columns of a table."""
        unwanted = {"distance": ""} if table == "lanes" and not self.rate else {}
        return unwanted | {
            column: self.columns[name]
            for column in TABLES[table].columns
            for name in (column, f"{table}.{column}")
            if name in self.columns
        }
