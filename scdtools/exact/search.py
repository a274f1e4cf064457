"""The search for the best design: two trees propose designs, and the promising ones are evaluated.

Each tree covers all designs, so the higher of their two lower bounds holds.

- Branch and bound (`self.tree`) has cheap nodes, as it bounds them over a few fixed groups of
  scenarios. That proves most networks in which fixed costs dominate.
- Branch and cut (`self.cuts`) has expensive nodes and far better bounds. It wins where freight
  matters, or where capacity is ample.

Which will win is not known beforehand, so they are scheduled in two phases.

1. Branch and bound works alone for a short while (`_work_alone`), which settles small networks
   before the other tree has been set up or compiled.
2. Then they take turns, and share every design that they find. The tree whose bound is nearer the
   best cost gets most of the work (`_odds`), but the other never stops altogether.

*Work* is a count of operations, scaled to about the seconds of one core. It never comes from the
clock, so that without a time limit every run is the same. The constants below were chosen on the
benchmarks. They affect the speed, and never whether a bound holds.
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
from scdtools.exact.branch_and_bound import BranchAndBound, Node
from scdtools.exact.branch_and_cut import FINE, FINEST, BranchAndCut, Leaf
from scdtools.exact.closed_form import has_closed_form
from scdtools.exact.incumbent import Incumbent
from scdtools.exact.kernels.bounds import Bound
from scdtools.exact.lagrangian_cuts import load_kernels
from scdtools.exact.limits import FEW_FACILITIES
from scdtools.exact.local_search import promising, rounded
from scdtools.exact.relaxation import Relaxation, strata_for
from scdtools.exact.workers import LongSolve, ParallelOptions

STRATA = 4  # groups of scenarios that bound a node of branch and bound
MANY_LANES = 100_000  # past this, branch and bound has little hope, and one group will do
FIRST_SCOUT = 1000  # after this many nodes, and each time they quadruple, look for a good design
NODE_WORK, LANE_WORK = 5e-5, 4e-8  # of a node: Python's part, and that of each lane in each group

# The work of the first phase.
HEAD_START = 0.02  # if there is a closed form, whose cuts are cheap and nearly exact
ALONE = 0.15  # ordinarily
ALONE_IF_TIGHT = 3.0  # if few facilities are on offer and most must open, which suits it best
TIGHT = 0.6  # a network is tight if demand takes over this share of all capacity

# In the second phase, the work of branch and bound for each unit of work of branch and cut.
LEAST_ODDS, MOST_ODDS = 1 / 50, 4
# With no failures and ample capacity, its bounds can catch up with those of the cuts.
LEAST_ODDS_IF_CERTAIN = 1 / 4
STEEPNESS = 4  # the power of the ratio of their gaps: a gap 20% narrower earns 2.4 times the work

# With no time limit, `auto` stops after this work; sooner if its best design has no exact cost.
MOST_WORK, MOST_WORK_IF_ESTIMATED = 1800.0, 60.0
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
        self.relaxation = Relaxation(network, options.risk, strata, uncapacitated=self.closed_form)
        self.incumbent = Incumbent(self.relaxation, self.workers, options, may_estimate)
        self.tree = BranchAndBound(self.relaxation, self.workers)
        self.cuts: BranchAndCut | None = None
        self.scouted: Node | None = None  # of the designs from branch and bound, the lowest
        self.next_scout, self.alone = FIRST_SCOUT, self._work_alone()
        self.node_work = NODE_WORK + LANE_WORK * self.tree.work
        certain = self.closed_form and not network.instance.uncertain.any()
        self.least_odds = LEAST_ODDS_IF_CERTAIN if certain else LEAST_ODDS
        self.handing_work = 0.0  # what branch and cut has spent on the other tree's designs

    def _work_alone(self) -> float:
        """How long the first phase lasts."""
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

    @property
    def gap(self) -> float:
        """From the lower bound to what the best design found costs, or is likely to."""
        return (self.cuts.target if self.cuts else self.incumbent.cutoff) - self.lower_bound

    def advance(self, most_work: float = math.inf) -> bool:
        """Search until this much work is done in all. False if the search ended before that."""
        while self._going() and not self.proven and self.work < self._most_work():
            if self.work >= most_work:
                return True
            if self.cuts is None:
                self._step_alone()
            elif not self._step_together(self.cuts):
                break
        return False

    def _most_work(self) -> float:
        if not (self.may_estimate and self.many and self.cuts and self.options.time_limit is None):
            return math.inf
        return (
            MOST_WORK if self.incumbent.can_evaluate(self._favourite()) else MOST_WORK_IF_ESTIMATED
        )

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
        slow = self.incumbent.work_to_evaluate(design) > self.alone
        if slow or not self.incumbent.can_evaluate(design):
            self._join().consider(design, leaf.value)
        elif (value := self._evaluate(design, leaf.value, leaf.bound)) is not None:
            tree.push(leaf._replace(value=value))

    def _join(self) -> BranchAndCut:
        """Begin the second phase, by starting branch and cut."""
        if not self.closed_form:
            started = time.perf_counter()
            load_kernels()
            self.options.add_time(time.perf_counter() - started)
        start, incumbent = self._favourite(), self.incumbent
        own = self.relaxation.bound(self.relaxation.decision(start)).value
        scale = min(incumbent.cutoff, max(own, self.tree.lower_bound)) or 1.0
        self.cuts = cuts = BranchAndCut(self.relaxation, self.workers, start, scale)
        cuts.cutoff, cuts.seen = incumbent.cutoff, set(incumbent.evaluated)
        if self.closed_form and cuts.closed_form:
            incumbent.offers = cuts.closed_form.offers
        return cuts

    def _step_together(self, cuts: BranchAndCut) -> bool:
        """Do the next piece of work. False if the bound rests on a design with no exact cost."""
        if cuts.leaves and cuts.leaves[0].value < cuts.cutoff:
            leaf = cuts.leaves[0]
            # A design is due when its bound is the lowest of all, so that no branching can help.
            due, listable = leaf.value <= self.lower_bound, self.incumbent.can_evaluate(leaf.design)
            groups = FINEST if due and not listable else FINE
            if leaf.groups < groups and (due or cuts.nodes):
                cuts.refine(groups)  # a better bound is far cheaper than an exact cost
                return True
            if listable and (due or self._pays_early(cuts, leaf)):
                value = self._evaluate(leaf.design, leaf.value)
                heapq.heappop(cuts.leaves)
                if value is not None:
                    heapq.heappush(cuts.leaves, leaf._replace(value=value))
                return True
            if due:
                return False
        self._grow_a_tree(cuts)
        return True

    def _pays_early(self, cuts: BranchAndCut, leaf: Leaf) -> bool:
        """A cutoff saves work, so a first design is evaluated as soon as that costs little."""
        first = cuts.cutoff == math.inf and leaf.groups >= FINE
        return first and 2 * self.incumbent.work_to_evaluate(leaf.design) < self.work

    def _grow_a_tree(self, cuts: BranchAndCut) -> None:
        """Give one step to whichever tree has had less than its share of the work."""
        before = cuts.work
        of_cuts = before - self.handing_work
        if self._odds(cuts) * of_cuts <= HEAD_START + self._tree_work + self.handing_work:
            next(cuts.steps, None)
        elif node := self.tree.grow():
            cuts.consider(self.relaxation.design(node.decision), node.value)
            self.handing_work += cuts.work - before

    def _odds(self, cuts: BranchAndCut) -> float:
        """The work that branch and bound deserves, for each unit that branch and cut gets."""
        own_gap, other_gap = cuts.target - self.tree.lower_bound, cuts.target - cuts.frontier
        if not (cuts.nodes and 0 < own_gap < math.inf):
            return 0.0  # the gaps say nothing until branch and cut has finished its root
        odds = min(other_gap / own_gap, MOST_ODDS) ** STEEPNESS
        return min(max(odds, self.least_odds), MOST_ODDS)

    def _evaluate(self, design: Bools, floor: float, bound: Bound | None = None) -> float | None:
        reached = self.incumbent.evaluate(design, self._going, floor, bound)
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
            doing = f"{self._nodes:,} nodes, {len(self.incumbent.evaluated):,} designs"
            if self.cuts and not self.incumbent.exact:
                doing += "; the best is a guess"
            if self._most_work() < math.inf:
                doing += f"; {self.work / self._most_work():.0%} of the way to its limit"
            best = self.cuts.target if self.cuts else self.incumbent.cutoff
            self.progress.show(best, min(self.lower_bound, bound_in_hand), doing)
        if self.may_estimate and not self.options.within(SETTLE) and not self.incumbent.settled:
            self.incumbent.settle(self._favourite(), self.lower_bound)
            self._share_cutoff()
        return self.options.seconds_left > 0

    def answer(self) -> Answer:
        """The best design, with its cost and the bound."""
        if not self.options.seconds_left:
            why = "its time limit"
        elif self.work >= self._most_work():
            why = "its limit of work"
        else:
            why = "a design with too many scenarios to evaluate"
        if not self.proven and (self.may_estimate or self.incumbent.offers):
            self.incumbent.settle(self._favourite(), self.lower_bound)
            self._share_cutoff()
        best = self.incumbent.best()
        if best is None:
            design = self._favourite()
            if not self.incumbent.can_evaluate(design):
                design = rounded(self.relaxation, self.tree.root)
            if self.options.seconds_left:
                self._evaluate(design, 0.0)
            best = self.incumbent.best() or last_resort(self.network, design, self.options.risk)

        objective, bound = best.value, self.lower_bound
        self.progress.close(objective, bound)
        notes = {
            **best.notes,
            "nodes": self._nodes,
            "designs_priced": len(self.incumbent.evaluated),
        }
        if best.margins or relative_gap(objective, bound) > OPTIMALITY_GAP:
            notes["stopped_at"] = why
        return replace(best, lower_bound=bound, notes=notes)
