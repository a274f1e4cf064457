"""The linear program that turns cuts into a bound on many designs at once.

HiGHS only suggests how to weigh the cuts. The bound is worked out here from those weights, less an
allowance for rounding, so it holds whatever the solver's tolerances make of the program.
"""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.kernels.transport import SHORTFALL
from scdlib.core.network import Network
from scdlib.errors import SolverError
from scdlib.milp.solvers import Highs

UNITS = 1e4  # what a good design costs, in the program's money
HIGHEST_COST = 1e4 * UNITS  # more expensive cuts and facilities are scaled down to this
ROUNDING = 1e-12  # of the sizes of all that a bound adds up
SLACK = 1e-6  # a row that is violated by less is left out
IDLE = 4  # solves, after which a row of no use may leave HiGHS
POOL_NUMBERS = 400_000


class Box(NamedTuple):
    """The designs between two masks that open between `fewest` and `most` facilities."""

    low: Bools
    high: Bools
    fewest: int
    most: int


class MasterSolution(NamedTuple):
    bound: float  # on every design in the box that has not been excluded
    x: Floats  # how far each facility is open
    reduced_cost: Floats  # deciding a facility against this sign raises the bound by this size


class Master:
    """Minimise the fixed cost plus the `parts` of the second stage, each held up by cuts.

    Each row is a constraint of the form a·x ≥ floor. All rows wait in a pool, and HiGHS holds those
    of recent use. It may break a rule at a huge penalty, so it always has a solution.
    """

    def __init__(self, network: Network, scale: float, parts: int) -> None:
        self.n = n = network.facilities
        self.money = scale / UNITS
        fixed = np.minimum(network.fixed_cost[:n] / self.money, HIGHEST_COST)
        self.cost = np.concatenate([fixed, np.ones(parts), [HIGHEST_COST]])
        width = len(self.cost)
        self.rows, self.floor = np.zeros((0, width)), np.zeros(0)
        self.used = np.zeros(0, np.int64)  # when each row last mattered
        self.held = np.zeros(0, np.int64)  # the rows that HiGHS has
        self.closed = network.must_close  # in every box from now on, so HiGHS need not see them
        self.solves, self.work = 0, 0.0

        self.highs = highs = Highs(presolve="off", solver="simplex", threads=1)
        highs.set(simplex_iteration_limit=100 * width + 1000)
        highs.addVars(width, np.zeros(width), np.full(width, np.inf))
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), self.cost)

        self.require(np.outer([1, -1], np.ones(n)), np.zeros(2))  # the count, which each box sets
        if network.required:
            enough = np.minimum(network.instance.capacity / network.required, 1)
            self.require(enough[None], np.array([1 - 2 * SHORTFALL]))
            lanes = np.unique(network.instance.lanes.T[network.firm_demands.any(axis=0)], axis=0)
            self.require(lanes.astype(float), np.ones(len(lanes)))
        self.lasting = len(self.floor)
        self._hold(np.arange(2))

    def require(self, entries: Floats, floor: Floats) -> None:
        """Add rules of the form entries·x ≥ floor, each scaled to a floor of about 1."""
        rows = np.zeros((len(floor), len(self.cost)))
        rows[:, : self.n], rows[:, -1] = entries, 1
        self._add(rows, floor)

    def exclude(self, design: Bools) -> None:
        self.require(1.0 - 2 * design[None], np.array([1.0 - design.sum()]))

    def cut(self, cuts: Floats, part: Ints | None = None) -> None:
        """Add cuts on the given parts of the second stage, or on the whole of it.

        A cut says that the cost is at least its last entry, less the others times the design.
        """
        cuts = cuts / self.money
        floor = cuts[:, -1] * (1 - ROUNDING)
        shrink = HIGHEST_COST / np.maximum(floor, HIGHEST_COST)
        rows = np.zeros((len(cuts), len(self.cost)))
        rows[:, : self.n] = np.minimum(cuts[:, :-1], floor[:, None]) * shrink[:, None]  # cost ≥ 0
        rows[np.arange(len(cuts)), slice(self.n, -1) if part is None else self.n + part] = 1
        self._add(rows, floor * shrink)

    def solve(self, box: Box) -> MasterSolution:
        highs, n = self.highs, self.n
        self.solves += 1
        self._tidy()
        self.floor[:2] = box.fewest, -box.most
        for row in (0, 1):
            highs.changeRowBounds(row, self.floor[row], np.inf)
        highs.changeColsBounds(n, np.arange(n, dtype=np.int32), 1.0 * box.low, 1.0 * box.high)
        while True:
            solved = self._run()
            self.work += 2e-4 + 4e-8 * len(self.held) * len(self.cost)
            solution = highs.getSolution()
            if not (solved and solution.dual_valid):
                highs.clearSolver()
                return MasterSolution(0.0, (1.0 * box.low + box.high) / 2, np.zeros(n))
            values = np.array(solution.col_value)
            lack = self.floor - np.einsum("rc,c->r", self.rows, values)
            lack[self.held] = 0
            violated = (lack > SLACK).nonzero()[0]
            if not len(violated):
                break
            worst_first = violated[(-lack[violated]).argsort(kind="stable")]
            self._hold(worst_first[: 10 + len(values) - n])

        weight = np.array(solution.row_dual)
        rows, weight = self.held[weight > 0], weight[weight > 0]
        self.used[rows] = self.solves
        # The weights of the cuts on any one part may add up to 1 at most.
        total = np.einsum("r,rc->c", weight, self.rows[rows])
        excess = max(1.0, total[n:-1].max())
        reduced = self.cost[:n] - total[:n] / excess
        floors = weight * self.floor[rows] / excess
        opened = np.where(reduced < 0, box.high, box.low)
        sizes = abs(floors).sum() + weight @ abs(self.rows[rows, :n])[:, box.high].sum(axis=1)
        bound = floors.sum() + reduced[opened].sum() - ROUNDING * sizes
        return MasterSolution(
            bound * self.money, values[:n].clip(box.low, box.high), reduced * self.money
        )

    def _run(self) -> bool:
        """Solve, unless HiGHS fails. That only costs us one bound, so it is no error.

        HiGHS keeps a scheduler for each thread, and then refuses any model that asks for another
        number of threads. So we neither take over the scheduler of a user's model, nor leave ours.
        """
        self.highs.resetGlobalScheduler(True)
        try:
            self.highs.run()
        except SolverError:
            return False
        finally:
            self.highs.resetGlobalScheduler(True)
        return True

    def _add(self, rows: Floats, floor: Floats) -> None:
        self.rows, self.floor = np.vstack([self.rows, rows]), np.append(self.floor, floor)
        self.used = np.append(self.used, np.full(len(floor), self.solves))

    def _hold(self, rows: Ints) -> None:
        entries = self.rows[rows]
        entries[:, : self.n] *= ~self.closed
        row, column = (abs(entries) > 1e-8).nonzero()
        starts = row.searchsorted(np.arange(len(rows))).astype(np.int32)
        self.highs.addRows(
            len(rows), self.floor[rows], np.full(len(rows), np.inf), len(row), starts,
            column.astype(np.int32), entries[row, column],
        )  # fmt: skip
        self.held, self.used[rows] = np.append(self.held, rows), self.solves

    def _tidy(self) -> None:
        """Take rows that have long been idle from HiGHS, and the very idlest from the pool."""
        width = len(self.cost)
        idle = 2 + (self.used[self.held[2:]] < self.solves - IDLE).nonzero()[0]
        if len(idle) > 10 + len(self.held) // 4:
            self.highs.deleteRows(len(idle), idle.astype(np.int32))
            self.held = np.delete(self.held, idle)
        room = max(POOL_NUMBERS // width, 10 * (width - self.n))
        if len(self.floor) > self.lasting + len(self.held) + room:
            kept = np.zeros(len(self.floor), dtype=bool)
            kept[self.used.argsort(kind="stable")[-room * 3 // 4 :]] = True
            kept[self.held] = kept[: self.lasting] = True
            self.rows, self.floor, self.used = self.rows[kept], self.floor[kept], self.used[kept]
            self.held = (kept.cumsum() - 1)[self.held]
