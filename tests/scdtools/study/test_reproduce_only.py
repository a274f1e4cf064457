"""`scd reproduce --only` and `--list`."""

import re

import pytest

from scdtools.cli import main
from scdtools.study import reproduce
from scdtools.study.catalogue import PRODUCTS, select


def test_the_list_names_every_table_and_figure_with_the_notebook_that_makes_it(capsys):
    assert main(["reproduce", "--list"]) == 0
    listed = dict(line.split()[:2] for line in capsys.readouterr().out.splitlines())
    assert set(listed) == {path.stem for path in reproduce.FIGURES.iterdir()}
    for name, notebook in listed.items():
        assert f'\\"{name}\\"' in (reproduce.NOTEBOOKS / notebook).read_text("utf-8")


@pytest.mark.parametrize(
    ("names", "runs"),
    [
        (["fig04", "readings"], set()),
        (["table3"], {"set02", "set05", "set08", "set11"}),
        (
            ["Table2", "table2_by_reading"],
            {"set01", "set04", "set07", "set10", "fresh_text", "fresh_nearest"},
        ),
    ],
)
def test_only_the_experiments_that_are_needed_run(names, runs, tmp_path):
    needs = {need for product in select(names).values() for need in product.needs}
    assert {step.output.stem for step in reproduce.experiments(needs, None, tmp_path)} == runs


def test_table_1_needs_no_heuristic(tmp_path):
    steps = list(reproduce.experiments(set(PRODUCTS["table1"].needs), None, tmp_path))
    assert [step.parameters["heuristics"] for step in steps] == [False] * 12


def test_one_figure_is_made_and_compared_alone(tmp_path, capsys):
    """The wheel's test does the same for tables that need experiments."""
    assert main(["reproduce", "--only", "fig02", "--out", str(tmp_path)]) == 0
    made = {
        folder: {path.stem for path in (tmp_path / folder).iterdir()}
        for folder in reproduce.FOLDERS
    }
    assert made == {"results": set(), "figures": {"fig02"}, "notebooks": {"01_problem"}}
    assert re.search(r"[1-9]\d* values agree .* and 0 differ", capsys.readouterr().out)
    (tmp_path / "figures/fig02.csv").write_text("facility\n2\n")
    with pytest.raises(reproduce.ScdError, match="differs"):
        reproduce.conclude(tmp_path, update=False, only={"fig02"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["tabel3"], "did you mean 'table3'"), (["figure7", "--update"], "cannot go with --only")],
)
def test_a_wrong_request_is_refused_before_anything_is_written(
    arguments, message, tmp_path, capsys
):
    assert main(["reproduce", "--out", str(tmp_path), "--only", *arguments]) == 1
    assert message in capsys.readouterr().err and not any(tmp_path.iterdir())


@pytest.mark.parametrize("expired", [True, False])
def test_the_gurobi_notebook_is_skipped_only_when_its_licence_has_expired(
    expired, tmp_path, monkeypatch, capsys
):
    ran = []
    monkeypatch.setattr(reproduce, "gurobi_expired", lambda: expired)
    monkeypatch.setattr(reproduce, "run_notebooks", lambda steps, *_: ran.extend(steps))
    monkeypatch.setattr(reproduce, "experiments", lambda *_: [])
    monkeypatch.setattr(reproduce, "conclude", lambda *_: None)
    reproduce.reproduce(tmp_path)
    assert (reproduce.GUROBI in [step.notebook for step in ran]) != expired
    assert ("licence has expired" in capsys.readouterr().out) == expired
