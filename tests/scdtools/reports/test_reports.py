import dataclasses
import re
from html import escape

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from networks import hospital, instances

import scdlib as scd
from scdlib.model.scenarios import from_failures
from scdtools.reports.outcomes import outcomes

HOSTILE = ("=SUM(A1)", "<b>$x_1$ $\\nothing$")


def test_outcomes_by_hand():
    """When Cheap fails it inspects, makes 100 and delivers 5 tainted, for 1000 + 2130."""
    found = scd.solve(hospital()).outcomes
    assert found.produced.ravel() == pytest.approx([0.8 * 85 + 0.2 * 100, 0])
    assert found.tainted.sum() == pytest.approx(0.2 * 5)
    assert found.inspects == pytest.approx([0.2, 0])
    assert (found.quantile(0.8), found.quantile(0.81)) == pytest.approx((1850, 3130))
    assert found.likeliest[0].case.label == "No failure"
    assert found.costliest[0].case.failed == ("Cheap",)
    assert found.costliest[0][1:] == pytest.approx((0.2, 3130, 5))


@given(instances())
def test_outcomes_agree_with_the_cost_and_the_plans(instance):
    solution = scd.solve(instance)
    found = solution.outcomes
    assert found.costs @ found.chances == pytest.approx(solution.cost)
    assert found.delivered.sum(axis=0) == pytest.approx(instance.demand)
    assert found.costliest[0].cost == pytest.approx(found.costs[-1])
    for event in found.costliest:
        assert event.case.plan(solution).tainted.sum() == pytest.approx(event.tainted)


def test_small_blocks_and_a_merged_distribution_change_little(monkeypatch):
    solution = scd.solve(scd.generate(10, 5, 1))
    whole = outcomes(solution)
    monkeypatch.setattr("scdlib.model.solution.block_size", lambda _: 5)
    monkeypatch.setattr("scdtools.reports.outcomes.MOST_POINTS", 64)
    merged = outcomes(solution)
    assert len(merged.costs) <= 64 < len(whole.costs)
    assert merged.costs @ merged.chances == pytest.approx(solution.cost)
    for group in ("likeliest", "costliest"):
        assert [e.case for e in getattr(merged, group)] == [e.case for e in getattr(whole, group)]


def test_names_with_commas_can_be_told_apart():
    instance = dataclasses.replace(hospital(), facilities=("Reno, NV", "Waco, TX"))
    solution = scd.evaluate(instance, instance.facilities)
    assert "Reno, NV; Waco, TX" in solution.summary()
    assert "Reno, NV; Waco, TX" in repr(solution)


def test_repeats_in_a_sample_add_up():
    instance = hospital()
    drawn = from_failures(instance, np.array([[1, 0], [0, 0], [0, 0], [0, 0]], bool))
    drawn = dataclasses.replace(drawn, probability=np.full(4, 0.25))
    sample = dataclasses.replace(scd.solve(instance), sample=drawn)
    assert [event.probability for event in outcomes(sample).likeliest] == [0.75, 0.25]


def test_the_summary_holds_the_decision():
    solution = dataclasses.replace(scd.solve(hospital()), interval=(2001.0, 2202.0))
    for shown in (solution.summary(), re.sub("<.*?>", " ", solution._repr_html_())):
        text = " ".join(shown.split())
        assert "Cheap 100.00 88.00 88.0% 20.0% 20.0% 1.00" in text
        for part in ("2,106.00", "inspection 60.00", "1.00 of 85.00", "optimal, gap 0", "2,202.00"):
            assert part in text


@pytest.mark.parametrize("coordinates", [None, 10])
def test_the_page_stands_alone_and_names_stay_text(tmp_path, coordinates):
    places = dict.fromkeys(["facility_coordinates", "consumer_coordinates"], coordinates)
    solution = scd.evaluate(hospital(facilities=HOSTILE, consumers=["<i>"], **places), HOSTILE)
    solution.report(tmp_path / "report.html", ["<u>"])
    page = (tmp_path / "report.html").read_text("utf-8")
    for html in (page, solution._repr_html_()):
        assert escape(HOSTILE[1]) in html and not re.search("<[biu]>", html)
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 2
    assert "Plan: No failure" in page and "Costliest" in page


def test_the_workbook_holds_numbers_and_no_formula(tmp_path):
    scd.solve(hospital(facilities=HOSTILE)).report(tmp_path / "report.xlsx", ["=1+1"])
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert {c.data_type for sheet in book for row in sheet for c in row} <= {"s", "n", "b"}
    assert [c.value for c in book["Open facilities"][2]][:3] == ["=SUM(A1)", 100, pytest.approx(88)]
    assert book["Cost"]["B2"].value == pytest.approx(2106)
    assert [c.value for c in book["Plans"]["A"]][1:] == ["No failure", "Failure at =SUM(A1)"]


def test_a_network_with_no_demand_has_a_report(tmp_path):
    solution = scd.solve(hospital(demand=0))
    solution.report(tmp_path / "report.xlsx")
    solution.report(tmp_path / "report.html")
    assert "Open 0 of 2: none" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("name", ["a.html", "a.xlsx", "a.json", "a.mps", "instance.xlsx"])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, name):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    solution, path = scd.solve(hospital()), tmp_path / name
    writers = {"a.json": solution.save, "a.mps": hospital().write_mps}
    writers["instance.xlsx"] = hospital().write
    path.write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(scd.InputError, match="No space left"):
        writers.get(name, solution.report)(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
