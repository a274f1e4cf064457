import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import awkward, hospital, instances, with_table

import scdlib as scd
from scdlib.model.scenarios import Demands

pytestmark = pytest.mark.filterwarnings("ignore::scdlib.InputNote")


@pytest.fixture
def folder(tmp_path):
    hospital().write(tmp_path)
    return tmp_path


@pytest.fixture
def table_folder(tmp_path):
    with_table(hospital(), [0.75, 0.25], [[0, 0], [0.5, 0.25]], 0).write(tmp_path)
    return tmp_path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def assert_round_trips(instance):
    with tempfile.TemporaryDirectory() as folder:
        for path in (folder, f"{folder}/book.xlsx"):
            instance.write(path)
            assert scd.read(path) == instance
    assert scd.Instance.from_frames(instance.to_frames()) == instance


@given(instances(), st.booleans())
def test_writing_and_reading_returns_the_same_instance(instance, extended):
    if extended:
        demand = np.outer([1, 1 / 3], instance.demand)
        instance = instance.replace(
            repair_cost=np.where(instance.fixed_cost > 100, instance.fixed_cost / 7, np.nan),
            production_cost=instance.capacity / 9,
            must_open=instance.fixed_cost > 100,
            must_close=instance.fixed_cost < 50,
            shortage_cost=np.where(instance.demand > 10, 1.234, np.nan),
            demand_table=Demands([0.3, 0.7], demand, ("usual", "low")),
        )
    assert_round_trips(instance)


NAMES = st.text("ab01 ,;|\t\n\"'=-.%é", min_size=1, max_size=5).filter(lambda n: n == n.strip())


@given(*[st.lists(NAMES, min_size=2, max_size=2, unique=True)] * 2)
def test_any_names_survive(facilities, consumers):
    assert_round_trips(awkward(3, 2, 2).replace(facilities=facilities, consumers=consumers))


@pytest.mark.parametrize(
    "name",
    [
        "NA",
        "007",
        "Zürich",
        'a "b", c',
        "two\nlines",
        "1e3",
        "=SUM(A1)",
        "'=x",
        "#N/A",
        "Total",
        "Plant",
        "x_x0041_",
    ],
)
def test_names_and_coordinates_survive(name):
    instance = hospital(facilities=(name, "B"), facility_coordinates=[[47.4, -8.5], [np.nan] * 2])
    assert_round_trips(instance)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marks_spaces_blank_rows_and_column_order_do_not_matter(folder, encoding):
    text = "\r\n Demand , consumer,\r\n,,\r\n 85.0 , Hospital ,\r\n"
    (folder / "consumers.csv").write_bytes(text.encode(encoding))
    assert scd.read(folder) == hospital()


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("facilities", "1200", "-1200", r"row 3 \(Safe\), column fixed_cost: -1200 is negative"),
        ("facilities", "0.05", "0.5", r"row 2 \(Cheap\), column residual_taint_rate: 0.5 exceeds"),
        ("facilities", "0.8", "NaN", "row 2 .*column reliability: 'NaN' is not a number"),
        ("facilities", "0.8", "20", "column reliability: 20 is above 1; write 20% or 0.2"),
        ("facilities", "1200", "5%", "column fixed_cost: '5%' is a percentage"),
        ("facilities", "0.8", "", "row 2 .*column reliability: the cell is blank"),
        ("facilities", "1200", "1,200", "row 3 has a value under no column name"),
        ("facilities", "Safe", "Cheap", "row 3 .*a duplicate of row 2"),
        ("facilities", "Safe", "", "row 3, column facility: the name is blank"),
        ("facilities", "capacity", "capacty", "'capacty' is unknown .did you mean 'capacity'"),
        ("facilities", "capacity", "fixed_cost", "column fixed_cost occurs twice"),
        ("consumers", "85", "1e999", "column demand: inf is above"),
        ("consumers", "Hospital,85\n", "", "has no rows"),
        ("consumers", "Hospital", '"Hospital', "row 2: broken CSV"),
        ("consumers", "85", '"1,234"', "row 2 .*column demand: '1,234' could mean 1234 or 1.234"),
        ("lanes", "Safe,Hospital", "Safe,", "row 3 .*column consumer: the name is blank"),
        ("lanes", "Safe", "Saef", "row 3 .*unknown facility 'Saef' .did you mean 'Safe'"),
        ("lanes", "Safe", "Cheap", "row 3 .*a duplicate of row 2"),
    ],
)
def test_a_wrong_cell_is_named(folder, table, old, new, message):
    edit(folder / f"{table}.csv", old, new)
    with pytest.raises(scd.InputError, match=f"{table}.csv.*{message}"):
        scd.read(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75", "0.5", "column probability.*sum to 0.75"),
        ("s1,0.25,Safe", "s1,0.3,Safe", "row 4 .*column probability: differs from row 3"),
        ("s1,0.25,Safe", "s1,0.25,Cheap", "duplicate"),
        ("s1,0.25,Safe", "s1,0.25,", "a taint rate needs a facility"),
        ("Safe,0.25,0", "Safe,0.25,0.3", "exceeds taint_rate"),
    ],
)
def test_a_wrong_scenario_table_is_refused(table_folder, old, new, message):
    edit(table_folder / "scenarios.csv", old, new)
    with pytest.raises(scd.InputError, match=message):
        scd.read(table_folder)


def test_all_problems_are_listed_at_once(folder):
    edit(folder / "facilities.csv", "1200", "-1")
    edit(folder / "lanes.csv", "200", "lots")
    with pytest.raises(scd.InputError, match=r"2 problems:\s+facilities.*\s+lanes"):
        scd.read(folder)


def test_a_scenario_table_replaces_the_failure_columns_with_a_warning(folder):
    header = "scenario,probability,facility,taint_rate,residual_taint_rate\n"
    (folder / "scenarios.csv").write_text(header + "calm,1,,,\n")
    with pytest.warns(UserWarning, match="replaces the facilities' reliability"):
        assert scd.solve(scd.read(folder)).cost == pytest.approx(1850)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("demands.csv", b"probability,demand\n1,2", "demands.csv: column scenario is missing"),
        ("scenario.csv", b"scenario,probability\na,1", "column taint_rate is missing"),
        ("lanes.csv", b"", "lanes.csv is empty"),
        ("lanes.csv", b"a,b\n1,2\0", "lanes.csv is not a text file"),
    ],
)
def test_a_file_that_cannot_be_used_is_not_ignored(folder, name, content, message):
    (folder / name).write_bytes(content)
    with pytest.raises(scd.InputError, match=message):
        scd.read(folder)


def test_wrong_paths_are_explained(folder):
    (folder / "book.xlsx").touch()
    (folder / "lanes.csv").unlink()
    for path, message in {
        "nowhere": "no such", "book.xlsx": "damaged", "consumers.csv": "one table",
        ".": "no table of lanes",
    }.items():  # fmt: skip
        with pytest.raises(scd.InputError, match=message):
            scd.read(folder / path)


@given(st.sampled_from(["facilities", "consumers", "lanes", "scenarios"]), st.data())
def test_damage_gives_an_instance_or_an_input_error(table, data):
    with tempfile.TemporaryDirectory() as folder:
        awkward(1, 3, 2, table=True).write(folder)
        with open(f"{folder}/{table}.csv", "r+b") as file:  # noqa: PTH123
            file.seek(data.draw(st.integers(0, len(file.read()))))
            file.write(
                data.draw(st.binary(max_size=3) | st.sampled_from([b",", b"\n", b'"', b"-"]))
            )
        try:
            assert isinstance(scd.read(folder), scd.Instance)
        except scd.InputError as error:
            assert ".csv" in str(error) or "scenarios" in str(error)


def test_writing_replaces_the_whole_instance(table_folder):
    hospital().write(table_folder)
    assert scd.read(table_folder) == hospital()


def test_a_failed_write_leaves_the_old_files(folder, monkeypatch):
    write = pd.DataFrame.to_csv

    def full_disk(frame, path, **options):
        if path.name == "lanes.csv":
            raise OSError(28, "No space left on device")
        write(frame, path, **options)

    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    with pytest.raises(scd.InputError, match="No space left"):
        scd.generate(3, 3).write(folder)
    assert scd.read(folder) == hospital()
    assert len(list(folder.iterdir())) == 3


ORLIB = "2 2\n10 5.\n10 7.\n4 8.\n 12\n5\n20 10"


def test_orlib_costs_are_for_the_whole_demand(tmp_path):
    (tmp_path / "cap.txt").write_text(ORLIB)
    instance = scd.read(tmp_path / "cap.txt")
    assert instance.shipping_cost.tolist() == [[2, 4], [3, 2]]
    assert scd.solve(instance).cost == pytest.approx(29)

    (tmp_path / "open.txt").write_text(ORLIB.replace("\n10 ", "\ncapacity "))
    assert scd.read(tmp_path / "open.txt", capacity=10) == instance
    with pytest.raises(scd.InputError, match="leaves the capacity to you"):
        scd.read(tmp_path / "open.txt")
    with pytest.raises(scd.InputError, match="states its own capacities"):
        scd.read(tmp_path / "cap.txt", capacity=10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ORLIB + " 1", "13 numbers, but 2 sites and 2 customers call for 12"),
        (ORLIB.replace("12", "x"), "line 5: 'x' is not a number"),
        (ORLIB.replace("7.", "-7"), "fixed_cost: -7 is negative"),
        ("", "must start with"),
    ],
)
def test_a_broken_orlib_file_is_refused(tmp_path, text, message):
    (tmp_path / "cap.txt").write_text(text)
    with pytest.raises(scd.InputError, match=message):
        scd.read(tmp_path / "cap.txt")
