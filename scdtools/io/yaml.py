"""YAML as people write it by hand: without its surprises, and with errors that name the line."""

import re
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from scdlib.errors import InputError
from scdtools.io.limits import MOST_LEVELS
from scdtools.io.text import read_text

# What an unquoted value must look like to be more than text. So 1e-3 is a number, and no, 010, 1:30
# and dates are text.
KINDS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9]\d*(_\d+)*)",
    "float": r"[-+]?((\d[\d_]*\.\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE][-+]?\d+|\.(inf|Inf|INF))"
    r"|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


def read_yaml(path: Path, all_text: bool = False) -> Any:
    """The content of a file. With `all_text`, no value becomes a number, a boolean or None."""
    # Text pasted from a web page can have no-break spaces where YAML needs plain ones.
    text = re.sub(r"(?m)(^|[:,-])([ \xa0]+)", lambda m: m[1] + " " * len(m[2]), read_text(path))
    try:
        return yaml.load(text, _TextLoader if all_text else _ValueLoader)
    except yaml.MarkedYAMLError as error:
        hint = "; use spaces, not tabs" if r"'\t'" in error.problem else ""
        line = error.problem_mark.line + 1
        raise InputError(f"{path}, line {line}: {error.problem}{hint}") from None
    except Exception as error:  # a tag on the wrong value raises whatever it happens to cause
        raise InputError(f"{path} is not valid YAML: {error}") from None


class _Checked:
    """Refuses a repeated key, which would silently hide the first, and endless nesting."""

    construct_object: Any
    peek_event: Any
    level = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        start, self.level = self.peek_event().start_mark, self.level + 1
        if self.level <= MOST_LEVELS:
            node = super().compose_node(parent, index)  # type: ignore[misc]
            # An alias brings the levels of its anchor. Within that anchor, it has no end yet.
            inner = node.value if isinstance(node, yaml.CollectionNode) else []
            parts = chain(*inner) if isinstance(node, yaml.MappingNode) else inner
            node.levels = 1 + max((part.levels for part in parts), default=0)
            if node.end_mark and node.levels <= MOST_LEVELS:
                self.level -= 1
                return node
        problem = f"lists and mappings are nested past the limit of {MOST_LEVELS} levels"
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=start)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = []
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            name = key.value if key.value == "<<" else self.construct_object(key)
            problem = f"{key.value} is given twice" if name in seen else ""
            if isinstance(name, str) and ":" in name and not key.style and value.value == "":
                problem = f"{name} needs a space after its colon"
            if problem:
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.append(name)
        return super().construct_mapping(node, deep)  # type: ignore[misc]


class _TextLoader(_Checked, yaml.BaseLoader):  # type: ignore[misc]
    pass


class _ValueLoader(_Checked, yaml.SafeLoader):  # type: ignore[misc]
    yaml_implicit_resolvers: dict[str, Any] = {}  # noqa: RUF012


for _kind, _pattern in KINDS.items():
    _ValueLoader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_kind}", re.compile(f"(?:{_pattern})$", re.ASCII), None
    )
