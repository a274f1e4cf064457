"""The methods `exact` and `auto`, and what they do with a design that is given."""

import dataclasses
import math

import numpy as np

from scdlib.arrays import Bools
from scdlib.core.base import Answer
from scdlib.core.kernels.transport import SHORTFALL
from scdlib.core.limits import MILP_CELLS, MOST_SCENARIOS, require_listable
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.milp.extensive import MilpOptions, milp
from scdlib.model.scenarios import count_scenarios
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
PATIENCE = 20_000  # nodes, or as much other work


def auto(network: Network, options: ParallelOptions) -> Answer:
    """As `exact`, but it estimates a cost that would take too long, and its work has a limit."""
    return exact(network, options, may_estimate=True)


def auto_design(network: Network, design: Bools, options: SampleOptions) -> Answer:
    """The exact cost of a design if that is within reach, and otherwise an estimate."""
    if closed_form_pays(network, design, options.risk) or affordable(network.instance, design):
        return best_response(network, design, options)
    return sample_design(network, design, options, balanced=True)


def exact(network: Network, options: ParallelOptions, may_estimate: bool = False) -> Answer:
    """Prove the optimum by decomposition, or by the tight MILP where that suits better.

    With few scenarios the MILP is small, and its cuts can settle what takes a huge tree: many
    facilities that are much alike, say. So if the tree grows large, the MILP takes over.
    """
    scenarios = count_scenarios(network.instance)
    cells = scenarios * network.instance.lanes.size
    tiny = network.facilities <= TINY and cells <= TINY_CELLS
    if tiny and not options.risk_weight and options.seconds_left:
        return _all_at_once(network, options)

    few = scenarios <= FEW_SCENARIOS and cells <= MILP_CELLS
    with Search(network, options, may_estimate) as search:
        listable = may_estimate or scenarios <= MOST_SCENARIOS
        if not listable and (options.risk_weight or not has_closed_form(network)):
            require_listable(network.instance, rounded(search.relaxation, search.tree.root))
        answer = search.run(PATIENCE * search.node_work if few else math.inf)
    if not few or search.proven or not options.seconds_left:
        return answer

    shared = {name: getattr(options, name) for name in ("seed", "risk_weight", "cvar_level")}
    second = milp(network, MilpOptions(time_limit=options.seconds_left, **shared))
    best = min(answer, second, key=lambda found: found.value)
    bound = max(answer.lower_bound or 0, second.lower_bound or 0)
    notes = {name: value for name, value in answer.notes.items() if name != "stopped_at"}
    return dataclasses.replace(best, lower_bound=bound, notes={**notes, **second.notes})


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
