import json
import os
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from networks import RELEASED
from sweeping import WRITE, make, sign, without_kernels

import scdlib as scd
from scdtools.cli import main
from scdtools.study import ROOT, experiment
from scdtools.study.experiment import run_seed
from scdtools.sweep import load, read_manifest, read_spec, sweep
from scdtools.sweep.table import gather, read_rows

VERSION_1 = RELEASED / "49ba572" / "sweep"


def left(spec, out):
    """The sizes of the runs that the same command would now do."""
    return [read_spec(spec).runs[run]["size"] for run in sweep(spec, out, dry_run=True)]


def test_only_what_changed_or_is_damaged_is_redone(tmp_path, monkeypatch):
    home, out = tmp_path / "my {project}", tmp_path / "my {project}" / "out"
    home.mkdir()
    (home / "helper.py").write_text("def read(path):\n    return open(path).read()")
    (tmp_path / "offset.txt").write_text("10")
    (watched := tmp_path / "watched.txt").write_text("a")
    cells = (
        "import helper\nsize += int(helper.read('../offset.txt'))",
        WRITE,
        sign(tmp_path / "log"),
    )
    text = f"grid: {{size: [1, 2]}}\nfixed: {{note: {watched}, log: {tmp_path / 'log'}}}"
    spec = make(home, text, *cells, parameters="size = 1\nnote = log = ''")
    with pytest.warns(UserWarning, match="changed during the sweep"):
        first, second = sweep(spec, out, 2)
    assert load(out)[["size", "square"]].to_numpy().tolist() == [[1, 121], [2, 144]]
    executed = nbformat.read(out / "runs" / second / "notebook.ipynb", as_version=4)
    assert "size = 2" in executed.cells[1].source and executed.cells[-1].execution_count == 5
    gathered = (out / "results.csv").read_bytes()
    (out / "results.csv").unlink()
    os.utime(tmp_path / "offset.txt")
    assert sweep(spec, out) == [] and (out / "results.csv").read_bytes() == gathered

    for path, old, new, redone in [
        (tmp_path / "offset.txt", "10", "11", [1, 2]),
        (watched, "a", "b", [1, 2]),
        (home / "helper.py", "def", "\ndef", [1, 2]),
        (home / "mine.ipynb", "size +=", "size -=", [1, 2]),
        (home / "mine.ipynb", '"execution_count": null', '"execution_count": 7', []),
        (spec, "[1, 2]", "[2, 3, 1]", [3]),
        (out / "runs" / first / "files" / "rows.csv", "121", "12", [1]),
        (out / "runs" / second / "notebook.ipynb", "}", "", [2]),
        (out / "runs" / second / "run.json", "}", "", [2]),
    ]:
        before = path.read_text()
        assert old in before
        path.write_text(before.replace(old, new))
        assert left(spec, out) == redone, path
        path.write_text(before)
    assert left(spec, out) == []
    monkeypatch.setattr("scdtools.sweep.run.library", lambda: "99.0")
    assert left(spec, out) == [1, 2]


def test_failures_are_listed_and_stop_no_other_run(tmp_path, capsys):
    ways = ["1 / 0", "sys.exit(0)", "os._exit(9)", "raise KeyboardInterrupt"]
    ways += ["open('bad.csv', 'w').write('a,b\\n1')", "magic", "pass"]
    spec = make(
        tmp_path, f"grid: {{way: {json.dumps(ways)}}}", "import os, sys\nmagic = 0\nexec(way)",
        "if way == 'magic':\n    %mistyped",
        parameters="way = ''",
    )  # fmt: skip
    out = tmp_path / "out"
    assert main(["sweep", str(spec), "--out", str(out), "--workers", "2"]) == 1
    report, runs = capsys.readouterr().err, read_manifest(out)["runs"]
    causes = ["ZeroDivisionError", "SystemExit", "Kernel died", "KeyboardInterrupt", "bad.csv"]
    causes.append("cell 3: UsageError")
    for run, cause in zip(runs, causes, strict=False):
        assert run["status"] == "failed" and cause in run["cause"] and cause in report
        assert (out / "runs" / run["run"] / "notebook.ipynb").is_file()
    assert "6 of 7 runs failed" in report
    assert load(out).to_dict("records") == [{"run": runs[-1]["run"], "way": "pass"}]
    assert sweep(spec, out, dry_run=True) == [run["run"] for run in runs[:-1]]


def test_a_hanging_run_is_ended_at_the_time_limit(tmp_path, capsys):
    spec = make(tmp_path, "grid: {size: [1, 2]}\ntime_limit: 1.5", "while True: pass")
    assert main(["sweep", str(spec), "--out", str(tmp_path / "out"), "--workers", "2"]) == 1
    assert capsys.readouterr().err.count("passed the time limit of 1.5 s") == 2


def test_the_rows_of_our_own_notebooks_are_gathered(tmp_path):
    spec = tmp_path / "spec.yaml"
    spec.write_text("notebook: run_set.ipynb\nfixed: {set_number: 1, replications: 1}")
    sweep(spec, tmp_path / "out")
    stored = experiment.load().query("set == 1 and seed == 0")
    assert load(tmp_path / "out").cost.tolist() == pytest.approx(stored.cost.tolist())


def test_clashing_and_missing_columns_lose_nothing():
    runs = {"a": {"size": 1, "seed": 5}, "b": {"size": 2, "seed": 5}, "c": {"size": 3, "seed": 5}}
    tables = {"a": {"x.csv": b"size,seed\n1.0,6\n", "y.csv": b",run\n0,-1e-3\n"}, "c": {}}
    assert gather(runs, tables).splitlines() == [
        "run,size,seed,table,seed_result,index,run_result",
        "a,1,5,x,6,,",
        "a,1,5,y,,0,-1e-3",
        "c,3,5,,,,",
    ]


@pytest.mark.parametrize(
    ("data", "encoding"),
    [
        ("town,,\nPlzeň,1,2\n".encode(), "utf-8"),
        ("town;;\r\r\nPlzeň;1;2\r\r\n".encode("cp1250"), "cp1250"),
        ("town\t\t\nPlzeň\t1\t2".encode("utf-8-sig"), "cp1252"),
    ],
)
def test_rows_are_read_as_people_write_them(monkeypatch, data, encoding):
    monkeypatch.setattr("locale.getencoding", lambda: encoding)
    assert read_rows("x.csv", data) == [{"town": "Plzeň", "index": "1", "index_": "2"}]
    with pytest.raises(scd.InputError, match=r"x\.csv is not a UTF-8"):
        read_rows("x.csv", "town".encode("utf-16"))


def test_numbers_keep_every_digit_and_a_missing_header_is_noted(tmp_path, monkeypatch):
    without_kernels(monkeypatch)
    code = "with open('x.csv', 'w') as file: print(size, 0.1 + 0.2, 1 / 7, sep='\\n', file=file)"
    with pytest.warns(UserWarning, match="x.csv starts with a line of numbers"):
        sweep(make(tmp_path, "", code), tmp_path / "out")
    assert load(tmp_path / "out")["1"].tolist() == [0.1 + 0.2, 1 / 7]


def test_every_value_arrives_as_typed(tmp_path):
    typed = {
        "{3: 5, '3': 6, 0.5: [{true: 1, null: ~}]}": "{3: 5, '3': 6, 0.5: [{True: 1, None: None}]}",
        "{b: 1, a: 2}": "{'b': 1, 'a': 2}",
        "[.inf, -.Inf, .nan, 1e-3, 1.0, -0.0, 1_000]": "[inf, -inf, nan, 0.001, 1.0, -0.0, 1000]",
        "[123456789012345678901234567890, {}, []]": "[123456789012345678901234567890, {}, []]",
        "[no, 010, 0x1F, 1:30, 2024-01-01]": "['no', '010', '0x1F', '1:30', '2024-01-01']",
        r"""['C:\new "x"', "a\nb\t'", Plzeň 🚚]""": r"""['C:\\new "x"', "a\nb\t'", 'Plzeň 🚚']""",
        "{<<: {a: 1}, b: 2}": "{'a': 1, 'b': 2}",
    }  # fmt: skip
    names = [f"p{place}" for place in range(len(typed))]
    text = "fixed:" + "".join(f"\n  {name}: {v}" for name, v in zip(names, typed, strict=True))
    code = f"with open('got.txt', 'wb') as f: f.write(repr([{', '.join(names)}]).encode())"
    spec, out = make(tmp_path, text, code, parameters=" = ".join([*names, "None"])), tmp_path / "o"
    (run,) = sweep(spec, out)
    got = (out / "runs" / run / "files" / "got.txt").read_text("utf-8")
    assert got == f"[{', '.join(typed.values())}]"
    assert load(out).p0[0] == read_manifest(out)["fixed"]["p0"] == next(iter(typed.values()))
    assert sweep(spec, out) == []


def test_text_stays_text(tmp_path):
    names = ["=1+1", "'=2", "007", "NA", "nan", 'a,"b"\nc', "@é"]
    runs = {f"1e{i}": {"name": name} for i, name in enumerate(names)}
    text = gather(runs, {run: {"x.csv": b"note\n-cmd\n"} for run in runs})
    assert read_rows("", text.encode())[0] == {"run": "1e0", "name": "'=1+1", "note": "'-cmd"}
    (tmp_path / "results.csv").write_text(text, "utf-8")
    manifest = read_manifest(VERSION_1) | {"runs": [{"parameters": p} for p in runs.values()]}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert load(tmp_path).to_dict("list") == {"run": [*runs], "name": names, "note": ["-cmd"] * 7}


def test_a_folder_of_version_1_opens_and_resumes(tmp_path, monkeypatch):
    out = shutil.copytree(VERSION_1, tmp_path / "out")
    assert load(out).square.tolist() == [4, 9]
    monkeypatch.setattr("scdtools.sweep.run.library", lambda: read_manifest(VERSION_1)["library"])
    assert sweep(make(tmp_path, "grid: {size: [2, 3]}", WRITE), out) == []
    assert load(out).square.tolist() == [4, 9]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("manifest.json", '{"format": "scd-sweep", "version": 2}', "version 2.*upgrade"),
        ("manifest.json", '{"name": "my app"}', "not the manifest"),
        ("results.csv", "mine", "did not write"),
    ],
)
def test_a_newer_or_foreign_folder_is_left_alone(tmp_path, name, text, message):
    (out := tmp_path / "out").mkdir()
    (out / name).write_text(text)
    with pytest.raises(scd.InputError, match=message):
        sweep(make(tmp_path, ""), out)
    assert [path.read_text() for path in out.iterdir()] == [text]


@pytest.mark.parametrize("folder", ["annealing_own_streams", "capacity"])
def test_a_stored_example_is_complete_and_recomputes(folder):
    name = folder.partition("_")[0]
    spec, rows = read_spec(ROOT / f"data/sweeps/{name}.yaml"), load(ROOT / "data/sweeps" / folder)
    each = spec.fixed["instances"] * spec.fixed.get("replications", 1)
    assert rows.groupby("run").size().to_dict() == dict.fromkeys(spec.runs, each)
    for row in rows.sample(6, random_state=0).itertuples():
        point = {key: spec.runs[row.run][key] for key in spec.grid}
        ranges, options = ({}, point) if name == "annealing" else (point, {})
        instance = scd.generate(row.facilities, row.consumers, row.instance, **ranges)
        seed = run_seed(row.instance, row.replication)
        solution = scd.solve(instance, row.method, seed, **options)
        scd.verify(solution)
        assert solution.cost == pytest.approx(row.cost, rel=1e-6)


def test_plain_papermill_runs_the_experiment_notebook(tmp_path):
    (instance := scd.generate(3, 4, seed=5)).write(tmp_path / "net")
    command = [
        sys.executable,
        "-m",
        "papermill",
        ROOT / "notebooks/run_experiment.ipynb",
        "o.ipynb",
    ]
    command += ["-p", "network", "net", "-p", "cooling", "0.5", "-p", "results", "rows"]
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, env=environment)
    rows = pd.read_csv(tmp_path / "rows" / "experiment.csv")
    assert rows.cost.tolist() == pytest.approx([scd.solve(instance, "sa", cooling=0.5).cost])


def test_the_command_line_loads_no_sweep_until_asked():
    code = "import sys, scdtools.cli; print({'papermill', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
