"""From bytes to text."""

import codecs
import re
from pathlib import Path

from scdlib.errors import InputError
from scdlib.files.sheet import MOST_BYTES, require_within

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The file's text, and any guess made. `encoding` is for a file that is not Unicode."""
    require_within(MOST_BYTES, path.stat().st_size, f"{path}, size in bytes")
    data, notes = path.read_bytes(), []
    codec = _unicode(data) or encoding or _code_page(data)
    try:
        text = data.decode(codec).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        raise InputError(f"{path.name} is not {codec} text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path.name} is not a text file; save it as CSV in UTF-8")
    if codec in CODE_PAGES and not encoding:
        sample = re.findall(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:100_000])[:3]
        notes.append(
            f"{path.name} is not Unicode; guessed {codec}, which gives {sample}. "
            "If that is wrong, give --encoding"
        )
    return text, notes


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


def _code_page(data: bytes) -> str:
    """The commonest of the code pages that give the least garbled text."""
    from charset_normalizer import from_bytes

    telling = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    chaos = {
        codec: match.chaos
        for match in from_bytes(telling, cp_isolation=CODE_PAGES, threshold=1.0)
        for codec in match.could_be_from_charset
    }
    # Western text has accents here and there; other alphabets have whole words of them.
    if "cp1252" in chaos and not re.search(rb"[\x80-\xff]{4}|[\x8c\x8f\x9c\x9f\xb9]", telling):
        return "cp1252"
    return min(CODE_PAGES, key=lambda codec: chaos.get(codec, 2.0))
