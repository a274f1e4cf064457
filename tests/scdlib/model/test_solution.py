import pickle

import pytest
from networks import hospital, with_table

import scdlib as scd
from scdlib.solving import METHODS


@pytest.mark.parametrize("method", ["exact", "milp", "milp-printed", "sgh+fsih", "sa"])
def test_the_case_done_by_hand(method):
    solution = scd.solve(hospital(), method)
    assert solution.open == ("Cheap",)
    assert solution.cost == solution.objective == pytest.approx(2106)
    terms = {"fixed": 1000, "shipping": 840, "taint": 200, "discard": 6, "inspection": 60}
    assert solution.breakdown == pytest.approx(terms)
    (lane,) = solution.plan(failed=["Cheap"]).to_dict("records")
    assert list(lane) == ["facility", "consumer", "inspected", "produced", "tainted", "discarded"]
    assert list(lane.values()) == pytest.approx(["Cheap", "Hospital", True, 100, 5, 15])
    assert solution.plan().produced.tolist() == pytest.approx([85])


def test_evaluate_keeps_the_given_design():
    both = scd.evaluate(hospital(), open=["Safe", "Cheap"])
    assert (both.open, both.cost) == (("Cheap", "Safe"), pytest.approx(3084))
    assert both.plan(failed=["Cheap"]).facility.tolist() == ["Safe"]


@pytest.mark.parametrize("method", METHODS)
def test_a_failure_that_cannot_happen_still_gets_a_plan(method):
    instance = hospital(reliability=1, capacity=[100, 0])
    assert scd.solve(instance, method).plan(failed=["Cheap"]).discarded.sum() == pytest.approx(15)


def test_scenarios_of_a_table_are_found_by_name_or_by_failures():
    solution = scd.solve(
        with_table(hospital(), [0.8, 0.2], [[0, 0], [0.2, 0]], [[0, 0], [0.05, 0]])
    )
    assert solution.cost == pytest.approx(2106)
    assert solution.plan(scenario="s1").inspected.all()
    assert solution.plan(failed=["Cheap"]).equals(solution.plan(scenario="s1"))
    for request, message in [
        ({"scenario": "S1"}, "did you mean 's1'"),
        ({"failed": ["Safe"]}, "0 scenarios of the table"),
        ({"failed": [], "scenario": "s0"}, "not both"),
    ]:
        with pytest.raises(scd.InputError, match=message):
            solution.plan(**request)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"failed": ["Chaep"]}, "did you mean 'Cheap'"),
        ({"failed": "Cheap"}, "expected a list"),
        ({"scenario": "north"}, "no scenario table"),
    ],
)
def test_a_wrong_request_for_a_plan_is_refused(request_, message):
    with pytest.raises(scd.InputError, match=message):
        scd.solve(hospital()).plan(**request_)


@pytest.mark.parametrize("method", ["exact", "sa"])
def test_a_solution_is_immutable_and_can_be_sent_to_another_process(method):
    solution = pickle.loads(pickle.dumps(scd.solve(hospital(), method)))
    scd.verify(solution)
    with pytest.raises(AttributeError):
        solution.cost = 0
