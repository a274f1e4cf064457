"""Write a network's MILP as an MPS file."""

import argparse

from scdtools.cli.inputs import add_input_arguments, protect_input, read_input
from scdtools.cli.rules import add_rule_arguments, given_rules


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_input_arguments(command)
    command.add_argument("out", help="the .mps file to write")
    command.add_argument("--method", default="milp", help="milp (default) or milp-printed")
    add_rule_arguments(command)


def run(options: argparse.Namespace) -> None:
    protect_input(options, options.out)
    read_input(options).write_mps(options.out, options.method, **given_rules(options, {}))
    print(f"Wrote {options.out}")
