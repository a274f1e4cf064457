"""The names that people give to tables, columns and totals."""

import re
from functools import lru_cache

from scdlib.model.instance import LANE_COLUMNS
from scdtools.sheets.units import plain, read_unit

_SITES = (
    "facility|plant|site|factory|warehouse|depot|dc|distribution center|distribution centre|hub|"
    "supplier|source|origin|werk|standort|lager|usine|entrepot|planta|fabrica|almacen|origen"
)
_BUYERS = (
    "consumer|customer|client|market|store|retailer|hospital|destination|dest|demand point|kunde|"
    "kunden|cliente|destino"
)
_FREIGHT = "shipping|transport|transportation|freight|delivery|shipment|lane|haulage|distribution"
_DISTANCE = (
    r"distance|dist|mileage|km|kilomet(er|re)|mile|entfernung(en)?|distanz(en)?|strecke|distancia|"
    r"distanz[ae]|afstand(en)?|odległos[cć]i?|avstand|vzdalenosti?|tavolsag|etaisyy(s|det)?|"
    r"mesafe(ler)?|jarak|расстояни[ея]|距离|距離|거리"
)
_COSTS = (
    r"cost|costing|fee|charge|surcharge|expense|tariff|toll|duty|tax|rent|lease|overhead|capex|opex|"
    r"investment|cog|inbound|"
    r"packaging|custom|maintenance|utility|depreciation|handling|freight|labou?r|wage|insurance|penalty|fuel|\w*kosten|\w*fracht|zoll|maut|"
    r"miete|cout|frai|peage|costo|coste|costi|custo|flete|frete|gasto|tarifa|koszty?|kostnad|"
    r"maliyet|стоимость|затраты|расходы|\w*成本|\w*费用?|\w*費用?"
)

# Patterns for the `gist` of a header. Earlier ones win.
COLUMNS = {
    "facility": (f"({_SITES}|from)( id| code| no| number)?", f"({_SITES}|from) ({_SITES}|name)"),
    "consumer": (f"({_BUYERS}|to)( id| code| no| number)?", f"({_BUYERS}|to) ({_BUYERS}|name)"),
    "scenario": ("(scenario|case|event)( id| name)?",),
    "fixed_cost": (
        "(fixed|fix|opening|open|setup|set up)( operating)? (cost|charge)|fixed",
        "fixkosten|fixe kosten|cout fixe|cost[eo] fijo|custo fixo|cost[oi] fiss[oi]|vaste kosten",
    ),
    "capacity": (
        "(max |maximum |production |supply )?(capacity|cap)",
        f"supply|max output|({_SITES}) capacity|kapazitat|capacit[ea]|capacidade?|capaciteit",
    ),
    "reliability": ("reliability|uptime|availability",),
    "failure_probability": (
        "(failure|fail|disruption) (probability|prob|chance)|(probability|chance) of failure",
    ),
    "taint_rate": ("(taint|tainted|defect|defective|contamination) (rate|share|fraction)",),
    "residual_taint_rate": (
        "residual( taint| defect| contamination)?( rate)?|(taint|defect) rate after inspection",
    ),
    "inspection_cost": ("(inspection|inspect|testing) (cost|fee)",),
    "production_cost": (
        "(variable|var|production|prod|manufacturing|mfg|processing|marginal)"
        "( production| operating)? cost|cost of production|variable( kosten)?|"
        "(cost[eo]|cout|custo) varia(ble|vel)",
    ),
    "repair_cost": ("(repair|rework) cost",),
    "must_open": (
        "(must|forced?|always|keep|locked|fixed)( be| stay| remain)? open(ed)?|must keep|mandatory",
    ),
    "must_close": (
        "(must|forced?|always|keep|locked)( be| stay| remain)? (closed?|shut)|must not open|"
        "excluded?|forbidden|prohibited",
    ),
    "demand": (
        "(customer |consumer )?demand( quantity| qty)?",
        "quantity|qty|volume|requirement|(forecast|expected) demand|demand forecast|bedarf|"
        "nachfrage|demand[ae]|domanda|vraag",
    ),
    "shortage_cost": ("(shortage|stockout|lost sale|unmet demand) (cost|penalty)",),
    "shipping_cost": (
        f"({_FREIGHT}|ship)( cost| rate| price)",
        "freight|shipping|cost|rate|(transport|fracht)?kosten|cout( de transport)?|cost[eo]|flete",
    ),
    "taint_penalty": ("(taint|tainted|defect|contamination) (penalty|cost)", "penalty( cost)?"),
    "discard_cost": ("(discard|discarding|disposal|scrap) cost",),
    "distance": (f"({_DISTANCE})", f"(road|driving|drive|route|travel|lane|truck) ({_DISTANCE})"),
    "probability": ("probability|prob|likelihood|chance",),
    "latitude": ("latitude|lat|latitud|breitengrad",),
    "longitude": ("longitude|lon|long|lng|longitud|langengrad",),
    "x": ("(coord(inate)? |pos |loc )?x( ?coord(inate)?| pos| position)?|easting",),
    "y": ("(coord(inate)? |pos |loc )?y( ?coord(inate)?| pos| position)?|northing",),
}
TABLE_NAMES = {
    "facilities": f"(.* )?({_SITES}|location)( data| list| table)?",
    "consumers": f"(.* )?({_BUYERS}|demand)( data| list| table)?",
    "lanes": f"(.* )?({_FREIGHT}|cost|rate|route|arc|link)( .*)?",
    "scenarios": "((failure|disruption|risk) )?scenario",
    "demands": "demand (scenario|case)",
    "taint_penalty": "((taint|defect) )?penalty( cost| matrix)?",
    "discard_cost": "(discard|disposal|scrap)( cost)?( matrix)?",
}
_OURS = {column.replace("_", ""): column for column in COLUMNS}
_WITH_UNIT = re.compile(f"({'|'.join(COLUMNS).replace('_', ' ')}) (per|in) .")
_ANY_SYNONYM = re.compile("|".join(pattern for ranked in COLUMNS.values() for pattern in ranked))
PER_UNIT = ("production_cost", "repair_cost", "shortage_cost", *LANE_COLUMNS)


def _any(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


# These are searched for in `singular` words.
COST = _any(_COSTS)
PRICE = _any("rate|price|prix|prei|precio|tarif")
DISTANCE = _any(rf"{_DISTANCE}|\w*entfernung\w*|distanz\w+|afstand\w+|\w*距[离離]\w*")
FLOW = _any(
    "flow|plan|shipped|shipment|allocation|assignment|assigned|solution|result|output|decision|"
    "quantity|qty|volume|delivered|menge|mengen|flux|flujo"
)
OTHER_MEASURE = _any(
    r"time|day|hour|hr|minute|duration|transit|lead|emission|co2e?|carbon|\w*zeit|"
    "dauer|tiempo|duree"
)
STALE = _any(
    r"old|older|backup|bak|copy|prev|previous|prior|last (year|yr)|archived?|obsolete|superseded|"
    r"deprecated|history|draft|scratch|example|template|unused|do not use|alt|kopie|ancien|copie|"
    "antiguo|copia"
)
NO_COST_OF_OURS = _any(
    "closing|closure|close|shutdown|exit|sunk|revenue|sale|selling|income|profit|margin|turnover|"
    "budget|value|growth|index|share|rank|cost cent(re|er)|code|id|score|class|"
    "end|date|review|spend"
)
LIMIT = _any(
    "^(lane |route )?capacity|"
    "(max|maximum|min|minimum) (flow|volume|quantity|qty|throughput|output|load)"
)
DIMENSION = _any(
    "product|sku|item|commodity|material|article|artikel|produkt|produit|producto|"
    "period|year|month|week|quarter|date|season|jahr|monat|annee"
)
ANY_PLACE = re.compile(
    "(city|town|location|place|node|region|state|country|zone|area|stadt|ort|ville|ciudad)?"
    " ?(name|id|code)?"
)
ID = re.compile(r"(?!order|invoice|transaction|line|row)(\w+ )*(id|code|key|no|nr|number|name)")
OPENING = _any(rf"fix\w*|fij[oa]|fiss[oi]|open(ing)?|set ?up|rent|{COLUMNS['fixed_cost'][1]}")
RESULT = _any(r"cost|objective|result|optim(um|al)|profit|solution|solver|found|\w*kosten|ziel\w+")
YEAR = re.compile(r"(19|20)\d\d")
ALLOWED = _any("availab(le|ility)|allowed|eligible|eligibility|enabled|feasible|permitted")
UNIT_HEADER = re.compile(r"(\w+ )?(unit|uom|currency|ccy|einheit|unite|unidad|scale)( of measure)?")
TOTAL = _any(
    r"(sub ?)?(total|totaal|totale|totali|totaux|totalt|totai)|sum|\w*summe|summa|suma|somme|somma|"
    r"soma|som|gesamt\w*|insgesamt|razem|ogołem|celkem|spolu|osszesen|yhteensa|i alt|toplam|jumlah|"
    r"ukupno|skupaj|kokku|tong( cong)?|итого|всего|сумма|разом|усього|общо|σύνολο|المجموع|الإجمالي|"
    r"סה כ|कुल|รวม|[合总總小][计計]|总和|計|합계|총계|소계"
)
SUMMARY = _any("all|overall|average|avg|mean|median|min|minimum|max|maximum|count|cheapest|check")
FOOTER = re.compile(
    r"[*†]|(source|note|nb|n\.b|remark|comment|quelle|hinweis|fuente|nota)s?\.? ?[:：]|©|注|"
    r"(prepared|generated|exported|printed|updated|last updated|page \d|data as of|as of|end of)\b",
    re.I,
)
# Cells, as `spelling` gives them.
INFINITE = {"inf", "infinity", "∞"}
NO_LANE = INFINITE | {"x", "×", "n/a", "na", "n.a.", "m", "bigm", "big-m", "none", "no", "closed"}
NO_LANE |= {"nolane", "noroute", "notallowed", "notavailable", "forbidden", "blocked"}
UNLIMITED = INFINITE | {"unlimited", "nolimit", "uncapacitated", "infinite", "unbegrenzt"}
UNKNOWN = {"dash", "?", "??", "tbd", "tbc", "tba", "unknown", "nan", "null", "nil", "#n/a", "#ref!"}


@lru_cache(maxsize=1 << 14)
def singular(text: str) -> str:
    words = " ".join(re.findall(r"[^\W_]+", plain(text)))
    return re.sub(r"(?<=[^s ])s\b", "", re.sub(r"ies\b", "y", words))


@lru_cache(maxsize=1 << 14)
def bare(name: str) -> str:
    """A name without what it has in brackets, and without spaces."""
    return "".join(re.findall(r"[^\W_]+", plain(re.sub(r"\(.*?\)|\[.*?\]", " ", name[:200]))))


def is_called(name: str, known: str) -> bool:
    return name == known or bare(name) == bare(known) != ""


@lru_cache(maxsize=1 << 14)
def gist(name: str) -> str:
    """The words of a name, in the singular, and without its units or its year."""
    dropped = r"total|deg|degrees?|fy|(19|20)\d\d"
    return singular(" ".join(w for w in read_unit(name).rest if not re.fullmatch(dropped, w)))


def is_for_each(header: str) -> bool:
    unit = read_unit(header)
    return bool(unit.per_measure or unit.per_other or unit.per_scale or unit.measure == "unit")


def is_total(header: str) -> bool:
    """Whether a cost is for many units."""
    return bool(TOTAL.search(singular(header))) and not is_for_each(header)


@lru_cache(maxsize=1 << 14)
def _likenesses(header: str) -> dict[str, int]:
    """How surely a header means each column that it is like. Its own name is surest."""
    unit, name, found = read_unit(header), gist(header), {}
    if with_unit := _WITH_UNIT.match(singular(header)):
        found[_OURS[bare(with_unit[1])]] = 5
    if _ANY_SYNONYM.fullmatch(text := name or singular(header)):
        dated = 3 if YEAR.search(bare(header)) else 0
        for column, patterns in COLUMNS.items():
            if ranks := [8 - i for i, p in enumerate(patterns) if re.fullmatch(p, text)]:
                found[column] = ranks[0] - dated
                if column in PER_UNIT and not is_for_each(header):
                    found[column] = 1 if is_total(header) else found[column] - 2
    if unit.length and name in ("", "road", "driving", "route", "truck"):
        found["distance"] = 0 if unit.currency or unit.per_length else 6
    if name == "cost" and (unit.measure or unit.per_measure):
        found["production_cost"] = 6
    if not name and unit.currency and unit.per_measure:
        found["shipping_cost"] = 6
    if bare(header) in _OURS:
        found[_OURS[bare(header)]] = 9
    return {column: score for column, score in found.items() if score}


def likeness(header: str, column: str) -> int:
    return _likenesses(header).get(column, 0)


def meaning(header: str) -> str:
    """The column of any table that a header is most like, if it is like any."""
    found = _likenesses(header)
    return max(found, key=found.__getitem__, default="")
