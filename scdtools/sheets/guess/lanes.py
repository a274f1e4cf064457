"""What the numbers between facilities and consumers measure, and which of them are the lanes."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain, product

import numpy as np

from scdlib.errors import listing
from scdtools.files.schema import MATRICES, PLACES
from scdtools.sheets.grid import UNCOMPUTED
from scdtools.sheets.guess import words
from scdtools.sheets.guess.draft import Draft, Pick
from scdtools.sheets.guess.pairs import UNSETTLED, Known, Pairs
from scdtools.sheets.guess.places import OTHER, ask_which, best_of, is_named, is_stale, numbers
from scdtools.sheets.guess.regions import Region, is_amount
from scdtools.sheets.names import fold
from scdtools.sheets.options import option
from scdtools.sheets.records import LANE_MAKERS
from scdtools.sheets.units import read_unit

MEASURED = (*LANE_MAKERS, *MATRICES)


class Lanes:
    """Each table of pairs has a kind: a column of ours, "?", "pairs", "mask", "flow" or "other"."""

    def __init__(self, draft: Draft, known: dict[str, Known], places: set[Region]) -> None:
        self.draft, self.known, self.options, self.places = draft, known, draft.options, places
        self.chosen = self.options.chosen("lanes")
        tables = ("lanes", "distance", *MATRICES)
        self.told = {region: name for name in tables for region in draft.named.get(name, ())}
        self.found = list(filter(None, map(Pairs(draft, known, places).read, draft.free)))
        self.kinds = {pick: self._settle(pick) for pick in self.found}

        # One that has the user's name for it, or ours, is taken all the same, to name its faults.
        own = [r for r in draft.free if is_named(r, "lanes") == 2 and not is_stale(r)]
        fitting = {pick.region.sheet for pick in self.found}
        for region in [*self.told, *(own if not self.found and "lanes" not in draft.named else ())]:
            if region.sheet not in fitting and region not in places:
                self.kinds[draft.match(region, "lanes")] = "pairs"

    def of_kind(self, *kinds: str) -> list[Pick]:
        return [pick for pick, kind in self.kinds.items() if kind in kinds]

    def _settle(self, pick: Pick) -> str:
        """Give the numbers their field, and return the table's kind."""
        told = self.told.get(pick.region, "")
        if not pick.across and (kind := self._settle_list(pick, told)):
            return kind
        kind, parts = self._measure(pick), pick.fields.pop(UNSETTLED)
        if told in ("distance", *MATRICES):
            kind = told
        elif told and pick.across and kind not in ("mask", "distance" if self.options.rate else ""):
            kind = "shipping_cost"
        column = kind if kind in MEASURED else "shipping_cost"
        # A list's column is taken only if its header leaves the meaning to the table's name.
        unnamed = pick.across or words.gist(parts[0].header) in ("", "value", "amount")
        if self.chosen.get(column) == "" or not (unnamed or kind == "distance"):
            return kind if kind in ("flow", "other") and not told else "pairs"
        pick.fields[column] = parts
        return kind

    def _settle_list(self, pick: Pick, told: str) -> str:
        """The kind of a list, or nothing if it has one column of numbers that is not understood."""
        region, names = pick.region, list(map(words.singular, pick.region.names))
        if pick.fields.keys() >= {*LANE_MAKERS} and "shipping_cost" not in self.chosen:
            cost = pick.fields["shipping_cost"][0]  # or the starting values of a solver
            if len(set(pick.values(cost.column))) == 1 and words.gist(cost.header) == "shipping":
                del pick.fields["shipping_cost"]
        if not self.options.rate and "shipping_cost" in {*pick.fields, *self.options.given}:
            pick.fields.pop("distance", None)
        spare = [c for c in region.columns if c not in pick.used and region.has_amounts(c)]
        flows = any(map(words.FLOW.search, names)) and not any(map(words.COST.search, names))
        carried = [c for c in spare if words.FLOW.search(words.singular(region.header(c)))]
        few = len(pick.lines) < 2 * len(self.known["consumer"].names)
        spared = len(self.found) > 1 and not told and is_named(region, "lanes") < 2
        if carried and few and spared and (flows or self._are_flows(pick, carried[0])):
            return "flow"  # with their costs, from an earlier solve
        if stated := [name for name in MEASURED if name in pick.fields]:
            vague = words.gist(pick.fields[stated[0]][0].header) in ("cost", "rate")
            named = [t for t in MATRICES if t == told or (not told and is_named(region, t))]
            if vague and named and len(stated) == 1:
                pick.fields[named[0]] = pick.fields.pop(stated[0])
                return named[0]
            return "distance" if "distance" in stated else stated[0]
        if len(spare) != 1 or region in self.places:
            return "flow" if flows and not told else "pairs"
        pick.take(UNSETTLED, spare[0])
        return ""

    def _measure(self, pick: Pick) -> str:
        """What the numbers are, by the words around them and by their sums."""
        region, column = pick.region, pick.column(UNSETTLED)
        texts = [*region.names, pick.fields[UNSETTLED][0].header]
        if pick.across:
            texts += [t for t in region.parts[pick.columns[0]] if t not in self.known[pick.across]]
        texts = list(filter(None, texts))
        names = list(map(words.singular, texts))
        for table in MATRICES:
            if any(re.fullmatch(words.TABLE_NAMES[table], words.gist(text)) for text in texts):
                return table
        priced = [
            words.COST.search(name) or words.PRICE.search(name) or read_unit(text, True).currency
            for text, name in zip(texts, names, strict=True)
        ]
        for name, money in zip(names, priced, strict=True):
            if words.DISTANCE.search(name) and not money and (len(name) < 40 or not any(priced)):
                return "distance"
        values = numbers(pick.values(column))
        if pick.across and any(map(words.ALLOWED.search, names)) and set(values) == {0, 1}:
            return "mask"
        sparse = 3 * np.count_nonzero(values) <= 2 * len(values)
        if (sparse or not pick.across) and self._are_flows(pick, column):
            return "flow"
        if any(priced):
            return "shipping_cost"
        if any(map(words.OTHER_MEASURE.search, names)):
            return "other"
        flows = {found for name in names for found in words.FLOW.findall(name)}
        return "flow" if flows - ({"shipment"} if values.all() else set()) else "?"

    def _are_flows(self, pick: Pick, column: int) -> bool:
        """Whether the numbers add up to each consumer's demand, or to its one supplier."""
        values = numbers(pick.values(column))
        if pick.across:
            values = values.reshape(len(pick.columns), -1).sum(axis=int(pick.across == "consumer"))
        received: Counter[str] = Counter()
        for name, value in zip(pick.names("consumer"), values.tolist(), strict=True):
            received[fold(name)] += value
        totals = list(received.values())
        demand = [self.draft.demand.get(name, -1) for name in received]
        assigned = bool(pick.across) and (np.allclose(totals, 1) or not any(totals))
        computed = UNCOMPUTED not in pick.values(column)
        return computed and len(totals) > 1 and (assigned or np.allclose(totals, demand, rtol=1e-3))

    def choose(self) -> None:
        draft, picks = self.draft, self._lanes()
        for pick in picks:
            self._accept(pick)
            if pick.fields.keys() >= set(LANE_MAKERS) and self.chosen.get("shipping_cost"):
                self._accept(replace(_only(pick, "shipping_cost"), add=True))  # a toll, say
                del pick.fields["shipping_cost"]
        if picks and "lanes" not in draft.named:
            if len(picks) > 1 or is_named(picks[0].region, "lanes") < 2:
                draft.notes.append(f"took {listing(p.region.source for p in picks)} for the lanes")
            for mask in (pick for pick in self.of_kind("mask") if not is_stale(pick.region)):
                self._accept(mask)
        for table in MATRICES:
            extra = [pick for pick in self.of_kind(*MATRICES) if table in pick.fields]
            if table in draft.named:
                extra = [pick for pick in extra if self.told.get(pick.region) == table]
            elif any(table in pick.fields for pick in picks):
                extra = [pick for pick in extra if pick not in picks and not is_stale(pick.region)]
            for pick in best_of(draft, table, extra)[:1]:
                self._accept(replace(_only(pick, table), table=table))
        draft.settled |= {pick.region for pick in self.found} - self.places

    def _lanes(self) -> list[Pick]:
        costs, distances = self.of_kind("shipping_cost", "?"), self.of_kind("distance")
        names = [self.options.tables[t] for t in ("lanes", "distance") if t in self.draft.named]
        if names:
            picks = [p for p in self.kinds if self.told.get(p.region) in ("lanes", "distance")]
            if len({pick.region.sheet for pick in picks}) < len(picks):  # a sheet of several
                picks = [p for p in picks if self._measures_lanes(p)] or picks
            picks.sort(key=lambda pick: pick not in distances)
            return self._together(picks, adding="+" in "+".join(filter(None, names)))
        if self.options.rate:
            for pick in (pick for pick in costs if not is_stale(pick.region)):
                self._ask_if_distances(pick, distances)
            return self._together(distances or self.of_kind("pairs"))
        lists = [pick for pick in self.of_kind("pairs", *MATRICES) if not pick.across]
        if not costs:
            priced = "shipping_cost" in self.options.given
            return self._together(lists if priced else distances or lists)
        picks = self._together(costs)
        if is_stale(picks[0].region) and (live := [p for p in lists if not is_stale(p.region)]):
            ask_which(self.draft, "lanes", [*live, picks[0]])
        elif len(self.found) > 1:
            self._ask_if_passed_over(picks[0])
        return picks

    def _ask_if_passed_over(self, taken: Pick) -> None:
        """Nothing may say that these are the costs, while another table has the same lanes."""
        alike = len(set(_costs(taken).values())) < 2  # as are the starting values of a solver
        if alike or (self.kinds[taken] == "?" and is_named(taken.region, "lanes") < 2):
            others = [p for p in self.of_kind("distance", "other", "pairs") if p in self.found]
            if others := [pick for pick in others if not is_stale(pick.region)]:
                ask_which(self.draft, "lanes", [*others, taken])

    def _measures_lanes(self, pick: Pick) -> bool:
        names = map(words.singular, pick.region.names)
        return not any(words.FLOW.search(name) and not words.COST.search(name) for name in names)

    def _ask_if_distances(self, pick: Pick, distances: list[Pick]) -> None:
        label, header = pick.region.label, pick.fields["shipping_cost"][0].header
        how = ("table", f"distance={label}") if pick.across else ("column", f"distance={header}")
        answer = f"if they are distances, say {option(*how)}"
        if distances:
            answer = f"add them with {option('table', f'distance={distances[0].region.label}')} "
            answer += option("table", f"lanes={label}")
        self.draft.ask(
            f"{pick.region.source} has numbers for the lanes, which {self.options.rate} "
            f"would pass over; {answer}; if they are the costs, give no such rate; "
            f"or leave them out with {option('ignore', label)}"
        )

    def _together(self, picks: list[Pick], adding: bool = False) -> list[Pick]:
        """The likeliest table and those that continue it. One for the same lanes is a question."""
        if not adding:
            picks = [pick for pick in picks if pick.lines and not is_stale(pick.region)] or picks
            picks.sort(key=lambda p: (bool(p.region.sheet.book), -is_named(p.region, "lanes")))
        if len(picks) < 2:
            return picks
        taken, rivals, seen = [], [], dict[tuple[str, str], float]()
        for pick in picks:
            costs = _costs(pick)
            if not costs.keys() & seen.keys():
                seen |= costs
                taken.append(pick)
            elif adding:
                pick.add = True
                taken.append(pick)
            elif any(seen.get(lane) != cost for lane, cost in costs.items()):
                rivals.append(pick)
        if rivals:
            ask_which(self.draft, "lanes", [picks[0], *rivals])
        return taken

    def _accept(self, pick: Pick) -> None:
        self.draft.accept(pick)
        source, mask = pick.region.source, self.kinds.get(pick) == "mask"
        if pick.doubt:
            self.draft.ask(f"{source}: {pick.doubt}")
        if mask:
            pick.add, pick.cells = True, pick.cells | {"0": "none", "1": "0"}
        if pick.across:
            what = "the lanes that are allowed" if mask else list(pick.fields)[-1]
            note = f"read as a matrix of {what}, with a row for each {OTHER[pick.across]}"
            self.draft.notes.append(f"{source}: {note}")
        for key in (key for key in PLACES if f"{key}.blank" in pick.cells):
            self.draft.notes.append(f"{source}: took a blank {key} for the one above")


def served(draft: Draft, key: str) -> set[str] | None:
    """The names that have lanes, or None if all have."""
    picks = draft.picks.get("lanes", [])
    meanings = chain(draft.options.cells.items(), *(pick.cells.items() for pick in picks))
    renamed = {fold(str(name)) for text, name in meanings if text.startswith(f"{key}.")}
    return renamed.union(*(pick.folded(key) for pick in picks)) if picks else None


def _only(pick: Pick, column: str) -> Pick:
    fields = {name: parts for name, parts in pick.fields.items() if name in (*PLACES, column)}
    return replace(pick, fields=fields, cells=dict(pick.cells))


def _costs(pick: Pick) -> dict[tuple[str, str], float]:
    starts, ends = (list(map(fold, pick.names(key))) for key in PLACES)
    lanes = list(product(starts, ends) if pick.across else zip(starts, ends, strict=False))
    if pick.across == "consumer":  # the cells come column by column
        lanes = [(start, end) for end in ends for start in starts]
    column = next((pick.column(name) for name in LANE_MAKERS if name in pick.fields), None)
    cells = [0.0] * len(lanes) if column is None else pick.values(column)
    triples = zip(lanes, cells, numbers(cells).tolist(), strict=False)
    return {lane: value for lane, cell, value in triples if is_amount(cell)}
