"""How many scenarios a method may list. Past a limit it refuses before it allocates anything."""

from scdlib.arrays import Bools
from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import UNLISTED, Scenarios, all_scenarios, count_scenarios

# A cell is one scenario × facility × consumer.
MILP_CELLS = 500_000
HEURISTIC_CELLS = 25_000_000
MOST_SCENARIOS = 2**22  # of one design, for an exact cost


def listed_scenarios(instance: Instance, most_cells: int, user: str) -> Scenarios:
    """Every scenario, unless they are too many for the method that `user` names."""
    count = count_scenarios(instance)
    if count * instance.lanes.size > most_cells:
        instead = "'exact' or 'sample'" if listable(instance) else "'sample'"
        raise InputError(
            f"{user} holds a plan for each scenario, and {_many(count)} scenarios × "
            f"{instance.lanes.size:,} lanes is past its limit of {most_cells:,}; "
            f"use method={instead}, or name no method"
        )
    return all_scenarios(instance)


def listable(instance: Instance, design: Bools | None = None) -> bool:
    """Whether an exact cost can go through the design's scenarios; by default with all open."""
    return instance.shocks is None and count_scenarios(instance, design) <= MOST_SCENARIOS


def require_listable(instance: Instance, design: Bools) -> None:
    """Refuse a design whose exact cost would take too many scenarios."""
    if instance.shocks is not None:
        raise InputError(UNLISTED)
    count = count_scenarios(instance, design)
    if count > MOST_SCENARIOS:
        raise InputError(
            f"a design with {design.sum()} open facilities has {_many(count)} scenarios, and exact "
            f"costs are limited to {MOST_SCENARIOS:,}; use method='sample', or name no method"
        )


def require_paper_model(instance: Instance, risk_weight: float, user: str, instead: str) -> None:
    """Refuse the extensions and a risk weight, on behalf of the method that `user` names."""
    beyond = [*instance.extensions, "risk_weight"] if risk_weight else instance.extensions
    if instance.shocks is not None:
        raise InputError(UNLISTED)
    if beyond:
        raise InputError(
            f"{user} is for the paper's model, and does not support {' or '.join(beyond)}; "
            f"use {instead}"
        )


def _many(count: int) -> str:
    return f"{count:,}" if count < 2**40 else f"about 2^{count.bit_length() - 1}"
