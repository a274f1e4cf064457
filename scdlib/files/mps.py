"""Either extensive form as an MPS file, for any MILP solver."""

from os import PathLike

import highspy
import numpy as np

from scdlib.errors import InputError, require_choice
from scdlib.files.output import replacing, target
from scdlib.methods.entry import _network
from scdlib.methods.limits import MILP_CELLS, listed_scenarios
from scdlib.methods.milp import printed_form, tight_form
from scdlib.model.instance import Instance

FORMS = {"milp": tight_form, "milp-printed": printed_form}


def write_mps(instance: Instance, path: str | PathLike[str], method: str = "milp") -> None:
    """The objective is the expected cost, unscaled, and `open_i` opens the i-th facility."""
    require_choice("method", method, FORMS)
    path = target(path, ".mps")
    scenarios = listed_scenarios(instance, MILP_CELLS, "an extensive form")
    formulation = FORMS[method](_network(instance), scenarios)
    cost, upper, binary, matrix, low, high = formulation.program.arrays()

    model = highspy.HighsLp()
    model.model_name_, model.num_col_, model.num_row_ = method, len(cost), len(low)
    model.col_cost_, model.col_lower_, model.col_upper_ = cost, np.zeros(len(cost)), upper
    model.row_lower_, model.row_upper_ = low, high
    model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in binary]
    entries, columns = model.a_matrix_, matrix.tocsc()
    entries.start_, entries.index_, entries.value_ = columns.indptr, columns.indices, columns.data
    opening = {variable: f"open_{i}" for i, variable in enumerate(formulation.x.tolist(), 1)}
    model.col_names_ = [opening.get(variable, f"v{variable}") for variable in range(len(cost))]
    model.row_names_ = [f"r{row}" for row in range(len(low))]

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses this model; are some costs or quantities extremely large?")
    with replacing(path) as draft:
        highs.writeModel(str(draft))
        # HiGHS does not notice a full disk.
        if not draft.exists() or not draft.read_bytes().rstrip().endswith(b"ENDATA"):
            raise OSError("the file came out incomplete")
