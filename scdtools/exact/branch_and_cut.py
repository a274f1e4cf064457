"""Branch and cut: a tree whose bounds follow each design's own failures and suppliers."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.feasibility import feasible
from scdtools.exact.closed_form import Offers, has_closed_form
from scdtools.exact.closed_form_cuts import ClosedFormCuts
from scdtools.exact.lagrangian_cuts import LagrangianCuts
from scdtools.exact.local_search import Cut, exchanges, neighbours
from scdtools.exact.master import Box, Master, MasterSolution
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import Workers

# The sizes of the partitions of scenarios: for walks, for branches, for a design before it is
# evaluated, and for one that cannot be.
QUICK, GROUPS, FINE, FINEST = 1, 8, 80, 320
WHOLE = 1e-6
ROOT_ROUNDS, ROOT_GAP, STRIDE = 300, 5e-4, 0.3
# A branch splits after so many rounds of cuts, or once cuts could close only this share of its gap.
ROUNDS, CLOSED_FORM_ROUNDS, CLOSE = 3, 6, 0.4
SPREAD = 0.1  # the first cuts are taken this far from the best design, towards all others
RESCALINGS = 8
TRIALS = 6  # facilities that are tried for a split
DIVE_EVERY = 4  # branches
WALK = 100  # designs that one walk may look at
NEAR = 0.995  # the closed form joins the Lagrangian cuts if it bounds the first design this well


class Branch(NamedTuple):
    value: float
    age: int
    box: Box


class Leaf(NamedTuple):
    """One design, which costs at least `value`."""

    value: float
    age: int
    design: Bools
    groups: float  # behind that bound; infinite if it is exact


class BranchAndCut:
    """Every design that may beat `cutoff` is one of the `leaves`, or lies in one of the `branches`.

    Methods that yield do a little work each time, so that the caller can watch the clock.
    """

    def __init__(
        self, relaxation: Relaxation, workers: Workers, start: Bools, scale: float
    ) -> None:
        self.network = network = relaxation.network
        self.fixed = network.instance.fixed_cost
        self.cutoff, self.nodes, self.ages = math.inf, 0, itertools.count()
        self.leaves: list[Leaf] = []
        self.seen: set[bytes] = set()  # designs that are leaves, or have been settled
        self.walked: set[bytes] = set()
        self.root = Box(network.must_open, ~network.must_close, network.min_open, network.max_open)
        self.branches = [Branch(0.0, next(self.ages), self.root)]

        self.closed_form: ClosedFormCuts | None = None
        self.lagrangian: LagrangianCuts | None = None
        if relaxation.risk.weight or not has_closed_form(network):
            self.lagrangian = LagrangianCuts(relaxation, workers, scale, int(start.sum()))
        self.scale = scale  # about what a good design costs
        if network.independent:
            offers, x = Offers(network), start.astype(float)
            bound = self._total(self.lagrangian.at(x, QUICK), x) if self.lagrangian else 0
            if offers.cost(start) >= NEAR * bound:
                self.closed_form = ClosedFormCuts(offers)
        self.master = self._new_master()
        self.walker = start  # the best design of the latest walk
        self.steps = self._search(start)

    @property
    def work(self) -> float:
        return sum(part.work for part in (self.master, self.lagrangian, self.closed_form) if part)

    @property
    def aim(self) -> float:
        """The lowest bound of any design found: about what the best will turn out to cost."""
        return min([self.cutoff, *(leaf.value for leaf in self.leaves[:1])])

    @property
    def target(self) -> float:
        """The bound at which a branch is left alone."""
        return self.cutoff if self.cutoff < math.inf else self.aim

    @property
    def frontier(self) -> float:
        """A bound on the designs that have not been found."""
        return self.branches[0].value if self.branches else math.inf

    def consider(self, design: Bools, floor: float = 0.0) -> None:
        """Make the design a leaf, unless it has been one."""
        if design.tobytes() not in self.seen:
            self.seen.add(design.tobytes())
            if self.network.obeys(design) and feasible(self.network, design):
                value = max(floor, self._bound(design, GROUPS)[0])
                heapq.heappush(
                    self.leaves,
                    Leaf(value, next(self.ages), design, GROUPS if self.lagrangian else math.inf),
                )

    def refine(self, groups: int) -> None:
        """Give the lowest leaf a better bound."""
        leaf = heapq.heappop(self.leaves)
        value = self._bound(leaf.design, groups)[0]
        heapq.heappush(self.leaves, leaf._replace(value=max(value, leaf.value), groups=groups))

    def _new_master(self) -> Master:
        return Master(self.network, self.scale, self.closed_form.parts if self.closed_form else 1)

    def _total(self, cut: Floats, x: Floats) -> float:
        """The least that x costs by this cut, with an allowance for rounding."""
        return float(
            ((self.fixed - cut[:-1]) * x).sum() + cut[-1] - 1e-12 * (cut[-1] + cut[:-1] @ x)
        )

    def _bound(self, shares: Floats | Bools, groups: int) -> tuple[float, Floats]:
        """Give the master the cuts that are tight here. Returns the highest, after its value."""
        x, found = shares.astype(float), []
        if self.closed_form:
            cuts = self.closed_form.at(x)
            self.master.cut(cuts, np.arange(len(cuts)))
            found.append(cuts.sum(axis=0))
        if self.lagrangian:
            found.append(self.lagrangian.at(x, groups))
            self.master.cut(found[-1][None])
        return max(((self._total(cut, x), cut) for cut in found), key=lambda pair: pair[0])

    def _search(self, start: Bools) -> Iterator[None]:
        yield from self._walk(start)
        for _ in range(RESCALINGS):
            # Forbidding costs can make the first guess of the scale wrong by many powers of ten.
            if not 0 < self.aim < math.inf or 0.1 < self.aim / self.scale < 10:
                break
            self.scale = self.aim
            self.master = self._new_master()
            if self.lagrangian:
                self.lagrangian.rescale(self.scale)
                if self.leaves:
                    self.refine(GROUPS)
            self.walked.clear()
            yield from self._walk(self.walker)
        design = self.leaves[0].design if self.leaves else start
        centre = (1 - SPREAD) * design + SPREAD * self.root.high * design.mean()
        for groups in (QUICK, GROUPS) if self.lagrangian else (QUICK,):
            # Cuts at the master's own answer zigzag. Those nearer the best point so far do less.
            least, stride = self._bound(centre, groups)[0], STRIDE
            for _ in range(ROOT_ROUNDS):
                point = self.master.solve(self.root)
                self.root = self._narrowed(self.root, point)
                self.branches[0] = Branch(max(point.bound, self.frontier), 0, self.root)
                self.master.closed = ~self.root.high
                if point.bound >= min(least, self.aim) * (1 - ROOT_GAP):
                    break
                x = centre + stride * (point.x - centre)
                x[(x < 0.02) & (point.x == 0)] = 0
                value, cut = self._bound(x, groups)
                if value < least:
                    centre, least = x, value
                missed = self._total(cut, point.x) < point.bound + 0.1 * (least - point.bound)
                stride = min(1.0, 2 * stride) if missed else STRIDE
                yield
            if point.bound < self.aim * (1 - ROOT_GAP):
                yield from self._dive(self.root, point)
        while self.branches:
            yield from self._branch()
            yield

    def _walk(self, design: Bools) -> Iterator[None]:
        """Move from a design to better neighbours, by quick bounds, and make a leaf of the best."""
        if self.lagrangian is None and self.closed_form:
            for best in exchanges(self.closed_form.offers, design):
                design = self.walker = best
                self.closed_form.work += self.closed_form.effort / 2
                yield
        else:
            cuts: list[Cut] = []
            least, batch = math.inf, [design]
            while batch and len(cuts) < WALK:
                for trial in batch:
                    value, cut = self._bound(trial, QUICK)
                    cuts.append((cut[-1], self.fixed - cut[:-1]))
                    if value < least:
                        design, least = trial, value
                    self.walker = design
                    yield
                batch = neighbours(self.network, design, cuts, least, self.walked)
        self.consider(design)

    def _dive(self, box: Box, point: MasterSolution) -> Iterator[None]:
        """Round the master's answer, one facility at a time."""
        while (undecided := _undecided(point.x)).any() and point.bound < self.aim:
            low = box.low | (point.x > 1 - WHOLE)
            low[(point.x * undecided).argmax()] = True
            point = self.master.solve(box := box._replace(low=low))
            yield
        design = point.x > 0.5
        fresh = design.tobytes() not in self.walked and design.tobytes() not in self.seen
        if fresh and self.network.obeys(design) and feasible(self.network, design):
            self.walked.add(design.tobytes())
            if self.nodes < 2:
                yield from self._walk(design)
            elif point.bound < self.aim:
                aim = self.aim
                self.consider(design)
                if self.aim < aim:
                    yield from self._walk(design)

    def _branch(self) -> Iterator[None]:
        """Raise the bound of the lowest branch by cuts, and split it if those will not do."""
        box, self.nodes = self.branches[0].box, self.nodes + 1
        point, rounds = self.master.solve(box), ROUNDS if self.lagrangian else CLOSED_FORM_ROUNDS
        for _ in range(4 * CLOSED_FORM_ROUNDS):
            if point.bound >= self.target:
                break
            if not _undecided(point.x).any():
                self.consider(point.x > 0.5)
                self.master.exclude(point.x > 0.5)
            elif rounds:
                reached = self._bound(point.x, GROUPS)[0]
                close = reached - point.bound < CLOSE * (self.target - point.bound)
                rounds = 0 if close else rounds - 1
            else:
                break
            point = self.master.solve(box)
            yield

        value, target = max(self.frontier, point.bound), self.target
        children = [(box, value)] if value >= target else self._children(box, point)
        heapq.heappop(self.branches)
        for child, floor in children:
            if max(value, floor) < self.cutoff:
                heapq.heappush(self.branches, Branch(max(value, floor), next(self.ages), child))
        if value < target and self.nodes % DIVE_EVERY == 0:
            yield from self._dive(box, point)

    def _narrowed(self, box: Box, point: MasterSolution) -> Box:
        """Decide each facility whose other side cannot beat the cutoff."""
        settled = box.high & ~box.low & (point.bound + abs(point.reduced_cost) >= self.cutoff)
        low, high = (
            box.low | settled & (point.reduced_cost < 0),
            box.high & ~(settled & (point.reduced_cost > 0)),
        )
        return box._replace(low=low, high=high)

    def _children(self, box: Box, point: MasterSolution) -> list[tuple[Box, float]]:
        """Two boxes that hold all of this one's designs that may beat the cutoff, with bounds."""
        low, high, *_ = box = self._narrowed(box, point)
        count, free = point.x.sum(), high & ~low
        if not free.any():
            self.consider(low)
            return []
        # Fractions of facilities hide what whole ones cost, so how many open is settled first.
        if 0.01 < count % 1 < 0.99 and box.fewest < count < box.most:
            fewer, more = box._replace(most=int(count)), box._replace(fewest=int(count) + 1)
            return [(fewer, 0.0), (more, 0.0)]

        def split(facility: int) -> list[tuple[Box, float]]:
            one = np.arange(len(free)) == facility
            halves = box._replace(high=high & ~one), box._replace(low=low | one)
            return [(half, self.master.solve(half).bound) for half in halves]

        def gain(halves: list[tuple[Box, float]]) -> float:
            room = self.target - point.bound
            return math.prod(np.clip((bound - point.bound) / room, 1e-4, 1) for _, bound in halves)

        doubt = np.where(free, point.x * (1 - point.x), -1)
        count = np.clip((doubt > WHOLE).sum(), 1, TRIALS if self.lagrangian else 1)
        return max(map(split, (-doubt).argsort(kind="stable")[:count]), key=gain)


def _undecided(x: Floats) -> Bools:
    return (x > WHOLE) & (x < 1 - WHOLE)
