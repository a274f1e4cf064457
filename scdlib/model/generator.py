"""Random instances, as in section 3 of the paper."""

import math

import numpy as np

from scdlib.arrays import Floats
from scdlib.errors import InputError, require_choice, require_number
from scdlib.model.instance import Instance
from scdlib.model.validation import AMOUNT

Range = tuple[float, float]
MOST_LANES = 10_000_000


def generate(
    facilities: int = 10,
    consumers: int = 20,
    seed: int = 0,
    *,
    fixed_cost: Range = (1_000_000, 2_000_000),
    demand: Range = (100, 300),
    inspection_cost: Range = (50_000, 100_000),
    shipping_cost: Range = (100, 1000),
    taint_penalty: Range = (10_000, 25_000),
    reliability: Range = (0.50, 0.95),
    taint_rate: Range = (0.10, 0.30),
    residual_taint_rate: Range = (0.01, 0.09),
    discard_ratio: float = 0.25,
    capacity_ratio: float = 1.3,
    capacity_spread: float | None = None,
    residual_reading: str = "r",
) -> Instance:
    """Draw a random instance, as section 3 of the paper does. Every default range is the paper's.

    Capacities are whole numbers in proportion to fixed cost. The facility whose inspection catches
    most (q - r) has the most expensive inspection, and so on down.

    Parameters
    ----------
    facilities, consumers : int
        How many. They are named F1, F2, ... and C1, C2, ...
    seed : int
        The same seed gives the same instance.
    fixed_cost, demand, inspection_cost, shipping_cost, taint_penalty : (low, high)
        Each value is uniform on the whole numbers of its range.
    reliability, taint_rate, residual_taint_rate : (low, high)
        Each value is uniform on its range, to four decimals.
    discard_ratio : float
        The cost of discarding a unit, as a multiple of the cost of shipping it.
    capacity_ratio : float
        Total capacity, as a multiple of total demand. It is rounded up.
    capacity_spread : float, optional
        Another way to read the paper: capacities are uniform on [1, `capacity_spread`], ranked like
        fixed cost, and scaled to the same total. The seed's other draws stay as they are.
    residual_reading : {"r", "q-r", "r/q"}
        What `residual_taint_rate` is the range of: the share of output that passes inspection
        tainted, the share of output that is caught, or the share of the taint that passes.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a range is impossible, or there would be over ten million lanes.

    Examples
    --------
    >>> scd.generate(facilities=5, consumers=10, seed=1, reliability=(0.9, 0.99))
    Instance(5 facilities, 10 consumers, 50 lanes, 32 scenarios)
    """
    require_number("facilities", facilities, 1, whole=True)
    require_number("consumers", consumers, 1, whole=True)
    require_number("seed", seed, whole=True)
    require_number("discard_ratio", discard_ratio)
    require_number("capacity_ratio", capacity_ratio, strict=True)
    if capacity_spread is not None:
        require_number("capacity_spread", capacity_spread, 1, AMOUNT[1])
    require_choice("residual_reading", residual_reading, ("r", "q-r", "r/q"))
    if facilities * consumers > MOST_LANES:
        raise InputError(
            f"{facilities:,} × {consumers:,} is past the limit of {MOST_LANES:,} lanes"
        )
    rng = np.random.default_rng(seed)

    # Only `random` is called, as its stream is the least likely to change with NumPy's version.
    def whole(name: str, span: Range, *shape: int) -> Floats:
        low, high = _checked(name, span, AMOUNT[1])
        if low % 1 or high % 1:
            raise InputError(f"{name} is drawn in whole numbers, so {span!r} must be whole too")
        return low + np.floor(rng.random(shape) * (high - low + 1))

    def rate(name: str, span: Range) -> Floats:
        low, high = _checked(name, span, 1)
        return np.round(low + rng.random(facilities) * (high - low), 4).clip(low, high)

    fixed = whole("fixed_cost", fixed_cost, facilities)
    theta = rate("reliability", reliability)
    q = rate("taint_rate", taint_rate)
    r = rate("residual_taint_rate", residual_taint_rate)
    if residual_reading != "r/q" and residual_taint_rate[1] > taint_rate[0]:
        raise InputError(
            f"residual_taint_rate {residual_taint_rate!r} must lie wholly below "
            f"taint_rate {taint_rate!r}, as inspection adds no taint"
        )
    if residual_reading != "r":  # what was drawn is q - r or r / q
        r = q - r if residual_reading == "q-r" else q * r
        r = np.round(r, 8).clip(0, q)
    fees = whole("inspection_cost", inspection_cost, facilities)
    demands = whole("demand", demand, consumers)
    shipping = whole("shipping_cost", shipping_cost, facilities, consumers)
    penalty = whole("taint_penalty", taint_penalty, facilities, consumers)
    sizes = fixed
    if capacity_spread is not None:
        sizes = _ranked_like(fixed, 1 + rng.random(facilities) * (capacity_spread - 1))
    return Instance(
        facilities=tuple(f"F{i + 1}" for i in range(facilities)),
        consumers=tuple(f"C{i + 1}" for i in range(consumers)),
        fixed_cost=fixed,
        capacity=_apportion(math.ceil(round(capacity_ratio * demands.sum(), 6)), sizes),
        inspection_cost=_ranked_like(q - r, fees),
        reliability=theta,
        taint_rate=q,
        residual_taint_rate=r,
        demand=demands,
        shipping_cost=shipping,
        taint_penalty=penalty,
        discard_cost=discard_ratio * shipping,
    )


def _checked(name: str, span: Range, most: float) -> Range:
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise InputError(f"{name} must be a pair (low, high), not {span!r}")
    require_number(f"the low end of {name}", span[0], 0, most)
    require_number(f"the high end of {name}", span[1], span[0], most)
    return span[0], span[1]


def _ranked_like(leader: Floats, values: Floats) -> Floats:
    """The values, rearranged so that the largest stands where the leader's largest does."""
    return np.sort(values)[np.argsort(np.argsort(leader, kind="stable"))]


def _apportion(total: int, weights: Floats) -> Floats:
    """Split a whole number in proportion to the weights, by largest remainders."""
    weights = weights if weights.any() else np.ones_like(weights)
    exact = total * weights / weights.sum()
    shares = np.floor(exact)
    by_remainder = np.argsort(shares - exact, kind="stable")
    shares[by_remainder[: total - int(shares.sum())]] += 1
    return shares
