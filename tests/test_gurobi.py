import gurobipy
import pytest
from hypothesis import given, settings
from networks import hospital, instances

import scdlib as scd


@pytest.fixture(scope="module")
def licence():
    try:
        scd.solve(hospital(), "milp", solver="gurobi")
    except scd.SolverError as error:
        if "expired" not in str(error):
            raise
        pytest.skip("Gurobi's licence has expired")


@pytest.mark.parametrize("method", ["milp", "milp-printed"])
@given(instance=instances(4, 3))
@settings(max_examples=30)
def test_gurobi_agrees(licence, method, instance):
    solution = scd.solve(instance, method, solver="gurobi")
    scd.verify(solution)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(scd.solve(instance).cost, rel=1e-6, abs=1e-9)


def test_the_size_limit_is_explained_and_nothing_is_printed(licence, capfd):
    try:
        scd.solve(scd.generate(5, 10), "milp-printed", solver="gurobi", time_limit=1)
    except scd.SolverError as error:
        assert "4,965 variables" in str(error) and "solver='highs'" in str(error)
        assert capfd.readouterr() == ("", "")
    else:
        pytest.skip("this licence has no size limit")


def test_an_expired_licence_is_explained(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired")

    monkeypatch.setattr(gurobipy, "Env", expired)
    with pytest.raises(scd.SolverError, match=r"expired\. Upgrade gurobipy.*solver='highs'"):
        scd.solve(hospital(), "milp", solver="gurobi")
