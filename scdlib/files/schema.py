"""The tables of the instance format, and the other names that people give them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from scdlib.model.instance import FACILITY_COLUMNS, FAILURE_COLUMNS, LANE_COLUMNS
from scdlib.model.rules import COORDINATES


class Schema(NamedTuple):
    keys: tuple[str, ...]  # the columns of names, which identify a row
    numbers: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.numbers + self.optional


RATES = FAILURE_COLUMNS[1:]
TABLES = {
    "facilities": Schema(
        ("facility",),
        (*FACILITY_COLUMNS[:2], *FAILURE_COLUMNS, *FACILITY_COLUMNS[2:]),
        ("failure_probability", "repair_cost", *COORDINATES),
    ),
    "consumers": Schema(("consumer",), ("demand",), ("shortage_cost", *COORDINATES)),
    "lanes": Schema(("facility", "consumer"), LANE_COLUMNS, ("distance",)),
    "scenarios": Schema(("scenario", "facility"), ("probability", *RATES)),
    "demands": Schema(("scenario", "consumer"), ("probability", "demand")),
}
GUIDE = "guide"  # the sheet of a template that explains the others
MATRICES = LANE_COLUMNS[1:]  # lane costs that may have a table of their own
# The values that make a network plain facility location.
NO_RISK = dict.fromkeys((*RATES, "inspection_cost", *MATRICES), 0.0) | {"reliability": 1.0}
EARTH_RADIUS = {"cost_per_km": 6371.0088, "cost_per_mile": 3958.7613}

_SITES = "facility|plant|site|factory|warehouse|depot|dc|distribution center|distribution centre"
_SITES += "|hub|supplier|source|origin"
_BUYERS = "consumer|customer|client|market|store|retailer|hospital|destination|dest|demand point"
_FREIGHT = "shipping|transport|transportation|freight|delivery|shipment|lane"

# Patterns for what is left of a name once `gist` has dropped its units. Earlier ones win.
COLUMN_SYNONYMS = {
    "facility": (f"({_SITES}|from)( id| code| no| number)?", f"({_SITES}|from) ({_SITES}|name)"),
    "consumer": (f"({_BUYERS}|to)( id| code| no| number)?", f"({_BUYERS}|to) ({_BUYERS}|name)"),
    "scenario": ("(scenario|case|event)( id| name)?",),
    "fixed_cost": ("(fixed|fix|opening|open|setup|set up)( operating)? (cost|charge)|fixed",),
    "capacity": ("(max |maximum |production |supply )?(capacity|cap)", "supply|max output"),
    "reliability": ("reliability|uptime|availability",),
    "failure_probability": (
        "(failure|fail|disruption) (probability|prob|chance)|(probability|chance) of failure",
    ),
    "taint_rate": ("(taint|tainted|defect|defective|contamination) (rate|share|fraction)",),
    "residual_taint_rate": (
        "residual( taint| defect| contamination)?( rate)?|(taint|defect) rate after inspection",
    ),
    "inspection_cost": ("(inspection|inspect|testing) (cost|fee)",),
    "repair_cost": ("(repair|rework) cost",),
    "demand": ("(customer |consumer )?demand( quantity| qty)?", "quantity|qty|volume|requirement"),
    "shortage_cost": ("(shortage|stockout|lost sale|unmet demand) (cost|penalty)",),
    "shipping_cost": (f"({_FREIGHT}|ship)( cost| rate| price)", "freight|shipping|cost|rate"),
    "taint_penalty": ("(taint|tainted|defect|contamination) (penalty|cost)", "penalty( cost)?"),
    "discard_cost": ("(discard|discarding|disposal|scrap) cost",),
    "distance": ("(distance|dist|mileage)( km| kilomet(er|re)| mile| mi)?|km|mile",),
    "probability": ("probability|prob|likelihood|chance",),
    "latitude": ("latitude|lat",),
    "longitude": ("longitude|lon|long|lng",),
}
TABLE_SYNONYMS = {
    "facilities": f"(.* )?({_SITES}|location)( data| list| table)?",
    "consumers": f"(.* )?({_BUYERS}|demand)( data| list| table)?",
    "lanes": f"(.* )?({_FREIGHT}|cost|rate|route|arc|link)( .*)?",
    "scenarios": "((failure|disruption|risk) )?scenario",
    "demands": "demand (scenario|case)",
    "taint_penalty": "((taint|defect) )?penalty( cost| matrix)?",
    "discard_cost": "(discard|disposal|scrap)( cost)?( matrix)?",
}
DISTANCE_UNITS = {
    "cost_per_km": re.compile(r"(?<![a-z])(km|kilomet)", re.I),
    "cost_per_mile": re.compile(r"(?<![a-z])(mile|mi(?![a-z]))", re.I),
}
PERIODS = ("annual|year|yr", r"month|/ ?mo\b", "week|wk", "daily|day")
DISTANCES = re.compile(r"\b(distance|dist|km|mile|mileage)\b")
NOT_COSTS = re.compile(r"\b(time|day|hour|flow|plan|emission|co2)\b")
TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale|somme)( demand| capacity)?:?", re.I
)
MAYBE_TOTAL = re.compile(r"\b(totals?|sum|all|overall)\b", re.I)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_UNITS = re.compile(
    r"\b(annual|annually|yearly|monthly|weekly|daily|total|unit|per|in|year|yr|month|week|usd|eur"
    r"|gbp|chf|dollar|euro|pct|percent|ton|tonne|kg|pallet|pc|deg|degree|thousand|million"
    r"|k|lb|litre|liter|gallon|m3)\b"
)


def words(name: str) -> str:
    """`Fixed Cost ($/yr)`, `fixedCost` and `FIXED_COST` all give `fixed cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BRACKETS.sub(" ", name[:200]))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def fold(name: str) -> str:
    """One spelling of accents, which Macs and others encode differently."""
    return unicodedata.normalize("NFC", name)


def is_called(name: str, known: str) -> bool:
    return words(name).replace(" ", "") == words(known).replace(" ", "")


def gist(name: str) -> str:
    """The words of a name, in the singular and without units."""
    singular = re.sub(r"(?<=[^s ])s\b", "", re.sub(r"ies\b", "y", words(name)))
    return " ".join(_UNITS.sub(" ", singular).split())


@lru_cache(maxsize=1 << 14)
def likeness(header: str, column: str) -> int:
    """How surely a header means a column: 0 for not at all, and most for the column's own name."""
    if is_called(header, column):
        return 9
    ranked = enumerate(COLUMN_SYNONYMS[column])
    ranks = [8 - rank for rank, pattern in ranked if re.fullmatch(pattern, gist(header))]
    with_unit = re.fullmatch(f"{words(column)} (per|in) .+", words(header))
    return max(ranks, default=5 if with_unit else 0)


def match_columns(header: list[str], table: str, chosen: Mapping[str, str]) -> dict[str, list[int]]:
    """The positions of the headers that best fit each column. Those `chosen` by the user win."""
    found = {}
    for column, wanted in chosen.items():
        exact = [i for i, name in enumerate(header) if wanted and name == wanted]
        alike = [i for i, name in enumerate(header) if words(wanted) and is_called(name, wanted)]
        if exact or alike:
            found[column] = exact or alike
    taken = {i for positions in found.values() for i in positions}
    for column in TABLES[table].columns:
        if column not in found and chosen.get(column) != "":
            fit = [0 if i in taken else likeness(name, column) for i, name in enumerate(header)]
            if best := max(fit, default=0):
                found[column] = [i for i, score in enumerate(fit) if score == best]
    return found
