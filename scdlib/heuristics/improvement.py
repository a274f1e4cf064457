"""The improvement heuristics of section 4.2."""

from dataclasses import dataclass

import numpy as np

from scdlib.core.base import Answer
from scdlib.core.feasibility import feasible
from scdlib.core.network import Network
from scdlib.errors import require_choice, require_number
from scdlib.heuristics.evaluators import Evaluator, GreedyEvaluator, History, flipped
from scdlib.heuristics.kernels.cycles import shake
from scdlib.heuristics.stages import Candidate, HeuristicOptions

STARTS = ("constructive", "local_x")
MOVES_PER_CALL = 1_000_000  # compiled calls stay short, so that Ctrl-C and the clock are heard


@dataclass(frozen=True, kw_only=True)
class VnsOptions(HeuristicOptions):
    k_max: int = 100  # failed moves allowed in each scenario; the paper gives no value
    start: str = "constructive"  # the best of the nine; or "local_x"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("k_max", self.k_max, 0, 10_000_000, whole=True)
        require_choice("start", self.start, STARTS)


def local_x(network: Network, options: HeuristicOptions) -> Answer:
    """Local_x (section 4.2 and Figure 8): local search over designs.

    It starts from the best constructive solution. A neighbour opens or closes one facility, and
    inspects by the same rule as the start. The first neighbour that costs less is accepted, and
    the search ends when none does. Its parameters are those of the constructive heuristics.
    """
    evaluator = GreedyEvaluator(network, options)
    best, history = descend(evaluator, options)
    return evaluator.answer(best, history)


def descend(evaluator: Evaluator, options: HeuristicOptions) -> tuple[Candidate, History]:
    """The loop of Figure 8, which returns to the first facility after each improvement."""
    network, best = evaluator.network, evaluator.start
    history: History = [
        {"move": "start", "design": best.design, "cost": best.cost, "accepted": True}
    ]

    facility = 0
    while facility < network.facilities and options.seconds_left:
        design = flipped(best.design, [facility])
        move = f"{'open' if design[facility] else 'close'} {network.instance.facilities[facility]}"
        trial = evaluator.evaluate(design) if feasible(network, design) else None
        cost = trial.cost if trial else np.inf
        history.append({"move": move, "design": design, "cost": cost, "accepted": cost < best.cost})
        if trial and cost < best.cost:
            best, facility = trial, 0
        else:
            facility += 1
    return best, history


def improve_start(evaluator: Evaluator, options: HeuristicOptions) -> None:
    """Replace the evaluator's start by the solution of Local_x."""
    evaluator.start, _ = descend(evaluator, options)
    evaluator.start_name = "local_x"


def vns_p(network: Network, options: VnsOptions) -> Answer:
    """VNS_P (section 4.2, Figures 9 and 10): keep x and z, and improve the shipments p.

    In each scenario, a move takes two lanes in use, i to c and j to e, and sends a random amount
    from i to e and from j to c instead. It is accepted if cost(i, e) + cost(j, c) is less than
    cost(i, c) + cost(j, e). Parameters: `k_max`, the paper's K_max, and `start`.
    """
    evaluator = GreedyEvaluator(network, options)
    if options.start == "local_x":
        improve_start(evaluator, options)
    stages, start = evaluator.stages, evaluator.start
    mode, delivered = stages.route(start.design, start.inspections)
    mode = np.ascontiguousarray(mode)

    modes, rng = network.modes, options.random("vns_p")
    scenarios_per_call = max(1, MOVES_PER_CALL // max(options.k_max, 1))
    for first in range(0, len(mode), scenarios_per_call):
        if options.seconds_left:
            block = slice(first, first + scenarios_per_call)
            shake(modes.cost, mode[block], delivered[block], options.k_max, rng)

    unit_cost = np.where(np.isfinite(modes.cost), modes.cost, 0)[mode]  # absent lanes carry nothing
    costs = np.einsum("slc,slc->s", unit_cost, delivered) + modes.fee[mode].sum(axis=1)
    cost = min(start.cost, stages.expected(start.design, costs))  # rounding must not raise it
    return stages.answer(start._replace(cost=cost), (mode, delivered), start=evaluator.start_name)
