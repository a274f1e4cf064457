"""Drafting a mapping. Nothing here reads a number into an instance.

`regions` cuts the sheets into tables. `places`, `pairs` and `lanes` say which is which, from the
`words` of their headers and the names that they hold. `cells` and `scales` say what the numbers
mean, and `doubts` asks about the rest. Whatever could be read in two ways becomes a question.
"""

from itertools import chain

from scdlib.errors import InputError, listing
from scdlib.model.validation import COORDINATES
from scdtools.files.schema import MATRICES, PLACES, PLANE, SCHEMAS
from scdtools.io.text import as_text
from scdtools.sheets.grid import Sheet
from scdtools.sheets.guess import places, words
from scdtools.sheets.guess.cells import interpret_cells
from scdtools.sheets.guess.doubts import question_table, question_unused
from scdtools.sheets.guess.draft import Draft, Pick
from scdtools.sheets.guess.lanes import Lanes, served
from scdtools.sheets.guess.pairs import Known
from scdtools.sheets.guess.scales import settle_scales
from scdtools.sheets.mapping import Block
from scdtools.sheets.names import fold
from scdtools.sheets.options import ReadOptions
from scdtools.sheets.records import Records


def guess(
    sheets: list[Sheet],
    options: ReadOptions,
    stated: dict[str, list[Block]],
    unfinished: set[str],
    pointed: set[Sheet],
) -> Draft:
    """Draft the tables that are not `stated`, from the sheets that no range has `pointed` at.

    The `unfinished` tables are stated only in part, so the sheets may have more of their columns.
    """
    if twice := [table for table in stated.keys() - unfinished if options.tables.get(table)]:
        raise InputError(f"--table {twice[0]} has no effect, as a range or the mapping states it")
    options.tables = dict.fromkeys(stated.keys() - unfinished, "") | dict(options.tables)
    draft = Draft([sheet for sheet in sheets if sheet not in pointed], options)
    _prefer_text_files(draft)
    known = _stated(draft, sheets, stated)
    places.find_cases(draft)
    candidates = {key: places.find_candidates(draft, key) for key in PLACES}
    for key, picks in candidates.items():
        _learn(draft, known[key], picks, key)
        if not picks and PLACES[key] not in stated:
            _ask_for(draft, PLACES[key])
        elif picks and not picks[0].lines:
            draft.ask(f"{picks[0].region.source} has no rows")

    marked = {pick.region for picks in candidates.values() for pick in picks if places.marks(pick)}
    if all(names.names for names in known.values()):
        Lanes(draft, known, marked | draft.stated).choose()
        priced = options.rate or "shipping_cost" in options.given
        if "lanes" not in draft.picks and "lanes" not in stated and not priced:
            _ask_for(draft, "lanes")
    for key, picks in candidates.items():
        if picks:
            places.choose(draft, key, picks, served(draft, key))
    _choose_axes(draft)
    draft.settled |= draft.stated

    for pick in draft.all_picks:
        interpret_cells(draft, pick)
    settle_scales(draft, _remarks(draft))
    for pick in draft.all_picks:
        question_table(draft, pick)
        _record_use(draft, pick)
    question_unused(draft)

    for table in (table for table in SCHEMAS if table in draft.picks):
        draft.tables[table] = [pick.block() for pick in draft.picks[table] if pick.fields]
        if not draft.tables[table]:
            source, key = draft.picks[table][0].region.source, SCHEMAS[table].keys[0]
            draft.lost = f"{source}: column {key} is missing, like all others"
    if "lanes" not in stated and (options.rate or "shipping_cost" in options.given):
        draft.tables.setdefault("lanes", [])
    return draft


def _prefer_text_files(draft: Draft) -> None:
    """A workbook beside a whole network of text files may be their source, or a report on them."""
    meant = {(words.meaning(r.header(c)), r.sheet.book) for r in draft.regions for c in r.columns}
    books = {book for mark, book in meant if mark == "demand" and ("capacity", book) in meant}
    if "" in books:
        named = {region for regions in draft.named.values() for region in regions}
        books.remove("")
        draft.regions = [r for r in draft.regions if r.sheet.book not in books or r in named]
        draft.remarks = {s: texts for s, texts in draft.remarks.items() if s.book not in books}


def _stated(draft: Draft, sheets: list[Sheet], stated: dict[str, list[Block]]) -> dict[str, Known]:
    """The names in the tables that the user has mapped. Their regions are no longer free."""
    known = {key: Known() for key in PLACES}
    for table, blocks in stated.items():
        for block in blocks:
            records = Records(table, block, sheets, [])
            for key in (key for key in PLACES if PLACES[key] == table):
                known[key].names |= set(map(fold, records.names.get(key, ())))
                known[key].aliases |= set(map(fold, records.names.get("alias", ())))
                known[key].header = records.header(key)
            for region in (r for r in draft.regions if r.sheet is records.sheet):
                rows, columns = region.area.rows, region.area.columns
                if any(area.bottom in rows and area.left in columns for area in records.cells):
                    draft.stated.add(region)
    return known


def _learn(draft: Draft, known: Known, picks: list[Pick], key: str) -> None:
    for pick in (p for p in picks if key in p.fields and (p is picks[0] or places.marks(p))):
        names = dict(zip(pick.lines, map(fold, pick.names(key)), strict=True))
        known.names |= set(names.values()) - {""}
        known.aliases |= pick.folded("alias").union(*places.other_names(pick, key).values())
        known.doubtful |= {names[line] for line in places.suspects(pick, key)}
        known.header = known.header or pick.fields[key][0].header
        if "demand" in pick.fields:
            demand = places.numbers(pick.values(pick.column("demand"))).tolist()
            draft.demand = dict(zip(names.values(), demand, strict=True)) | draft.demand


def _ask_for(draft: Draft, table: str) -> None:
    empty = [s for s in draft.sheets if not s.rows and words.is_called(s.name, table)]
    text = f"found no table of {table}"
    if draft.sheets:
        text += f" among: {listing(sheet.fault or sheet.source for sheet in draft.sheets)}"
        text += f" (if there is one, name it with --table {table}=NAME)"
    if len(draft.sheets) == 1 and not draft.sheets[0].book:
        text += "; if that is one table of several, give the folder that holds them all"
    if draft.options.tables.get(table) and draft.questions:
        return  # that name has been questioned
    if empty:
        draft.ask(empty[0].fault or f"{empty[0].source} is empty")
    elif table == "lanes":
        draft.ask(
            f"{text}. Point at their costs with --range shipping_cost=CELLS, or price them from "
            "coordinates with --set cost_per_km=X"
        )
    else:
        draft.lost = draft.lost or text


def _choose_axes(draft: Draft) -> None:
    """x and y serve only for distances that nothing else gives."""
    tables = [draft.picks.get(table, []) for table in PLACES.values()]
    located = all({name for p in picks for name in p.fields} >= {*COORDINATES} for picks in tables)
    measured = any("distance" in pick.fields for pick in draft.picks.get("lanes", ()))
    needless = measured or (located and "x" not in draft.options.columns)
    for pick in chain(*tables) if needless else ():
        pick.fields = {name: parts for name, parts in pick.fields.items() if name not in PLANE}


def _remarks(draft: Draft) -> list[str]:
    """The lines of sheets of notes, which may state the units of the others."""
    used = {pick.region.sheet for pick in draft.all_picks}
    found = [text for sheet, texts in draft.remarks.items() if sheet not in used for text in texts]
    for region in draft.free:
        if len(region.columns) < 5 and len(region.body) < 100 and not places.is_stale(region):
            if region.sheet not in used and not any(map(region.has_amounts, region.columns)):
                found += region.titles
            headed = PLACES.keys() & map(words.meaning, map(region.header, region.columns))
            for line in [] if headed else [*region.head, *region.body]:
                found.append(" ".join(as_text(cell) for cell in region.lines[line] if cell != ""))
    return found[:1000]


def _record_use(draft: Draft, pick: Pick) -> None:
    """Note the headers of a table that is in use, and the options that led to it."""
    headers = {name: parts[0].header for name, parts in pick.fields.items()}
    renamed = [f"{h!r} as {n}" for n, h in headers.items() if h and not words.is_called(h, n)]
    if renamed and not pick.across:
        draft.notes.append(f"{pick.region.source}: read {', '.join(renamed)}")
    used, table = draft.options.used, "lanes" if pick.table in MATRICES else pick.table
    for column in pick.fields.keys() & pick.prefixes.keys() | set(PLACES if pick.across else ()):
        found = {part.header for p in draft.picks[pick.table] for part in p.fields.get(column, ())}
        terms = draft.options.chosen(table).get(column, "").split("+")
        if column not in pick.shares or len(found) >= len(set(terms)):
            used |= {("column", column), ("column", f"{table}.{column}")}
    for name, regions in draft.named.items():
        if any(region.sheet is pick.region.sheet for region in regions):
            used.add(("table", name))
