"""`verify` must catch a breach of each constraint, or it proves nothing."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from networks import hospital

import scdlib as scd
from scdlib.model.plans import Plans


def tampered(instance=None, scenario=1, facility=0, **values):
    """The hospital's optimum, with some of z, p, k and d overwritten in one place."""
    solution = scd.solve(hospital())

    def plans(scenarios):
        arrays = dict(
            zip(
                "zpkd", (a.astype(float) for a in solution.policy.plans(scenarios)[:4]), strict=True
            )
        )
        for name, value in values.items():
            arrays[name][scenario, facility] = value
        return Plans(*arrays.values())

    policy = SimpleNamespace(watched=solution.policy.watched, plans=plans)
    return replace(solution, policy=policy, instance=instance or solution.instance)


def test_the_untouched_solution_passes():
    assert scd.verify(tampered()) is None


@pytest.mark.parametrize(
    ("equation", "values"),
    [
        (4, {"p": 110, "k": 5.5, "d": 16.5}),
        (4, {"facility": 1, "p": 1}),
        (5, {"k": 0}),
        (6, {"k": 10, "d": 10}),
        (7, {"k": 0, "d": 20}),
        (8, {"z": 0}),
        (9, {"scenario": 0, "p": 84.99}),
        (10, {"facility": 1, "z": 1}),
        (11, {"p": -1}),
        (11, {"p": np.nan}),
        (12, {"z": 0.5}),
        (3, {"scenario": 0, "z": 1}),
    ],
)
def test_a_broken_constraint_is_named(equation, values):
    with pytest.raises(scd.VerificationError, match=rf"^\({equation}\)"):
        scd.verify(tampered(**values))


def test_an_absent_lane_cannot_be_used():
    with pytest.raises(scd.VerificationError, match=r"Cheap to Hospital.*lane does not exist"):
        scd.verify(tampered(hospital(lanes=[[False], [True]])))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": 2106.01}, r"\(3\) gives 2,106.0"),
        ({"open": ("Cheap", "Safe")}, r"\(3\)"),
        ({"open": ("Safe",)}, r"\(10\)"),
        ({"open": ("Cheap", "Other")}, r"\(13\)"),
        ({"lower_bound": 3000}, "exceeds the cost"),
        ({"lower_bound": 2000}, "status is optimal"),
    ],
)
def test_false_statements_are_caught(change, message):
    with pytest.raises(scd.VerificationError, match=message):
        scd.verify(replace(scd.solve(hospital()), **change))
