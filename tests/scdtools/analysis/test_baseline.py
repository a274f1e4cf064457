"""Today's network beside a solution, and rules on the command line and in the analyses."""

import json
import re

import highspy
import numpy as np
import openpyxl
import pytest
from networks import hospital

import scdlib as scd
from scdtools.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    hospital().write("net")

    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()[status]

    return run


def test_a_comparison_by_hand():
    """Safe always costs 2220. Cheap costs 1850, or 3130 with 5 tainted units, one time in five."""
    change = scd.compare(scd.solve(hospital()), ["Safe"])
    assert (change.opens, change.closes, change.interval) == (("Cheap",), ("Safe",), None)
    assert change.saving == pytest.approx(114)
    assert change.tainted == pytest.approx((0, 1))
    assert change.worst == pytest.approx((2220, 3130))
    text = " ".join(change.summary().split())
    assert "Expected saving: 114.00 (5.1% of" in text
    assert "worst 5%: up from 2,220.00 to 3,130.00 (+41.0%)" in text
    assert "fixed 1,200.00 1,000.00 -200.00 -16.7%" in text


def test_a_baseline_may_break_the_rules_and_be_cheaper():
    change = scd.compare(scd.solve(hospital(must_close=["Cheap"])), ["Cheap"])
    assert "Expected extra cost: 114.00 (5.4% of the baseline's cost)" in change.lines()
    assert "The baseline breaks the rules: Cheap must close" in change.lines()
    assert "Expected saving: none" in scd.compare(change.solution, change.solution).lines()


def test_a_baseline_has_the_same_attitude_to_risk():
    change = scd.compare(scd.solve(hospital(), risk_weight=1), ["Cheap"])
    row = next(row for row in change.grid().rows if row[0] == "Objective, with risk")
    assert row[1:3] == pytest.approx((3130, 2220))


@pytest.mark.parametrize("risk", [0, 0.5])
def test_a_saving_beside_an_estimate_has_an_interval(risk):
    instance = scd.generate(10, 4, seed=2)
    solution = scd.solve(instance, "sample", samples=100, search_samples=16, risk_weight=risk)
    change = scd.compare(solution, instance.facilities)
    truth = scd.evaluate(instance, instance.facilities).cost
    truth -= scd.evaluate(instance, solution.open).cost
    low, high = change.interval
    assert low < truth < high and change.saving == pytest.approx((low + high) / 2)
    assert "new design's figures are estimated on 100 sampled" in change.summary()
    assert "Expected saving: none" in scd.compare(solution, solution.open).lines()


def test_a_baseline_with_too_many_scenarios_is_sampled():
    instance = scd.generate(24, 2, capacity_ratio=30)
    change = scd.compare(scd.evaluate(instance, ["F1", "F2"]), instance.facilities)
    assert change.interval == pytest.approx(
        np.subtract(change.baseline.interval, change.solution.cost)
    )
    assert "95% interval" in change.summary() and "baseline's figures are" in change.summary()


def test_a_closed_form_keeps_the_saving_exact():
    instance = scd.generate(24, 2).replace(capacity=1e6, inspection_cost=0)
    change = scd.compare(scd.evaluate(instance, instance.facilities[1:]), instance.facilities)
    assert change.interval is None
    assert change.baseline.cost == scd.evaluate(instance, instance.facilities).cost
    assert "The baseline's worst 5% is estimated on" in change.summary()


def test_wrong_baselines_are_explained(run):
    assert "baseline: unknown facility 'safe' (did" in run("solve net --baseline safe", 1)
    solution = scd.solve(hospital(capacity=[100, 50]))
    with pytest.raises(scd.InfeasibleError, match=r"the baseline: total demand is 85, .* of 50"):
        scd.compare(solution, ["Safe"])
    with pytest.raises(scd.InputError, match="another instance"):
        scd.compare(solution, scd.solve(hospital()))


def test_every_output_has_the_baseline(run, tmp_path):
    printed = run(
        "solve net --max-open 1 --baseline Safe --report a.html --report a.xlsx --save a.json"
    )
    assert run("show a.json --baseline Safe") == printed
    book = openpyxl.load_workbook("a.xlsx")
    cells = "\n".join(row[0].value for row in book["Summary"])
    for text in printed, (tmp_path / "a.html").read_text("utf-8"), cells:
        for part in "Opens: Cheap", "Closes: Safe", "saving: 114.00", "0.00 to 1.00", "to 3,130.00":
            assert part in text
        assert "Rules: at most 1 open" in text
    first = [cell.value for cell in book["Against the baseline"][2]]
    assert first[1:] == pytest.approx([2220, 2106, -114, -114 / 2220])
    content = json.loads(run("show a.json --baseline Safe --json"))
    assert content["baseline"]["saving"] == pytest.approx(114)
    assert content["rules"]["max_open"] == 1


def test_a_baseline_that_fails_costs_no_other_output(run, tmp_path):
    run("solve net --save a.json")
    assert "unknown facility" in run("show a.json --baseline Nowhere --report a.html", 1)
    assert (tmp_path / "a.html").exists()


def test_names_stay_text(tmp_path):
    names = ("=SUM(A1)", "<b>$x$")
    solution = scd.solve(hospital(facilities=names), must_close=names[1:])
    change = scd.compare(solution, names[1:])
    change.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    for html in page, change._repr_html_(), solution._repr_html_():
        assert "&lt;b&gt;" in html and not re.search("<b>", html)


@pytest.mark.parametrize(
    ("flags", "opened"),
    [
        ("--must-open Safe", ["Safe"]),
        ("--must-open Safe --must-open Cheap", ["Cheap", "Safe"]),
        ("--must-close Cheap --method milp", ["Safe"]),
        ("--min-open 2", ["Cheap", "Safe"]),
        ("-p must_open=Safe,Cheap -p max_open=2", ["Cheap", "Safe"]),
    ],
)
def test_rules_on_the_command_line(run, flags, opened):
    assert json.loads(run(f"solve net --json {flags}"))["open"] == opened


def test_flags_that_do_not_go_together(run):
    assert "--open fixes the design" in run("solve net --open Safe --max-open 1", 1)
    assert "max_open is given twice" in run("solve net -p max_open=2 --max-open 1", 1)
    assert "that takes at least 1" in run("solve net --max-open 0", 1)


@pytest.mark.parametrize("method", ["milp", "milp-printed"])
def test_an_mps_file_holds_rules_and_production_cost(run, method):
    def optimum():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.readModel("a.mps")
        highs.run()
        return highs.getInfo().objective_function_value

    run(f"export net a.mps --method {method} --must-close Cheap")
    assert optimum() == pytest.approx(2220)
    hospital(production_cost=[0, 2], must_open=["Safe"]).write_mps("a.mps", method, max_open=1)
    assert optimum() == pytest.approx(2220 + 2 * 85)


def test_the_analyses_obey_rules():
    """With Cheap alone, foresight changes nothing, and no inspection costs 4080 for 2130."""
    analysis, instance = scd.analysis, hospital()
    assert analysis.value_of_perfect_information(instance).low == pytest.approx(0.2 * 910)
    for network, rules in (instance, {"must_close": ["Safe"]}), (hospital(must_close=["Safe"]), {}):
        for value in analysis.value_of_perfect_information, analysis.value_of_stochastic_solution:
            assert value(network, **rules) == pytest.approx((0, 0), abs=1e-6)
        assert analysis.value_of_inspection(network, **rules).low == pytest.approx(0.2 * 1950)
        assert set(analysis.frontier(network, **rules).open) == {("Cheap",)}
    with pytest.raises(scd.InputError, match="unknown rule 'risk_weight'"):
        analysis.value_of_inspection(instance, risk_weight=1)


def test_production_counts_as_spending_and_in_the_distribution():
    instance = hospital(production_cost=[1, 9])
    assert scd.analysis.trade_off(instance, [1]).spending[0] == pytest.approx(2106 + 88 - 200)
    costs = scd.analysis.distribution(scd.solve(instance)).cost
    assert list(costs) == pytest.approx([1850 + 85, 3130 + 100])


def test_a_contestant_must_obey_the_columns():
    with pytest.raises(scd.VerificationError, match="rules: Safe must open"):
        scd.rank([lambda _: ["Cheap"]], [hospital(must_open=["Safe"])])
