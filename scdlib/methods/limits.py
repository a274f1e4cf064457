"""How many scenarios a method may list. Past a limit it refuses before it allocates anything."""

from scdlib.arrays import Bools
from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, all_scenarios, count_scenarios

# In scenarios × facilities × consumers.
MILP_CELLS = 500_000
HEURISTIC_CELLS = 25_000_000
# Open facilities that may fail, in a design whose exact cost is wanted.
MOST_UNCERTAIN = 22


def require_listable(instance: Instance, design: Bools) -> None:
    uncertain = int((instance.uncertain & design).sum())
    if instance.scenario_table is None and uncertain > MOST_UNCERTAIN:
        raise InputError(
            f"a design with {uncertain} open facilities that may fail has 2^{uncertain} scenarios, "
            f"and exact costs are limited to 2^{MOST_UNCERTAIN}"
        )


def listed_scenarios(instance: Instance, most_cells: int, user: str) -> Scenarios:
    count = count_scenarios(instance)
    if count * instance.lanes.size > most_cells:
        raise InputError(
            f"{user} holds a plan for each scenario, and {count:,} scenarios × "
            f"{instance.lanes.size:,} lanes is past its limit of {most_cells:,}; use method='exact'"
        )
    return all_scenarios(instance)
