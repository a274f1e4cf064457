"""The methods `exact` and `auto`, and what they do with a design that is given."""

import dataclasses
import math

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.base import Answer
from scdlib.core.kernels.transport import SHORTFALL
from scdlib.core.limits import MILP_CELLS, listable, require_listable
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.milp.extensive import MilpOptions, milp
from scdlib.model.scenarios import count_scenarios
from scdlib.model.solution import OPTIMALITY_GAP, relative_gap
from scdtools.exact.closed_form import has_closed_form
from scdtools.exact.evaluation import best_response, closed_form_pays
from scdtools.exact.incumbent import GAP
from scdtools.exact.kernels.designs import cheapest_design
from scdtools.exact.limits import affordable
from scdtools.exact.local_search import rounded
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.sampling import SampleOptions, sample_design
from scdtools.exact.search import Search
from scdtools.exact.workers import ParallelOptions

TINY, TINY_CELLS = 5, 20_000  # facilities, and scenarios × lanes, that need no tree
FEW_SCENARIOS = 4
PATIENCE = 20_000  # nodes, or as much other work, before the MILP is considered
CLOSING = 0.85  # at this pace, some six more doublings of the work would close the gap
MILP_SHARE = 0.8  # of the time that is left; if that brings no proof, the trees get the rest


def auto(network: Network, options: ParallelOptions) -> Answer:
    """As `exact`, but it estimates a cost that would take too long, and its work has a limit."""
    return exact(network, options, may_estimate=True)


def auto_design(network: Network, design: Bools, options: SampleOptions) -> Answer:
    """The exact cost of a design if that is within reach, and otherwise an estimate."""
    if closed_form_pays(network, design, options.risk) or affordable(network.instance, design):
        return best_response(network, design, options)
    return sample_design(network, design, options)


def exact(network: Network, options: ParallelOptions, may_estimate: bool = False) -> Answer:
    """Prove the optimum by decomposition, or by the tight MILP where that suits better.

    With few scenarios the MILP is small, and its cuts can settle what takes a huge tree: many
    facilities that are much alike, say. So if the trees stall, the MILP has a turn.
    """
    scenarios = count_scenarios(network.instance) if listable(network.instance) else math.inf
    cells = scenarios * network.instance.lanes.size
    tiny = network.facilities <= TINY and cells <= TINY_CELLS
    if tiny and not options.risk_weight and options.seconds_left:
        return _all_at_once(network, options)

    few = scenarios <= FEW_SCENARIOS and cells <= MILP_CELLS
    with Search(network, options, may_estimate) as search:
        able = may_estimate or listable(network.instance)
        if not able and (options.risk_weight or not has_closed_form(network)):
            require_listable(network.instance, rounded(search.relaxation, search.tree.root))
        if not (few and _stalls(search)):
            search.advance()
            return search.answer()

        shared = {name: getattr(options, name) for name in ("seed", "risk_weight", "cvar_level")}
        second = milp(network, MilpOptions(time_limit=options.seconds_left * MILP_SHARE, **shared))
        if relative_gap(second.value, second.lower_bound or 0) > OPTIMALITY_GAP:
            search.advance()
        answer = search.answer()
    best = min(answer, second, key=lambda found: found.value)
    bound = max(answer.lower_bound or 0, second.lower_bound or 0)
    notes = {**answer.notes, **second.notes}
    if relative_gap(best.value, bound) <= OPTIMALITY_GAP:
        notes = {name: notes[name] for name in notes if name not in ("stopped_at", "caveat")}
    return dataclasses.replace(best, lower_bound=bound, notes=notes)


def _stalls(search: Search) -> bool:
    """Search for as long as each doubling of the work narrows the gap well, or to the end."""
    work = PATIENCE * search.node_work
    search.advance(work / 2)
    before = search.gap
    while search.advance(work):
        if not search.gap < CLOSING * before:
            return True
        work, before = 2 * work, search.gap
    return False


def _all_at_once(network: Network, options: ParallelOptions) -> Answer:
    n, relaxation = network.facilities, Relaxation(network, options.risk, 1, merge=False)
    # Counting down from all ones keeps the source of shortage open, if there is one.
    decisions = np.arange(-1, -1 - 2**n, -1)[:, None] >> network.healthy & 1
    enough = decisions[:, :n] @ network.instance.capacity >= network.required * (1 - SHORTFALL)
    if network.rules:
        enough &= network.obeys(decisions[:, :n] > 0)
    decisions = decisions[enough]
    row, cost, evaluated = cheapest_design(
        network.modes, network.fixed_cost, network.demands, relaxation.groups, decisions,
        relaxation.start, relaxation.step,
    )  # fmt: skip
    design = relaxation.design(decisions[row])
    notes = {"nodes": len(decisions), "designs_priced": evaluated}
    return Answer(design, cost, BestResponse(network, design), cost * (1 - GAP), notes)
