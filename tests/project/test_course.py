"""The lessons, the manual's examples and the site."""

import ast
import html.parser
import itertools
import re
import shlex
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from networks import CHECKOUT

import scdlib as scd
from scdlib.solving import METHODS
from scdtools.cli import main
from scdtools.study import site as builder

LESSONS = sorted((CHECKOUT / "notebooks").glob("[01][0-9]_*.ipynb"))[1:]
MODULES = {"scd", "scd.analysis", "analysis", "experiment", "readings", "claims"}


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_has_goals_and_exercises_with_folded_solutions(path):
    cells = nbformat.read(path, as_version=4).cells
    assert "**You will learn**" in cells[0].source
    exercises = [i for i, cell in enumerate(cells) if re.search(r"\*\*Exercise \d", cell.source)]
    assert 2 <= len(exercises) <= 4
    for position in exercises:
        solution = list(itertools.takewhile(is_solution, cells[position + 1 :]))
        assert any(cell.cell_type == "markdown" or "say(" in cell.source for cell in solution)
    assert is_solution(cells[-2]) and cells[-1].source.startswith("## Further reading")
    assert 2 <= cells[-1].source.count("\n- ") <= 3
    for cell in filter(is_solution, cells):
        assert cell.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_uses_only_documented_names(path):
    manual = "".join(
        (CHECKOUT / "docs" / f"{page}.md").read_text("utf-8") for page in ("reference", "sweeps")
    )
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    cells = nbformat.read(path, as_version=4).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    modules, used = set(), set()
    for node in ast.walk(code):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("scd"):
            modules.add(node.module)
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names if alias.name.startswith("scd")}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in MODULES:
            used.add(node.attr)
    assert all(re.fullmatch(r"scdlib|scdtools\.(sweep|study(\.\w+)?)", name) for name in modules)
    assert used and used - documented == set()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (CHECKOUT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/methods.md", "docs/risk.md", "docs/teaching.md"]
)
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_the_readme_commands_run(tmp_path, monkeypatch):
    """`scd reproduce` and `scd site` have tests of their own."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "spec.yaml").write_text(*blocks("README.md", "yaml"))
    commands = re.findall(
        r"^scd ((?:generate|check|solve|sweep) .*)", "".join(blocks("README.md", "sh")), re.M
    )
    assert len(commands) >= 4
    assert [main(shlex.split(command, comments=True)) for command in commands] == [0] * len(
        commands
    )


def test_the_manual_names_everything_public():
    reference = (CHECKOUT / "docs" / "reference.md").read_text("utf-8")
    names = [*scd.__all__, *scd.analysis.__all__]
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", reference)] == []
    methods = (CHECKOUT / "docs" / "methods.md").read_text("utf-8")
    parameters = {name for method in METHODS.values() for name in method.parameters}
    assert [name for name in parameters if f"`{name}`" not in methods] == []


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.links, self.loaded, self.anchors = [], [], set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.anchors.add(attributes.get("id"))
        if target := attributes.get("href") or attributes.get("src"):
            (self.links if tag == "a" else self.loaded).append(target)


def test_every_link_of_the_site_leads_somewhere_and_nothing_is_loaded_from_outside(site):
    pages = {path.resolve(): Page(path) for path in site.glob("*.html")}
    pages |= {path.resolve(): Page(path) for path in site.glob("[dn]*/*.html")}
    assert len(pages) > len(LESSONS)
    for path, page in pages.items():
        assert not any(urlsplit(target).netloc for target in page.loaded)
        for link in map(urlsplit, page.links + page.loaded):
            if not link.scheme:
                target = (path.parent / unquote(link.path)).resolve() if link.path else path
                assert target.is_file() and target.suffix != ".ipynb", (path, link)
                assert not link.fragment or unquote(link.fragment) in pages[target].anchors


def test_the_student_notebooks_keep_the_exercises_and_lose_the_solutions(site):
    for path in LESSONS:
        full, bare = (nbformat.read(p, as_version=4) for p in (path, site / "student" / path.name))
        nbformat.validate(bare)
        kept = [cell.source for cell in full.cells if not is_solution(cell)]
        assert [cell.source for cell in bare.cells if cell.source != "# Your answer"] == kept


def test_the_site_never_replaces_a_folder_that_it_did_not_write(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(scd.InputError, match="did not write"):
        builder.build_site(tmp_path)


def test_a_broken_link_fails_the_build(tmp_path, monkeypatch):
    for folder in ("docs", "figures", "data", "notebooks"):
        (tmp_path / folder).mkdir()
    (tmp_path / "README.md").write_text("# Title\n\n[gone](docs/gone.md)\n")
    monkeypatch.setattr(builder, "ROOT", tmp_path)
    monkeypatch.setattr(builder, "PARTS", {})
    with pytest.raises(builder.ScdError, match=r"docs/gone"):
        builder.build_site(tmp_path / "site")
