"""How long it takes to read a large network. Run it as `python benchmarks/reading.py`."""

import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import scdlib as scd

FACILITIES = 100
NO_MATRIX = {"taint_penalty": 100, "discard_cost": 2}


def network(lanes: int) -> scd.Instance:
    instance = scd.generate(FACILITIES, lanes // FACILITIES)
    return instance.replace(shipping_cost=instance.shipping_cost.round(2), **NO_MATRIX)


def save_workbook(frames: dict[str, pd.DataFrame], path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    for name, frame in frames.items():
        sheet = book.create_sheet(name)
        for row in (tuple(frame.columns), *frame.itertuples(index=False, name=None)):
            sheet.append(row)
    book.save(path)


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
