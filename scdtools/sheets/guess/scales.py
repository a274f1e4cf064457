"""From the units that the columns state to a factor for each, or else to a question.

Demand sets the measure and the period, and capacities and costs are converted to those.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from scdlib.errors import listing
from scdlib.model.validation import COORDINATES, RANGES
from scdtools.files.schema import PLANE
from scdtools.io.text import as_text
from scdtools.sheets.grid import Percent
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import Draft, Part, Pick
from scdtools.sheets.guess.places import numbers
from scdtools.sheets.mapping import times
from scdtools.sheets.numerals import ONE
from scdtools.sheets.options import option
from scdtools.sheets.units import AREAS, IN_A_YEAR, PHYSICAL, SIZES, Unit, read_unit, tokens

KINDS = (
    dict.fromkeys(RANGES.keys() - COORDINATES, "share")
    | dict.fromkeys(words.PER_UNIT, "price")
    | dict.fromkeys(("fixed_cost", "inspection_cost"), "money")
    | dict.fromkeys(("capacity", "demand"), "quantity")
    | dict.fromkeys(("distance", *PLANE), "length")
)
SUBJECTS = {  # how a title speaks of a column
    "fixed_cost": "fixed|opening|setup",
    "capacity": "capacity|supply",
    "demand": "demand",
    "shipping_cost": "freight|shipping|transport|transportation",
    "distance": "distance",
}
BATCHES = ("load", "container", "shipment", "order")
SIGNS = {  # the currencies that share one
    "$": "usd cad aud nzd sgd hkd mxn brl clp cop ars twd peso",
    "¥": "cny jpy",
    "kr": "sek nok dkk",
}


@dataclass
class Column:
    pick: Pick
    name: str
    part: Part
    unit: Unit
    stated: Fraction | None  # the user's factor, which ends all guessing

    @property
    def kind(self) -> str:
        return KINDS[self.name]

    @property
    def measure(self) -> str:
        """What it counts, or what it is the cost of."""
        unit = self.unit
        if self.kind == "price":
            return unit.per_measure or unit.per_other or unit.measure
        return unit.measure or next((word[:-1] for word in unit.unknown if word[-1] == "s"), "")

    @property
    def label(self) -> str:
        return repr(self.part.header or self.name)


def settle_scales(draft: Draft, remarks: list[str]) -> None:
    """Give each part of each formula its factor. `remarks` come from sheets of notes."""
    columns = [column for pick in draft.all_picks for column in _columns(draft, pick, remarks)]
    for column in columns:
        _apply_own_unit(draft, column)
    if quantities := [column for column in columns if column.kind == "quantity"]:
        demand = min(quantities, key=lambda c: (c.name != "demand", c.pick.table != "consumers"))
        if basis := _basis(demand, columns):
            _convert_measures(draft, columns, demand, basis[0])
            _convert_periods(draft, columns, demand, basis[1])
    _compare_currencies(draft, columns)
    for column in columns:
        if column.stated:
            column.part.factor = column.stated
        elif column.part.factor != 1:
            source, factor = column.pick.region.source, _shown(column.part.factor)
            draft.notes.append(f"{source}: multiplied {column.label} by {factor}, for its unit")


def _shown(factor: Fraction) -> str:
    return str(factor) if "/" in times(factor) else as_text(float(factor))


def _ask(draft: Draft, column: Column, cause: str, likely: Fraction | None = None) -> None:
    pick, factor = column.pick, _shown(likely) if likely else "X"
    name = f"{pick.table}.{column.name}" if pick.table in ("demands", "scenarios") else column.name
    line = f"{column.name}: {pick.formula(column.name).split()[0]} * {factor}"
    answer = f"--scale {name}={factor} or the mapping's line `{line}`"
    _ask_once(draft, column, f"{cause}; say what to multiply it by, or 1, as in {answer}")


def _ask_once(draft: Draft, column: Column, question: str) -> None:
    if column.stated is None:
        column.stated = column.part.factor
        draft.ask(f"{column.pick.region.source}: {question}")


def _columns(draft: Draft, pick: Pick, remarks: list[str]) -> list[Column]:
    """A table's columns of numbers, with the units that any words around them state."""
    region, own = pick.region, []
    for name, parts in pick.fields.items():
        stated = draft.options.factor(pick.table, name) if name in KINDS else None
        if any(part.sign != "+" for part in parts):  # the user answers for the units of a product
            stated = stated or ONE
        terms = [part for part in parts if part.sign == "+" and name in KINDS]
        own += [Column(pick, name, part, Unit(), stated) for part in terms]
    for column in own:
        column.unit = _own_unit(draft, column, own)
        above = region.spill.get(column.part.column, [])
        if pick.across:
            names = set(pick.names(pick.across))
            above = [t for c in pick.columns for t in region.parts[c] + region.spill[c]]
            above = [text for text in above if text not in names]
            renamed = [(t, name) for t, name in pick.cells.items() if t.startswith(pick.across)]
            above += [t.partition(".")[2].replace(name, "") for t, name in renamed]
        for text in dict.fromkeys(above):
            sure = bool(pick.across or _subjects(text, own))
            _read_title(draft, f"({text})", [column], sure)
    # Over a textbook grid, "costs" may be the fixed ones, the freight, or both.
    shared = sum(other.region.titles is region.titles for other in draft.all_picks) > 1
    for text in dict.fromkeys([*region.names, *region.titles]):
        precise = re.search("|".join([*SUBJECTS.values(), r"\bper\b|/"]), text.lower())
        _read_title(draft, text, own, sure=bool(precise) or not shared)
    spare = [c for c in set(region.columns) - pick.used if not region.has_amounts(c)]
    comments = [as_text(cell) for c in spare for cell in [region.header(c), *region.sample(c)]]
    for text in (*region.remote, *remarks, *(text for text in comments if " in " in text)):
        _read_title(draft, text, own, sure=False)
    return own


def _own_unit(draft: Draft, column: Column, own: list[Column]) -> Unit:
    """What the header says, with what the cells repeat and what a column of units adds."""
    region, part, text = column.pick.region, column.part, ""
    for word in region.parts.get(part.column, [part.header]):
        # Below a name, any word stands where a unit belongs.
        known = words.meaning(word) or words.meaning(f"{word} {text}")
        below = words.meaning(text) and not known
        text += f" ({word})" if below else f" {word}"
    for other in set(region.columns) - column.pick.used:
        found = words.UNIT_HEADER.fullmatch(words.singular(region.header(other)))
        if not found or (region.has_amounts(other) and found[2] != "scale"):
            continue
        if found[2] in ("currency", "ccy"):
            concerned = column.kind in ("money", "price")
        elif found[1]:  # as in "Demand unit"
            concerned = found[1].strip() in words.singular(part.header).split()
        else:
            concerned = column.kind == "quantity" or len(own) == 1 or part.column == other - 1
        units = sorted(set(map(as_text, column.pick.values(other))) - {""}) if concerned else []
        if len(units) == 1:
            text += f" ({units[0]})"
        elif units:
            product = option("column", f"{column.name}={part.header}*{region.header(other)}")
            factors = " ".join(option("cell", f"{unit}=X") for unit in units[:5])
            cause = f"the rows of {column.label} are in {listing(units, repr)}"
            _ask_once(draft, column, f"{cause}; give each a factor, with {product} {factors}")
    return replace(read_unit(f"{text} ({part.suffix})"))


def _subjects(clause: str, own: list[Column]) -> list[Column] | None:
    """The columns of which a title speaks, or None if it does not say."""
    text, unit = words.singular(clause), read_unit(clause, prose=True)
    named = [name for name, pattern in SUBJECTS.items() if re.search(rf"\b({pattern})\b", text)]
    kinds = {"quantity"} if re.search(r"\b(quantity|volume)\b", text) else set()
    if unit.currency or words.COST.search(text) or words.PRICE.search(text):
        if unit.currency:  # "Capacity and costs ($000)"
            named = [name for name in named if KINDS[name] in ("price", "money")]
        if not any(KINDS[name] in ("price", "money") for name in named):
            kinds |= {"price"} if unit.per_measure else {"price", "money"}
    elif not named:
        kinds |= {"quantity"} if unit.measure else {"length"} if unit.length else set()
    return [c for c in own if c.name in named or c.kind in kinds] if named or kinds else None


def _clauses(text: str) -> Iterator[tuple[str, Unit]]:
    """The parts of a title that each state a unit."""
    clause = ""
    for piece in re.split(r"(;|\n|[,.] (?=[^\W\d]+ +\S)| and )", text):
        clause = "" if piece in (";", "\n") else clause + piece
        said = read_unit(clause, prose=True)
        if said != Unit(rest=said.rest, unknown=said.unknown):
            yield clause.strip(",. ").removeprefix("and "), said
            clause = ""


def _read_title(draft: Draft, text: str, own: list[Column], sure: bool) -> None:
    """Apply a title's units where it is `sure` to be about these columns, and else ask."""
    for clause, said in _clauses(text) if own else ():
        subjects, region = _subjects(clause, own), own[0].pick.region
        for column in subjects or ():
            _adopt(column, said, sure)
        doubts = [word for word in said.doubts + said.lone if word != "miles" or said.currency]
        if not (said.scale or said.per_scale or doubts):
            continue
        spare = [c for c in set(region.columns) - own[0].pick.used if region.has_amounts(c)]
        names = filter(None, (words.gist(region.header(column)) for column in spare))
        if subjects is None and any(name in words.singular(clause) for name in names):
            continue  # "Population in millions"
        columns = [c for c in own if c.kind != "share"] if subjects is None else subjects
        clear = len({c.kind for c in columns}) == 1 if subjects else len(columns) + len(spare) == 1
        # In "Million Dollar Project" the name goes on after the unit.
        clear = clear and (not said.rest or tokens(clause)[-1] != said.rest[-1] or " in " in clause)
        for column in (c for c in columns if not (c.unit.scale or c.unit.per_scale)):
            plain = read_unit(column.part.header).currency  # "($)" may mean just that
            if sure and clear and not doubts and not plain:
                column.unit.scale, column.unit.per_scale = said.scale, said.per_scale
            elif sure or not plain:
                likely = None if doubts else (said.scale or ONE) / (said.per_scale or ONE)
                _ask(draft, column, f"{clause[:80]!r} may state a scale for {column.label}", likely)


def _adopt(column: Column, said: Unit, sure: bool) -> None:
    """Take from a title the units that the header does not state."""
    wanted = {"quantity": ["measure"], "price": ["per_measure"], "length": ["length"]}
    names = wanted.get(column.kind, []) + (["currency", "period"] if sure else [])
    if not (sure or {said.measure, said.per_measure} & PHYSICAL or said.length):
        return
    if sure and column.kind == "price" and said.per_length:
        names.append("length")
    for name in names:
        setattr(column.unit, name, getattr(column.unit, name) or getattr(said, name))


def _apply_own_unit(draft: Draft, column: Column) -> None:
    unit, kind, part, label = column.unit, column.kind, column.part, column.label
    part.factor = (unit.scale or ONE) / (unit.per_scale or ONE)
    innocent = {"money": ["gross"], "price": ["gross", "miles"], "length": ["miles"]}.get(kind, [])
    doubts = [word for word in unit.doubts if word not in innocent]
    # A plural or a long word is more likely what the goods are counted in.
    counts = re.compile(r"[a-z]{3,}s|[a-z]{6,}" if kind == "quantity" else "")
    doubts += [word for word in unit.lone if not counts.fullmatch(word)]
    if doubts and kind != "share":
        _ask(draft, column, f"{doubts[0]!r} in {label} may be a scale")
    elif unit.unknown and column.stated is None:
        unknown = listing(unit.unknown, repr)
        draft.notes.append(f"{column.pick.region.source}: took {unknown} in {label} for no scale")

    name, measured = column.name, unit.measure not in ("", "unit", "lb")
    if kind == "share":
        part.factor = Fraction(1, 100) if unit.percent else min(part.factor, ONE)
        cells = column.pick.values(part.column) if unit.percent else []
        bare = [cell for cell in cells if not isinstance(cell, Percent) and "%" not in str(cell)]
        if 0 < numbers(bare).max(initial=0) <= 1:
            _ask(draft, column, f"{label}: the header says percent, but no value is above 1")
    elif kind == "length":
        _convert_length(draft, column)
    elif unit.percent and not re.search(r"\d ?%", part.header):
        _ask(draft, column, f"{label} is a percentage, but {column.name} is an amount")
    elif kind == "price" and unit.length:
        answer = option("table", f"distance={column.pick.region.label}")
        if not column.pick.across:
            product = option("column", f"{name}={part.header}*HEADER")
            answer = f"{product} to multiply, or {option('column', f'distance={part.header}')}"
        cause = f"{label} is a distance or a cost per distance, but {name} is for the whole lane"
        _ask_once(draft, column, f"{cause}; say {answer} --set cost_per_km=X")
    elif kind == "price":
        periodic = read_unit(part.header).period and not (unit.per_measure or unit.measure)
        if periodic and column.name == "production_cost":
            _ask(draft, column, f"{label} is for a {unit.period}, but {name} is for one unit")
    elif unit.per_scale or unit.per_measure or (kind == "money" and measured):
        _ask(draft, column, f"{label} is for each of something, but {name} is a whole amount")
    elif kind == "quantity" and unit.scale and (unit.currency or unit.scale < 1):
        _ask(draft, column, f"{label} seems to be money, and no number of units")


def _convert_length(draft: Draft, column: Column) -> None:
    length, label, rate = column.unit.length, column.label, draft.options.rate
    if length == "metre":
        column.part.factor /= 1000
    wanted = "cost_per_mile" if length == "mile" else "cost_per_km"
    if column.unit.scale == 10**6:
        _ask(draft, column, f"{label} may be in metres or in miles", Fraction(1, 1000))
    elif length and rate and rate != wanted:
        mile = Fraction("1.609344") ** (1 if length == "mile" else -1)
        _ask(draft, column, f"{label} calls for {wanted}, not {rate}", mile * column.part.factor)


def _ratio(measure: str, base: str) -> Fraction | None:
    """How many of the base measure make one of the other."""
    for sizes in SIZES:
        if {measure, base} <= sizes.keys():
            return Fraction(sizes[measure]) / Fraction(sizes[base])
    return ONE if measure == base else None


def _basis(demand: Column, columns: list[Column]) -> tuple[str, str] | None:
    """The measure and the period of demand, which the user may have turned into another's."""
    unit, change = demand.unit, (demand.stated or demand.part.factor) / demand.part.factor
    for measure in (demand.measure, *(column.measure for column in columns)):
        for period in (unit.period, *(c.unit.period for c in columns if c.unit.period)):
            spans = Fraction(IN_A_YEAR.get(unit.period, 1), IN_A_YEAR.get(period, 1))
            if (_ratio(demand.measure, measure) or 0) * spans == change:
                return measure, period
    return None


def _convert_measures(draft: Draft, columns: list[Column], demand: Column, measure: str) -> None:
    counted = [column for column in columns if column.kind == "quantity" and column.measure]
    base = demand if measure else next(iter(counted), demand)
    measure, measures = measure or base.measure, {column.measure for column in counted}
    measures |= {"t"} if measure == "kt" else set()
    if base.measure in AREAS and base is not demand:
        other = f"if another column holds the {base.name}, say --column {base.name}=HEADER"
        _ask(draft, base, f"{base.label} is an area, but {demand.label} is not; {other}")
    for column in (c for c in columns if c.kind in ("quantity", "price") and c is not base):
        own, price, label = column.measure, column.kind == "price", column.label
        ratio = _ratio(own, measure)
        if price and own in ("", "unit"):
            if len(measures) > 1 and not demand.stated:
                either = " or a ".join(sorted(measures))
                cause = f"{label} does not say whether it is for a {either}"
                _ask(draft, column, f"{cause}, and it must be for a {measure}", column.part.factor)
        elif price and own in BATCHES and not measure:
            _ask(draft, column, f"{label} is for a {own}, but demand is not said to be in those")
        elif own and ratio and base is demand:
            column.part.factor *= 1 / ratio if price else ratio
        elif own and measure and ratio != 1:
            said = f"for a {own}" if price else f"in {own}"
            cause = f"{label} is {said}, but {base.label} is in {measure}"
            _ask(draft, column, cause, ratio and column.part.factor * ratio ** (-1 if price else 1))


def _convert_periods(draft: Draft, columns: list[Column], demand: Column, period: str) -> None:
    timed = [c for c in columns if c.name in ("capacity", "demand", "fixed_cost") and c.unit.period]
    base = demand if period else min(timed, key=lambda c: c.name != "capacity", default=demand)
    period = period or base.unit.period
    # Which period the total is for, and how many days or weeks are worked, is not ours to say.
    agreed = period == "year" or any(c.unit.period == period for c in timed if c.kind == "money")
    for column in (c for c in timed if c.unit.period != period and c is not base):
        own, ratio = column.unit.period, None
        if {own, period} <= IN_A_YEAR.keys():
            ratio = Fraction(IN_A_YEAR[own], IN_A_YEAR[period])
        if ratio and agreed and base is demand and not {own, period} & {"week", "day"}:
            column.part.factor *= ratio
        else:
            cause = f"{column.label} and {base.label} are for different periods"
            _ask(draft, column, cause, ratio and ratio * column.part.factor)


def _compare_currencies(draft: Draft, columns: list[Column]) -> None:
    money = [c for c in columns if c.kind in ("money", "price") and c.unit.currency]
    for column in money[1:] if money and not money[0].stated else ():
        pair = sorted([money[0].unit.currency, column.unit.currency])
        if not any(b in (a, *SIGNS.get(a, "").split()) for a, b in (pair, pair[::-1])):
            cause = f"the amounts mix {' and '.join(pair)}, in {money[0].label} and {column.label}"
            _ask(draft, column, cause)
