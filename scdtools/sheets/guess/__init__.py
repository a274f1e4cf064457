"""Drafting a mapping. Nothing here reads a number into an instance.

`regions` cuts the sheets into tables. `places`, `pairs` and `lanes` say which is which, from the
`words` of their headers and the names that they hold. `cells` and `scales` say what the numbers
mean, and `doubts` asks about the rest. Whatever could be read in two ways becomes a question.
"""

from scdlib.errors import listing, suggestion
from scdlib.model.validation import COORDINATES
from scdtools.files.schema import MATRICES, PLACES, PLANE, SCHEMAS
from scdtools.io.text import as_text
from scdtools.sheets.build import find_sheet
from scdtools.sheets.grid import Sheet
from scdtools.sheets.guess import places, words
from scdtools.sheets.guess.cells import interpret_cells
from scdtools.sheets.guess.doubts import question_table, question_unused
from scdtools.sheets.guess.draft import Draft, Pick, option
from scdtools.sheets.guess.lanes import Lanes, served
from scdtools.sheets.guess.pairs import Known
from scdtools.sheets.guess.scales import settle_scales
from scdtools.sheets.mapping import Mapping
from scdtools.sheets.names import fold
from scdtools.sheets.options import ReadOptions
from scdtools.sheets.records import Records


def complete(mapping: Mapping, sheets: list[Sheet], options: ReadOptions) -> list[str]:
    """Add the tables that the mapping does not state, and the open questions. Returns notes."""
    options.tables = {**options.tables, **dict.fromkeys(mapping.tables, "")}
    draft = Draft(sheets, options)
    _prefer_text_files(draft)
    known = _stated(draft, mapping)
    places.find_cases(draft)
    candidates = {key: places.find_candidates(draft, key) for key in PLACES}
    for key, picks in candidates.items():
        _learn(draft, known[key], picks, key)
        if not picks and PLACES[key] not in mapping.tables:
            _ask_for(draft, PLACES[key])
        elif picks and not picks[0].lines:
            draft.ask(f"{picks[0].region.source} has no rows")

    marked = {pick.region for picks in candidates.values() for pick in picks if places.marks(pick)}
    if all(names.names for names in known.values()):
        lanes = Lanes(draft, known, marked | draft.stated)
        lanes.choose()
        priced = options.rate or "shipping_cost" in options.given
        if "lanes" not in draft.picks and "lanes" not in mapping.tables and not priced:
            _ask_for_lanes(draft, lanes.of_kind("flow"))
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
    question_unused(draft)
    _check_options(draft)

    for table in (table for table in SCHEMAS if table in draft.picks):
        if blocks := [pick.block() for pick in draft.picks[table] if pick.fields]:
            mapping.tables[table] = blocks
        else:
            draft.ask(
                f"{draft.picks[table][0].region.source}: column {SCHEMAS[table].keys[0]} is "
                "missing, like all others; give the ranges in a mapping, from scd check --write"
            )
    if options.rate or "shipping_cost" in options.given:
        mapping.tables.setdefault("lanes", [])
    mapping.questions += draft.questions
    for pick in draft.all_picks:
        headers = {n: parts[0].header for n, parts in pick.fields.items() if parts[0].column >= 0}
        renamed = [f"{h!r} as {n}" for n, h in headers.items() if h and not words.is_called(h, n)]
        if renamed and not pick.across:
            draft.notes.append(f"{pick.region.source}: read {', '.join(renamed)}")
    return draft.notes


def _prefer_text_files(draft: Draft) -> None:
    """A workbook beside a whole network of text files may be their source, or a report on them."""
    having = {
        mark: {
            r.sheet.book
            for r in draft.regions
            for c in r.columns
            if words.meaning(r.header(c)) == mark
        }
        for mark in ("capacity", "demand")
    }
    if "" in (books := having["capacity"] & having["demand"]):
        named = {region for regions in draft.named.values() for region in regions}
        books.remove("")
        draft.regions = [r for r in draft.regions if r.sheet.book not in books or r in named]
        draft.remarks = {s: texts for s, texts in draft.remarks.items() if s.book not in books}


def _stated(draft: Draft, mapping: Mapping) -> dict[str, Known]:
    """The names in the tables that the user has mapped. Their regions are no longer free."""
    known = {key: Known() for key in PLACES}
    for table, blocks in mapping.tables.items():
        for block in blocks:
            records = Records(table, block, find_sheet(draft.sheets, block), [])
            for key in (key for key in PLACES if PLACES[key] == table):
                known[key].names |= set(map(fold, records.names.get(key, ())))
                known[key].aliases |= set(map(fold, records.names.get("alias", ())))
                known[key].header = records.header(key)
            draft.stated |= {
                region
                for region in draft.regions
                for area in records.cells
                if region.sheet is records.sheet
                and area.bottom in region.area.rows
                and area.left in region.area.columns
            }
    return known


def _learn(draft: Draft, known: Known, picks: list[Pick], key: str) -> None:
    for pick in (p for p in picks if key in p.fields and (p is picks[0] or places.marks(p))):
        names = dict(zip(pick.lines, map(fold, pick.names(key)), strict=True))
        known.names |= set(names.values()) - {""}
        known.aliases = known.aliases.union(*places.other_names(pick, key).values())
        known.doubtful |= {names[line] for line in places.suspects(pick, key)}
        known.header = known.header or pick.fields[key][0].header
        if "demand" in pick.fields:
            demand = places.numbers(pick.values(pick.column("demand"))).tolist()
            draft.demand = dict(zip(names.values(), demand, strict=True)) | draft.demand


def _ask_for(draft: Draft, table: str, otherwise: str = "") -> None:
    if draft.options.tables.get(table) and draft.questions:  # that name has been questioned
        return
    for sheet in draft.sheets:
        if not sheet.rows and words.is_called(sheet.name, table) and not otherwise.startswith(". "):
            return draft.ask(sheet.fault or f"{sheet.source} is empty")
    found = listing(sheet.fault or sheet.source for sheet in draft.sheets) or "no tables"
    if len(draft.sheets) == 1 and not draft.sheets[0].book:
        found += "; if that is one table of several, give the folder that holds them all"
    return draft.ask(
        f"found no table of {table} among: {found}. Name yours with --table {table}=NAME"
        f"{otherwise}, or give its ranges in a mapping, which scd check --write drafts"
    )


def _ask_for_lanes(draft: Draft, flows: list[Pick]) -> None:
    if flows:
        choice = option("table", f"lanes={flows[0].region.label}")
        draft.ask(
            f"found no table of lanes: {flows[0].region.source} seems to hold flows, and not "
            f"costs; if they are costs, say {choice}; or give --set cost_per_km=X"
        )
    else:
        _ask_for(draft, "lanes", ", price them from coordinates with --set cost_per_km=X")


def _choose_axes(draft: Draft) -> None:
    """x and y serve only for distances that nothing else gives."""
    picks = [pick for table in PLACES.values() for pick in draft.picks.get(table, ())]
    having = [
        {n for p in draft.picks.get(table, ()) for n in p.fields} for table in PLACES.values()
    ]
    measured = any("distance" in pick.fields for pick in draft.picks.get("lanes", ()))
    global_ = (
        all(columns >= set(COORDINATES) for columns in having) and "x" not in draft.options.columns
    )
    for pick in picks if measured or global_ else ():
        pick.fields = {name: parts for name, parts in pick.fields.items() if name not in PLANE}


def _remarks(draft: Draft) -> list[str]:
    """The lines of sheets of notes, which may state the units of the others."""
    used = {pick.region.sheet for pick in draft.all_picks}
    found = [text for sheet, texts in draft.remarks.items() if sheet not in used for text in texts]
    for region in draft.free:
        if len(region.columns) < 5 and len(region.body) < 100 and not places.is_stale(region):
            found += region.titles * (
                region.sheet not in used and not any(map(region.has_amounts, region.columns))
            )
            headed = any(
                words.meaning(region.header(column)) in PLACES for column in region.columns
            )
            for line in [] if headed else [*region.head, *region.body]:
                found.append(" ".join(as_text(cell) for cell in region.lines[line] if cell != ""))
    return found[:1000]


def _check_options(draft: Draft) -> None:
    headers = [region.header(column) for region in draft.regions for column in region.columns]
    for name, wanted in draft.options.columns.items():
        table, _, column = name.rpartition(".")
        picks = [
            p for p in draft.all_picks if table in ("", p.table, "lanes" * (p.table in MATRICES))
        ]
        found = any(column in pick.prefixes or (pick.across and column in PLACES) for pick in picks)
        if wanted and not found and not any(words.is_called(header, wanted) for header in headers):
            draft.questions.insert(0, f"there is no column {wanted!r}{suggestion(wanted, headers)}")
            del draft.questions[1:]
