"""What the experiment runs: a method that `solve` knows by name, or a function of your own."""

import inspect
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from scdlib.errors import InputError, VerificationError
from scdlib.model.instance import Instance
from scdlib.model.rules import rules_for
from scdlib.model.solution import Solution
from scdlib.solving import evaluate, solve

Heuristic = Callable[..., Solution | Iterable[str]]


def name_of(method: str | Heuristic) -> str:
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"a method is a name or a function, not {method!r}")
    return method if isinstance(method, str) else getattr(method, "__name__", repr(method))


def is_random(method: str | Heuristic) -> bool:
    """Local_x counts: it draws nothing itself, but it may start from RGIH."""
    if isinstance(method, str):
        return not method.endswith(("exact", "milp", "printed", "+fsih", "+gih"))
    return "seed" in inspect.signature(method).parameters


def solve_by(method: str | Heuristic, instance: Instance, seed: int, **parameters: Any) -> Solution:
    if isinstance(method, str):
        return solve(instance, method, seed, **parameters)
    started = time.perf_counter()
    found = method(instance, **parameters, **({"seed": seed} if is_random(method) else {}))
    solution = found if isinstance(found, Solution) else evaluate(instance, found)
    if solution.instance != instance or solution.sample is not None:
        raise VerificationError(
            f"{name_of(method)} returned a sampled solution, or one of another instance; "
            "return its `open` instead"
        )
    if broken := rules_for(instance).broken_by(solution.open):
        raise VerificationError(f"{name_of(method)} breaks the instance's rules: {broken}")
    return replace(solution, seconds=time.perf_counter() - started)
