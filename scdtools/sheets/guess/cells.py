"""Cells with two meanings, and cells that carry their own units."""

from scdlib.model.validation import COORDINATES, MAY_BE_BLANK
from scdtools.files.schema import FLAGS, PLACES
from scdtools.io.text import as_text
from scdtools.sheets.grid import Cell, as_texts
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import Draft, Part, Pick
from scdtools.sheets.guess.regions import KEYS, is_amount
from scdtools.sheets.guess.units import read_unit
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import CURRENCY
from scdtools.sheets.records import LANE_MAKERS, is_plain, meanings_for, spelling, suffix

EMPTY = {"blank", "dash"}


def interpret_cells(draft: Draft, pick: Pick) -> None:
    given = {text: as_text(meaning) for text, meaning in draft.options.cells.items()}
    for name, parts in pick.fields.items():
        stated = meanings_for(name, given | pick.cells)
        for part in parts if name not in (*KEYS, "alias", *FLAGS, *COORDINATES) else ():
            cells = pick.values(part.column)
            odd = (
                set() if is_plain(cells) else {c for c in set(as_texts(cells)) if not is_plain([c])}
            )
            found = _marks(draft, pick, name, cells, set(map(spelling, odd)) - stated.keys())
            found |= _suffixes(draft, pick, part, odd, stated, scaling=name != "distance")
            pick.cells |= {f"{name}." * (not pick.across) + t: to for t, to in found.items()}
            if name in ("fixed_cost", "capacity", "demand") and "merged" not in stated:
                _ask_if_shared(draft, pick, name, part.column)


def _marks(
    draft: Draft, pick: Pick, name: str, cells: list[Cell], marks: set[str]
) -> dict[str, str]:
    if name == "capacity":
        return dict.fromkeys(sorted(marks & words.UNLIMITED), "unlimited")
    if name in MAY_BE_BLANK:
        return dict.fromkeys(sorted(marks & {"n/a", "na", "none"}), "none")
    if name not in LANE_MAKERS and not pick.across:
        return {}
    marks &= words.NO_LANE | EMPTY if pick.across else words.NO_LANE
    for mark in sorted(marks & EMPTY) if not pick.add else ():
        if reason := _may_be_zero(pick, mark, cells, marks):
            draft.ask(
                f"{pick.region.source}: a {mark} may be zero or no lane, since {reason}; "
                f"say which, with --cell {name}.{mark}=0 or --cell {name}.{mark}=none"
            )
    adds = pick.add and "0" not in pick.cells  # to a cost, and is no list of allowed lanes
    return {mark: "0" if adds and mark in EMPTY else "none" for mark in sorted(marks)}


def _suffixes(
    draft: Draft, pick: Pick, part: Part, odd: set[str], stated: dict[str, str], scaling: bool
) -> dict[str, str]:
    """The factors for cells such as 900k. Other units are left in `part`, as if in its header."""
    signs = {read_unit(sign).currency for text in odd for sign in CURRENCY.findall(text)} - {""}
    if len(signs := signs - {"$"} if "usd" in signs else signs) > 1:
        mixed = " and ".join(sorted(signs))
        draft.ask(f"{pick.region.source}: the amounts mix {mixed}; convert them to one")
    part.suffix = min(signs, default="")
    endings = {found[2] for found in map(suffix, odd) if found and fold(found[2]) not in stated}
    units = {fold(ending): read_unit(ending) for ending in sorted(endings)}
    if not units or any(unit.rest or unit.doubts for unit in units.values()):
        return {}
    if scaling and all(u.scale for u in units.values()) and not read_unit(part.header).scale:
        return {ending: as_text(float(unit.scale or 1)) for ending, unit in units.items()}
    if len(units) > 1:
        return {}
    part.suffix += f" {min(endings)}"
    return dict.fromkeys(units, "1")


def _ask_if_shared(draft: Draft, pick: Pick, name: str, column: int) -> None:
    for area in pick.region.sheet.merged if not pick.repeated else ():
        lines, columns = (
            (area.columns, area.rows) if pick.region.turned else (area.rows, area.columns)
        )
        if column in columns and len(set(lines).intersection(pick.lines)) > 1:
            return draft.ask(
                f"{pick.region.source}: the merged cell {area} may be the {name} of each place, "
                f"or of all together; say --cell {name}.merged=each, or give each its share"
            )
    return None


def _may_be_zero(pick: Pick, mark: str, cells: list[Cell], marks: set[str]) -> str:
    """Why a blank or a dash in a matrix might not be what it usually is."""
    dashes = [as_text(cell) for cell in set(cells) if spelling(cell) == "dash"]
    if mark == "dash" and (pick.region.sheet.padded_dash or CURRENCY.search("".join(dashes))):
        return "that is how an accounting format writes zero"
    (down,) = PLACES.keys() - {pick.across}
    rows = {fold(name): i for i, name in enumerate(pick.names(down)) if not is_amount(name)}
    for j, name in enumerate(pick.names(pick.across)):
        if fold(name) in rows and spelling(cells[j * len(pick.lines) + rows[fold(name)]]) == mark:
            return f"it stands between {name} and itself"
    if mark == "dash" and marks - {"dash"} and not any(cell in (0, "0") for cell in cells):
        return f"{min(marks - {'dash'})!r} also marks lanes that do not exist"
    return ""
