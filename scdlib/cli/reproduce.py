"""Recompute the study, and compare it with the committed results."""

import argparse
from pathlib import Path


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", default="out", metavar="DIR", help="where to (default: out)")
    command.add_argument(
        "--update", action="store_true", help="then replace the committed results, in a checkout"
    )
    command.add_argument("--workers", type=int, help="notebooks at once (default: one per core)")
    command.add_argument(
        "--printed-milp", type=float, metavar="SECONDS",
        help="also rerun HiGHS on the printed MILP, with this limit for each of the 120 instances",
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    from scdlib.study.reproduce import reproduce

    reproduce(Path(options.out), options.update, options.workers, options.printed_milp)
