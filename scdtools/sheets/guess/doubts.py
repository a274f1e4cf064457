"""Questions about what the draft passes over, or might have taken for something else."""

import difflib
import re

import numpy as np

from scdlib.errors import listing, suggestion
from scdtools.files.schema import PLACES, PLANE, RATES, SCHEMAS, TABLES
from scdtools.io.text import NUMBER, as_text
from scdtools.sheets.grid import at
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import ONE_OF_EACH, Draft, Pick, option
from scdtools.sheets.guess.pairs import Known
from scdtools.sheets.guess.places import is_stale, numbers
from scdtools.sheets.guess.regions import Region, is_amount
from scdtools.sheets.guess.units import PHYSICAL, read_unit
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import CURRENCY
from scdtools.sheets.options import SETTABLE
from scdtools.sheets.records import NO, spelling


def question_table(draft: Draft, pick: Pick) -> None:
    region = pick.region
    used = {c for other in draft.all_picks if other.region is region for c in other.used}
    for other in draft.all_picks:  # a grid that is also read across the page
        if other.region.sheet is region.sheet and other.region.turned != region.turned:
            used |= set(other.lines)
    for name, columns in pick.rivals.items():
        if len(columns) > 1 and name in pick.fields and name not in SCHEMAS[pick.table].keys:
            _ask_which_column(draft, pick, name, columns)
            used |= set(columns)
    spare = [column for column in region.columns if column not in used]
    if not region.turned:
        _question_dimensions(draft, pick, spare)
        _question_commas(draft, pick)
    for column in spare:
        _question_column(draft, pick, column)
    _question_missing(draft, pick, spare)
    _question_plane(draft, pick)
    for name in pick.fields.keys() & set(words.PER_UNIT):
        header = pick.fields[name][0].header
        if words.is_total(header) and not pick.across and name not in _chosen(draft, pick):
            whole = option("column", f"{name}={header} / demand")
            draft.ask(
                f"{region.source}: {header!r} may be a total, but {name} is for one unit; if it is "
                f"for one, say {option('column', f'{name}={header}')}"
                + f"; if it is for all the consumer's demand, {whole}"
                * (pick.table == "lanes")
            )


def _chosen(draft: Draft, pick: Pick) -> dict[str, str]:
    return draft.options.chosen(pick.table if pick.table in TABLES else "lanes")


def _ask_which_column(draft: Draft, pick: Pick, name: str, columns: list[int]) -> None:
    headers, target = list(map(pick.region.header, columns)), name
    if pick.table in TABLES and sum(name in schema.columns for schema in TABLES.values()) > 1:
        target = f"{pick.table}.{name}"
    answer = f"choose one, as in {option('column', f'{target}={headers[0]}')}, or add them up with "
    answer += option("column", f"{target}={'+'.join(headers)}")
    if len(set(headers)) < len(headers):
        answer = f"remove one, or choose in a mapping, as in `{name}: {pick.formula(name)}`"
    several = f" ({ONE_OF_EACH})" * (name in ("demand", "capacity", "shipping_cost"))
    twice = f"column {name} occurs twice, as {listing(headers, repr)}"
    draft.ask(f"{pick.region.source}: {twice}{several}; {answer}")


def _names_a_cost(text: str) -> bool:
    name = words.singular(text)
    return bool(words.COST.search(name) and not words.NO_COST_OF_OURS.search(name))


def _is_cost(region: Region, column: int) -> bool:
    """Whether a column may be a cost that the model should bear."""
    header, sample = region.header(column), region.sample(column)
    name = words.singular(header)
    if words.NO_COST_OF_OURS.search(name) or words.STALE.search(name):
        return False
    if words.meaning(header) and words.YEAR.search(name):
        return False  # another year's
    if words.is_total(header) and words.meaning(header) != "fixed_cost":
        return False
    unit = read_unit(header)
    money = unit.currency or any(CURRENCY.search(str(cell)) for cell in sample[:5])
    if unit.measure in PHYSICAL and not money and "cost" not in name:
        return False  # "Fuel (litres)"
    money = money or words.meaning(header) in words.PER_UNIT
    return bool((words.COST.search(name) or "price" in name or money) and numbers(sample).any())


def _question_column(draft: Draft, pick: Pick, column: int) -> None:
    region, header = pick.region, pick.region.header(column)
    if header and not any(words.likeness(header, name) for name in _chosen(draft, pick)):
        use = _misspelt(draft, pick, header)
        if pick.table == "lanes" and not pick.across and region.has_amounts(column):
            use = use or _use_for_lanes(draft, pick, column)
        elif pick.table in PLACES.values():
            use = use or _use_for_places(draft, pick, column)
        if use:
            ignore = option("ignore", header)
            draft.ask(f"{region.source}: column {header!r} {use}; or leave it out with {ignore}")


def _adding(pick: Pick, name: str, header: str) -> str:
    headers = [part.header for part in pick.fields.get(name, ())]
    return option("column", f"{name}={'+'.join([*headers, header])}")


def _misspelt(draft: Draft, pick: Pick, header: str) -> str:
    for name in SCHEMAS[pick.table].columns if not words.meaning(header) else ():
        like = difflib.SequenceMatcher(None, words.bare(header), words.bare(name)).ratio() > 0.87
        like = like and words.singular(name) not in words.singular(header)  # "Demand A"
        if like and name not in (*pick.fields, *_chosen(draft, pick)):
            return f"is unknown (did you mean {name!r}?); use it with {_adding(pick, name, header)}"
    return ""


def _is_extended(draft: Draft, pick: Pick, column: int) -> bool:
    """Whether a column is the lanes' cost times the demand, or times a column of quantities."""
    if "shipping_cost" not in pick.fields:
        return False
    rate, total = (numbers(pick.values(c)) for c in (pick.column("shipping_cost"), column))
    others = set(pick.region.columns) - pick.used - {column}
    amounts = [numbers(pick.values(other)) for other in others if pick.region.has_amounts(other)]
    amounts.append(np.array([draft.demand.get(fold(n), 0) for n in pick.names("consumer")]))
    return any(np.allclose(rate * amount, total, rtol=1e-2) for amount in amounts)


def _use_for_lanes(draft: Draft, pick: Pick, column: int) -> str:
    region, header, chosen = pick.region, pick.region.header(column), _chosen(draft, pick)
    name, rate = words.singular(header), draft.options.rate
    priced = rate or "shipping_cost" in {*pick.fields, *draft.options.given}
    if priced and "shipping_cost" not in chosen and _is_cost(region, column):
        use = f"looks like a cost too; add it with {_adding(pick, 'shipping_cost', header)}"
        return "" if _is_extended(draft, pick, column) else use
    if words.LIMIT.search(name) and sum(p.region is region for p in draft.all_picks) == 1:
        return "looks like a limit on a lane, and the model has none; remove it"
    if rate and "distance" not in chosen:
        if "distance" in pick.fields:  # unless it gives the same in another unit
            lengths = {read_unit(h).length for h in (header, pick.fields["distance"][0].header)}
            likely = words.DISTANCE.search(name) and len(lengths - {""}) < 2
        else:
            likely = not (words.OTHER_MEASURE.search(name) or words.FLOW.search(name))
        if likely:
            return f"may hold the distances; if so, say {option('column', f'distance={header}')}"
    return ""


def _use_for_places(draft: Draft, pick: Pick, column: int) -> str:
    region, header, chosen = pick.region, pick.region.header(column), _chosen(draft, pick)
    name, unit = words.singular(header), read_unit(header)
    if pick.table == "consumers":
        settled = "shortage_cost" in chosen or draft.options.names_the_costs
        if _names_a_cost(header) and _is_cost(region, column) and not settled:
            use = _adding(pick, "shortage_cost", header)
            return f"looks like a cost; if it is for a unit of unmet demand, say {use}"
    elif words.ALLOWED.fullmatch(name) and "must_close" not in (*chosen, *pick.fields):
        if set(map(spelling, region.sample(column))) & NO:
            use = option("column", f"must_close=not {header}")
            return f"may rule out some facilities; if so, say {use}"
    elif _is_cost(region, column) and not unit.percent and not draft.options.names_the_costs:
        each = unit.per_measure or unit.measure or re.search("handling|variable", name)
        found = any("fixed_cost" in p.fields for p in draft.picks["facilities"])
        found = found or "fixed_cost" in draft.options.given  # else that is asked for
        if "production_cost" not in chosen if each else found and "fixed_cost" not in chosen:
            return (
                "looks like a cost; if it is for each unit, say "
                f"{_adding(pick, 'production_cost', header)}; if it is for being open, "
                + _adding(pick, "fixed_cost", header)
            )
    return ""


def _question_missing(draft: Draft, pick: Pick, spare: list[int]) -> None:
    """Where a needed column is not found, say which there are."""
    region, given = pick.region, draft.options.given
    found = {name for other in draft.picks[pick.table] for name in other.fields} | given.keys()
    found |= {"shipping_cost"} if draft.options.rate or "distance" in found else set()
    needed = {
        "facilities": ("fixed_cost", "capacity"),
        "consumers": ("demand",),
        "lanes": ("shipping_cost",),
    }
    headers = [region.header(c) for c in spare if region.header(c) and region.has_amounts(c)]
    for name in (name for name in needed.get(pick.table, ()) if name not in found and headers):
        text = f"{region.source}: column {name} is missing{suggestion(name, headers)}; "
        text += f"of {listing(headers, repr)}, "
        text += f"name yours with --column {name}=HEADER, or give one value with --set {name}=X"
        text += " or --set capacity=unlimited" * (name == "capacity")
        if len(headers) > 1 and name == "demand":
            total = option("column", f"demand={'+'.join(headers)}")
            text += f". If these are products or periods: {ONE_OF_EACH}, "
            text += f"so choose one, or add them up with {total}"
        if not any(f"did you mean {name!r}" in question for question in draft.questions):
            draft.ask(text)


def _question_dimensions(draft: Draft, pick: Pick, spare: list[int]) -> None:
    """Names that recur because the table has several products or periods."""
    region, keys = pick.region, [key for key in SCHEMAS[pick.table].keys if key in pick.fields]
    labels = [
        c for c in spare if 1 < len(set(pick.values(c)) - {""}) <= max(2, len(pick.lines) / 2)
    ]
    if not labels or not keys or pick.repeated:
        return
    names = list(zip(*(pick.names(key) for key in keys), strict=True))
    if len(set(names)) == len(names) or f"{keys[0]}.blank" in pick.cells:
        return
    for column in labels:
        header, cells = region.header(column), list(map(as_text, pick.values(column)))
        tells_apart = len(set(zip(names, cells, strict=True))) == len(names)
        named = words.DIMENSION.search(words.singular(header))
        if named or (tells_apart and not region.has_amounts(column)):
            values = list(dict.fromkeys(filter(None, cells)))
            others = " ".join(option("ignore", value) for value in values[1:12])
            return draft.ask(
                f"{region.source} has a row for each {header!r} ({listing(values)}), but "
                f"{ONE_OF_EACH}; add them up first, or keep one by leaving out the others, "
                f"as in {others}"
            )
    return None


def _question_commas(draft: Draft, pick: Pick) -> None:
    """An unquoted comma pushes the rest of its row one cell to the right."""
    region = pick.region
    if region.sheet.delimiter != "," or not region.alone or not region.head:
        return
    lines = pick.lines
    width = max(len(region.lines[line]) for line in (*region.head, pick.line or region.head[0]))
    named = max(
        c + 1
        for line in (*region.head, pick.line)
        for c, cell in enumerate(region.lines.get(line, ()))
        if cell != ""
    )
    widths = [len(region.lines[line]) for line in lines]
    if max(widths, default=0) > named:
        usual = max(width, max(set(widths), key=widths.count))
        for line in lines:
            row = region.lines[line]
            spilt = any(NUMBER.fullmatch(str(cell)) for cell in row[named : named + 1])
            if (spilt and not pick.across) or len(row) > usual or any(row[width : width + 1]):
                return draft.ask(
                    f"{region.source}: row {line} has a value under no column name; is there a "
                    "comma in a name or number? Put that in quotes, or give the column a name"
                )
    return None


def _question_plane(draft: Draft, pick: Pick) -> None:
    if pick.fields.keys() >= set(PLANE) and "x" not in _chosen(draft, pick):
        x, y = (numbers(pick.values(pick.column(axis))) for axis in PLANE)
        fine = (abs(x * 10 - (x * 10).round()) > 1e-6).mean() > 0.5 if len(x) else False
        clustered = (
            fine and min(abs(x).min(), abs(y).min()) > 0 and max(abs(y).min(), abs(x).min()) > 20
        )
        if clustered and abs(x).max() <= 180 and abs(y).max() <= 90:
            across, up = (pick.fields[axis][0].header for axis in PLANE)
            draft.ask(
                f"{across!r} and {up!r} may be degrees or lengths; say "
                f"{option('column', f'longitude={across}')} {option('column', f'latitude={up}')}, "
                f"or {option('column', f'x={across}')}"
            )


def question_unused(draft: Draft) -> None:
    """Tables that play no part, but speak of our facilities or hold our parameters."""
    picks = draft.picks.get("facilities", [])
    known = Known({name for p in picks for key in ("facility", "alias") for name in p.folded(key)})
    supplied = {name for pick in draft.all_picks for name in pick.fields} | {*draft.options.given}
    supplied |= {"shipping_cost", *(name.rpartition(".")[2] for name in draft.options.columns)}
    if "scenarios" in draft.picks or supplied & {"reliability", "failure_probability"}:
        supplied |= {"reliability", "failure_probability", *(RATES * ("scenarios" in draft.picks))}
    for region in draft.free if "lanes" in draft.picks or draft.options.given else ():
        results = any(words.FLOW.search(words.singular(name)) for name in region.names)
        if region.body and not is_stale(region) and not results:
            use = _parameter(region, supplied) or _costs_of(draft, region, known, supplied)
            if use:
                ignore = option("ignore", region.label)
                draft.ask(f"{region.source} {use}; or leave it out with {ignore}")


def _parameter(region: Region, supplied: set[str]) -> str:
    for line in [*region.head, *region.body][:50] if 1 < len(region.columns) < 5 else ():
        label, value = (as_text(at(region.lines, line, column)) for column in region.columns[:2])
        name = words.meaning(label)
        if name in {*SETTABLE} - supplied and words.likeness(label, name) > 7 and is_amount(value):
            return f"gives {label!r} as {value}; use it with {option('set', f'{name}={value}')}"
    return ""


def _costs_of(draft: Draft, region: Region, facilities: Known, supplied: set[str]) -> str:
    if draft.options.names_the_costs:
        return ""
    columns = region.columns[:30]
    named = [c for c in columns if words.meaning(region.header(c)) in PLACES]
    holding = [
        column
        for column in columns
        if facilities.share(list(map(as_text, region.sample(column)))) > 0.5
        and (column in named or not region.has_amounts(column))
    ]
    titled = any(map(_names_a_cost, region.names))
    costs = [
        c
        for c in columns
        if c not in holding and region.has_amounts(c) and (titled or _is_cost(region, c))
    ]
    along = [region.header(column) for column in columns[1:]]
    matrix = (
        facilities.share(along) > 0.5 and not any(map(is_amount, along)) and len(region.body) > 1
    )
    tier = (holding and costs and set(named) - set(holding)) or (matrix and (titled or named))
    if tier and "lanes" not in draft.named:
        return (
            f"looks like another tier, with lanes into the facilities, but {ONE_OF_EACH}; give "
            "each facility's inbound cost in a column production_cost"
        )
    if holding and costs and not tier and not draft.named.keys() & {"facilities"}:
        header = region.header(costs[0])
        if (
            words.meaning(header) not in supplied - {"shipping_cost"}
            and "production_cost" not in draft.options.columns
        ):
            use = option("column", f"production_cost={header}")
            return (
                f"seems to hold costs of the facilities; if {header!r} is for each unit, say {use}"
            )
    return ""
