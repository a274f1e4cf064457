import json
import subprocess
import sys

import pytest
from networks import hospital

import scdlib as scd
from scdlib.cli import main


@pytest.fixture(autouse=True)
def in_a_folder_with_a_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hospital().write("net")


@pytest.mark.parametrize("method", ["exact", "milp-printed", "sa"])
def test_json_is_all_that_a_real_process_prints(method):
    command = [sys.executable, "-m", "scdlib", "solve", "net", "--json", "--method", method]
    answer = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (answer["open"], answer["cost"]) == (["Cheap"], pytest.approx(2106))
    names = {"objective", "lower_bound", "gap", "status", "seconds", "breakdown", "interval"}
    assert names <= answer.keys()


def test_solve_prints_a_summary(capsys):
    assert (
        main(["solve", "net", "--method", "sa", "-p", "cooling=0.9", "-p", "stopping=printed"]) == 0
    )
    assert "2,106.00" in capsys.readouterr().out


def test_generate_writes_what_the_function_returns():
    arguments = "--facilities 3 --consumers 4 --seed 7 -p reliability=0.8,0.9".split()  # noqa: SIM905
    assert main(["generate", "new", *arguments]) == 0
    assert main(["generate", "--out", "net", "--force", *arguments]) == 0
    assert scd.read("new") == scd.read("net") == scd.generate(3, 4, 7, reliability=(0.8, 0.9))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve nowhere", "no such folder"),
        ("solve net --method anneal", "unknown method"),
        ("solve net -p cooling", "expected NAME=VALUE"),
        ("solve net -p seed=1", "option of its own"),
        ("generate net", "not empty"),
        ("generate new -p capacity=2", "did you mean 'capacity_ratio'"),
        ("generate net/lanes.csv/x", "cannot write"),
        ("reproduce --workers 0", "workers must be"),
    ],
)
def test_an_error_is_one_message_and_loses_nothing(capsys, command, message):
    assert main(command.split()) == 1
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
    assert scd.read("net") == hospital()
