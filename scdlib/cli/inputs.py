"""The options that say how to read a network, for every command that reads one."""

import argparse
from pathlib import Path

import scdlib as scd
from scdlib.errors import InputError
from scdlib.files import Note


def add_input_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", help="a folder of CSV files, a workbook, or an OR-Library file")
    group = command.add_argument_group("reading", "--table, --column and --set may be repeated")
    for option, metavar, example in (
        ("--table", "OURS=YOURS", "which file or sheet holds a table, as in facilities=Depots"),
        ("--column", "OURS=YOURS", "which header a column has, as in 'demand=Orders 2025'"),
        ("--set", "NAME=VALUE", "a value that the files lack, as in reliability=0.9"),
    ):
        group.add_argument(option, action="append", default=[], metavar=metavar, help=example)
    group.add_argument("--decimal", metavar="MARK", help="point or comma, if 1,234 could be either")
    group.add_argument("--encoding", help="of CSV files that are not Unicode, such as cp1250")
    group.add_argument("--capacity", type=float, help="for OR-Library files that leave it open")


def read_input(options: argparse.Namespace, note: Note | None = None) -> scd.Instance:
    return scd.read(
        options.path,
        tables=_pairs("--table", options.table),
        columns=_pairs("--column", options.column),
        values=_pairs("--set", options.set),
        decimal=options.decimal,
        encoding=options.encoding,
        capacity=options.capacity,
        note=note,
    )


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
