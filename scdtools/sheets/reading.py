"""One reading: ranges and guesses complete the mapping, which is then executed."""

from collections.abc import Iterator
from dataclasses import replace

from scdlib.errors import InputError, suggestion
from scdtools.files.schema import FIELDS, PLACES, SCHEMAS
from scdtools.io.text import as_text
from scdtools.sheets.build import Build
from scdtools.sheets.check import Check, left_out, outline
from scdtools.sheets.grid import DECISION, Sheet
from scdtools.sheets.guess import guess, words
from scdtools.sheets.mapping import Mapping
from scdtools.sheets.names import fold
from scdtools.sheets.options import ReadOptions, option
from scdtools.sheets.ranges import Ranges
from scdtools.sheets.records import Records, meanings_for

MOST_QUESTIONS = 5  # more are a sign that the layout was misread
SOLVER = {"<=", ">=", "≤", "≥", DECISION}  # cells that show a sheet to be laid out for Solver


def read_sheets(sheets: list[Sheet], mapping: Mapping, options: ReadOptions) -> Check:
    """Complete the mapping, and execute it as far as that is possible."""
    if mapping.complete and (options.tables or options.columns or options.scales or options.ignore):
        raise InputError(
            "the mapping states every table, so --table, --column, --scale and --ignore have no "
            "use; change its lines instead"
        )
    ranges = Ranges(sheets, options)
    mapping.values |= ranges.values
    pointed = {f"{r.table}.{r.column}": "" for r in ranges.ranges if r.table in PLACES.values()}
    options = replace(options, values=mapping.values, columns={**pointed, **options.columns})
    opened = "the mapping has an open question; answer it there, and delete it: "
    check = Check(questions=[opened + question for question in mapping.questions], _mapping=mapping)
    doubt = ""
    try:
        doubt = _complete(mapping, sheets, ranges, options, check)
        build = Build(sheets, mapping, options)
    except InputError as error:
        check.questions = check.questions or [str(error)]
    else:
        check.blocks = build.blocks
        used = dict.fromkeys(records.sheet for records in build.blocks)
        check.guesses = [note for s in used for note in s.notes] + check.guesses + build.notes
        check.left_out = [text for sheet in sheets for text in left_out(sheet, build.blocks)]
        doubt = doubt or _sign_of_misreading(check.questions, build)
        # After a question of the draft's, the problems may only follow from it.
        check.questions = check.questions or list(dict.fromkeys(build.problems))
        check.instance = build.instance
    if idle := list(_idle_options(options, sheets, check)):
        check.questions = idle
    elif doubt:
        check = _ask_for_ranges(mapping, options, doubt)
    if check.questions:
        check.instance = None
    if any("--range" in question for question in check.questions):
        check.outline = [line for sheet in sheets[:12] if sheet.rows for line in outline(sheet)]
    return check


def _complete(
    mapping: Mapping, sheets: list[Sheet], ranges: Ranges, options: ReadOptions, check: Check
) -> str:
    """Guess from the sheets that no range points at, and add the ranges.

    Returns the reason why the layout is not understood, if it is not.
    """
    stated = Mapping({table: [] for table in ranges.spoken | ranges.unfinished})
    stated.tables |= ranges.blocks(options, {}, list(PLACES.values())) | mapping.tables
    unfinished, doubt = ranges.unfinished - mapping.tables.keys(), ""
    if unfinished or not stated.complete:
        draft = guess(sheets, options, stated.tables, unfinished, ranges.sheets)
        mapping.tables |= draft.tables
        mapping.questions += draft.questions
        check.questions += draft.questions
        check.guesses, doubt = draft.notes, draft.lost
    names: dict[str, list[str]] = {}
    for key, table in PLACES.items() if ranges.ranges else ():
        for block in mapping.tables.get(table, ()):
            for column, found in Records(table, block, sheets, []).names.items():
                kind = key if column == key else f"alias of {key}"
                names[kind] = list(dict.fromkeys([*names.get(kind, ()), *found]))
    added = ranges.blocks(options, names, list(SCHEMAS))
    for table in sorted({*stated.tables, *added}, key=list(SCHEMAS).index):
        mapping.tables[table] = mapping.tables.get(table, []) + added.get(table, [])
    check.guesses += ranges.notes
    blocks = [block for blocks in mapping.tables.values() for block in blocks]
    for block in blocks:
        block.decimal = options.decimal or block.decimal
        for text, meaning in options.cells.items():
            if (column := text.partition(".")[0]) in block.fields or column not in FIELDS:
                block.cells[text] = as_text(meaning)
    # Ranges may state a transportation problem, if nothing on the sheets suggests otherwise.
    costed = "fixed_cost" in options.given or any("fixed_cost" in b.fields for b in blocks)
    if "capacity" in options.ranges and not costed:
        texts = map(words.singular, _texts(sheets))
        if not any(words.OPENING.search(text) for text in texts):
            mapping.values["fixed_cost"] = options.given["fixed_cost"] = 0
    return doubt


def _texts(sheets: list[Sheet]) -> list[str]:
    """The names of the sheets, and the text in their first rows."""
    rows = [row for sheet in sheets for row in [[sheet.name], *sheet.rows.values()][:200]]
    return list(dict.fromkeys(c for row in rows for c in row[:200] if isinstance(c, str)))


def _sign_of_misreading(questions: list[str], build: Build) -> str:
    """Questions about single cells mislead, if the table that they speak of does not exist."""
    guessed = [r for r in build.blocks if any(n != h != "" for n, h in r.block.headers.items())]
    faulty = [] if questions else [records for records in guessed if records.complaints]
    asked = questions or [text for records in faulty for text in records.complaints]
    solver = any(SOLVER.intersection(row) for r in faulty for row in r.sheet.rows.values())
    if guessed and (len(asked) > MOST_QUESTIONS or (solver and "recalculate" not in asked[0])):
        cause = asked[0].partition("; ")[0]
        return f"the layout has probably been misread, as it leads to doubts such as: {cause}"
    return ""


def _ask_for_ranges(mapping: Mapping, options: ReadOptions, doubt: str) -> Check:
    """One question in place of all others, and nothing of a guess that is probably wrong."""
    given = {*options.given, *options.ranges}
    wanted = [c for c in ("fixed_cost", "capacity", "demand") if c not in given]
    if not options.rate and "shipping_cost" not in given:
        wanted.append("shipping_cost")
    answer = " ".join(f"--range {column}=CELLS" for column in wanted) or "--range COLUMN=CELLS"
    mapping.tables = {t: b for t, b in mapping.tables.items() if not any(x.headers for x in b)}
    mapping.questions = [
        f"{doubt}. Point at the numbers with {answer}, where CELLS is a range such as "
        "'Sheet1!B2:B9'. scd check shows the cells, and with --write it drafts a mapping to fill in"
    ]
    return Check(questions=mapping.questions, _mapping=mapping)


def _idle_options(options: ReadOptions, sheets: list[Sheet], check: Check) -> Iterator[str]:
    """An option that changes nothing was meant to do something, so it is an error."""
    for name in options.ignore:
        if ("ignore", fold(name)) not in options.used:
            hint = suggestion(name, _texts(sheets))
            yield f"there is no table, column or row {name!r} to ignore{hint}"
    for name, wanted in options.columns.items():
        if wanted and ("column", name) not in options.used:
            if not any(words.is_called(text, wanted) for text in _texts(sheets)):
                yield f"there is no column {wanted!r}{suggestion(wanted, _texts(sheets))}"
            elif not check.questions:
                yield (
                    f"{option('column', f'{name}={wanted}')} has no effect: no table in use has "
                    "that header. To add it to another column, write HEADER+HEADER; or use --range"
                )
    if check.questions:  # they may have kept the other options from their effect
        return
    explained = {text for records in check.blocks for text in records.explained} | {"merged"}
    given = {"table": options.tables, "scale": options.scales, "cell": options.cells}
    for flag, pairs in given.items():
        for name, value in pairs.items():
            needed = meanings_for(name.partition(".")[0], {name: ""}).keys() & explained
            if value != "" and not (needed if flag == "cell" else (flag, name) in options.used):
                idle = option(flag, f"{name}={value}")
                yield f"{idle} has no effect, as nothing that is read fits it; correct or drop it"
