import contextlib
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from networks import awkward, extended, extended_instances, hospital, instances, risks
from scipy import optimize

import scdlib as scd
from scdlib import analysis
from scdlib.model.scenarios import Demands, all_scenarios
from scdtools.analysis.values import mean_value_instance, wait_and_see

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


def test_trade_off_scales_the_penalty_of_each_lane():
    # Cheap spends 1000 + 0.8 × 850 + 0.2 × 680, or 0.2 × 1130 if it inspects.
    curve = analysis.trade_off(hospital(taint_penalty=[[200], [7]]), [0.01, 1, 1, 10])
    assert list(curve) == ["scale", "open", "status", "spending", "tainted"]
    assert curve.open.tolist() == [("Cheap",)] * 3 + [("Safe",)]
    assert curve[["scale", "spending", "tainted"]].to_numpy() == pytest.approx(
        np.array([[0.01, 1816, 3.4], [1, 1906, 1], [1, 1906, 1], [10, 2220, 0]])
    )


def points(curve):
    return curve[["spending", "tainted"]].to_numpy()


@pytest.mark.parametrize("penalty", [200, 0, [[1], [1e6]]])
def test_the_frontier_by_hand_whatever_the_penalties(penalty):
    curve = analysis.frontier(hospital(taint_penalty=penalty))
    assert list(curve) == ["price", "open", "status", "spending", "tainted"]
    assert points(curve) == pytest.approx(np.array([[1816, 3.4], [1906, 1], [2220, 0]]))


def test_given_prices_give_each_point_once_and_gaps_are_filled_on_request():
    prices = np.array([1000, 1, 2, 500])
    assert analysis.frontier(hospital(), prices).price.tolist() == [1, 500]
    filled = analysis.frontier(hospital(), iter(prices), points=5)
    assert filled.price.tolist() == pytest.approx([1, (2220 - 1816) / 3.4, 500])


def test_an_unbeaten_plan_that_no_price_supports_is_left_out():
    instance = hospital(inspection_cost=1500)  # inspecting now gives (2146, 1), above the line
    assert Extensive(instance).least("spending", tainted=1) == pytest.approx(2146)
    assert points(analysis.frontier(instance)) == pytest.approx(np.array([[1816, 3.4], [2220, 0]]))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"reliability": 1}, [[1850, 0]]),
        ({"fixed_cost": 0, "shipping_cost": 0}, [[0, 0]]),
        ({"fixed_cost": [1000, 796]}, [[1816, 0]]),  # Cheap spends the same, and is beaten
        ({"reliability": [1 - 1e-9, 1]}, [[1850, 17e-9], [1850, 5e-9], [2220, 0]]),
    ],
)
def test_the_ends_of_a_frontier_with_ties_or_next_to_no_taint(changes, expected):
    found = points(analysis.frontier(hospital(**changes)))
    assert found[-1] == pytest.approx(expected[-1])
    assert all(any(row == pytest.approx(e) for e in expected) for row in found)


class Extensive:
    """All plans as one MILP with two objectives. It shares nothing with the library's methods."""

    def __init__(self, instance):
        self.columns, self.rows = [], []
        opened = [self.variable(cost, binary=True) for cost in instance.fixed_cost]
        scenarios = all_scenarios(instance)
        for s, rho in enumerate(scenarios.probability):
            demand = instance.demands.demand[scenarios.case[s]]
            received = [{} for _ in demand]
            for i, x in enumerate(opened):
                q, r = scenarios.taint_rate[s, i], scenarios.residual_taint_rate[s, i]
                fee, freight = instance.inspection_cost[i], instance.shipping_cost[i]
                ways = [(0, (1 - q) * freight, q, 1)]  # and cost, taint and yield of a unit made
                ways += [
                    (fee, (1 - q) * freight + (q - r) * instance.discard_cost[i], r, 1 - q + r)
                ]
                if instance.repair_cost is not None and instance.repair_cost[i] >= 0:
                    ways += [(fee, (1 - r) * freight + (q - r) * instance.repair_cost[i], r, 1)]
                chosen = {x: -1}
                for fee, cost, taint, share in ways if q else ways[:1]:
                    z = self.variable(rho * fee, binary=True)
                    chosen[z] = 1
                    made = {z: -min(instance.capacity[i], demand.sum() / (share or 1))}
                    for c in np.flatnonzero(instance.lanes[i]):
                        p = self.variable(rho * cost[c], rho * taint)
                        made[p], received[c][p] = 1, share
                    self.rows.append((made, -np.inf, 0))
                self.rows.append((chosen, -np.inf, 0))
            for c, row in enumerate(received):
                if instance.shortage_cost is not None and instance.shortage_cost[c] >= 0:
                    row[self.variable(rho * instance.shortage_cost[c])] = 1
                self.rows.append((row, demand[c], demand[c]))

    def variable(self, spending, tainted=0, binary=False):
        self.columns.append((spending, tainted, binary))
        return len(self.columns) - 1

    def least(self, goal, spending=np.inf, tainted=np.inf):
        """The least "spending", "tainted" or cost at a price, among plans within the two caps."""
        money, taint, binary = np.array(self.columns).T
        matrix = np.zeros((len(self.rows), len(money)))
        for line, (row, _, _) in zip(matrix, self.rows, strict=True):
            line[list(row)] = list(row.values())
        _, low, high = zip(*self.rows, strict=True)
        named = {"spending": money, "tainted": taint}
        result = optimize.milp(
            named[goal] if goal in named else money + goal * taint,
            integrality=binary,
            bounds=(0, np.where(binary, 1, np.inf)),
            constraints=[(matrix, low, high), ([money, taint], -np.inf, [spending, tainted])],
            options={"mip_rel_gap": 0},
        )
        assert result.success
        return result.fun

    def beats(self, point):
        cheaper = self.least("spending", tainted=point.tainted + 1e-9)
        cleaner = self.least("tainted", spending=point.spending * (1 + 1e-10))
        return cheaper < point.spending * (1 - 1e-5) or cleaner < point.tainted - 1e-3


def small(seed):
    """Penalties differ by lane. Tables, missing lanes and the extensions take turns."""
    instance = awkward(seed, 3, 2, table=seed % 3 == 0, sparse=seed % 4 == 0)
    return extended(instance, seed, repair=seed % 2, shortage=seed % 5 < 2, demands=seed == 6)


@pytest.mark.parametrize("seed", range(10))
def test_no_plan_beats_a_point_of_the_frontier_and_no_corner_is_missed(seed):
    instance = small(seed)
    curve, plans = analysis.frontier(instance, points=100), Extensive(instance)
    rows = list(curve.itertuples())
    assert len(rows) < 100 and (curve.status == "optimal").all()
    assert not any(map(plans.beats, rows))
    assert rows[0].spending <= plans.least("spending") * (1 + 1e-4)
    assert rows[-1].tainted <= plans.least("tainted") + 1e-3 * rows[0].tainted + 1e-9
    for a, b in itertools.pairwise(rows):
        slope = (b.spending - a.spending) / (a.tainted - b.tainted)
        assert plans.least(slope) == pytest.approx(a.spending + slope * a.tainted)
    for row in rows:
        solution = scd.solve(instance.replace(taint_penalty=row.price))
        scd.verify(solution)
        assert solution.open == row.open
        assert solution.cost == pytest.approx(row.spending + row.price * row.tainted)


def test_the_same_check_finds_plans_that_beat_scaled_penalties():
    instance = scd.generate(3, 3, seed=1, capacity_ratio=2)
    plans = Extensive(instance)
    assert any(map(plans.beats, analysis.trade_off(instance, [1, 10]).itertuples()))
    assert not any(map(plans.beats, analysis.frontier(instance, points=4).itertuples()))


def test_the_frontier_beats_the_optimum_of_the_lesson_on_both_counts():
    instance = scd.generate(9, 25, seed=1, capacity_ratio=1.6)
    stated, better = analysis.trade_off(instance, [1]), analysis.frontier(instance, [8750])
    assert points(stated)[0] == pytest.approx([10_765_111, 100.6707])
    assert points(better)[0] == pytest.approx([10_666_987, 100.5512])


@pytest.mark.parametrize("options", [{}, {"method": "sgh+gih"}, {"time_limit": 0}])
def test_rows_never_beat_each_other_and_say_whether_they_are_proven(options):
    curve = analysis.frontier(scd.generate(6, 6, seed=1, capacity_ratio=2), points=5, **options)
    assert 1 <= len(curve) <= 5 and (curve.status == "optimal").all() == (not options)
    assert (np.diff(curve.spending) > 0).all() and (np.diff(curve.tainted) < 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": [0, 1]}, "each price must be a number strictly between 0"),
        ({"prices": [math.nan]}, "each price"),
        ({"prices": 100}, "a list of one number or more"),
        ({"prices": []}, "a list of one number or more"),
        ({"points": 1}, "points must be a whole number of at least 2"),
        ({"risk_weight": 0.5}, "no risk_weight"),
        ({"instance": "network.xlsx"}, "expected an Instance"),
    ],
)
def test_a_wrong_request_for_a_frontier_is_refused(arguments, message):
    with pytest.raises(scd.InputError, match=message):
        analysis.frontier(**{"instance": hospital()} | arguments)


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
    ],
)
def test_wrong_regions_are_refused(regions, shocks, message):
    with pytest.raises(scd.InputError, match=message):
        analysis.regional_failures(scd.generate(17, 1), regions, shocks)
