"""Write a random network, as in the paper."""

import argparse
import inspect
from pathlib import Path

import scdlib as scd
from scdlib.cli.parameters import add_parameters, parse_parameters
from scdlib.errors import InputError, refuse, suggestion


def add_arguments(command: argparse.ArgumentParser) -> None:
    target = command.add_mutually_exclusive_group(required=True)
    target.add_argument("path", nargs="?", help="the folder to write")
    target.add_argument("--out", metavar="DIR", help="the same, as an option")
    command.add_argument("--facilities", type=int, default=10)
    command.add_argument("--consumers", type=int, default=20)
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--force", action="store_true", help="write into a folder that has files")
    add_parameters(command, "capacity_ratio=1.6 or reliability=0.8,0.99")


def run(options: argparse.Namespace) -> None:
    parameters = parse_parameters(options.parameter, ("facilities", "consumers", "seed"))
    known = inspect.signature(scd.generate).parameters
    refuse([f"unknown parameter {n!r}{suggestion(n, known)}" for n in parameters if n not in known])
    folder = Path(options.path or options.out or ".")
    if folder.suffix.lower() == ".xlsx":
        raise InputError(f"{folder}: workbooks are not supported; name a folder")
    if folder.is_dir() and any(folder.iterdir()) and not options.force:
        raise InputError(f"{folder} is not empty; name another folder, or add --force")
    instance = scd.generate(options.facilities, options.consumers, options.seed, **parameters)
    instance.write(folder)
    print(f"Wrote {instance} to {folder}")
