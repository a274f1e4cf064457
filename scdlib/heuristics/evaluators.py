"""An evaluator gives a search its start, and the cost of each solution that it tries.

A search works the same with either kind: the paper's greedy second stage, or the best one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from scdlib.arrays import Bools, Ints
from scdlib.core.base import Answer
from scdlib.core.network import Network
from scdlib.errors import require_choice, require_number
from scdlib.heuristics.constructive import INSPECTION_RULES, OPENING_RULES, best_constructive
from scdlib.heuristics.stages import Candidate, HeuristicOptions, Stages

History = list[Mapping[str, Any]]
EVALUATIONS = 200


@dataclass(frozen=True, kw_only=True)
class MetaheuristicOptions(HeuristicOptions):
    second_stage: str = "greedy"  # or "exact"
    evaluations: int | None = None  # candidates to evaluate after the start, repeats included

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("second_stage", self.second_stage, ("greedy", "exact"))
        if self.evaluations is not None:
            require_number("evaluations", self.evaluations, 0, 10_000_000, whole=True)


class Evaluator(Protocol):
    network: Network
    start: Candidate
    start_name: str
    # The entries of z that a search may set, shape (S, L). It has no rows if the evaluator sets z.
    may_inspect: Bools

    def evaluate(self, design: Bools, inspections: Bools | None = None) -> Candidate:
        """The cost of x with this z or, if none is given, with the evaluator's own."""

    def answer(self, best: Candidate, history: History) -> Answer:
        """What the method returns, once its search has ended."""


class GreedyEvaluator:
    """The paper's: inspections by the rule of the best constructive solution, greedy shipments."""

    def __init__(self, network: Network, options: HeuristicOptions) -> None:
        self.network = network
        self.stages = Stages(network, options)
        self.start_name, self.start = best_constructive(self.stages)
        self.may_inspect = self.stages.failed
        _, rule = self.start_name.split("+")
        self.inspection_rule = INSPECTION_RULES[rule]

    def evaluate(self, design: Bools, inspections: Bools | None = None) -> Candidate:
        if inspections is None:
            inspections = self.inspection_rule(self.stages, design)
        return self.stages.evaluate(design, inspections)

    def answer(self, best: Candidate, history: History) -> Answer:
        return self.stages.answer(best, start=self.start_name, history=history)


class ExactEvaluator:
    """Leaves the whole second stage to the function `respond`. A cost is then the objective."""

    def __init__(
        self, network: Network, options: HeuristicOptions, respond: Callable[[Bools], Answer]
    ) -> None:
        self.network, self.respond = network, respond
        self.may_inspect = np.zeros((0, network.facilities), dtype=bool)
        self.known: dict[bytes, Answer] = {}
        stages = Stages(network, options)
        starts = {name: self.evaluate(rule(stages)) for name, rule in OPENING_RULES.items()}
        self.start_name, self.start = min(starts.items(), key=lambda item: item[1].cost)

    def evaluate(self, design: Bools, inspections: Bools | None = None) -> Candidate:
        key = design.tobytes()
        if key not in self.known:
            self.known[key] = self.respond(design)
        return Candidate(self.known[key].value, design, self.may_inspect)

    def answer(self, best: Candidate, history: History) -> Answer:
        found, notes = self.known[best.design.tobytes()], {"start": self.start_name}
        return replace(found, lower_bound=None, notes=notes, history=tuple(history))


class Budget:
    """Evaluates designs, counts the evaluations, and remembers the best."""

    def __init__(self, evaluator: Evaluator, options: MetaheuristicOptions) -> None:
        self.evaluator, self.options = evaluator, options
        self.most = EVALUATIONS if options.evaluations is None else options.evaluations
        self.known: dict[bytes, float] = {}
        self.best_cost, self.best, _ = evaluator.start
        self.history: History = [
            {"design": self.best, "cost": self.best_cost, "best": self.best_cost}
        ]

    @property
    def left(self) -> bool:
        """Whether another evaluation is allowed. The history's first entry is the start."""
        return len(self.history) <= self.most and self.options.seconds_left > 0

    def evaluate(self, design: Bools) -> float:
        key = design.tobytes()
        if key not in self.known:
            self.known[key] = self.evaluator.evaluate(design).cost
        cost = self.known[key]
        if cost < self.best_cost:
            self.best, self.best_cost = design, cost
        self.history.append({"design": design, "cost": cost, "best": self.best_cost})
        return cost

    def answer(self) -> Answer:
        return self.evaluator.answer(self.evaluator.evaluate(self.best), self.history)


def shuffled(count: int, rng: np.random.Generator) -> Ints:
    """The numbers below `count` in random order."""
    return rng.random(count).argsort()


def flipped(design: Bools, facilities: list[int]) -> Bools:
    """A copy of the design in which these facilities close if open, and open if closed."""
    neighbour = design.copy()
    neighbour[facilities] ^= True
    return neighbour
