"""Instances for the tests: a case small enough to do by hand, and awkward random ones."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import scdlib as scd
from scdlib.model.scenarios import Demands, Scenarios

CHECKOUT = Path(__file__).parents[2]
SHARED = CHECKOUT.parent / "shared"
RELEASED = CHECKOUT / "tests" / "released"  # a folder for each release, named after its commit


def shared_rows(path, **wanted):
    """The rows of a CSV file of reference optima, as test parameters; one skip if it is absent."""
    if not (SHARED / path).is_file():
        return [pytest.param(None, marks=pytest.mark.skip(reason="no reference cases"))]
    with (SHARED / path).open() as file:
        rows = [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
    assert rows
    return [pytest.param(row, id=row["case"]) for row in rows]


def hospital(**changes):
    """Cheap alone costs 1000 + 0.8 × 850 + 0.2 × 2130 = 2106. Safe alone costs 2220."""
    return scd.Instance(
        facilities=("Cheap", "Safe"),
        consumers=("Hospital",),
        demand=[85],
        fixed_cost=[1000, 1200],
        capacity=[100, 100],
        reliability=[0.8, 1],
        taint_rate=[0.2, 0],
        residual_taint_rate=[0.05, 0],
        inspection_cost=300,
        shipping_cost=[[10], [12]],
        taint_penalty=200,
        discard_cost=2,
    ).replace(**changes)


def with_table(instance, probability, taint_rate, residual_taint_rate):
    names = tuple(f"s{i}" for i in range(len(probability)))
    table = Scenarios(probability, taint_rate, residual_taint_rate, names)
    return instance.replace(
        reliability=None, taint_rate=None, residual_taint_rate=None, scenario_table=table
    )


def awkward(seed, facilities, consumers, table=False, sparse=False):
    """A feasible instance full of zeros, ties, certain failures, total loss and tight capacity."""
    rng = np.random.default_rng(seed)
    shape = (facilities, consumers)

    def draw(low, high, size, *special):
        values = rng.uniform(low, high, size).round(2)
        return np.where(rng.random(size) < 0.25, rng.choice(special, size), values)

    def rates(size):
        q = draw(0.05, 0.6, size, 0, 1)
        return q, q * draw(0, 0.5, size, 0, 1)

    demand = draw(1, 30, consumers, 0, 10)
    lanes = rng.random(shape) < (0.6 if sparse else 1)
    home = rng.integers(facilities, size=consumers)
    lanes[home, np.arange(consumers)] = True
    spare = draw(0, demand.sum() * rng.choice([0.2, 0.8]), facilities, 0, 0, 1e6)
    q, r = rates(facilities)
    instance = scd.Instance(
        facilities=[f"F{i + 1}" for i in range(facilities)],
        consumers=[f"C{i + 1}" for i in range(consumers)],
        demand=demand,
        capacity=np.bincount(home, demand, facilities) + spare,
        fixed_cost=draw(10, 400, facilities, 0, 100),
        inspection_cost=draw(1, 80, facilities, 0),
        reliability=draw(0.3, 0.95, facilities, 0, 1),
        taint_rate=q,
        residual_taint_rate=r,
        lanes=lanes,
        shipping_cost=draw(1, 12, shape, 0, 5),
        taint_penalty=draw(20, 120, shape, 0, 50),
        discard_cost=draw(0, 6, shape, 0, 90),
    )
    if not table:
        return instance
    count = rng.integers(1, 6)
    weight = draw(0.1, 1, count, 0) + np.eye(count)[0]
    failed = rng.random((count, facilities)) < 0.5
    return with_table(instance, weight / weight.sum(), *(failed * x for x in rates(failed.shape)))


def instances(facilities=4, consumers=4, table=None):
    return st.builds(
        awkward,
        st.integers(0, 2**32),
        st.sampled_from(range(facilities, 0, -1)),
        st.sampled_from(range(consumers, 0, -1)),
        st.booleans() if table is None else st.just(table),
        st.booleans(),
    )


def extended(instance, seed, repair, shortage, demands):
    """The instance with some of the three extensions. It stays feasible."""
    rng, (n, m) = np.random.default_rng(seed), instance.lanes.shape

    def costs(count, most):
        return np.where(rng.random(count) < 0.3, np.nan, rng.integers(0, most, count))

    instance = instance.replace(
        repair_cost=costs(n, 30) if repair else None,
        shortage_cost=costs(m, 60) if shortage else None,
    )
    if not demands:
        return instance
    may_exceed = instance.shortage_cost is not None and ~np.isnan(instance.shortage_cost)
    demand = instance.demand * rng.choice([0, 0.4, 0.7, 1], (3, m)) * (1 + may_exceed)
    probability = rng.permutation([0.25, 0.75, 0] if seed % 4 == 0 else [0.2, 0.3, 0.5])
    return instance.replace(demand_table=Demands(probability, demand, ("a", "b", "c")))


def extended_instances(facilities=4, consumers=4):
    flags = [st.sampled_from([True, False])] * 3
    return st.builds(extended, instances(facilities, consumers), st.integers(0, 2**32), *flags)


risks = st.fixed_dictionaries(
    {
        "risk_weight": st.sampled_from([0.5, 0, 1]),
        "cvar_level": st.sampled_from([0.8, 0, 0.5, 0.99]),
    }
)


def everyone(instance):
    return np.ones(len(instance.facilities), dtype=bool)
