"""A genetic algorithm over designs."""

from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.base import Answer
from scdlib.core.feasibility import feasible
from scdlib.errors import require_number
from scdlib.heuristics.evaluators import Budget, Evaluator, MetaheuristicOptions, shuffled


@dataclass(frozen=True, kw_only=True)
class GeneticOptions(MetaheuristicOptions):
    population: int = 12
    mutations: float = 1.0  # facilities that flip in a child, on average

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("population", self.population, 2, whole=True)
        require_number("mutations", self.mutations)


def genetic(evaluator: Evaluator, options: GeneticOptions) -> Answer:
    """A steady-state genetic algorithm, which section 6 of the paper proposes as future work.

    The first `population` members are the start and random designs. Then each child takes every
    facility from either of two parents, with equal chance, and flips it with probability
    `mutations` / L. If it is new and better, it replaces the worst member. The search ends after
    `evaluations` designs.
    """
    budget, rng = Budget(evaluator, options), options.random("ga")
    n = evaluator.network.facilities
    members = [(budget.best_cost, budget.best)]  # sorted by cost

    def repaired(design: Bools) -> Bools:
        """Open random facilities until the design can meet demand."""
        for facility in shuffled(n, rng):
            if feasible(evaluator.network, design):
                break
            design[facility] = True
        return design

    def parent() -> Bools:
        """A tournament: of two random members the cheaper, which is the earlier, wins."""
        _, design = members[int(rng.random(2).min() * len(members))]
        return design

    while budget.left:
        if len(budget.history) < options.population:
            # Half as many open as in the start, so that the repair adds no more than is needed.
            child = repaired(rng.random(n) < evaluator.start.design.mean() / 2)
        else:
            child = np.where(rng.random(n) < 0.5, parent(), parent())
            mutated = rng.random(n) < options.mutations / n
            child = repaired(child ^ mutated)
        cost = budget.evaluate(child)
        if not any((child == design).all() for _, design in members):
            members.append((cost, child))
            members.sort(key=lambda member: member[0])
            del members[options.population :]
    return budget.answer()
