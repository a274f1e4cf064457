"""The transportation problem, by a network simplex that restarts from its last basis.

This is a linear programming solver, specialised for speed. A first reading needs only `transport`.
"""

from typing import NamedTuple

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.core.jit import compiled, inner, shared
from scdlib.core.kernels.modes import Modes

SHORTFALL = 1e-10  # the share of total demand that may stay unmet through rounding
DUST = 1e-14  # amounts that differ by less than this share of total demand are equal
NOISE = 1e-12  # a lane must save this share of the highest dual value to be used
SCAN = 16  # a pivot takes the best arc of this many facilities, the next in turn


class Flow(NamedTuple):
    """A basis: a tree over n facilities, then the consumers, then a root.

    Facilities and consumers hang from each other by lanes in use. A facility that hangs from the
    root has idle capacity. Any other flow to or from the root is artificial, and costs so
    much that it vanishes if it can. An arc with no flow points up, which rules out cycling.
    """

    mode: Ints  # that of each facility; -1 at first
    parent: Ints
    net: Floats  # what each node sends up to its parent; negative if it receives
    dual: Floats  # the dual value of each facility's capacity (4), and each consumer's demand (9)
    depth: Ints
    highest_cost: Floats  # of each facility's lanes

    @property
    def price(self) -> Floats:
        """The name of `dual` in released notebooks."""
        return self.dual


@compiled
def empty_flow(facilities: int, demand: Floats) -> Flow:
    n, root = facilities, facilities + len(demand)
    mode, parent, net = np.zeros(n, np.int64), np.zeros(root, np.int64), np.zeros(root)
    for i in range(n):
        mode[i], parent[i] = -1, root
    for c in range(len(demand)):
        net[n + c], parent[n + c] = -demand[c], root
    return Flow(mode, parent, net, np.zeros(root + 1), np.zeros(root + 1, np.int64), np.zeros(n))


@inner
def copy_flow(source: Flow, target: Flow) -> None:
    for i in range(len(source.mode)):
        target.mode[i], target.highest_cost[i] = source.mode[i], source.highest_cost[i]
    for v in range(len(source.parent)):
        target.parent[v], target.net[v] = source.parent[v], source.net[v]
        target.dual[v] = source.dual[v]


@shared
def transport(modes: Modes, mode: Ints, demand: Floats, flow: Flow) -> float:
    """Make `flow` the cheapest way to meet demand in these modes, and return its cost with fees.

    If demand cannot be met the cost is infinite, and the dual values of those left short are huge.
    """
    n, root = len(mode), len(flow.parent)
    total = highest_cost = 0.0
    for c in range(len(demand)):
        total += demand[c]
    for i in range(n):
        if flow.mode[i] != mode[i]:
            _switch(modes, i, mode[i], DUST * total, flow)
        highest_cost = max(highest_cost, flow.highest_cost[i])
    artificial = 4 * n * highest_cost if highest_cost > 0 else 1.0  # more than any path of lanes

    source = 0
    while True:
        tolerance = NOISE * _set_duals(modes, artificial, flow)
        source, target = _best_arc(modes, source, tolerance, flow)
        if source < 0:
            break
        _pivot(source, target, DUST * total, flow)

    cost = unmet = 0.0
    for v in range(root):
        above = flow.parent[v]
        if above == root:
            unmet += max(-flow.net[v], 0.0)
        else:
            cost += abs(flow.net[v]) * modes.cost[mode[min(v, above)], max(v, above) - n]
    for i in range(n):
        cost += modes.fee[mode[i]]
    return cost if unmet <= 2 * SHORTFALL * total else np.inf


@inner
def _switch(modes: Modes, i: int, m: int, dust: float, flow: Flow) -> None:
    """Put facility i into mode m, and pass its change of capacity up the tree.

    A lane whose flow would turn round is cut, and what hung from it goes to the root.
    """
    n, root = len(flow.mode), len(flow.parent)
    change = modes.capacity[m] - (modes.capacity[flow.mode[i]] if flow.mode[i] >= 0 else 0.0)
    highest_cost = 0.0
    for c in range(root - n):
        highest_cost = max(highest_cost, modes.cost[m, c] if modes.cost[m, c] < np.inf else 0.0)
    flow.mode[i], flow.highest_cost[i] = m, highest_cost

    v = i
    while v != root and change != 0:
        above, before = flow.parent[v], flow.net[v]
        flow.net[v] = before + change if abs(before + change) > dust else 0.0
        if (flow.net[v] >= 0) != (v < n):
            flow.parent[v], change = root, -before
        v = above


@inner
def _set_duals(modes: Modes, artificial: float, flow: Flow) -> float:
    """Set the duals so that each arc of the tree has zero reduced cost. Returns their scale."""
    n, root = len(flow.mode), len(flow.parent)
    scale = 0.0
    for i in range(n):
        v, dual, depth = i, 0.0, 1
        while flow.parent[v] != root:
            above = flow.parent[v]
            if v < n:
                dual -= modes.cost[flow.mode[v], above - n]
            else:
                dual += modes.cost[flow.mode[above], v - n]
            v, depth = above, depth + 1
        if flow.net[v] < 0:  # the branch draws on the root
            dual += artificial
        elif v >= n:  # a consumer returns a surplus to it
            dual -= artificial
        flow.dual[i], flow.depth[i] = dual, depth
        scale = max(scale, abs(dual))
    for v in range(n, root):
        above = flow.parent[v]
        if above == root:
            flow.dual[v] = artificial if flow.net[v] < 0 else -artificial
        else:
            flow.dual[v] = flow.dual[above] + modes.cost[flow.mode[above], v - n]
        flow.depth[v] = flow.depth[above] + 1
        scale = max(scale, flow.dual[v])
    return scale


@inner
def _best_arc(modes: Modes, last: int, tolerance: float, flow: Flow) -> tuple[int, int]:
    """An arc of low reduced cost, from a facility to a consumer or the root; or (-1, -1)."""
    n, root = len(flow.mode), len(flow.parent)
    dual, saving, source, target = flow.dual[n:root], tolerance, -1, -1
    for turn in range(1, n + 1):
        if turn > SCAN and source >= 0:
            break
        i = last + turn if last + turn < n else last + turn - n
        cost, own = modes.cost[flow.mode[i]], flow.dual[i]
        if -own > saving:
            saving, source, target = -own, i, root
        better = 0
        for c in range(len(dual)):  # usually none, and counting is faster than comparing
            better += dual[c] - cost[c] > saving + own
        if better:
            for c in range(len(dual)):
                if dual[c] - cost[c] - own > saving:
                    saving, source, target = dual[c] - cost[c] - own, i, n + c
    return source, target


@inner
def _pivot(source: int, target: int, dust: float, flow: Flow) -> None:
    """Send as much as possible from source to target, and back round through the tree."""
    parent, net = flow.parent, flow.net
    a, b, amount = source, target, np.inf
    while a != b:
        if flow.depth[a] >= flow.depth[b]:
            amount, a = min(amount, net[a] if net[a] >= 0 else np.inf), parent[a]
        else:
            amount, b = min(amount, -net[b] if net[b] < 0 else np.inf), parent[b]
    apex = a

    # Of the arcs that run dry, the last one round the cycle from its apex leaves the tree.
    leaving, v, hung, support, sent = -1, source, source, target, amount
    while v != apex:
        if leaving < 0 and 0 <= net[v] <= amount + dust:
            leaving = v
        net[v] -= amount
        v = parent[v]
    v = target
    while v != apex:
        if amount > 0 and -amount - dust <= net[v] < 0:  # an empty arc must not hang downwards
            leaving, hung, support, sent = v, target, source, -amount
        net[v] += amount
        v = parent[v]

    # The branch that came loose now hangs from the new arc, so its stem turns over.
    while True:
        above, before = parent[hung], net[hung]
        parent[hung], net[hung] = support, sent
        if hung == leaving:
            break
        hung, support, sent = above, hung, -before


@inner
def write_deliveries(flow: Flow, delivered: Floats) -> None:
    """Spread the tree's lanes into a matrix of facilities by consumers."""
    n, root = len(flow.mode), len(flow.parent)
    delivered.fill(0.0)
    for v in range(root):
        if flow.parent[v] != root:
            delivered[min(v, flow.parent[v]), max(v, flow.parent[v]) - n] = abs(flow.net[v])
