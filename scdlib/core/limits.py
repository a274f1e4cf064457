"""How many scenarios a method may list. Past a limit it refuses before it allocates anything."""

from scdlib.arrays import Bools
from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, all_scenarios, count_scenarios

# In scenarios × facilities × consumers.
MILP_CELLS = 500_000
HEURISTIC_CELLS = 25_000_000
# The scenarios of one design, whose exact cost is wanted.
MOST_SCENARIOS = 2**22


def listed_scenarios(instance: Instance, most_cells: int, user: str) -> Scenarios:
    count = count_scenarios(instance)
    if count * instance.lanes.size > most_cells:
        instead = "'exact' or 'sample'" if count <= MOST_SCENARIOS else "'sample'"
        raise InputError(
            f"{user} holds a plan for each scenario, and {_many(count)} scenarios × "
            f"{instance.lanes.size:,} lanes is past its limit of {most_cells:,}; "
            f"use method={instead}, or name no method"
        )
    return all_scenarios(instance)


def require_listable(instance: Instance, design: Bools) -> None:
    if (count := count_scenarios(instance, design)) > MOST_SCENARIOS:
        raise InputError(
            f"a design with {design.sum()} open facilities has {_many(count)} scenarios, and exact "
            f"costs are limited to {MOST_SCENARIOS:,}; use method='sample', or name no method"
        )


def require_paper_model(instance: Instance, risk_weight: float, user: str, instead: str) -> None:
    if beyond := instance.extensions + ["risk_weight"] * bool(risk_weight):
        raise InputError(
            f"{user} is for the paper's model, and does not support {' or '.join(beyond)}; "
            f"use {instead}"
        )


def _many(count: int) -> str:
    return f"{count:,}" if count < 2**40 else f"about 2^{count.bit_length() - 1}"
