"""The exact method: branch and bound over designs, pricing only the promising ones in full."""

import dataclasses
import math

import numpy as np

from scdlib.arrays import Bools
from scdlib.kernels.bounds import OPEN
from scdlib.methods.base import Answer
from scdlib.methods.branching import Node, Tree
from scdlib.methods.limits import MILP_CELLS, MOST_UNCERTAIN, require_listable
from scdlib.methods.milp import MilpOptions, milp
from scdlib.methods.network import Network
from scdlib.methods.policies import BestResponse, Steady
from scdlib.methods.pricing import rising_bounds
from scdlib.methods.relaxation import Relaxation
from scdlib.methods.workers import ParallelOptions, Workers
from scdlib.model.scenarios import count_scenarios

GAP = 1e-9  # a design must promise to save this share of the best cost to be looked at
STRATA = 4  # groups of scenarios that bound a node
FIRST_DIVE = 4000  # after this many nodes, and each time they quadruple, dive for a design
FEW_SCENARIOS = 4
PATIENCE = 20_000  # nodes


def exact(network: Network, options: ParallelOptions) -> Answer:
    """Prove the optimum by decomposition, or by the tight MILP where that suits better.

    With few scenarios the MILP is small, and its cuts can settle what takes a huge tree: many
    facilities that are much alike, say. So if the tree grows large, the MILP takes over.
    """
    scenarios = count_scenarios(network.instance)
    few = scenarios <= FEW_SCENARIOS and scenarios * network.instance.lanes.size <= MILP_CELLS
    with Workers(options.threads) as workers:
        search = Search(network, options, workers)
        answer = search.run(most_nodes=PATIENCE if few else math.inf)
    if search.tree.peek() is None or not options.seconds_left:
        return answer
    second = milp(network, MilpOptions(seed=options.seed, time_limit=options.seconds_left))
    best = min(answer, second, key=lambda found: found.cost)
    bound = max(answer.lower_bound or 0, second.lower_bound or 0)
    return dataclasses.replace(best, lower_bound=bound, notes={**answer.notes, **second.notes})


class Search:
    """Takes designs from the tree, and prices each until it is beaten or becomes the best."""

    def __init__(self, network: Network, options: ParallelOptions, workers: Workers) -> None:
        self.network, self.options, self.workers = network, options, workers
        self.relaxation = Relaxation(network, STRATA)
        self.tree = Tree(self.relaxation, workers)
        self.best: tuple[Bools, float] | None = None
        self.priced: set[bytes] = set()

    def run(self, most_nodes: float) -> Answer:
        tree, next_dive = self.tree, FIRST_DIVE
        if np.count_nonzero(self.network.instance.uncertain) > MOST_UNCERTAIN:
            require_listable(self.network.instance, tree.dive(tree.root).decision == OPEN)

        while (node := tree.peek()) and self.options.seconds_left and tree.ascents < most_nodes:
            if tree.ascents >= next_dive:
                next_dive *= 4
                self.price(tree.dive(node))
            elif (leaf := tree.grow()) and (unfinished := self.price(leaf)):
                tree.push(unfinished)

        notes = {"nodes": tree.ascents + 1, "designs_priced": len(self.priced)}
        if self.best is None:
            steady = Steady.cheapest(self.network, tree.dive(node or tree.root).decision == OPEN)
            return Answer(steady.watched, steady.cost, steady, tree.lower_bound, notes)
        design, cost = self.best
        return Answer(design, cost, BestResponse(self.network, design), tree.lower_bound, notes)

    def price(self, leaf: Node) -> Node | None:
        """Settle a design. If time runs out first, return it with the bound that it reached."""
        if leaf.decision.tobytes() in self.priced:
            return None
        value = 0.0
        bound = None if self.best is None else leaf.bound
        for value in rising_bounds(self.relaxation, leaf.decision, bound, self.workers):
            if value >= self.tree.cutoff:
                break
            if not self.options.seconds_left:
                return leaf._replace(value=max(leaf.value, value))
        else:
            self.best, self.tree.cutoff = (leaf.decision == OPEN, value), value * (1 - GAP)
        self.priced.add(leaf.decision.tobytes())
        return None


def price_design(network: Network, design: Bools, options: ParallelOptions) -> Answer:
    """The best response of one design."""
    require_listable(network.instance, design)
    with Workers(options.threads) as workers:
        *_, cost = rising_bounds(Relaxation(network, 1), design.astype(np.int64), None, workers)
    return Answer(design, cost, BestResponse(network, design), cost)
