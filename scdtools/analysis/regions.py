"""Failures that strike whole regions, and the independent model that they get mistaken for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdlib.errors import InputError, refuse, require_number, suggestion
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios, Shocks, count_failures

MOST_SCENARIOS = 2**16


def regional_failures(
    instance: Instance, regions: Mapping[str, Iterable[str]], shocks: Mapping[str, float]
) -> Instance:
    """Add shocks that strike whole regions, so that facilities no longer fail independently.

    Shocks are independent of each other. One fails every facility of its region, at that facility's
    own taint rates. Facilities also still fail on their own, unless their `reliability` is 1.

    Parameters
    ----------
    instance : Instance
        One with independent failures.
    regions : dict
        The names of the facilities in each region. Regions may overlap.
    shocks : dict
        The probability of a shock in each region.

    Returns
    -------
    Instance
        It has a scenario table, whose scenarios are named after the facilities that fail. If that
        would pass 65,536 rows, it has the `shocks` themselves instead. Its costs are then always
        estimated, so it takes the methods "auto" and "sample" only.

    Raises
    ------
    InputError
        If a name or a probability is wrong.

    Examples
    --------
    >>> steady = scd.generate(3, 2).replace(reliability=1)
    >>> regional = scd.analysis.regional_failures(steady, {"north": ["F1", "F2"]}, {"north": 0.1})
    >>> regional.scenarios().names
    ('none', 'F1 + F2')
    """
    if instance.scenario_table is not None or instance.shocks is not None:
        raise InputError("this instance has a scenario table or shocks already")
    reliability, q, r = instance.independent_failures()
    refuse(
        [f"region {name!r} has no shock probability" for name in regions if name not in shocks]
        + [f"unknown region {n!r}{suggestion(n, regions)}" for n in shocks if n not in regions]
    )
    for name, chance in shocks.items():
        require_number(f"the shock probability of {name!r}", chance, 0, 1)
    strikes = np.reshape([instance.mask(regions[name]) for name in shocks], (len(shocks), len(q)))
    shocked = instance.replace(shocks=Shocks(np.array(list(shocks.values())), strikes))
    if count_failures(instance) > MOST_SCENARIOS and 1 not in shocks.values():
        return shocked  # even without a shock there are too many

    causes = list(zip(strikes, shocks.values(), strict=True))
    causes += zip(np.eye(len(q), dtype=bool), 1 - reliability, strict=True)
    failed = np.zeros((1, len(q)), dtype=bool)
    probability: NDArray[Any] = np.ones(1)
    for struck, chance in causes:
        failed = np.concatenate([failed, failed | (struck & (q > 0))])
        probability = np.concatenate([probability * (1 - chance), probability * chance])
        failed, same = np.unique(failed[probability > 0], axis=0, return_inverse=True)
        probability = np.bincount(same.ravel(), probability[probability > 0])
        if len(failed) > MOST_SCENARIOS:
            return shocked

    names = [" + ".join(np.compress(row, instance.facilities)) or "none" for row in failed]
    if len(set(names)) < len(names):  # a facility is called "none", say
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    table = Scenarios(probability.clip(0, 1), failed * q, failed * r, tuple(names))
    return instance.replace(
        scenario_table=table, reliability=None, taint_rate=None, residual_taint_rate=None
    )


def as_independent(instance: Instance) -> Instance:
    """Describe an instance as each facility's own record would, as if failures were independent.

    Parameters
    ----------
    instance : Instance

    Returns
    -------
    Instance
        Every facility fails as often as before, and as badly on average.

    Examples
    --------
    >>> steady = scd.generate(3, 2).replace(reliability=1)
    >>> regional = scd.analysis.regional_failures(steady, {"north": ["F1", "F2"]}, {"north": 0.1})
    >>> scd.analysis.as_independent(regional).reliability
    array([0.9, 0.9, 1. ])
    """
    if instance.shocks is not None:
        weight, spared = instance.shocks.by_first()
        reliability, _, _ = instance.independent_failures()
        return instance.replace(shocks=None, reliability=reliability * (weight @ spared).clip(0, 1))
    table = instance.scenario_table
    if table is None:
        return instance
    chance, q, r = table.when_failed()
    return instance.replace(
        scenario_table=None, reliability=1 - chance, taint_rate=q, residual_taint_rate=r
    )
