"""The options that say how to show a solution, for every command that has one."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import scdlib as scd
from scdlib.cli.inputs import protect_input
from scdlib.files.output import target
from scdlib.reports import SUFFIXES


def add_output_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--json", action="store_true", help="print one JSON object")
    command.add_argument(
        "--report", action="append", default=[], metavar="FILE",
        help="write an .html page or an .xlsx workbook; may be repeated",
    )  # fmt: skip


def check_reports(options: argparse.Namespace) -> None:
    """Refuse a wrong name before the work starts."""
    for name in options.report:
        protect_input(options, name)
        if target(name, *SUFFIXES).suffix.lower() == ".xlsx":
            from scdlib.files.workbook import require_replaceable

            require_replaceable(Path(name), "report")


def present(solution: scd.Solution, options: argparse.Namespace, notes: Sequence[str] = ()) -> None:
    if options.json:
        names = "method status cost objective lower_bound gap interval open seconds breakdown"
        print(json.dumps({name: getattr(solution, name) for name in names.split()}))
    else:
        print(solution.summary())
    for name in options.report:
        solution.report(name, notes)
