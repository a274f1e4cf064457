"""What `solve` and `evaluate` refuse, and how they explain it."""

import pytest
from networks import hospital

import scdlib as scd
from scdlib.solving import METHODS


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "exakt"}, "did you mean 'exact'"),
        ({"risk_weight": 1.5}, "risk_weight must be a number between 0 and 1"),
        ({"cvar_level": 1}, "cvar_level must be below 1"),
        ({"method": "ga", "second_stage": "best"}, "choose from greedy, exact"),
        ({"method": "sa", "evaluations": 9, "cooling": 0.5}, "sets the whole schedule"),
        ({"method": "sample", "samples": 1}, "samples must be"),
        ({"method": "sample", "samples": 10**9}, "past the limit"),
        ({"method": "sa", "coolling": 0.9}, "did you mean 'cooling'"),
        ({"method": "sa", "cooling": 1}, "strictly between 0 and 1"),
        ({"method": "sa", "move_weights": (0, 0, 0, 0)}, "sum of move_weights"),
        ({"method": "sa", "allocation": "printed"}, "no parameter 'allocation'"),
        ({"method": "sa", "solver": "gurobi"}, "no parameter 'solver'"),
        ({"method": "milp", "solver": "cplex"}, "choose from highs, gurobi"),
        ({"method": "vns_p", "k_max": -1}, "k_max must be"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"time_limit": -1}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(scd.InputError, match=message):
        scd.solve(hospital(), **arguments)


def test_a_path_is_not_an_instance():
    with pytest.raises(scd.InputError, match="expected an Instance"):
        scd.solve("my_network")


@pytest.mark.parametrize("method", METHODS)
def test_too_little_capacity_gives_both_totals(method):
    with pytest.raises(scd.InfeasibleError, match=r"total demand is 250, .* capacity of 200"):
        scd.solve(hospital(demand=[250]), method)


def test_consumers_that_cannot_be_served_are_named():
    instance = scd.generate(3, 3).replace(demand=10, capacity=[15, 100, 100])
    with pytest.raises(scd.InfeasibleError, match="cannot serve C2: no lane"):
        scd.solve(instance.replace(lanes=[[1, 0, 1]] * 3))
    with pytest.raises(scd.InfeasibleError, match=r"serve C1, C3: the demand is 20.*\(F1\).* 15$"):
        scd.solve(instance.replace(lanes=[[1, 1, 1], [0, 1, 0], [0, 1, 0]]))


def test_evaluate_explains_a_bad_design():
    with pytest.raises(scd.InfeasibleError, match="open facilities have a total capacity of 0"):
        scd.evaluate(hospital(), open=[])
    with pytest.raises(scd.InputError, match="unknown facility 'Other'"):
        scd.evaluate(hospital(), open=["Other"])


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("auto", "sample")])
def test_too_many_scenarios_are_refused_before_they_are_listed(method):
    with pytest.raises(scd.InputError, match=r"limit.*use method='sample'"):
        scd.solve(scd.generate(70, 10), method)


def test_evaluate_refuses_a_design_with_too_many_scenarios():
    instance = scd.generate(30, 5)
    with pytest.raises(scd.InputError, match="use method='sample'"):
        scd.evaluate(instance, instance.facilities, "exact")


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_at_all_there_is_still_a_true_answer(method):
    instance = scd.generate(5, 5, seed=2)
    solution = scd.solve(instance, method, time_limit=0)
    scd.verify(solution)
    assert solution.status == "feasible"
    assert (
        solution.lower_bound
        <= scd.solve(instance).cost
        <= (solution.interval or [solution.cost])[-1]
    )
