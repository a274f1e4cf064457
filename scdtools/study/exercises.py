"""Checks that a student runs on the answer to an exercise. A failure says what is wrong."""

from typing import Any

import numpy as np


def expect(found: Any, expected: Any, what: str, hint: str = "", tolerance: float = 1e-6) -> None:
    """Require an answer to equal the expected one. Numbers may differ by a relative `tolerance`."""
    if not _same(found, expected, tolerance):
        raise AssertionError(f"Wrong: {what} should be {expected}, not {found}. {hint}".strip())
    print(f"Correct: {what}.")


def expect_true(condition: Any, claim: str, hint: str = "") -> None:
    """Require something of an answer, where more than one answer is right."""
    if not condition:
        raise AssertionError(f"Wrong: it should hold that {claim}. {hint}".strip())
    print(f"Correct: {claim}.")


def _same(found: Any, expected: Any, tolerance: float) -> bool:
    right = np.asarray(expected)
    try:
        if isinstance(expected, set):
            return not isinstance(found, str) and set(found) == expected
        if right.dtype.kind not in "biuf":
            return np.array_equal(found, right)
        given = np.asarray(found, dtype=float)
        return given.shape == right.shape and np.allclose(given, right, tolerance, 1e-9)
    except (TypeError, ValueError):  # an answer of quite another kind
        return False
