"""What the user says about the files, besides a mapping."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real

import numpy as np

from scdlib.errors import InputError, refuse, require_choice
from scdlib.model import validation
from scdtools.files.schema import EARTH_RADIUS, FIELDS, FLAGS, PLANE, SCHEMAS, TABLES
from scdtools.sheets.mapping import DECIMAL_MARKS
from scdtools.sheets.numerals import Style, parse_number

SETTABLE = [
    column
    for table in ("facilities", "consumers", "lanes")
    for column in TABLES[table].numbers + TABLES[table].optional
    if column not in (*validation.COORDINATES, *PLANE, *FLAGS, "distance")
] + list(EARTH_RADIUS)


@dataclass
class ReadOptions:
    """The options of `read`, checked."""

    tables: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, float | str] = field(default_factory=dict)
    scales: Mapping[str, float | str] = field(default_factory=dict)
    cells: Mapping[str, float | str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for option in ("tables", "columns", "values", "scales", "cells"):
            setattr(self, option, pairs := getattr(self, option) or {})
            kind = str if option in ("tables", "columns") else str | Real
            if not isinstance(pairs, Mapping) or not all(
                isinstance(name, str) and isinstance(value, kind) for name, value in pairs.items()
            ):
                raise InputError(f"{option} must map our names to yours or to values: {pairs!r}")
        names = self.ignore or ()
        self.ignore = list(map(str, [names] if isinstance(names, str | Real) else names))
        for name in self.tables:
            require_choice("table", name, [*SCHEMAS, "distance"])
        for name in (*self.columns, *self.scales):
            table, _, column = name.rpartition(".")
            if table:
                require_choice("table", table, TABLES)
            require_choice("column", column, TABLES[table].columns if table else FIELDS)
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, DECIMAL_MARKS)
            self.decimal = DECIMAL_MARKS[self.decimal]
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252") from None
        self.factors = {name: _factor(name, scale) for name, scale in self.scales.items()}
        self.given = {name: self._number(name, value) for name, value in self.values.items()}
        if EARTH_RADIUS.keys() <= self.given.keys():
            raise InputError("give cost_per_km or cost_per_mile, not both")
        self.rate = next((name for name in EARTH_RADIUS if name in self.given), None)

    def _number(self, name: str, value: float | str) -> float:
        require_choice("value to set", name, SETTABLE)
        if name == "capacity" and value in ("unlimited", "inf", math.inf):
            return math.inf
        try:
            if isinstance(value, str):
                value = parse_number(value, name, Style(self.decimal))
        except ValueError as error:
            raise InputError(f"--set {name}: {error}") from None
        faults = validation.faults({name: np.array([value], float)})
        refuse([f"--set {name}: {reason}" for _, _, reason in faults])
        return float(value)

    def chosen(self, table: str) -> dict[str, str]:
        """The user's headers for the columns of a table."""
        return {
            column: self.columns[name]
            for column in TABLES[table].columns
            for name in (column, f"{table}.{column}")
            if name in self.columns
        }

    @property
    def names_the_costs(self) -> bool:
        """Whoever names both the fixed and the shipping cost has chosen among the costs."""
        return "fixed_cost" in self.chosen("facilities") and "shipping_cost" in self.chosen("lanes")

    def factor(self, table: str, column: str) -> Fraction | None:
        return self.factors.get(f"{table}.{column}", self.factors.get(column))


def _factor(name: str, scale: float | str) -> Fraction:
    try:
        if 1e-18 < float(str(scale).partition("/")[0]) < 1e18:
            return Fraction(str(scale))
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"--scale {name}: expected a number such as 1000 or 1/12, not {scale!r}")
