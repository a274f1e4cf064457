"""A solution as one JSON file, which also holds its instance. Loading runs none of its content."""

import inspect
import json
import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from scdlib.core.network import Network
from scdlib.core.policies import BestResponse, Steady, StoredPlans
from scdlib.errors import InputError, require_number
from scdlib.model.instance import Instance
from scdlib.model.plans import Plans
from scdlib.model.risk import Risk
from scdlib.model.rules import Rules, rules_for
from scdlib.model.scenarios import Demands, Scenarios, Shocks
from scdlib.model.solution import Solution
from scdtools.exact.closed_form import NearestSupplier
from scdtools.io.limits import require_within
from scdtools.io.output import replacing, target

FORMAT, VERSION = "scdlib solution", 1
MOST_BYTES = 2_000_000_000
MOST_NUMBERS = 100_000_000  # in one array

# The classes that a file can hold. Each is stored as the arguments of its constructor, by name, so
# a new argument needs a default, or else a new VERSION.
KINDS: dict[str, Any] = {
    "instance": Instance,
    "scenarios": Scenarios,
    "demands": Demands,
    "shocks": Shocks,
    "plans": Plans,
    "risk": Risk,
    "rules": Rules,
    "best_response": BestResponse,
    "stored_plans": StoredPlans,
    "steady": Steady,
    "nearest_supplier": NearestSupplier,
}
# Arguments that earlier releases lack are left out when unused, so that those can read the file.
UNUSED: dict[str, Any] = {"rules": Rules()}
UNUSED |= dict.fromkeys(["production_cost", "must_open", "must_close", "shocks", "risk_interval"])
DTYPES = {"b": bool, "i": np.int64, "f": np.float64}


def save(solution: Solution, path: str | PathLike[str]) -> None:
    content = {"format": FORMAT, "version": VERSION} | _fields(solution)
    lines = [f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in content.items()]
    with replacing(target(path, ".json")) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def load(path: str | PathLike[str]) -> Solution:
    """Read a solution that `Solution.save` wrote. `verify` tells whether it is still sound.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the file is missing, damaged, or of a later version.

    Examples
    --------
    >>> scd.solve(scd.generate(3, 2)).save("design.json")
    >>> scd.load("design.json").status
    'optimal'
    """
    path = Path(path)
    try:
        require_within(MOST_BYTES, path.stat().st_size, f"{path}, size in bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved solution: {error}") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise InputError(f"{path} is not a saved solution; `save` or --save writes one")
    if (version := content.pop("version", None)) != VERSION:
        raise InputError(
            f"{path} has format version {version!r}, and this scdlib reads version {VERSION}; "
            "upgrade scdlib"
        )
    try:
        instance = _decode(content.pop("instance"), None)
        fields = {name: _decode(value, instance) for name, value in content.items()}
        solution = Solution(instance=instance, **fields)
        _try_out(solution)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from None
    return solution


def _try_out(solution: Solution) -> None:
    """Let parts that do not fit together fail now, and not when a plan is asked for."""
    if (solution.instance.mask(solution.open) & ~solution.policy.watched).any():
        raise ValueError("the policy is not one for these facilities")
    rules_for(solution.instance, **vars(solution.rules))
    if not math.isfinite(solution.cost - solution.lower_bound):
        raise ValueError("the cost is not a number")
    scenarios, plans = next(solution.all_plans())
    if plans.produced.shape != (len(scenarios), *solution.instance.lanes.shape):
        raise ValueError("the plans are not for this instance")


def _fields(value: Any) -> dict[str, Any]:
    fields = {name: getattr(value, name) for name in inspect.signature(type(value)).parameters}
    return {name: _encode(field) for name, field in fields.items() if not _unused(name, field)}


def _unused(name: str, value: Any) -> bool:
    return name in UNUSED and type(value) is type(UNUSED[name]) and value == UNUSED[name]


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"kind": "float", "text": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, Network):
        return {"kind": "network"}  # it follows from the instance
    for kind, cls in KINDS.items():
        if type(value) is cls:
            return {"kind": kind} | _fields(value)
    if isinstance(value, Mapping):
        return {"kind": "dict", "items": {str(key): _encode(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    raise InputError(f"a solution that holds a {type(value).__name__} cannot be saved")


def _encode_array(array: Any) -> dict[str, Any]:
    """Values in row-major order. Plans are mostly zero, and then only the others are listed."""
    flat = array.ravel()
    stored = {"kind": "array", "type": array.dtype.kind, "shape": array.shape}
    if len(at := np.flatnonzero(flat)) < flat.size / 2:
        stored["at"], flat = at.tolist(), flat[at]
    return stored | {"values": [v if math.isfinite(v) else str(v) for v in flat.tolist()]}


def _decode(value: Any, instance: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, instance) for item in value)
    if not isinstance(value, dict):
        return value
    match kind := value.pop("kind"):
        case "float":
            return float(value["text"])
        case "array":
            require_within(MOST_NUMBERS, math.prod(map(int, value["shape"])), "numbers in an array")
            array = np.zeros(value["shape"], DTYPES[value["type"]])
            array.reshape(-1)[value.get("at", slice(None))] = np.array(value["values"], array.dtype)
            return array
        case "network":
            return Network(instance)
        case "dict":
            return {key: _decode(item, instance) for key, item in value["items"].items()}
    arguments = {name: _decode(item, instance) for name, item in value.items()}
    # Compiled code does not check its indices, so check them before a policy is made.
    for mask in (arguments[name] for name in ("watched", "design") if name in arguments):
        if mask.dtype != bool or mask.shape != (len(instance.facilities),):
            raise ValueError("the policy is not one for these facilities")
    if instance and (case := arguments.get("demand_case")) is not None:
        require_number("a case of demand", int(case.min()), 0)
        require_number("a case of demand", int(case.max()), 0, len(instance.demands.names) - 1)
    return KINDS[kind](**arguments)
