"""What papermill passes to a notebook, checked against the notebook's own parameters.

papermill only warns of a misspelt name, and passes `false`, `[1, 2]` or `1e6` as text.
"""

import ast
from contextlib import suppress
from typing import Any

from scdlib.errors import InputError, refuse, suggestion
from scdtools.io.assignments import Parameter, assigned_in

INJECTED = "# Parameters\n"  # papermill begins its cell with this line
FOLDERS = ("results", "figures")  # a loop may pass these to every notebook, used or not
WORDS = {"true": True, "false": False, "none": None, "null": None}


def check_parameters(namespace: dict[str, Any]) -> None:
    """Give each passed value the type of its default, or stop. Call it with `globals()`."""
    cells = namespace.get("In", [])  # IPython keeps the source of each cell that has run
    injected = [position for position, cell in enumerate(cells) if cell.startswith(INJECTED)]
    if not injected:
        return

    declared: dict[str, Parameter] = {}
    for cell in reversed(cells[: injected[-1]]):
        with suppress(SyntaxError):
            declared |= assigned_in(cell)

    problems = []
    for name in assigned_in(cells[injected[-1]]):
        if name in declared:
            value, kinds = namespace[name], declared[name].kinds
            try:
                namespace[name] = declared[name].accept(_understood(value, kinds))
            except InputError as error:
                how = f"; pass it with -r {name} TEXT" if "str" in kinds else ""
                problems.append(f"{name} {str(error).partition('; ')[0]}{how}")
        elif name not in FOLDERS:
            hint = suggestion(name, declared) or f"; it has {', '.join(declared)}"
            problems.append(f"this notebook has no parameter {name!r}{hint}")
    refuse(problems)


def _understood(value: Any, kinds: frozenset[str]) -> Any:
    """The value that the user meant, for a parameter of these kinds."""
    if "str" in kinds:
        return str(value) if type(value) is int else value
    if isinstance(value, str):
        value = _parsed(value)
    if isinstance(value, list | tuple):
        return [_number(item) for item in value]
    if "list" in kinds and isinstance(value, str | int | float):
        return [value]
    return value


def _parsed(text: str) -> Any:
    """Text as Python or YAML would read it, or else as it is."""
    import yaml

    if text.lower() in WORDS:
        return WORDS[text.lower()]
    with suppress(SyntaxError, TypeError, ValueError):
        return ast.literal_eval(text)
    with suppress(yaml.YAMLError):
        return yaml.safe_load(text) if text.startswith(("[", "{")) else text
    return text


def _number(item: Any) -> Any:
    """YAML takes 1e6 for text, as it has no decimal point."""
    if isinstance(item, str) and "e" in item.lower():
        with suppress(ValueError):
            return float(item)
    return item
