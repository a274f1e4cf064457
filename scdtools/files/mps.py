"""Either extensive form as an MPS file, for any MILP solver."""

from os import PathLike
from typing import Any

from scdlib.core.limits import MILP_CELLS, listed_scenarios
from scdlib.core.network import Network
from scdlib.errors import require_choice
from scdlib.milp.printed import printed_form
from scdlib.milp.solvers import load_highs
from scdlib.milp.tight import tight_form
from scdlib.model.instance import Instance
from scdlib.model.rules import rules_for
from scdtools.io.output import replacing, target

FORMS = {"milp": tight_form, "milp-printed": printed_form}


def write_mps(
    instance: Instance, path: str | PathLike[str], method: str = "milp", **rules: Any
) -> None:
    """The objective is the expected cost, unscaled, and `open_i` opens the i-th facility."""
    require_choice("method", method, FORMS)
    path = target(path, ".mps")
    scenarios = listed_scenarios(instance, MILP_CELLS, "an extensive form")
    program, x, *_ = FORMS[method](Network(instance, rules_for(instance, **rules)), scenarios)
    highs = load_highs(*program.arrays())
    opening = {variable: f"open_{i}" for i, variable in enumerate(x.tolist(), 1)}
    for variable in range(program.size):
        highs.passColName(variable, opening.get(variable, f"v{variable}"))
    with replacing(path) as draft:
        # HiGHS does not notice a full disk, so we check the file itself in place of its status.
        highs.raw.writeModel(str(draft))
        if not draft.exists() or not draft.read_bytes().rstrip().endswith(b"ENDATA"):
            raise OSError("the file came out incomplete")
