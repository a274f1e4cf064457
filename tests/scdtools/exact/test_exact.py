import itertools
import os
import signal
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from networks import SHARED, instances, shared_rows

import scdlib as scd
from scdlib.core import base
from scdlib.core.network import Network
from scdlib.model.risk import Risk
from scdtools.exact import branch_and_bound as tree
from scdtools.exact import method as methods
from scdtools.exact import progress, search
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import ParallelOptions


@pytest.mark.parametrize("row", shared_rows("cases/optima.csv"))
def test_reference_cases(row):
    solution = scd.solve(scd.read(SHARED / "cases" / row["case"]))
    scd.verify(solution)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(float(row["optimum"]), rel=1e-6)


@pytest.mark.parametrize("row", shared_rows("public/orlib/optima.csv"))
def test_or_library(row):
    solution = scd.solve(scd.read(SHARED / "public" / "orlib" / f"{row['case']}.txt"))
    scd.verify(solution)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(float(row["optimum"]), rel=1e-6)


@given(instances(4, 3))
@settings(max_examples=100)
def test_exact_equals_both_milps(instance):
    solutions = [scd.solve(instance, method) for method in ("exact", "milp", "milp-printed")]
    with mock.patch.object(methods, "TINY", 0):  # by the tree too
        solutions.append(scd.solve(instance))
    for solution in solutions:
        scd.verify(solution)
        assert solution.status == "optimal"
        assert solution.cost == pytest.approx(solutions[0].cost, rel=1e-6, abs=1e-9)


def cheapest_of_all_designs(instance):
    costs = []
    for design in itertools.product((0, 1), repeat=len(instance.facilities)):
        try:
            costs.append(scd.evaluate(instance, np.compress(design, instance.facilities)).cost)
        except scd.InfeasibleError:
            continue
    return min(costs)


@given(instances(8, 6))
@settings(max_examples=30)
def test_pruning_never_loses_the_best_design(instance):
    assert scd.solve(instance).cost == pytest.approx(cheapest_of_all_designs(instance), rel=1e-8)


def test_scouting_and_a_full_heap_change_nothing(monkeypatch):
    instance = scd.generate(10, 6, seed=4, capacity_ratio=1.8)
    expected = scd.solve(instance)
    monkeypatch.setattr(search, "FIRST_SCOUT", 2)
    monkeypatch.setattr(tree, "MOST_BYTES", 3 * tree.NODE_BYTES)
    solution = scd.solve(instance)
    assert (solution.open, solution.status) == (expected.open, "optimal")


def test_the_milp_takes_over_from_a_tree_that_grows_too_large(monkeypatch):
    instance = scd.generate(16, 8, seed=1, reliability=(1, 1))
    expected = scd.solve(instance)
    monkeypatch.setattr(methods, "PATIENCE", 3)
    monkeypatch.setattr(methods, "CLOSING", 0)
    solution = scd.solve(instance)
    scd.verify(solution)
    assert "variables" in solution.notes and "variables" not in expected.notes
    assert (solution.cost, solution.status) == (pytest.approx(expected.cost), "optimal")


def test_the_trees_go_on_if_the_milp_brings_no_proof(monkeypatch):
    instance = scd.generate(16, 8, seed=1, reliability=(1, 1))
    monkeypatch.setattr(methods, "_stalls", lambda _: True)
    monkeypatch.setattr(methods, "MILP_SHARE", 0)
    solution = scd.solve(instance, time_limit=600)
    assert (solution.status, solution.notes["solver_found_plan"]) == ("optimal", False)


def test_without_capacities_the_units_of_demand_do_not_change_the_search():
    instance = scd.generate(30, 30, seed=1, reliability=(1, 1), fixed_cost=(100_000, 200_000))
    instance = instance.replace(capacity=1e6)
    unit = 2.0 ** (np.arange(30) % 7)  # powers of two, so that no sum is rounded differently
    rescaled = instance.replace(
        demand=instance.demand / unit, shipping_cost=instance.shipping_cost * unit
    )
    one, other = (
        Relaxation(Network(each), Risk(), 1, uncapacitated=True) for each in (instance, rescaled)
    )
    assert one.bound(one.decision()).value == other.bound(other.decision()).value > 0
    assert scd.solve(instance).cost == pytest.approx(scd.solve(rescaled).cost)


@pytest.mark.skipif(not SHARED.is_dir(), reason="no reference cases")
def test_branch_and_bound_is_not_starved_on_a_network_that_it_proves_with_little_work():
    given = scd.read(SHARED / "public" / "kratica" / "mo1.txt")
    freight = given.shipping_cost * given.demand
    network = Network(given.replace(demand=1, shipping_cost=freight, capacity=100))
    with search.Search(network, ParallelOptions(progress=False), may_estimate=True) as running:
        running.advance(most_work=5)
        assert running.proven and running.answer().cost == pytest.approx(1156.909)


@pytest.mark.parametrize("seed", range(4))
def test_twins_are_branched_on_only_once(seed):
    instance = scd.generate(8, 4, seed, capacity_ratio=1.8)
    kinds = [0, 0, 0, 1, 1, 1, 1, 2]
    fields = [name for name in vars(instance) if np.shape(getattr(instance, name))[:1] == (8,)]
    twins = instance.replace(
        **{n: getattr(instance, n)[kinds] for n in fields if n != "facilities"}
    )
    solution = scd.solve(twins)
    assert solution.cost == pytest.approx(cheapest_of_all_designs(twins), rel=1e-8)
    assert solution.notes["designs_priced"] <= 4


def test_many_candidates_are_no_obstacle_if_few_open():
    solution = scd.solve(scd.generate(30, 10, seed=1, capacity_ratio=8))
    scd.verify(solution)
    assert solution.status == "optimal"


def test_a_design_that_is_too_large_to_evaluate_leaves_its_bound(monkeypatch):
    instance = scd.generate(10, 5, seed=2).replace(capacity=150, demand=200, taint_penalty=1e6)
    optimum = scd.solve(instance)
    assert len(optimum.open) > 7
    monkeypatch.setattr("scdlib.core.limits.MOST_SCENARIOS", 2**7)
    monkeypatch.setattr(search, "rounded", lambda *_: np.arange(10) < 7)
    solution = scd.solve(instance, "exact")
    scd.verify(solution)
    assert solution.status == "feasible" and solution.lower_bound <= optimum.cost < solution.cost


def test_the_toy_that_loads_the_kernels_shows_no_progress(capsys, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    scd.solving._load_kernels.cache_clear()
    scd.solve(scd.generate(7, 5), progress=False)
    assert "bound" not in capsys.readouterr().err


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_progress_is_shown_on_request_and_otherwise_not_in_a_pipe(capsys, monkeypatch, method):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    solution = scd.solve(scd.generate(7, 5), method)
    assert capsys.readouterr() == ("", "")
    scd.solve(scd.generate(7, 5), method, progress=True)
    assert f"best {solution.cost:,.0f}  bound" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    scd.solve(scd.generate(7, 5), method)
    assert "gap" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_ends_a_long_solve_without_a_traceback(tmp_path):
    scd.generate(26, 40, seed=1).write(tmp_path)
    command = [sys.executable, "-m", "scdlib", "solve", tmp_path, "-p", "progress=true"]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    with subprocess.Popen(
        [*command, "--time-limit", "120"], stderr=subprocess.PIPE, bufsize=0
    ) as process:
        signal.signal(signal.SIGINT, before)
        try:
            process.stderr.read(1)  # the search has begun
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=100)[1].endswith(b"scd: interrupted\n")
        finally:
            process.kill()
    assert process.returncode == 130


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize("then", ["solve again", "leave"])
def test_ctrl_c_in_highs_neither_blocks_the_next_solve_nor_crashes(tmp_path, then):
    script = f"""
import os, signal, sys, highspy, scdlib as scd
from scdtools.cli import main

def interrupted(self):
    del highspy.Highs.run
    os.kill(os.getpid(), signal.SIGINT)
    self.run()

signal.signal(signal.SIGINT, signal.default_int_handler)
highspy.Highs.run = interrupted
if {then == "leave"}:
    sys.exit(main(["solve", sys.argv[1], "--method", "milp"]))
try:
    scd.solve(scd.read(sys.argv[1]), "milp")
except KeyboardInterrupt:
    print(scd.solve(scd.generate(2, 2), "milp").status)
"""
    scd.generate(5, 20, seed=1).write(tmp_path)
    done = subprocess.run([sys.executable, "-c", script, tmp_path], capture_output=True, text=True)
    expected = (130, "", "scd: interrupted\n") if then == "leave" else (0, "optimal\n", "")
    assert (done.returncode, done.stdout, done.stderr) == expected


def test_the_number_of_threads_changes_nothing():
    instance = scd.generate(13, 20, seed=1)
    one, three = (scd.solve(instance, threads=threads) for threads in (1, 3))
    assert (one.open, one.cost, one.notes) == (three.open, three.cost, three.notes)


def test_the_bound_is_valid_wherever_the_clock_stops(monkeypatch):
    instance = scd.generate(10, 10, seed=3)
    optimum, statuses = scd.solve(instance).cost, set()
    ticks = itertools.count()
    monkeypatch.setattr(
        base.Options, "seconds_left", property(lambda _: max(0, stop - next(ticks)))
    )
    for allowed in (1, 5, 20, 50, 60, 70, 80, 90, 100, 10_000):
        stop = next(ticks) + allowed
        solution = scd.solve(instance, "exact")
        scd.verify(solution)
        assert 0 < solution.lower_bound <= optimum <= solution.cost * (1 + 1e-12)
        statuses.add(solution.status)
    assert statuses == {"feasible", "optimal"}


@pytest.mark.parametrize("method", ["exact", "milp", "milp-printed"])
@pytest.mark.parametrize(("money", "quantity"), [(1e-9, 1), (1e6, 1), (1, 1e-6), (1, 1e7)])
def test_units_do_not_matter(method, money, quantity):
    instance = scd.generate(3, 3, seed=1, capacity_ratio=1.7)
    factors = dict.fromkeys(["fixed_cost", "inspection_cost"], money)
    factors |= dict.fromkeys(["capacity", "demand"], quantity)
    factors |= dict.fromkeys(["shipping_cost", "taint_penalty", "discard_cost"], money / quantity)
    scaled = instance.replace(**{name: getattr(instance, name) * f for name, f in factors.items()})
    solution = scd.solve(scaled, method)
    scd.verify(solution)
    assert solution.cost / money == pytest.approx(scd.solve(instance).cost, rel=1e-6)
