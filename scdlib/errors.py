"""The errors that scdlib raises on purpose, and help in wording them."""

import difflib
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from numbers import Integral, Real
from typing import Any

MOST_PROBLEMS_SHOWN = 20


class ScdError(Exception):
    """Base of every error below. Its message is written for the user."""


class InputError(ScdError, ValueError):
    """The data, or a request about it, is wrong, past a limit or not supported.

    Examples
    --------
    >>> scd.generate(facilities=0)
    Traceback (most recent call last):
    scdlib.errors.InputError: facilities must be a whole number of at least 1, not 0
    """


class InfeasibleError(ScdError):
    """The network, or the given design, cannot meet demand.

    Examples
    --------
    >>> scd.solve(scd.generate(2, 1).replace(demand=9, capacity=4))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    scdlib.errors.InfeasibleError: total demand is 9, but ... a total capacity of 8
    """


class SolverError(ScdError):
    """A MILP solver could not run or did not finish, as when Gurobi has no valid licence."""


class VerificationError(ScdError):
    """`verify` found that a solution breaks the model's constraints or misstates its cost."""


class InputNote(UserWarning):
    """A warning about something that `read` guessed, assumed or left out."""


def listing(items: Iterable[Any], label: Callable[[Any], str] = str, most: int = 10) -> str:
    """The first few items, and how many more there are."""
    rest = iter(items)
    labels = [label(item) for item in islice(rest, most)]
    shown = ("; " if any(", " in text for text in labels) else ", ").join(labels)
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def refuse(problems: Sequence[str]) -> None:
    """Raise one `InputError` that lists the problems, if there are any."""
    if len(problems) == 1:
        raise InputError(problems[0])
    if problems:
        lines = [f"{len(problems)} problems:", *problems[:MOST_PROBLEMS_SHOWN]]
        if len(problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"and {len(problems) - MOST_PROBLEMS_SHOWN} more")
        raise InputError("\n  ".join(lines))


def suggestion(name: object, known: Iterable[str]) -> str:
    """A hint at the known name nearest to a misspelt one, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    return f" (did you mean {by_folded[nearest[0]]!r}?)" if nearest else ""


def require_number(
    name: str,
    value: object,
    low: float = 0,
    high: float = math.inf,
    *,
    whole: bool = False,
    strict: bool = False,
) -> None:
    """Refuse a parameter that is no finite number in [low, high], or (low, high) if `strict`."""
    if isinstance(value, Integral if whole else Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (low < number < high if strict else low <= number <= high):
            return
    if high == math.inf:
        span = f"above {low:g}" if strict else f"of at least {low:g}"
    else:
        span = f"{'strictly between' if strict else 'between'} {low:g} and {high:g}"
    kind = "a whole number" if whole else "a number"
    raise InputError(f"{name} must be {kind} {span}, not {value!r}")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a parameter that is not one of the choices."""
    choices = list(choices)
    if value not in choices:
        raise InputError(
            f"unknown {name} {value!r}{suggestion(value, choices)}; "
            f"choose from {', '.join(choices)}"
        )
