"""No bound above the optimum and no false "optimal", whatever the size of the numbers."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from networks import hospital
from rational import COSTS, forbidding, objectives, wild

import scdlib as scd
from scdlib.milp.solvers import gurobi_expired

SEEDS = st.integers(0, 2**32)
RISKS = st.sampled_from([{}, {}, {"risk_weight": 0.5, "cvar_level": 0.9}, {"risk_weight": 1}])


@pytest.fixture(scope="module")
def milps():
    solvers = ["highs"] if gurobi_expired() else ["highs", "gurobi"]
    return [{"method": m, "solver": solver} for m in ("milp", "milp-printed") for solver in solvers]


def truthful(instance, runs, **risk):
    """The solutions of these runs, once each is known to claim only what is true."""
    exact, solutions = objectives(instance, **risk), []
    best = min(exact.values())
    for run in runs:
        if run.get("method") == "milp-printed" and (risk or instance.extensions):
            continue
        solution = scd.solve(instance, **run, **risk)
        assert solution.lower_bound <= best * (1 + 1e-6), run
        if solution.status == "optimal":
            scd.verify(solution)
            assert solution.objective == pytest.approx(best, rel=2e-6, abs=0), run
            assert exact[solution.open] == pytest.approx(best, rel=2e-6, abs=0), run
        else:
            assert solution.notes["caveat"] in solution.summary()
        solutions.append(solution)
    return solutions


def test_the_reference_by_hand():
    roomy = hospital(capacity=101)  # in binary fractions, 100 × 0.85 falls just short of 85
    assert objectives(roomy)[("Cheap",)] == pytest.approx(2106)
    assert objectives(roomy, 1)[("Cheap",)] == pytest.approx(3130)


@pytest.mark.parametrize("huge", [1e13, 1e15])
def test_a_lane_forbidden_by_its_cost(milps, huge):
    instance = scd.generate(3, 4, seed=5)
    costs = {name: getattr(instance, name) / 1000 for name in COSTS}
    costs["shipping_cost"][1, 1] = huge
    for solution in truthful(instance.replace(**costs), [{"method": "exact"}, *milps]):
        assert (solution.status, round(solution.cost, 2)) == ("optimal", 5714.80)


@settings(max_examples=12)
@given(SEEDS, RISKS)
def test_huge_costs_do_no_harm(milps, seed, risk):
    solutions = truthful(forbidding(seed), [{}, {"method": "exact"}, *milps], **risk)
    assert {solution.status for solution in solutions} == {"optimal"}


@settings(max_examples=20)
@given(SEEDS, RISKS)
def test_the_milps_over_the_whole_range(milps, seed, risk):
    truthful(wild(seed), milps, **risk)


@settings(max_examples=50)
@given(SEEDS, RISKS)
@example(680, {})  # a fixed cost of 10¹⁵ makes multipliers that cancel inexactly
@example(1168, {})  # a consumer with a billionth of the demand has most of the cost
def test_the_exact_method_over_the_whole_range(seed, risk):
    truthful(wild(seed), [{}, {"method": "exact"}], **risk)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("scdtools.exact.method.TINY", 0)  # by the tree, as for a larger network
        truthful(wild(seed), [{"method": "exact"}], **risk)


@pytest.mark.parametrize("seed", [950, 965, 1127])
def test_amounts_lost_in_rounding_leave_the_rest_of_a_plan_sound(seed):
    scd.verify(scd.solve(wild(seed), "exact"))


def test_a_tiny_residual_rate_keeps_its_digits():
    instance = hospital(residual_taint_rate=[1e-14, 0], taint_penalty=1e15, capacity=[200, 0])
    assert truthful(instance, [{"method": "exact"}])[0].status == "optimal"


def test_a_tiny_demand_spoils_a_proof_only_if_it_may_matter():
    instance = scd.generate(2, 2).replace(demand=[200, 1e-12], capacity=500)
    assert scd.solve(instance).status == "optimal"
    costly = scd.solve(instance.replace(shipping_cost=[[1, 1e15], [1, 1e15]]))
    assert costly.status == "feasible"
    assert "The demand of C2 is only 5e-15 of the total" in costly.summary()


def test_a_reliability_that_rounding_loses():
    instance = hospital(reliability=[1e-14, 1], taint_rate=[1, 0], shipping_cost=[[1e15], [1e15]])
    (solution,) = truthful(instance, [{"method": "exact"}])
    assert "reliability of Cheap is too near 0" in solution.notes["caveat"]


def test_a_design_that_fits_only_within_the_solvers_tolerance(milps):
    instance = hospital(capacity=[85 * (1 - 3e-10), 100], taint_penalty=0)
    for solution in truthful(instance, milps):
        assert (solution.status, solution.open) == ("optimal", ("Safe",))


def test_an_optimum_of_zero_beside_huge_costs(milps):
    free = {name: np.multiply(getattr(hospital(), name).T, [0, 1e11]).T for name in COSTS}
    for solution in truthful(hospital(**free), [{"method": "exact"}, *milps]):
        assert (solution.status, solution.cost) == ("optimal", 0)
