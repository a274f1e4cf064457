from dataclasses import replace

import pytest

import scdlib as scd


def test_the_chosen_design_is_nearly_optimal_and_the_bound_is_valid():
    for seed in range(5):
        instance = scd.generate(12, 10, seed)
        optimum, solution = scd.solve(instance).cost, scd.solve(instance, "sample")
        assert 0.98 * optimum < solution.lower_bound <= optimum
        assert scd.evaluate(instance, solution.open).cost < 1.003 * optimum


@pytest.fixture(scope="module")
def large():
    return scd.generate(70, 15, seed=1), {"samples": 60, "search_samples": 16, "nodes": 50}


def test_a_network_with_2_to_the_70_scenarios(large):
    instance, quick = large
    solution = scd.solve(instance, "sample", **quick)
    scd.verify(solution)
    assert solution.status == "feasible" and solution.gap < 0.03
    assert sum(solution.breakdown.values()) == pytest.approx(solution.cost)
    for failed in ([], solution.open[::2], instance.facilities):
        plan = solution.plan(failed=failed)
        assert (plan.produced - plan.discarded).sum() == pytest.approx(instance.demand.sum())
        assert set(plan.facility[plan.tainted > 0]) <= set(failed)

    again = scd.evaluate(instance, solution.open, "sample", samples=60)
    assert (again.cost, again.interval[1]) == (solution.cost, solution.interval[1])
    for run in (again, solution):  # each interval is cut off at its own proven bound
        assert run.interval[0] == pytest.approx(
            max(2 * run.cost - run.interval[1], run.lower_bound)
        )
    forged = replace(solution.sample, taint_rate=solution.sample.taint_rate / 2)
    with pytest.raises(scd.VerificationError, match="not one of this instance's"):
        scd.verify(replace(solution, sample=forged))


def test_a_seed_repeats_with_any_number_of_threads(large):
    instance, quick = large
    one, three, other = (
        scd.solve(instance, "sample", seed, threads=threads, **quick)
        for seed, threads in ((0, 1), (0, 3), (1, 3))
    )
    assert (one.open, one.interval, one.lower_bound) == (
        three.open,
        three.interval,
        three.lower_bound,
    )
    assert other.interval != one.interval
