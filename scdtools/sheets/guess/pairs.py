"""Finding the regions that pair facilities with consumers: matrices, and lists of pairs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from scdlib.arrays import Floats
from scdtools.files.schema import PLACES
from scdtools.io.text import as_text
from scdtools.sheets.grid import as_texts, at, letter
from scdtools.sheets.guess import places, words
from scdtools.sheets.guess.draft import TIERS, Draft, Part, Pick
from scdtools.sheets.guess.places import COUNTERS, OTHER, is_summary, numbers
from scdtools.sheets.guess.regions import PLAIN_KEYS, SAMPLE, Region, is_amount
from scdtools.sheets.names import fold, listed_once
from scdtools.sheets.options import option

UNSETTLED = ""  # the field for numbers of which it is not yet known what they measure


@dataclass
class Known:
    """The facilities, or the consumers, as the other tables may refer to them. All are folded."""

    names: set[str] = field(default_factory=set)
    aliases: set[str] = field(default_factory=set)
    doubtful: set[str] = field(default_factory=set)  # those that may be totals
    header: str = ""

    def __contains__(self, name: str) -> bool:
        return fold(name) in self.names or fold(name) in self.aliases

    def surely(self, name: str) -> bool:
        return name in self and fold(name) not in self.doubtful

    def share(self, names: list[str]) -> float:
        """How many of these are known. Other names for them count for a little less."""
        folded = [fold(name) for name in names if name in self or (name and not is_summary(name))]
        folded = folded or list(map(fold, names))
        hits = sum(1 if n in self.names else 0.9 * (n in self.aliases) for n in folded)
        return hits / max(len(folded), 1)


class Pairs:
    def __init__(self, draft: Draft, known: dict[str, Known], marked: set[Region]) -> None:
        self.draft, self.known, self.places = draft, known, marked
        self.chosen = draft.options.chosen("lanes")

    def read(self, region: Region) -> Pick | None:
        return (self._matrix(region) or self._list(region)) if region.body else None

    def _evidence(self, header: str, key: str, other: str) -> int:
        """How surely a header says that it is over these names. Shared names cannot show it."""
        if self.chosen.get(key) and words.is_called(header, self.chosen[key]):
            return 9
        ours, theirs = (words.is_called(header, self.known[k].header) for k in (key, other))
        if ours and not theirs and not words.ANY_PLACE.fullmatch(words.gist(header)):
            return 3
        return 2 * (words.meaning(re.split(r"[/\\]", header)[0]) == key)

    def _corners(self, region: Region, line: int) -> Iterator[tuple[tuple[float, ...], int, str]]:
        """Each way to see a matrix under this line: its merit, its side, and what the rows are."""
        valued = [column for column in region.columns if region.has_amounts(column)]
        for down, across in OTHER.items():
            along = _along(region, line, self.known[across])
            named = [c for c in valued if along[c] in self.known[across]]
            others = [
                c for c in valued if along[c] and c not in named and not self._is_margin(along[c])
            ]
            for side in region.columns[:10] + region.columns[10:][-3:] if named else ():
                priced, strange = ([c for c in cs if c != side] for cs in (named, others))
                unknown = self._without_others([along[c] for c in strange], across)
                if len(priced) < max(1, len(unknown)) or is_amount(along[side]):
                    continue
                if words.meaning(along[side]) not in ("", *PLACES) and side != region.columns[0]:
                    continue
                cells = (at(region.lines, n, side) for n in region.body[:SAMPLE] if n != line)
                labels = [name for name in map(as_text, cells) if name]
                labels = [n for n in labels if n in self.known[down] or not words.meaning(n)]
                if self.known[down].share(self._without_others(labels, down)) >= 0.45:
                    share = self.known[down].share(labels)
                    share += self.known[across].share([along[c] for c in priced + strange])
                    told = self.chosen.get(down) == "rows" or self.chosen.get(across) == "columns"
                    evidence = self._evidence(region.header(side), down, across)
                    yield (told, round(share, 6), evidence), side, down

    def _matrix(self, region: Region) -> Pick | None:
        """The region as a matrix, if one line and one column hold our names."""
        lines = region.head[::-1]
        # A header of numbered places may have passed for data, under a line such as "To customer".
        last, first = (
            [cell for c in region.columns if (cell := at(region.lines, line, c)) != ""]
            for line in (region.head[-1], region.body[0])
        )
        if len(first) > len(last) and all(map(is_amount, first[1:])) and region not in self.places:
            lines.append(region.body[0])
        for line in lines:
            if corners := list(self._corners(region, line)):
                break
        else:
            return None
        merit, side, down = max(corners, key=lambda corner: corner[0])
        across = OTHER[down]
        pick = Pick(region, "lanes", across=across, line=line, skipped={line} - {*region.head})
        pick.take(down, side)
        along, nameless = _along(region, line, self.known[across]), []
        for column, name in along.items():
            valued = column != side and region.has_amounts(column)
            if name != (header := as_text(at(region.lines, line, column))):
                pick.cells[f"{across}.{header}"] = name
            if column != side and name in self.known[across]:
                pick.columns.append(column)
            elif valued and name and not self._is_margin(name) and region not in self.places:
                pick.columns.append(column)  # the execution will say that it is unknown
            elif valued and not name and column - 1 in (side, *pick.columns):
                nameless.append(column)
        corner = (part for part in region.parts[side] if not self._evidence(part, down, across))
        pick.fields[UNSETTLED] = [Part(-1, " ".join(corner))]
        either = any(m == merit and d != down for m, _, d in corners) and not _is_symmetric(pick)
        pick.half = _is_half(pick)
        if pick.half:  # its direction matters only if its numbers do not hold both ways
            either = either and self.draft.options.both_ways is False
        else:
            self._trim_matrix(pick, across)
            self._trim_matrix(pick, down)
        if not pick.columns or not pick.lines:
            return None
        lacking = self.known[across].names - self.known[across].doubtful - pick.folded(across)
        if nameless and lacking:
            pick.doubt = f"row {line}, column {letter(nameless[0])}: the name is blank"
        if either:
            answer = "say --column lanes.facility=rows, or =columns"
            pick.doubt = (
                f"the names fit both sides, so the matrix could be read either way; {answer}"
            )
        return pick

    def _trim_matrix(self, pick: Pick, key: str) -> None:
        """Leave out the margins on one side: totals, capacities, demands, and headings."""
        known, names, across = self.known[key], pick.names(key), key == pick.across
        respelt = {*pick.cells, *self.draft.options.cells}
        odd = [
            i for i, n in enumerate(names) if not known.surely(n) and f"{key}.{n}" not in respelt
        ]
        if not odd or not pick.columns or not pick.lines:
            return
        values, lines = (grid(pick).T, pick.columns) if across else (grid(pick), pick.lines)
        plain = np.delete(values, odd, axis=0)
        # While a name is missing, the cheapest row may be that one, misspelt.
        whole = known.names - known.doubtful <= set(map(fold, names))
        gone = set()
        for i in odd:
            name, figures = names[i], []
            if len(plain) > 1:
                figures = [plain.sum(axis=0), values.sum(axis=0) - values[i]]
                if whole and name not in known:
                    figures += [plain.mean(axis=0), plain.min(axis=0), plain.max(axis=0)]
            if name in known:
                margin = places.is_only_total(name) and bool(
                    words.TOTAL.search(words.singular(name))
                )
            else:
                margin = self._is_margin(name) or not values[i].any()
                margin = margin or (whole and name in self.known[OTHER[key]])
            if margin or any(np.allclose(values[i], line, rtol=1e-2) for line in figures):
                gone.add(lines[i])
        if across:
            pick.columns = [column for column in pick.columns if column not in gone]
        else:
            pick.skipped |= gone

    def _without_others(self, names: list[str], key: str) -> list[str]:
        """A table of distances may list every place on both sides."""
        ours, theirs = self.known[key], self.known[OTHER[key]]
        return [name for name in names if name in ours or name not in theirs]

    def _is_margin(self, name: str) -> bool:
        chosen = name in self.draft.options.columns.values()
        numbering = words.gist(name) in (*PLAIN_KEYS, *COUNTERS[1:])
        return chosen or numbering or bool(words.meaning(name)) or is_summary(name)

    def _list(self, region: Region) -> Pick | None:
        """The region as a list of pairs, if two of its columns hold our names."""
        pick = self.draft.match(region, "lanes")
        amounts = {
            p.column for name, parts in pick.fields.items() if name not in PLACES for p in parts
        }
        fits: dict[str, dict[int, tuple[int, float]]] = {}
        for key, other in OTHER.items():
            fits[key] = {}
            for column in set(region.columns[:50]) - amounts:
                share = self.known[key].share(names := as_texts(region.sample(column)))
                likely = self.known[key].share(self._without_others(names, key)) > 0.4
                evidence = self._evidence(region.header(column), key, other)
                if likely or (share and evidence) or evidence == 9:
                    fits[key][column] = evidence, share
        pairs = {
            (i, j): (e + f, round(s + t, 6))
            for i, (e, s) in fits["facility"].items()
            for j, (f, t) in fits["consumer"].items()
            if i != j
        }
        if not pairs:
            return None
        i, j = min(pairs, key=lambda pair: (-pairs[pair][0], -pairs[pair][1], pair))
        numbered = region.has_amounts(i) or region.has_amounts(j)
        if not pairs[i, j][0] and numbered and not (amounts or places.is_named(region, "lanes")):
            return None
        if region in self.places and not amounts:
            return None
        pick.take("facility", i)
        pick.take("consumer", j)
        pick.rivals = {name: rivals for name, rivals in pick.rivals.items() if name not in PLACES}
        if pairs.get((j, i)) == pairs[i, j]:
            choice = option("column", f"lanes.facility={region.header(i)}")
            both = f"{region.header(i)!r} and {region.header(j)!r}"
            pick.doubt = f"{both} could each name the facilities; say which does, as in {choice}"
        self._trim_list(pick)
        return pick

    def _trim_list(self, pick: Pick) -> None:
        """Leave out totals and headings, and repeat a name that heads a group of rows."""
        names, lines = {key: pick.names(key) for key in PLACES}, pick.lines
        valued = pick.used - {pick.column(key) for key in PLACES}
        for key, other in OTHER.items():
            known = self.known[key]
            odd = {name for name in set(names[key]) if not known.surely(name)}
            for line, name, partner in (
                zip(lines, names[key], names[other], strict=True) if odd else ()
            ):
                if name not in odd:
                    continue
                empty = all(at(pick.region.lines, line, column) == "" for column in valued)
                total = is_summary(name) and not (name in known and partner in self.known[other])
                if total or (not partner and (empty if name else line == lines[-1])):
                    pick.skipped.add(line)
        buyers, makers = self.known["consumer"], self.known["facility"]
        fed = sorted(n for n in set(names["consumer"]) if n not in buyers and makers.surely(n))
        if fed and listed_once(zip(*names.values(), strict=True)):
            pick.half = True
        elif fed and buyers.names <= pick.folded("facility"):  # it lists every pair of places
            rows = zip(lines, *names.values(), strict=True)
            pick.skipped |= {n for n, f, c in rows if c in fed or (f in buyers and f not in makers)}
        elif fed:
            sources = {f for f, c in zip(*names.values(), strict=True) if c in fed}
            ignore = " ".join(option("ignore", name) for name in sorted(sources)[:10])
            pick.doubt = f"{TIERS}, and leave the sources out with {ignore}"
        for key in (key for key in PLACES if "" in names[key]):
            cells = pick.names(key)
            heads = list(filter(None, cells))
            if len(cells) > 2 and cells[0] and len(set(heads)) == len(heads) <= cells.count("") + 1:
                pick.cells[f"{key}.blank"] = "above"


def grid(pick: Pick) -> Floats:
    """A matrix's numbers, roughly."""
    return numbers(pick.values(-1)).reshape(len(pick.columns), -1).T


def _is_half(pick: Pick) -> bool:
    """Whether a matrix is a triangle, with the same places on both sides."""
    rows, columns = (list(map(fold, pick.names(key))) for key in (OTHER[pick.across], pick.across))
    if len(set(rows) ^ set(columns)) > 2 or all(map(is_amount, rows + columns)):
        return False
    cells = zip(product(columns, rows), pick.values(-1), strict=True)
    return listed_once(pair for pair, cell in cells if is_amount(cell))


def _is_symmetric(pick: Pick) -> bool:
    rows, columns = (list(map(fold, pick.names(key))) for key in PLACES)
    return rows == columns and np.array_equal(grid(pick), grid(pick).T)


def _along(region: Region, line: int, known: Known) -> dict[int, str]:
    """The cells of a line. Of headers such as "Cost to Lyon" or "Lyon ($)", the names."""
    headers = {column: as_text(at(region.lines, line, column)) for column in region.columns}
    found: dict[str, dict[int, str]] = {}
    for column, header in headers.items():
        if header not in known and (name := re.sub(r" *[(\[].*", "", header)) in known:
            found.setdefault("(", {})[column] = name
        for cut in list(re.finditer(r"[ _:-]+", header))[:4] if header not in known else ():
            if (name := header[cut.end() :]) in known and not name.isdigit():
                found.setdefault(header[: cut.end()], {})[column] = name
                break
    return headers | max((names for names in found.values() if len(names) > 1), key=len, default={})
