"""Entering a heuristic of your own into the study's harness."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from scdlib.errors import InputError
from scdlib.model.instance import Instance
from scdtools.study.entries import Heuristic, name_of

if TYPE_CHECKING:
    import pandas as pd


def rank(
    methods: Iterable[str | Heuristic], instances: Iterable[Instance], replications: int = 1
) -> pd.DataFrame:
    """Run methods on instances, verify every solution, and rank them by their gap to the optimum.

    Parameters
    ----------
    methods : iterable of str or function
        Names that `solve` knows, or functions of an instance. A function returns the names of the
        facilities to open, which then get the best second stage, or a whole `Solution`. If it has a
        parameter `seed`, it counts as random.
    instances : iterable of Instance
    replications : int
        Runs of each random method on each instance.

    Returns
    -------
    DataFrame
        A row for each method, the best first: `mean_gap` and `max_gap` over the instances, in
        percent; `optimal`, the share of runs that reach the optimum; and mean `seconds`.

    Raises
    ------
    InputError
        If a list is empty, or two methods have the same name.
    VerificationError
        If a function returns a solution that does not hold.

    Examples
    --------
    >>> def open_all(instance):
    ...     return instance.facilities
    >>> instances = [scd.generate(5, 4, seed) for seed in range(3)]
    >>> scd.rank([open_all, "exact"], instances).index.tolist()
    ['exact', 'open_all']
    """
    from scdtools.study import experiment  # it brings pandas, which `import scdlib` does without

    if isinstance(methods, str) or callable(methods) or isinstance(instances, Instance):
        raise InputError("rank takes a list of methods and a list of instances")
    methods, networks = list(methods), {(0, i): each for i, each in enumerate(instances, 1)}
    names = [name_of(method) for method in methods]
    if not names or not networks or len(set(names)) < len(names):
        raise InputError(f"rank needs instances, and methods with different names, not {names}")

    runs = experiment.run(networks, methods, replications)
    runs = experiment.with_gaps(runs, optima=experiment.run(networks, ["exact"]))
    table = experiment.per_instance(runs).groupby("method", sort=False)
    table = table.agg(mean_gap=("gap", "mean"), max_gap=("gap", "max"), seconds=("seconds", "mean"))
    table.insert(2, "optimal", (runs.gap <= 1e-4).groupby(runs.method).mean())
    return table.sort_values("mean_gap", kind="stable")
