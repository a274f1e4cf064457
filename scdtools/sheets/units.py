"""Accounting for every word of a header or a title: scales, currencies, measures and periods.

All words are as `plain` gives them: in lower case, and without the accents of Latin letters.
"""

import re
import unicodedata
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache


def _table(entries: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in entries.items() for word in words.split()}


SCALES = _table({
    "1e-6": "ppm",
    "1e-4": "bp bps",
    "1e-3": "‰ permille promille",
    "1e-2": "cent cents ct cts ¢ pence paise centimes centavos centimos rappen",
    "12": "dozen dozens doz dz dutzend docenas douzaines",
    "1e2": "hundred hundreds hundert centaines cientos 百",
    "1e3": "k thousand thousands thou thous ths thsd tsd tausend tausende mille millier milliers "
    "millares milhar milhares migliaia mila duizend duizenden tusen tusental tusind tusinde "
    "tuhat tuhatta tys tysiecy tysiace tysiacach tis tisic tisice tisicich ezer mii bin ribu rb "
    "nghin ngan tukst тыс тысяч тысячи тысячах тис хил χιλ χιλιάδες ألف آلاف אלפי हजार พัน 千 천",
    "1e4": "wan 万 萬 만",
    "1e5": "lakh lakhs lac lacs लाख",
    "1e6": "m mm mn mln mio mill million millions millionen millon millones milhao milhoes milione "
    "milioni miljoen miljon miljoner millioner milj miljoonaa milion miliony milionow millio "
    "milioane milyon juta jt trieu млн миллион миллионов миллионах εκατ مليون ล้าน 百万 百萬 백만",
    "1e7": "cr crore crores करोड़ 千万",
    "1e8": "亿 億 억",
    "1e9": "b bn bln billion billions mrd mld mia milliard milliards milliarden miliardi miljard "
    "milyar miliar млрд 十亿 十億",
})  # fmt: skip
CURRENCIES = _table({
    "$": "$ dollar dollars dolares", "€": "€ eur euro euros евро", "£": "£ gbp", "¥": "¥",
    "₹": "₹ inr rs rupee rupees", "cny": "cny rmb yuan 元 人民币", "jpy": "jpy yen 円",
    "krw": "₩ krw won 원", "rub": "₽ rub р руб рублей", "pln": "pln zł zl", "czk": "czk kc",
    "huf": "huf ft", "try": "₺ tl try", "idr": "idr rp rupiah", "brl": "brl reais",
    "ron": "ron lei", "vnd": "vnd đong đ", "uah": "uah грн", "kr": "kr kronor kroner",
    "peso": "peso pesos", "chf": "chf fr francs franken", "zar": "zar rand", "myr": "myr rm",
    "thb": "thb baht บาท", "bgn": "лв", "rsd": "din дин", "hrk": "hrk kn", "kes": "ksh",
    **{code: code for code in re.findall(
        r"\w+", "usd cad aud nzd sgd hkd mxn sek nok dkk aed sar qar kwd omr jod ils ngn kes tzs "
        "ghs etb php clp cop ars uyu twd egp dzd tnd xof pkr bdt lkr npr kzt bgn rsd isk "
        "mkd bam lek")},
})  # fmt: skip
MEASURES = _table({
    "g": "g gram grams",
    "kg": "kg kgs kilo kilos kilogram kilograms kilogramm кг 公斤 千克",
    "t": "t mt ton tons tonne tonnes tonnen tonelada toneladas tonnellate т тонн 吨 噸 トン 톤",
    "kt": "kt kton ktons ktonne ktonnes kilotonne kilotonnes kiloton kilotons",
    "lb": "lb lbs pound pounds", "quintal": "quintal quintals qtl",
    "l": "l lt ltr litre litres liter liters litros л", "ml": "ml", "hl": "hl hectolitres",
    "m3": "m3 cbm kl", "gallon": "gal gallon gallons", "barrel": "bbl barrel barrels",
    "kwh": "kwh", "mwh": "mwh", "gwh": "gwh",
    "unit": "unit units u ea each pc pcs piece pieces item items stuck stk unite unites unidad "
    "unidades uds pezzi szt ks stuks einheit einheiten qty nos шт ед 件 个 個 台 개",
    "pallet": "pallet pallets pal plt palette palettes paletten", "case": "case cases cs",
    "box": "box boxes", "carton": "carton cartons ctn", "cwt": "cwt", "teu": "teu",
    "m2": "m2 sqm qm", "sqft": "sqft sf", "acre": "acre acres", "ha": "ha hectare hectares",
    "megatonne": "megatonne megatonnes",
    "load": "load loads truck trucks truckload truckloads ftl lkw trip trips",
    "container": "container containers",
    **{word: f"{word} {word}s" for word in re.findall(
        r"\w+", "bag can bottle drum crate pack dose vial sack roll shipment order parcel kw mw")},
})  # fmt: skip
SIZES = [  # within each of these, measures convert exactly
    {"g": "0.001", "kg": "1", "quintal": "100", "t": "1000", "kt": "1e6"},
    {"kg": "1", "lb": "0.45359237"},
    {"ml": "0.001", "l": "1", "hl": "100", "m3": "1000"},
    {"kwh": "1", "mwh": "1e3", "gwh": "1e6"},
]
PHYSICAL = {measure for sizes in SIZES for measure in sizes}
AREAS = ("m2", "sqft", "acre", "ha")
PERIODS = _table({
    "year": "year years yearly yr y a annum annual annually pa jahr jahrlich an annuel annuelle "
    "ano anual anno annuo jaar rok год 年",
    "quarter": "quarter quarterly qtr quartal trimestre",
    "month": "month months monthly mo mth mon pm monat monatlich mois mensuel mes mensual mese "
    "maand мес месяц 月",
    "week": "week weekly wk woche semaine semana 周 週",
    "day": "day daily d tag jour dia giorno день сутки 日 天",
    "hour": "hour hours hourly h hr hrs stunde", "shift": "shift",
})  # fmt: skip
IN_A_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52, "day": 365}
LENGTHS = _table({
    "km": "km kms kilometer kilometers kilometre kilometres kilometros км 公里",
    "mile": "mile miles mi millas meilen",
    "metre": "metre metres meter meters metros",
})  # fmt: skip
SPELLINGS = {
    "tp[ay]": "t/yr", "tpd": "t/day", "ktp?a": "kt/yr", "tkm": "t km", "eft": "k huf",
    r"p\.a": "/yr", "per cent": "%", "per mille": "‰", r"(cubic|cu\.?) m(et(er|re)s?)?": "m3",
    r"(square|sq\.?) m(et(er|re)s?)?": "m2", r"(square|sq\.?) f(ee|oo)?t|ft\^?2": "sqft",
}  # fmt: skip
PERCENT = ("%", "pct", "percent", "percentage", "prozent")
PER = ("/", "per", "pro", "par", "por", "je", "за")
LEADS = ("in", "en", "em", "w", "v", "в", "x", "*", "(", "[", ":", "=", "'")  # a unit may follow
DOUBTFUL = ("mil", "miles", "gross", "grand")  # each is a scale somewhere, and something else too
HARMLESS = re.compile(
    r".{3,}(ed|ing|al|ly|ive|ate|ble|ment|[st]ion|[ae]n[ct]e?)|cost.*|price.?|rates?|s|d|of|de|di|the|"
    r"and|or|to|at|if|for|by|from|on|off|all|no|not|us|net|netto|brutto|vat|tax|ht|ttc|ex|excl?|"
    r"incl?|est|approx|avg|average|mean|max(imum)?|min|total|plan|budget|forecast|fy|cy|q|new|old|"
    r"now|base|real|one|time|once|open|site|plant|facility|depot|dc|period|lane|route|road|way|"
    r"rent|lease|labou?r|staff|opex|capex|only|see|note|metric|amount|value|currency|money|"
    r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|peak|high|low|mid|each|full|used|last|next"
)
UNITS = {*SCALES, *CURRENCIES, *MEASURES, *PERIODS, *LENGTHS}
# Many Asian scripts put no space between words, so ours are picked out, the longest first.
_ASIAN = "|".join(sorted((w for w in UNITS if w >= "\u0900" and w[0].isalpha()), reverse=True))
_SPELLING = re.compile("|".join(SPELLINGS))
_SYMBOLS = re.compile(r"\(\w_\w\w?\)|\b[PQH]\d\d?\b|(?<=20\d\d)[/-]\d\d\b")  # (c_ij), Q3, 2025/26
_TOKEN = re.compile(
    rf"{_ASIAN}|\bm[23]\b|10 ?(?:\^|\*\*) ?\d\d?|\b1?e\+?0?[2-9]\b"
    rf"|\d+(?:[,.' ]\d\d\d?(?!\d))*|(?:(?!{_ASIAN})[^\W\d_])+|[^\w\s.,-]"
)


@dataclass
class Unit:
    scale: Fraction | None = None
    currency: str = ""
    measure: str = ""
    per_scale: Fraction | None = None  # as in "per 100 kg"
    per_measure: str = ""
    per_other: str = ""  # a measure that is not listed here
    period: str = ""
    length: str = ""
    per_length: bool = False
    percent: bool = False
    doubts: list[str] = field(default_factory=list)  # words that may well be a scale
    unknown: list[str] = field(default_factory=list)  # other words where a unit belongs
    lone: list[str] = field(default_factory=list)  # those of them that stand as a scale would
    rest: list[str] = field(default_factory=list)  # the name itself


def plain(text: str) -> str:
    """`fixedCost`, `FIXED_COST` and `Fíxed cost` all give `fixed cost`."""
    if text.isascii() and text.islower():
        return text[:300].replace("_", " ")
    text = re.sub("(?<=10)(?=[²³⁴-⁹])", "^", text[:300]).replace("’", "'").replace("×", " x ")
    text = re.sub(r"\bMt\b", "megatonne", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    text = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", text).replace("_", " ")


def tokens(text: str) -> list[str]:
    text = re.sub(r"\b(?:us|ca|au|nz|nt|hk|mx|[cars])\$", "$", plain(_SYMBOLS.sub(" ", text)))
    for pattern, spelt in SPELLINGS.items() if _SPELLING.search(text) else ():
        text = re.sub(rf"\b({pattern})\b", f" {spelt} ", text)
    return [part for word in _TOKEN.findall(text) for part in _unjoined(word)]


def _unjoined(word: str) -> tuple[str, ...]:
    """Scales join their neighbours, as in TEUR, kunits and USDm."""
    if word not in UNITS and word not in ("mrs", "tron", "mars", "tars"):
        for left, right in ((word[:i], word[i:]) for i in range(1, min(len(word), 4))):
            if (
                (left in ("k", "m", "mm", "t", "tsd", "mio") and right in CURRENCIES)
                or (left == "k" and len(right) > 1 and right in MEASURES)
                or (left in CURRENCIES and len(left) == 3 and right in ("k", "m", "mm", "mn", "bn"))
            ):
                return left, right
    return (word,)


def _power(word: str) -> Fraction | None:
    """The scale that a number stands for, as 000, 10 000, 10^3 and 1e3 do."""
    if power := re.fullmatch(r"(?:10 ?(?:\^|\*\*) ?|1?e\+?)(\d+)", word):
        return Fraction(10) ** int(power[1])
    digits = re.sub(r"\D", "", word)
    if re.fullmatch("10+|00+", digits) and not re.search(r"[.,]00$", word):
        return Fraction(10) ** digits.count("0")
    return None


def _number_scale(before: str, word: str, after: str, prose: bool) -> Fraction | str | None:
    """The scale for which a number stands here, or the number itself if that is in doubt."""
    scale, led = _power(word), before in (*LEADS, *PER, *CURRENCIES)
    if not scale or after in (*PERCENT, *PERIODS):
        return None
    if word == "00" and after != "s":
        return None
    if scale == 10:  # more often part of a date
        return scale if after in UNITS or before in ("per", "x") else None
    if not prose or "^" in word:
        return scale
    if word[0] == "0":
        return scale if led or after in (*UNITS, "s") else word
    if after.isalpha() and after not in (*UNITS, "s"):  # "(100 customers)"
        return None
    if before in (*LEADS, *PER) and (before not in ":=" or after in UNITS):
        return scale
    stated = led or after in UNITS or before in ("unit", "units", "scale", "factor")
    return word if stated and scale >= 1000 and after not in SCALES else None


def _word_scale(before: str, word: str, after: str, prose: bool, placed: bool) -> Fraction | None:
    priced = before in CURRENCIES or after in CURRENCIES
    if word == "t" and after in CURRENCIES and before not in PER:  # T€
        return Fraction(1000)
    if word in ("ten", "tens") and (word == "tens" or after in SCALES):
        return Fraction(10)
    if word not in SCALES or (word == "b" and not priced):
        return None
    if prose:  # and so it may be "K-Mart", or "a $5 million plan"
        name = after.isalpha() and after not in (*UNITS, *PER, "of", "de")
        spelt = len(word) > 4 or not word.isascii()
        if (before[:1].isdigit() and not placed) or not (
            spelt or priced or after in MEASURES or (placed and not name)
        ):
            return None
    return Fraction(SCALES[word])


@lru_cache(maxsize=1 << 12)
def read_unit(text: str, prose: bool = False) -> Unit:
    """What a header says. In `prose`, such as a title, short words count only in a unit's place."""
    unit, words = Unit(), tokens(text)
    depth, led, per, follows = 0, False, False, False  # `follows`: the last word was of a unit
    last_scale = None
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        anchored = not prose or follows or after in CURRENCIES or len(words) == 1 < len(word)
        was_scale, last_scale, follows = last_scale, None, True
        if word[-1].isdigit():
            scale = _number_scale(before, word, after, prose)
        else:
            scale = _word_scale(before, word, after, prose, anchored)

        if isinstance(scale, str):
            unit.doubts.append(scale)
        elif scale:
            side = "per_scale" if per else "scale"
            if (earlier := getattr(unit, side)) and earlier != scale and not was_scale:
                unit.doubts.append(word)
            setattr(unit, side, earlier * scale if was_scale and earlier != scale else scale)
            last_scale = scale
        elif word in PER:
            per = True
        elif word in LEADS and (word != "x" or before or after[:1].isdigit()):
            depth += word in "(["
            led, per = led or word in ("in", "en", "em", "в"), before in PER
        elif word in (")", "]"):
            depth, per, follows = max(depth - 1, 0), False, False
        elif word in PERCENT:
            unit.percent = True
        elif word in CURRENCIES and (anchored or not word.isalpha() or len(word) == 3):
            unit.currency, per = unit.currency or CURRENCIES[word], False
        elif word in MEASURES and (anchored or (len(word) > 1 and MEASURES[word] in PHYSICAL)):
            side = "per_measure" if per else "measure"
            if getattr(unit, side) in ("", "unit"):
                setattr(unit, side, MEASURES[word])
            per = False
        elif word in PERIODS and (per or len(word) > 2 or word in ("yr", "pa", "年", "月")):
            unit.period, per, follows = PERIODS[word], False, not prose
        elif word in LENGTHS and (anchored or word != "mi"):
            unit.length, unit.per_length = LENGTHS[word], bool(per or unit.per_measure)
            per = False
            if word in DOUBTFUL:
                unit.doubts.append(word)
        elif word in ("of", "de", "di", "s", "d") and (was_scale or before in DOUBTFUL):
            last_scale = was_scale
        elif word[0].isalnum():
            placed = depth or led or per
            if word in DOUBTFUL and anchored and (placed or after in CURRENCIES):
                unit.doubts.append(word)
            elif placed and word[0].isdigit():
                innocent = re.fullmatch(r"(19|20)\d\d|\d\d?", word) or after in PERCENT
                counts = per or after in (*MEASURES, *SCALES) or before in ("x", "*", "of")
                if not prose and (not innocent or (len(word) < 4 and counts)):
                    unit.doubts.append(word)
            elif placed and not HARMLESS.fullmatch(word):
                unit.unknown.append(word)
                alone = before in LEADS and after in ("", ")", "]", *PER) and not prose
                beside = {before, after} & {*CURRENCIES, *(() if prose else MEASURES)}
                foreign = not (prose or word.isascii())
                if len(word) < 3 if per else alone or beside or foreign:
                    unit.lone.append(word)
            if per and word.isalpha() and not HARMLESS.fullmatch(word):
                unit.per_other = word.removesuffix("s")
            if not depth and not per:
                unit.rest.append(word)
            per, follows = per and word[0].isdigit(), False
        else:
            follows = False
    return unit
