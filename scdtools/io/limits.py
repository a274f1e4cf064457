"""The limits on what is read."""

from scdlib.errors import InputError

MOST_BYTES = 250_000_000  # of all the text files together, or of a workbook once unpacked
MOST_CELLS = 20_000_000  # in a text file or a workbook
MOST_PAIRS = 10_000_000  # facilities × consumers, or scenarios × either, which are held densely
MOST_LEVELS = 50  # of lists and mappings within each other, in a mapping or a sweep's spec


def require_within(limit: int, size: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{what}: {size:,} is past the limit of {limit:,}")
