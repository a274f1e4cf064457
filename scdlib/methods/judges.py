"""The two ways in which a search can price a design: greedily, as in the paper, or exactly."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scdlib.arrays import Bools
from scdlib.errors import require_choice, require_number
from scdlib.methods.base import Answer
from scdlib.methods.constructive import (
    INSPECTION_RULES,
    OPENING_RULES,
    Candidate,
    HeuristicOptions,
    Stages,
    best_constructive,
)
from scdlib.methods.limits import require_listable
from scdlib.methods.network import Network
from scdlib.methods.policies import BestResponse
from scdlib.methods.pricing import Pricing
from scdlib.methods.relaxation import Relaxation
from scdlib.methods.workers import Workers

History = list[Mapping[str, Any]]


@dataclass(frozen=True, kw_only=True)
class MetaheuristicOptions(HeuristicOptions):
    second_stage: str = "greedy"  # or "exact"
    evaluations: int | None = None  # candidates to price after the start, repeats included

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("second_stage", self.second_stage, ("greedy", "exact"))
        if self.evaluations is not None:
            require_number("evaluations", self.evaluations, 0, 10_000_000, whole=True)


class GreedyJudge:
    """Inspections by the rule of the best constructive solution, and greedy shipments."""

    def __init__(self, network: Network, options: HeuristicOptions) -> None:
        self.network, self.stages = network, Stages(network, options)
        self.start_name, self.start = best_constructive(self.stages)
        self.inspect = INSPECTION_RULES[self.start_name.partition("+")[2]]
        self.known: dict[bytes, float] = {}

    def cost(self, design: Bools) -> float:
        if (key := design.tobytes()) not in self.known:
            self.known[key] = self.candidate(design).cost
        return self.known[key]

    def candidate(self, design: Bools) -> Candidate:
        return self.stages.price(design, self.inspect(self.stages, design))

    def answer(self, best: Candidate, history: History) -> Answer:
        return self.stages.answer(best, start=self.start_name, history=history)


class ExactJudge:
    """The best response in every scenario. A candidate's cost is its objective, and it has no z."""

    def __init__(self, network: Network, options: HeuristicOptions) -> None:
        require_listable(network.instance, np.ones(network.facilities, dtype=bool))
        self.network, self.relaxation = network, Relaxation(network, options.risk, 1)
        self.known: dict[bytes, tuple[float, float]] = {}
        stages = Stages(network, options)
        starts = {name: self.candidate(rule(stages)) for name, rule in OPENING_RULES.items()}
        self.start_name, self.start = min(starts.items(), key=lambda item: item[1].cost)

    def cost(self, design: Bools) -> float:
        if (key := design.tobytes()) not in self.known:
            priced = Pricing(self.relaxation, self.relaxation.decision(design), Workers(1)).finish()
            self.known[key] = priced.objective, priced.cost
        return self.known[key][0]

    def candidate(self, design: Bools) -> Candidate:
        return Candidate(self.cost(design), design, np.zeros((0, len(design)), dtype=bool))

    def answer(self, best: Candidate, history: History) -> Answer:
        objective, cost = self.known[best.design.tobytes()]
        policy, notes = BestResponse(self.network, best.design), {"start": self.start_name}
        return Answer(best.design, cost, policy, None, notes, tuple(history), objective=objective)


Judge = GreedyJudge | ExactJudge


def judge_for(network: Network, options: MetaheuristicOptions) -> Judge:
    return (ExactJudge if options.second_stage == "exact" else GreedyJudge)(network, options)
