"""The stored sweep over readings, and the table of distances that is made from it."""

import numpy as np
import pandas as pd
import pytest
import yaml
from networks import CHECKOUT

import scdlib as scd
from scdtools.study import experiment, readings
from scdtools.study.experiment import CONSTRUCTIVE, HEURISTICS

EVERY = readings.combinations(readings.CHOICES)


@pytest.fixture(scope="module")
def sweep():
    return readings.load_sweep()


def gaps_by_hand(reading, set_number, number, methods):
    """Straight from `generate` and `solve`, with none of the sweep's shortcuts."""
    consumers, facilities = experiment.SETS[set_number]
    recipe = {name: reading[name] for name in readings.OF_INSTANCES}
    instance = scd.generate(facilities, consumers, 100 * set_number + number, **recipe)
    optimum, gaps = scd.solve(instance).cost, {}
    seed = experiment.run_seed(set_number, number, 0)
    for method in methods:
        options = {name: reading[name] for name in readings.OF_CONSTRUCTION}
        options |= {"start": reading[f"{method}_start"]} if method in ("vns_p", "sa") else {}
        gaps[method] = 100 * (scd.solve(instance, method, seed, **options).cost / optimum - 1)
    return gaps


def test_the_stored_spec_is_the_grid():
    spec = yaml.safe_load((CHECKOUT / "data/sweeps/readings.yaml").read_text("utf-8"))
    assert {name: tuple(values) for name, values in spec["grid"].items()} == readings.OF_INSTANCES
    assert spec["fixed"] == {"vary_methods": True, "sets": list(experiment.SETS)}


def test_a_sample_of_the_sweep_recomputes(sweep):
    for row in sweep.groupby("set").sample(3, random_state=0).to_dict("records"):
        reading = EVERY[row["reading"]]
        gaps = gaps_by_hand(reading, row["set"], row["instance"], HEURISTICS)
        gaps["local_x from"] = min(gaps[method] for method in CONSTRUCTIVE)
        gaps["vns_p from"] = gaps[
            "local_x" if reading["vns_p_start"] == "local_x" else "local_x from"
        ]
        assert {name: row[name] for name in gaps} == pytest.approx(gaps, abs=0.00051)


def test_the_shortcuts_change_no_gap():
    tried = [
        readings.DEFAULT | changes
        for changes in readings.combinations(readings.OF_CONSTRUCTION | readings.OF_SEARCHES)
    ]
    tried = [reading | {"capacity_spread": 1.5} for reading in tried]
    table = readings.run({(8, 2): readings.draw(8, 2, tried[0])}, tried)
    for reading, row in zip(tried, table.to_dict("records"), strict=True):
        gaps = gaps_by_hand(reading, 8, 2, HEURISTICS)
        assert {name: row[name] for name in gaps} == pytest.approx(gaps, abs=1e-7)


def test_a_published_distance_recomputes():
    table = pd.read_csv(CHECKOUT / "figures/readings.csv")
    assert len(table) == len(EVERY) and not table.duplicated(list(readings.CHOICES)).any()
    row = table.sample(1, random_state=0).iloc[0]
    reading = row[list(readings.CHOICES)].to_dict()
    spread = reading["capacity_spread"]
    reading["capacity_spread"] = None if spread == "proportional" else float(spread)
    paper = experiment.published("tables2-4").query("statistic == 'mean' and against == 'optimum'")
    paper, misses = paper.set_index(["consumers", "facilities", "method"]).value, []
    for number in (1, 2, 3, 4, 5, 7, 8, 10, 11):
        ours = pd.DataFrame(gaps_by_hand(reading, number, i, CONSTRUCTIVE) for i in range(1, 11))
        misses += [ours[m].mean() - paper[(*experiment.SETS[number], m)] for m in CONSTRUCTIVE]
    assert len(misses) == 81
    assert row.distance == pytest.approx(np.sqrt(np.mean(np.square(misses))), abs=0.002)


def test_the_default_reading_is_the_main_experiment(sweep):
    stored = readings.gap_table(experiment.with_gaps(experiment.load().query("seed == 0")))
    pd.testing.assert_frame_equal(sweep.query("reading == 0")[stored.columns], stored, atol=0.00051)


def test_the_nearest_reading_sees_only_the_constructive_columns_of_table_3(sweep):
    blind = sweep.assign(local_x=np.nan, vns_p=np.nan, sa=np.nan, optimum=np.nan)
    blind.loc[blind.facilities != 5, list(CONSTRUCTIVE)] = np.nan
    assert readings.nearest(blind) == readings.nearest(sweep)
    planted = (blind.reading == 1000) & (blind.facilities == 5)
    paper = readings.targets().loc[blind.set[planted], list(CONSTRUCTIVE)]
    blind.loc[planted, list(CONSTRUCTIVE)] = paper.to_numpy()
    assert readings.nearest(blind) == EVERY[1000] | {"vns_p_start": "local_x"}


def test_the_best_reading_of_the_text_contradicts_nothing_that_the_paper_states(sweep):
    assert readings.follows_text(readings.DEFAULT)
    for departure in ({"full_capacity_chance": 1.0}, {"capacity_ratio": 1.42857}):
        number = EVERY.index(readings.DEFAULT | departure)
        perfect, planted = sweep.copy(), (sweep.reading == number) & (sweep.facilities == 5)
        paper = readings.targets().loc[sweep.set[planted], list(CONSTRUCTIVE)]
        perfect.loc[planted, list(CONSTRUCTIVE)] = paper.to_numpy()
        assert not readings.follows_text(readings.nearest(perfect))
        assert readings.nearest(perfect, of_text=True) == readings.nearest(sweep, of_text=True)


def test_the_published_intervals_have_a_row_for_each_reading_and_printed_gap():
    table = pd.read_csv(CHECKOUT / "figures/prediction_intervals.csv")
    key = ["reading", "facilities", "consumers", "method", "statistic"]
    assert list(table) == [*key, "paper", "low", "high"]
    assert len(table.drop_duplicates(key)) == len(table) == 3 * 9 * 12 * 3
    row = table.set_index(key).loc["text", 5, 2, "bgh+fsih", "min"]
    assert row.paper == 7.09 and (table.low <= table.high).all()


def test_fresh_instances_are_new_and_the_first_ten_are_not():
    assert {(2, i): readings.draw(2, i) for i in range(1, 11)} == experiment.instances(2)
    drawn = [readings.draw(s, i) for s in (2, 5) for i in range(1, 211)]
    assert len({instance.fixed_cost.tobytes() for instance in drawn}) == len(drawn)


def test_an_absent_or_unfinished_sweep_is_refused(tmp_path):
    with pytest.raises(scd.InputError, match=r"has no results\.csv"):
        readings.load_sweep(str(tmp_path))
    (tmp_path / "readings").mkdir()
    part = pd.read_csv(CHECKOUT / "data/sweeps/readings/results.csv.xz", nrows=5)
    part.to_csv(tmp_path / "readings/results.csv", index=False)
    with pytest.raises(scd.InputError, match="not the whole grid"):
        readings.load_sweep(str(tmp_path))
