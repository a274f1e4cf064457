import numpy as np
import pytest

import scdlib as scd
from scdtools.study import experiment


def test_draws_fill_the_ranges_of_section_3():
    instance = scd.generate(400, 300, seed=5)
    for name, (low, high) in {
        "fixed_cost": (1e6, 2e6), "demand": (100, 300), "inspection_cost": (5e4, 1e5),
        "shipping_cost": (100, 1000), "taint_penalty": (1e4, 25e3), "reliability": (0.5, 0.95),
        "taint_rate": (0.1, 0.3), "residual_taint_rate": (0.01, 0.09),
    }.items():  # fmt: skip
        values, margin = getattr(instance, name), (high - low) / 20
        assert low <= values.min() < low + margin and high - margin < values.max() <= high
    assert (instance.discard_cost == instance.shipping_cost / 4).all()


def test_capacity_follows_fixed_cost_and_fees_follow_the_catch():
    instance = scd.generate(10, 20, seed=3)
    total = instance.capacity.sum()
    assert 0 <= total - 1.3 * instance.demand.sum() + 1e-9 < 1
    share = instance.fixed_cost / instance.fixed_cost.sum()
    assert instance.capacity == pytest.approx(total * share, abs=1)
    by_catch = np.argsort(instance.taint_rate - instance.residual_taint_rate)
    assert (np.diff(instance.inspection_cost[by_catch]) >= 0).all()


def test_a_capacity_spread_changes_the_capacities_alone():
    plain, spread = (scd.generate(200, 900, seed=3, capacity_spread=s) for s in (None, 3))
    assert spread.replace(capacity=plain.capacity) == plain
    assert spread.capacity.sum() == plain.capacity.sum()
    sizes = spread.capacity[plain.fixed_cost.argsort(kind="stable")]
    assert (np.diff(sizes) >= 0).all()
    assert 2 * sizes / sizes.mean() == pytest.approx(np.linspace(1, 3, 200), abs=0.2)
    assert np.ptp(scd.generate(7, 5, capacity_spread=1).capacity) <= 1


def test_the_residual_range_has_three_readings():
    plain, caught, share = (scd.generate(9, 3, residual_reading=r) for r in ("r", "q-r", "r/q"))
    q, drawn = plain.taint_rate, plain.residual_taint_rate
    assert q - caught.residual_taint_rate == pytest.approx(drawn)
    assert share.residual_taint_rate / q == pytest.approx(drawn)
    assert (np.diff(caught.inspection_cost[drawn.argsort()]) > 0).all()
    assert caught.replace(residual_taint_rate=drawn, inspection_cost=plain.inspection_cost) == plain


def test_scenarios_are_listed_up_to_a_limit():
    assert scd.generate(2, 1).scenarios().failed.tolist() == [[0, 0], [1, 0], [0, 1], [1, 1]]
    with pytest.raises(scd.InputError, match="past the limit"):
        scd.generate(40, 1).scenarios()


def test_the_stored_instances_come_from_their_seeds():
    stored = experiment.instances()
    assert len(set(stored.values())) == 120
    for key, instance in stored.items():
        consumers, facilities = experiment.SETS[key[0]]
        assert instance == scd.generate(facilities, consumers, experiment.instance_seed(*key))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"facilities": 0}, "facilities must be a whole number of at least 1"),
        ({"consumers": 2.5}, "consumers must be a whole"),
        ({"capacity_spread": 0.5}, "capacity_spread must be"),
        ({"residual_reading": "q"}, "choose from r, q-r, r/q"),
        ({"seed": -1}, "seed must be"),
        ({"demand": (300, 100)}, "high end of demand"),
        ({"demand": 5}, "must be a pair"),
        ({"demand": (0.5, 2)}, "whole numbers"),
        ({"reliability": (0.5, 1.5)}, "high end of reliability"),
        ({"residual_taint_rate": (0, 0.2)}, "wholly below"),
        ({"capacity_ratio": float("nan")}, "capacity_ratio must be"),
        ({"facilities": 10**6, "consumers": 10**6}, "past the limit"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(scd.InputError, match=message):
        scd.generate(**arguments)
