"""Reading a notebook: its cells and its parameters."""

from pathlib import Path
from typing import Any

import nbformat

from scdlib.errors import InputError
from scdtools.io.assignments import Parameter, assigned_in
from scdtools.io.text import read_text


def read_notebook(path: Path) -> Any:
    """The notebook, without the traces of earlier runs."""
    text = read_text(path)
    try:
        notebook = nbformat.v4.upgrade(nbformat.reads(text, as_version=4))
        notebook.cells = [c for c in notebook.cells if "injected-parameters" not in tags(c)]
    except Exception as error:  # nbformat raises whatever the malformed file happens to cause
        raise InputError(f"{path} is not a Jupyter notebook: {error}") from None
    language = notebook.metadata.get("kernelspec", {}).get("language", "python")
    if language.lower() != "python":
        raise InputError(f"{path} is in {language}, and only Python notebooks can be run")
    notebook.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata["papermill"] = {}
        cell.metadata.setdefault("tags", [])
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def code_of(path: Path) -> list[Any]:
    return [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]


def plain(value: Any) -> Any:
    """A value for a JSON file. One with keys that JSON would turn to text is given as Python."""

    def keys(value: Any) -> list[Any]:
        if isinstance(value, dict):
            return [*value, *keys(list(value.values()))]
        return [key for item in value for key in keys(item)] if isinstance(value, list) else []

    return value if all(isinstance(key, str) for key in keys(value)) else repr(value)


def tags(cell: Any) -> list[str]:
    return list(cell.metadata.get("tags", []))


def parameters_of(path: Path) -> dict[str, Parameter]:
    """What the cell tagged `parameters` assigns. papermill's own inspection misses some lines."""
    cells = [cell for cell in read_notebook(path).cells if "parameters" in tags(cell)]
    if len(cells) != 1 or cells[0].cell_type != "code":
        found = "no code cell" if len(cells) < 2 else f"{len(cells)} cells"
        raise InputError(
            f"{path.name} has {found} tagged 'parameters', and needs one; in JupyterLab, tags "
            "are under Property Inspector, Common Tools"
        )
    try:
        return assigned_in(cells[0].source)
    except SyntaxError as error:
        raise InputError(
            f"{path.name}, parameters cell, line {error.lineno}: {error.msg}"
        ) from None
