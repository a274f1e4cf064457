"""Value at risk and conditional value at risk of a cost, and the objective that weighs them."""

from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Floats
from scdlib.errors import InputError, require_number


def require_level(name: str, level: float) -> None:
    require_number(name, level, 0, 1)
    if level == 1:
        raise InputError(f"{name} must be below 1, as it leaves a tail of probability 1 - level")


def value_at_risk(values: Floats, probability: Floats, level: float = 0.95) -> float:
    """Value at risk, VaR: the least value that is exceeded with probability at most 1 - level.

    Parameters
    ----------
    values, probability : array
        A discrete distribution, such as two columns of `analysis.distribution`.
    level : float

    Returns
    -------
    float

    Raises
    ------
    InputError
        Unless 0 ≤ level < 1.

    Examples
    --------
    >>> scd.analysis.value_at_risk([10, 20, 100], [0.5, 0.375, 0.125], level=0.75)
    20.0
    """
    require_level("level", level)
    values, probability = np.asarray(values), np.asarray(probability)
    values, probability = values[probability > 0], probability[probability > 0]
    order = values.argsort(kind="stable")
    reached = probability[order].cumsum() / probability.sum()
    first = reached.searchsorted(level * (1 - 1e-12) - 1e-12)  # the margin allows for rounding
    return float(values[order][first])


def cvar(values: Floats, probability: Floats, level: float = 0.95) -> float:
    """Conditional value at risk, CVaR: the mean of the worst 1 - level of a distribution.

    Parameters
    ----------
    values, probability : array
        A discrete distribution, such as two columns of `analysis.distribution`.
    level : float

    Returns
    -------
    float

    Raises
    ------
    InputError
        Unless 0 ≤ level < 1.

    Examples
    --------
    >>> scd.analysis.cvar([10, 20, 100], [0.5, 0.375, 0.125], level=0.75)
    60.0
    """
    require_level("level", level)
    values = np.asarray(values)
    return float((_tail(values, np.asarray(probability), level) * values).sum())


def _tail(values: Floats, probability: Floats, level: float) -> Floats:
    """The distribution, given that the outcome is among the worst 1 - level."""
    order = (-values).argsort(kind="stable")
    tail = np.empty(len(values))
    tail[order] = np.diff(np.minimum(probability[order].cumsum(), 1 - level), prepend=0)
    return tail / (1 - level)


@dataclass(frozen=True)
class Risk:
    """The objective (1 - weight) × mean + weight × CVaR."""

    weight: float = 0.0
    level: float = 0.95

    def tilt(self, values: Floats, probability: Floats) -> Floats:
        """The probabilities under which the mean of these values is their objective.

        For any other values, the mean under these probabilities is at most their objective.
        """
        if not self.weight:
            return probability
        tail = _tail(values, probability, self.level)
        return (1 - self.weight) * probability + self.weight * tail

    def of(self, values: Floats, probability: Floats) -> float:
        """The objective of a distribution."""
        return float((self.tilt(values, probability) * values).sum())


MEAN = Risk()
