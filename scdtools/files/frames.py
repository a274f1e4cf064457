"""An instance as DataFrames."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scdlib.errors import InputError
from scdlib.model.instance import LANE_COLUMNS, Instance, optional_columns
from scdtools.files.schema import FLAGS, RATES, TABLES

if TYPE_CHECKING:
    import pandas as pd


def to_frames(instance: Instance) -> dict[str, pd.DataFrame]:
    import pandas as pd

    if instance.shocks is not None:
        raise InputError(
            "the tables cannot hold regional shocks; store instance.replace(shocks=None), and "
            "call regional_failures after reading it"
        )
    facility, consumer = listed = np.nonzero(instance.lanes)
    columns = (*TABLES["facilities"].numbers, "production_cost", *FLAGS)
    per_facility = {column: getattr(instance, column) for column in columns}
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
