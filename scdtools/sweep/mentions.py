"""The paths that some code may open, as far as reading it can tell. `*` stands for the unknown."""

import ast
import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from scdtools.io.assignments import syntax
from scdtools.sweep.library import PACKAGES

COMMANDS = {
    "run_line_magic", "run_cell_magic", "system", "getoutput", "run", "call", "check_call",
    "check_output", "Popen", "popen",
}  # fmt: skip
JOINS = {"Path", "PurePath", "join", "joinpath", "str", "abspath", "resolve", "absolute"}
LISTINGS = {"listdir", "scandir", "iterdir", "walk"}


def climbs(text: str) -> bool:
    """Whether this is the working folder, or one above it."""
    return bool(re.fullmatch(r"\.\.?([/\\]\.\.?)*[/\\]?", text))


def is_pattern(text: str) -> bool:
    return "*" in text or "?" in text or "[" in text


def strings(value: Any) -> Iterator[str]:
    """The strings in a value that may be paths. A pattern needs a start or an ending to count."""
    if isinstance(value, str):
        definite = re.search(r"^[./\\]*\w[\w/\\]|\.\w+$", value) or not is_pattern(value)
        if definite and value.strip() and "\n" not in value:
            yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings(item)


def mentions(source: str, folders: dict[str, str], defaults: bool = True) -> Iterator[str]:
    """The paths in a cell or a module, and the files of what it imports.

    `folders` has the variables that hold "." or "..", and gains those set here. Without `defaults`,
    literal assignments are passed over, since a spec may replace them.
    """
    try:
        statements = [s for s in syntax(source).body if defaults or not _is_literal(s)]
    except (SyntaxError, ValueError):
        return
    for node in (node for statement in statements for node in ast.walk(statement)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                yield from _module(f"{getattr(node, 'module', None) or ''}.{alias.name}")
        elif isinstance(node, ast.Assign) and climbs(path := _path(node.value, folders)):
            folders[ast.unparse(node.targets[0])] = path
        elif isinstance(node, ast.expr):
            yield from strings(_path(node, folders))
        if isinstance(node, ast.Call):
            yield from _called(node, folders)


def _called(call: ast.Call, folders: dict[str, str]) -> Iterator[str]:
    name, parts = _parts(call, folders)
    if name in LISTINGS and climbs(folder := _join(parts)):
        yield f"{folder}/*"
    elif name in ("glob", "iglob", "rglob") and len(parts) > 1 and climbs(parts[0]):
        yield _join([parts[0], *["**"] * (name == "rglob"), parts[1]])
    elif name == "glob" and ast.unparse(call) in ("glob('*')", "glob.glob('*')"):
        yield "./*"
    elif name in ("import_module", "__import__") and parts:
        yield from _module(parts[-1])
    elif name in COMMANDS:
        # The first argument of a magic is its name. What follows may be words, or Python again.
        for text in parts[1:] if name.endswith("_magic") else parts:
            yield from mentions(text.strip(), folders)
            text = re.sub(r"\$?\{[^}]*\}|\$\w+", "*", text)
            for match in re.findall(r"""(["'])(.*?)\1|([^\s<>|;=]+)""", text):
                word = match[1] or match[2]
                yield from strings(word)
                if name == "run_line_magic" and not is_pattern(word):
                    yield from _module(word)  # as in `%run tools`


def _module(dotted: str) -> Iterator[str]:
    parts = dotted.strip(".").split(".")
    if parts[0] not in PACKAGES:
        for path in ("/".join(parts[: count + 1]) for count in range(len(parts))):
            yield from (f"{path}.py", f"{path}/__init__.py")


def _path(node: ast.AST, folders: Mapping[str, str]) -> str:
    """The text that an expression builds."""
    match node:
        case ast.Constant(value=str(text)):
            return text
        case ast.Name(id=name):
            return folders.get(name, "*")
        case ast.FormattedValue(value=value):
            return _path(value, folders)
        case ast.JoinedStr(values=values):
            return re.sub(r"\*+", "*", "".join(_path(value, folders) for value in values))
        case ast.BinOp(left=left, op=ast.Add(), right=right):
            return _path(ast.JoinedStr([left, right]), folders)
        case ast.BinOp(left=left, op=ast.Div(), right=right):
            return _join([_path(left, folders), _path(right, folders)])
        case ast.BinOp(left=left, op=ast.Mod()):
            return re.sub(r"(%(\(\w+\))?[-+\d.]*[a-z])+", "*", _path(left, folders))
        case ast.Attribute(value=value, attr="parent") if climbs(base := _path(value, folders)):
            return f"{base}/.."
        case ast.Call():
            name, parts = _parts(node, folders)
            if name in ("cwd", "getcwd") or (name in JOINS and parts):
                return _join(parts)
            if name == "Path":
                return "."
            if name == "dirname" and climbs(base := _join(parts)):
                return f"{base}/.."
            if name == "format" and parts:
                return re.sub(r"(\{[^}]*\})+", "*", parts[0])
            if name == "with_suffix" and parts:
                return f"*{parts[-1]}"
    return "*"


def _parts(call: ast.Call, folders: Mapping[str, str]) -> tuple[str, list[str]]:
    """The name of what is called, and its arguments, after its object if that is a known path."""
    parts = [_path(argument, folders) for argument in call.args]
    if not isinstance(call.func, ast.Attribute):
        return getattr(call.func, "id", ""), parts
    owner = _path(call.func.value, folders)
    unknown = owner == "*" and (parts or call.func.attr in ("cwd", "getcwd", "Path", "listdir"))
    return call.func.attr, parts if unknown else [owner, *parts]


def _join(parts: list[str]) -> str:
    """An unknown first part is some folder, which the code names elsewhere."""
    return "/".join(parts[1:] if len(parts) > 1 and parts[0] == "*" else parts) or "."


def _is_literal(statement: ast.stmt) -> bool:
    if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
        with contextlib.suppress(ValueError, TypeError):
            ast.literal_eval(statement.value)
            return True
    return False
