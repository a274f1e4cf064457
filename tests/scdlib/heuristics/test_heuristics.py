import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import everyone, hospital, instances

import scdlib as scd
from scdlib.core.network import Network
from scdlib.heuristics import constructive as rules
from scdlib.heuristics.annealing import MOVES, flip
from scdtools.study.experiment import HEURISTICS, RANDOM


@given(instances(6, 5), st.integers(0, 100))
def test_every_heuristic_verifies_and_is_no_cheaper_than_the_optimum(instance, seed):
    optimum = scd.solve(instance).cost
    solutions = {method: scd.solve(instance, method, seed) for method in HEURISTICS}
    start = min(solutions[method].cost for method in rules.CONSTRUCTIVE)
    for method, solution in solutions.items():
        scd.verify(solution)
        assert solution.lower_bound * (1 - 1e-9) - 1e-9 <= optimum <= solution.cost * (1 + 1e-9)
        assert sum(solution.breakdown.values()) == pytest.approx(solution.cost)
        assert method in rules.CONSTRUCTIVE or solution.cost <= start


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_seed_repeats_and_only_random_methods_heed_it(method):
    instance = scd.generate(7, 6, seed=1, inspection_cost=(400_000, 900_000))
    costs = [scd.solve(instance, method, seed).cost for seed in (0, 0, 1, 2, 3)]
    assert costs[0] == costs[1]
    assert method == "local_x" or (len(set(costs)) > 1) == (method in RANDOM)


@pytest.fixture
def three():
    """With χ = 1/2 the expected capacities are 45, 57 and 85, against a demand of 100."""
    return scd.generate(3, 2).replace(
        demand=50,
        capacity=[50, 60, 100],
        fixed_cost=[1e6, 2e6, 3e6],
        taint_rate=[0.2, 0.1, 0.3],
        residual_taint_rate=[0.05, 0.05, 0.1],
        shipping_cost=[[1, 1], [2, 3], [3, 2]],
        taint_penalty=100,
        discard_cost=0,
        inspection_cost=10,
    )


def test_stage_one(three):
    assert scd.solve(three, "bgh+fsih").open == ("F1", "F2", "F3")
    assert scd.solve(three, "sgh+fsih").open == ("F1", "F2")
    assert scd.solve(three, "cbgh+fsih").open == ("F2", "F3")
    assert scd.solve(three, "cbgh+fsih", full_capacity_chance=1).open == ("F3",)
    assert len(scd.solve(three, "sgh+fsih", full_capacity_chance=0).open) == 3
    assert len(scd.solve(three.replace(demand=100), "cbgh+fsih").open) == 3


@pytest.mark.parametrize(
    ("share", "inspects"), [(0.5, [0, 0, 0]), (0.7, [0, 0, 1]), (0.8, [1, 0, 1]), (0.9, [1, 1, 1])]
)
def test_gih_inspects_by_falling_catch(three, share, inspects):
    # When all fail, 46 units are tainted. Inspection takes that to 26, 18.5 and 15.5.
    stages = rules.Stages(Network(three), rules.HeuristicOptions(untainted_share=share))
    assert rules.gih(stages, everyone(three))[-1].tolist() == inspects


def test_stage_three_takes_consumers_in_turn_and_lanes_by_freight(three):
    plan = scd.solve(three, "bgh+fsih").plan(failed=["F1"]).set_index(["facility", "consumer"])
    delivered = (plan.produced - plan.discarded).to_dict()
    assert delivered == pytest.approx({("F1", "C1"): 42.5, ("F2", "C1"): 7.5, ("F3", "C2"): 50})


def test_the_least_useful_inspection_is_dropped_first(three):
    solution = scd.solve(three, "sgh+fsih")
    inspected = solution.plan(failed=["F1", "F2"]).groupby("facility").inspected.any()
    assert inspected.to_dict() == {"F1": True, "F2": False}
    assert solution.notes["dropped_inspections"] == pytest.approx(
        np.prod(1 - three.reliability[:2])
    )


def test_absent_lanes_do_not_strand_the_greedy_rule():
    instance = scd.generate(2, 2).replace(
        demand=10, capacity=10, shipping_cost=[[1, 1], [2, 2]], lanes=[[1, 1], [1, 0]]
    )
    plan = scd.solve(instance, "bgh+fsih").plan()
    assert (plan.facility + plan.consumer).tolist() == ["F1C2", "F2C1"]


def test_figure_7_as_printed_is_marked_infeasible():
    solution = scd.solve(hospital(), "sgh+fsih", allocation="printed")
    assert solution.status == "infeasible"
    assert solution.notes["unmet_demand"] == pytest.approx(0.2 * 0.15 * 85)
    assert solution.cost == pytest.approx(1000 + 0.8 * 850 + 0.2 * (680 + 850 + 25.5 + 300))
    with pytest.raises(scd.VerificationError, match=r"\(9\)"):
        scd.verify(solution)


def test_local_x_stops_only_after_trying_every_facility():
    solution = scd.solve(scd.generate(8, 6, seed=1, capacity_ratio=1.5), "local_x")
    moves = pd.DataFrame(solution.history)
    assert moves.accepted[1:].any() and not moves.accepted.tail(8).any()
    assert solution.cost == moves.cost.min()


def test_vns_p_improves_flows_and_keeps_the_design():
    instance = scd.generate(5, 10, seed=1)
    none, some = (scd.solve(instance, "vns_p", k_max=k) for k in (0, 200))
    assert none.cost == pytest.approx(scd.solve(instance, none.notes["start"]).cost)
    assert some.cost < none.cost and some.open == none.open


@pytest.mark.parametrize(
    ("facilities", "parameters", "steps"),
    [
        (5, {}, 48),
        (5, {"stopping": "printed"}, 100),
        (10, {"stopping": "printed"}, 350),
        (5, {"cooling": 0.95}, 100),
        (5, {"max_iterations": 7, "moves_per_temperature": 3}, 21),
    ],
)
def test_the_length_of_the_schedule(facilities, parameters, steps):
    assert len(scd.solve(scd.generate(facilities, 2), "sa", **parameters).history) == 1 + steps


@pytest.mark.parametrize(("acceptance", "climbs"), [("metropolis", True), ("printed", False)])
def test_only_metropolis_goes_uphill_and_the_best_is_returned(acceptance, climbs):
    solution = scd.solve(scd.generate(7, 5), "sa", initial_temperature=1e9, acceptance=acceptance)
    steps = pd.DataFrame(solution.history)
    assert (steps.current.diff() > 0).any() == climbs
    assert set(steps.move) == {"start", *MOVES}
    assert solution.cost == steps.current.min()


def test_annealing_also_moves_the_inspections():
    instance = hospital(
        capacity=[100, 0], inspection_cost=5000
    )  # all three rules inspect, at a loss
    assert scd.solve(instance, "local_x").plan(failed=["Cheap"]).inspected.all()
    assert not scd.solve(instance, "sa").plan(failed=["Cheap"]).inspected.any()


@pytest.mark.parametrize(("off", "on"), MOVES.values())
def test_a_move_flips_just_so_many_eligible_entries(off, on):
    bits, eligible, rng = np.arange(8) % 2 == 0, np.arange(8) < 5, np.random.default_rng(0)
    for _ in range(20):
        moved = flip(bits, eligible, off, on, rng)
        assert ((bits & ~moved).sum(), (moved & ~bits).sum()) == (off, on)
        assert (moved == bits)[5:].all()


def test_gih_by_facility_counts_the_taint_of_healthy_facilities(three):
    # F1 alone fails. Its 10 tainted units are within the 20 allowed, but all three could make 46.
    def inspects(rates):
        solution = scd.solve(three, "bgh+gih", untainted_share=0.8, gih_rates=rates)
        return solution.policy.plans(three.scenarios()).inspected

    assert inspects("scenario")[0b001].tolist() == [False, False, False]
    assert (inspects("facility") == three.scenarios().failed & [True, False, True]).all()


@pytest.mark.parametrize(("norm", "length"), [("euclidean", 5), ("max", 4), ("sum", 7)])
def test_rgih_scales_the_savings_to_length_one(three, norm, length):
    stages = rules.Stages(Network(three), rules.HeuristicOptions(rgih_norm=norm))
    chance = rules.inspection_chance(stages, np.array([True, False, True]))
    assert chance[-1] == pytest.approx([3 / length, 0, 4 / length])
    assert not chance[0].any()


@pytest.mark.parametrize(("order", "freight"), [("consumer", 2 + 9), ("lane", 1 + 3)])
def test_the_cheapest_lane_can_come_first(order, freight):
    instance = scd.generate(2, 2).replace(
        demand=1, capacity=1, fixed_cost=0, reliability=1, shipping_cost=[[2, 1], [3, 9]]
    )
    assert scd.solve(instance, "bgh+fsih", allocation_order=order).cost == freight


@pytest.mark.parametrize(("method", "idle"), [("vns_p", "k_max"), ("sa", "max_iterations")])
def test_a_search_can_start_from_local_x(method, idle):
    instance = scd.generate(8, 6, seed=1, capacity_ratio=1.5)
    local, plain = scd.solve(instance, "local_x"), scd.solve(instance, method, **{idle: 0})
    started = scd.solve(instance, method, start="local_x", **{idle: 0})
    assert started.cost == pytest.approx(local.cost) and local.cost < 0.99 * plain.cost
    assert (started.open, started.notes["start"]) == (local.open, "local_x")


@given(instances(5, 4), st.sampled_from(HEURISTICS))
def test_the_other_readings_verify(instance, method):
    other = {"gih_rates": "facility", "rgih_norm": "max", "allocation_order": "lane"}
    other |= {"start": "local_x"} if method in ("vns_p", "sa") else {}
    scd.verify(scd.solve(instance, method, **other))


@pytest.mark.parametrize("name", ["gih_rates", "rgih_norm", "allocation_order", "start"])
def test_an_unknown_reading_is_refused(three, name):
    with pytest.raises(scd.InputError, match=f"{name}.*choose from"):
        scd.solve(three, "vns_p", **{name: "other"})


@pytest.mark.parametrize("rule", rules.INSPECTION_RULES)
def test_a_given_design_gets_the_greedy_second_stage_by_a_rule_or_by_z(rule):
    instance = scd.generate(5, 4, seed=2)
    built = scd.solve(instance, f"cbgh+{rule}", seed=3)
    for inspect in (rule, built.policy.plans(instance.scenarios()).inspected):
        given = scd.evaluate(instance, built.open, "greedy", inspect=inspect, seed=3)
        scd.verify(given)
        assert given.cost == built.cost


@pytest.mark.parametrize("inspect", ["all", np.ones((8, 2)), np.full((8, 3), 0.5), None])
def test_a_wrong_z_is_refused(three, inspect):
    with pytest.raises(scd.InputError, match="inspect"):
        scd.evaluate(three, three.facilities, "greedy", inspect=inspect)
