"""Importance sampling of scenarios, so that a sample holds the rare failures that cost most.

A good design absorbs any one failure. Its risk lies in double and triple failures, which plain
draws seldom contain. So we draw from a mixture of three kinds of distribution:

- the true one;
- the same, given that one *weak spot* has failed: a few facilities that back each other up. Each
  is chosen in proportion to its probability times what its failure was found to cost;
- the same with further failures at several rates, for the shortages that many failures cause.

A scenario is kept once, however often it is drawn. `estimates` turns the draws into weights.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.network import Network
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, from_failures, with_demand

DEPTH, MOST_SPOTS = 6, 120  # a weak spot lies among this many suppliers nearest to some consumer
RATES, HIGHEST_RATE = 6, 0.7  # of further failures; the lowest adds one failure on average
RATE_SHARE = 0.35  # the most draws that a rate gets, for each draw from the true distribution
MOST_ROUNDS = 5  # of as many draws as scenarios are asked for
STEPS = 2000  # in which lost capacity is counted

Costs = Callable[[Scenarios], Floats]  # second-stage costs; of the first ones, if time is short


class Draws(NamedTuple):
    """Distinct scenarios in the order in which they were first drawn, with their probabilities."""

    scenarios: Scenarios
    ratio: Floats  # how many times as likely each is to be drawn as to happen
    drawn_after: Floats  # the draws made before each; and last, those made in all
    controls: Floats  # a row for each: quantities that predict its cost, and whose true mean is 0
    worst: float  # the second-stage cost if everything fails


def draw(
    network: Network,
    design: Bools,
    count: int,
    rng: np.random.Generator,
    costs: Costs,
    watched: Bools | None = None,
) -> Draws:
    """At most `count` scenarios, chosen for this design. Only `watched` facilities fail in them."""
    instance, cases = network.instance, network.instance.demands
    possible = cases.probability > 0
    case_chance = (cases.probability + possible / possible.sum()) / 2
    case_ratio = case_chance / np.where(possible, cases.probability, 1)
    source: _Table | _Mixture
    if instance.scenario_table is None:
        source = _Mixture(network, design, design if watched is None else watched, costs)
    else:
        source = _Table(instance, instance.scenario_table, design, costs)

    if isinstance(source, _Table) or source.size * len(cases.names) <= 2 * count:
        # Each scenario's first draw comes after an exponential wait, so no draws need be made.
        every = source.every()
        failures, ratio, _ = source.describe(every)
        rate = np.outer(case_chance, failures.probability * ratio).ravel()
        (happening,) = rate.nonzero()
        wait = -np.log1p(-rng.random(len(happening))) / rate[happening]
        order = wait.argsort(kind="stable")
        case, row = np.divmod(happening[order[:count]], len(every))
        patterns, drawn_after = every[row], np.append(wait[order], np.inf)[: count + 1]
    else:
        patterns, case, drawn_after = _distinct(source, case_chance, count, rng)

    failures, ratio, controls = source.describe(patterns)
    total = cases.demand.sum(axis=1)
    controls = np.column_stack([total[case] - cases.probability @ total, controls])
    scenarios = with_demand(instance, failures, case)
    return Draws(scenarios, ratio * case_ratio[case], drawn_after, controls, source.worst)


def _distinct(
    mixture: "_Mixture", case_chance: Floats, count: int, rng: np.random.Generator
) -> tuple[Bools, Ints, Floats]:
    """Draw until a scenario more than `count` has come up, or the rounds have run out."""
    first: dict[tuple[bytes, int], int] = {}
    patterns: list[Bools] = []
    cases: list[Ints] = []
    while len(first) <= count and len(patterns) < MOST_ROUNDS:
        patterns.append(mixture.draw(count, rng))
        cases.append(_choose(case_chance, count, rng))
        keys = zip(map(bytes, np.packbits(patterns[-1], axis=1)), cases[-1].tolist(), strict=True)
        for turn, key in enumerate(keys, count * (len(patterns) - 1)):
            first.setdefault(key, turn)
    turns = np.array([*first.values(), count * len(patterns)])[: count + 1]
    return np.vstack(patterns)[turns[:-1]], np.concatenate(cases)[turns[:-1]], turns.astype(float)


class _Mixture:
    """The distribution that is drawn from, over independent *causes* of failure.

    A cause is a facility's own failure, or a regional shock. A pattern says which have happened.
    """

    def __init__(self, network: Network, design: Bools, watched: Bools, costs: Costs) -> None:
        self.instance = instance = network.instance
        reliability, taint_rate, _ = instance.independent_failures()
        chance, strikes = 1 - reliability, np.eye(len(design), dtype=bool)
        if instance.shocks is not None:
            chance = np.append(chance, instance.shocks.probability)
            strikes = np.vstack([strikes, instance.shocks.strikes])
        strikes = strikes & (taint_rate > 0)
        varied = (chance > 0) & (chance < 1) & strikes[:, watched].any(axis=1)
        self.chance, self.strikes = chance[varied], strikes[varied]
        self.certain, self.size = strikes[chance == 1].any(axis=0), 2 ** int(varied.sum())

        # A failure takes the tainted share of a capacity, or all of it if taint is too costly.
        capacity = instance.capacity * design
        spare = capacity.sum() - network.demands.sum(axis=1).max()
        self.tainted = _Loss(self.strikes @ (capacity * taint_rate), self.chance, spare)
        self.failed = _Loss(self.strikes @ capacity, self.chance, spare)

        # A pilot run finds what no failure costs, and all of them, and each weak spot.
        own = np.eye(len(chance), len(design), dtype=bool)[varied]
        spots = np.vstack([np.eye(len(own), dtype=bool), _weak_spots(network, design) @ own.T])
        pilot = np.vstack([np.zeros(len(own), bool), np.ones(len(own), bool), spots])
        peak = np.full(len(pilot), instance.demands.demand.sum(axis=1).argmax())
        calm, self.worst, *found = costs(with_demand(instance, self._failures(pilot), peak))
        extra = np.array(found) - calm
        self.spots, self.extra = spots[: len(extra)][extra > 0], extra[extra > 0]
        self.stake = np.exp(self.spots @ np.log(self.chance)) * self.extra

        # A rate gets few draws if even the worst cost, times the chance of that many failures, is
        # small beside the cost in all. That chance is about exp(-divergence).
        p, rates = self.chance, np.geomspace(1 / (len(own) + 2), HIGHEST_RATE, RATES)[:, None]
        self.chances = q = np.vstack([p, p + (1 - p) * rates])
        divergence = (q * np.log(q / p) + (1 - q) * np.log((1 - q) / (1 - p))).sum(axis=1)
        usual = instance.fixed_cost @ design + min(calm + self.stake.sum(), self.worst)
        matters = np.exp(-divergence[1:]) * max(self.worst - calm, 0) / (usual or 1)
        shares = [1, *RATE_SHARE * matters.clip(1e-12, 1) ** 0.25, *self.stake / self.stake.sum()]
        self.shares = np.array(shares) / sum(shares)

    def every(self) -> Bools:
        return (np.arange(self.size)[:, None] >> np.arange(len(self.chance))) % 2 == 1

    def draw(self, count: int, rng: np.random.Generator) -> Bools:
        chances = np.vstack([self.chances, np.maximum(self.chance, self.spots)])
        return rng.random((count, len(self.chance))) < chances[_choose(self.shares, count, rng)]

    def describe(self, patterns: Any) -> tuple[Scenarios, Floats, Floats]:
        """The scenarios of these patterns, their ratios, and their controls."""
        p, q, happened = self.chance, self.chances, patterns.astype(float)
        logs = happened @ np.log(q / p).T + (1 - happened) @ np.log((1 - q) / (1 - p)).T
        sizes = self.spots.sum(axis=1)
        extra = (happened @ self.spots.T == sizes) * self.extra  # of the weak spots that failed
        ratio = np.exp(logs.clip(max=600)) @ self.shares[: len(q)]
        ratio += (extra / self.stake) @ self.shares[len(q) :]

        controls = [(extra - self.stake) @ kind for kind in (sizes == 1, sizes > 1)]
        loss, shortage, square = self.tainted.controls(patterns)
        _, shortage_if_unused, _ = self.failed.controls(patterns)
        controls += [loss, shortage, shortage_if_unused, square]
        probability = np.where(patterns, p, 1 - p).prod(axis=1)
        failures = replace(self._failures(patterns), probability=probability)
        return failures, ratio, np.column_stack(controls)

    def _failures(self, patterns: Bools) -> Scenarios:
        return from_failures(self.instance, self.certain | (patterns @ (1.0 * self.strikes) > 0))


class _Loss:
    """The distribution of the capacity that the causes take together, in whole steps."""

    def __init__(self, lost: Floats, chance: Floats, spare: float) -> None:
        step = max(lost.sum() / STEPS, 1e-100)
        self.steps, self.spare = np.ceil(lost / step).astype(np.int64), spare / step
        self.chances = np.ones(1)  # of each total, by convolution
        for steps, fails in zip(self.steps, chance, strict=True):
            zeros = np.zeros(steps)
            holds, gives_way = np.append(self.chances, zeros), np.append(zeros, self.chances)
            self.chances = (1 - fails) * holds + fails * gives_way

    def controls(self, patterns: Bools) -> list[Floats]:
        """The loss, the shortage that it causes, and its square, each less its true mean."""
        loss = np.arange(len(self.chances))
        effects = loss, np.maximum(loss - self.spare, 0), loss**2
        return [effect[patterns @ self.steps] - effect @ self.chances for effect in effects]


class _Table:
    """The same for a scenario table, whose patterns are its row numbers.

    A row is drawn in proportion to its probability, or to the square root or fourth root of it.
    """

    def __init__(self, instance: Instance, table: Scenarios, design: Bools, costs: Costs) -> None:
        self.table, chance = table, table.probability
        roots = [chance**power / (chance**power).sum() for power in (1, 1 / 2, 1 / 4)]
        self.ratio = np.mean(roots, axis=0) / np.where(chance > 0, chance, 1)
        lost = table.taint_rate @ (instance.capacity * design)
        self.controls = np.column_stack([lost - chance @ lost, lost**2 - chance @ lost**2])
        peak = instance.demands.demand.sum(axis=1).argmax(axis=0, keepdims=True)
        (self.worst,) = costs(
            with_demand(instance, table[lost.argmax(axis=0, keepdims=True)], peak)
        )

    def every(self) -> Ints:
        return np.arange(len(self.table))

    def describe(self, rows: Any) -> tuple[Scenarios, Floats, Floats]:
        return self.table[rows], self.ratio[rows], self.controls[rows]


def _weak_spots(network: Network, design: Bools) -> Bools:
    """Sets of facilities whose joint failure may cost much, the most threatening first.

    They are each consumer's nearest two, three or more suppliers, and those less any one, since the
    one that is left may lack the capacity. The threat is the probability times the added freight.
    """
    opened, costs = design.nonzero()[0], network.modes.cost
    chance = network.chance[0].tolist()
    highest = costs.max(axis=0, where=np.isfinite(costs), initial=0)
    freight = np.vstack([costs[opened], np.full(len(highest), np.inf)])
    order = freight.argsort(axis=0, kind="stable")[: DEPTH + 1]
    levels = np.take_along_axis(freight, order, axis=0)
    rise = network.demand * (np.minimum(levels, highest) - np.minimum(levels[0], highest))

    prefixes: Counter[frozenset[int]] = Counter()
    for depth in range(2, len(order)):
        for c in np.isfinite(levels[depth - 1]).nonzero()[0]:
            prefixes[frozenset(opened[order[:depth, c]].tolist())] += rise[depth, c]
    threats: Counter[frozenset[int]] = Counter()
    for prefix, added in prefixes.items():
        for spot in (prefix, *(prefix - {spared} for spared in prefix)):
            failing = frozenset(i for i in spot if chance[i] < 1)
            if len(failing) > 1:
                threats[failing] += added * math.prod(chance[i] for i in failing)

    spots = np.zeros((MOST_SPOTS, len(design)), dtype=bool)
    for row, (spot, threat) in zip(spots, threats.most_common(MOST_SPOTS), strict=False):
        row[list(spot)] = threat > 0
    return spots[spots.any(axis=1)]


def _choose(chances: Floats, count: int, rng: np.random.Generator) -> Ints:
    reached = chances.cumsum()
    return reached.searchsorted(rng.random(count) * reached[-1], side="right")
