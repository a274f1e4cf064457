"""Tabu search and a genetic algorithm over designs, as section 6 of the paper proposes."""

import itertools
from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools, Ints
from scdlib.errors import require_number
from scdlib.methods.base import Answer
from scdlib.methods.feasibility import feasible
from scdlib.methods.judges import History, MetaheuristicOptions, judge_for
from scdlib.methods.network import Network

EVALUATIONS = 200


@dataclass(frozen=True, kw_only=True)
class TabuOptions(MetaheuristicOptions):
    tenure: int = 2  # iterations for which a facility that changed may not change back
    neighbours: int = 8  # priced in each iteration

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("tenure", self.tenure, whole=True)
        require_number("neighbours", self.neighbours, 1, whole=True)


@dataclass(frozen=True, kw_only=True)
class GeneticOptions(MetaheuristicOptions):
    population: int = 12
    mutations: float = 1.0  # facilities that flip in a child, on average

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("population", self.population, 2, whole=True)
        require_number("mutations", self.mutations)


class Budget:
    """Prices designs, counts the evaluations, and remembers the best."""

    def __init__(self, network: Network, options: MetaheuristicOptions) -> None:
        self.options, self.judge = options, judge_for(network, options)
        self.best, self.best_cost = self.judge.start.design, self.judge.start.cost
        self.history: History = [
            {"design": self.best, "cost": self.best_cost, "best": self.best_cost}
        ]
        self.most = EVALUATIONS if options.evaluations is None else options.evaluations

    @property
    def left(self) -> bool:
        return len(self.history) <= self.most and self.options.seconds_left > 0

    def price(self, design: Bools) -> float:
        if (cost := self.judge.cost(design)) < self.best_cost:
            self.best, self.best_cost = design, cost
        self.history.append({"design": design, "cost": cost, "best": self.best_cost})
        return cost

    def answer(self) -> Answer:
        return self.judge.answer(self.judge.candidate(self.best), self.history)


def tabu(network: Network, options: TabuOptions) -> Answer:
    """Always move to the best of some random neighbours, uphill too, but do not undo recent moves.

    A neighbour opens, closes or exchanges one facility. A tabu move is allowed if it gives the
    best design so far, or if all the moves drawn are tabu.
    """
    budget, rng, n = Budget(network, options), options.random("tabu"), network.facilities
    current, free_from = budget.best, np.zeros(n)
    for iteration in itertools.count():
        exchanges = itertools.product(current.nonzero()[0], (~current).nonzero()[0])
        moves = [[i] for i in range(n)] + [list(pair) for pair in exchanges]
        record, tried = budget.best_cost, list[tuple[bool, float, list[int]]]()
        for move in (moves[k] for k in _shuffled(len(moves), rng)):
            if len(tried) == options.neighbours or not budget.left:
                break
            if feasible(network, design := _flipped(current, move)):
                cost = budget.price(design)
                barred = bool(free_from[move].max() > iteration) and cost >= record
                tried.append((barred, cost, move))
        if not tried:
            break
        *_, move = min(tried)
        current, free_from[move] = _flipped(current, move), iteration + 1 + options.tenure
    return budget.answer()


def genetic(network: Network, options: GeneticOptions) -> Answer:
    """Breed one child at a time, which replaces the worst member if it is new and better.

    Each parent wins a tournament of two. The child takes every facility from either parent, at
    random, and mutates. Then it opens random facilities until it can meet demand.
    """
    budget, rng, n = Budget(network, options), options.random("ga"), network.facilities

    def repaired(design: Bools) -> Bools:
        for facility in _shuffled(n, rng):
            if feasible(network, design):
                break
            design[facility] = True
        return design

    def parent() -> Bools:
        return members[int(rng.random(2).min() * len(members))][1]  # they are sorted by cost

    members = [(budget.best_cost, budget.best)]
    while budget.left:
        if len(budget.history) < options.population:
            child = repaired(rng.random(n) < budget.judge.start.design.mean() / 2)
        else:
            child = np.where(rng.random(n) < 0.5, parent(), parent())
            child = repaired(child ^ (rng.random(n) < options.mutations / n))
        cost = budget.price(child)
        if not any((child == design).all() for _, design in members):
            members = sorted([*members, (cost, child)], key=lambda m: m[0])[: options.population]
    return budget.answer()


def _flipped(design: Bools, facilities: list[int]) -> Bools:
    flipped = design.copy()
    flipped[facilities] ^= True
    return flipped


def _shuffled(count: int, rng: np.random.Generator) -> Ints:
    return rng.random(count).argsort()
