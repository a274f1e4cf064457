"""Whether a design can meet demand, and if not, why.

Failures play no part: skipping inspection is always possible, and then they cost no capacity.
"""

from itertools import compress

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.kernels.transport import SHORTFALL, empty_flow, transport
from scdlib.core.network import Network
from scdlib.errors import InfeasibleError, listing


def feasible(network: Network, design: Bools) -> bool:
    if network.instance.capacity @ design < network.required * (1 - SHORTFALL):
        return False
    if network.instance.lanes.all():
        return True
    return not any(_unserved(network, design, demand).any() for demand in network.firm_demands)


def require_feasible(network: Network, design: Bools, called: str = "open facilities") -> None:
    """Raise an `InfeasibleError` that explains why the design cannot meet demand, if so."""
    if feasible(network, design):
        return
    instance = network.instance
    facilities = "facilities" if design.all() else called
    capacity = instance.capacity @ design
    firm = "" if instance.shortage_cost is None else " that must be met"
    for name, demand in zip(instance.demands.names, network.firm_demands, strict=True):
        case = f"in the case of demand {name!r}, " if name else ""
        if capacity < demand.sum() * (1 - SHORTFALL):
            raise InfeasibleError(
                f"{case}total demand{firm} is {demand.sum():.12g}, "
                f"but the {facilities} have a total capacity of {capacity:.12g}"
            )
        short = _unserved(network, design, demand)
        if not short.any():
            continue
        consumers = f"{case}cannot serve {listing(compress(instance.consumers, short))}"
        suppliers = design & instance.lanes[:, short].any(axis=1)
        if not suppliers.any():
            raise InfeasibleError(f"{consumers}: no lane from the {facilities}")
        names = listing(compress(instance.facilities, suppliers))
        raise InfeasibleError(
            f"{consumers}: the demand is {demand[short].sum():.12g}, but the "
            f"{facilities} with a lane there ({names}) "
            f"have a capacity of {instance.capacity[suppliers].sum():.12g}"
        )


def _unserved(network: Network, design: Bools, demand: Floats) -> Bools:
    """A set of consumers whose open suppliers have too little capacity, if there is one."""
    lanes, opened = network.instance.lanes, design.nonzero()[0]
    cut_off = ~lanes[design].any(axis=0) & (demand > 0)
    if cut_off.any():
        return cut_off
    free_lanes = network.modes._replace(cost=np.where(lanes, 0, np.inf))
    flow = empty_flow(len(opened), demand)
    if transport(free_lanes, opened, demand, flow) < np.inf:
        return np.zeros(len(demand), dtype=bool)
    # With free lanes, only the consumers that compete for scarce capacity have a dual value.
    return (flow.dual[len(opened) : -1] > 0.5) & (demand > 0)
