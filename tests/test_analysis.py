import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from networks import extended_instances, hospital, instances, risks

import scdlib as scd
from scdlib import analysis
from scdlib.analysis.values import mean_value_instance, wait_and_see
from scdlib.model.scenarios import Demands

VALUES = [
    analysis.value_of_stochastic_solution,
    analysis.value_of_perfect_information,
    analysis.value_of_inspection,
]


def test_the_distribution_by_hand():
    outcomes = analysis.distribution(scd.solve(hospital()))
    assert outcomes.to_numpy() == pytest.approx(np.array([[0.8, 1850, 0], [0.2, 3130, 5]]))
    for level, var, cvar in [
        (0, 1850, 2106),
        (0.75, 1850, 2874),
        (0.8, 1850, 3130),
        (0.9, 3130, 3130),
    ]:
        assert analysis.value_at_risk(outcomes.cost, outcomes.probability, level) == pytest.approx(
            var
        )
        assert analysis.cvar(outcomes.cost, outcomes.probability, level) == pytest.approx(cvar)


def test_the_three_values_by_hand():
    # At the mean taint rate of 4%, Cheap seems to cost 2316 or so, and Safe wins with 2220.
    # With foresight we pay 1850 or 2220. With no inspection, Safe is best.
    for value, expected in zip(VALUES, (2220 - 2106, 2106 - 1924, 2220 - 2106), strict=True):
        assert value(hospital()) == pytest.approx((expected, expected))


@given(extended_instances(4, 3))
@settings(max_examples=40)
def test_wait_and_see_is_at_most_the_optimum_and_that_at_most_the_mean_value_design(instance):
    optimum = scd.solve(instance).cost
    assert wait_and_see(instance).high <= optimum * (1 + 1e-8) + 1e-9
    try:
        naive = scd.evaluate(instance, scd.solve(mean_value_instance(instance)).open).cost
    except scd.InfeasibleError:
        naive = math.inf
    assert optimum <= naive * (1 + 1e-8)


def test_a_design_for_mean_demand_can_be_infeasible():
    seasons = Demands(np.array([0.9, 0.1]), np.array([[85.0], [120.0]]), ("usual", "flu"))
    assert analysis.value_of_stochastic_solution(hospital(demand_table=seasons)).low == math.inf


@pytest.mark.parametrize("unproven", [{"time_limit": 0}, {"method": "sample"}])
@pytest.mark.parametrize("value", VALUES)
def test_unproven_solves_give_a_bracket_around_the_true_value(value, unproven):
    instance = scd.generate(5, 6, seed=2)
    (true, same), (low, high) = value(instance), value(instance, **unproven)
    assert true == same and low <= true <= high and low < high


def test_a_higher_penalty_buys_less_taint_with_more_money():
    curve = analysis.trade_off(scd.generate(6, 6, seed=1), [0, 0.1, 0.5, 1, 5, 50])
    assert (curve.tainted.diff().dropna() <= 1e-9).all() and (
        curve.spending.diff().dropna() >= -1e-6
    ).all()
    assert curve.tainted.iloc[-1] < curve.tainted.iloc[0] / 2


def test_regional_failures_by_hand():
    instance = scd.generate(3, 2).replace(reliability=[1, 1, 0.5])
    regions, shocks = {"north": ["F1", "F2"], "coast": ["F2", "F3"]}, {"north": 0.1, "coast": 0.2}
    regional = analysis.regional_failures(instance, regions, shocks)
    table = regional.scenario_table
    assert dict(zip(table.names, table.probability, strict=True)) == pytest.approx(
        {"none": 0.36, "F3": 0.36, "F2 + F3": 0.18, "F1 + F2": 0.04, "F1 + F2 + F3": 0.06}
    )
    twin = analysis.as_independent(regional)
    assert twin.reliability == pytest.approx([0.9, 0.72, 0.4])
    assert twin.taint_rate == pytest.approx(instance.taint_rate)


@given(instances(7, 3, table=False), risks)
@settings(max_examples=25)
def test_exact_finds_the_best_design_of_a_long_regional_table(instance, risk):
    instance = instance.replace(reliability=instance.reliability.clip(0.1, 0.9))
    regional = analysis.regional_failures(instance, {"a": instance.facilities[::2]}, {"a": 0.2})
    objectives = []
    for design in np.ndindex((2,) * len(instance.facilities)):
        with contextlib.suppress(scd.InfeasibleError):
            names = np.compress(design, instance.facilities)
            objectives.append(scd.evaluate(regional, names, **risk).objective)
    assert scd.solve(regional, **risk).objective == pytest.approx(min(objectives), rel=1e-8)


def test_without_shocks_the_table_is_the_independent_model():
    instance = scd.generate(5, 4, seed=3)
    table = analysis.regional_failures(instance, {}, {})
    assert scd.solve(table).cost == pytest.approx(scd.solve(instance).cost)


@pytest.mark.parametrize(
    ("regions", "shocks", "message"),
    [
        ({"north": ["F1"]}, {"nort": 0.1}, "did you mean 'north'"),
        ({"north": ["F99"]}, {"north": 0.1}, "unknown facility"),
        ({"north": ["F1"]}, {"north": 10}, "between 0 and 1"),
        ({}, {}, "would pass 65,536 scenarios"),
    ],
)
def test_wrong_regions_are_refused(regions, shocks, message):
    with pytest.raises(scd.InputError, match=message):
        analysis.regional_failures(scd.generate(17, 1), regions, shocks)
