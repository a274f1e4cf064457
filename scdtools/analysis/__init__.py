"""Questions about risk, answered through `solve` and `evaluate`."""

from scdlib.model.risk import cvar, value_at_risk
from scdtools.analysis.distributions import distribution
from scdtools.analysis.regions import as_independent, regional_failures
from scdtools.analysis.trade_offs import frontier, trade_off
from scdtools.analysis.values import (
    Bracket,
    value_of_inspection,
    value_of_perfect_information,
    value_of_stochastic_solution,
)

__all__ = [
    "Bracket",
    "as_independent",
    "cvar",
    "distribution",
    "frontier",
    "regional_failures",
    "trade_off",
    "value_at_risk",
    "value_of_inspection",
    "value_of_perfect_information",
    "value_of_stochastic_solution",
]
