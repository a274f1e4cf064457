"""Choose the facilities of a network."""

import argparse
import warnings

import scdlib as scd
from scdlib.errors import InputError, InputNote
from scdlib.solving import METHODS
from scdtools.analysis.baseline import require_baseline
from scdtools.cli.inputs import add_input_arguments, protect_input, read_input
from scdtools.cli.outputs import add_output_arguments, check_reports, present
from scdtools.cli.parameters import add_parameters, parse_parameters
from scdtools.cli.rules import add_rule_arguments, given_rules
from scdtools.io.output import require_writable, target


def add_arguments(command: argparse.ArgumentParser) -> None:
    add_input_arguments(command)
    command.add_argument("--method", default="auto", help=f"one of {', '.join(METHODS)}")
    command.add_argument("--solver", help="for the MILP methods: highs (default) or gurobi")
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--time-limit", type=float, metavar="SECONDS")
    command.add_argument(
        "--open", nargs="+", metavar="FACILITY", help="evaluate this design, and choose no other"
    )
    add_rule_arguments(command)
    add_output_arguments(command)
    command.add_argument("--save", metavar="FILE", help="keep the whole solution, as .json")
    add_parameters(command, "cooling=0.9")


def run(options: argparse.Namespace) -> None:
    parameters = parse_parameters(options.parameter, ("instance", "method", "seed", "time_limit"))
    if options.solver:
        parameters["solver"] = options.solver
    rules = given_rules(options, parameters)
    if rules and options.open:
        raise InputError(f"--open fixes the design, so {' and '.join(rules)} cannot go with it")
    check_reports(options)
    if options.save:
        protect_input(options, options.save)
        require_writable(target(options.save, ".json"))

    notes: list[str] = []
    instance = read_input(options, notes.append)
    for note in notes:
        warnings.warn(note, InputNote, stacklevel=1)
    if options.baseline:
        require_baseline(instance, options.baseline)
    if options.open:
        given = {"seed": options.seed or None, "time_limit": options.time_limit}
        parameters |= {name: value for name, value in given.items() if value is not None}
        solution = scd.evaluate(instance, options.open, options.method, **parameters)
    else:
        parameters |= rules | {"seed": options.seed, "time_limit": options.time_limit}
        solution = scd.solve(instance, options.method, **parameters)
    checked = scd.verify(solution)
    present(solution, options, notes, options.save)
    if checked and not options.json:
        print(checked)
