"""What a cell of code assigns, and the values that each of those parameters can take.

This needs neither nbformat nor papermill, which would take a running notebook seconds to import.
"""

import ast
import contextlib
import re
import warnings
from typing import Any, NamedTuple

from scdlib.errors import InputError

KINDS = {
    "bool": "true or false", "int": "a whole number", "float": "a number", "str": "text",
    "list": "a list", "tuple": "a list", "dict": "a mapping", "None": "null",
}  # fmt: skip


class Parameter(NamedTuple):
    default: Any  # None, too, if it is computed
    kinds: frozenset[str]  # keys of KINDS; empty if anything goes
    uses: frozenset[str]  # the names from which its default is computed

    def accept(self, value: Any) -> Any:
        """The value as the notebook should get it. Raises `InputError` if its type is wrong."""
        kind = "None" if value is None else type(value).__name__
        wanted = {"list" if name == "tuple" else name for name in self.kinds}
        if not wanted or kind in wanted or (kind == "int" and "float" in wanted):
            if _numbers(self.default) and kind == "list" and value and not _numbers(value):
                raise InputError(f"must be a list of numbers, not {value!r}")
            return value
        if kind == "float" and "int" in wanted and value.is_integer():
            return int(value)
        if kind == "str" and "bool" in wanted and value.lower() in ("yes", "no", "on", "off"):
            return value.lower() in ("yes", "on")
        hint = ""
        if "str" in wanted and kind in ("bool", "int", "float"):
            hint = "; put it in quotes"
        elif "int" in wanted and kind == "float":
            hint = "; to allow fractions, give its default a decimal point in the notebook"
        names = " or ".join(KINDS[name] for name in KINDS if name in wanted)
        like = "" if self.default is None else f" like {self.default!r}"
        raise InputError(f"must be {names}{like}, not {value!r}{hint}")


def syntax(source: str) -> ast.Module:
    """Parse a cell. Its magics, if it has any, become the calls that IPython makes of them."""
    with warnings.catch_warnings(action="ignore"):
        with contextlib.suppress(SyntaxError):
            return ast.parse(source)
        from IPython.core.inputtransformer2 import TransformerManager

        manager: Any = TransformerManager
        return ast.parse(manager().transform_cell(source))


def assigned_in(source: str) -> dict[str, Parameter]:
    """The names that a cell assigns, with their values and types."""
    parameters: dict[str, Parameter] = {}
    for statement in syntax(source).body:
        if isinstance(statement, ast.AnnAssign):
            parameters |= _assigned(statement.target, statement.value, statement.annotation)
        elif isinstance(statement, ast.Assign):
            for target in statement.targets:
                parameters |= _assigned(target, statement.value)
    return parameters


def _assigned(
    target: ast.expr, value: ast.expr | None, annotation: ast.expr | None = None
) -> dict[str, Parameter]:
    if isinstance(target, ast.Tuple):
        paired = isinstance(value, ast.Tuple) and len(value.elts) == len(target.elts)
        values = (
            value.elts if paired and isinstance(value, ast.Tuple) else [value] * len(target.elts)
        )
        pairs = zip(target.elts, values, strict=True)
        return {name: found for pair in pairs for name, found in _assigned(*pair).items()}
    if not isinstance(target, ast.Name):
        return {}
    value = value or ast.Constant(None)
    try:
        default = ast.literal_eval(value)
    except (ValueError, TypeError):
        default = None
    if annotation:
        union = re.sub(r"^(typing\.)?Optional\[(.*)\]$", r"\2 | None", ast.unparse(annotation))
        outer = re.sub(r"\[.*\]", "", union)
        kinds = {name.strip(" '") for name in outer.split("|")}
    else:
        kinds = {type(default).__name__}
    uses = {node.id for node in ast.walk(value) if isinstance(node, ast.Name)}
    checked = frozenset(kinds if kinds <= set(KINDS) else ())
    return {target.id: Parameter(default, checked, frozenset(uses))}


def _numbers(value: object) -> bool:
    filled = value if isinstance(value, list | tuple) else ()
    return bool(filled) and all(type(item) in (int, float) for item in filled)
