"""The `scd` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import os
import sys
import threading
import warnings
from collections.abc import Sequence

import scdlib as scd
from scdlib.errors import ScdError
from scdlib.milp.solvers import HIGHS_THREAD
from scdtools.cli import check, course, export, generate, reproduce, show, site, solve, sweep
from scdtools.cli.streams import READER_GONE, forgiving_streams
from scdtools.cli.version import ShowVersions

COMMANDS = (solve, check, show, export, generate, reproduce, sweep, site, course)


def main(arguments: Sequence[str] | None = None) -> int:
    with forgiving_streams() as out:
        status = _run(_parser().parse_args(arguments))
        out.flush()
        if out.failure and out.failure.errno not in READER_GONE:
            _tell(f"error: cannot write to standard output: {out.failure.strerror}")
            return status or 1
        return status


def _run(options: argparse.Namespace) -> int:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", scd.InputNote)
            warnings.showwarning = lambda message, *_, **__: _tell(f"note: {message}")
            options.run(options)
    except (ScdError, OSError) as error:
        _tell(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        _tell("interrupted")
        if any(thread.name.startswith(HIGHS_THREAD) for thread in threading.enumerate()):
            sys.stdout.flush()
            os._exit(130)  # Python would wait for HiGHS, which first finishes its current LP
        return 130
    return 0


def _tell(message: str) -> None:
    print(f"scd: {message}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="scd", description=(scd.__doc__ or "").partition("\n")[0])
    parser.add_argument(
        "--version", action=ShowVersions, nargs=0, help="show the versions that a bug report needs"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.add_arguments(command)
    return parser
