import inspect

import pytest
from sweeping import make

import scdlib as scd
from scdlib.solving import METHODS
from scdtools.cli import main
from scdtools.sweep import read_spec
from scdtools.sweep.notebook import parameters_of
from scdtools.sweep.spec import OURS

CELL = """%config InlineBackend.figure_format = "png"
size = 1  # as in size = 2
rate, name = 0.5, "a=b"
span = (1, 2)
flag = False
limit: float | None = None
anything = None
"""


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("grid: {sise: [1]}", "did you mean 'size'"),
        ("gird: {size: [1]}", "did you mean 'grid'"),
        ("grid: {size: [1, two]}", "size must be a whole number like 1, not 'two'"),
        ("grid: {size: [1.5]}", "decimal point"),
        ("grid: {size: [true]}", "whole number"),
        ("grid: {size: [1,000]}", "not '000'"),
        ("grid: {size: 3}", "needs a list"),
        ("grid: {size: []}", "needs a list"),
        ("grid: {size: [1, 1.0]}", "twice"),
        ("grid: {span: [1, 2]}", "span must be a list"),
        ("grid: [size]", "must map names"),
        ("fixed: {span: [1, b]}", "list of numbers"),
        ("fixed: {name: 7}", "in quotes"),
        ("fixed: {limit: soon}", "a number or null"),
        ("fixed: {anything: !!set {a}}", "may hold only"),
        ("fixed: {anything: !!binary aGk=}", "may hold only"),
        ("fixed: {anything: !!pairs [a: 1]}", "may hold only"),
        ("fixed: {anything: !!omap [a: 1]}", "may hold only"),
        ("fixed: {anything: {!!timestamp 2024-01-01: 1}}", "may hold only"),
        ("fixed: {anything: !!bool maybe}", "not valid YAML"),
        ("fixed: {anything: &loop [*loop]}", "past the limit of 50 levels"),
        ("fixed: {anything: {[1, 2]: 3}}", "unhashable"),
        ("fixed: {anything: {1: a, 1.0: b}}", "1.0 is given twice"),
        ("fixed: {anything: {3:5}}", "3:5 needs a space"),
        ("fixed: {size: 1}\ngrid: {size: [2]}", "both grid and fixed"),
        ("fixed: {size: 1, size: 2}", "line 2: size is given twice"),
        ("fixed:\n\tsize: 1", "line 3.*not tabs"),
        ("time_limit: 0", "above 0"),
        ("inputs: [absent.csv]", "no input 'absent.csv'"),
        (f"grid: {{size: {list(range(101))}, rate: {list(range(100))}}}", "10,100 runs.*10,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_spec_is_refused(tmp_path, spec, message):
    with pytest.raises(scd.InputError, match=message):
        read_spec(make(tmp_path, spec, parameters=CELL))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_mean_what_they_look_like(tmp_path, encoding):
    text = (
        "grid: {rate: [1e-3, 2], name: [no, 2024-01-01, Zürich]}\nfixed:\xa0{size: 1e3, flag: yes}"
    )
    path = make(tmp_path, text, parameters=CELL)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    spec = read_spec(path)
    assert spec.grid == {"rate": [0.001, 2], "name": ["no", "2024-01-01", "Zürich"]}
    assert repr(spec.fixed) == "{'size': 1000, 'flag': True}"
    assert len(spec.runs) == 6


def test_values_that_only_look_alike_are_told_apart(tmp_path):
    values = "[{3: 5}, {'3': 5}, {a: 1, b: 2}, {b: 2, a: 1}, 1, 1.0, true, '1', null, None]"
    with pytest.warns(UserWarning, match="text 'None'.*write null"):
        spec = read_spec(make(tmp_path, f"grid: {{anything: {values}}}", parameters=CELL))
    assert len(spec.runs) == 10


def test_an_unfit_notebook_is_refused(tmp_path):
    with pytest.raises(scd.InputError, match="no code cell tagged 'parameters'"):
        read_spec(make(tmp_path, "", tags=[]))
    with pytest.raises(scd.InputError, match="computes double from size"):
        read_spec(make(tmp_path, "grid: {size: [2]}", parameters="size = 1\ndouble = 2 * size"))
    with pytest.raises(scd.InputError, match="results is set by the sweep"):
        read_spec(path := make(tmp_path, "fixed: {results: here}", parameters="results = ''"))
    (tmp_path / "mine.ipynb").write_text("size = 1")
    with pytest.raises(scd.InputError, match="not a Jupyter notebook"):
        read_spec(path)
    path.write_text("notebook: run_sets.ipynb")
    with pytest.raises(scd.InputError, match=r"did you mean 'run_set\.ipynb'"):
        read_spec(path)


def test_a_dry_run_lists_the_runs_and_writes_nothing(tmp_path, capsys):
    spec = tmp_path / "spec.yaml"
    spec.write_text(
        "notebook: run_experiment\ngrid: {facilities: [5, 10], capacity_ratio: [1.1, 1.3, 1.6]}\n"
        "fixed: {replications: 30}"
    )
    assert main(["sweep", str(spec), "--out", str(tmp_path / "out"), "--dry-run"]) == 0
    *runs, total = capsys.readouterr().out.splitlines()
    assert runs[-1].endswith("to do  facilities=10, capacity_ratio=1.6, replications=30")
    assert (len(runs), total) == (6, "6 runs of run_experiment.ipynb, 6 to do.")
    assert not (tmp_path / "out").exists()


def test_the_inputs_are_what_the_spec_and_the_code_name(tmp_path, capsys):
    named = ["listed.bin", "net_1.csv", "net_2.csv", "north/lanes.csv", "raw/a.txt", "tools.py"]
    for name in [*named, "south/lanes.csv", "other.csv"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("")
    code = "from tools import read\nread(f'net_{size}.csv', f'{size}', '.', glob('raw/*.txt'))"
    text = "fixed: {place: north}\ninputs: listed.bin"
    spec = make(tmp_path, text, code, parameters="place = 'south'")
    assert main(["sweep", str(spec), "--out", str(tmp_path / "out"), "--dry-run"]) == 0
    assert f"Inputs: {', '.join(named).replace('/lanes.csv', '')}\n" in capsys.readouterr().out


def test_a_spec_reaches_every_parameter_of_the_generator_and_the_methods():
    """To add one, add a line such as `name: int | None = None` to the parameters cell."""
    declared = parameters_of(OURS / "run_experiment.ipynb")
    generator = inspect.signature(scd.generate).parameters
    methods = {name for method in METHODS.values() for name in method.parameters}
    own = {"method", "instances", "replications", "method_seed", "find_optimum", "network"}
    assert set(declared) == {*generator, *methods, *own, "results"}
    for name in generator.keys() - {"facilities", "consumers"}:
        assert declared[name].default == generator[name].default
    defaults = {name: declared[name].default for name in methods - {"seed"}}
    assert defaults == dict.fromkeys(defaults) | {"threads": 1, "progress": False}
