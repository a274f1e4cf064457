"""A quick search for good designs among very many, steered by bounds alone."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.feasibility import feasible
from scdlib.core.network import Network
from scdtools.exact.branch_and_bound import Node
from scdtools.exact.closed_form import Offers
from scdtools.exact.kernels.bounds import FREE, OPEN
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import Workers

AT_ONCE = 4
CUTS_KEPT = 200
SPARE = 1.05  # rounding adds no facility past this multiple of demand, unless it must

Cut = tuple[float, Floats]  # a design costs at least this constant, plus these entries


def rounded(relaxation: Relaxation, node: Node) -> Bools:
    """A feasible design below the node: the lowest reduced cost per unit of capacity opens first.

    If the rules defeat that, it is the network's fallback, which may lie elsewhere.
    """
    network = relaxation.network
    decision, reduced = (
        values[: network.facilities] for values in (node.decision, node.bound.reduced_cost)
    )
    capacity, design = network.modes.capacity[: len(reduced)], decision == OPEN
    order = (reduced / capacity.clip(1e-100)).argsort(kind="stable")
    for position, i in enumerate(order):
        opens = reduced[i] < 0 and capacity @ design < SPARE * network.demand.sum()
        opens |= design.sum() < network.min_open
        if decision[i] == FREE and (opens or not feasible(network, design)):
            # Under max_open, a place goes only to one with which capacity can still suffice.
            room, later = network.max_open - design.sum() - 1, order[position + 1 :]
            rest = np.sort(capacity[later[decision[later] == FREE]])[::-1]
            most = capacity @ design + capacity[i] + rest[:room].sum()
            design[i] = room >= len(rest) or (room >= 0 and most >= network.required * (1 - 1e-9))
    if network.rules and not (network.obeys(design) and feasible(network, design)):
        return network.fallback
    return design


def promising(
    relaxation: Relaxation, start: Bools, workers: Workers, count: int, budget: int,
    go_on: Callable[[], bool],
) -> list[Node]:  # fmt: skip
    """The `count` designs of lowest bound that a walk from `start` finds among `budget` or so.

    Each design's multipliers bound all other designs, linearly. Those *cuts* tell which neighbours
    of the best design, one opening, closing or exchange away, deserve a bound of their own.
    """
    network, n = relaxation.network, len(start)
    seen, found = {start.tobytes()}, list[Node]()
    cuts: list[Cut] = []

    def examine(design: Bools) -> tuple[Node, Cut]:
        decision = relaxation.decision(design)
        bound = relaxation.bound(decision, found[0].bound.dual if found else None)
        cut = relaxation.bound(relaxation.decision(), bound.dual, steps=1)
        constant = (
            cut.value
            - (cut.reduced_cost[:n] * (network.must_open | (cut.reduced_cost[:n] < 0))).sum()
        )
        return Node(bound.value, 0, decision, 0, bound, True), (constant, cut.reduced_cost[:n])

    batch = [start]
    while batch:
        for node, cut in workers.map(examine, batch):
            found, cuts = sorted([*found, node], key=lambda leaf: leaf.value)[:count], [*cuts, cut]
        if len(seen) >= budget or not go_on():
            break

        worst = found[-1].value if len(found) == count else np.inf
        batch = neighbours(network, relaxation.design(found[0].decision), cuts, worst, seen)
    return found


def neighbours(
    network: Network, centre: Bools, cuts: list[Cut], worst: float, seen: set[bytes]
) -> list[Bools]:
    """The few unseen designs, one move away, that the cuts put furthest below `worst`."""
    # Moves are pairs (close, open), in which the extra facility n stands for none.
    n = len(centre)
    off, on = (np.append(mask.nonzero()[0], n) for mask in (centre, ~centre))
    capacity = np.append(network.modes.capacity[:n], 0)
    left = capacity[:n] @ centre - capacity[off, None] + capacity[on]
    estimate = np.where(left >= network.required * (1 - 1e-9), -np.inf, np.inf)
    size = centre.sum() - (off[:, None] < n) + (on < n)
    barred = np.append(network.must_open | network.must_close, False)
    estimate[(size < network.min_open) | (size > network.max_open)] = np.inf
    estimate[barred[off, None] | barred[on]] = np.inf
    for constant, reduced in cuts[-CUTS_KEPT:]:
        here, reduced = constant + (reduced * centre).sum(), np.append(reduced, 0)
        np.maximum(estimate, here - reduced[off, None] + reduced[on], out=estimate)

    batch: list[Bools] = []
    for move in estimate.argsort(axis=None, kind="stable"):
        if len(batch) == AT_ONCE or estimate.flat[move] >= worst:
            break
        design = np.append(centre, False)
        design[off[move // len(on)]], design[on[move % len(on)]] = False, True
        if (key := design[:n].tobytes()) not in seen:
            seen.add(key)
            if feasible(network, design[:n]):
                batch.append(design[:n])
    return batch


def exchanges(offers: Offers, design: Bools) -> Iterator[Bools]:
    """Add, drop and swap by the closed form until no move saves. Yields the best after each try."""
    network, n = offers.network, len(design)
    least, idle = offers.cost(design), 0
    for closing in itertools.cycle(range(n, -1, -1)):  # n stands for none
        if (idle := idle + 1) > n + 1:
            return
        if closing < n and (not design[closing] or network.must_open[closing]):
            continue
        trial = design & (np.arange(n) != closing)
        savings = np.where(design | network.must_close, -np.inf, offers.savings(trial))
        opens = savings.max() > 0 or trial.sum() < network.min_open or not feasible(network, trial)
        trial[savings.argmax()] |= opens
        cost = offers.cost(trial)
        if cost < least * (1 - 1e-9) and network.obeys(trial) and feasible(network, trial):
            design, least, idle = trial, cost, 0
        yield design
