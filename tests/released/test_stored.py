"""What users stored with a release still opens, and what they called is still there."""

import json
import shutil

import pytest
from interface import interface
from networks import RELEASED

import scdlib as scd
from scdlib.sweep import load, read_manifest

SECOND = RELEASED / "a2c2f87"


@pytest.mark.parametrize(
    "path",
    sorted(RELEASED.glob("*/solutions/*.json")),
    ids=lambda path: f"{path.parents[1].name}/{path.stem}",
)
def test_a_saved_solution_loads_whole_and_verifies(path, tmp_path):
    stored, solution = json.loads(path.read_text("utf-8")), scd.load(path)
    scd.verify(solution)
    assert (list(solution.open), solution.cost) == (stored["open"], stored["cost"])
    assert f"{solution.cost:,.0f}"[:-2] in solution.summary()
    solution.save(tmp_path / "again.json")
    assert stored.items() <= json.loads((tmp_path / "again.json").read_text("utf-8")).items()


def test_a_saved_solution_keeps_its_rules():
    solution = scd.load(SECOND / "solutions" / "rules.json")
    assert str(solution.rules) == "Safe must open; at most 1 open"
    assert solution.cost == pytest.approx(1200 + 85 * (12 + 2))


def test_an_estimated_solution_keeps_its_sample_and_its_interval():
    solution = scd.load(SECOND / "solutions" / "estimated.json")
    assert solution.interval == pytest.approx((2100.2585, 2495.7415))
    assert "40 sampled scenarios" in scd.verify(solution)


def test_a_mapping_gives_the_same_network():
    instance = scd.read(SECOND / "mapping" / "plan.xlsx", mapping=SECOND / "mapping" / "plan.yaml")
    assert instance.lanes.shape == (8, 30)
    assert scd.solve(instance).cost == pytest.approx(9_643_671.25, abs=0.01)


def test_a_sweep_keeps_its_present_and_its_earlier_results(tmp_path):
    out = shutil.copytree(SECOND / "sweep", tmp_path / "sweep")
    assert [run["status"] for run in read_manifest(out)["runs"]] == ["done", "done"]
    assert load(out).square.tolist() == [8, 27]
    assert load(out, earlier=1).square.tolist() == [4, 9]


def test_every_released_name_parameter_and_flag_is_still_there():
    released, today = json.loads((SECOND / "interface.json").read_text("utf-8")), interface()
    assert released.keys() - today.keys() == set()
    for name in filter(lambda name: name.startswith("analysis.value_of"), released):
        released[name][1] = "method='auto'"  # which is exact wherever "exact" gave an answer
    for name, parameters in released.items():
        by_position = [each for each in parameters if not each.startswith("*")]
        assert today[name][: len(by_position)] == by_position, name
        assert set(parameters) <= set(today[name]), name
