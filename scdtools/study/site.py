"""`scd site`: the notebooks, with their committed outputs, and the manual, as static pages."""

import importlib.util
import inspect
import itertools
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat

from scdlib.errors import InputError, ScdError
from scdtools.study import ROOT
from scdtools.study.course import PARTS, student_copy, tags

MARKER = ".scd-site"
EXTENSIONS = ["myst_nb", "sphinx-mathjax-offline"]
PUBLIC = ("scdlib", "scdlib.analysis", "scdtools.sweep")
SETTINGS = {
    "project": "scdlib",
    "html_title": "scdlib",
    "html_theme": "furo",
    "extensions": [*EXTENSIONS, "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
    "default_role": "literal",
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_use_ivar": True,
    "napoleon_use_rtype": False,
    "napoleon_use_param": False,
    "exclude_patterns": ["figures/*.md", "data/**/*.md", "data/**/*.ipynb"],
    "html_show_copyright": False,
    "html_copy_source": False,
    "html_static_path": ["_static"],
    "html_css_files": ["site.css"],
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 3,
    "myst_dmath_double_inline": True,
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "nb_code_prompt_show": "Show the code",
    "nb_code_prompt_hide": "Hide the code",
}
SIDEBAR = {
    "Start": ["notebooks/00_start"],
    **{part: [f"notebooks/{name}" for name in names] for part, names in PARTS.items()},
    "Manual": ["docs/*"],
    "Batch notebooks": ["notebooks/run_*"],
}


def build_site(out: Path, student: bool = False) -> None:
    """Replace the site in `out`. A broken link fails the build, which leaves the old site."""
    if missing := [name for name in (*EXTENSIONS, "furo") if not importlib.util.find_spec(name)]:
        raise ScdError(f"scd site needs {', '.join(missing)}; install scdlib's extra 'site'")
    if out.exists() and not (out / MARKER).is_file() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out} holds something that scd site did not write; choose another --out")

    with tempfile.TemporaryDirectory() as scratch:
        source, pages = Path(scratch, "source"), Path(scratch, "pages")
        _gather(source)
        command = [sys.executable, "-m", "sphinx", "-W", "-q", "-d", f"{scratch}/cache"]
        built = subprocess.run([*command, source, pages], capture_output=True, text=True)
        if built.returncode:
            raise ScdError(f"Sphinx could not build the site:\n{built.stderr.replace(scratch, '')}")
        if student:
            for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
                _write(student_copy(path.stem), pages / "student" / path.name)
        (pages / MARKER).write_text("Each run of scd site replaces this folder.\n")
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(pages, out, dirs_exist_ok=True)


def _gather(source: Path) -> None:
    """Mirror the project, so that its relative links hold, and add what Sphinx needs."""
    for folder in ("docs", "figures", "data"):
        shutil.copytree(ROOT / folder, source / folder, copy_function=shutil.copyfile)
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        notebook = nbformat.read(path, as_version=4)
        notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        for cell in notebook.cells:
            if cell.cell_type == "code" and re.match(r"(#.*\n)*say\(", cell.source):
                cell.metadata.tags = [*set(tags(cell)) - {"hide-input"}, "remove-input"]
            for output in cell.get("outputs", []):  # a widget needs a kernel, and says so as text
                output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
        notebook.cells = list(_folded(notebook.cells))
        _write(notebook, source / "notebooks" / path.name)

    with (source / "docs" / "reference.md").open("a", encoding="utf-8") as reference:
        reference.write(_docstrings())

    index = (ROOT / "README.md").read_text(encoding="utf-8")
    for caption, names in SIDEBAR.items():
        pages = "\n".join(names)
        index += f"\n```{{toctree}}\n:caption: {caption}\n:glob:\n:hidden:\n{pages}\n```\n"
    (source / "index.md").write_text(index, encoding="utf-8")
    (source / "conf.py").write_text("".join(f"{k} = {v!r}\n" for k, v in SETTINGS.items()))
    (source / "_static").mkdir()
    shutil.copyfile(Path(__file__).with_name("site.css"), source / "_static" / "site.css")


def _docstrings() -> str:
    """The rest of the reference: every public function and class, from its docstring."""
    text = ""
    for name in PUBLIC:
        module = importlib.import_module(name)
        text += f"\n## All of `{name}`\n\n```{{eval-rst}}\n"
        for public in sorted(module.__all__, key=str.lower):
            thing = getattr(module, public)
            if inspect.isclass(thing):
                text += f".. autoclass:: {name}.{public}\n   :members:\n\n"
            elif inspect.isfunction(thing):
                text += f".. autofunction:: {name}.{public}\n\n"
        text += "```\n"
    return text


def _folded(cells: list[Any]) -> Iterator[Any]:
    """Put each solution, its words and its code together, behind one fold."""
    cells = [cell for cell in cells if "hidden-check" not in tags(cell)]
    for position in [i for i, cell in enumerate(cells) if "answer" in tags(cell)]:
        cells.insert(position, cells.pop(position + 1))  # its check goes before the fold
    for is_solution, group in itertools.groupby(cells, lambda cell: "solution" in tags(cell)):
        if is_solution:
            yield nbformat.v4.new_markdown_cell("<details><summary>Show the solution</summary>")
        for cell in group:
            if is_solution:
                cell.metadata.tags = [tag for tag in tags(cell) if tag != "hide-cell"]
            yield cell
        if is_solution:
            yield nbformat.v4.new_markdown_cell("</details>")


def _write(notebook: Any, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)
