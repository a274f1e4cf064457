"""The shape of a method: `method(network, options) -> Answer`."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scdlib.arrays import Bools
from scdlib.errors import require_number
from scdlib.model.plans import Policy
from scdlib.model.risk import Risk, require_level
from scdlib.model.scenarios import Scenarios


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every method takes. A method with more parameters has a subclass."""

    seed: int = 0
    time_limit: float | None = None
    risk_weight: float = 0.0  # minimise (1 - weight) × mean + weight × CVaR
    cvar_level: float = 0.95
    started: float = field(default_factory=time.perf_counter, init=False, repr=False)

    def __post_init__(self) -> None:
        require_number("seed", self.seed, whole=True)
        require_number("risk_weight", self.risk_weight, 0, 1)
        require_level("cvar_level", self.cvar_level)
        if self.time_limit is not None and self.time_limit != math.inf:
            require_number("time_limit", self.time_limit)

    @property
    def seconds_left(self) -> float:
        if self.time_limit is None:
            return math.inf
        return max(0.0, self.started + float(self.time_limit) - time.perf_counter())

    def within(self, share: float) -> bool:
        """Whether less than this share of the time limit has passed."""
        elapsed = time.perf_counter() - self.started
        return self.time_limit is None or elapsed < share * float(self.time_limit)

    def add_time(self, seconds: float) -> None:
        """Put the deadline off, as compiling never counts against a user's limit."""
        object.__setattr__(self, "started", self.started + seconds)

    @property
    def risk(self) -> Risk:
        return Risk(self.risk_weight, self.cvar_level)

    def random(self, purpose: str) -> np.random.Generator:
        """A fresh stream for one purpose. Methods call only its `random`, the most stable draw."""
        return np.random.default_rng([self.seed, *purpose.encode()])


@dataclass(frozen=True)
class Answer:
    """What a method found. `solve` makes a `Solution` of it."""

    design: Bools
    cost: float  # expected
    policy: Policy
    lower_bound: float | None = None  # None leaves it to `solve` to find one
    notes: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[Mapping[str, Any], ...] = ()
    feasible: bool = True  # Figure 7 as printed may leave demand unmet
    objective: float | None = None  # None if it is the cost
    sample: Scenarios | None = None  # stands in for the scenarios, where those are too many
    margins: tuple[float, float] | None = None  # at 95%, of an estimated cost and objective

    @property
    def value(self) -> float:
        """What was minimised: the objective, or else the cost."""
        return self.objective or self.cost
