"""What was understood, and all that was left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from scdlib.errors import InputError, listing
from scdlib.model.instance import Instance
from scdtools.files.schema import FLAGS, GUIDE, SCHEMAS
from scdtools.io.output import replacing, target
from scdtools.io.text import aligned, as_text
from scdtools.sheets.grid import Area, Sheet, as_texts, at, letter, runs, spans
from scdtools.sheets.guess.regions import is_amount
from scdtools.sheets.mapping import Mapping, mapping_text
from scdtools.sheets.records import Records

SUMMED = ("fixed_cost", "capacity", "demand", *FLAGS)
ROWS_SHOWN = 3
ROWS_OUTLINED = 500  # a block that goes on below these is shown with no last row


@dataclass(repr=False, eq=False)
class Check:
    """A reading of some files. Print it, or `write` its mapping."""

    instance: Instance | None = None  # None while there are questions
    questions: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    _mapping: Mapping | None = None
    blocks: list[Records] = field(default_factory=list)
    outline: list[str] = field(default_factory=list)  # of the sheets, if a question is for ranges

    def write(self, path: str | PathLike[str]) -> None:
        """Write the mapping, for `read(..., mapping=path)`. It replaces no file."""
        if self._mapping is None:
            raise InputError("an OR-Library file has one layout, and needs no mapping")
        if Path(path).is_file():
            raise InputError(f"{path} exists, and may hold your corrections; choose another name")
        with replacing(target(path, ".yaml", ".yml")) as draft:
            text = mapping_text(self._mapping, self.left_out, self.outline)
            draft.write_text(text, "utf-8", newline="\n")

    def __repr__(self) -> str:
        order = list(SCHEMAS)
        parts = [_describe(r) for r in sorted(self.blocks, key=lambda r: order.index(r.table))]
        if self.outline:
            parts.append("\n".join(self.outline).rstrip())
        lists = {"Notes": self.guesses, "Left out": self.left_out, "Questions": self.questions[:20]}
        for title, texts in lists.items():
            if texts:
                parts.append("\n".join([title, *(f"  - {text}" for text in texts)]))
        if len(self.questions) > 20:
            parts[-1] += f"\n  and {len(self.questions) - 20:,} more"
        if self.instance:
            demand, capacity = self.instance.demand.sum(), self.instance.capacity.sum()
            totals = f"Capacity is {_number(capacity)} in all, and demand {_number(demand)}."
            parts.append(f"{self.instance}\n{totals}")
        return "\n\n".join(parts)


def _number(value: float) -> str:
    if np.isnan(value) or np.isinf(value):
        return "" if np.isnan(value) else "unlimited"
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def _table(rows: list[list[str]], texts: int) -> list[str]:
    """A table whose first columns are text, and the others numbers."""
    rows = [[" ".join(cell.split())[:44] for cell in row] for row in rows]
    is_number = [column >= texts for column in range(len(rows[0]))]
    return [f"  {line}".rstrip() for line in aligned(rows, is_number)]


def _describe(records: Records) -> str:
    fields, count = records.block.fields, len(records)
    summary = [["column", "cells", "header", "least", "most", "total"]]
    for name, formula in fields.items():
        values = records.values.get(name, np.zeros(0))
        values = values[~np.isnan(values)]
        figures = [values.min(), values.max(), values.sum()] if len(values) else [np.nan] * 3
        if name not in SUMMED or records.table == "demands":
            figures[2] = np.nan
        header = records.header(name)
        summary.append([name, formula, "" if header == name else header, *map(_number, figures)])
    shown = {key: names[:ROWS_SHOWN] for key, names in records.names.items()}
    shown |= {
        name: list(map(_number, values[:ROWS_SHOWN]))
        for name, values in list(records.values.items())[:5]
    }
    sample = [list(shown), *map(list, zip(*shown.values(), strict=True))]
    added = ", added" if records.block.add else ""
    lines = [f"{records.table}: {count:,} from {records.sheet.source}{added}"]
    lines += [*_table(summary, 3), "", *_table(sample, len(records.names))]
    if meanings := [f"{text} is {meaning}" for text, meaning in records.block.cells.items()]:
        lines.append(f"  where {listing(meanings)}")
    return "\n".join(lines)


def outline(sheet: Sheet) -> Iterator[str]:
    """A sheet's blocks of numbers, and the cells at their edges, as a spreadsheet shows them."""
    numbers, blocks = list(sheet.rows)[:ROWS_OUTLINED], list[Area]()
    for number in numbers:
        for run in runs([c for c, cell in enumerate(sheet.rows[number]) if is_amount(cell)]):
            above = [b for b in blocks[-50:] if b.bottom == number - 1 and b.columns == run]
            if above:
                blocks.remove(above[0])
            blocks.append(Area(above[0].top if above else number, run[0], number, run[-1]))
    blocks.sort()
    edges = {n for b in blocks[:12] for n in (*range(b.top - 2, b.top + 3), b.bottom)}
    columns = sorted({*range(sheet.width)[:10], *range(sheet.width)[-3:]})
    table = [["", *map(letter, columns)]]
    for n in sorted(sheet.rows.keys() & {*edges, *numbers[:12], sheet.last}):
        table.append([str(n), *(_short(as_text(at(sheet.rows, n, c)), 14) for c in columns)])
    end = str(numbers[-1]) if numbers[-1] < sheet.last else ""
    addresses = listing((sheet.address(block).removesuffix(end) for block in blocks), most=12)
    yield from [f"{sheet.source} has numbers in {addresses or 'no cell'}", *_table(table, 99), ""]


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def left_out(sheet: Sheet, blocks: list[Records]) -> Iterator[str]:
    """Every cell that no range covers, whoever wrote the mapping, but for the headers."""
    blocks = [records for records in blocks if records.sheet is sheet]
    if not blocks:
        if sheet.fault or (sheet.rows and sheet.name != GUIDE):
            yield f"ignored {sheet.fault or sheet.source}{' (hidden)' if sheet.hidden else ''}"
        return
    heads = {number for records in blocks for number in records.block.header_rows}
    covers: dict[int, set[int]] = {}  # for each column, the rows that are read
    for records in blocks:
        for area in records.cells:
            rows = {area.top + offset % len(area.rows) for offset in records.down}
            columns = {area.left + offset % len(area.columns) for offset in records.across}
            if len(columns) > len(rows) == 1:
                columns.add(area.left - 1)  # its label
            elif not records.block.header_rows:
                heads.add(area.top - 1)
            for column in columns:
                covers[column] = covers[column] | rows if column in covers else rows
    read, labels = set[int]().union(*covers.values()), []
    for column in range(sheet.width):
        unread = read - covers.get(column, set()) - heads
        if filled := [n for n in unread if at(sheet.rows, n, column) != ""]:
            above = max((n for n in heads if n <= min(filled)), default=0)
            parts = [as_text(at(sheet.rows, n, column)) for n in (above - 1, above) if n in heads]
            header = " ".join(dict.fromkeys(filter(None, parts)))
            labels.append(f"{header!r} ({letter(column)})" if header else letter(column))
    if labels:
        yield f"{sheet.source}: ignored the column {listing(labels, most=40)}"
    skipped = []
    for run in runs(sorted(sheet.rows.keys() - read - heads)):
        for part in [run] if len(run) > 3 else [range(n, n + 1) for n in run]:
            text = " ".join(filter(None, as_texts(list(sheet.rows[part[0]]))))
            skipped.append(f"{spans(part)[0]} ({_short(text, 60)!r})")
    if skipped:
        yield f"{sheet.source}: skipped row {listing(skipped, most=20)}"
