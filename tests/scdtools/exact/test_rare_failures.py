"""Estimates where failures are rare and costly. `benchmarks/intervals.py` has many more cases."""

from dataclasses import replace

import numpy as np
import pytest

import scdlib as scd
from scdlib.core.base import Answer
from scdlib.solving import METHODS, Method
from scdtools.exact.sampling import SampleOptions, sample

RISK = {"risk_weight": 0.5, "cvar_level": 0.95}


def backups(reliability, group=2, capacity=200):
    """Groups of plants that back each other up. Each plant has a consumer of its own."""
    plants = np.arange(len(reliability))
    return scd.Instance(
        facilities=[f"F{i}" for i in plants], consumers=[f"C{i}" for i in plants], demand=100,
        lanes=plants[:, None] // group == plants // group, reliability=reliability,
        capacity=capacity, fixed_cost=1000, inspection_cost=1, taint_rate=0.999,
        residual_taint_rate=0, shipping_cost=2 - np.eye(len(plants)), shortage_cost=1e7,
        taint_penalty=1e8, discard_cost=0,
    )  # fmt: skip


def contains(interval, value):
    return interval[0] <= value <= interval[1]


@pytest.mark.parametrize("method", ["auto", "sample"])
def test_twelve_pairs_cost_twelve_times_one_and_keep_all_their_backup(method):
    one = scd.solve(backups([0.999] * 2))
    more = {"nodes": 50} if method == "sample" else {}
    solution = scd.solve(backups([0.999] * 24), method, **more)
    scd.verify(solution)
    assert len(solution.open) == 24 and contains(solution.interval, 12 * one.cost)
    assert np.ptp(solution.interval) < 0.01 * solution.cost
    assert solution.objective_interval == solution.interval and solution.status == "feasible"
    assert "unmet demand: 0.0024" in solution.summary()


@pytest.mark.parametrize(
    "instance",
    [
        backups([0.99] * 12, group=3),
        backups([0.5, 0.9999] * 6),
        scd.generate(12, 4, seed=1, capacity_ratio=1.15),
        scd.analysis.regional_failures(backups([0.99] * 10), {"a": ["F1", "F2"]}, {"a": 1e-3}),
        scd.generate(9, 3, seed=2).replace(
            shortage_cost=1e7,
            demand_table=scd.Demands([0.9999, 1e-4], [[100] * 3, [900] * 3], ("usual", "crisis")),
        ),
    ],
    ids=["triples", "unequal pairs", "the paper's recipe", "a table", "a rare demand"],
)
def test_both_intervals_cover_and_are_narrow(instance):
    exact = scd.evaluate(instance, instance.facilities, "exact", **RISK)
    runs = [
        scd.evaluate(instance, instance.facilities, "sample", samples=250, seed=seed, **RISK)
        for seed in range(50)
    ]
    scd.verify(runs[0])
    assert len({run.cost for run in runs}) > 1
    assert sum(contains(run.interval, exact.cost) for run in runs) >= 45
    assert sum(contains(run.objective_interval, exact.objective) for run in runs) >= 45
    assert np.median([np.ptp(run.interval) for run in runs]) < 0.2 * exact.cost


def test_an_interval_allows_for_a_kind_of_scenario_that_never_came_up():
    """Failed pairs explain every cost that is drawn. Most samples have no failed triple."""
    instance, one = backups([0.9999] * 30, group=3), backups([0.9999] * 3, group=3)
    mean = 10 * scd.evaluate(one, one.facilities).cost
    calm = 30 * (1000 + 100)  # failures are so rare that they all lie within the worst 5%
    objective = calm + (mean - calm) * (0.5 + 0.5 / 0.05)
    for seed in range(10):
        run = scd.evaluate(instance, instance.facilities, "sample", seed=seed, **RISK)
        assert contains(run.objective_interval, objective)


def test_few_scenarios_are_all_listed_and_none_is_said_to_be_missing():
    instance = backups([0.999] * 6)
    solution = scd.evaluate(instance, instance.facilities, "sample")
    assert solution.cost == pytest.approx(scd.evaluate(instance, instance.facilities).cost, 1e-12)
    assert len(solution.sample) == 64 and "not drawn" not in solution.summary()


def test_the_summary_says_what_the_scenarios_not_drawn_could_add():
    instance = backups([0.999] * 24)
    solution = scd.evaluate(instance, instance.facilities, "sample", **RISK)
    assert solution.notes["not_drawn_could_add"] > np.ptp(solution.interval) / 2
    assert "not drawn" in solution.summary() and "Its 95% interval, high" in solution.summary()


@pytest.mark.parametrize("weight", [0, 0.5])
def test_an_estimate_below_the_proven_bound_is_raised_to_it(monkeypatch, tmp_path, weight):
    def lucky(network, options) -> Answer:
        answer = sample(network, options)
        return replace(answer, lower_bound=1.2 * answer.value)

    instance = scd.generate(4, 3)
    plain = scd.solve(instance, "sample", risk_weight=weight)
    monkeypatch.setitem(METHODS, "sample", Method(lucky, SampleOptions))
    solution = scd.solve(instance, "sample", risk_weight=weight)
    low, high = solution.objective_interval
    assert low == solution.objective == solution.lower_bound == 1.2 * plain.objective < high
    assert solution.status == "feasible" and "was raised to it" in solution.summary()
    solution.save(tmp_path / "raised.json")
    loaded = scd.load(tmp_path / "raised.json")
    scd.verify(loaded)
    assert loaded.objective_interval == (low, high)


@pytest.mark.parametrize(
    ("interval", "gap"), [((101, 125), "gap 0% to 20%,"), ((101.2, 101.6), "gap 1.1% to 1.6%,")]
)
def test_a_gap_has_no_more_digits_than_its_interval_supports(interval, gap):
    solution = scd.solve(scd.generate(3, 2), "sample")
    assert gap in replace(solution, lower_bound=100, interval=interval).summary()


@pytest.mark.parametrize("weights", [np.array([0.7, 0.7]), np.array([1.5, -0.5])])
def test_verify_refuses_weights_that_are_no_distribution(weights):
    solution = scd.solve(scd.generate(3, 2), "sample")
    forged = replace(solution.sample[:2], probability=weights)
    with pytest.raises(scd.VerificationError, match="not one of this instance's"):
        scd.verify(replace(solution, sample=forged))
