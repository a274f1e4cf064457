"""J. E. Beasley's OR-Library format for capacitated warehouse location."""

from pathlib import Path

import numpy as np

from scdlib.errors import InputError, require_number
from scdlib.model.instance import Instance
from scdtools.io.text import NUMBER, read_text


def read_orlib(path: Path, capacity: float | None = None) -> Instance:
    """Read the file as a network in which nothing fails.

    It holds the numbers of sites and customers; a capacity and a fixed cost for each site; and for
    each customer its demand and the cost of serving all of it from each site.
    """
    if capacity is not None:
        require_number("capacity", capacity)
    numbers: list[float] = []
    capacity_used = False
    for line, text in enumerate(read_text(path).splitlines(), 1):
        for word in text.split():
            if word == "capacity" and len(numbers) >= 2:
                if capacity is None:
                    raise InputError(
                        f"{path}, line {line}: this file leaves the capacity to you; "
                        "give it as capacity=... or --capacity"
                    )
                numbers.append(capacity)
                capacity_used = True
            elif NUMBER.fullmatch(word):
                numbers.append(float(word))
            else:
                raise InputError(
                    f"{path}, line {line}: {word[:40]!r} is not a number; "
                    "expected an OR-Library file, a workbook or a folder of CSV files"
                )
    if capacity is not None and not capacity_used:
        raise InputError(f"{path} states its own capacities, so none can be given")
    if len(numbers) < 2 or not all(size >= 1 and size.is_integer() for size in numbers[:2]):
        raise InputError(f"{path} must start with the numbers of sites and of customers")

    n, m = int(numbers[0]), int(numbers[1])
    if len(numbers) != (expected := 2 + 2 * n + m * (n + 1)):
        raise InputError(
            f"{path} has {len(numbers):,} numbers, but {n} sites and {m} customers "
            f"call for {expected:,}"
        )
    sites = np.reshape(numbers[2 : 2 + 2 * n], (n, 2))
    customers = np.reshape(numbers[2 + 2 * n :], (m, n + 1))
    demand, whole_cost = customers[:, 0], customers[:, 1:].T
    return Instance(
        facilities=tuple(f"F{i + 1}" for i in range(n)),
        consumers=tuple(f"C{i + 1}" for i in range(m)),
        capacity=sites[:, 0],
        fixed_cost=sites[:, 1],
        demand=demand,
        shipping_cost=whole_cost / np.where(demand > 0, demand, 1),
        taint_penalty=np.zeros((n, m)),
        discard_cost=np.zeros((n, m)),
        inspection_cost=np.zeros(n),
        reliability=np.ones(n),
        taint_rate=np.zeros(n),
        residual_taint_rate=np.zeros(n),
    )
