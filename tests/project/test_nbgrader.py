"""`scd course`, marked by the real nbgrader. nbval runs every lesson's checks on its solutions."""

import os
import subprocess
import sys
import sysconfig

import nbformat
import pandas as pd
import pytest
from nbgrader.nbgraderformat import MetadataValidator

from scdtools.cli import main
from scdtools.study.course import LESSONS, assignment
from scdtools.study.exercises import expect, expect_true

LESSON = "01_problem"
# The first only knows the visible check, and the second takes Θ for the chance of failing.
MISTAKES = {
    "return without_inspection - with_free_inspection": "return {200: 2250, 50: 450}[penalty]",
    "1 - theta if fails else theta": "theta if fails else 1 - theta",
}


@pytest.mark.parametrize("name", LESSONS)
def test_every_lesson_is_a_valid_assignment(name):
    notebook = assignment(name)
    MetadataValidator().validate_nb(notebook)
    marks = [cell.metadata.nbgrader for cell in notebook.cells if "nbgrader" in cell.metadata]
    assert sum(m.grade for m in marks) == 2 * sum(m.solution for m in marks) >= 4


def test_solutions_get_all_marks_an_untouched_copy_none_and_a_wrong_answer_some(tmp_path):
    def nbgrader(*words):
        command = [sys.executable, "-m", "nbgrader", *words]
        # As in an activated environment: nbgrader looks for alembic on the PATH.
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "PATH": path}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    assert main(["course", str(tmp_path)]) == 0
    assert sorted(path.name for path in (tmp_path / "source").iterdir()) == sorted(LESSONS)
    nbgrader("generate_assignment", LESSON)
    released, source = (
        nbformat.read(tmp_path / folder / LESSON / f"{LESSON}.ipynb", 4)
        for folder in ("release", "source")
    )
    handed_out = nbformat.writes(released)
    assert "with_free_inspection" not in handed_out and "check_fee(1234)" not in handed_out

    answers = {cell.id: cell.source for cell in source.cells if "BEGIN SOLUTION" in cell.source}
    for student in ("untouched", "right", "wrong"):
        notebook = nbformat.reads(handed_out, 4)
        for cell in notebook.cells:
            if student != "untouched" and cell.id in answers:
                cell.source = answers[cell.id]
            for right, wrong in MISTAKES.items() if student == "wrong" else ():
                cell.source = cell.source.replace(right, wrong)
        (folder := tmp_path / "submitted" / student / LESSON).mkdir(parents=True)
        nbformat.write(notebook, folder / f"{LESSON}.ipynb")
    nbgrader("autograde", LESSON)
    nbgrader("export")

    grades = pd.read_csv(tmp_path / "grades.csv").set_index("student_id")
    assert grades.max_score.tolist() == [10] * 3
    assert grades.score.to_dict() == {"right": 10, "untouched": 0, "wrong": 5}


def test_a_course_replaces_no_file_that_a_lecturer_has_changed(tmp_path, capsys):
    assert main(["course", str(tmp_path)]) == main(["course", str(tmp_path)]) == 0
    (tmp_path / "nbgrader_config.py").write_text("mine")
    assert main(["course", str(tmp_path)]) == 1
    assert "may hold your changes" in capsys.readouterr().err
    assert (tmp_path / "nbgrader_config.py").read_text() == "mine"


@pytest.mark.parametrize(
    ("found", "expected"),
    [(None, 3), (3.1, 3), ([3, 3], 3), ("F1", {"F", "1"}), (["F2"], ["F1"]), (None, {"F1"})],
)
def test_a_wrong_answer_of_any_kind_is_told_what_was_expected(found, expected):
    with pytest.raises(AssertionError, match=r"Wrong: the cost should be .*, not .*\. Look again"):
        expect(found, expected, "the cost", "Look again")


def test_a_right_answer_is_confirmed(capsys):
    expect((1, 2.0000001), [1, 2], "the costs")
    expect(["F2", "F1"], {"F1", "F2"}, "the design")
    assert capsys.readouterr().out == "Correct: the costs.\nCorrect: the design.\n"
    with pytest.raises(AssertionError, match="it should hold that it is feasible"):
        expect_true(False, "it is feasible")
