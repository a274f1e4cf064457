"""The options that say how to read a network, for every command that reads one."""

import argparse
from pathlib import Path
from typing import Any

import scdlib as scd
from scdlib.errors import InputError
from scdtools.files import Note

PAIRS = {  # each option, and the keyword of `read` that it fills
    "range": ("ranges", "COLUMN=CELLS", "the cells of a column, as in 'demand=Sheet1!C7:E7'"),
    "table": ("tables", "OURS=YOURS", "which file or sheet holds a table, as in facilities=Depots"),
    "column": ("columns", "OURS=YOURS", "which header a column has, as in 'demand=Orders 2025'"),
    "set": ("values", "NAME=VALUE", "a value that the files lack, as in reliability=0.9"),
    "scale": ("scales", "NAME=FACTOR", "what to multiply a column by, as in fixed_cost=1000"),
    "cell": ("cells", "TEXT=MEANING", "what a cell means, as in dash=0, or dash=none for no lane"),
}


def add_input_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", help="a folder of tables, a workbook, or an OR-Library file")
    group = command.add_argument_group("reading", "those from --range to --ignore may be repeated")
    group.add_argument("--mapping", metavar="FILE", help="as `scd check --write` drafts it")
    for option, (_, metavar, text) in PAIRS.items():
        group.add_argument(f"--{option}", action="append", default=[], metavar=metavar, help=text)
    group.add_argument(
        "--ignore", action="append", default=[], metavar="NAME", help="a table, column or row"
    )
    group.add_argument("--decimal", metavar="MARK", help="point or comma, if 1,234 could be either")
    group.add_argument("--encoding", help="of CSV files that are not Unicode, such as cp1250")
    group.add_argument("--capacity", type=float, help="for OR-Library files that leave it open")


def input_options(options: argparse.Namespace) -> dict[str, Any]:
    pairs = {PAIRS[option][0]: _pairs(f"--{option}", getattr(options, option)) for option in PAIRS}
    plain = ("mapping", "ignore", "decimal", "encoding", "capacity")
    return pairs | {name: getattr(options, name) for name in plain}


def read_input(options: argparse.Namespace, note: Note | None = None) -> scd.Instance:
    return scd.read(options.path, **input_options(options), note=note)


def _pairs(option: str, settings: list[str]) -> dict[str, str]:
    pairs = {}
    for setting in settings:
        name, equals, value = map(str.strip, setting.partition("="))
        if not equals:
            raise InputError(f"{option}: expected NAME=VALUE, not {setting!r}")
        if name in pairs:
            raise InputError(f"{option} {name} is given twice")
        pairs[name] = value
    return pairs


def protect_input(options: argparse.Namespace, output: str) -> None:
    if (
        Path(output).exists()
        and Path(options.path).exists()
        and Path(output).samefile(options.path)
    ):
        raise InputError(f"{output} is the input; choose another name for the output")
