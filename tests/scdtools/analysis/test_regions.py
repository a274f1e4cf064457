"""Regional shocks that are too many for a table, against the table of a small network."""

import numpy as np
import pytest

import scdlib as scd
from scdlib import analysis
from scdtools.analysis import regions
from scdtools.exact import search

REGIONS = {"north": ["F1", "F2", "F3"], "coast": ["F3", "F4"], "never": ["F5"]}
SHOCKS = {"north": 0.2, "coast": 0.05, "never": 0}


def both_ways(monkeypatch, instance):
    table = analysis.regional_failures(instance, REGIONS, SHOCKS)
    with monkeypatch.context() as patch:
        patch.setattr(regions, "MOST_SCENARIOS", 1)
        return table, analysis.regional_failures(instance, REGIONS, SHOCKS)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("method", "risk_weight"), [("auto", 0), ("auto", 0.5), ("sample", 0)])
def test_shocks_give_the_cost_and_a_bound_of_the_table(monkeypatch, seed, method, risk_weight):
    monkeypatch.setattr(search, "ALONE_IF_TIGHT", 0)
    instance = scd.generate(7, 4, seed, capacity_ratio=1.8, fixed_cost=(100_000, 200_000))
    instance = instance.replace(shortage_cost=30_000 if seed else None)
    table, shocked = both_ways(monkeypatch, instance)
    best = scd.solve(table, risk_weight=risk_weight)
    solution = scd.solve(shocked, method, risk_weight=risk_weight)
    scd.verify(solution)
    true = scd.evaluate(table, solution.open, risk_weight=risk_weight)
    assert (solution.cost, solution.objective) == pytest.approx((true.cost, true.objective))
    assert 0.8 * best.objective < solution.lower_bound <= best.objective * (1 + 1e-9)
    assert solution.objective < 1.005 * best.objective and solution.status == "feasible"


def test_both_forms_have_the_same_chances_of_failure(monkeypatch):
    table, shocked = map(analysis.as_independent, both_ways(monkeypatch, scd.generate(6, 2)))
    assert shocked.shocks is None and np.allclose(shocked.reliability, table.reliability)


@pytest.fixture(scope="module")
def large():
    return analysis.regional_failures(scd.generate(18, 4, seed=1), REGIONS, SHOCKS)


def test_a_large_network_is_solved_saved_compared_and_valued(large, tmp_path):
    solution = scd.solve(large)
    assert solution.status == "feasible" and solution.lower_bound < solution.interval[0]
    assert solution.gap < 0.02 and scd.compare(solution, large.facilities).interval[0] > 0
    solution.save(tmp_path / "shocks.json")
    loaded = scd.load(tmp_path / "shocks.json")
    assert loaded.instance == large and "sampled" in scd.verify(loaded)
    assert set(loaded.plan(failed=["F3"]).query("tainted > 0").facility) <= {"F3"}
    assert 0 < analysis.value_of_inspection(large).high < solution.cost


@pytest.mark.parametrize("method", ["exact", "milp", "milp-printed", "sgh+fsih", "sa"])
def test_a_method_that_lists_scenarios_names_one_that_will_do(large, method):
    with pytest.raises(scd.InputError, match="use method='sample', or name no method"):
        scd.solve(large, method)


def test_files_refuse_shocks_and_do_not_drop_them(large, tmp_path):
    for path in (tmp_path / "network", tmp_path / "network.xlsx"):
        with pytest.raises(scd.InputError, match="cannot hold regional shocks"):
            large.write(path)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "value",
    [
        analysis.value_of_inspection,
        analysis.value_of_perfect_information,
        analysis.value_of_stochastic_solution,
    ],
)
def test_a_value_is_bracketed_on_any_network_that_solve_accepts(value):
    low, high = value(scd.generate(30, 2, seed=1), time_limit=5)
    assert 0 <= low <= high
