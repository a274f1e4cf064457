"""The option `-p NAME=VALUE`, which reaches any keyword of a function."""

import argparse
import json
from collections.abc import Sequence
from typing import Any

from scdlib.errors import InputError


def add_parameters(command: argparse.ArgumentParser, example: str) -> None:
    command.add_argument(
        "-p", "--parameter", action="append", default=[], metavar="NAME=VALUE",
        help=f"a further parameter, such as {example}; may be repeated",
    )  # fmt: skip


def parse_parameters(settings: Sequence[str], flags: Sequence[str]) -> dict[str, Any]:
    """Parse NAME=VALUE. A value is a number, several separated by commas, or a word."""
    parameters = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"expected NAME=VALUE, not {setting!r}")
        if name in flags:
            raise InputError(f"{name} has an option of its own; see --help")
        try:
            values = json.loads(f"[{text}]")
        except ValueError:
            values = [text]
        parameters[name] = values[0] if len(values) == 1 else tuple(values)
    return parameters
