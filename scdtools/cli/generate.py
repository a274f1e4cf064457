"""Write a random network, as in the paper. As a workbook it is a commented template."""

import argparse
import inspect
from pathlib import Path

import scdlib as scd
from scdlib.errors import InputError, refuse, suggestion
from scdtools.cli.parameters import add_parameters, parse_parameters


def add_arguments(command: argparse.ArgumentParser) -> None:
    target = command.add_mutually_exclusive_group(required=True)
    target.add_argument("path", nargs="?", help="the folder, or the .xlsx workbook, to write")
    target.add_argument("--out", metavar="PATH", help="the same, as an option")
    command.add_argument("--facilities", type=int, default=10)
    command.add_argument("--consumers", type=int, default=20)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--force", action="store_true", help="replace an instance that is there")
    add_parameters(command, "capacity_ratio=1.6 or reliability=0.8,0.99")


def run(options: argparse.Namespace) -> None:
    parameters = parse_parameters(options.parameter, ("facilities", "consumers", "seed"))
    known = inspect.signature(scd.generate).parameters
    refuse([f"unknown parameter {n!r}{suggestion(n, known)}" for n in parameters if n not in known])
    path = Path(options.path or options.out or ".")
    if path.is_file() and not options.force:
        raise InputError(f"{path} exists; choose another name, or add --force")
    if path.is_dir() and any(path.iterdir()) and not options.force:
        raise InputError(f"{path} is not empty; name another folder, or add --force")
    instance = scd.generate(options.facilities, options.consumers, options.seed, **parameters)
    instance.write(path)
    print(f"Wrote {instance} to {path}")
