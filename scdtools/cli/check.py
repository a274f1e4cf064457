"""Show how a network's files are understood, and solve nothing."""

import argparse

import scdlib as scd
from scdlib.errors import InputError
from scdtools.cli.inputs import add_input_arguments, input_options


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_input_arguments(command)
    command.add_argument(
        "--write", metavar="FILE", help="keep this reading as a .yaml mapping, to correct and reuse"
    )


def run(options: argparse.Namespace) -> None:
    reading = scd.check(options.path, **input_options(options))
    print(reading)
    if options.write:
        reading.write(options.write)
        print(f"\nWrote {options.write}. Pass it to any command as --mapping {options.write}")
    if reading.questions:
        count = len(reading.questions)
        asked = "1 question" if count == 1 else f"{count:,} questions"
        raise InputError(f"the network is not read yet: {asked} above")
