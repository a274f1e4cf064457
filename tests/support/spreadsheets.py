"""A small network, and ways to save it as people do."""

import re
import shlex

import numpy as np
import openpyxl

import scdlib as scd
from scdtools.cli import _parser
from scdtools.cli.inputs import input_options

BASE = scd.Instance(
    facilities=("Oslo", "Riga", "Graz"), consumers=("Bern", "Linz", "Metz", "Pisa"),
    fixed_cost=[5000, 7500, 3200], capacity=[600, 900, 480], demand=[120, 240, 180, 300],
    shipping_cost=[[3, 5, 8, 6], [7, 2, 4, 9], [6, 8, 3, 2.5]], reliability=1, taint_rate=0,
    residual_taint_rate=0, inspection_cost=0, taint_penalty=0, discard_cost=0,
)  # fmt: skip


def lines(*rows):
    return "\n".join(
        ",".join(f"{c:.12g}" if isinstance(c, float) else str(c) for c in row) for row in rows
    )


def plants(header="Plant,Fixed cost,Capacity", cost=1, size=1, more=None):
    columns = [BASE.facilities, BASE.fixed_cost / cost, BASE.capacity / size]
    return lines([header], *zip(*columns, *[more] * bool(more), strict=True))


def buyers(header="Customer,Demand", size=1, more=None):
    return lines(
        [header], *zip(BASE.consumers, BASE.demand / size, *[more] * bool(more), strict=True)
    )


def pairs(header="Plant,Customer,Cost", cost=1, more=None, only=slice(None)):
    rows = [
        (f, c, BASE.shipping_cost[i, j] / cost, *([more] if more is not None else []))
        for i, f in enumerate(BASE.facilities)
        for j, c in enumerate(BASE.consumers)
    ]
    return lines([header], *rows[only])


def grid(corner="", cost=1, values=BASE.shipping_cost):
    rows = zip(BASE.facilities, np.array(values, float) / cost, strict=True)
    return lines([corner, *BASE.consumers], *([name, *row] for name, row in rows))


def beside(*tables):
    """Tables side by side, with a blank column between them."""
    rows = [[line.split(",") for line in table.split("\n")] for table in tables]
    widths = [max(map(len, table)) + 1 for table in rows]
    return "\n".join(
        ",".join(
            cell
            for table, width in zip(rows, widths, strict=True)
            for cell in [*(table[i] if i < len(table) else []), *[""] * width][:width]
        )
        for i in range(max(map(len, rows)))
    )


def network(**tables):
    """The three usual tables, with some replaced, added, or removed by None."""
    usual = {"Plants": plants(), "Customers": buyers(), "Freight": grid()}
    return {name: text for name, text in (usual | tables).items() if text is not None}


def alone(**tables):
    return tables


def save_folder(tables, folder):
    (folder := folder / "net").mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(re.sub(r"(?m)^!.*\n", "", text), "utf-8")
    return folder


def save_book(tables, folder, name="net.xlsx"):
    """A line `!B1:C1` merges those cells, and `!hidden` hides the sheet."""
    book = openpyxl.Workbook()
    for title, text in tables.items():
        sheet = book.create_sheet(title)
        for line in re.sub(r"(?m)^!.*\n", "", text).split("\n"):
            cells = line.split(",")
            sheet.append(
                [
                    float(c) if re.fullmatch(r"(0|-?[1-9]\d*)(\.\d+)?", c, re.A) else c or None
                    for c in cells
                ]
            )
        for order in re.findall(r"(?m)^!(.*)", text):
            if order == "hidden":
                sheet.sheet_state = "hidden"
            else:
                sheet.merge_cells(order)
    book.save(folder / name)
    return folder / name


PARSER = _parser()


def keywords(options):
    """The arguments of `read` for some options of the command line."""
    return input_options(PARSER.parse_args(["check", "path", *shlex.split(options)]))


def assert_same(found, wanted):
    """The same names and numbers, in any order and to rounding."""
    found, wanted = found.to_frames(), wanted.to_frames()
    for name, frame in wanted.items():
        keys = list(frame.select_dtypes(exclude=["number", "bool"]))
        ours, theirs = (f.set_index(keys).sort_index() for f in (found[name], frame))
        theirs = theirs.drop(columns=["latitude", "longitude"], errors="ignore")
        assert list(ours.index) == list(theirs.index)
        assert {*ours} - {"latitude", "longitude"} == {*theirs}
        np.testing.assert_allclose(
            ours[list(theirs)].astype(float), theirs.astype(float), rtol=1e-10
        )
