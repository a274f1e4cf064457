"""The default method on networks that `exact` refuses, or cannot finish."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from networks import SHARED

import scdlib as scd
from scdtools.exact import limits, search


def plane(facilities, consumers, seed, **changes):
    """Sites in a square, where a failure takes all output and demand may go unmet."""
    rng = np.random.default_rng(seed)
    sites, homes = rng.random((facilities, 1, 2)), rng.random((consumers, 2))
    return (
        scd.generate(facilities, consumers, seed, capacity_ratio=3)
        .replace(
            shipping_cost=1e4 * np.linalg.norm(sites - homes, axis=2),
            reliability=rng.uniform(0.85, 0.98, facilities),
            taint_rate=1,
            residual_taint_rate=0,
            taint_penalty=1e5,
            shortage_cost=5e4,
        )
        .replace(**changes)
    )


def test_a_closed_form_proves_a_design_with_too_many_scenarios_to_list(tmp_path):
    instance = plane(40, 40, 1, capacity=1e6, fixed_cost=2e4, reliability=0.7)
    solution = scd.solve(instance)
    assert len(solution.open) > 22 and (solution.status, solution.interval) == ("optimal", None)
    assert "exact, by the closed form" in solution.summary()
    assert sum(solution.breakdown.values()) == pytest.approx(solution.cost)
    low, high = scd.evaluate(instance, solution.open, "sample", samples=500).interval
    assert low < solution.cost == scd.evaluate(instance, solution.open).cost < high

    solution.save(tmp_path / "solution.json")
    loaded = scd.load(tmp_path / "solution.json")
    assert scd.verify(loaded) == (
        "Checked the constraints in 2,000 sampled scenarios, "
        "and the exact cost, by the closed form."
    )
    loaded.report(tmp_path / "report.xlsx")
    with pytest.raises(scd.VerificationError, match="outside the sample"):
        scd.verify(replace(solution, instance=instance.replace(capacity=instance.demand.sum() - 1)))


def test_a_cost_that_cannot_be_exact_has_an_interval_and_repeats():
    instance = scd.generate(32, 8, seed=1)
    one, three = (scd.solve(instance, threads=threads) for threads in (1, 3))
    assert (one.open, one.interval, one.notes) == (three.open, three.interval, three.notes)
    assert (one.method, one.status) == ("auto", "feasible") and len(one.open) > 22
    assert one.lower_bound <= one.cost < one.interval[1] < 1.01 * one.lower_bound
    assert "as their weighted mean" in scd.verify(one)
    assert "too many scenarios to evaluate" in one.summary() and "an estimate" in one.summary()
    assert scd.evaluate(instance, one.open).interval == one.interval


def test_with_no_time_limit_the_work_is_limited(monkeypatch):
    instance = plane(24, 16, 2, fixed_cost=2e5)
    optimum = scd.solve(instance)
    monkeypatch.setattr(search, "MOST_WORK", search.ALONE + 0.05)
    solution = scd.solve(instance)
    assert scd.verify(solution) is None
    assert (optimum.status, solution.status) == ("optimal", "feasible")
    assert solution.lower_bound < optimum.cost <= solution.cost < 1.05 * optimum.cost
    assert "its limit of work" in solution.summary() and "cost is exact" in solution.summary()


@pytest.mark.parametrize("risk_weight", [0, 0.5])
def test_with_no_time_at_all_no_size_is_refused(risk_weight):
    solution = scd.solve(scd.generate(70, 10), time_limit=0, risk_weight=risk_weight)
    scd.verify(solution)
    assert 0 < solution.lower_bound < solution.objective and solution.interval


def test_a_forbidding_shortage_cost_does_not_stop_the_proof():
    instance = plane(30, 20, 1, capacity=1e6, shortage_cost=1e14, taint_penalty=1e15)
    solution = scd.solve(instance, time_limit=60)
    assert solution.status == "optimal"
    assert (1 - instance.reliability[instance.mask(solution.open)]).prod() < 1e-10


def test_a_long_scenario_table_is_no_obstacle(monkeypatch):
    instance = scd.analysis.regional_failures(plane(7, 5, 1), {"a": ["F1", "F2"]}, {"a": 0.1})
    expected = scd.solve(instance, "exact").cost
    monkeypatch.setattr(limits, "BOUND_CELLS", 20 * instance.lanes.size)
    assert len(instance.scenario_table) > 100 and scd.solve(instance).cost == expected


@pytest.mark.skipif(not SHARED.is_dir(), reason="no reference cases")
def test_the_networks_of_snyder_and_daskin():
    folder = SHARED / "public" / "snyder-daskin"
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        nodes = np.loadtxt(folder / f"nodes{row['nodes']}.csv", str, delimiter=",", skiprows=1)
        demand, shortage, fixed, *place = nodes[:, 1:].astype(float).T
        north, east = np.radians(place)
        sines = np.sin((north[:, None] - north) / 2) ** 2
        sines += np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
        instance = scd.Instance(
            facilities=nodes[:, 0], consumers=nodes[:, 0], demand=demand, shortage_cost=shortage,
            fixed_cost=fixed, capacity=demand.sum(), shipping_cost=2 * 3959 * np.arcsin(sines**0.5),
            reliability=1 - float(row["failure_probability"]), taint_rate=1, residual_taint_rate=0,
            inspection_cost=0, discard_cost=0, taint_penalty=2 * shortage.max(),
        )  # fmt: skip
        solution = scd.solve(instance)
        assert (solution.status, " ".join(solution.open)) == ("optimal", row["open"])
        assert solution.cost == pytest.approx(float(row["optimum"]), rel=1e-6)
