"""What the user says about the files, besides a mapping."""

import codecs
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real

import numpy as np

from scdlib.errors import InputError, refuse, require_choice
from scdlib.model import validation
from scdtools.files.schema import EARTH_RADIUS, FIELDS, FLAGS, PLANE, SCHEMAS, TABLES
from scdtools.sheets.mapping import DECIMAL_MARKS, is_yes
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import Style, parse_number

SETTABLE = [
    column
    for table in ("facilities", "consumers", "lanes")
    for column in TABLES[table].numbers + TABLES[table].optional
    if column not in (*validation.COORDINATES, *PLANE, *FLAGS, "distance")
] + list(EARTH_RADIUS)


def option(flag: str, value: str) -> str:
    """An option as it is typed in a shell."""
    return f"--{flag} {shlex.quote(value)}"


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
    ranges: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option in ("tables", "columns", "values", "scales", "cells", "ranges"):
            setattr(self, option, pairs := getattr(self, option) or {})
            kind = str if option in ("tables", "columns", "ranges") else str | Real
            if not isinstance(pairs, Mapping) or not all(
                isinstance(name, str) and isinstance(value, kind) for name, value in pairs.items()
            ):
                raise InputError(f"{option} must map our names to yours or to values: {pairs!r}")
        names = self.ignore or ()
        self.ignore = list(map(str, [names] if isinstance(names, str | Real) else names))
        for name in self.tables:
            require_choice("table", name, [*SCHEMAS, "distance"])
        for name in (*self.columns, *self.scales, *self.ranges.keys() - EARTH_RADIUS):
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
        self.used: set[tuple[str, str]] = set()  # the options that had an effect, by flag and name
        self._unwanted = set(map(fold, self.ignore))
        self.factors = {name: _factor(name, scale) for name, scale in self.scales.items()}
        numbers = dict(self.values)
        both = numbers.pop("both_ways", None)
        self.both_ways = None if both is None else is_yes("both_ways", both)
        self.given = {name: self._number(name, value) for name, value in numbers.items()}
        if EARTH_RADIUS.keys() <= self.given.keys():
            raise InputError("give cost_per_km or cost_per_mile, not both")
        self.rate = next((name for name in EARTH_RADIUS if name in self.given), None)

    def _number(self, name: str, value: float | str) -> float:
        require_choice("value to set", name, [*SETTABLE, "both_ways"])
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
        self.used |= {("scale", f"{table}.{column}"), ("scale", column)}
        return self.factors.get(f"{table}.{column}", self.factors.get(column))

    def ignores(self, *names: str) -> bool:
        found = self._unwanted and self._unwanted.intersection(map(fold, names))
        self.used.update(("ignore", name) for name in found)
        return bool(found)


def _factor(name: str, scale: float | str) -> Fraction:
    try:
        if 1e-18 < float(str(scale).partition("/")[0]) < 1e18:
            return Fraction(str(scale))
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"--scale {name}: expected a number such as 1000 or 1/12, not {scale!r}")
