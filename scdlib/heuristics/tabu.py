"""Tabu search over designs."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.base import Answer
from scdlib.core.feasibility import feasible
from scdlib.errors import require_number
from scdlib.heuristics.evaluators import Budget, Evaluator, MetaheuristicOptions, flipped, shuffled


@dataclass(frozen=True, kw_only=True)
class TabuOptions(MetaheuristicOptions):
    tenure: int = 2  # iterations for which a facility that changed may not change back
    neighbours: int = 8  # evaluated in each iteration

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("tenure", self.tenure, whole=True)
        require_number("neighbours", self.neighbours, 1, whole=True)


class Trial(NamedTuple):
    """A move that was evaluated. The least is the best, as allowed moves sort before tabu ones."""

    is_tabu: bool
    cost: float
    move: list[int]  # the facilities that change


def tabu(evaluator: Evaluator, options: TabuOptions) -> Answer:
    """Tabu search (Glover, 1986), which section 6 of the paper proposes as future work.

    Each iteration evaluates `neighbours` random moves, and makes the best even if it raises the
    cost. A move opens or closes one facility, or exchanges two. For `tenure` iterations, changing
    those facilities again is *tabu*: allowed only if it gives the best design so far, or if every
    move drawn is tabu. The search ends after `evaluations` designs.
    """
    budget, rng = Budget(evaluator, options), options.random("tabu")
    current = budget.best
    tabu_until = np.zeros(len(current))  # the iteration from which a facility may change again
    for iteration in itertools.count():
        moves, record = _moves(current), budget.best_cost
        trials: list[Trial] = []
        for k in shuffled(len(moves), rng):
            if len(trials) == options.neighbours or not budget.left:
                break
            design = flipped(current, moves[k])
            if feasible(evaluator.network, design):
                cost = budget.evaluate(design)
                changed_lately = bool(tabu_until[moves[k]].max() > iteration)
                trials.append(Trial(changed_lately and cost >= record, cost, moves[k]))
        if not trials:
            break
        move = min(trials).move
        current = flipped(current, move)
        tabu_until[move] = iteration + 1 + options.tenure
    return budget.answer()


def _moves(design: Bools) -> list[list[int]]:
    """Each facility alone, and each pair of an open and a closed one."""
    exchanges = itertools.product(np.flatnonzero(design).tolist(), np.flatnonzero(~design).tolist())
    return [[facility] for facility in range(len(design))] + [list(pair) for pair in exchanges]
