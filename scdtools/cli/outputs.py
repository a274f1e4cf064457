"""The options that say how to show a solution, for every command that has one."""

import argparse
import json
from collections.abc import Callable, Sequence
from functools import partial

import scdlib as scd
from scdlib.errors import ScdError, refuse
from scdtools.cli.inputs import protect_input
from scdtools.io.output import require_writable, target
from scdtools.reports import SUFFIXES
from scdtools.reports.comparison import Comparison


def add_output_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--baseline", nargs="+", action="extend", metavar="FACILITY",
        help="the facilities that are open today: evaluate them too, and say what changes",
    )  # fmt: skip
    command.add_argument("--json", action="store_true", help="print one JSON object")
    command.add_argument(
        "--report", action="append", default=[], metavar="FILE",
        help="write an .html page or an .xlsx workbook; may be repeated",
    )  # fmt: skip


def check_reports(options: argparse.Namespace) -> None:
    """Refuse a wrong name, or a place that cannot be written, before the work starts."""
    for name in options.report:
        protect_input(options, name)
        path = target(name, *SUFFIXES)
        require_writable(path)
        if path.suffix.lower() == ".xlsx":
            from scdtools.files.workbook import require_replaceable

            require_replaceable(path, "report")


def present(
    solution: scd.Solution,
    options: argparse.Namespace,
    notes: Sequence[str] = (),
    save: str | None = None,
) -> None:
    """Save, print and report. Saving comes first, as all else can be made from the saved file."""
    shown: scd.Solution | Comparison = solution

    def compare() -> None:
        nonlocal shown
        shown = scd.compare(solution, options.baseline, getattr(options, "seed", 0))

    def report(name: str) -> None:
        shown.report(name, notes)

    outputs: list[Callable[[], None]] = [partial(solution.save, save)] if save else []
    outputs += [compare] * bool(options.baseline)
    outputs.append(lambda: print(_as_json(shown) if options.json else shown.summary(), flush=True))
    outputs += [partial(report, name) for name in options.report]
    problems = []
    for output in outputs:
        try:
            output()
        except (ScdError, OSError) as error:  # one that fails must not cost the others
            problems.append(str(error))
    refuse(problems)


def _as_json(shown: scd.Solution | Comparison) -> str:
    solution = shown.solution if isinstance(shown, Comparison) else shown
    names = "method status cost objective lower_bound gap interval open seconds breakdown"
    content = {name: getattr(solution, name) for name in names.split()}
    content["objective_interval"] = solution.objective_interval
    if solution.rules:
        content["rules"] = vars(solution.rules)
    for note in ("caveat", "not_drawn_could_add"):
        if note in solution.notes:
            content[note] = solution.notes[note]
    if isinstance(shown, Comparison):
        content["baseline"] = shown.as_dict()
    return json.dumps(content)
