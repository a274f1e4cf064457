"""An instance as a workbook whose headers explain themselves, so that it serves as a template."""

from pathlib import Path

import pandas as pd

from scdlib.model.instance import Instance
from scdtools.files.frames import to_frames
from scdtools.files.schema import GUIDE, TABLES
from scdtools.files.workbook import write_workbook
from scdtools.io.output import target

MEANINGS = {
    "facility": "The name of a candidate plant, spelt the same on every sheet.",
    "consumer": "The name of a customer, spelt the same on every sheet.",
    "fixed_cost": "The cost of having the facility open, for the period that demand covers.",
    "capacity": "The most units that it can make, counting those that it discards.",
    "reliability": "The chance that it does not fail, as 0.9 or 90%.",
    "failure_probability": "The chance that it fails. Give this or reliability, not both.",
    "taint_rate": "The share of its output that is tainted when it fails.",
    "residual_taint_rate": "The share of its output that is tainted and passes inspection.",
    "inspection_cost": "The fee for inspecting, paid in each scenario in which it inspects.",
    "repair_cost": "The cost of repairing a caught unit. Blank: it cannot repair.",
    "production_cost": "The cost of each unit made, tainted and discarded ones included.",
    "must_open": "Yes if every design must open it. Blank means no.",
    "must_close": "Yes if no design may open it. Blank means no.",
    "x": "With y, a place on a plane, for straight-line distances with --set cost_per_km=X.",
    "y": "See x.",
    "latitude": "Degrees north. With longitude, it places the name on the report's map.",
    "longitude": "Degrees east; negative in the Americas.",
    "demand": "The units that the consumer must receive.",
    "shortage_cost": "The cost of a unit of unmet demand. Blank: demand must be met.",
    "shipping_cost": "The cost of delivering a sound unit. A lane with no row cannot be used.",
    "taint_penalty": "The cost of a tainted unit that reaches the consumer.",
    "discard_cost": "The cost of a tainted unit that inspection catches.",
    "distance": "In place of shipping_cost, with --set cost_per_km=X or cost_per_mile=X.",
    "scenario": "The name of a scenario. It has a row for each facility or consumer it affects.",
    "probability": "The chance of the scenario, repeated on each of its rows. They sum to 1.",
}


def write_template(instance: Instance, path: Path) -> None:
    guide = pd.DataFrame(
        [
            (name, column, column in schema.optional or name in ("scenarios", "demands"))
            for name, schema in TABLES.items()
            for column in schema.columns
        ],
        columns=["sheet", "column", "optional"],
    )
    guide["optional"] = guide["optional"].map({True: "optional", False: ""})
    guide["meaning"] = guide["column"].map(MEANINGS)
    frames = to_frames(instance) | {GUIDE: guide}
    write_workbook(target(path, ".xlsx"), frames, "instance", comments=MEANINGS)
