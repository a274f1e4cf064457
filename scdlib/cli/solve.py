"""Choose the facilities of a network."""

import argparse
import json

import scdlib as scd
from scdlib.cli.parameters import add_parameters, parse_parameters
from scdlib.methods.entry import METHODS


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("path", help="a folder of CSV files, or an OR-Library file")
    command.add_argument("--method", default="exact", help=f"one of {', '.join(METHODS)}")
    command.add_argument("--solver", help="for the MILP methods: highs (default) or gurobi")
    command.add_argument("--seed", type=int, default=0)
    command.add_argument("--time-limit", type=float, metavar="SECONDS")
    command.add_argument("--capacity", type=float, help="for OR-Library files that leave it open")
    command.add_argument("--json", action="store_true", help="print one JSON object")
    add_parameters(command, "cooling=0.9")


def run(options: argparse.Namespace) -> None:
    parameters = parse_parameters(options.parameter, ("instance", "method", "seed", "time_limit"))
    if options.solver:
        parameters["solver"] = options.solver
    instance = scd.read(options.path, capacity=options.capacity)
    solution = scd.solve(instance, options.method, options.seed, options.time_limit, **parameters)
    scd.verify(solution)
    if options.json:
        names = "method status cost objective lower_bound gap interval open seconds breakdown"
        print(json.dumps({name: getattr(solution, name) for name in names.split()}))
    else:
        print(solution.summary())
