"""The order of the lessons, and the copies of them that students get.

An exercise is a run of tagged cells: its `exercise`, the function that is its `answer`, a `check`
that students see, a `hidden-check` on other instances, and a `solution` that explains it.
"""

import ast
import re
from pathlib import Path
from typing import Any

import nbformat

from scdlib.errors import InputError
from scdtools.home import ROOT

# The numbers in the names only say when a lesson was written. This is the order in which to read.
PARTS = {
    "The problem": ("01_problem", "15_explorer", "02_instances", "03_exact"),
    "The paper's heuristics": ("04_constructive", "05_improvement", "06_annealing"),
    "The experiment": ("07_results", "08_replication", "16_readings"),
    "Decomposition": ("18_l_shaped", "09_decomposition"),
    "Richer models": ("10_risk", "11_extensions", "17_geography"),
    "Work of your own": ("12_metaheuristics", "14_sweeps", "13_your_network"),
}
LESSONS = [lesson for lessons in PARTS.values() for lesson in lessons]
POINTS = {"easy": 1, "medium": 2, "hard": 3}  # for each of an exercise's two checks
CONFIGURATION = """\
c = get_config()  # noqa: F821
c.CourseDirectory.course_id = "scdlib"
c.ExecutePreprocessor.timeout = 600  # seconds for a cell; the first solve compiles the kernels
"""


def read_lesson(name: str) -> Any:
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)


def title_of(name: str) -> str:
    """A lesson's heading, such as "1. The problem"."""
    return str(read_lesson(name).cells[0].source).partition("\n")[0].removeprefix("# ")


def tags(cell: Any) -> list[str]:
    return list(cell.metadata.get("tags", []))


def student_copy(name: str) -> Any:
    """A lesson with a function to complete in the place of each solution."""
    notebook, cells = read_lesson(name), []
    for cell in notebook.cells:
        if "answer" in tags(cell):
            head, _ = _head_and_body(cell.source)
            cells.append(_code(f"{head}\n    raise NotImplementedError  # your answer", cell))
        elif "check" in tags(cell):
            # It fails until the exercise is done, which must not stop papermill or Run All.
            cells.append(_code(cell.source, cell, tags=["raises-exception"]))
        elif "solution" not in tags(cell):
            cells.append(cell)
    notebook.cells = cells
    return notebook


def assignment(name: str) -> Any:
    """A lesson as the source of an nbgrader assignment."""
    notebook, cells = read_lesson(name), []
    for cell in notebook.cells:
        if "exercise" in tags(cell):
            number, difficulty = re.findall(r"\*\*Exercise (\d+) \((\w+)\)", cell.source)[0]
        if "answer" in tags(cell):
            head, body = _head_and_body(cell.source)
            source = f"{head}\n    ### BEGIN SOLUTION\n{body}\n    ### END SOLUTION"
            cells.append(_code(source, cell, nbgrader=_marks(f"answer-{number}")))
        elif "check" in tags(cell):
            marks = _marks(f"check-{number}", POINTS[difficulty])
            cells.append(_code(cell.source, cell, nbgrader=marks))
        elif "hidden-check" in tags(cell):
            comment, _, code = cell.source.partition("\n")
            source = f"{comment}\n### BEGIN HIDDEN TESTS\n{code}\n### END HIDDEN TESTS"
            marks = _marks(f"hidden-check-{number}", POINTS[difficulty])
            cells.append(_code(source, cell, nbgrader=marks))
        elif "solution" not in tags(cell):
            cells.append(cell)
    notebook.cells = cells
    return notebook


def write_course(folder: Path) -> None:
    """Write an nbgrader course. It replaces no file, as a lecturer may have edited any of them."""
    texts = {folder / "nbgrader_config.py": CONFIGURATION}
    for name in LESSONS:
        texts[folder / "source" / name / f"{name}.ipynb"] = nbformat.writes(assignment(name))
    for path, text in texts.items():
        if path.exists() and path.read_text("utf-8", errors="replace") != text:
            raise InputError(f"{path} exists, and may hold your changes; choose another folder")
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


def _head_and_body(source: str) -> tuple[str, str]:
    """An answer's function, split after its docstring. The comment before it is dropped."""
    function: Any = ast.parse(source).body[0]
    lines, split = source.split("\n"), function.body[0].end_lineno
    return "\n".join(lines[function.lineno - 1 : split]), "\n".join(lines[split:])


def _code(source: str, original: Any, **metadata: Any) -> Any:
    """An unfolded cell with no output, in the place of the original."""
    return nbformat.v4.new_code_cell(source, id=original.id, metadata=metadata)


def _marks(name: str, points: int = 0) -> dict[str, Any]:
    """nbgrader's description of a cell: a test if it has points, and otherwise an answer."""
    is_test = points > 0
    marks = {"schema_version": 3, "grade_id": name, "grade": is_test, "locked": is_test}
    return marks | ({"solution": False, "points": points} if is_test else {"solution": True})
