"""Build a static web site from the notebooks and the manual."""

import argparse
from pathlib import Path


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--out", default="site", metavar="DIR", help="where to (default: site)")
    command.add_argument(
        "--student", action="store_true", help="also write DIR/student: notebooks without solutions"
    )


def run(options: argparse.Namespace) -> None:
    from scdtools.study.site import build_site

    out = Path(options.out)
    build_site(out, options.student)
    print(f"Open {out / 'index.html'} in a browser.")
    if options.student:
        print(f"The notebooks without solutions are in {out / 'student'}.")
