"""A mixed-integer program as arrays, and the two solvers that can take it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scdlib.arrays import Bools, Floats, Ints
from scdlib.errors import SolverError
from scdlib.milp.scaling import TOLERANCE, Scale
from scdlib.model.plans import Plans

RELATIVE_GAP = 1e-7  # both solvers would otherwise call a gap of 1e-4 optimal
INTEGRALITY = 1e-7
HIGHS_THREAD = "scdlib-highs"


@dataclass
class Program:
    """Minimise a linear cost over non-negative variables, some of them binary."""

    size: int = 0
    height: int = 0
    _columns: list[tuple[Floats, Floats, Bools]] = field(default_factory=list)
    _entries: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)
    _limits: list[tuple[Floats, Floats]] = field(default_factory=list)

    def variables(self, cost: Floats, *, binary: bool = False, where: ArrayLike = True) -> Ints:
        """Add a variable for each cost, and return their numbers: -1 outside `where`."""
        exists = np.broadcast_to(np.asarray(where), cost.shape)
        count = int(exists.sum())
        numbers = np.full(cost.shape, -1)
        numbers[exists] = self.size + np.arange(count)
        upper = np.full(count, 1.0 if binary else np.inf)
        self._columns.append((cost[exists], upper, np.full(count, binary)))
        self.size += count
        return numbers

    def constrain(
        self,
        where: Bools,
        *terms: tuple[ArrayLike, Ints],
        at_most: ArrayLike = 0.0,
        equal: bool = False,
    ) -> None:
        """Add `Σ coefficient × variable <= at_most` (or `=`) for each true cell of `where`.

        A term is broadcast against `where`, and summed along the axes of which `where` has one.
        """
        count = int(where.sum())
        rows = np.full(where.shape, -1)
        rows[where] = self.height + np.arange(count)
        for coefficient, variable in terms:
            row, column, value = np.broadcast_arrays(rows, variable, np.asarray(coefficient, float))
            kept = (row >= 0) & (column >= 0) & (value != 0)
            self._entries.append((row[kept], column[kept], value[kept]))
        high = np.broadcast_to(np.asarray(at_most, float), where.shape)[where]
        self._limits.append((high if equal else np.full(count, -np.inf), high))
        self.height += count

    @property
    def highest_cost(self) -> float:
        return max(float(cost.max(initial=0)) for cost, _, _ in self._columns)

    def arrays(self) -> tuple[Floats, Floats, Bools, Any, Floats, Floats]:
        """Costs, upper bounds, which are binary, the sparse matrix, and the rows' two limits."""
        from scipy.sparse import csr_matrix

        cost, upper, binary = map(np.concatenate, zip(*self._columns, strict=True))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        low, high = map(np.concatenate, zip(*self._limits, strict=True))
        matrix = csr_matrix((value, (row, column)), shape=(self.height, self.size))
        return cost, upper, binary, matrix, low, high


class Formulation(NamedTuple):
    program: Program
    x: Ints
    read_plans: Callable[[Floats], Plans]  # from the values of the variables
    spread: float  # the largest quantity in its constraints, over the smallest that is not zero


class Result(NamedTuple):
    values: Floats | None  # None if time ran out before any solution was found
    cost: float
    lower_bound: float
    finished: bool  # within the time limit


def solve_program(program: Program, scale: Scale, solver: str, seconds: float, seed: int) -> Result:
    cost, *rest = program.arrays()
    cost, factor = np.minimum(cost, scale.ceiling) * scale.factor, scale.factor
    values, value, bound, finished = SOLVERS[solver](
        cost, *rest, seconds=seconds, seed=int(seed) % 2**30
    )
    return Result(values, value / factor, max(bound / factor, 0.0), finished)


def any_solution(program: Program, seconds: float) -> Floats | None:
    """The first solution that HiGHS finds, or None if there is none."""
    import highspy

    highs = load_highs(*program.arrays())
    highs.set(time_limit=seconds, mip_max_improving_sols=1)
    _run_interruptibly(highs)
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        return np.array(highs.getSolution().col_value)
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kInfeasible:
        raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    return None


class Highs:
    """A silent HiGHS whose calls raise when they fail. highspy's own only return a status."""

    def __init__(self, **options: object) -> None:
        import highspy

        self.raw, self._error = highspy.Highs(), highspy.HighsStatus.kError
        self.set(output_flag=False, **options)

    def set(self, **options: object) -> None:
        for name, value in options.items():
            self.setOptionValue(name, value)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def checked(*arguments: Any) -> Any:
            result = getattr(self.raw, name)(*arguments)
            if isinstance(result, type(self._error)) and result == self._error:
                what = arguments if name == "setOptionValue" else "; are some numbers extreme?"
                raise SolverError(f"HiGHS failed in {name}{what}")
            return result

        return checked


def load_highs(
    cost: Floats, upper: Floats, binary: Bools, matrix: Any, low: Floats, high: Floats
) -> Highs:
    """A HiGHS that holds the arrays of a program."""
    import highspy

    highs = Highs()
    highs.passModel(
        len(cost), len(low), matrix.nnz, highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize,
        0.0, cost, np.zeros(len(cost)), upper, low, high,
        matrix.indptr, matrix.indices, matrix.data, binary.astype(np.int32),
    )  # fmt: skip
    return highs


def _highs(*arrays: Any, seconds: float, seed: int) -> Result:
    import highspy

    highs = load_highs(*arrays)
    highs.set(mip_rel_gap=RELATIVE_GAP, mip_abs_gap=0.0, mip_feasibility_tolerance=INTEGRALITY)
    highs.set(time_limit=seconds, random_seed=seed)

    _run_interruptibly(highs)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found else None
    finished = status == highspy.HighsModelStatus.kOptimal
    return Result(values, info.objective_function_value, info.mip_dual_bound, finished)


def _run_interruptibly(highs: Highs) -> None:
    """Solve in another thread, which leaves this one free to hear Ctrl-C.

    highspy's `startSolve` will not do. All its instances share one lock, so the next solve is
    refused until an interrupted one has stopped. And its daemon thread aborts Python at exit.
    """

    def run() -> None:
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(False)  # of this thread; else its end can hang on Windows

    highs.raw.HandleUserInterrupt = True
    pool = ThreadPoolExecutor(1, thread_name_prefix=HIGHS_THREAD)
    try:
        solving = pool.submit(run)
        while not wait([solving], timeout=0.1).done:
            pass
        solving.result()
    finally:
        highs.cancelSolve()
        pool.shutdown(wait=False)


def _gurobi(
    cost: Floats, upper: Floats, binary: Bools, matrix: Any, low: Floats, high: Floats,
    seconds: float, seed: int,
) -> Result:  # fmt: skip
    try:
        import gurobipy
    except ImportError:
        raise SolverError("gurobipy is not installed; install it, or use solver='highs'") from None

    parameters = {"OutputFlag": 0, "MIPGap": RELATIVE_GAP, "MIPGapAbs": 0, "Seed": seed}
    parameters |= {"IntFeasTol": INTEGRALITY, "TimeLimit": seconds}
    parameters |= {"FeasibilityTol": TOLERANCE, "OptimalityTol": TOLERANCE}  # as HiGHS has them
    try:
        with gurobipy.Env(params=parameters) as env, gurobipy.Model(env=env) as model:
            x = model.addMVar(len(cost), ub=upper, obj=cost, vtype=np.where(binary, "B", "C"))
            model.addMConstr(matrix, x, np.where(low == high, "=", "<"), high)
            model.optimize()
            if model.Status == gurobipy.GRB.INTERRUPTED:
                raise KeyboardInterrupt  # Gurobi swallows it
            if model.Status not in (gurobipy.GRB.OPTIMAL, gurobipy.GRB.TIME_LIMIT):
                raise SolverError(f"Gurobi stopped with status {model.Status}")
            finished = model.Status == gurobipy.GRB.OPTIMAL
            if not model.SolCount:
                return Result(None, math.inf, model.ObjBound, finished)
            return Result(np.array(x.X), model.ObjVal, model.ObjBound, finished)
    except gurobipy.GurobiError as error:
        advice = {
            10009: "Gurobi's licence has expired. Upgrade gurobipy to renew the bundled one, set "
            "GRB_LICENSE_FILE to a valid one,"
            if _is_expiry(error)
            else "Gurobi finds no valid licence. Check GRB_LICENSE_FILE and your gurobi.lic,",
            10010: f"This model has {len(cost):,} variables and {len(low):,} constraints, and the "
            "licence bundled with gurobipy allows 2,000 of each. Set GRB_LICENSE_FILE to your own,",
        }.get(error.errno, "Gurobi failed. Check its installation,")
        raise SolverError(
            f"{advice} or use solver='highs' or method='exact', which need no licence. "
            f"(Gurobi said: {error})"
        ) from None


def gurobi_expired() -> bool:
    """Whether Gurobi's licence has expired. No other failure counts, so that none gets skipped."""
    try:
        import gurobipy
    except ImportError:
        return False
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env):
            return False
    except gurobipy.GurobiError as error:
        return _is_expiry(error)


def _is_expiry(error: Any) -> bool:
    # A missing or wrong licence has the same number, and its message may quote any file's name.
    expiry = re.search(r"^licen[cs]e [\w ]*expired", str(error), re.IGNORECASE | re.MULTILINE)
    return error.errno == 10009 and expiry is not None


SOLVERS: dict[str, Callable[..., Result]] = {"highs": _highs, "gurobi": _gurobi}
