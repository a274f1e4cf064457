"""Our use of HiGHS neither ignores its errors nor disturbs a user's own models."""

import highspy
import numpy as np
import pytest

import scdlib as scd
from scdlib.milp.solvers import Highs
from scdtools.exact import search


def test_a_refused_option_is_an_error():
    with pytest.raises(scd.SolverError, match="time_limit"):
        Highs(time_limit=-1.0)


def test_a_time_limit_may_be_any_kind_of_number():
    solution = scd.solve(scd.generate(4, 4), "milp", np.int64(1), time_limit=np.float32(0))
    assert not solution.notes["solver_found_plan"]


def test_a_users_model_with_its_own_threads_works_before_and_after_a_search(monkeypatch):
    def own_model(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    monkeypatch.setattr(search.Search, "_work_alone", lambda _: 0.0)
    instance = scd.generate(7, 4, seed=1)
    expected = scd.solve(instance)
    assert own_model(3) == highspy.HighsStatus.kOk
    assert scd.solve(instance).notes == expected.notes
    assert own_model(2) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)
