"""The cuts, the closed form and branch and cut, against enumeration and the MILP."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import awkward, extended, extended_instances, risks

import scdlib as scd
from scdlib.core.base import Options
from scdlib.core.feasibility import feasible
from scdlib.core.network import Network
from scdlib.model.risk import Risk
from scdtools.exact import evaluation, method, search
from scdtools.exact.closed_form import Offers, has_closed_form
from scdtools.exact.closed_form_cuts import ClosedFormCuts
from scdtools.exact.lagrangian_cuts import LagrangianCuts
from scdtools.exact.partition import partition
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import Workers

seeds = st.integers(0, 2**32)


def roomy(seed, facilities=5, consumers=4):
    """An awkward network with a closed form: no limit on capacity, and no choice of mode."""
    instance = awkward(seed, facilities, consumers, sparse=seed % 2)
    instance = extended(instance, seed, False, seed % 3, seed % 5 == 0).replace(capacity=1e9)
    if seed % 7 < 3:  # inspection is free and always pays
        return instance.replace(inspection_cost=0, discard_cost=0, taint_penalty=200)
    return instance.replace(residual_taint_rate=instance.taint_rate)


def second_stages(instance, **risk):
    """Each feasible design, with what it costs beyond its fixed costs."""
    network = Network(instance)
    for design in map(np.array, itertools.product([False, True], repeat=network.facilities)):
        if feasible(network, design):
            solution = scd.evaluate(instance, np.compress(design, instance.facilities), **risk)
            yield design, solution.objective - instance.fixed_cost @ design


def partly_open(seed, count):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(count) < 0.5, rng.random(count), rng.integers(2, size=count))


def by_cuts_alone(instance, **options):
    """Solve by branch and cut from the start, with no help from branch and bound."""
    with (
        mock.patch.object(method, "TINY", 0),
        mock.patch.object(method, "FEW_SCENARIOS", 0),
        mock.patch.object(search.Search, "_step_alone", search.Search._join),
        mock.patch.object(search.Search, "_tree_work", 1e3),
        mock.patch.object(search.BranchAndBound, "lower_bound", 0.0),
    ):
        return scd.solve(instance, "exact", **options)


@given(extended_instances(4, 4), risks, seeds, st.sampled_from([1, 3, 20]))
@settings(max_examples=60)
def test_no_cut_passes_the_cost_of_any_design(instance, risk, seed, groups):
    network, x = Network(instance), partly_open(seed, len(instance.facilities))
    relaxation = Relaxation(network, Risk(risk["risk_weight"], risk["cvar_level"]), 1)
    cuts = [LagrangianCuts(relaxation, Workers(1), 1000.0, 2).at(x, groups)]
    if instance.scenario_table is None:
        cuts.append(ClosedFormCuts(Offers(network)).at(x).sum(axis=0))
    for design, cost in second_stages(instance, **risk):
        for cut in cuts:
            assert cut[-1] - cut[:-1] @ design <= cost + 1e-9 * (1 + cut[-1])


@given(seeds, st.sampled_from([1, 4, 30]), st.booleans())
@settings(max_examples=30)
def test_groups_keep_every_chance_of_failure(seed, size, table):
    instance = scd.generate(7, 3, seed % 1000, capacity_ratio=1.6)
    if table:
        instance = scd.analysis.regional_failures(instance, {"a": ["F1", "F2"]}, {"a": 0.1})
    network = Network(instance)
    at_risk, x = Relaxation(network, Risk(), 1).at_risk, partly_open(seed, 7) ** 0.2
    groups, keys = partition(network, at_risk, np.ones(7), x, size)
    assert len(set(keys)) == len(groups.weight)
    assert groups.weight.sum() == pytest.approx(1, abs=1e-11)
    assert groups.weight @ groups.chance == pytest.approx(
        network.weight @ network.chance, abs=1e-11
    )


@given(seeds)
@settings(max_examples=30)
def test_the_closed_form_and_its_cuts_are_exact_at_every_design(seed):
    instance = roomy(seed, 4)
    network = Network(instance)
    assert has_closed_form(network)
    offers = Offers(network)
    for design, cost in second_stages(instance):
        cut = ClosedFormCuts(offers).at(1.0 * design).sum(axis=0)
        assert offers.cost(design) - instance.fixed_cost @ design == pytest.approx(cost, abs=1e-6)
        assert cut[-1] - cut[:-1] @ design == pytest.approx(cost, abs=1e-5)


def test_the_closed_form_is_not_taken_for_the_cost_where_it_is_not():
    free = scd.generate(3, 3).replace(capacity=1e6, inspection_cost=0)
    assert has_closed_form(Network(free))
    for other in (
        free.replace(capacity=free.demand.sum() - 1),
        free.replace(capacity=free.demand.sum()),  # too little is left after discarding
        free.replace(inspection_cost=1),
        free.replace(taint_penalty=[[0, 1e5, 1e5]] * 3),  # only some gain by inspection
        scd.analysis.regional_failures(free, {"a": ["F1", "F2"]}, {"a": 0.1}),
    ):
        assert not has_closed_form(Network(other))


@given(extended_instances(4, 3) | seeds.map(lambda seed: roomy(seed, 4, 3)), risks)
@settings(max_examples=60)
def test_the_cut_tree_agrees_with_the_milp(instance, risk):
    solution = by_cuts_alone(instance, **risk)
    scd.verify(solution)
    assert solution.status == "optimal"
    expected = scd.solve(instance, "milp", **risk).objective
    assert solution.objective == pytest.approx(expected, rel=1e-6, abs=1e-9)


@given(seeds, st.booleans())
@settings(max_examples=24)
def test_the_cut_tree_obeys_rules_and_loses_no_design(seed, closed_form):
    instance = roomy(seed, 9, 8) if closed_form else awkward(seed, 9, 8, sparse=seed % 2)
    rules = {"must_open": ["F1"], "must_close": ["F2"], "min_open": seed % 6, "max_open": 6}
    try:
        expected = scd.solve(instance, **rules)
    except scd.InfeasibleError:
        expected = scd.solve(instance, **(rules := {}))
    solution = by_cuts_alone(instance, **rules)
    scd.verify(solution)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(expected.cost, rel=1e-8))


@given(seeds, st.booleans())
@settings(max_examples=40)
def test_huge_costs_beside_small_ones_give_no_false_proof(seed, closed_form):
    instance, rng = roomy(seed) if closed_form else awkward(seed, 5, 4), np.random.default_rng(seed)
    changes = {}
    for name in ("shipping_cost", "taint_penalty", "fixed_cost"):
        values = getattr(instance, name)
        huge = 10.0 ** rng.integers(6, 16, values.shape)
        changes[name] = np.where(rng.random(values.shape) < 0.12, huge, values / 1000)
    instance = instance.replace(**changes)
    optimum = min(cost + instance.fixed_cost @ design for design, cost in second_stages(instance))
    solution = by_cuts_alone(instance)
    assert solution.lower_bound <= optimum * (1 + 1e-9)
    assert solution.cost == pytest.approx(optimum, rel=1e-6)


@given(seeds)
@settings(max_examples=20)
def test_a_closed_form_solution_has_the_outcomes_of_the_listed_one(seed):
    instance = roomy(seed)
    listed = scd.evaluate(instance, instance.facilities)
    with mock.patch.multiple(evaluation, closed_form_pays=lambda *_: True, SAMPLE=40):
        solution = scd.evaluate(instance, instance.facilities, "exact")
    assert "closed form" in scd.verify(solution)
    assert solution.cost == pytest.approx(listed.cost) == sum(solution.breakdown.values())
    unlisted = replace(solution, sample=None, policy=mock.Mock(["plans"], wraps=solution.policy))
    unlisted.policy.watched = solution.policy.watched
    assert solution.breakdown == pytest.approx(unlisted.breakdown, abs=1e-9)
    assert solution.outcomes.produced == pytest.approx(unlisted.outcomes.produced, abs=1e-9)
    with pytest.raises(scd.VerificationError, match="not the stated"):
        scd.verify(replace(solution, cost=solution.cost * 1.001 + 1))


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_with_both_trees_the_bound_is_valid_wherever_the_clock_stops(monkeypatch, method):
    instance = scd.generate(10, 6, seed=3, capacity_ratio=2.5, fixed_cost=(100_000, 200_000))
    optimum, statuses, ticks = scd.solve(instance).cost, set(), itertools.count()
    monkeypatch.setattr(search.Search, "_work_alone", lambda _: 1e-4)
    monkeypatch.setattr(Options, "seconds_left", property(lambda _: max(0, stop - next(ticks))))
    for allowed in (1, 4, 10, 30, 60, 100, 100_000):
        stop = next(ticks) + allowed
        solution = scd.solve(instance, method)
        scd.verify(solution)
        assert 0 < solution.lower_bound <= optimum <= solution.cost * (1 + 1e-12)
        statuses.add(solution.status)
    assert statuses == {"feasible", "optimal"}
