"""What was understood, and all that was left out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from os import PathLike
from pathlib import Path

import numpy as np

from scdlib.errors import InputError, listing
from scdlib.model.instance import Instance
from scdtools.files.schema import FIELDS, FLAGS, GUIDE, SCHEMAS
from scdtools.io.output import replacing, target
from scdtools.io.text import aligned, as_text
from scdtools.sheets.build import Build
from scdtools.sheets.grid import Area, Sheet, at, letter, runs
from scdtools.sheets.guess import complete
from scdtools.sheets.mapping import Mapping, mapping_text
from scdtools.sheets.options import ReadOptions
from scdtools.sheets.records import Records

SUMMED = ("fixed_cost", "capacity", "demand", *FLAGS)
ROWS_SHOWN = 3


@dataclass(repr=False, eq=False)
class Check:
    """A reading of some files. Print it, or `write` its mapping."""

    instance: Instance | None = None  # None while there are questions
    questions: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    _mapping: Mapping | None = None
    blocks: list[Records] = field(default_factory=list)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the mapping, for `read(..., mapping=path)`. It replaces no file."""
        if self._mapping is None:
            raise InputError("an OR-Library file has one layout, and needs no mapping")
        if Path(path).is_file():
            raise InputError(f"{path} exists, and may hold your corrections; choose another name")
        with replacing(target(path, ".yaml", ".yml")) as draft:
            draft.write_text(mapping_text(self._mapping, self.left_out), "utf-8", newline="\n")

    def __repr__(self) -> str:
        order = list(SCHEMAS)
        parts = [_describe(r) for r in sorted(self.blocks, key=lambda r: order.index(r.table))]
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


def check_sheets(sheets: list[Sheet], mapping: Mapping, options: ReadOptions) -> Check:
    """Complete the mapping, and execute it as far as that is possible."""
    check, asked = Check(_mapping=mapping), len(mapping.questions)
    if not mapping.complete:
        check.guesses = complete(mapping, sheets, options)
    elif options.tables or options.columns or options.scales or options.ignore:
        raise InputError(
            "the mapping states every table, so --table, --column, --scale and --ignore have no "
            "use; change its lines instead"
        )
    unanswered = "the mapping has an open question; answer it there, and delete it: "
    check.questions = [unanswered * (i < asked) + text for i, text in enumerate(mapping.questions)]
    for block in (block for blocks in mapping.tables.values() for block in blocks):
        block.decimal = options.decimal or block.decimal
        for text, meaning in options.cells.items():
            if (column := text.partition(".")[0]) in block.fields or column not in FIELDS:
                block.cells[text] = as_text(meaning)
    try:
        build = Build(sheets, mapping, options)
    except InputError as error:
        check.questions = check.questions or [str(error)]
        return check
    if not check.questions:  # else the problems may only follow from the doubts
        check.instance, check.questions = build.instance, list(dict.fromkeys(build.problems))
    used = dict.fromkeys(records.sheet for records in build.blocks)
    check.guesses = [note for sheet in used for note in sheet.notes] + check.guesses + build.notes
    check.left_out = [text for sheet in sheets for text in _left_out(sheet, build.blocks)]
    check.blocks = build.blocks
    return check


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
        summary.append([name, formula, header * (header != name), *map(_number, figures)])
    shown = {key: names[:ROWS_SHOWN] for key, names in records.names.items()}
    shown |= {
        name: list(map(_number, values[:ROWS_SHOWN]))
        for name, values in list(records.values.items())[:5]
    }
    sample = [list(shown), *map(list, zip(*shown.values(), strict=True))]
    lines = [
        f"{records.table}: {count:,} from {records.sheet.source}" + ", added" * records.block.add
    ]
    lines += [*_table(summary, 3), "", *_table(sample, len(records.names))]
    if meanings := [f"{text} is {meaning}" for text, meaning in records.block.cells.items()]:
        lines.append(f"  where {listing(meanings)}")
    return "\n".join(lines)


def _left_out(sheet: Sheet, blocks: list[Records]) -> Iterator[str]:
    """Every cell that no range covers, whoever wrote the mapping, but for the headers."""
    blocks = [records for records in blocks if records.sheet is sheet]
    if not blocks:
        if sheet.fault or (sheet.rows and sheet.name != GUIDE):
            yield f"ignored {sheet.fault or sheet.source}" + " (hidden)" * sheet.hidden
        return
    areas, heads = [], set()
    for records in blocks:
        heads |= set(records.block.header_rows)
        for area in records.cells:
            tall, wide = len(area.rows) > 1, len(area.columns) > 1
            down, across = (
                runs(records.down if tall else [0]),
                runs(records.across if wide else [0]),
            )
            areas += [
                Area(area.top + r[0], area.left + c[0], area.top + r[-1], area.left + c[-1])
                for r in down
                for c in across
            ]
            if wide and not tall:  # its label
                areas.append(Area(area.top, area.left - 1, area.top, area.left - 1))
            elif not records.block.header_rows:
                heads.add(area.top - 1)

    starts = sorted({1, sheet.last + 1, *(n for a in areas for n in (a.top, a.bottom + 1))})
    rows, columns, waiting = [], dict[int, str](), sorted(areas, reverse=True)
    active: list[Area] = []
    for start, end in pairwise(n for n in starts if n <= sheet.last + 1):
        active = [area for area in active if area.bottom >= start]
        while waiting and waiting[-1].top <= start:
            active.append(waiting.pop())
        covered = {column for area in active for column in area.columns}
        if covered >= set(range(sheet.width)):
            continue
        numbers = [number for number in range(start, end) if number in sheet.rows]
        if not covered:
            rows += [number for number in numbers if number not in heads]
            continue
        cells = list(map(sheet.rows.__getitem__, numbers))
        for column in set(range(max(map(len, cells), default=0))) - covered - columns.keys():
            if not heads >= set(numbers) and any(
                column < len(r) and r[column] != "" for r in cells
            ):
                above = max((n for n in heads if n <= start), default=0)
                header = [
                    as_text(at(sheet.rows, n, column)) for n in (above - 1, above) if n in heads
                ]
                columns[column] = " ".join(dict.fromkeys(filter(None, header)))

    def quoted(run: range) -> str:
        text = " ".join(as_text(cell) for cell in sheet.rows[run[0]] if cell != "")
        span = f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0]
        return f"{span} ({text[:60] + '…' * (len(text) > 60)!r})"

    if columns:
        labels = (f"{h!r} ({letter(c)})" if h else letter(c) for c, h in sorted(columns.items()))
        yield f"{sheet.source}: ignored the column {listing(labels, most=40)}"
    if rows:
        spans = [
            r
            for run in runs(rows)
            for r in ([run] if len(run) > 3 else (range(n, n + 1) for n in run))
        ]
        yield f"{sheet.source}: skipped row {listing(spans, quoted, 20)}"
