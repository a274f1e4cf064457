"""Each kernel against a linear programming solver, or against plain enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import everyone, extended_instances, instances, risks
from scipy.optimize import linprog

import scdlib as scd
from scdlib.core.kernels.modes import lagrangian_value
from scdlib.core.kernels.response import best_responses
from scdlib.core.kernels.transport import empty_flow, transport, write_deliveries
from scdlib.core.network import Network
from scdlib.model.risk import Risk
from scdlib.model.scenarios import all_scenarios
from scdtools.exact.kernels.groups import by_failures, by_lost_capacity, exact_costs
from scdtools.exact.relaxation import Relaxation

seeds = st.integers(0, 2**32)


def respond(network, states):
    case, no_flows = np.zeros(len(states), np.int64), np.zeros((0, 0, 0))
    return best_responses(network.modes, states, network.demands, case, no_flows, case[:0])


def transport_by_lp(network, mode):
    cost, (n, m) = network.modes.cost[mode], (len(mode), len(network.demand))
    lp = linprog(
        np.where(np.isfinite(cost), cost, 0).ravel(),
        np.kron(np.eye(n), np.ones(m)),
        network.modes.capacity[mode],
        np.kron(np.ones(n), np.eye(m)),
        network.demand,
        [(0, None if np.isfinite(c) else 0) for c in cost.flat],
    )
    return lp.fun + network.modes.fee[mode].sum() if lp.success else np.inf


@given(instances(7, 8, table=False) | instances(24, 12, table=False), seeds)
def test_transport_equals_the_lp_through_a_chain_of_warm_starts(instance, seed):
    network, rng, n = Network(instance), np.random.default_rng(seed), len(instance.facilities)
    flow, mode = empty_flow(n, network.demand), network.healthy.copy()
    for _ in range(8):
        cost = transport(network.modes, mode, network.demand, flow)
        assert cost == pytest.approx(transport_by_lp(network, mode), rel=1e-8)
        if cost < np.inf:
            write_deliveries(flow, delivered := np.empty(instance.lanes.shape))
            assert delivered.sum(axis=0) == pytest.approx(instance.demand, abs=1e-7)
            assert (delivered.sum(axis=1) <= network.modes.capacity[mode] + 1e-7).all()
        i = rng.integers(n)
        mode[i] = rng.choice([i, *(network.failed_state[0, i] + np.arange(2))])


@given(instances(2, 8) | instances(2, 90), seeds)
def test_the_knapsack_equals_the_lp(instance, seed):
    network = Network(instance)
    modes, demand = network.modes, network.demand
    dual, sold = np.random.default_rng(seed).uniform(0, 40, len(demand)), np.empty(len(demand))
    for m in range(len(modes.fee)):
        margin = np.minimum(modes.cost[m] - dual, 1e6)
        lp = linprog(
            margin, [np.ones(len(demand))], [modes.capacity[m]], bounds=[(0, b) for b in demand]
        )
        value = lagrangian_value(modes, m, demand, dual, sold) - modes.fee[m]
        assert value == pytest.approx(lp.fun, abs=1e-7) == margin @ sold


@given(instances(6, 5))
def test_the_best_response_is_the_best_of_all_choices(instance):
    network = Network(instance)
    modes, states = network.modes, network.states(all_scenarios(instance))
    costs, chosen = respond(network, states)
    assert costs[-1] == pytest.approx(transport_by_lp(network, chosen[-1]), rel=1e-8)
    for state, cost in zip(states, costs, strict=True):
        choices = itertools.product(*([s] if s < len(state) else [s, s + 1] for s in state))
        least = min(
            transport(modes, np.array(mode), network.demand, empty_flow(len(state), network.demand))
            for mode in choices
        )
        assert cost == pytest.approx(least, rel=1e-8)


@given(instances(7, 1, table=False), st.integers(1, 6))
def test_groups_keep_every_probability(instance, count):
    network = Network(instance)
    chance, state = network.chance[0], network.failed_state[0]
    known = np.flatnonzero(instance.uncertain)[:count]
    for groups in (
        by_lost_capacity(chance, state, instance.capacity.copy(), np.arange(1, count) / count),
        by_failures(chance, state, known),
    ):
        assert groups.weight.sum() == pytest.approx(1)
        assert groups.weight @ groups.chance == pytest.approx(chance)


def test_groups_by_lost_capacity_match_enumeration():
    chance = np.array([0.1, 0.2, 0.5])
    groups = by_lost_capacity(chance, np.zeros(3, np.int64), np.ones(3), np.linspace(0, 1, 1000))
    patterns = np.array(list(itertools.product((0, 1), repeat=3)))
    probability = np.where(patterns, chance, 1 - chance).prod(axis=1)
    for failures in range(4):
        joint = probability * (patterns.sum(axis=1) == failures)
        assert groups.weight[failures] == pytest.approx(joint.sum())
        assert groups.chance[failures] == pytest.approx(joint @ patterns / joint.sum())


@given(instances(6, 4, table=False), st.integers(0, 3))
def test_a_gray_code_visits_every_scenario_once(instance, known):
    network, scenarios = Network(instance), all_scenarios(instance)
    listed = respond(network, network.states(scenarios))[0]
    groups = by_failures(
        network.chance[0], network.failed_state[0], np.flatnonzero(instance.uncertain)[:known]
    )
    costs, chances = exact_costs(network.modes, groups, network.healthy, network.demands)
    means = (costs * chances).sum(axis=1)
    assert groups.weight @ means == pytest.approx(scenarios.probability @ listed)


@given(extended_instances(3, 3), risks, st.integers(1, 4))
def test_bounds_never_exceed_what_they_bound(instance, risk, strata):
    relaxation = Relaxation(
        Network(instance), Risk(risk["risk_weight"], risk["cvar_level"]), strata
    )
    root = relaxation.bound(relaxation.decision())
    assert root.value <= scd.solve(instance, "milp", **risk).objective * (1 + 1e-6) + 1e-9
    whole = relaxation.bound(relaxation.decision(everyone(instance)))
    evaluated = scd.evaluate(instance, instance.facilities, **risk)
    assert whole.value <= evaluated.objective * (1 + 1e-9) + 1e-9


def test_the_ascent_nearly_reaches_the_lp_bound():
    network = Network(scd.generate(8, 15, seed=1, reliability=(1, 1)))
    bound = Relaxation(network, Risk(), 1).bound(np.ones(8, np.int64), steps=200)
    assert bound.second_stage[0] == pytest.approx(
        transport_by_lp(network, network.healthy), rel=2e-3
    )
