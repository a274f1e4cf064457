"""Cells with two meanings, and cells that carry their own units."""

from scdlib.model.validation import COORDINATES, MAY_BE_BLANK
from scdtools.files.schema import FLAGS, PLACES
from scdtools.io.text import as_text
from scdtools.sheets.grid import Cell, Labelled, as_texts
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import Draft, Part, Pick
from scdtools.sheets.guess.regions import KEYS, is_amount
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import CURRENCY
from scdtools.sheets.options import option
from scdtools.sheets.records import LANE_MAKERS, is_plain, is_scale, meanings_for, spelling, unit_of
from scdtools.sheets.units import Unit, read_unit

EMPTY = {"blank", "dash"}


def interpret_cells(draft: Draft, pick: Pick) -> None:
    given = {text: as_text(meaning) for text, meaning in draft.options.cells.items()}
    for name, parts in pick.fields.items():
        stated = meanings_for(name, given | pick.cells)
        for part in parts if name not in (*KEYS, "alias", *FLAGS, *COORDINATES) else ():
            cells = pick.values(part.column)
            odd = {c for c in set(as_texts([] if is_plain(cells) else cells)) if not is_plain([c])}
            found = _marks(draft, pick, name, cells, set(map(spelling, odd)) - stated.keys())
            found |= _suffixes(draft, pick, name, part, odd, stated)
            pick.cells |= {t if pick.across else f"{name}.{t}": to for t, to in found.items()}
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
    for mark in sorted(marks & EMPTY) if not (pick.add or pick.half) else ():
        if reason := _may_be_zero(pick, mark, cells, marks):
            draft.ask(
                f"{pick.region.source}: a {mark} may be zero or no lane, since {reason}; "
                f"say which, with --cell {name}.{mark}=0 or --cell {name}.{mark}=none"
            )
    adds = pick.add and "0" not in pick.cells  # to a cost, and is no list of allowed lanes
    return {mark: "0" if adds and mark in EMPTY else "none" for mark in sorted(marks)}


def _suffixes(
    draft: Draft, pick: Pick, name: str, part: Part, odd: set[str], stated: dict[str, str]
) -> dict[str, str]:
    """The factors for cells such as 900k. Other units are left in `part`, as if in its header.

    The text of a number format counts as if it were typed in the cell.
    """
    source, cells = pick.region.source, pick.values(part.column)
    formats = {cell.unit for cell in cells if type(cell) is Labelled}
    signs = {read_unit(sign).currency for text in odd for sign in CURRENCY.findall(text)}
    signs = (signs | {read_unit(text).currency for text in formats}) - {""}
    if "usd" in signs:
        signs.discard("$")
    if len(signs) > 1:
        draft.ask(f"{source}: the amounts mix {' and '.join(sorted(signs))}; convert them to one")
    part.suffix = min(signs, default="")
    typed = {unit_of(text)[1] for text in odd} - {""}
    formats = {text for text in formats if read_unit(text) != Unit(currency=part.suffix)}
    units = {fold(text): read_unit(text) for text in typed | formats if fold(text) not in stated}
    if not units or any(read_unit(text).rest or read_unit(text).doubts for text in typed):
        return {}
    everywhere = all(unit_of(cell)[1] for cell in cells if is_amount(cell))
    scales = all(unit.scale for unit in units.values()) and not read_unit(part.header).scale
    if scales and name != "distance" and (len(units) > 1 or not everywhere):
        factors = {text: as_text(float(units[text].scale or 1)) for text in sorted(units)}
        for text, factor in factors.items():
            draft.notes.append(f"{source}: multiplied the {name} in {text!r} by {factor}")
        return factors
    if len(units) > 1:
        if formats:  # else the execution asks, as these cells are no numbers
            answer = " ".join(option("cell", f"{name}.{text}=X") for text in sorted(units))
            draft.ask(f"{source}: the {name} is in several units; give each a factor: {answer}")
        return {}
    text = min(text for text in typed | formats if fold(text) in units)
    part.suffix = text if read_unit(text).currency else f"{part.suffix} {text}"
    return {fold(text): "1"} if text in typed or is_scale(text) else {}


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
