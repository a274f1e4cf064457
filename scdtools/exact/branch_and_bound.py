"""Branch and bound over partly decided designs, with Lagrangian bounds, lowest bound first."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from scdlib.arrays import Ints
from scdlib.core.feasibility import feasible
from scdlib.core.kernels.transport import SHORTFALL
from scdlib.core.network import Network
from scdtools.exact.kernels.bounds import CLOSED, FREE, OPEN, Bound
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import Workers

MOST_BYTES = 400_000_000  # past this, the search turns depth-first and so stops growing
NODE_BYTES = 2000  # besides the multipliers
MOST_AT_ONCE = 32


class Node(NamedTuple):
    """All designs that agree with `decision`. None of them costs less than `value`."""

    value: float
    age: int  # breaks ties
    decision: Ints  # OPEN, CLOSED or FREE, for each facility
    free: int
    bound: Bound  # the parent's, until `ascended`
    ascended: bool


class BranchAndBound:
    """The nodes still open. Whoever finds a design lowers `cutoff`."""

    def __init__(self, relaxation: Relaxation, workers: Workers) -> None:
        self.relaxation, self.workers, self.network = relaxation, workers, relaxation.network
        self.capacity = self.network.modes.capacity[self.network.healthy]
        self.capacity[self.network.facilities :] = 0  # shortage cannot serve demand that is firm
        self.kind = _kinds(self.network)
        self.counted = self.network.min_open > 0 or self.network.max_open < self.network.facilities
        self.cutoff = np.inf
        self.ascents = 0
        self.ages = itertools.count()
        self.room = MOST_BYTES // (NODE_BYTES + relaxation.start.nbytes)
        self.work = relaxation.start.size * len(self.capacity)

        decision = relaxation.decision()
        self._follow_counts(decision)
        free = self._open_the_needed(decision)
        bound = relaxation.bound(decision)
        self.root = Node(max(bound.value, 0.0), next(self.ages), decision, free, bound, True)
        self.heap = [self.root]
        self.stack: list[Node] = []

    @property
    def lower_bound(self) -> float:
        return min([self.cutoff, *(node.value for node in self.heap[:1] + self.stack)])

    def peek(self) -> Node | None:
        """The node whose turn it is, or None when no open node can beat the cutoff."""
        while self.stack and self.stack[-1].value >= self.cutoff:
            self.stack.pop()
        if self.stack:
            return self.stack[-1]
        return self.heap[0] if self.heap and self.heap[0].value < self.cutoff else None

    def pop(self) -> Node:
        return self.stack.pop() if self.stack else heapq.heappop(self.heap)

    def push(self, node: Node) -> None:
        if node.value >= self.cutoff:
            return
        if self.stack or len(self.heap) >= self.room:
            self.stack.append(node)
        else:
            heapq.heappush(self.heap, node)

    def grow(self) -> Node | None:
        """Do a little work. If the next in turn is a whole design, take it out and return it."""
        batch: list[Node] = []
        size = min(MOST_AT_ONCE, 1 + self.ascents // 32 + (self.work > 20_000))
        while len(batch) < size and (node := self.peek()):
            if not node.ascended:
                batch.append(self.pop())
            elif node.free:
                for child in self.children(self.pop()):
                    self.push(child)
            elif batch:
                break
            else:
                return self.pop()
        self.ascents += len(batch)
        for node in self.workers.map(self.ascend, batch, share=len(batch) * self.work > 8000):
            self.push(node)
        return None

    def ascend(self, node: Node) -> Node:
        bound = self.relaxation.bound(node.decision, node.bound.dual, self.cutoff)
        return Node(max(bound.value, node.value), node.age, node.decision, node.free, bound, True)

    def children(self, node: Node) -> list[Node]:
        """Decide one facility both ways. On one of them, the bound rises by its reduced cost."""
        bound = node.bound
        # The least attractive comes first: the branch that opens it is usually never visited.
        facility = np.where(node.decision == FREE, bound.reduced_cost, -np.inf).argmax()
        reduced, children = float(bound.reduced_cost[facility]), []
        for side, rise in ((CLOSED, -reduced), (OPEN, reduced)):
            decision, free = node.decision.copy(), node.free - 1
            decision[facility] = side
            if side == CLOSED:
                # Whatever opens a free twin instead is the mirror image of an open branch.
                decision[(decision == FREE) & (self.kind == self.kind[facility])] = CLOSED
            if side == CLOSED or self.counted:
                if not self._follow_counts(decision):
                    continue
                if not feasible(self.network, self.relaxation.design(decision)):
                    continue
                free = self._open_the_needed(decision)
            value = max(node.value, bound.value + rise)
            children.append(Node(value, next(self.ages), decision, free, bound, False))
        return children

    def _follow_counts(self, decision: Ints) -> bool:
        """Decide what min_open and max_open leave no choice in. False if they cannot be met."""
        if not self.counted:
            return True
        network, own = self.network, decision[: self.network.facilities]
        capacity, free = self.capacity[: len(own)], own == FREE
        room, possible = network.max_open - (own == OPEN).sum(), (own != CLOSED).sum()
        if room < 0 or possible < network.min_open:
            return False
        most = capacity @ (own == OPEN) + np.sort(capacity[free])[::-1][:room].sum()
        if room == 0 or possible == network.min_open:
            own[free] = OPEN if room else CLOSED
        return bool(most >= network.required * (1 - SHORTFALL))

    def _open_the_needed(self, decision: Ints) -> int:
        """Open each free facility without which capacity falls short, and count those left."""
        spare = self.capacity @ (decision != CLOSED) - self.network.required * (1 - SHORTFALL)
        decision[(decision == FREE) & (self.capacity > spare)] = OPEN
        return int(np.count_nonzero(decision == FREE))


def _kinds(network: Network) -> Ints:
    """A number for each source, which twins share: those that nothing at all tells apart."""
    instance, n, kind = network.instance, network.facilities, network.healthy.copy()
    if len(set(instance.fixed_cost.tolist())) == n:
        return kind
    table, repair = instance.scenario_table, instance.repair_cost
    rates = (
        (table.taint_rate, table.residual_taint_rate) if table else instance.independent_failures()
    )
    making = np.zeros(n) if instance.production_cost is None else instance.production_cost
    sites = instance.fixed_cost, instance.capacity, instance.inspection_cost, making
    lanes = instance.shipping_cost, instance.taint_penalty, instance.discard_cost, instance.lanes
    repairs = np.zeros(n) if repair is None else np.nan_to_num(repair, nan=-1)
    traits = np.vstack([*rates, *sites, repairs, *(values.T for values in lanes)])
    kind[:n] = np.unique(traits, axis=1, return_inverse=True)[1].ravel()
    return kind
