"""From bytes, numbers and tables to text."""

import codecs
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from scdlib.errors import InputError, listing
from scdtools.io.limits import MOST_BYTES, require_within

# Stricter than `float`, which also takes "nan", "inf" and "1_000".
NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


def as_text(cell: str | float) -> str:
    return cell if isinstance(cell, str) else repr(float(cell)).removesuffix(".0")


def printable(text: str) -> str:
    """One line, with a space in place of each character that could control a terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def read_text(path: Path) -> str:
    """The text of a file that must be Unicode."""
    text, guesses = decode(path, "latin-1")
    if guesses:
        raise InputError(f"{path}: this is not UTF-8; save the file as UTF-8")
    return text


def decode(path: Path, code_page: str) -> tuple[str, list[str]]:
    """The file's text, and a note if it is not Unicode and so was read in the code page."""
    require_within(MOST_BYTES, path.stat().st_size, f"{path}, size in bytes")
    data = path.read_bytes()
    unicode = _unicode(data)
    try:
        text = data.decode(unicode or code_page).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(
            f"{path.name} is not {unicode or code_page} text; save it as UTF-8, or give --encoding"
        ) from None
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file; save it as CSV in UTF-8")
    if unicode:
        return text, []
    sample = listing(
        dict.fromkeys(re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:20_000])), repr, 3
    )
    return text, [f"{path.name}: read as {code_page}, giving {sample}; --encoding changes that"]


def _unicode(data: bytes) -> str | None:
    for mark, codec in MARKS.items():
        if data.startswith(mark):
            return codec
    start = data[:1000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(paths: Iterable[Path]) -> str:
    """One guess for all the files that are not Unicode, so that they agree on their names."""
    lines: list[bytes] = []
    for data in map(Path.read_bytes, paths):
        if not _unicode(data):
            lines += [line[:1000] for line in data.splitlines() if not line.isascii()][:200]
    sample = b"\n".join(lines)
    if not re.search(rb"[\x80-\xff]{4}", sample):
        # Accents here and there are too little for statistics. The wrong page puts signs in words.
        def signs(codec: str) -> int:
            text = sample.decode(codec, "replace")
            return len(re.findall(r"\ufffd|[£¥³¹¿¼¾][^\W\d]|[^\W\d][£¥¹¿¼¾]", text))

        return min(CODE_PAGES[:2], key=signs)

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=CODE_PAGES, threshold=1.0).best()
    return next((c for c in CODE_PAGES if best and c in best.could_be_from_charset), CODE_PAGES[0])


def aligned(rows: Sequence[Sequence[str]], is_number: Sequence[bool]) -> list[str]:
    """The lines of a table for a terminal, with its columns of numbers set to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if right else str.ljust for right in is_number]
    return [
        "  ".join(pad(c, width) for pad, c, width in zip(pads, row, widths, strict=True)).rstrip()
        for row in rows
    ]
