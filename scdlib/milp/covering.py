"""A design that obeys the rules and meets demand, or the reason why there is none."""

from itertools import compress

import numpy as np

from scdlib.arrays import Bools, Ints
from scdlib.core.feasibility import feasible, require_feasible
from scdlib.core.kernels.transport import SHORTFALL
from scdlib.core.network import Network
from scdlib.errors import InfeasibleError, SolverError, listing
from scdlib.milp.solvers import Program, any_solution

LEAST_SECONDS = 10.0  # without a design there is nothing to return, whatever the time limit


def largest_design(network: Network, seconds: float) -> Bools:
    """As many facilities as the rules allow, with much capacity. Raises `InfeasibleError`."""
    instance, allowed = network.instance, ~network.must_close
    require_feasible(network, np.ones_like(allowed))
    if not network.rules:
        return allowed
    try:
        require_feasible(network, allowed, "remaining facilities")
    except InfeasibleError as error:
        closed = listing(network.rules.must_close)
        raise InfeasibleError(f"as {closed} must close, {error}") from None

    largest = _filled(network, network.must_open)
    if feasible(network, largest):
        return largest
    limit = f"max_open is {network.max_open}"
    forced = f" with {listing(network.rules.must_open)} open" if network.rules.must_open else ""
    capacity = instance.capacity @ largest
    if capacity < network.required * (1 - SHORTFALL):
        others = np.sort(instance.capacity[allowed & ~largest])[::-1].cumsum()
        more = 1 + (capacity + others[:-1] < network.required * (1 - SHORTFALL)).sum()
        raise InfeasibleError(
            f"{limit}, and the most capacity that this allows{forced} is {capacity:.12g} "
            f"({listing(compress(instance.facilities, largest)) or 'none open'}), but a demand of "
            f"{network.required:.12g} must be met; that takes at least {largest.sum() + more}"
        )
    design = _cover(network, max(seconds, LEAST_SECONDS))
    if design is None:
        raise InfeasibleError(
            f"{limit}, but{forced} no design so small has the lanes and the capacity to serve "
            "every consumer; raise max_open, add lanes, or give a shortage_cost"
        )
    return _filled(network, design)


def constrain_design(program: Program, x: Ints, network: Network) -> None:
    """Hold the variables x, one for each facility, to the rules."""
    program.constrain(network.must_open, (-1, x), at_most=-1)
    program.constrain(network.must_close, (1, x))
    program.constrain(np.array([network.min_open > 0]), (-1, x), at_most=-network.min_open)
    program.constrain(np.array([network.max_open < len(x)]), (1, x), at_most=network.max_open)


def open_another(program: Program, x: Ints, design: Bools) -> None:
    """Rule out a design that cannot meet demand, and every part of it."""
    program.constrain(np.array([True]), (-1.0 * ~design, x), at_most=-1)


def _filled(network: Network, design: Bools) -> Bools:
    """The design, and the largest other facilities for which the rules leave room."""
    order = (-network.instance.capacity).argsort(kind="stable")
    others = order[~(design | network.must_close)[order]]
    filled = design.copy()
    filled[others[: network.max_open - design.sum()]] = True
    return filled


def _cover(network: Network, seconds: float) -> Bools | None:
    """With absent lanes this is a covering problem, in which the largest need not be the best.

    Axes are (case of demand, facility, consumer), and y is a share of the consumer's demand.
    """
    program, demand = Program(), network.firm_demands[:, None]
    capacity = network.instance.capacity[:, None]
    usable = network.instance.lanes & (demand > 0) & (capacity > 0)
    x = program.variables(np.ones(capacity.shape), binary=True)
    y = program.variables(np.zeros(usable.shape), where=usable)
    constrain_design(program, x[:, 0], network)
    program.constrain(demand > 0, (1, y), at_most=1, equal=True)
    program.constrain(usable, (1, y), (-1, x))
    load = demand / np.maximum(capacity, 1e-6 * demand.max())  # understated for the very smallest
    program.constrain(np.ones((*usable.shape[:2], 1), dtype=bool), (load, y), (-1, x))
    try:
        while (values := any_solution(program, seconds)) is not None:
            design = _filled(network, values[x[:, 0]] > 0.5)
            if feasible(network, design):
                return design
            open_another(program, x[:, 0], design)  # it passed only within the solver's tolerance
    except SolverError as error:
        raise SolverError(
            f"found no design of at most {network.max_open} facilities that serves every consumer, "
            f"and no proof that there is none; raise max_open or time_limit ({error})"
        ) from None
    return None
