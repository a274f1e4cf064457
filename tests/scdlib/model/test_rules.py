"""An analyst's rules, and production cost, against enumeration."""

import dataclasses
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import awkward, extended, hospital, risks

import scdlib as scd
from scdlib.model.rules import Rules
from scdlib.solving import METHODS

OBEDIENT = [name for name, method in METHODS.items() if method.obeys_rules]


def drawn(seed, facilities):
    """A network with production costs and perhaps extensions, and rules that do not contradict."""
    rng = np.random.default_rng(seed)
    instance = awkward(seed, facilities, 3, *(rng.random(2) < 0.5))
    instance = extended(instance, seed, *(rng.random(3) < 0.3))
    instance = instance.replace(production_cost=rng.integers(0, 9, facilities))
    role = rng.choice(3, facilities, p=[0.7, 0.15, 0.15])
    opened, closed = (np.compress(role == k, instance.facilities).tolist() for k in (1, 2))
    fewest, most = np.sort(rng.integers(len(opened), facilities - len(closed) + 1, 2))
    rules = {"must_open": opened, "must_close": closed, "min_open": fewest, "max_open": most}
    return instance, {name: rule for name, rule in rules.items() if rng.random() < 0.7}


def by_enumeration(instance, must_open=(), must_close=(), min_open=0, max_open=99, **risk):
    best = np.inf
    for count in range(min_open, min(max_open, len(instance.facilities)) + 1):
        for design in map(set, itertools.combinations(instance.facilities, count)):
            if design >= set(must_open) and not design & set(must_close):
                try:
                    best = min(best, scd.evaluate(instance, design, **risk).objective)
                except scd.InfeasibleError:
                    continue
    return best


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([6, 7, 4, 2]), st.just({}) | risks)
def test_methods_find_the_best_design_that_obeys(seed, facilities, risk):
    instance, rules = drawn(seed, facilities)
    best = by_enumeration(instance, **rules, **risk)
    runs = [{}, {"method": "exact"}, {"method": "exact", "time_limit": 0}]
    runs += [{"method": "sample", "samples": 30, "search_samples": 4}]
    runs += [{"method": "milp"}, {"method": "milp", "time_limit": 0}] * (facilities <= 4)
    for run in runs:
        if best == np.inf:
            with pytest.raises(scd.InfeasibleError, match=r"max_open|must close"):
                scd.solve(instance, **run, **rules, **risk)
            continue
        solution = scd.solve(instance, **run, **rules, **risk)
        scd.verify(solution)
        assert solution.lower_bound <= best * (1 + 1e-6)
        if len(run) < 2:
            assert solution.status == "optimal"
            assert solution.objective == pytest.approx(best)


@pytest.mark.parametrize("method", OBEDIENT)
@pytest.mark.parametrize(
    ("rules", "opened"),
    [
        ({"must_open": ["Safe"]}, ("Safe",)),
        ({"must_close": "Cheap"}, ("Safe",)),
        ({"min_open": 2}, ("Cheap", "Safe")),
        ({"max_open": 1}, ("Cheap",)),
    ],
)
def test_each_rule_by_hand(method, rules, opened):
    solution = scd.solve(hospital(), method, **rules)
    scd.verify(solution)
    assert solution.open == opened
    assert "Rules: " in solution.summary()


def test_columns_join_the_parameters():
    instance = scd.generate(6, 4, seed=1, capacity_ratio=3).replace(must_open=[1, 0, 0, 0, 0, 0])
    solution = scd.solve(instance.replace(must_close=["F6"]), must_open=["F2"], max_open=3)
    assert solution.rules == Rules(("F1", "F2"), ("F6",), None, 3)
    assert instance.replace(must_open=False) == instance.replace(must_open=None)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in OBEDIENT])
def test_other_methods_refuse(method):
    with pytest.raises(scd.InputError, match=r"cannot obey rules \(Safe must open\).*'exact'"):
        scd.solve(hospital(must_open=[False, True]), method)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"must_close": ["Safe"]}, "'Safe' cannot both open, as the facilities' column must_open"),
        ({"min_open": 2, "max_open": 1}, "min_open is 2, which is above max_open, 1"),
        ({"must_open": ["Cheap"], "max_open": 1}, "max_open is 1, but 2 must open: Cheap, Safe"),
        ({"must_close": ["Cheap"], "min_open": 2}, "number 2, of which 1 must close: Cheap"),
        ({"must_open": ["cheap"]}, "must_open: unknown facility 'cheap' .did you mean 'Cheap'"),
        ({"max_open": 1.5}, "max_open must be a whole number"),
        ({"min_open": -1}, "min_open must be a whole number of at least 0"),
    ],
)
def test_wrong_rules_are_explained(rules, message):
    with pytest.raises(scd.InputError, match=message):
        scd.solve(hospital(must_open=[False, True]), **rules)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"must_open": True, "must_close": [0, 1]}, r"row \(Safe\): must_open and must_close"),
        ({"must_open": [2, 0]}, "must_open must be true or false"),
        ({"must_close": [True]}, "must_close has shape"),
        ({"production_cost": [1, -1]}, r"row \(Safe\), column production_cost: -1 is negative"),
    ],
)
def test_wrong_columns_are_refused(columns, message):
    with pytest.raises(scd.InputError, match=message):
        hospital(**columns)


def test_too_little_capacity_is_explained():
    instance = hospital(capacity=[50, 60])
    with pytest.raises(scd.InfeasibleError, match=r"as Safe must close, .* is 85, .* of 50"):
        scd.solve(instance, must_close=["Safe"])
    with pytest.raises(scd.InfeasibleError, match=r"is 60 \(Safe\), .* 85 .* at least 2"):
        scd.solve(instance, max_open=1)


@pytest.mark.parametrize("method", OBEDIENT)
def test_with_absent_lanes_the_largest_need_not_serve_all(method):
    lanes = [[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 0, 1], [0, 0, 0, 1]]
    instance = scd.generate(4, 4).replace(lanes=lanes, capacity=[9000, 700, 700, 8000])
    assert scd.solve(instance, method, max_open=2, time_limit=0).open == ("F2", "F3")
    with pytest.raises(scd.InfeasibleError, match="with F1 open no design so small has the lanes"):
        scd.solve(instance, method, must_open=["F1"], max_open=2)


def test_verify_checks_each_rule():
    solution = scd.solve(hospital())
    for rule in Rules(("Safe",)), Rules((), ("Cheap",)), Rules(min_open=2), Rules(max_open=0):
        with pytest.raises(scd.VerificationError, match=r"_(open|close) fails"):
            scd.verify(dataclasses.replace(solution, rules=rule))
    marked = hospital(must_close=[True, False])
    with pytest.raises(scd.VerificationError, match="must_close fails"):
        scd.verify(dataclasses.replace(solution, instance=marked))
    scd.verify(scd.evaluate(marked, ["Cheap"]))  # a given design is under no rules


@pytest.mark.parametrize("method", ["exact", "milp", "milp-printed"])
def test_production_is_paid_for_discarded_units_too(method):
    """Cheap makes 85 units when sound, and 100 when it fails and inspects."""
    solution = scd.solve(hospital(production_cost=[1, 0]), method)
    assert solution.breakdown["production"] == pytest.approx(0.8 * 85 + 0.2 * 100)
    assert solution.cost == pytest.approx(2106 + 88)
    assert scd.solve(hospital(production_cost=[2, 0]), method).open == ("Safe",)
    with pytest.raises(scd.VerificationError, match=r"\(3\) gives"):
        scd.verify(dataclasses.replace(solution, instance=hospital()))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_counts_production(method):
    solution = scd.solve(scd.generate(3, 3).replace(production_cost=[900, 0, 50]), method)
    scd.verify(solution)
    assert solution.breakdown["production"] > 0


def test_production_cost_tells_twins_apart():
    twins = scd.generate(6, 2).replace(
        fixed_cost=1e4, capacity=1e3, inspection_cost=1, reliability=1, taint_rate=0.2,
        residual_taint_rate=0, shipping_cost=1, taint_penalty=1, discard_cost=1,
    )  # fmt: skip
    for costs in np.eye(6):
        solution = scd.solve(twins.replace(production_cost=1 - costs), "exact")
        assert solution.open == (f"F{costs.argmax() + 1}",)


def test_saving_keeps_rules_and_adds_nothing_without_them(tmp_path):
    instance = hospital(production_cost=[1, 0], must_open=[False, True])
    solution = scd.solve(instance, min_open=2)
    solution.save(tmp_path / "a.json")
    loaded = scd.load(tmp_path / "a.json")
    scd.verify(loaded)
    assert (loaded.instance, loaded.rules) == (instance, Rules(("Safe",), (), 2))
    assert loaded.summary() == solution.summary()
    scd.solve(hospital()).save(tmp_path / "b.json")
    text = (tmp_path / "b.json").read_text()
    assert not any(word in text for word in ("rules", "must_", "production"))
