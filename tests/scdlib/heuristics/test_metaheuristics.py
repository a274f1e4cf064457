import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from networks import instances

import scdlib as scd

METHODS = ["sa", "tabu", "ga"]


@given(instances(6, 4))
@settings(max_examples=30)
def test_greedy_searches_verify_and_lie_between_the_optimum_and_their_start(instance):
    optimum = scd.solve(instance).cost
    for method in METHODS:
        solution = scd.solve(instance, method, evaluations=30)
        scd.verify(solution)
        assert optimum * (1 - 1e-9) <= solution.cost <= solution.history[0]["cost"]


@pytest.mark.parametrize("second_stage", ["greedy", "exact"])
@pytest.mark.parametrize("method", METHODS)
def test_the_budget_is_spent_exactly_and_a_seed_repeats(method, second_stage):
    instance = scd.generate(9, 4, seed=1, capacity_ratio=2.5)
    first, again, other = (
        pd.DataFrame(
            scd.solve(instance, method, seed, evaluations=37, second_stage=second_stage).history
        )
        for seed in (0, 0, 1)
    )
    assert len(first) == 1 + 37
    assert first.best.equals(first.cost.cummin())
    assert first.cost.equals(again.cost) and not first.cost.equals(other.cost)


@pytest.mark.parametrize("method", METHODS)
def test_the_exact_second_stage_finds_the_optimum_of_a_small_network(method):
    instance = scd.generate(6, 5, seed=1, capacity_ratio=1.6)
    solution = scd.solve(instance, method, second_stage="exact", evaluations=150)
    assert solution.cost == pytest.approx(scd.solve(instance).cost)


def test_tabu_search_walks_away_from_a_local_optimum():
    instance = scd.generate(9, 4, seed=1, capacity_ratio=2.5)
    visited = {
        tenure: len(np.unique([step["design"] for step in solution.history], axis=0))
        for tenure in (0, 3)
        for solution in [scd.solve(instance, "tabu", tenure=tenure, neighbours=99, evaluations=600)]
    }
    assert visited[3] > visited[0]
