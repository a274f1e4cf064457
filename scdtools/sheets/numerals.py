"""From cells to numbers, as people write them, without a silent guess."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats
from scdlib.model.validation import COORDINATES, RANGES
from scdtools.io.text import NUMBER
from scdtools.sheets.grid import Cell, Percent, joined

OTHER_MARK = {".": ",", ",": "."}
ONE = Fraction(1)
CURRENCY = re.compile(
    r"(?:US|CA|AU|NZ|[CAR])?\$|[€£¥₹₩₽₺円元]|USD|EUR|GBP|CHF|CAD|AUD|JPY|INR|CNY|RMB|PLN|SEK|NOK|DKK"
    r"|CZK|BRL|MXN|ZAR|zł|Kč|(?:kr|Rs)\.?"
)
DASH = re.compile(r"[-‐‑‒–—―−－ー]+")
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


def narrow(text: str) -> str:
    """Full-width, Arabic and other digits and signs as ASCII."""
    if text.isascii():
        return text
    text = re.sub("[\uff01-\uffe6]", lambda m: unicodedata.normalize("NFKC", m[0]), text)
    text = text.translate(str.maketrans("−٫٬", "-.,", "\u200b\u200e\u200f\ufeff"))
    return re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text)


def parse_number(text: str, column: str, style: Style, factor: Fraction = ONE) -> float:
    """The value of a cell of text. Raises a `ValueError` that says why it has none."""
    bare = " ".join(CURRENCY.sub("", narrow(text)).split()).replace("- ", "-")
    if bare.startswith("(") and bare.endswith(")"):  # an accountant's minus sign
        bare = "-" + bare[1:-1].strip()
    if column in COORDINATES:
        if compass := re.fullmatch(r"([\d.,]+) ?°? ?([NSEW])", bare):
            bare = f"-{compass[1]}" if compass[2] in "SW" else compass[1]
        bare = bare.removesuffix("°")
    elif bare.endswith("%"):
        if column not in RANGES:
            raise ValueError(f"{text[:40]!r} is a percentage, but an amount is needed")
        bare, factor = bare[:-1].rstrip(), Fraction(1, 100)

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
                return _scaled(plain, factor)
    if style.mark and _WRITTEN[OTHER_MARK[style.mark]].fullmatch(bare) and re.search(r"\d", bare):
        raise ValueError(f"{text[:40]!r} does not fit this table's decimal mark, {style.mark!r}")
    raise ValueError(f"{text[:60]!r} is not a number")


def parse_column(
    cells: Sequence[Cell], column: str, style: Style, factor: Fraction = ONE
) -> tuple[Floats, list[tuple[int, str]]]:
    """The values, with NaN for a blank or a bad cell, and where and why cells are bad."""
    text = joined(cells)
    face_value = style.mark == "." or (not style.mark and style.point_is_safe) or "." not in text
    if factor == 1 and face_value and re.fullmatch(r"[0-9.eE+\n-]*", text):
        with suppress(ValueError):
            return _plain(cells), []
    if factor == 1 and style.mark == "," and re.fullmatch("[0-9,\n]*", text):
        pointed = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        with suppress(ValueError):
            return _plain(pointed), []
    faults: list[tuple[int, str]] = []

    def values() -> Iterator[float]:
        for position, cell in enumerate(cells):
            try:
                if isinstance(cell, str):
                    yield parse_number(cell, column, style, factor) if cell else math.nan
                else:
                    yield cell if isinstance(cell, Percent) else _scaled(repr(cell), factor)
            except ValueError as error:
                faults.append((position, str(error)))
                yield math.nan

    return np.fromiter(values(), float), faults


def _plain(cells: Sequence[Cell]) -> Floats:
    with suppress(ValueError):
        return np.fromiter(map(float, cells), float, len(cells))
    return np.array([math.nan if cell == "" else float(cell) for cell in cells])


def _scaled(plain: str, factor: Fraction) -> float:
    """Multiplies in decimal, so that 7% is 0.07 to the last bit."""
    return float(plain if factor == 1 else Decimal(plain) * factor.numerator / factor.denominator)
