"""The options that state an analyst's rules, for the commands that choose facilities."""

import argparse
from typing import Any

from scdlib.errors import InputError
from scdlib.model.instance import RULE_COLUMNS
from scdlib.model.rules import Rules


def add_rule_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("rules", "besides those in the facilities' own columns")
    for option, state in (("--must-open", "open"), ("--must-close", "closed")):
        group.add_argument(
            option, nargs="+", action="extend", metavar="FACILITY", help=f"keep these {state}"
        )
    for option, limit in (("--min-open", "at least"), ("--max-open", "at most")):
        group.add_argument(option, type=int, metavar="N", help=f"open {limit} so many in all")


def given_rules(options: argparse.Namespace, parameters: dict[str, Any]) -> dict[str, Any]:
    """The rules as keywords of `solve`. Those given by `-p` are taken out of `parameters`."""
    rules = {name: vars(options)[name] for name in vars(Rules())}
    for name in rules.keys() & parameters.keys():
        if rules[name] is not None:
            raise InputError(f"{name} is given twice, by -p and by --{name.replace('_', '-')}")
        rules[name] = parameters.pop(name)
        if name in RULE_COLUMNS:  # as typed, since a name may look like a number
            text = [p for p in options.parameter if p.startswith(f"{name}=")][-1]
            rules[name] = [word.strip() for word in text.partition("=")[2].split(",")]
    return {name: rule for name, rule in rules.items() if rule is not None}
