"""The mapping, which says what each range of cells holds, and its file."""

import json
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from scdlib.errors import InputError, require_choice
from scdtools.files.schema import PLACES, SCHEMAS
from scdtools.io.text import as_text, printable

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
PREFACE = """\
# A mapping for scdlib. Correct it, and pass it as --mapping FILE.
# B2:B9 is a range of cells, and B2:B runs to the last row. Ranges and numbers combine: B2:B * 1000.
"""
QUESTIONS = """
# Answer each question in the lines below, and delete it. Or draft this file anew,
# with the option that the question names.
questions:"""
EXAMPLES = {
    "facilities": ("facility: A2:A", "fixed_cost: B2:B", "capacity: C2:C"),
    "consumers": ("consumer: A2:A", "demand: B2:B"),
    "lanes": ("facility: A2:A", "consumer: B1:F1", "shipping_cost: B2:F"),
}


@dataclass
class Block:
    """Ranges of one sheet that belong together, cell for cell."""

    sheet: str
    fields: dict[str, str]  # for each of our columns a range, or arithmetic on ranges
    skip: str = ""  # rows and columns within the ranges, as in "7, 10-12, F"
    cells: dict[str, str] = field(default_factory=dict)  # what cells such as a dash mean
    decimal: str = ""
    add: bool = False  # its numbers add to those of the other blocks
    repeated: bool = False  # a name may recur, with the same values
    # These are for messages and comments, and change nothing.
    headers: dict[str, str] = field(default_factory=dict)
    header_rows: list[int] = field(default_factory=list)


@dataclass
class Mapping:
    tables: dict[str, list[Block]] = field(default_factory=dict)  # no block: there is no such table
    values: dict[str, float | str] = field(default_factory=dict)
    encoding: str | None = None
    questions: list[str] = field(default_factory=list)  # it is not executed while any is open

    @property
    def complete(self) -> bool:
        return {*PLACES.values(), "lanes"} <= self.tables.keys()


def times(factor: Fraction) -> str:
    """A factor as it stands in a formula."""
    decimal = as_text(float(factor))
    if factor.denominator == 1 or Fraction(decimal) == factor:
        return "" if factor == 1 else f" * {decimal}"
    return times(Fraction(factor.numerator)) + f" / {factor.denominator}"


def load_mapping(path: Path) -> Mapping:
    from scdtools.io.yaml import read_yaml  # most readings have no mapping, and need no YAML

    content = read_yaml(path, all_text=True)
    try:
        return _mapping(content)
    except InputError as error:
        raise InputError(f"the mapping {path}: {error}") from None


def _mapping(content: Any) -> Mapping:
    if not isinstance(content, dict):
        raise InputError("expected lines such as `facilities:`; scd check --write drafts them")
    for name in content:
        require_choice("entry", name, [*SCHEMAS, "set", "encoding", "questions"])
    mapping = Mapping(values={**_texts("set", content.pop("set", ""))})
    mapping.encoding = str(content.pop("encoding", "")) or None
    mapping.questions = list(map(str, _items(content.pop("questions", ""))))
    for name, blocks in content.items():
        mapping.tables[name] = [_block(name, block) for block in _items(blocks)]
    return mapping


def _items(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [] if content in ("", "none") else [content]


def _texts(what: str, content: Any) -> dict[str, str]:
    if content != "" and not (
        isinstance(content, dict) and all(isinstance(text, str) for text in content.values())
    ):
        raise InputError(f"under {what}, expected lines of the form `name: value`")
    return dict(content)


def _block(table: str, content: Any) -> Block:
    if not isinstance(content, dict) or "sheet" not in content:
        raise InputError(f"{table} needs a line `sheet: NAME`, or else write `{table}: none`")
    cells = _texts("cells", content.pop("cells", ""))
    if isinstance(content.get("skip"), list):
        content["skip"] = ", ".join(map(str, content["skip"]))
    lines = _texts(table, content)
    settings = ["sheet", "skip", "cells", "decimal"]
    if table in EXAMPLES:
        settings += ["add"] if table == "lanes" else ["add", "alias", "repeated"]
    for name in lines:
        require_choice(f"line of {table}", name, [*SCHEMAS[table].columns, *settings])
    block = Block(lines.pop("sheet"), lines, lines.pop("skip", ""), cells, lines.pop("decimal", ""))
    require_choice("decimal mark", block.decimal or "point", DECIMAL_MARKS)
    for switch in ("add", "repeated"):
        setattr(block, switch, is_yes(switch, lines.pop(switch, "no")))
    return block


def is_yes(name: str, value: object) -> bool:
    require_choice(f"value of {name}", str(value).lower(), ("yes", "no", "true", "false"))
    return str(value).lower() in ("yes", "true")


def mapping_text(mapping: Mapping, left_out: list[str], outline: list[str]) -> str:
    """The file of a mapping. What was left out, or the outline of the sheets, is a comment."""
    lines = [PREFACE.strip()]
    if mapping.questions:
        lines.append(QUESTIONS)
    for question in mapping.questions:
        lines += ["  - >-", *_wrapped(question, "    ")]
    for table in SCHEMAS:
        if blocks := mapping.tables.get(table):
            lines += [f"\n{table}:", *(line for block in blocks for line in _block_lines(block))]
        elif table in mapping.tables:
            lines.append(f"\n{table}: none")
        elif table in EXAMPLES:
            lines += ["\n# Not found. Fill in these lines, and remove each #.", f"# {table}:"]
            lines += ["#   - sheet: NAME", *(f"#     {line}" for line in EXAMPLES[table])]
    if mapping.values:
        lines += ["\nset:", *(f"  {name}: {_quoted(v)}" for name, v in mapping.values.items())]
    if mapping.encoding:
        lines.append(f"\nencoding: {_quoted(mapping.encoding)}")
    if left_out:
        lines += ["\n# Left out:", *(line for text in left_out for line in _wrapped(text, "#   "))]
    return "\n".join([*lines, "", *(f"# {printable(line)}".rstrip() for line in outline)])


def _block_lines(block: Block) -> Iterator[str]:
    yield f"  - sheet: {_quoted(block.sheet)}"
    for name, formula in block.fields.items():
        line, header = f"    {name}: {_quoted(formula)}", printable(block.headers.get(name, ""))
        yield f"{line:<40}  # {header}" if header not in ("", name) else line
    meanings = ", ".join(f"{_quoted(text)}: {_quoted(to)}" for text, to in block.cells.items())
    settings = {
        "skip": block.skip,
        "cells": meanings and f"{{{meanings}}}",
        "decimal": {".": "point", ",": "comma"}.get(block.decimal, block.decimal),
        "add": block.add and "yes",
        "repeated": block.repeated and "yes",
    }
    yield from (f"    {name}: {text}" for name, text in settings.items() if text)


def _quoted(value: float | str) -> str:
    plain = re.fullmatch(r"\w([\w .*/+-]|:(?=\w))*(?<! )", text := str(value))
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def _wrapped(text: str, indent: str) -> list[str]:
    lines = textwrap.wrap(printable(text), 94, break_on_hyphens=False, break_long_words=False)
    return [indent + line for line in lines]
