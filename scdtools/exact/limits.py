"""When the default method lists a design's scenarios, and when it turns to something quicker.

The work of a list is counted in *cells*, which are scenarios × lanes. The methods that refuse to go
past a limit, rather than estimate, have theirs in `scdlib.core.limits`.
"""

from scdlib.arrays import Bools
from scdlib.core.limits import listable
from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import count_scenarios

QUICK_CELLS = 200_000_000  # take seconds to solve and to verify
MOST_CELLS = 10_000_000_000  # take minutes
FEW_FACILITIES = 22  # with no more than these, an exact cost is worth any wait
BOUND_CELLS = 25_000_000  # groups of scenarios × lanes, for which a bound keeps multipliers


def quick_to_list(instance: Instance, design: Bools) -> bool:
    """Whether the design's scenarios are so few that no shortcut is worth taking."""
    count = count_scenarios(instance, design)
    return listable(instance, design) and count * instance.lanes.size <= QUICK_CELLS


def affordable(instance: Instance, design: Bools) -> bool:
    """Whether `auto` lists the design's scenarios when it would otherwise have to estimate."""
    count, few = count_scenarios(instance, design), len(design) <= FEW_FACILITIES
    return listable(instance, design) and (few or count * instance.lanes.size <= MOST_CELLS)


def require_boundable(instance: Instance, groups: int) -> None:
    """A bound keeps multipliers for each row of a scenario table, and for each case of demand."""
    count = groups * len(instance.demands.names)
    if count * instance.lanes.size > BOUND_CELLS:
        raise InputError(
            f"{count:,} groups of scenarios × {instance.lanes.size:,} lanes is past the limit of "
            f"{BOUND_CELLS:,}; merge similar scenarios or consumers"
        )
