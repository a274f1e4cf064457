"""The optimum of a tiny network in exact fractions, and networks with extreme numbers."""

import itertools
import math
from fractions import Fraction
from functools import cache

import numpy as np

import scdlib as scd

COSTS = ("fixed_cost", "inspection_cost", "shipping_cost", "taint_penalty", "discard_cost")


def transport(costs, capacities, demands):
    """The least cost, by successive shortest paths. A cost of None is no lane."""
    supply, wanted, total = list(capacities), list(demands), 0
    lanes = [(i, c, k) for i, row in enumerate(costs) for c, k in enumerate(row) if k is not None]
    flow = {(i, c): 0 for i, c, _ in lanes}
    for target in range(len(wanted)):
        while wanted[target]:
            at_plant, at_buyer = {i: (0, [i]) for i, left in enumerate(supply) if left}, {}
            for _ in supply:
                for i, c, k in lanes:
                    if i in at_plant and at_plant[i][0] + k < at_buyer.get(c, [math.inf])[0]:
                        at_buyer[c] = at_plant[i][0] + k, [*at_plant[i][1], c]
                for i, c, k in lanes:
                    back = flow[i, c] and c in at_buyer
                    if back and at_buyer[c][0] - k < at_plant.get(i, [math.inf])[0]:
                        at_plant[i] = at_buyer[c][0] - k, [*at_buyer[c][1], i]
            if target not in at_buyer:
                return math.inf
            length, path = at_buyer[target]
            backward = list(zip(path[2::2], path[1::2], strict=False))
            amount = min(supply[path[0]], wanted[target], *(flow[lane] for lane in backward))
            for lane in zip(path[::2], path[1::2], strict=True):
                flow[lane] += amount
            for lane in backward:
                flow[lane] -= amount
            supply[path[0]] -= amount
            wanted[target] -= amount
            total += amount * length
    return total


def objectives(instance, risk_weight=0, cvar_level=0.95):
    """The objective of each design, by its names. Failures are independent, and nobody repairs."""
    exact = np.vectorize(Fraction, otypes=[object])
    fixed, fee, shipping, penalty, discard = (exact(getattr(instance, name)) for name in COSTS)
    theta, q, r = map(exact, instance.independent_failures())
    capacity, demand = exact(instance.capacity), exact(instance.demand)
    weight, tail = Fraction(risk_weight), 1 - Fraction(cvar_level)

    @cache
    def routed(modes):
        """Each open facility is in a mode (number, tainted share, caught share)."""
        modes = [mode for mode in modes if mode[2] < 1]
        units = [
            (shipping[i] * (1 - bad) + penalty[i] * (bad - out) + discard[i] * out) / (1 - out)
            for i, bad, out in modes
        ]
        rows = [np.where(instance.lanes[m[0]], u, None) for m, u in zip(modes, units, strict=True)]
        room = [capacity[i] * (1 - out) for i, _, out in modes]
        if instance.shortage_cost is not None:
            rows, room = [*rows, exact(instance.shortage_cost)], [*room, sum(demand)]
        return transport(rows, room, demand) + sum(fee[i] for i, _, out in modes if out)

    found = {}
    for opened in itertools.product([False, True], repeat=len(fixed)):
        design, outcomes = np.flatnonzero(opened), []
        if routed(tuple((i, 0, 0) for i in design)) == math.inf:
            continue
        failed = {i: [(i, q[i], 0), (i, q[i], q[i] - r[i])] for i in design}
        states = [[(theta[i], [(i, 0, 0)]), (1 - theta[i], failed[i])] for i in design]
        for scenario in itertools.product(*states):
            if chance := math.prod(chance for chance, _ in scenario):
                choices = itertools.product(*(modes for _, modes in scenario))
                outcomes.append((min(map(routed, choices)), chance))
        mean = sum(cost * chance for cost, chance in outcomes)
        cvar = min(
            eta + sum(chance * max(cost - eta, 0) for cost, chance in outcomes) / tail
            for eta, _ in outcomes
        )
        names = tuple(instance.facilities[i] for i in design)
        found[names] = float(sum(fixed[design]) + (1 - weight) * mean + weight * cvar)
    return found


def forbidding(seed, facilities=3, consumers=3):
    """An ordinary network in any currency, in which huge costs forbid some things.

    Half of them have whole quantities that fit exactly, which is when a huge cost gets into prices.
    """
    rng = np.random.default_rng(seed)
    instance = scd.generate(facilities, consumers, seed, capacity_ratio=rng.choice([1.3, 2.5]))
    if rng.random() < 0.5:
        demand = rng.integers(1, 4, consumers) * 100.0
        owned = np.bincount(rng.integers(facilities, size=consumers), demand, facilities)
        instance = instance.replace(
            demand=demand, capacity=owned + rng.choice([0, 100], facilities)
        )
    currency, huge = 10.0 ** rng.integers(-8, 1), 10.0 ** rng.integers(9, 16)
    costs = {name: getattr(instance, name) * currency for name in COSTS}
    costs["fixed_cost"] *= rng.choice([1, 0.01])
    for name in rng.choice([*COSTS, "shipping_cost", "shipping_cost"], rng.integers(1, 4)):
        costs[name] = np.where(rng.random(costs[name].shape) < 0.25, huge, costs[name])
    return instance.replace(**costs, shortage_cost=huge if rng.random() < 0.25 else None)


def wild(seed, facilities=3, consumers=3):
    """Costs, quantities and probabilities from all over the range that an instance accepts."""
    rng, shape = np.random.default_rng(seed), (facilities, consumers)

    def amounts(size):
        low, high = np.sort(rng.uniform(-9, 15, 2)) if rng.random() < 0.5 else (0, 3)
        values = 10 ** rng.uniform(low, high, size)
        return np.where(rng.random(size) < 0.1, rng.choice([0, 1e15], size), values)

    def shares():
        small = 10 ** rng.uniform(-18, 0, facilities)
        kinds = [rng.random(facilities), small, 1 - small, small.round()]
        return np.choose(rng.choice(4, facilities, p=[0.55, 0.15, 0.15, 0.15]), kinds)

    demand, q = amounts(consumers) / consumers, shares()
    lanes, home = rng.random(shape) < 0.85, rng.integers(facilities, size=consumers)
    lanes[home, np.arange(consumers)] = True
    capacity = np.bincount(home, demand, facilities) * rng.uniform(1.001, 2) + amounts(facilities)
    return scd.generate(*shape).replace(
        **{name: amounts(shape if i > 1 else facilities) for i, name in enumerate(COSTS)},
        demand=demand, capacity=np.minimum(capacity, 1e15), lanes=lanes, reliability=shares(),
        taint_rate=q, residual_taint_rate=q * shares(),
        shortage_cost=amounts(consumers) if rng.random() < 0.25 else None,
    )  # fmt: skip
