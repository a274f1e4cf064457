"""What a solution leads to: cost and tainted units, scenario by scenario."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scdlib.arrays import Floats
from scdlib.model.plans import cost_terms
from scdlib.model.solution import Solution

if TYPE_CHECKING:
    import pandas as pd


def distribution(solution: Solution) -> pd.DataFrame:
    """List what a solution leads to in each scenario.

    Parameters
    ----------
    solution : Solution

    Returns
    -------
    DataFrame
        The `probability`, the total `cost` and the `tainted` units delivered. Scenarios that differ
        only in closed facilities may share a row. A sampled solution has a row for each draw.

    Examples
    --------
    >>> solution = scd.solve(scd.generate(5, 4, seed=1))
    >>> table = scd.analysis.distribution(solution)
    >>> round(table.probability @ table.cost) == round(solution.cost)
    True
    """
    import pandas as pd

    return pd.DataFrame(columns(solution).T, columns=["probability", "cost", "tainted"])


def columns(solution: Solution) -> Floats:
    """The three columns of `distribution`, as the rows of an array."""
    instance = solution.instance
    fixed, blocks = instance.fixed_cost @ instance.mask(solution.open), []
    for scenarios, plans in solution.all_plans():
        cost = fixed + sum(cost_terms(instance, scenarios, plans).values())
        blocks.append([scenarios.probability, cost, plans.tainted.sum(axis=(1, 2))])
    return np.concatenate(blocks, axis=1)
