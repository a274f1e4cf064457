"""Saved solutions and MPS files."""

import dataclasses
import json
from itertools import product

import highspy
import numpy as np
import pytest
from networks import RELEASED, awkward, everyone, hospital

import scdlib as scd
from scdlib.core.network import Network
from scdlib.core.policies import Steady
from scdlib.model.scenarios import Demands

STORED = RELEASED / "49ba572" / "solutions"


def assert_restored(solution, path):
    solution.save(path)
    loaded = scd.load(path)
    assert loaded.instance == solution.instance and type(loaded.policy) is type(solution.policy)
    for name in (
        "method",
        "open",
        "cost",
        "lower_bound",
        "status",
        "seconds",
        "interval",
        "objective",
    ):
        assert getattr(loaded, name) == getattr(solution, name)
    np.testing.assert_equal(loaded.history, solution.history)
    np.testing.assert_equal(loaded.notes, solution.notes)
    np.testing.assert_equal(*([plans for _, plans in s.all_plans()] for s in (loaded, solution)))
    return loaded


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize("method", ["exact", "milp", "sa", "local_x"])
def test_a_solution_comes_back_whole(tmp_path, method, table):
    solution = scd.solve(awkward(5, 3, 3, table=table, sparse=True), method)
    scd.verify(assert_restored(solution, tmp_path / "s.json"))


def extended():
    demands = Demands([0.4, 0.6], [[85], [230]], ("usual", "high"))
    return hospital(repair_cost=[3, np.nan], shortage_cost=[40], demand_table=demands)


@pytest.mark.parametrize(
    "options", [{}, {"method": "milp"}, {"method": "sample"}, {"risk_weight": 0.5}]
)
def test_extensions_are_saved_and_reported(tmp_path, options):
    solution = assert_restored(scd.solve(extended(), **options), tmp_path / "s.json")
    scd.verify(solution)
    found, text = solution.outcomes, solution.summary()
    assert found.costs @ found.chances == pytest.approx(solution.cost)
    assert 40 * found.unmet.sum() == pytest.approx(solution.breakdown["shortage"])
    assert found.costliest[0].case.plan(solution).unmet.sum() >= 30
    assert ("interval" in text) == (options.get("method") == "sample")
    assert ("Objective" in text) == ("risk_weight" in options)
    solution.report(tmp_path / "r.xlsx")
    solution.report(tmp_path / "r.html")
    assert "demand: high" in (tmp_path / "r.html").read_text("utf-8")


def test_a_steady_policy_and_blank_coordinates_come_back(tmp_path):
    instance = hospital(facility_coordinates=[[1, 2], [np.nan] * 2])
    steady = Steady(Network(instance), everyone(instance))
    solution = dataclasses.replace(
        scd.solve(instance), open=instance.facilities, cost=steady.cost, policy=steady,
        status="feasible",
    )  # fmt: skip
    scd.verify(assert_restored(solution, tmp_path / "s.json"))


@pytest.mark.parametrize("kind", ["best_response", "stored_plans", "steady"])
def test_version_1_still_loads(kind):
    solution = scd.load(STORED / f"{kind}.json")
    scd.verify(solution)
    assert solution.instance == hospital() and solution.open == ("Cheap",)
    # Never inspecting costs 1000 + 0.8 × 850 + 0.2 × 4080.
    assert solution.cost == pytest.approx(2496 if kind == "steady" else 2106)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"format": "other"}, "not a saved solution"),
        ({"policy": {"kind": "unheard of"}}, "damaged"),
        ({"open": ["Safe"]}, "damaged"),
        ({"cost": "much"}, "damaged"),
        ({"instance": None}, "damaged"),
    ],
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, changes, message):
    content = json.loads((STORED / "best_response.json").read_text()) | changes
    (tmp_path / "s.json").write_text(json.dumps(content))
    with pytest.raises(scd.InputError, match=message):
        scd.load(tmp_path / "s.json")


@pytest.mark.parametrize(
    ("instance", "method"),
    [
        *product([hospital(), awkward(2, 3, 2, table=True, sparse=True)], ["milp", "milp-printed"]),
        (extended(), "milp"),
    ],
)
def test_an_mps_file_has_the_same_optimum(tmp_path, instance, method):
    instance.write_mps(tmp_path / "model.mps", method)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    design = [name for i, name in enumerate(instance.facilities, 1) if values[f"open_{i}"] > 0.5]
    optimum = pytest.approx(scd.solve(instance).cost, rel=1e-6)
    assert highs.getObjectiveValue() == optimum and scd.evaluate(instance, design).cost == optimum
