"""Random samples of an instance's scenarios."""

from dataclasses import replace

import numpy as np

from scdlib.arrays import Floats, Ints
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, from_failures, with_demand

BATCH, POOL = 25, 12  # a balanced batch takes one draw in 12


def draw_scenarios(instance: Instance, count: int, rng: np.random.Generator) -> Scenarios:
    """Independent draws from the instance's scenarios, each with the probability 1 / count."""

    def rows(probability: Floats) -> Ints:
        reached = probability.cumsum()
        return np.searchsorted(reached, rng.random(count) * reached[-1], side="right")

    if instance.scenario_table is not None:
        failures = instance.scenario_table[rows(instance.scenario_table.probability)]
    else:
        reliability = instance.independent_failures()[0]
        failures = from_failures(instance, rng.random((count, len(reliability))) >= reliability)
    drawn = with_demand(instance, failures, rows(instance.demands.probability))
    return replace(drawn, probability=np.full(count, 1 / count))


def draw_balanced(
    instance: Instance, count: int, stakes: Floats, rng: np.random.Generator
) -> Scenarios:
    """Draws in independent batches, each of which spans the mild to the severe.

    A batch is spaced evenly through a pool of draws, sorted by the `stakes` of the facilities that
    fail. Its start is random, so every draw of the pool is as likely to be taken.
    """
    batches = []
    for _ in range(0, count, BATCH):
        pool = draw_scenarios(instance, BATCH * POOL, rng)
        order = np.lexsort([(pool.failed * stakes).sum(axis=1), pool.case])
        batches.append(pool[order[int(rng.random() * POOL) :: POOL][rng.random(BATCH).argsort()]])
    return Scenarios(
        np.full(len(batches) * BATCH, 1 / count),
        np.vstack([batch.taint_rate for batch in batches]),
        np.vstack([batch.residual_taint_rate for batch in batches]),
        tuple(name for batch in batches for name in batch.names or ()) or None,
        None if instance.demand_table is None else np.concatenate([b.case for b in batches]),
    )[:count]
