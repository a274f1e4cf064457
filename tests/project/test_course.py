"""The manual's examples, and the site."""

import html.parser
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
from scdtools.study.course import LESSONS, student_copy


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


def test_the_site_has_the_students_copies_and_no_hidden_check(site):
    for name in LESSONS:
        assert nbformat.read(site / "student" / f"{name}.ipynb", 4) == student_copy(name)
        assert "Hidden check" not in (site / "notebooks" / f"{name}.html").read_text("utf-8")


def test_the_site_never_replaces_a_folder_that_it_did_not_write(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(scd.InputError, match="did not write"):
        builder.build_site(tmp_path)


def test_a_broken_link_fails_the_build(tmp_path, monkeypatch):
    for folder in ("docs", "figures", "data", "notebooks"):
        (tmp_path / folder).mkdir()
    (tmp_path / "README.md").write_text("# Title\n\n[gone](docs/gone.md)\n")
    monkeypatch.setattr(builder, "ROOT", tmp_path)
    monkeypatch.setattr(builder, "SIDEBAR", {})
    with pytest.raises(builder.ScdError, match=r"docs/gone"):
        builder.build_site(tmp_path / "site")
