"""How long it takes to read a large network. Run it as `python benchmarks/reading.py`."""

import io
import tempfile
import time
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.utils import get_column_letter

import scdlib as scd

FACILITIES = 100
XMLNS = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
STRINGS_PART = (
    '<Override PartName="/xl/sharedStrings.xml" ContentType="application/'
    'vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"/>'
)
NO_MATRIX = {"taint_penalty": 100, "discard_cost": 2}


def network(lanes: int) -> scd.Instance:
    instance = scd.generate(FACILITIES, lanes // FACILITIES)
    return instance.replace(shipping_cost=instance.shipping_cost.round(2), **NO_MATRIX)


def save_workbook(frames: dict[str, pd.DataFrame], path: Path) -> None:
    """Write cells as Excel does, with shared strings. openpyxl would take most of the run."""
    book, empty = openpyxl.Workbook(write_only=True), io.BytesIO()
    strings: dict[str, int] = {}
    parts = {}

    def cell(place: str, value: str | float) -> str:
        if isinstance(value, str):
            return f'<c r="{place}" t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    for number, (name, frame) in enumerate(frames.items(), 1):
        book.create_sheet(name)
        letters = [get_column_letter(i + 1) for i in range(frame.shape[1])]
        rows = [
            f'<row r="{r}">{"".join(map(cell, [f"{c}{r}" for c in letters], row))}</row>'
            for r, row in enumerate([frame.columns, *frame.to_numpy().tolist()], 1)
        ]
        parts[f"xl/worksheets/sheet{number}.xml"] = (
            f'<worksheet {XMLNS}><dimension ref="A1:{letters[-1]}{len(rows)}"/>'
            f"<sheetData>{''.join(rows)}</sheetData></worksheet>"
        )
    texts = "".join(f"<si><t>{text}</t></si>" for text in strings)
    parts["xl/sharedStrings.xml"] = f"<sst {XMLNS}>{texts}</sst>"
    book.save(empty)
    with ZipFile(empty) as skeleton, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as out:
        types = skeleton.read("[Content_Types].xml").decode()
        parts["[Content_Types].xml"] = types.replace("</Types>", f"{STRINGS_PART}</Types>")
        for name in {*skeleton.namelist(), *parts}:
            out.writestr(name, parts.get(name) or skeleton.read(name))


def forms(instance: scd.Instance, folder: Path) -> dict[str, tuple[Path, dict[str, int]]]:
    """Write the instance in each form, and give its path and the values that it lacks."""
    frames = instance.to_frames()
    instance.write(folder / "plain")
    (folder / "european").mkdir()
    for name, frame in frames.items():
        frame.to_csv(folder / "european" / f"{name}.csv", sep=";", decimal=",", index=False)
    frames["lanes"] = frames["lanes"].drop(columns=list(NO_MATRIX))
    save_workbook(frames, folder / "long.xlsx")
    matrix = pd.DataFrame(instance.shipping_cost.T, instance.consumers, instance.facilities)
    save_workbook(frames | {"lanes": matrix.reset_index(names="consumer")}, folder / "matrix.xlsx")
    return {
        "CSV, five columns": (folder / "plain", {}),
        "CSV, five columns, decimal commas": (folder / "european", {}),
        "Workbook, three columns": (folder / "long.xlsx", NO_MATRIX),
        "Workbook, matrix": (folder / "matrix.xlsx", NO_MATRIX),
    }


def main() -> None:
    seconds: dict[str, list[float]] = {}
    for lanes in (50_000, 500_000):
        instance = network(lanes)
        with tempfile.TemporaryDirectory() as folder:
            for form, (path, values) in forms(instance, Path(folder)).items():
                start = time.process_time()
                read = scd.read(path, values=values, note=lambda _: None)
                seconds.setdefault(form, []).append(time.process_time() - start)
                assert np.array_equal(read.shipping_cost, instance.shipping_cost)
    print("| Lanes as | 50,000 lanes | 500,000 lanes | Ratio |\n|---|--:|--:|--:|")
    for form, (small, large) in seconds.items():
        print(f"| {form} | {small:.2f} s | {large:.1f} s | {large / small:.1f} |")


if __name__ == "__main__":
    main()
