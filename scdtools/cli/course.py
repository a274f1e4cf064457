"""Write the lessons as an nbgrader course, whose exercises are marked automatically."""

import argparse
from pathlib import Path


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR", help="where to write it")


def run(options: argparse.Namespace) -> None:
    from scdtools.study.course import LESSONS, write_course

    write_course(Path(options.folder))
    print(f"Wrote {len(LESSONS)} assignments in {Path(options.folder, 'source')}.")
    print(f"Next, in {options.folder}, run: nbgrader generate_assignment {LESSONS[0]}")
