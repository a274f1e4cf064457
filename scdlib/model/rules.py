"""An analyst's rules on which facilities open, and how many."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import compress

from scdlib.arrays import Bools
from scdlib.errors import InputError, listing, refuse, require_number
from scdlib.model.instance import Instance


@dataclass(frozen=True)
class Rules:
    """What a design must obey. It is false if it asks nothing."""

    must_open: tuple[str, ...] = ()
    must_close: tuple[str, ...] = ()
    min_open: int | None = None  # both counts include the facilities that must open
    max_open: int | None = None

    def __bool__(self) -> bool:
        return self != Rules()

    def __str__(self) -> str:
        parts = []
        if self.must_open:
            parts.append(f"{listing(self.must_open)} must open")
        if self.must_close:
            parts.append(f"{listing(self.must_close)} must close")
        if self.min_open is not None and self.min_open == self.max_open:
            parts.append(f"exactly {self.min_open} open")
        else:
            counts = {"at least": self.min_open, "at most": self.max_open}
            parts += [f"{word} {count} open" for word, count in counts.items() if count is not None]
        return "; ".join(parts) or "none"

    def broken_by(self, opened: Collection[str]) -> Rules:
        """Those of the rules that a design does not obey."""
        return Rules(
            tuple(name for name in self.must_open if name not in opened),
            tuple(name for name in self.must_close if name in opened),
            self.min_open if len(opened) < (self.min_open or 0) else None,
            self.max_open if self.max_open is not None and len(opened) > self.max_open else None,
        )


def rules_for(
    instance: Instance,
    must_open: Iterable[str] | None = None,
    must_close: Iterable[str] | None = None,
    min_open: int | None = None,
    max_open: int | None = None,
) -> Rules:
    """These rules and those in the instance's columns. Any that contradict are refused."""
    opened = _named(instance, "must_open", must_open)
    closed = _named(instance, "must_close", must_close)
    for name, count in (("min_open", min_open), ("max_open", max_open)):
        if count is not None:
            require_number(name, count, whole=True)
    fewest = int(min_open) if min_open else None
    most = None if max_open is None else int(max_open)

    def source(rule: str, facility: str) -> str:
        column = getattr(instance, rule)
        in_column = column is not None and column[instance.facilities.index(facility)]
        return f"the facilities' column {rule}" if in_column else rule

    problems = [
        f"{name!r} cannot both open, as {source('must_open', name)} asks, "
        f"and close, as {source('must_close', name)} asks"
        for name in opened
        if name in closed
    ]
    if most is not None and (fewest or 0) > most:
        problems.append(f"min_open is {fewest}, which is above max_open, {most}")
    if most is not None and len(opened) > most:
        problems.append(f"max_open is {most}, but {len(opened)} must open: {listing(opened)}")
    candidates = len(instance.facilities)
    if (fewest or 0) > candidates - len(closed):
        why = f", of which {len(closed)} must close: {listing(closed)}" if closed else ""
        problems.append(f"min_open is {fewest}, but the facilities number {candidates}{why}")
    refuse(problems)
    return Rules(opened, closed, fewest, most)


def _named(instance: Instance, rule: str, names: Iterable[str] | None) -> tuple[str, ...]:
    """The facilities that are given for a rule, or marked in its column."""
    marked: Bools | None = getattr(instance, rule)
    if names is not None:
        try:
            given = instance.mask([names] if isinstance(names, str) else names)
        except InputError as error:
            raise InputError(f"{rule}: {error}") from None
        marked = given if marked is None else given | marked
    return () if marked is None else tuple(compress(instance.facilities, marked))
