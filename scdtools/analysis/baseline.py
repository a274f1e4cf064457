"""Today's network, evaluated so that it can be set beside a solution."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.feasibility import require_feasible
from scdlib.core.limits import MOST_SCENARIOS
from scdlib.core.network import Network
from scdlib.errors import InfeasibleError, InputError
from scdlib.model.instance import Instance
from scdlib.model.scenarios import count_scenarios
from scdlib.model.solution import Solution
from scdlib.solving import evaluate
from scdtools.analysis.distributions import columns
from scdtools.exact.evaluation import closed_form_pays
from scdtools.exact.limits import quick_to_list
from scdtools.exact.sampling import FEWEST_SAMPLES, margin_of_error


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
    """The design under its best response: on the solution's own sample, if that gave its cost."""
    instance, design = solution.instance, require_baseline(solution.instance, names)
    opened = [name for name, is_open in zip(instance.facilities, design, strict=True) if is_open]
    weight, level = solution.risk.weight, solution.risk.level
    if not _is_sample_mean(solution):
        listable = quick_to_list(instance, design)
        if solution.sample is None:  # its scenarios were listed, so as many more can be
            most = count_scenarios(instance, solution.policy.watched)
            listable |= count_scenarios(instance, design) <= min(most, MOST_SCENARIOS)
        if listable or closed_form_pays(Network(instance), design, solution.risk):
            return evaluate(instance, opened, risk_weight=weight, cvar_level=level)
        return evaluate(instance, opened, "sample", risk_weight=weight, cvar_level=level, seed=seed)

    few = evaluate(
        instance, opened, "sample", risk_weight=weight, cvar_level=level, samples=FEWEST_SAMPLES
    )
    chances, costs, _ = columns(today := replace(few, sample=solution.sample))
    mean, margin = float(costs.mean()), margin_of_error(costs)
    objective = solution.risk.of(costs, chances) if weight else mean
    return replace(
        today,
        cost=mean,
        interval=(mean - margin, mean + margin),
        risk_objective=objective if weight else None,
        lower_bound=min(few.lower_bound, objective),
        notes={"samples": len(costs)},
    )


def saving_interval(baseline: Solution, solution: Solution) -> tuple[float, float] | None:
    """The 95% interval of the saving, unless both costs are exact.

    On common scenarios the two costs rise and fall together, so their difference is known far
    better than either. Otherwise the two margins add up, which errs on the wide side.
    """
    if baseline.interval is None and solution.interval is None:
        return None
    if baseline.sample is solution.sample and all(map(_is_sample_mean, (baseline, solution))):
        margin = margin_of_error(columns(baseline)[1] - columns(solution)[1])
        return baseline.cost - solution.cost - margin, baseline.cost - solution.cost + margin
    before, after = (each.interval or (each.cost, each.cost) for each in (baseline, solution))
    return before[0] - after[1], before[1] - after[0]


def _is_sample_mean(solution: Solution) -> bool:
    if solution.sample is None or solution.interval is None or np.ptp(solution.sample.probability):
        return False
    return math.isclose(solution.outcomes.costs @ solution.outcomes.chances, solution.cost)
