"""Every public function and class explains itself to `scd.solve?`, with an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest

import scdlib as scd
from scdtools.study.site import PUBLIC

METHODS = {
    scd.Instance: "replace to_frames from_frames write write_mps scenarios mask",
    scd.Solution: "plan summary report save",
}


def public():
    for module in map(importlib.import_module, PUBLIC):
        for name in module.__all__:
            thing = getattr(module, name)
            if not inspect.ismodule(thing):
                yield pytest.param(thing, id=f"{module.__name__}.{name}")
    for owner, names in METHODS.items():
        for name in names.split():
            yield pytest.param(getattr(owner, name), id=f"{owner.__name__}.{name}")


def sections(text):
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", text, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("thing", list(public()))
def test_the_docstring_names_every_parameter_and_its_example_runs(thing, tmp_path, monkeypatch):
    text = inspect.getdoc(thing)
    found = sections(text)
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        signature = inspect.signature(thing)
        entries = re.findall(
            r"^\S[^:\n]*", found.get("Parameters", found.get("Attributes", "")), re.M
        )
        assert set(re.findall(r"\w+", " ".join(entries))) == signature.parameters.keys() - {"self"}
        returns = inspect.isfunction(thing) and signature.return_annotation not in (None, "None")
        assert ("Returns" in found) == returns
        assert ">>> " in found["Examples"]

    monkeypatch.chdir(tmp_path)
    names = {"scd": scd, thing.__name__: thing}
    example = doctest.DocTestParser().get_doctest(text, names, thing.__name__, None, 0)
    assert not doctest.DocTestRunner().run(example).failed


def test_the_example_of_the_package_runs():
    assert doctest.testmod(scd) == (0, 5)


def test_the_site_has_the_docstrings_in_its_reference(site):
    page = (site / "docs" / "reference.html").read_text("utf-8")
    for name in ("scdlib.solve", "scdlib.read", "scdlib.Solution.plan", "scdlib.analysis.frontier"):
        assert f'id="{name}"' in page
    assert "Seconds, after which the best solution so far is returned" in page
