"""The searches that lessons 5, 6 and 12 build behave like the library's.

They draw other random numbers, so we compare distributions. Each test also shows that its
comparison can tell the library's search from a wrong one.
"""

import ast

import numpy as np
import pytest
from scipy import stats

import scdlib as scd
from scdtools.study.course import read_lesson

RUNS = range(30)


def definitions(lesson):
    """A lesson's imports, functions and table of moves, without running its experiments."""
    cells = read_lesson(lesson).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    code.body = [
        node
        for node in code.body
        if isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef)
        or ast.unparse(node).startswith("MOVES = ")
    ]
    scope = {}
    exec(compile(code, lesson, "exec"), scope)
    return scope


def alike(one, other):
    return stats.mannwhitneyu(one, other).pvalue > 0.001


def test_vns_p_saves_as_much_as_the_librarys():
    vns_p = definitions("05_improvement")["vns_p"]
    instance = scd.generate(4, 6, seed=2, reliability=(1, 1), capacity_ratio=1)
    start = scd.solve(instance, "vns_p", k_max=0)
    flow = start.policy.plans(instance.scenarios()).produced[0]

    def ours(k_max):
        streams = map(np.random.default_rng, RUNS)
        histories = (vns_p(instance.shipping_cost, flow, k_max, rng)[1] for rng in streams)
        return [costs[0] - costs[-1] for costs in histories]

    theirs = [start.cost - scd.solve(instance, "vns_p", run, k_max=40).cost for run in RUNS]
    assert alike(ours(40), theirs) and not alike(ours(10), theirs)


def test_the_papers_annealing_wanders_as_high_as_the_librarys():
    lesson = definitions("06_annealing")
    instance = scd.generate(5, 2, seed=1, capacity_ratio=2)
    start = lesson["best_constructive"](instance, 0)
    temperatures = lesson["schedule"](3e6, 0.9, 15)
    walks = (lesson["paper_annealing"](start, temperatures, np.random.default_rng(r)) for r in RUNS)
    ours = [steps.current.mean() for _, steps in walks]

    def theirs(temperature):
        settings = {"initial_temperature": temperature, "cooling": 0.9, "max_iterations": 15}
        histories = (scd.solve(instance, "sa", run, **settings).history for run in RUNS)
        return [np.mean([step["current"] for step in history[1:]]) for history in histories]

    assert alike(ours, theirs(3e6)) and not alike(ours, theirs(3e4))


@pytest.mark.parametrize(
    ("method", "name"), [("sa", "annealing"), ("tabu", "tabu_search"), ("ga", "genetic_algorithm")]
)
def test_a_metaheuristic_evaluates_designs_as_good_as_the_librarys(method, name):
    lesson = definitions("12_metaheuristics")
    instance = scd.generate(9, 4, seed=1, reliability=(1, 1), capacity_ratio=3)
    first = scd.solve(instance, method, evaluations=0).history[0]
    settings = {"evaluations": 40}
    if method == "sa":  # the second stage is exact, so that no move is spent on inspections
        settings |= {"initial_temperature": 0.01 * first["cost"], "second_stage": "exact"}
        settings |= {"final_temperature": 0.0001 * first["cost"]}
    histories = [scd.solve(instance, method, run, **settings).history for run in RUNS]
    theirs = [np.mean([step["cost"] for step in history]) for history in histories]
    start, known = histories[0][0]["design"], {}

    def cost_of(x):
        names = lesson["named"](instance, x)
        if names not in known:
            how = {} if method == "sa" else {"method": "greedy", "inspect": "fsih"}
            known[names] = scd.evaluate(instance, names, **how).cost
        return known[names]

    def ours(evaluator):
        streams = map(np.random.default_rng, RUNS)
        runs = (lesson[name](instance, start, evaluator, 40, rng) for rng in streams)
        return [np.mean([cost_of(x) for _, x in seen]) for seen in runs]

    assert alike(ours(cost_of), theirs)
    assert not alike(ours(lambda x: 100.0 - x.sum()), theirs)  # a search that heads the wrong way
