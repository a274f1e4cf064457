"""Nothing is wrong: a run finds the files that it would find by hand, and gives only its own."""

import os
import re
import time

import nbformat
import pytest
from sweeping import WRITE, make, without_kernels

import scdlib as scd
from scdtools.sweep import SweepError, load, read_spec, sweep
from scdtools.sweep.execute import Client, Job
from scdtools.sweep.inputs import Inputs
from scdtools.sweep.notebook import read_notebook
from scdtools.sweep.pool import run_locally

APPEND = """import os
new = not os.path.exists("rows.csv")
with open("rows.csv", "a") as file:
    file.write("square\\n" * new + f"{size * size}\\n")
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).mkdir() if name.endswith("/") else (folder / name).write_text(text)


def test_an_everyday_notebook_works_and_all_it_writes_is_kept(tmp_path, capsys):
    home, out = tmp_path / "Plzeň project" / "notebooks", tmp_path / "out"
    helper = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("b = 2")])
    write(home, {
        "tools.py": "import deep\na = deep.value", "deep.py": "value = 1", "plots/": "",
        "shared.ipynb": nbformat.writes(helper), "../common.py": "c = 3", "../data/d.txt": "4",
        "../results/": "", "solve.sh": "echo 5", "template.txt": "t", "store/empty/": "",
        "rows.csv": "from a run by hand\n1\n", "moved.csv": "old\n1\n",
    })  # fmt: skip
    (home / "solve.sh").chmod(0o755)
    cells = [
        "%run tools.py\n%run shared.ipynb",
        "import os, shutil, sys\nfrom pathlib import Path\nsys.path.append('..')\nimport common",
        "%%time\nd = int((Path.cwd().parent / 'data' / 'd.txt').read_text())",
        "e = !./solve.sh" if os.name == "posix" else "e = [5]",
        "for name in (f'plots/{size}.txt', '../results/r.csv', '../../top.txt'):\n"
        "    Path(name).write_text('x')\n"
        "shutil.copy2('template.txt', Path('store', 'emp' + 'ty'.lower()))",
        "Path('tmp').write_text('n\\n')\nos.replace('tmp', 'moved.csv')",
        "unclosed = open('../notebooks/rows.csv', 'w')\n"
        "print('all', (a, b, common.c, d, int(e[0])) == (1, 2, 3, 4, 5), sep='\\n', file=unclosed)",
    ]
    spec = make(home, "grid: {size: [7]}", *cells)
    (run,) = sweep(spec, out)
    assert load(out)["all"].tolist() == [True]
    kept = out / "runs" / run
    for name in ("files/plots/7.txt", "files/store/empty/template.txt", "up1/results/r.csv"):
        assert (kept / name).is_file()
    assert f"../../top.txt is at {kept / 'up2' / 'top.txt'}" in capsys.readouterr().out
    assert not any((home / "plots").iterdir()) and not any((home / "../results").iterdir())

    # Running it by hand once more outdates nothing, but its data does.
    write(home, {"rows.csv": "new", "moved.csv": "new", "plots/7.txt": "", "../results/r.csv": ""})
    assert sweep(spec, out, dry_run=True) == []
    write(home, {"deep.py": "value = 0"})
    assert sweep(spec, out, dry_run=True) == [run]


def test_rows_from_a_run_by_hand_stay_out_of_the_results(tmp_path):
    by_hand = {"rows.csv": "square\n1\n", "total.txt": "100", "logs/all.txt": "old\n"}
    write(tmp_path, by_hand)
    more = (
        "total = size + (int(open('total.txt').read()) if os.path.exists('total.txt') else 0)\n"
        "with open('total.txt', 'w') as file: file.write(str(total))\n"
        "with open(os.path.join('logs', 'ALL.txt'.lower()), 'a') as file: file.write('new')"
    )
    spec, out = make(tmp_path, "grid: {size: [2, 3]}", APPEND, more), tmp_path / "out"
    with pytest.warns(UserWarning, match=r"without logs/all.txt, rows.csv, total.txt.*inputs"):
        first, _ = sweep(spec, out, 1)
    assert load(out).square.tolist() == [4, 9]
    files = out / "runs" / first / "files"
    assert [(files / name).read_text() for name in ("total.txt", "logs/all.txt")] == ["2", "new"]
    assert {name: (tmp_path / name).read_text() for name in by_hand} == by_hand
    write(tmp_path, {"rows.csv": "square\n1\n1\n"})
    assert sweep(spec, out) == []


def test_data_that_the_notebook_changes_is_still_data(tmp_path, monkeypatch):
    without_kernels(monkeypatch)
    write(tmp_path, {"data.csv": "n\n10"})
    code = "size += int(open('data.csv').read()[2:])\nopen('data.csv', 'a').write('0')"
    spec, out = make(tmp_path, "grid: {size: [1, 2]}", code, WRITE), tmp_path / "out"
    with pytest.warns(UserWarning, match="data.csv is an input that the run changed"):
        sweep(spec, out)
    assert load(out).drop(columns="run").to_dict("list") == {"size": [1, 2], "square": [121, 144]}
    write(tmp_path, {"data.csv": "n\n20", "rows.csv": "square\n1\n"})
    assert len(sweep(spec, out, dry_run=True)) == 2
    with pytest.raises(SweepError, match=r"rows\.csv is an input that the run changed"):
        sweep(make(tmp_path, "inputs: rows.csv", APPEND), out)


FILES = [
    "a.txt", "net_1.csv", "data/b.json", "lib/tools.py", "pack/__init__.py", "pack/table.dat",
    "my script.py", "nets/north/sites.tsv", "../up.cfg", ".hidden.csv", "old/manifest.json",
    "old/runs/x.csv", "old/results.csv",
]  # fmt: skip
BESIDE = "a.txt data/b.json lib/tools.py my+script.py net_1.csv nets/north/sites.tsv pack/"


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("open('net_' + str(size) + '.csv')", "net_1.csv"),
        ("open('net_%d.csv' % size)", "net_1.csv"),
        ("open('net_{}.csv'.format(size))", "net_1.csv"),
        ("glob('net_?.csv')", "net_1.csv"),
        ("Path(name).with_suffix('.txt')", "a.txt"),
        ("glob('*.csv'), glob('*/*.csv')", "net_1.csv"),
        ("Path().rglob('*.tsv')", "nets/north/sites.tsv"),
        ("scd.read(f'nets/{name}')", "nets/north/sites.tsv"),
        ("open(os.path.join('..', 'up.cfg'))", "../up.cfg"),
        ("root = Path().resolve().parent\nopen(root / 'up.cfg')", "../up.cfg"),
        ("os.chdir(os.path.dirname(os.getcwd()))\nopen('up.cfg')", "../up.cfg"),
        ("%cd ..\nopen('up.cfg')", "../up.cfg"),
        ("os.listdir()", BESIDE),
        ("here = Path.cwd()\nlist(here.iterdir())", BESIDE),
        ("glob.glob('*')", BESIDE),
        ("from lib import tools", "a.txt lib/tools.py"),
        ("import pack.inner", "pack/"),
        ("importlib.import_module('pack')", "pack/"),
        ("%run -i lib/tools", "a.txt lib/tools.py"),
        ('%run "my script.py"', "my+script.py"),
        ("%time text = open('a.txt').read()", "a.txt"),
        ("%%capture\nimport pack", "pack/"),
        ("lines = !cat net_{size}.csv", "net_1.csv"),
        ("%%bash\nsort <a.txt", "a.txt"),
        ("os.system(f'python lib/tools.py {size}')", "a.txt lib/tools.py"),
        ("print('*' * 9, f'{a}_{b}', 'the data is in a.txt', a / b, name.split('.'), '~5')", ""),
        ("os.listdir(folder), path.parent.mkdir(), '/'.join(names), 'out'", ""),
    ],
)
def test_the_files_that_code_may_open_are_inputs(tmp_path, code, expected):
    write(home := tmp_path / "home", dict.fromkeys(FILES, "") | {"lib/tools.py": "open('a.txt')"})
    write(home, {"out/results.csv": ""})
    found = Inputs(read_spec(make(home, "", code)), [home.resolve() / "out"]).of({})
    names = expected.replace("pack/", "pack/__init__.py pack/table.dat").split()
    assert sorted(found.copied) == [name.replace("+", " ") for name in names]


def test_parameters_name_inputs_too(tmp_path, monkeypatch):
    write(tmp_path, dict.fromkeys(["a.txt", "b.txt", "n_1.csv", "data/c.txt", "plots/"], ""))
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    cell = "name = 'a.txt'\ndata = Path('data')\nnets = picture = ''"
    inputs = Inputs(read_spec(make(tmp_path, "", parameters=cell)), [])
    found = inputs.of({"name": "~/b.txt", "nets": "n_*.csv", "picture": "plots/new/1.png"})
    assert sorted(found.archives) == ["data", "n_1.csv", "plots/"]
    assert list(found.watched) == [(tmp_path / "b.txt").as_posix()]


def test_too_large_an_input_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("scdtools.sweep.inputs.MOST_BYTES", 3)
    write(tmp_path, {"big.bin": "1234"})
    with pytest.raises(scd.InputError, match=r"big\.bin is past the limit.*absolute path"):
        sweep(make(tmp_path, "", "open('big.bin')"), tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.warns(UserWarning, match="big.bin: it is not copied"):
        sweep(make(tmp_path, "", "open(f'{size}.bin')"), tmp_path / "out", dry_run=True)


def test_all_that_is_printed_is_kept_up_to_a_marked_limit(tmp_path, monkeypatch):
    """The reader stalls until the kernel has had time to overflow every queue between them."""
    lines = "".join(f"{number}\n" for number in range(4000))
    monkeypatch.setattr("scdtools.sweep.execute.MOST_PRINTED", len(lines) + 5)
    progress, output = tmp_path / "progress", Client.output

    def stalled(*arguments):
        monkeypatch.setattr(Client, "output", output)
        size = 0
        while size < (size := progress.stat().st_size):
            time.sleep(0.2)
        return output(*arguments)

    monkeypatch.setattr(Client, "output", stalled)
    code = f"log = open({str(progress)!r}, 'wb', 0)\nfor n in range(4000):\n"
    code += "    log.write(b'.')\n    print(n, flush=True)"
    make(tmp_path, "", code, "for n in range(9): print('abc', flush=True)", "print(1)\n2 + 2")
    job = Job(nbformat.writes(read_notebook(tmp_path / "mine.ipynb")), {})
    ((_, outcome),) = run_locally({"": job}, 1)
    _, first, second, third = (c.outputs for c in nbformat.reads(outcome.notebook, 4).cells)
    assert not outcome.cause and [piece.text for piece in first] == [lines]
    assert re.fullmatch(r"abc\na\n\[Cut: .* first 18,895 characters .*\]\n", second[0].text)
    assert "[Cut" in third[0].text and third[1].data["text/plain"] == "4"
