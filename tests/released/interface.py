"""What programs can call: parameters of the public names and of the methods, and the flags.

`python tests/released/interface.py > FOLDER/interface.json` records a release.
"""

import inspect
import json
import re
from contextlib import redirect_stdout, suppress
from io import StringIO

import scdlib as scd
import scdlib.sweep
from scdlib.cli import main
from scdlib.solving import METHODS


def parameters(thing):
    """Each parameter's name and default. One that needs its keyword starts with a star."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [
        ("*" if each.kind in (each.KEYWORD_ONLY, each.VAR_KEYWORD) else "")
        + each.name
        + (f"={each.default!r}" if isinstance(each.default, int | float | str) else "")
        for each in inspect.signature(thing).parameters.values()
    ]


def help_text(*command):
    with redirect_stdout(StringIO()) as printed, suppress(SystemExit):
        main([*command, "--help"])
    return printed.getvalue()


def interface():
    found = {}
    for prefix, package in {"scd": scd, "analysis": scd.analysis, "sweep": scdlib.sweep}.items():
        for name in package.__all__:
            thing = getattr(package, name)
            found[f"{prefix}.{name}"] = parameters(thing)
            if inspect.isclass(thing):
                for member in vars(thing):
                    if not member.startswith("_"):
                        found[f"{prefix}.{name}.{member}"] = parameters(getattr(thing, member))
    for name, method in METHODS.items():
        found[f"method {name}"] = [f"*{parameter}" for parameter in method.parameters]
    for command in re.findall(r"^    (\w+)", help_text(), re.MULTILINE):
        flags = re.findall(r"(?:^  |, )(--?\w[\w-]*)", help_text(command), re.MULTILINE)
        found[f"scd {command}"] = [f"*{flag}" for flag in sorted(set(flags))]
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
