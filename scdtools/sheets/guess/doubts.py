"""Questions about what the draft passes over, or might have taken for something else."""

import difflib
import re
from collections import Counter

import numpy as np

from scdlib.errors import listing
from scdtools.files.schema import PLACES, PLANE, RATES, SCHEMAS, TABLES
from scdtools.io.text import NUMBER, as_text
from scdtools.sheets.grid import as_texts, at
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import ONE_OF_EACH, TIERS, Draft, Pick
from scdtools.sheets.guess.pairs import Known
from scdtools.sheets.guess.places import is_stale, numbers
from scdtools.sheets.guess.regions import Region, is_amount
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import CURRENCY
from scdtools.sheets.options import SETTABLE, option
from scdtools.sheets.records import NO, spelling
from scdtools.sheets.units import PHYSICAL, read_unit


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
    _question_plane(draft, pick)
    for name in pick.fields.keys() & set(words.PER_UNIT):
        header = pick.fields[name][0].header
        if words.is_total(header) and not pick.across and name not in _chosen(draft, pick):
            answer = f"if it is for one, say {option('column', f'{name}={header}')}"
            if pick.table == "lanes":
                whole = option("column", f"{name}={header} / demand")
                answer += f"; if it is for all the consumer's demand, {whole}"
            cause = f"{header!r} may be a total, but {name} is for one unit"
            draft.ask(f"{region.source}: {cause}; {answer}")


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
    several = f" ({ONE_OF_EACH})" if name in ("demand", "capacity", "shipping_cost") else ""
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
            variable, fixed = (_adding(pick, n, header) for n in ("production_cost", "fixed_cost"))
            return f"looks like a cost; if it is for each unit, say {variable}; if not, {fixed}"
    return ""


def _question_dimensions(draft: Draft, pick: Pick, spare: list[int]) -> None:
    """Names that recur because the table has several products or periods."""
    region, keys = pick.region, [key for key in SCHEMAS[pick.table].keys if key in pick.fields]
    most = max(2, len(pick.lines) / 2)
    labels = [column for column in spare if 1 < len(set(pick.values(column)) - {""}) <= most]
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
    heads = [region.lines[line] for line in (*region.head, pick.line) if line]
    named = max(c + 1 for row in heads for c, cell in enumerate(row) if cell != "")
    width, widths = max(map(len, heads)), Counter(len(region.lines[line]) for line in pick.lines)
    usual = max([width, *(size for size, _ in widths.most_common(1))])
    for line in pick.lines if max(widths, default=0) > named else ():
        row = region.lines[line]
        spilt = any(NUMBER.fullmatch(str(cell)) for cell in row[named : named + 1])
        if (spilt and not pick.across) or len(row) > usual or any(row[width : width + 1]):
            return draft.ask(
                f"{region.source}: row {line} has a value under no column name; is there a "
                "comma in a name or number? Put that in quotes, or give the column a name"
            )


def _question_plane(draft: Draft, pick: Pick) -> None:
    if pick.fields.keys() >= set(PLANE) and "x" not in _chosen(draft, pick):
        x, y = (numbers(pick.values(pick.column(axis))) for axis in PLANE)
        fine = (abs(x * 10 - (x * 10).round()) > 1e-6).mean() > 0.5 if len(x) else False
        least = abs(x).min(initial=180), abs(y).min(initial=90)
        clustered = fine and min(least) > 0 and max(least) > 20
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
        supplied |= {"reliability", "failure_probability"}
    if "scenarios" in draft.picks:
        supplied |= set(RATES)
    for region in draft.free if "lanes" in draft.picks or draft.options.given else ():
        results = any(words.FLOW.search(words.singular(name)) for name in region.names)
        if region.body and not is_stale(region) and not results:
            use = _parameter(region, supplied) or _costs_of(draft, region, known, supplied)
            if use:
                ignore = option("ignore", region.label)
                draft.ask(f"{region.source}: {use}; or leave it out with {ignore}")


def _parameter(region: Region, supplied: set[str]) -> str:
    for line in [*region.head, *region.body][:50] if 1 < len(region.columns) < 5 else ():
        label, value = (as_text(at(region.lines, line, column)) for column in region.columns[:2])
        name = words.meaning(label)
        if name in {*SETTABLE} - supplied and words.likeness(label, name) > 7 and is_amount(value):
            return f"it gives {label!r} as {value}; use it with {option('set', f'{name}={value}')}"
    return ""


def _costs_of(draft: Draft, region: Region, facilities: Known, supplied: set[str]) -> str:
    if draft.options.names_the_costs:
        return ""
    columns = region.columns[:30]
    named = [c for c in columns if words.meaning(region.header(c)) in PLACES]
    texts = [c for c in columns if c in named or not region.has_amounts(c)]
    holding = [c for c in texts if facilities.share(as_texts(region.sample(c))) > 0.5]
    titled = any(map(_names_a_cost, region.names))
    costs = [c for c in columns if c not in holding and region.has_amounts(c)]
    costs = [column for column in costs if titled or _is_cost(region, column)]
    along = [region.header(column) for column in columns[1:]]
    matrix = facilities.share(along) > 0.5 and not any(map(is_amount, along)) and region.body[1:]
    tier = (holding and costs and set(named) - set(holding)) or (matrix and (titled or named))
    if tier and "lanes" not in draft.named:
        return TIERS
    if holding and costs and not tier and not draft.named.keys() & {"facilities"}:
        header = region.header(costs[0])
        told = "production_cost" in draft.options.chosen("facilities")
        if words.meaning(header) not in supplied - {"shipping_cost"} and not told:
            having = [p for p in draft.picks["facilities"] if "production_cost" in p.fields]
            use = _adding([*having, *draft.picks["facilities"]][0], "production_cost", header)
            cause = "it seems to hold costs of the facilities"
            return f"{cause}; if {header!r} is for each unit, say {use}"
    return ""
