"""Run a notebook for every point of a grid of parameters. The same command resumes."""

import argparse
import signal


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("spec", metavar="SPEC", help="a YAML file with notebook, grid and fixed")
    command.add_argument(
        "--out", required=True, metavar="DIR",
        help="for the executed notebooks, and results.csv, which gathers the CSV files they write",
    )  # fmt: skip
    command.add_argument(
        "--workers", type=int, metavar="N", help="notebooks at once (default: one per core)"
    )
    command.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    command.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="for each run, in place of the spec's"
    )
    command.add_argument("--dry-run", action="store_true", help="check the spec and list the runs")
    command.add_argument(
        "--delete-earlier", action="store_true",
        help="once every run is done, delete the results that were replaced, in DIR/earlier",
    )  # fmt: skip


def run(options: argparse.Namespace) -> None:
    from scdtools.sweep import sweep

    # A batch system sends SIGTERM, and a closed terminal SIGHUP. They get the same care as Ctrl-C,
    # unless they are being ignored, as under nohup.
    known = [getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)]
    fatal = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        sweep(
            options.spec, options.out, options.workers, options.scheduler,
            time_limit=options.time_limit, dry_run=options.dry_run,
            delete_earlier=options.delete_earlier,
        )  # fmt: skip
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
