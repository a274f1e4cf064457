"""Stored results never pass for those of code that has since been edited."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from scdlib import solving
from scdlib.heuristics import annealing, constructive, improvement
from scdtools.study import experiment, freshness, readings, reproduce
from scdtools.study.catalogue import FRESH

pytestmark = pytest.mark.filterwarnings("error:The results in")
STORED = experiment.results_folder()


@pytest.fixture(scope="module")
def runs():
    return pd.concat(map(pd.read_csv, sorted(STORED.glob("set??.csv"))), ignore_index=True)


def folder_of(runs, folder):
    for number, rows in runs.groupby("set"):
        experiment.save(rows, str(folder), f"set{number:02}")
    return str(folder)


def by_cost_of_capacity(stages):
    return stages.instance.fixed_cost / stages.instance.capacity


def by_sum_over_lanes(stages):
    """This changes the design of only two of the 120 instances."""
    instance = stages.instance
    unit_costs = instance.shipping_cost + instance.taint_penalty + instance.discard_cost
    return instance.fixed_cost + unit_costs.sum(axis=1)


def by_full_capacity(stages):
    return constructive.open_in_order(stages, -stages.instance.capacity)


def last_first(design, facilities, flipped=improvement.flipped):
    return flipped(design, [len(design) - 1 - facilities[0]])


def fewer_moves(cost, mode, delivered, k_max, rng, shake=improvement.shake):
    shake(cost, mode, delivered, k_max - 10, rng)


def longer(options, facilities, temperatures=annealing.temperatures):
    return [*temperatures(options, facilities), *[0.01] * 5]


def broken(*_):
    raise NameError("half an edit")


@pytest.mark.parametrize(
    ("where", "name", "edit", "method"),
    [
        (vars(constructive), "estimated_cost", by_sum_over_lanes, "sgh+fsih"),
        (constructive.OPENING_RULES, "cbgh", by_full_capacity, "cbgh+fsih"),
        (constructive.INSPECTION_RULES, "gih", constructive.fsih, "bgh+gih"),
        (constructive.INSPECTION_RULES, "rgih", broken, "bgh+rgih"),
        (vars(improvement), "flipped", last_first, "local_x"),
        (vars(improvement), "shake", fewer_moves, "vns_p"),
        (vars(annealing), "acceptance_probability", lambda rise, *_: float(rise <= 0), "sa"),
        (vars(annealing), "temperatures", longer, "sa"),
        (solving.METHODS, "exact", solving.METHODS["local_x"], "exact"),
    ],
)
def test_a_small_edit_to_any_method_is_noticed(where, name, edit, method, runs, monkeypatch):
    monkeypatch.setitem(where, name, edit)
    changed = set(freshness.changed_runs(runs))
    assert method in changed and "bgh+fsih" not in changed


def test_the_warning_names_the_methods_and_the_command(monkeypatch):
    monkeypatch.setattr(constructive, "estimated_cost", by_cost_of_capacity)
    with pytest.warns(match=r"out of date for .*sgh\+fsih.*`scd reproduce --out renewed`"):
        assert "sgh+fsih" in experiment.load().attrs["out_of_date"]
    with pytest.warns(match=r"fresh_default\.csv are out of date for .*sgh\+fsih"):
        experiment.load_fresh("", "default")


def test_an_edit_that_changes_no_result_raises_no_alarm(monkeypatch):
    def doubled(stages, estimated_cost=constructive.estimated_cost):
        return 2 * estimated_cost(stages)

    monkeypatch.setattr(constructive, "estimated_cost", doubled)
    assert experiment.load().attrs["out_of_date"] == []
    assert experiment.load(prefix="printed").attrs["out_of_date"] == []
    assert len(experiment.load_fresh("", "default"))


def test_in_a_notebook_the_alarm_is_a_box_and_names_stay_text(monkeypatch):
    shown = []
    monkeypatch.setattr(freshness, "get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr(freshness, "display", lambda bundle, raw: shown.append(bundle))
    assert freshness.alarm([], "folder", "do this") == [] == shown
    assert freshness.alarm(["sa", "sa"], "<i>folder", "do this") == ["sa"]
    assert "Out-of-date results" in shown[0]["text/html"] and "<i>" not in shown[0]["text/html"]


def test_other_replications_other_methods_or_optima_alone_raise_no_alarm(runs, tmp_path):
    mine = runs[runs.method == "sa"].assign(method="mine")
    fewer = pd.concat([runs, mine]).query("seed < 2 and (set > 1 or method == 'exact')")
    assert experiment.load(folder_of(fewer, tmp_path)).attrs["out_of_date"] == []


def test_a_missing_method_and_one_old_set_are_named(runs, tmp_path):
    old = runs[runs.method != "vns_p"].copy()
    old.loc[(old.set == 12) & old.method.str.endswith("+gih"), "cost"] *= 1.001
    with pytest.warns(match="out of date for vns_p, cbgh\\+gih:"):
        experiment.load(folder_of(old, tmp_path))


def test_an_old_result_of_the_printed_milp_gets_its_own_command(tmp_path):
    for path in STORED.glob("printed??.csv"):
        shutil.copy(path, tmp_path)
    experiment.save(pd.read_csv(STORED / "printed01.csv").assign(cost=1), tmp_path, "printed01")
    with pytest.warns(match="for milp-printed: .* --printed-milp 30`"):
        experiment.load(str(tmp_path), "printed")


def test_each_fresh_file_is_checked_under_the_reading_that_makes_it(tmp_path):
    for step in reproduce.experiments(set(FRESH), None, tmp_path):
        made = {name: step.parameters.get(name, usual) for name, usual in readings.DEFAULT.items()}
        checked = freshness.FRESH_READINGS.get(step.output.stem.removeprefix("fresh_"))
        assert checked is not None and readings.DEFAULT | checked == made, made


def test_a_sweeps_rows_are_checked_under_their_own_readings():
    other = readings.DEFAULT | {"capacity_spread": 3.0, "gih_rates": "facility"}
    parts = [
        readings.run({(number, 1): readings.draw(number, 1, reading)}, [reading])
        for number, reading in [(2, readings.DEFAULT), (5, other)]
    ]
    table = pd.concat(parts).astype({"capacity_spread": float}).round(3)
    assert list(freshness.changed_gaps(table, {})) == []
    assert set(freshness.changed_gaps(table.drop(columns="sa"), {})) == {"sa"}


@pytest.mark.parametrize("name", freshness.FRESH_READINGS)
def test_a_sample_of_every_set_of_fresh_instances_recomputes(name):
    """`make` recomputes them all."""
    reading = readings.DEFAULT | freshness.FRESH_READINGS[name]
    stored = experiment.load_fresh("", name).groupby("set").sample(frac=0.03, random_state=0)
    networks = {key: readings.draw(*key, reading) for key in stored.set_index(experiment.KEY).index}
    columns = ["optimum", *experiment.HEURISTICS]
    today = readings.run(networks, [reading])
    assert today[columns].to_numpy() == pytest.approx(stored[columns].to_numpy(), abs=1e-6)
