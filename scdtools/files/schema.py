"""The tables of the instance format."""

from typing import NamedTuple

from scdlib.model.instance import FACILITY_COLUMNS, FAILURE_COLUMNS, LANE_COLUMNS
from scdlib.model.validation import COORDINATES


class Schema(NamedTuple):
    keys: tuple[str, ...]  # the columns of names, which identify a row
    numbers: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.numbers + self.optional


RATES = FAILURE_COLUMNS[1:]
FLAGS = ("must_open", "must_close")
PLANE = ("x", "y")
TABLES = {
    "facilities": Schema(
        ("facility",),
        (*FACILITY_COLUMNS[:2], *FAILURE_COLUMNS, *FACILITY_COLUMNS[2:]),
        ("failure_probability", "production_cost", "repair_cost", *FLAGS, *COORDINATES, *PLANE),
    ),
    "consumers": Schema(("consumer",), ("demand",), ("shortage_cost", *COORDINATES, *PLANE)),
    "lanes": Schema(("facility", "consumer"), LANE_COLUMNS, ("distance",)),
    "scenarios": Schema(("scenario", "facility"), ("probability", *RATES)),
    "demands": Schema(("scenario", "consumer"), ("probability", "demand")),
}
PLACES = {"facility": "facilities", "consumer": "consumers"}  # the table that defines each name
MARKS = {"facilities": ("fixed_cost", "capacity"), "consumers": ("demand",)}  # what shows each
MATRICES = LANE_COLUMNS[1:]  # lane costs that may have a table of their own
SCHEMAS = TABLES | {name: Schema(TABLES["lanes"].keys, (name,)) for name in MATRICES}
FIELDS = tuple(dict.fromkeys(column for schema in TABLES.values() for column in schema.columns))
GUIDE = "guide"  # the sheet of a template that explains the others
# The values that make a network plain facility location.
NO_RISK = dict.fromkeys((*RATES, "inspection_cost", *MATRICES), 0.0) | {"reliability": 1.0}
EARTH_RADIUS = {"cost_per_km": 6371.0088, "cost_per_mile": 3958.7613}
