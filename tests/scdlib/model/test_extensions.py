"""Repair, shortage, uncertain demand and risk, alone and together."""

import tempfile
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from networks import SHARED, extended_instances, hospital, risks, shared_rows

import scdlib as scd
from scdlib.model.scenarios import Demands

SEASONS = Demands(np.array([0.75, 0.25]), np.array([[85.0], [120.0]]), ("usual", "flu"))


@pytest.mark.parametrize("method", ["exact", "milp"])
@pytest.mark.parametrize(
    "row", shared_rows("cases/optima.csv", group="extensions") + shared_rows("cases/cvar.csv")
)
def test_reference_cases(row, method):
    risk = {name: float(row[name]) for name in ("risk_weight", "cvar_level") if name in row}
    solution = scd.solve(scd.read(SHARED / "cases" / row["case"]), method, **risk)
    scd.verify(solution)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(float(row["optimum"]), rel=1e-6)


@given(extended_instances(4, 3), risks)
@settings(max_examples=120)
def test_exact_equals_the_milp(instance, risk):
    exact, milp = (scd.solve(instance, method, **risk) for method in ("exact", "milp"))
    with mock.patch("scdtools.exact.method.TINY", 0):
        by_tree = scd.solve(instance, **risk)
    assert by_tree.objective == pytest.approx(exact.objective, rel=1e-8)
    for solution in (exact, by_tree, milp):
        scd.verify(solution)
        assert solution.status == "optimal"
        assert sum(solution.breakdown.values()) == pytest.approx(solution.cost)
    assert exact.objective == pytest.approx(milp.objective, rel=1e-6, abs=1e-9)
    assert scd.evaluate(instance, exact.open, **risk).objective == pytest.approx(exact.objective)


@given(extended_instances(8, 4), risks)
@settings(max_examples=30)
def test_no_other_method_beats_exact_or_its_own_bound(instance, risk):
    optimum = scd.solve(instance, **risk).objective
    others = [scd.solve(instance, m, second_stage="exact", **risk) for m in ("sa", "tabu", "ga")]
    others += [scd.solve(instance, time_limit=0, **risk)]
    for solution in others:
        assert solution.objective >= optimum * (1 - 1e-8)
    for solution in [*others, scd.solve(instance, "sample", samples=50, **risk)]:
        scd.verify(solution)
        assert solution.lower_bound <= optimum * (1 + 1e-9) + 1e-9


@given(extended_instances(5, 4))
def test_allowing_repair_never_raises_the_optimum(instance):
    without = scd.solve(instance.replace(repair_cost=None)).cost
    for repair_cost in (0, 8, np.where(instance.fixed_cost > 200, 3, np.nan)):
        assert scd.solve(instance.replace(repair_cost=repair_cost)).cost <= without * (1 + 1e-8)


@given(extended_instances())
def test_extensions_are_written_and_read(instance):
    with tempfile.TemporaryDirectory() as folder:
        instance.write(folder)
        assert scd.read(folder) == instance


def test_repair_by_hand():
    # Failed, Cheap makes 90: 85.5 × 10 to ship, 4.5 × 200 in penalties, 13.5 × 4 to repair, 300.
    solution = scd.solve(hospital(demand=[90], repair_cost=[4, np.nan]))
    assert solution.cost == pytest.approx(1000 + 0.8 * 900 + 0.2 * (855 + 900 + 54 + 300))
    assert solution.breakdown["repair"] == pytest.approx(0.2 * 54)
    lane = solution.plan(failed=["Cheap"]).iloc[0]
    assert [lane.produced, lane.discarded, lane.repaired] == pytest.approx([90, 0, 13.5])


def test_shortage_and_uncertain_demand_by_hand():
    solution = scd.evaluate(hospital(demand_table=SEASONS, shortage_cost=[30]), open=["Safe"])
    assert solution.cost == pytest.approx(1200 + 0.75 * 1020 + 0.25 * (1200 + 20 * 30))
    assert solution.plan().unmet.tolist() == [0]
    flu = solution.plan(demand="flu")
    assert (flu.facility.tolist(), flu.unmet.tolist()) == (["Safe", ""], [0, 20])
    with pytest.raises(scd.InputError, match="choose from usual, flu"):
        solution.plan(demand="plague")


def test_with_cheap_shortage_nothing_opens():
    solution = scd.solve(hospital(shortage_cost=[1]))
    assert (solution.open, solution.cost) == ((), pytest.approx(85))


def test_a_case_of_demand_that_cannot_be_met_is_named():
    with pytest.raises(scd.InfeasibleError, match="'flu', total demand is 120"):
        scd.evaluate(hospital(demand_table=SEASONS), open=["Safe"])


def test_risk_aversion_by_hand():
    # Cheap costs 1850, or 3130 one time in five. The worst 25% average 2874.
    averse = {"risk_weight": 0.5, "cvar_level": 0.75}
    cheap = scd.evaluate(hospital(), ["Cheap"], **averse)
    assert (cheap.cost, cheap.objective) == pytest.approx((2106, (2106 + 2874) / 2))
    assert scd.solve(hospital(), **averse).open == ("Safe",)
    with pytest.raises(scd.VerificationError, match="risk objective"):
        scd.verify(replace(cheap, risk_objective=2500))


@pytest.mark.parametrize("method", ["milp-printed", "sgh+fsih", "local_x", "vns_p", "sa", "ga"])
def test_a_method_that_cannot_handle_an_extension_says_so(method):
    for name, value in {"repair_cost": 1, "shortage_cost": 1, "demand_table": SEASONS}.items():
        with pytest.raises(scd.InputError, match=f"does not support {name}; use method="):
            scd.solve(hospital(**{name: value}), method)
    with pytest.raises(scd.InputError, match="does not support risk_weight"):
        scd.solve(hospital(), method, risk_weight=0.5)


@pytest.mark.parametrize(
    ("extension", "message"),
    [({"repair_cost": [4, 4]}, "cannot repair"), ({"shortage_cost": [1]}, "demand must be met")],
)
def test_verify_allows_only_the_extensions_of_the_instance(extension, message):
    solution = scd.solve(hospital(demand=[90], **extension))
    with pytest.raises(scd.VerificationError, match=message):
        scd.verify(replace(solution, instance=hospital(demand=[90])))


def test_verify_refuses_to_split_the_catch():
    solution = scd.solve(hospital(repair_cost=[4, 4]))

    def plans(scenarios):
        whole = solution.policy.plans(scenarios)
        return whole._replace(repaired=whole.repaired / 2, discarded=whole.repaired / 2)

    policy = SimpleNamespace(watched=solution.policy.watched, plans=plans)
    with pytest.raises(scd.VerificationError, match="both repairs and discards"):
        scd.verify(replace(solution, policy=policy))
