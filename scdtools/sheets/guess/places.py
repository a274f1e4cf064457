"""Which regions hold the facilities and the consumers, and which of their rows are totals."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from scdlib.arrays import Floats
from scdlib.errors import listing
from scdlib.model.validation import COORDINATES
from scdtools.files.schema import MARKS, PLACES, PLANE, SCHEMAS
from scdtools.io.text import as_text
from scdtools.sheets.grid import Cell, as_texts, at, column_of, joined
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import ONE_OF_EACH, Draft, Pick
from scdtools.sheets.guess.regions import PLAIN_KEYS, Region, is_amount
from scdtools.sheets.names import fold
from scdtools.sheets.numerals import Style, parse_column, proven_mark
from scdtools.sheets.options import SETTABLE, option
from scdtools.sheets.records import meanings_for, spelling

OTHER = {"facility": "consumer", "consumer": "facility"}
COUNTERS = ("", "no", "nr", "row", "index", "unnamed0")
GENERIC = ("", "value", "amount", "cost", "quantity", "qty", "number")


def is_named(region: Region, table: str) -> int:
    """2 if it has our name for the table, and 1 if it has another."""
    if region.alone and words.is_called(region.sheet.name, table):
        return 2
    return any(re.fullmatch(words.TABLE_NAMES[table], words.gist(name)) for name in region.names)


def is_stale(region: Region) -> bool:
    names = [region.sheet.label, *([] if region.alone else region.names)]
    return region.sheet.hidden or any(words.STALE.search(words.singular(n)) for n in names)


def find_cases(draft: Draft) -> None:
    """The tables of scenarios and of demands. People also keep other things under those names."""
    for table, mark in (("scenarios", "taint_rate"), ("demands", "demand")):
        picks = [draft.match(region, table) for region in draft.named.get(table, draft.free)]
        if table not in draft.named:
            picks = [pick for pick in picks if _holds_cases(pick, mark)]
        for pick in best_of(draft, table, picks)[:1]:
            draft.accept(pick)


def _holds_cases(pick: Pick, mark: str) -> bool:
    signs = len(pick.fields.keys() & {"scenario", "probability", mark})
    return signs + bool(is_named(pick.region, pick.table)) > 2 and not pick.region.sheet.hidden


def best_of(draft: Draft, table: str, picks: list[Pick]) -> list[Pick]:
    """The likeliest of several tables of the same things. A real rival raises a question."""
    picks = [pick for pick in picks if pick.region.body] or picks
    picks = [pick for pick in picks if not is_stale(pick.region)] or picks
    picks.sort(key=lambda pick: (bool(pick.region.sheet.book), -is_named(pick.region, table)))
    if rivals := [pick for pick in picks[1:] if _content(pick) != _content(picks[0])]:
        ask_which(draft, table, [picks[0], *rivals])
    return picks


def ask_which(draft: Draft, table: str, picks: list[Pick]) -> None:
    sources = " or ".join(pick.region.source for pick in picks[:10])
    answer = f"choose one, as in {option('table', f'{table}={picks[0].region.label}')}"
    both = option("table", f"{table}=" + "+".join(pick.region.label for pick in picks[:10]))
    key = SCHEMAS[table].keys[0]
    if table in PLACES.values() and not picks[0].folded(key) & picks[1].folded(key):
        answer += f", or take them together with {both}"
    elif table == "lanes":
        answer += f", or add up their costs with {both} ({ONE_OF_EACH})"
    draft.ask(f"the {table} could be in {sources}; {answer}")
    draft.settled |= {pick.region for pick in picks}


def _content(pick: Pick) -> object:
    cells = {name: pick.values(pick.column(name)) for name in pick.fields}
    return {name: [fold(as_text(cell)) for cell in column] for name, column in cells.items()}


def find_candidates(draft: Draft, key: str) -> list[Pick]:
    """Every region that has columns of the table, with the likeliest first."""
    table = PLACES[key]
    cases = {pick.region for name in ("scenarios", "demands") for pick in draft.picks.get(name, ())}
    elsewhere = {r for name, regions in draft.named.items() if name != table for r in regions}
    regions = draft.named.get(table, [r for r in draft.regions if r not in cases])
    picks = [_read(draft, region, key) for region in regions]
    marked = [pick for pick in picks if marks(pick)]
    marked = [pick for pick in marked if pick.region not in elsewhere] or marked
    marked = [pick for pick in marked if not pick.repeated] or marked
    if not marked:  # its columns are missing, or have names that only the user can explain
        named = [pick for pick in picks if is_named(pick.region, table)]
        marked = named or (picks if table in draft.named else [])

    def merit(pick: Pick) -> tuple[int, ...]:
        region = pick.region
        live = bool(pick.lines) and not is_stale(region)
        return live, not region.sheet.book, marks(pick), is_named(region, table), not region.turned

    marked.sort(key=merit, reverse=True)
    return marked + [pick for pick in picks if pick not in marked and marked and key in pick.fields]


def marks(pick: Pick) -> int:
    return len(pick.fields.keys() & set(MARKS[pick.table]))


def _read(draft: Draft, region: Region, key: str) -> Pick:
    """The region as a table of places, down the page or else across it."""
    pick = _keyed(draft, region, key)
    if marks(pick) or len(region.columns) < 2:
        return pick
    wanted, rows = SCHEMAS[pick.table].columns[1:], region.rows[:30] + region.rows[-9:]
    chosen = [draft.options.chosen(pick.table).get(mark) for mark in wanted]
    labels = as_texts(column_of(rows, region.side))
    if region.is_unlabelled_row or any(t in chosen or words.meaning(t) in wanted for t in labels):
        turned = _keyed(draft, region.across, key)
        found = [turned.values(turned.column(mark)) for mark in wanted if mark in turned.fields]
        several = any(sum(map(is_amount, cells)) > 1 for cells in found)  # one is a parameter
        if several and (marks(turned) or len(pick.fields) < 2):
            return turned
    return pick


def _keyed(draft: Draft, region: Region, key: str) -> Pick:
    """The region as a table of places, with its column of names."""
    pick = draft.match(region, PLACES[key])
    numeric = {part.column for name, parts in pick.fields.items() if name != key for part in parts}
    free = [column for column in region.columns if column not in numeric and region.sample(column)]
    if key in pick.rivals:
        rivals = pick.rivals.pop(key)
        if not words.is_called(pick.fields[key][0].header, key):
            pick.take(key, next((c for c in rivals if _distinct(region.sample(c))), rivals[0]))
    elif key not in pick.fields and free:
        pick.take(key, _likely_names(region, free))
    if key not in pick.fields:
        return pick
    free = [column for column in free if column != pick.column(key)]

    # A file named "capacity" may call its one column of numbers "value".
    amounts = [column for column in free if region.has_amounts(column)]
    if len(amounts) == 1 and not numeric and words.gist(region.header(amounts[0])) in GENERIC:
        for name in set(map(words.meaning, region.names)) & set(SCHEMAS[pick.table].columns[1:]):
            if name not in draft.options.chosen(pick.table):
                pick.take(name, amounts[0])

    # A flat export lists each place once for each of its lanes.
    paired = any(words.meaning(region.header(column)) == OTHER[key] for column in free)
    if marks(pick) and paired and not _distinct(region.sample(pick.column(key))):
        pick.repeated, names = True, pick.names(key)
        for name in pick.fields.keys() - {key}:
            pairs = set(zip(names, pick.values(pick.column(name)), strict=True))
            if not _distinct([place for place, cell in pairs if cell != ""]):
                del pick.fields[name]
    elif marks(pick):
        if key not in pick.prefixes and not paired:  # else the user chose the names
            _prefer_unique_names(pick, key)
        _skip_margins(draft, pick, key)
    return pick


def _prefer_unique_names(pick: Pick, key: str) -> None:
    """Two places may be in one city. Then an id names them, unless the rows are of products."""
    headers = {c: words.singular(pick.region.header(c)) for c in pick.region.columns[:30]}
    names = pick.names(key)
    if _distinct(names) or _distinct([name for name in names if name and not is_summary(name)]):
        return
    if not any(map(words.DIMENSION.search, headers.values())):
        for column in sorted(other_names(pick, key)):
            if words.ID.fullmatch(headers[column]):
                pick.take("alias", pick.column(key))
                return pick.take(key, column)


def _distinct(cells: Sequence[Cell]) -> bool:
    return len(set(cells)) == len(cells)


def _likely_names(region: Region, free: list[int]) -> int:
    """The column of names, when no header says which it is."""
    if region.turned:  # the fullest row of the header
        return max(free[: region.head_rows] or free, key=lambda c: len(set(region.sample(c))))
    plain = [c for word in PLAIN_KEYS for c in free if words.gist(region.header(c)) == word]
    if not region.header(free[0]) and not region.has_amounts(free[0]):
        plain.append(free[0])
    headers = {column: region.header(column) for column in free}
    uncounted = [c for c in free if words.bare(headers[c]) not in COUNTERS]
    uncounted = [column for column in uncounted if not is_amount(headers[column])]
    return (plain or uncounted or free)[0]


def _skip_margins(draft: Draft, pick: Pick, key: str) -> None:
    """Rows that belong to the other table, in a textbook grid or a list of both kinds of place."""
    region, other = pick.region, PLACES[OTHER[key]]
    ours, theirs = (
        [p.column(mark) for mark in MARKS[p.table] if mark in p.fields]
        for p in (pick, draft.match(region, other))
    )
    chosen, grid = draft.options.chosen(other).values(), len(region.columns) > len(pick.used)
    rows = zip(region.body, pick.names(key), *map(region.cells, ours), strict=True)
    for line, name, *cells in rows:
        blank = not is_amount(cells[0]) and set(map(spelling, cells)) <= {"blank", "dash"}
        if region.turned and not any(map(is_amount, region.lines[line])):
            pick.skipped |= {line} if len(region.columns) > 3 else set()  # a column of remarks
        if not (blank or (grid and line >= region.body[-9:][0])):
            continue
        label = name in chosen or words.meaning(name) in MARKS[other]
        if blank and region.turned:
            heads = [as_text(at(region.lines, line, c)) for c in region.columns[: region.head_rows]]
            label = label or any(map(_is_figure, heads))
        if label or (blank and any(is_amount(at(region.lines, line, c)) for c in theirs)):
            pick.skipped.add(line)


def _is_figure(header: str) -> bool:
    """Whether a header in a grid is of a margin, and not of a group of consumers."""
    name = words.meaning(header)
    costly = words.COST.search(words.singular(header)) and not header.endswith(" to")
    return name != "shipping_cost" and bool(name in SETTABLE or costly)


def numbers(cells: Iterable[Cell]) -> Floats:
    """A rough reading, with 0 for what is no number."""
    cells = list(cells)
    mark = proven_mark(joined(cells))
    return np.nan_to_num(parse_column(cells, "demand", Style(mark or "."))[0], posinf=0, neginf=0)


@lru_cache(maxsize=1 << 14)
def is_summary(name: str) -> bool:
    text = words.singular(name)
    return bool(words.TOTAL.search(text) or words.SUMMARY.fullmatch(text))


def is_only_total(name: str) -> bool:
    """Whether it is "Grand total" or "Total demand", and not "Total Wine"."""
    rest = words.gist(re.sub(r"\bgrand\b", "", words.TOTAL.sub("", words.singular(name))))
    return is_summary(name) and bool(not rest or words.meaning(rest) or is_summary(rest))


def suspects(pick: Pick, key: str) -> dict[int, tuple[bool, bool]]:
    """The lines that may be totals: whether the name says so, and whether the numbers do."""
    names, lines = pick.names(key), pick.lines
    sizes = [m for m in reversed(MARKS[pick.table]) if m in pick.fields and not pick.repeated]
    values = numbers(pick.values(pick.column(sizes[0]))) if sizes else np.zeros(len(names))
    hinted = [words.TOTAL.search(t) or words.SUMMARY.search(t) for t in map(words.singular, names)]
    said = [index for index, name in enumerate(names) if not name or hinted[index]]
    plain = values.copy()
    plain[said] = 0
    running, count, found = np.concatenate([[0], np.cumsum(plain)]), np.count_nonzero(plain), {}
    for before, index, after in zip([0, *said], said, [*said[1:], len(names)], strict=False):
        # A total is of all rows. A subtotal follows its rows, or heads them.
        sums = running[[-1, index, after]] - running[[0, before, index]]
        summed = bool(values[index] and np.isclose(sums, values[index], rtol=2e-3).any())
        if is_summary(names[index]) or (summed and (names[index] or count > 1)):
            found[lines[index]] = True, summed
    for index in _unnamed_totals(plain.tolist()) if count > 2 else ():
        found.setdefault(lines[index], (False, True))
    return found


def _unnamed_totals(values: list[float]) -> list[int]:
    """An end that is the sum of the rest, or subtotals that close every group of rows."""
    total = sum(values)
    ends = [i for i in (0, len(values) - 1) if math.isclose(2 * values[i], total, rel_tol=2e-3)]
    closing, start, since = [], 0, 0.0
    for index, value in enumerate(values):
        if index - start > 1 and value and math.isclose(value, since):
            closing.append(index)
            start, since = index + 1, 0.0
        else:
            since += value
    return ends + closing if start == len(values) else ends


def skip_totals(draft: Draft, pick: Pick, key: str, served: set[str] | None) -> None:
    """Leave out totals and headings. There are firms called Total, but they have lanes."""
    region, names = pick.region, dict(zip(pick.lines, pick.names(key), strict=True))
    kept = meanings_for(key, dict.fromkeys(draft.options.cells, ""), general=False)

    def cells(line: int, fields: Iterable[str]) -> list[Cell]:
        return [at(region.lines, line, pick.column(n)) for n in fields if n in pick.fields]

    def is_place(line: int) -> bool:
        known = {fold(as_text(cell)) for cell in cells(line, (key, "alias"))}
        return spelling(names[line]) in kept or bool(known & (served or set()))

    for line, (said, summed) in suspects(pick, key).items():
        located = any(map(is_amount, cells(line, (*COORDINATES, *PLANE))))
        if is_place(line) or (located and not (said and summed)):
            continue
        if (said and summed) or served is not None:
            pick.skipped.add(line)
        elif is_only_total(name := names[line]) or summed:
            draft.ask(
                f"{region.source}: {name!r} looks like a totals row; leave it out with "
                f"{option('ignore', name)}, or keep it with {option('cell', f'{key}.{name}=name')}"
            )
    if served is not None and not draft.options.given.keys() & set(MARKS[pick.table]):
        numeric = pick.fields.keys() - {key, "alias"}
        rows = zip(region.body, *(region.cells(pick.column(n)) for n in numeric), strict=True)
        empty = (line for line, *row in rows if set(row) == {""} and line in names)
        pick.skipped |= {line for line in empty if not is_place(line)}


def choose(draft: Draft, key: str, candidates: list[Pick], served: set[str] | None) -> None:
    """Take the likeliest table, those that continue it, and those with more of its columns."""
    table, first = PLACES[key], candidates[0]
    told = draft.options.tables.get(table, "")
    for pick in candidates:
        _leave_lane_costs(draft, pick)
    if served and not told and not first.folded(key) & served:  # it may be of another tier
        live = [pick for pick in candidates if marks(pick) and not is_stale(pick.region)]
        first = next((pick for pick in live if pick.folded(key) & served), first)
    wanted = set(SCHEMAS[table].columns[1:])
    if not draft.options.rate or any("distance" in p.fields for p in draft.picks.get("lanes", ())):
        wanted -= {*COORDINATES, *PLANE}

    chosen, rivals = [first], []
    for pick in candidates:
        if pick is first or not pick.lines or (is_stale(pick.region) and not told):
            continue
        if not (pick.fields.keys() & wanted or is_stale(first.region)):
            continue
        listed = [name for name in pick.names(key) if name and not is_summary(name)]
        if not pick.repeated and not _distinct(listed) and not told:
            continue  # lanes, or orders
        names = set(map(fold, listed))
        known = {name for p in chosen for column in (key, "alias") for name in p.folded(column)}
        alias = None if names & known else find_alias(first, key, names)
        shared = names & (known if alias is None else other_names(first, key)[alias])
        alike = [p for p in chosen if alias is not None or p.folded(key) & names]
        had = {name for p in alike for name in p.fields}
        columns = pick.fields.keys() & wanted
        more = columns - had | pick.shares & columns
        if 2 * len(shared) < min(len(names), len(known)) or not shared:  # other places
            if marks(pick) and ("+" in told or names & (served or set())):
                chosen.append(pick)
            elif served is None and marks(pick) >= marks(first):
                rivals.append(pick)
        elif more and not (columns - pick.shares) & had & set(MARKS[table]):  # other columns
            _join(pick, key, more, shared)
            pick.add = bool(pick.shares & had)
            chosen.append(pick)
            if alias is not None:
                first.take("alias", alias)
        elif (is_stale(first.region) and not told) or (
            marks(pick) >= max(1, marks(first)) and not _agrees(pick, chosen, key)
        ):
            rivals.append(pick)
    if is_named(first.region, table) == 2 and not is_stale(first.region):
        rivals = [p for p in rivals if is_named(p.region, table) or table in p.region.label.lower()]
    if rivals := [pick for pick in rivals if first.repeated or not pick.repeated]:
        ask_which(draft, table, [first, *rivals])

    for pick in chosen:
        draft.accept(pick)
        if served and (alias := find_alias(pick, key, served - pick.folded(key))) is not None:
            pick.take("alias", alias)
        if key in pick.fields:
            skip_totals(draft, pick, key, served)
    if len(chosen) > 1 or not (told or is_named(first.region, table) == 2):
        draft.notes.append(f"took {listing(p.region.source for p in chosen)} for the {table}")


def _leave_lane_costs(draft: Draft, pick: Pick) -> None:
    """A header such as "Unit cost" suits a facility too, but no cost may count twice."""
    lanes = [other for other in draft.picks.get("lanes", ()) if other.region is pick.region]
    taken = {part.column for other in lanes for part in other.fields.get("shipping_cost", ())}
    for name in pick.fields.keys() - {*PLACES, *draft.options.chosen(pick.table)}:
        if pick.column(name) in taken:
            del pick.fields[name]


def _join(pick: Pick, key: str, columns: set[str], names: set[str]) -> None:
    """Keep only some columns of a table. One of coordinates, say, may list other places too."""
    pick.fields = {name: parts for name, parts in pick.fields.items() if name in {key, *columns}}
    if not marks(pick):
        rows = zip(pick.lines, pick.names(key), strict=True)
        pick.skipped |= {line for line, name in rows if fold(name) not in names}


def _agrees(pick: Pick, chosen: list[Pick], key: str) -> bool:
    """Whether it only repeats what is known."""

    def facts(pick: Pick) -> Iterator[tuple[str, str, float]]:
        for mark in pick.fields.keys() & set(MARKS[pick.table]):
            values = numbers(pick.values(pick.column(mark)))
            for name, value in zip(pick.names(key), values, strict=False):
                if name and not is_summary(name):
                    yield mark, fold(name), value

    return set(facts(pick)) <= {fact for other in chosen for fact in facts(other)}


def other_names(pick: Pick, key: str) -> dict[int, set[str]]:
    """The columns that could name the places as well, such as a name beside an id."""
    found = {}
    for column in set(pick.region.columns[:30]) - pick.used if key in pick.fields else ():
        header = words.singular(pick.region.header(column))
        labelled = re.search(r"\b(id|code|no|nr|number)\b", header)
        if labelled or not all(map(is_amount, pick.region.sample(column))):
            cells = [fold(as_text(cell)) for cell in pick.values(column) if cell != ""]
            if cells and (pick.repeated or _distinct(cells)):
                found[column] = set(cells)
    return found


def find_alias(pick: Pick, key: str, names: set[str]) -> int | None:
    """The other column by which these names know the places, if there is one."""
    hits = {column: len(cells & names) for column, cells in other_names(pick, key).items()}
    best = max(hits, key=hits.__getitem__, default=None)
    return best if best is not None and 2 * hits[best] > min(len(names), len(pick.lines)) else None
