"""Recompute the study, and compare it with the committed results."""

import argparse
from pathlib import Path


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", default="out", metavar="DIR", help="where to (default: out)")
    command.add_argument(
        "--update", action="store_true", help="then replace the committed results, in a checkout"
    )
    command.add_argument(
        "--only", nargs="+", action="extend", default=[], metavar="NAME",
        help="make and compare just these, such as table3 fig12",
    )  # fmt: skip
    command.add_argument(
        "--list", action="store_true", help="name every table and figure, with its notebook"
    )
    command.add_argument("--workers", type=int, help="notebooks at once (default: one per core)")
    command.add_argument(
        "--printed-milp", type=float, metavar="SECONDS",
        help="also rerun HiGHS on the printed MILP, with this limit for each of the 120 instances",
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    from scdtools.study.catalogue import select

    if options.list:
        for name, product in select(options.only).items():
            print(f"{name:22}{product.notebook + '.ipynb':26}{product.shows}")
        return
    from scdtools.study.reproduce import reproduce

    out = Path(options.out)
    reproduce(out, options.update, options.workers, options.printed_milp, options.only)
