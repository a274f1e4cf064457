"""Check and show a saved solution."""

import argparse

import scdlib as scd
from scdtools.cli.outputs import add_output_arguments, check_reports, present


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", help="a file that `scd solve --save` wrote")
    add_output_arguments(command)


def run(options: argparse.Namespace) -> None:
    check_reports(options)
    solution = scd.load(options.path)
    checked = scd.verify(solution)
    present(solution, options)
    if checked and not options.json:
        print(checked)
