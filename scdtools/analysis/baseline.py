"""Today's network, evaluated so that it can be set beside a solution."""

from collections.abc import Iterable
from itertools import compress
from typing import Any

from scdlib.arrays import Bools
from scdlib.core.feasibility import require_feasible
from scdlib.core.limits import listable
from scdlib.core.network import Network
from scdlib.errors import InfeasibleError, InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import count_scenarios
from scdlib.model.solution import Solution
from scdlib.solving import evaluate
from scdtools.exact.evaluation import closed_form_pays
from scdtools.exact.limits import quick_to_list


def require_baseline(instance: Instance, names: Iterable[str]) -> Bools:
    """The design with these names, if they are facilities that can meet demand."""
    try:
        require_feasible(Network(instance), design := instance.mask(names))
    except (InputError, InfeasibleError) as error:
        advice = (
            "; give a shortage_cost to evaluate it" if isinstance(error, InfeasibleError) else ""
        )
        raise type(error)(f"the baseline: {error}{advice}") from None
    return design


def evaluate_baseline(solution: Solution, names: Iterable[str], seed: int = 0) -> Solution:
    """The design under its best second stage, with an exact cost if that is about as quick."""
    instance, design = solution.instance, require_baseline(solution.instance, names)
    opened = tuple(compress(instance.facilities, design))
    if solution.interval is not None and opened == solution.open:
        return solution
    exact = quick_to_list(instance, design)
    if solution.sample is None and listable(instance, design):  # as many as the solution listed
        exact |= count_scenarios(instance, design) <= count_scenarios(
            instance, solution.policy.watched
        )
    exact |= closed_form_pays(Network(instance), design, solution.risk)
    options: dict[str, Any] = {
        "risk_weight": solution.risk.weight,
        "cvar_level": solution.risk.level,
    }
    return evaluate(instance, opened, "auto" if exact else "sample", seed=seed, **options)


def saving_interval(baseline: Solution, solution: Solution) -> tuple[float, float] | None:
    """The 95% interval of the saving, unless it is exact.

    Each design has a sample of its own, aimed at its own weak spots. The two margins are added,
    which errs on the wide side.
    """
    if baseline is solution or (baseline.interval is None and solution.interval is None):
        return None
    before, after = (each.interval or (each.cost, each.cost) for each in (baseline, solution))
    return before[0] - after[1], before[1] - after[0]
