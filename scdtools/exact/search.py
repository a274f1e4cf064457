"""The search for the best design: two trees propose designs, and the promising ones are priced.

The price tree starts, as its nodes are cheap and it settles most small networks at once. If it does
not, the cut tree joins in. From then on they share the designs found, and whichever has the higher
bound gets most of the work. *Work* is a count of operations, in about the seconds of one core. It
never comes from the clock, so that without a time limit every run is the same.
"""

import heapq
import math
import time
from dataclasses import replace

from scdlib.arrays import Bools
from scdlib.core.base import Answer
from scdlib.core.network import Network
from scdlib.core.policies import last_resort
from scdlib.model.solution import OPTIMALITY_GAP, relative_gap
from scdtools.exact.closed_form import has_closed_form
from scdtools.exact.cut_tree import FINE, FINEST, CutTree
from scdtools.exact.incumbent import Incumbent
from scdtools.exact.kernels.bounds import Bound
from scdtools.exact.limits import FEW_FACILITIES
from scdtools.exact.local_search import promising, rounded
from scdtools.exact.price_cuts import load_kernels
from scdtools.exact.relaxation import Relaxation, strata_for
from scdtools.exact.tree import Node, Tree
from scdtools.exact.workers import LongSolve, ParallelOptions

STRATA = 4  # groups of scenarios that bound a node of the price tree
MANY_LANES = 100_000  # past this, the price tree has little hope, and one group will do
FIRST_SCOUT = 1000  # after this many nodes, and each time they quadruple, look for a good design
# The work that the price tree does alone: always; unless there is a closed form; and where few
# facilities are on offer and most of them must open, which suits it best.
HEAD_START, ALONE, ALONE_IF_TIGHT = 0.02, 0.15, 3.0
TIGHT = 0.6  # the share of all capacity that demand takes
# With no time limit, `auto` stops after this work; sooner if its best design cannot be priced.
MOST_WORK, MOST_WORK_UNPRICED = 1800.0, 60.0
SETTLE = 0.75  # of a time limit, after which `auto` makes sure of a cost for its favourite design


class Search(LongSolve):
    """Grows the trees, and hands the incumbent each design whose bound is the lowest of all."""

    def __init__(self, network: Network, options: ParallelOptions, may_estimate: bool) -> None:
        super().__init__(options)
        self.network, self.options, self.may_estimate = network, options, may_estimate
        self.many = network.facilities > FEW_FACILITIES
        self.closed_form = not options.risk_weight and has_closed_form(network)
        hopeless = self.many and (network.instance.lanes.size > MANY_LANES or self.closed_form)
        strata = strata_for(network, 1 if hopeless else STRATA)
        self.relaxation = Relaxation(network, options.risk, strata)
        self.incumbent = Incumbent(self.relaxation, self.workers, options, may_estimate)
        self.tree = Tree(self.relaxation, self.workers)
        self.cuts: CutTree | None = None
        self.scouted: Node | None = None  # the price tree's design of lowest bound
        self.next_scout, self.alone = FIRST_SCOUT, self._work_alone()
        self.node_work = 5e-5 + 4e-8 * self.tree.work
        self.handing_work = 0.0  # what the cut tree has spent on the price tree's designs

    def _work_alone(self) -> float:
        network = self.network
        if self.closed_form:
            return 0.0 if self.many else HEAD_START
        tight = network.demand.sum() > TIGHT * network.modes.capacity[: network.facilities].sum()
        if self.many or not tight:
            return ALONE
        return max(ALONE, min(ALONE_IF_TIGHT, (self.options.time_limit or math.inf) / 10))

    @property
    def lower_bound(self) -> float:
        if self.cuts is None:
            return self.tree.lower_bound
        return min(self.cuts.aim, max(self.tree.lower_bound, self.cuts.frontier))

    @property
    def proven(self) -> bool:
        return self.lower_bound >= self.incumbent.cutoff

    @property
    def work(self) -> float:
        return self._tree_work + self.incumbent.work + (self.cuts.work if self.cuts else 0)

    @property
    def _tree_work(self) -> float:
        return self.tree.ascents * self.node_work

    @property
    def _nodes(self) -> int:
        return self.tree.ascents + 1 + (self.cuts.nodes if self.cuts else 0)

    def run(self, most_work: float) -> Answer:
        while self._going() and not self.proven and self.work < min(most_work, self._most_work()):
            if self.cuts is None:
                self._step_alone()
            elif not self._step_together(self.cuts):
                break
        return self._answer()

    def _most_work(self) -> float:
        if not (self.may_estimate and self.many and self.cuts and self.options.time_limit is None):
            return math.inf
        return MOST_WORK if self.incumbent.can_price(self._favourite()) else MOST_WORK_UNPRICED

    def _step_alone(self) -> None:
        tree, leaf = self.tree, None
        if self.work >= self.alone:
            self._join()
        elif tree.ascents >= self.next_scout and (node := tree.peek()):
            self.next_scout = 4 * tree.ascents
            start = rounded(self.relaxation, node)
            leaf = promising(self.relaxation, start, self.workers, 1, 200, self._going)[0]
        else:
            leaf = tree.grow()
        if leaf is None:
            return
        if self.scouted is None or leaf.value < self.scouted.value:
            self.scouted = leaf
        design = self.relaxation.design(leaf.decision)
        if self.incumbent.work_to_price(design) > self.alone or not self.incumbent.can_price(
            design
        ):
            self._join().consider(design, leaf.value)
        elif (value := self._price(design, leaf.value, leaf.bound)) is not None:
            tree.push(leaf._replace(value=value))

    def _join(self) -> CutTree:
        """Start the cut tree."""
        if not self.closed_form:
            started = time.perf_counter()
            load_kernels()
            self.options.excuse(time.perf_counter() - started)
        start, incumbent = self._favourite(), self.incumbent
        own = self.relaxation.bound(self.relaxation.decision(start)).value
        scale = min(incumbent.cutoff, max(own, self.tree.lower_bound)) or 1.0
        self.cuts = cuts = CutTree(self.relaxation, self.workers, start, scale)
        cuts.cutoff, cuts.seen = incumbent.cutoff, set(incumbent.priced)
        if self.closed_form and cuts.nearest:
            incumbent.offers = cuts.nearest.offers
        return cuts

    def _step_together(self, cuts: CutTree) -> bool:
        """Do the next piece of work. False if the bound rests on a design that cannot be priced."""
        if cuts.leaves and (leaf := cuts.leaves[0]).value < cuts.cutoff:
            due, can_price = leaf.value <= self.lower_bound, self.incumbent.can_price(leaf.design)
            groups = FINEST if due and not can_price else FINE
            if leaf.groups < groups and (due or cuts.nodes):
                cuts.refine(groups)
                return True
            # A cutoff saves work, so a first design is priced as soon as that costs little.
            early = cuts.cutoff == math.inf and leaf.groups >= FINE
            if can_price and (
                due or (early and 2 * self.incumbent.work_to_price(leaf.design) < self.work)
            ):
                value = self._price(leaf.design, leaf.value)
                heapq.heappop(cuts.leaves)
                if value is not None:
                    heapq.heappush(cuts.leaves, leaf._replace(value=value))
                return True
            if due:
                return False

        # The tree that is behind gets less of the work, the wider its gap.
        own, other = (cuts.target - bound for bound in (self.tree.lower_bound, cuts.frontier))
        odds = (
            min(max(min(other / own, 2) ** 4, 1 / 50), 4)
            if 0 < own < math.inf and cuts.nodes
            else 0
        )
        before = cuts.work
        if odds * (before - self.handing_work) <= HEAD_START + self._tree_work + self.handing_work:
            next(cuts.steps, None)
        elif node := self.tree.grow():
            cuts.consider(self.relaxation.design(node.decision), node.value)
            self.handing_work += cuts.work - before
        return True

    def _price(self, design: Bools, floor: float, bound: Bound | None = None) -> float | None:
        reached = self.incumbent.price(design, self._going, floor, bound)
        self._share_cutoff()
        return reached

    def _share_cutoff(self) -> None:
        self.tree.cutoff = self.incumbent.cutoff
        if self.cuts:
            self.cuts.cutoff = self.incumbent.cutoff

    def _favourite(self) -> Bools:
        """The design that looks best so far."""
        if self.cuts and self.cuts.aim < self.incumbent.cutoff:
            return self.cuts.leaves[0].design
        if self.incumbent.exact:
            return self.incumbent.exact.design
        if self.cuts:
            return self.cuts.walker
        if self.scouted:
            return self.relaxation.design(self.scouted.decision)
        return rounded(self.relaxation, self.tree.root)

    def _going(self, bound_in_hand: float = math.inf) -> bool:
        """Report progress, make sure of an answer if time is short, and say whether any is left."""
        if self.progress.due:
            doing = f"{self._nodes:,} nodes, {len(self.incumbent.priced):,} designs"
            doing += "; the best is a guess" * bool(self.cuts and not self.incumbent.exact)
            best = self.cuts.target if self.cuts else self.incumbent.cutoff
            self.progress.show(best, min(self.lower_bound, bound_in_hand), doing)
        if self.may_estimate and not self.options.within(SETTLE) and not self.incumbent.settled:
            self.incumbent.settle(self._favourite())
            self._share_cutoff()
        return self.options.seconds_left > 0

    def _answer(self) -> Answer:
        why = "a design with too many scenarios to price"
        why = "its limit of work" if self.work >= self._most_work() else why
        why = why if self.options.seconds_left else "its time limit"
        if not self.proven and (self.may_estimate or self.incumbent.offers):
            self.incumbent.settle(self._favourite())
            self._share_cutoff()
        if (best := self.incumbent.best()) is None:
            if not self.incumbent.can_price(design := self._favourite()):
                design = rounded(self.relaxation, self.tree.root)
            if self.options.seconds_left:
                self._price(design, 0.0)
            best = self.incumbent.best() or last_resort(self.network, design, self.options.risk)

        objective, bound = best.objective or best.cost, self.lower_bound
        self.progress.close(objective, bound)
        notes = {**best.notes, "nodes": self._nodes, "designs_priced": len(self.incumbent.priced)}
        if best.interval or relative_gap(objective, bound) > OPTIMALITY_GAP:
            notes["stopped_at"] = why
        return replace(best, lower_bound=bound, notes=notes)
