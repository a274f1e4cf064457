"""The way between an instance and DataFrames."""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from scdlib.errors import InputError
from scdlib.files.schema import RATES, TABLES
from scdlib.files.sheet import Cell, Sheet
from scdlib.model.instance import LANE_COLUMNS, Instance, optional_columns

if TYPE_CHECKING:
    import pandas as pd


def frame_sheet(name: str, frame: pd.DataFrame) -> Sheet:
    """A frame as it would look in a spreadsheet, with its header in row 1."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}")

    def cell(value: Any) -> Cell:
        if isinstance(value, str):
            return value.strip()
        if pd.isna(value) is True:
            return ""
        exact = isinstance(value, Real) and not isinstance(value, bool)
        return float(value) if exact and abs(float(value)) < 2**53 else str(value)

    header, rows = list(frame.columns), frame.to_numpy(dtype=object).tolist()
    numbered = [pd.api.types.is_integer_dtype(axis) for axis in frame.axes]
    if any(frame.index.names) or not numbered[0] or numbered[1]:  # the index holds names
        header = [*frame.index.names, *header]
        names = [name if frame.index.nlevels > 1 else (name,) for name in frame.index]
        rows = [[*left, *right] for left, right in zip(names, rows, strict=True)]
    cells = enumerate(([cell(value) for value in row] for row in [header, *rows]), 1)
    return Sheet(name, name, {number: row for number, row in cells if row.count("") < len(row)})


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    import pandas as pd

    facility, consumer = listed = np.nonzero(instance.lanes)
    per_facility = {column: getattr(instance, column) for column in TABLES["facilities"].numbers}
    frames = {
        "facilities": pd.DataFrame(
            {"facility": instance.facilities}
            | {column: values for column, values in per_facility.items() if values is not None}
            | optional_columns(instance.facility_coordinates, repair_cost=instance.repair_cost)
        ),
        "consumers": pd.DataFrame(
            {"consumer": instance.consumers, "demand": instance.demand}
            | optional_columns(instance.consumer_coordinates, shortage_cost=instance.shortage_cost)
        ),
        "lanes": pd.DataFrame(
            {
                "facility": [instance.facilities[i] for i in facility],
                "consumer": [instance.consumers[i] for i in consumer],
            }
            | {column: getattr(instance, column)[listed] for column in LANE_COLUMNS}
        ),
    }
    if (table := instance.scenario_table) is not None:
        rows = []
        for s, name in enumerate(table.names or ()):
            failures = [
                (instance.facilities[i], table.taint_rate[s, i], table.residual_taint_rate[s, i])
                for i in np.flatnonzero(table.taint_rate[s])
            ]
            rows += [(name, table.probability[s], *f) for f in failures or [("", np.nan, np.nan)]]
        frames["scenarios"] = pd.DataFrame(
            rows, columns=["scenario", "probability", "facility", *RATES]
        )
    if (cases := instance.demand_table) is not None:
        frames["demands"] = pd.DataFrame(
            {
                "scenario": [name for name in cases.names for _ in instance.consumers],
                "probability": cases.probability.repeat(len(instance.consumers)),
                "consumer": instance.consumers * len(cases.names),
                "demand": cases.demand.ravel(),
            }
        )
    return frames
