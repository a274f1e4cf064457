"""Lessons 7, 13 and 14 on a user's own heuristics, results and networks.

Their cells run here with no kernel, which is quicker, and lets a test edit the library.
"""

import re

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from networks import CHECKOUT, hospital

import scdlib as scd
from scdlib.heuristics import annealing, constructive
from scdlib.solving import METHODS
from scdtools.study import experiment
from scdtools.study.course import read_lesson, tags

pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
FINDING, RUNNING, LAYOUT = "# Finding the methods", "# Running them", "instance_columns ="
MINE = """
import scdlib as scd
from beside_mine import everything

def all_the_time(instance):
    return everything(instance)

def whole(instance):
    return scd.solve(instance, "cbgh+gih")

def coin(instance, seed):
    return scd.solve(instance, "bgh+rgih", seed)

def SA(instance):
    return everything(instance)

def one(instance):
    return instance.facilities[:1]

def crash(instance):
    return {}["missing"]

def nothing(instance):
    pass

def cheat(instance):
    return scd.solve(instance.replace(fixed_cost=0))
"""


def run(lesson, scope, start="", stop=None, **parameters):
    """Run the cells from the one that begins with `start`, up to one that begins with `stop`."""
    cells = [cell for cell in read_lesson(lesson).cells if cell.cell_type == "code"]
    first = next(i for i, cell in enumerate(cells) if cell.source.startswith(start))
    scope = scope | parameters
    said = scope["said"] = []
    plt.switch_backend("agg")
    with matplotlib.rc_context(), pd.option_context("display.max_rows", 60):
        for cell in cells[first:]:
            if stop and cell.source.startswith(stop):
                break
            scope["say"] = lambda text: said.append(" ".join(text.split()))
            exec(cell.source, scope)
            scope.update(parameters if "parameters" in tags(cell) else {})
    plt.close("all")
    return scope


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "unused")  # this restores the path afterwards
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "beside_mine.py").write_text("def everything(x):\n    return x.facilities\n")
    (tmp_path / "typo.py").write_text("def rule(instance:\n")


@pytest.fixture(scope="module")
def loaded():
    return run("07_results", {}, stop=FINDING)


@pytest.fixture
def add(loaded, mine, monkeypatch):
    """Run just the cells that add methods, on two instances."""
    few = {(number, 1): experiment.stored_instance(number, 1) for number in (1, 2)}
    monkeypatch.setattr(experiment, "instances", lambda: few)
    return lambda methods, **more: run(
        "07_results", loaded, FINDING, LAYOUT, own_methods=methods, **more
    )


def costs(scope, method):
    return scope["runs"].query("method == @method and set <= 2 and instance == 1").cost.tolist()


def test_own_methods_join_every_table_and_figure_of_a_users_own_results(mine, tmp_path):
    """The folder has two replications and no record of its machine. One method is not ours."""
    for number in experiment.SETS:
        rows = pd.read_csv(experiment.results_folder() / f"set{number:02}.csv").query("seed < 2")
        rows = pd.concat([rows, rows[rows.method == "sa"].assign(method="from_before")])
        experiment.save(rows, "results", f"set{number:02}")
    names = "mine.py:all_the_time, cheap_capacity"
    scope = run("07_results", {}, own_methods=names, results="results", figures="out")

    assert "all verified" in scope["said"][0] and "not recorded" in scope["said"][0]
    assert "120 solutions were verified. Its second stage is **greedy**" in scope["said"][1]
    for number in (2, 3, 4):
        for name in (f"table{number}", f"table{number}_beside_paper"):
            table = pd.read_csv(f"out/{name}.csv")
            assert list(table)[-4:] == ["SA", "from_before", "all_the_time", "cheap_capacity"]
        gaps = table.query("Source == 'ours' and Statistic != 'Avg. time (s)'")
        assert gaps.all_the_time.tolist() == pytest.approx(gaps["BGH&FSIH"].tolist())
    header, _, least, *_ = (tmp_path / "out/table3.md").read_text().splitlines()
    assert r"all\_the\_time" in header and least.count("%") == 15
    assert r"all\_the\_time" in (tmp_path / "out/table3.tex").read_text()
    assert "| `cheap_capacity` " in scope["show_table"](5, "table3").data
    for name in ("fig12", "fig13"):
        assert pd.read_csv(f"out/{name}.csv").query("method == 'cheap_capacity'").shape[0] == 3


def test_the_readmes_heuristic_runs(add, tmp_path):
    (code,) = re.findall(
        r"def my_rule.*?(?=```)", (CHECKOUT / "README.md").read_text("utf-8"), re.S
    )
    (tmp_path / "readme.py").write_text(code)
    found = add("readme.py:my_rule")["runs"].query("method == 'my_rule'")
    assert found.open.str.split().str.len().tolist() == [2, 4]


def test_the_second_stage_is_the_users_choice_and_the_lesson_says_which(add):
    greedy, best = (
        add("mine.py:all_the_time, mine.py:whole, tabu", second_stage=stage, replications=1)
        for stage in ("greedy", "best")
    )
    assert costs(greedy, "all_the_time") == pytest.approx(costs(greedy, "bgh+fsih"))
    optimal = [scd.evaluate(each, each.facilities).cost for each in best["instances"].values()]
    assert costs(best, "all_the_time") == pytest.approx(optimal)
    assert costs(best, "whole") == pytest.approx(costs(best, "cbgh+gih"))
    assert sum(costs(best, "tabu")) < sum(costs(greedy, "tabu"))
    assert re.findall(r"\*\*(.*?)\*\*", " ".join(best["said"])) == ["best", "its own", "best"]


def test_a_random_method_is_replicated_with_the_seeds_of_ours(add):
    scope = add("mine.py:coin")
    assert costs(scope, "coin") == pytest.approx(costs(scope, "bgh+rgih"))
    assert len(costs(scope, "coin")) == 60


def test_the_function_itself_serves_as_well_as_its_name(add, loaded):
    assert len(costs(add([loaded["cheap_capacity"]]), "cheap_capacity")) == 2


def test_a_method_of_the_paper_that_the_results_lack_is_run(add, loaded):
    lacking = {name: loaded[name].query("method != 'sgh+gih'") for name in ("stored", "runs")}
    assert costs(add("", **lacking), "sgh+gih") == pytest.approx(costs(loaded, "sgh+gih"))


def test_the_library_may_gain_a_method_or_lose_one(add, monkeypatch):
    monkeypatch.setitem(METHODS, "renamed", METHODS["vns_p"])
    monkeypatch.delitem(METHODS, "vns_p")
    with pytest.warns(match="out of date for vns_p:"):
        stored = experiment.load()
    scope = add("renamed", stored=stored, replications=1)
    assert costs(scope, "renamed") == pytest.approx(costs(scope, "vns_p")[::30])


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ("yours.py:rule", r"there is no file .*yours\.py"),
        ("typo.py:rule", r"typo\.py could not be run: SyntaxError"),
        ("mine.py:rule", r"mine\.py has no function 'rule'"),
        ("mine.py", r"no cell above defines .* FILE\.py:FUNCTION"),
        ("mine.py:SA", "already use the name 'SA'"),
        ("mine.py:one, mine.py:one", "already use the name 'one'"),
        ("mine.py:one", "one failed on set 1, instance 1. InfeasibleError: .*capacity"),
        ("mine.py:crash", "crash failed on set 1, instance 1. KeyError: 'missing'"),
        ("mine.py:nothing", "nothing failed .* expected a list of facility names"),
        ("mine.py:cheat", "cheat failed .* another instance"),
    ],
)
def test_a_wrong_entry_is_explained(add, methods, message):
    with pytest.raises(scd.InputError, match=message):
        add(methods)


def test_a_wrong_second_stage_is_refused(add):
    with pytest.raises(scd.InputError, match='"greedy" or "best"'):
        add("", second_stage="optimal")


def test_after_an_edit_to_sgh_lesson_7_does_not_call_its_results_verified(monkeypatch):
    monkeypatch.setattr(constructive, "estimated_cost", lambda stages: -stages.instance.capacity)
    with pytest.warns(match=r"out of date for .*sgh\+fsih"):
        (said,) = run("07_results", {}, stop=FINDING)["said"]
    assert "out of date" in said and "scd reproduce" in said and "verified" not in said


def test_after_an_edit_to_annealing_lesson_14_gives_the_sweep_that_renews_it(monkeypatch):
    scope = run("14_sweeps", {}, stop="first =")
    scope = run("14_sweeps", scope, "# Reading a stored sweep", "print(")
    monkeypatch.setattr(annealing, "acceptance_probability", lambda rise, *_: float(rise <= 0))
    with pytest.warns(match="out of date for sa: .*`scd sweep "):
        scope["read_sweep"]("annealing")


@pytest.mark.parametrize(
    ("network", "today"),
    [
        (hospital(), []),
        (hospital(must_open=["Cheap", "Safe"]), ["Cheap"]),
        (hospital(fixed_cost=0, shipping_cost=0, taint_penalty=0), ["Safe"]),
        (hospital(facilities=("*a* $x^$", "<b>"), shortage_cost=1), ["<b>"]),
    ],
    ids=["plain", "rules", "free", "nothing opens"],
)
def test_lesson_13_takes_any_network(network, today, tmp_path):
    network.write(tmp_path / "network")
    parameters = {"path": str(tmp_path / "network"), "report": str(tmp_path / "report.html")}
    scope = run("13_your_network", {}, stop="handling =", today=today, **parameters)
    assert scope["best"].cost == pytest.approx(scd.solve(network).cost)
    assert (tmp_path / "report.html").is_file() and "<b>" not in " ".join(scope["said"])
