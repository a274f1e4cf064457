"""From cells to numbers, as people write them, without a silent guess."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats
from scdlib.files.sheet import Cell, Percent
from scdlib.files.text import NUMBER
from scdlib.model.rules import COORDINATES, RANGES

OTHER_MARK = {".": ",", ",": "."}
CURRENCY = re.compile(r"(?:US|CA|AU|NZ|[CAR])?\$|[€£¥₹₩]|USD|EUR|GBP|CHF|CAD|AUD|JPY|INR|zł|kr\.?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{2,3}})*[{other} '’]\d{{3}})"
        rf"([{mark}]\d*)?([eE][+-]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}
# What can only be written with this decimal mark: 1.5, 0.125, 1234.567, 1,234.567 and 1,234,567.
_PROOF = {
    mark: re.compile(
        rf"[{mark}](?:\d{{1,2}}|\d{{4,}})(?![\d.,])|[{mark}](?<=\d{{4}}.)\d|[{mark}](?<=\D0.)\d"
        rf"|[{mark}](?<=[{other} '’]\d{{3}}.)\d|[{other}]\d{{2,3}}[{other}]\d{{3}}"
    )
    for mark, other in OTHER_MARK.items()
}
_SCALES = {
    2: r"(?<![\d.,])100(?![\d,.])|hundred",
    3: r"(?<![\d.,])(1[,. ']?)?000(?![\d,.])|thousand|\bk ?([$€£]|usd|eur|units)|[$€£] ?k\b|\(k\b",
    6: r"million|\bmio\b|\bmn\b|\bmm? ?([$€£]|usd|eur)|([$€£]|usd|eur) ?mm?\b|\(mm?[)/]",
}


class Style(NamedTuple):
    """How a table writes numbers."""

    mark: str | None = None  # the decimal mark, if it is known
    point_is_safe: bool = True  # if it is not, whether 1.234 can be taken at face value


def proven_mark(text: str) -> str | None:
    """The decimal mark that most of the telling numbers in the text have."""
    if "," not in text and re.search(r"\.\d+\.", text) is None:
        return "." if _PROOF["."].search(text) else None
    point, comma = (len(_PROOF[mark].findall(text)) for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def header_power(header: str, column: str) -> int:
    """The power of ten in a header such as `Reliability (%)` or `Fixed cost ($000)`."""
    header = header.casefold().replace("_", " ")
    if column in RANGES:
        return -2 if re.search(r"%|\bpct\b|percent", header) else 0
    if column == "distance":
        return 0
    for power, pattern in _SCALES.items():
        if found := re.search(pattern, header):
            return -power if re.search(r"(/|per) ?$", header[: found.start()]) else power
    return 0


def parse_number(text: str, column: str, style: Style, power: int = 0) -> float:
    """The value of a cell of text. Raises a `ValueError` that says why it has none."""
    bare = " ".join(CURRENCY.sub("", text).replace("−", "-").split()).replace("- ", "-")
    if bare.startswith("(") and bare.endswith(")"):  # an accountant's minus sign
        bare = "-" + bare[1:-1].strip()
    if column in COORDINATES:
        bare = bare.removesuffix("°")
    elif bare.endswith("%"):
        if column not in RANGES:
            raise ValueError(f"{text[:40]!r} is a percentage, but an amount is needed")
        bare, power = bare[:-1].rstrip(), -2

    marks = style.mark or ".,"
    if column in RANGES:  # too small to have thousands
        bare, marks = bare.replace(",", "."), "."
    elif not style.mark and _EITHER.fullmatch(bare) and ("," in bare or not style.point_is_safe):
        raise ValueError(
            f"{text!r} could mean {re.sub('[.,]', '', bare)} or {float(bare.replace(',', '.')):g}; "
            "say which mark is the decimal one, with --decimal point or --decimal comma"
        )
    for mark in marks:
        if _WRITTEN[mark].fullmatch(bare):
            plain = re.sub(f"[{OTHER_MARK[mark]} '’]", "", bare).replace(",", ".")
            if NUMBER.fullmatch(plain):
                return _shifted(plain, power)
    if style.mark and _WRITTEN[OTHER_MARK[style.mark]].fullmatch(bare) and re.search(r"\d", bare):
        raise ValueError(f"{text[:40]!r} does not fit this table's decimal mark, {style.mark!r}")
    raise ValueError(f"{text[:60]!r} is not a number")


def parse_column(
    cells: Sequence[Cell], column: str, style: Style, power: int
) -> tuple[Floats, list[tuple[int, str]]]:
    """The values, with NaN for a blank or a bad cell, and where and why cells are bad."""
    text = "".join([cell for cell in cells if isinstance(cell, str)])
    face_value = style.mark == "." or (not style.mark and style.point_is_safe) or "." not in text
    if not power and face_value and re.fullmatch(r"[0-9.eE+-]*", text):
        with suppress(ValueError):
            return _plain(cells), []
    if not power and style.mark == "," and re.fullmatch("[0-9,]*", text):
        pointed = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        with suppress(ValueError):
            return _plain(pointed), []
    faults: list[tuple[int, str]] = []

    def values() -> Iterator[float]:
        for position, cell in enumerate(cells):
            try:
                if isinstance(cell, str):
                    yield parse_number(cell, column, style, power) if cell else math.nan
                else:
                    yield cell if isinstance(cell, Percent) else _shifted(repr(cell), power)
            except ValueError as error:
                faults.append((position, str(error)))
                yield math.nan

    return np.fromiter(values(), float), faults


def _plain(cells: Sequence[Cell]) -> Floats:
    return np.array([math.nan if cell == "" else float(cell) for cell in cells])


def _shifted(plain: str, power: int) -> float:
    """Moves the decimal point exactly, so that 7% is 0.07 to the last bit."""
    return float(Decimal(plain).scaleb(power) if power else plain)
