"""Failures that strike whole regions, and the independent model that they get mistaken for."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scdlib.errors import InputError, refuse, require_number, suggestion
from scdlib.model.instance import Instance
from scdlib.model.scenarios import Scenarios

MOST_SCENARIOS = 2**16


def regional_failures(
    instance: Instance, regions: Mapping[str, Iterable[str]], shocks: Mapping[str, float]
) -> Instance:
    """The instance with a scenario table, in which regions suffer shocks.

    `regions` names the facilities of each region; regions may overlap. `shocks` gives each one's
    probability. Shocks are independent, and fail every facility of their region, at its own taint
    rates. Facilities also still fail on their own, unless their `reliability` is 1. A scenario is
    named after the facilities that fail in it.
    """
    if instance.scenario_table is not None:
        raise InputError(
            "this instance has a scenario table already; shocks need facilities' rates"
        )
    reliability, q, r = instance.independent_failures()
    refuse(
        [f"region {name!r} has no shock probability" for name in regions if name not in shocks]
        + [f"unknown region {n!r}{suggestion(n, regions)}" for n in shocks if n not in regions]
    )
    for name, chance in shocks.items():
        require_number(f"the shock probability of {name!r}", chance, 0, 1)
    causes = [(instance.mask(regions[name]), chance) for name, chance in shocks.items()]
    causes += zip(np.eye(len(q), dtype=bool), 1 - reliability, strict=True)

    failed = np.zeros((1, len(q)), dtype=bool)
    probability: NDArray[Any] = np.ones(1)
    for struck, chance in causes:
        failed = np.concatenate([failed, failed | struck & (q > 0)])
        probability = np.concatenate([probability * (1 - chance), probability * chance])
        failed, same = np.unique(failed[probability > 0], axis=0, return_inverse=True)
        probability = np.bincount(same.ravel(), probability[probability > 0])
        if len(failed) > MOST_SCENARIOS:
            raise InputError(
                f"the table would pass {MOST_SCENARIOS:,} scenarios; use fewer regions, "
                "or set reliability=1 so that facilities fail only with their region"
            )

    names = [" + ".join(np.compress(row, instance.facilities)) or "none" for row in failed]
    if len(set(names)) < len(names):  # a facility is called "none", say
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    table = Scenarios(probability.clip(0, 1), failed * q, failed * r, tuple(names))
    return instance.replace(
        scenario_table=table, reliability=None, taint_rate=None, residual_taint_rate=None
    )


def as_independent(instance: Instance) -> Instance:
    """The instance as one would see it from each facility's own record, assuming independence.

    Every facility fails as often as in the scenario table, and as badly on average.
    """
    if (table := instance.scenario_table) is None:
        return instance
    chance, q, r = table.when_failed()
    return instance.replace(
        scenario_table=None, reliability=1 - chance, taint_rate=q, residual_taint_rate=r
    )
