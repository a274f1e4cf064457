import pickle

import numpy as np
import pytest
from networks import hospital, with_table

import scdlib as scd
from scdlib.model.scenarios import all_scenarios


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed_cost": [1, -2]}, r"facilities, row \(Safe\), column fixed_cost: -2 is negative"),
        ({"demand": [np.nan]}, r"consumers, row \(Hospital\), column demand: NaN"),
        ({"capacity": [np.inf, 1]}, r"row \(Cheap\), column capacity: inf is above"),
        ({"reliability": [80, 1]}, "column reliability: 80 is above 1"),
        ({"residual_taint_rate": [0.3, 0]}, "residual_taint_rate: 0.3 exceeds taint_rate 0.2"),
        ({"taint_penalty": [[1], [-1]]}, r"lanes, row \(Safe, Hospital\), column taint_penalty"),
        ({"capacity": [1, 2, 3]}, r"capacity has shape \(3,\)"),
        ({"capacity": ["a", "b"]}, "capacity must hold numbers"),
        ({"facilities": ("A", "A")}, "'A' occurs 2 times"),
        ({"facilities": ("A", 7)}, "row 2: a name is text"),
        ({"facilities": ("A ", "B\rC")}, "2 problems"),
        ({"consumers": ()}, "there are none"),
        ({"reliability": None}, "give either all of"),
        ({"capacty": 1}, "did you mean 'capacity'"),
    ],
)
def test_impossible_values_are_refused(change, message):
    with pytest.raises(scd.InputError, match=message):
        hospital(**change)


def test_probabilities_must_sum_to_one():
    with pytest.raises(scd.InputError, match=r"sum to 0\.9,"):
        with_table(hospital(), [0.5, 0.4], 0, 0)


def test_an_instance_is_immutable_and_owns_its_arrays():
    demand = np.array([85.0])
    instance = hospital(demand=demand)
    demand[0] = 1
    assert instance == hospital() != hospital(demand=demand)
    with pytest.raises(ValueError, match="read-only"):
        instance.demand[0] = 1
    with pytest.raises(AttributeError):
        instance.demand = demand
    assert pickle.loads(pickle.dumps(instance)) == instance


def test_scenarios_multiply_the_chances_of_uncertain_facilities_only():
    instance = scd.generate(4, 1).replace(reliability=[0.9, 1, 0, 0.6])
    scenarios = all_scenarios(instance)
    assert scenarios.probability == pytest.approx([0.54, 0.06, 0.36, 0.04])
    assert scenarios.failed.astype(int).tolist() == [
        [0, 0, 1, 0], [1, 0, 1, 0], [0, 0, 1, 1], [1, 0, 1, 1],
    ]  # fmt: skip
