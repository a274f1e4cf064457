"""Which plants to open, and when to inspect, when any plant may start to ship tainted goods.

This package is the paper of Madadi, Kurz, Mason and Taaffe. `model` has its sections 2 and 3,
`heuristics` its section 4, and `milp` the model as one mixed-integer program. `solving` has the
table of methods. All else, such as `read` and the default solver, comes from `scdtools`.

Examples
--------
>>> import scdlib as scd
>>> instance = scd.generate(facilities=5, consumers=4, seed=1)
>>> solution = scd.solve(instance)
>>> scd.verify(solution)
>>> solution.status
'optimal'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scdlib import moved, tools
from scdlib.errors import InfeasibleError, InputError, InputNote, SolverError, VerificationError
from scdlib.model.generator import generate
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Demands, Scenarios
from scdlib.model.solution import Solution
from scdlib.model.verify import verify
from scdlib.solving import evaluate, solve

__all__ = [
    "Demands",
    "InfeasibleError",
    "InputError",
    "InputNote",
    "Instance",
    "Scenarios",
    "Solution",
    "SolverError",
    "VerificationError",
    "analysis",
    "check",
    "compare",
    "evaluate",
    "generate",
    "load",
    "rank",
    "read",
    "solve",
    "verify",
]

moved.keep_old_paths()

if TYPE_CHECKING:
    from scdlib.tools import analysis, check, compare, load, rank, read
else:

    def __getattr__(name: str) -> Any:
        if name in __all__:
            return getattr(tools, name)
        if f"scdlib.{name}" in moved.MOVED:
            return import_module(f"scdlib.{name}")
        raise AttributeError(f"module 'scdlib' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
