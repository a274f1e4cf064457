"""The form that every lesson keeps. `docs/teaching.md` describes it."""

import ast
import itertools
import re

import nbformat
import papermill
import pytest
from networks import CHECKOUT

from scdtools.study.course import LESSONS, PARTS, POINTS, read_lesson, student_copy, tags
from scdtools.sweep.notebook import parameters_of

NOTEBOOKS = sorted((CHECKOUT / "notebooks").glob("*.ipynb"))
MODULES = {"scd", "scd.analysis", "analysis", "experiment", "readings", "claims"}
each_lesson = pytest.mark.parametrize("name", LESSONS)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def is_folded(cell):
    return cell.metadata.get("jupyter", {}).get("source_hidden", False)


def first_line(output):
    """What JupyterLab shows of a folded output."""
    data = output.get("data", {})
    kinds = (data.get(kind) for kind in ("text/html", "text/markdown", "text/plain"))
    return next(filter(None, kinds), output.get("text", "")).strip().partition("\n")[0]


def test_every_lesson_has_its_place_in_the_one_order():
    assert sorted(LESSONS) == [path.stem for path in NOTEBOOKS if path.stem[0].isdigit()][1:]


def test_the_lecturers_plan_follows_that_order_and_fits_its_classes():
    page = (CHECKOUT / "docs" / "teaching.md").read_text("utf-8")
    rows = re.findall(r"^\|(.*?)\|(.*?)\|.*?/(\w+)\.ipynb\) \|.*\|(.*)\|$", page, re.MULTILINE)
    assert [name for _, _, name, _ in rows] == LESSONS
    assert {part.strip(): name for part, _, name, _ in rows if part.strip()} == {
        part: names[0] for part, names in PARTS.items()
    }
    for _, classes, name, listed in rows:
        optional, to_read, skipping = [], 0, False
        for cell in itertools.takewhile(
            lambda c: "exercise" not in tags(c), read_lesson(name).cells
        ):
            if cell.cell_type == "markdown" and re.search(r"^##", cell.source, re.MULTILINE):
                found = re.findall(r"^##+ (.*) \(optional\)", cell.source, re.MULTILINE)
                optional, skipping = optional + found, bool(found)
            to_read += not skipping and "hide-cell" not in tags(cell)
        assert "; ".join(optional) == listed.strip()
        assert to_read <= 40 * len(classes.split(",")), name


def test_the_lecturers_page_names_the_lessons_that_have_a_seed():
    page = (CHECKOUT / "docs" / "teaching.md").read_text("utf-8")
    named = " ".join(re.findall(r"[Ll]essons ([\d, and]+)(?:draw their|the `seed`)", page))
    seeded = [
        name for name in LESSONS if "seed" in parameters_of(CHECKOUT / f"notebooks/{name}.ipynb")
    ]
    assert sorted(map(int, re.findall(r"\d+", named))) == sorted(int(name[:2]) for name in seeded)


@each_lesson
def test_a_lesson_has_goals_the_glossary_further_reading_and_a_way_on(name):
    first, *_, last = (cell.source for cell in read_lesson(name).cells)
    assert "**You will learn**" in first and "(../docs/glossary.md)" in first
    assert last.startswith("## Further reading") and 2 <= last.count("\n- ") <= 3
    for following in LESSONS[LESSONS.index(name) + 1 :][:1]:
        assert re.search(rf"^Next: .*\({following}\.ipynb\)", last, re.MULTILINE)


@each_lesson
def test_an_exercise_has_a_difficulty_a_hint_a_function_two_checks_and_an_explanation(name):
    cells = read_lesson(name).cells
    starts = [i for i, cell in enumerate(cells) if "exercise" in tags(cell)]
    assert 2 <= len(starts) <= 4
    for number, (start, end) in enumerate(itertools.pairwise([*starts, -1]), 1):
        statement, answer, check, hidden, *explanation = cells[start:end]
        assert re.match(rf"\*\*Exercise {number} \(({'|'.join(POINTS)})\)\.\*\*", statement.source)
        assert "<details><summary>Hint</summary>" in statement.source
        assert [tags(c)[0] for c in (answer, check, hidden)] == ["answer", "check", "hidden-check"]
        assert explanation and not is_folded(check)
        assert all("solution" in tags(c) and is_folded(c) for c in (answer, hidden, *explanation))

        (function,) = ast.parse(answer.source).body
        assert ast.get_docstring(function) and f"`{function.name}(" in statement.source
        assert f"{function.name}(" in check.source
        # nbgrader would take a cell's value for its marks, and a warning for a failure.
        for cell in (check, hidden):
            assert {output.get("name") for output in cell.outputs} == {"stdout"}
            assert "Correct: " in cell.outputs[0].text
        calls = hidden.source.split("\n")[1:]
        assert set(calls) - set(check.source.split("\n")), "the hidden check adds no case"


@each_lesson
def test_a_students_copy_has_no_solution_and_needs_none(name):
    full, bare = read_lesson(name), student_copy(name)
    nbformat.validate(bare)
    assert not any("solution" in tags(cell) for cell in bare.cells)
    stubs = [cell for cell in bare.cells if "raise NotImplementedError" in cell.source]
    assert len(stubs) == sum("answer" in tags(cell) for cell in full.cells)

    def names(notebook, kind):
        code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
        nodes = list(ast.walk(ast.parse(code)))
        found = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, kind)}
        if kind is ast.Store:
            found |= {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.alias)}
            found |= {n.arg for n in nodes if isinstance(n, ast.arg)}
        return found

    only_in_solutions = names(full, ast.Store) - names(bare, ast.Store)
    assert names(bare, ast.Load) & only_in_solutions == set()


@each_notebook
def test_a_folded_cell_shows_its_name_and_no_answer(path):
    for cell in filter(is_folded, nbformat.read(path, 4).cells):
        assert cell.cell_type == "code" and re.match(r"# [A-Z]", cell.source), cell.source
        if "solution" in tags(cell) and cell.outputs:
            harmless = ("**Explanation.**", "<div>", "<Figure", "Correct: ")
            assert first_line(cell.outputs[0]).startswith(harmless), cell.source


def test_few_assertions_are_in_view():
    cells = [cell for name in ("00_start", *LESSONS) for cell in read_lesson(name).cells]
    code = [cell.source for cell in cells if cell.cell_type == "code" and not is_folded(cell)]
    nodes = (node for source in code for node in ast.walk(ast.parse(source)))
    assert sum(isinstance(node, ast.Assert) for node in nodes) <= 50


@each_lesson
def test_a_lesson_uses_only_documented_names(name):
    manual = "".join(
        (CHECKOUT / "docs" / f"{page}.md").read_text("utf-8") for page in ("reference", "sweeps")
    )
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    cells = read_lesson(name).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    modules, used = set(), set()
    for node in ast.walk(code):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("scd"):
            modules.add(node.module)
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names if alias.name.startswith("scd")}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in MODULES:
            used.add(node.attr)
    assert all(re.fullmatch(r"scdlib|scdtools\.(sweep|study(\.\w+)?)", name) for name in modules)
    assert used and used - documented == set()


@each_notebook
def test_papermill_sees_every_parameter_with_its_help_and_the_notebook_checks_them(path):
    seen = papermill.inspect_notebook(str(path))
    assert seen.keys() == parameters_of(path).keys()
    assert [name for name, parameter in seen.items() if not parameter["help"]] == []
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert "parameters" in tags(code[0]) and "check_parameters(globals())" in code[1].source


def test_no_released_notebook_or_parameter_has_gone():
    for copy in CHECKOUT.glob("tests/released/*/notebooks/*.txt"):
        cell = copy.read_text("utf-8").split("# %% parameters\n")[1].split("# %%")[0]
        released = re.findall(r"^(\w+)(?::.*)? = ", cell, re.MULTILINE)
        today = parameters_of(CHECKOUT / "notebooks" / f"{copy.stem}.ipynb")
        assert set(released) <= today.keys(), copy
