"""Mappings and sweep specs may nest only so deep."""

import pytest

import scdlib as scd
from scdtools.io.limits import MOST_LEVELS
from scdtools.io.yaml import read_yaml

ALIASES = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99))


@pytest.mark.parametrize("all_text", [True, False], ids=["mapping", "spec"])
@pytest.mark.parametrize(
    "text",
    ["[" * 5000 + "]" * 5000, "{a: " * 5000 + "}" * 5000, "- " * 5000, ALIASES, "a: &a [b, *a]"],
    ids=["lists", "mappings", "blocks", "aliases", "a cycle"],
)
def test_deep_nesting_is_refused(text, all_text, tmp_path):
    (tmp_path / "deep.yaml").write_text(text)
    with pytest.raises(scd.InputError, match=r"deep\.yaml, line \d+: .* limit of 50 levels"):
        read_yaml(tmp_path / "deep.yaml", all_text)


def test_the_limit_itself_is_allowed(tmp_path):
    (tmp_path / "deep.yaml").write_text(text := "[" * MOST_LEVELS + "]" * MOST_LEVELS)
    assert str(read_yaml(tmp_path / "deep.yaml")) == text
