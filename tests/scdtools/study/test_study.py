"""The committed results, tables and figures, and the checks that guard them."""

import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from networks import CHECKOUT

import scdlib as scd
from scdlib.errors import ScdError
from scdtools.study import experiment
from scdtools.study.compare import Agreement
from scdtools.study.reproduce import FIGURES, NOTEBOOKS, RESULTS, conclude, prepare
from scdtools.study.tables import Table

TAGS = {"parameters", "answer", "check", "hidden-check", "solution", "hide-cell", "hide-input"}


def test_the_committed_experiment_is_complete_and_proven():
    runs = experiment.with_gaps(experiment.load())
    counts = runs.groupby("method").size()
    assert counts.to_dict() == {
        method: 120 * (30 if method in experiment.RANDOM else 1)
        for method in ("exact", *experiment.HEURISTICS)
    }
    assert (runs.gap >= -1e-7).all()


def test_a_sample_of_the_committed_results_recomputes():
    stored = experiment.instances()
    for row in experiment.load().groupby(["set", "method"]).sample(1, random_state=0).itertuples():
        seed = experiment.run_seed(row.set, row.instance, row.seed)
        solution = scd.solve(stored[row.set, row.instance], row.method, seed)
        assert (" ".join(solution.open), solution.cost) == (row.open, pytest.approx(row.cost))


def test_a_sample_of_the_stored_capacity_rules_recomputes():
    rules = {
        "narrow": (0.25, 1.3),
        "wide": (2.5, 1.3),
        "total 1.15": (1, 1.15),
        "total 1.6": (1, 1.6),
    }
    stored, runs = experiment.instances(), experiment.load(prefix="capacity")
    for row in runs.groupby(["rule", "method"]).sample(2, random_state=0).itertuples():
        instance, (power, total) = stored[row.set, row.instance], rules.get(row.rule, (1, 1.3))
        share = instance.fixed_cost**power / (instance.fixed_cost**power).sum()
        instance = instance.replace(capacity=(total * instance.demand.sum() * share).round(2))
        more = {"full_capacity_chance": 1} if row.rule == "χ = 1" and row.method != "exact" else {}
        seed = experiment.run_seed(row.set, row.instance, row.seed)
        assert scd.solve(instance, row.method, seed, **more).cost == pytest.approx(row.cost)


def test_every_table_and_figure_of_the_paper_is_there():
    names = [f"table{n}.{kind}" for n in range(1, 5) for kind in ("csv", "md", "tex")]
    names += [f"fig{n:02}.{kind}" for n in range(1, 14) for kind in ("png", "pdf", "csv")]
    assert [name for name in names if not (FIGURES / name).is_file()] == []


@pytest.mark.parametrize("path", sorted(FIGURES.glob("*.md")), ids=lambda path: path.stem)
def test_markdown_and_latex_say_what_the_csv_says(path):
    table = Table(pd.read_csv(path.with_suffix(".csv")))
    assert path.read_text(encoding="utf-8") == table._repr_markdown_() + "\n"
    assert path.with_suffix(".tex").read_text(encoding="utf-8") == table.latex() + "\n"


def test_the_best_of_each_contest_is_bold():
    values = pd.read_csv(FIGURES / "table4.csv").head(2)
    values.iloc[:, 2:] = [[9, 9, 9, 1, 9, 9, 1.001, 9, 9, 3, 2, 4.0]] * 2
    _, _, least, mean = Table(values)._repr_markdown_().splitlines()
    assert "**" not in least
    assert mean.split("**")[1::2] == ["1.00%", "1.00%", "2.00%"]


def test_text_stays_text_in_a_table():
    table = Table(pd.DataFrame({"a&b": [r"$x_1$ | <b> 5% \input"]}))
    assert r"\$x\_1\$ \| \<b\> 5% \\input" in table._repr_markdown_()
    assert r"\$x\_1\$ \textbar{} \textless{}b\textgreater{} 5\% \textbackslash{}in" in table.latex()
    assert r"a\&b" in table.latex()


@pytest.fixture
def out(tmp_path):
    """A run that happens to agree with everything committed."""
    shutil.copytree(RESULTS, tmp_path / "results")
    shutil.copytree(FIGURES, tmp_path / "figures")
    return tmp_path


def scale(path, row, column, factor):
    table = pd.read_csv(path)
    table.loc[row, column] *= factor
    table.to_csv(path, index=False)


@pytest.mark.parametrize(
    ("name", "row", "column"),
    [
        ("figures/table3.csv", 1, "SA"),
        ("figures/table1.csv", 0, "Avg. optimal value"),
        ("figures/fig12.csv", 3, "ours"),
        ("results/set12.csv", 100, "cost"),
    ],
)
def test_a_wrong_number_fails_the_comparison(out, capsys, name, row, column):
    scale(out / name, row, column, 1 + 3e-6)
    with pytest.raises(ScdError, match="differs from the committed"):
        conclude(out, update=False)
    assert f"row {row + 2}, column {column}" in capsys.readouterr().out


def test_times_and_rounding_are_no_difference(out, capsys):
    scale(out / "figures/table3.csv", 3, "SA", 5)
    scale(out / "results/set01.csv", 0, "seconds", 5)
    scale(out / "results/set01.csv", 0, "cost", 1 + 1e-7)
    conclude(out, update=False)
    assert "times aside, and 0 differ" in capsys.readouterr().out


def test_missing_files_and_rows_are_differences(out):
    (out / "figures/fig01.csv").unlink()
    pd.read_csv(FIGURES / "table2.csv").head(3).to_csv(out / "figures/table2.csv", index=False)
    comparison = Agreement()
    comparison.folders(out / "figures", FIGURES)
    assert [text.split()[0] for text in comparison.differences] == ["fig01.csv", "table2.csv"]


def test_reproduce_never_empties_a_folder_that_it_did_not_fill(out):
    with pytest.raises(scd.InputError, match="did not write"):
        prepare(out)
    assert (out / "figures/table1.csv").is_file()
    (prepare(out / "new") / "figures" / "stale.csv").touch()
    assert not any((prepare(out / "new") / "figures").iterdir())


def test_a_wrong_table_number_in_a_notebook_fails_nbval(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "07_results.ipynb", as_version=4)
    position = next(i for i, cell in enumerate(notebook.cells) if '"table2")' in cell.source)
    del notebook.cells[position + 1 :]
    shown = notebook.cells[position].outputs[0].data
    shown["text/markdown"] = shown["text/markdown"].replace("0.00%", "0.01%", 1)
    nbformat.write(notebook, tmp_path / "wrong.ipynb")
    command = [sys.executable, "-m", "pytest", "-c", CHECKOUT / "pyproject.toml", "wrong.ipynb"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 1
    assert "1 failed" in run.stdout and "mismatch 'text/markdown'" in run.stdout


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_gives_nbval_something_to_check(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", [])]
    assert tags.count("parameters") == 1 and set(tags) <= TAGS
    assert not any("NBVAL" in cell.source for cell in cells)
    outputs = [output for cell in cells for output in cell.outputs]
    assert outputs and not any(output.get("name") == "stderr" for output in outputs)
    assert not any("<td>...</td>" in o.get("data", {}).get("text/html", "") for o in outputs)
