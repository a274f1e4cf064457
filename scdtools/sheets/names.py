"""Finding a name that is spelt a little differently."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from scdtools.sheets.numerals import narrow

AMBIGUOUS = -2


@lru_cache(maxsize=1 << 16)
def fold(name: str) -> str:
    """One spelling for all cases, spaces and encodings of accents, and for 1, 1.0 and 001."""
    bare = re.sub(r"[\s\u00ad\u200b-\u200f\u2060\ufeff]", "", narrow(name))
    if whole := re.fullmatch(r"0*(\d+)([.,]0+)?", bare):
        return whole[1]
    return unicodedata.normalize("NFKC", bare).casefold().replace("’", "'")


def listed_once(pairs: Iterable[tuple[str, str]], share: float = 1) -> bool:
    """Whether these are half of a table between all places: each pair, but in one direction.

    With a lower `share`, that share of the pairs is enough.
    """
    lanes = {(start, end) for start, end in pairs if start != end}
    starts, ends = ({lane[side] for lane in lanes} for side in (0, 1))
    enough = len(lanes) >= share * math.comb(len(starts | ends), 2)
    return bool(starts & ends) and enough and not any(lane[::-1] in lanes for lane in lanes)


class Names:
    """A list of names. An exact match wins; any other must be the only one possible."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names: list[str] = []
        # Exact names, folded names, exact aliases and folded aliases, in the order of search.
        self._indexes: list[dict[str, int]] = [{}, {}, {}, {}]
        for name in names:
            self.add(name)

    def add(self, name: str) -> int:
        if name not in self._indexes[0]:
            self._enter(name, len(self.names), self._indexes[:2])
            self.names.append(name)
        return self._indexes[0][name]

    def add_alias(self, alias: str, position: int) -> None:
        self._enter(alias, position, self._indexes[2:])

    def find(self, name: str) -> int:
        """The name's position, or a negative number."""
        for index, spelling in zip(self._indexes, (name, fold(name)) * 2, strict=True):
            if name and spelling in index:
                return index[spelling]
        return -1

    @staticmethod
    def _enter(name: str, position: int, indexes: list[dict[str, int]]) -> None:
        for index, spelling in zip(indexes, (name, fold(name)), strict=True):
            if index.setdefault(spelling, position) != position:
                index[spelling] = AMBIGUOUS
