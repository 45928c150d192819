"""Units as they are stated in headings, titles and notes, in the commissions' languages."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

Kind = Literal["mass", "count", "length", "other"]
Place = Literal["alone", "heading", "prose"]


class Unit(NamedTuple):
    """`size` is in kg, fish or cm. A bare multiplier, as in 'thousands', has no `kind`."""

    kind: Kind | None
    size: Decimal

    def suits(self, ours: "Unit") -> bool:
        """Whether this converts to another. A bare multiplier is of fish."""
        return self.kind == ours.kind or (self.kind is None and ours.kind == "count")


def _word(latin: str, unspaced: str = "") -> str:
    """A pattern of whole words; or of those in scripts that have no blanks, anywhere."""
    whole = rf"(?<![a-zà-ÿа-я'])(?:{latin})(?![a-zà-ÿа-я])"
    return f"{whole}|{unspaced}" if unspaced else whole


_TONNES = r"(?:metric )?(?:tonnes?|tons?|toneladas?|tonnen|tonnellate)|mt|tm|t|тонн\w*|т|tấn"
_KG = r"kgs?|kilos?|kilogram\w*|quilos?|quilogram\w*|кг|килограмм\w*"
_FISH = r"individu\w+|ejemplares|pieces|pcs|piezas|pièces|шт|штук\w*|экз|ekor"
_BASES: list[tuple[Kind, str, str]] = [
    ("mass", "907.18474", _word("short tons?")),
    ("mass", "1016.0469088", _word("long tons?")),
    ("mass", "1e6", _word(r"kt|gg|kilo ?ton\w*|ktons?|ktonnes?")),
    ("mass", "1", _word(_KG, "公斤|千克|キロ(?:グラム)?|킬로그램|كغم?|كجم|كيلو\\w*")),
    ("other", "1", _word("m t|m tonnes")),  # millions, or metric
    ("mass", "1000", _word(_TONNES, "公?[吨噸]|トン|톤|طن|أطنان|ตัน")),
    ("mass", "0.45359237", _word(r"lbs?|pounds?(?! ?nets?)|libras?|livres", "磅|ポンド")),
    ("mass", "0.001", _word(r"gram(?:s?|mes?|[oa]s)|грамм\w*", "グラム|그램|公克|(?<=[(:])克")),
    ("count", "1", _word(_FISH, "(?<![^\\W\\d千万萬百])尾|尾数|尾數|個体|마리")),
    ("length", "0.1", _word(r"mm|millimet\w+|milímetros|мм", "毫米")),
    ("length", "1", _word(r"cm|centimet\w+|centímetros|см", "厘米|公分")),
    ("length", "2.54", _word(r"inch|inches|pulgadas|pouces|polegadas|(?<=\()in(?=\.?\))")),
    ("other", "1", _word(r"cwt|quinta\w+|центнер\w*|ц|oz|boxes|cajas|caisses|barrels", "貫|斤")),
]
_COUNTED = r"numbers?|nos?|fish(?:es)?|n[úu]meros?|nombres?|peces|poissons|peixes"
_GRAMS = "g|gr|г"
_METRES = "m|met(?:re|er)s|metros"
_OF_FISH = r"\(|\b[ie]n |(?:thousand|million|000)s? (?:of )?|\bnumbers? of (?=fish\b)|: "
_NO_MORE = r"\b(?!\.? ?\d| (?:of|de) (?!fish|peces|poissons))"
_OF_SIZE = (
    r"\b(?:catch|weights?|wt|lengths?|len|fl) \(?|\b[ie][nm] "
    rf"|\((?=(?:{_GRAMS})\))|[,:] (?=(?:{_GRAMS})$)"
)
# These are also ordinary words and initials, so among others each needs the right ones before it.
_WEAK: list[tuple[Kind, str, str, str]] = [
    ("count", "1", _COUNTED, rf"(?:{_OF_FISH})({_COUNTED}){_NO_MORE}"),
    ("count", "1", "n", r"catch \(?(n)\)?$"),
    ("mass", "0.001", _GRAMS, rf"(?:{_OF_SIZE})({_GRAMS})(?![\w.'-])"),
    ("length", "100", _METRES, rf"(?:{_OF_SIZE})({_METRES})(?![\w.'-])"),
]
_MULTIPLIERS = [
    ("1e9", _word(r"billions?|bn(?= ?§)|milliard\w*|mrd|млрд", r"十[億亿]")),
    ("1e8", r"[億亿억](?=\s*(?:[§)]|$))"),
    ("1e6", _word(r"mill?[ij][oó]e?n\w*|mill[oó]n(?:es)?|milh\w+es|mln|mio")),
    ("1e6", _word(r"mill(?=\.| ?[§)])|mn(?= ?§)|млн|миллион\w*|juta", "百[万萬]|백만")),
    ("1e3", _word(r"thousands?|mil|miles(?= de)|millares|milliers?|mille|milhares|тыс\w*|ribu")),
    ("1e3", _word(r"tausend\w*|tusen\w*|tusind\w*|duizend\w*|migliaia|tys|þúsund\w*|þús")),
    ("1e3", r"(?:(?<=\()|(?<=\ben ))(?:miles|k)(?=\)|$)"),
    ("1e3", r"[千천](?=\s*(?:[§)]|$))|ألف|آلاف"),
    ("1e3", _word(r"thous?|thsd|(?:k|th|tsd)(?=\.? ?§)")),
    ("1e4", r"[万萬만](?=\s*(?:[§)]|$))"),
    ("1e2", _word("hundreds?|cientos|centaines", r"百(?=§)")),
]
_SO_MANY = re.compile(  # before a multiplier, as in 'tens of thousands'
    r"(?:\b(?:(hundreds?|cientos|centenas|centaines|сотн\w+)|tens?|de[cz]enas|dizaines|десятк\w+)"
    r"|(?:\(|^|\bin )10(0)?'?s?) (?:of |de )?$"
)
# The Lowestoft programs head thousands of fish as Numbers*10**-3, so the sign says nothing.
_TENS = re.compile(
    r"(?<![\d.,])(?:10 ?(?:\^|\*\*) ?-?(\d)|(?:1(?:\.0+)?e\+?|\be\+)0?(\d)|(1?(?:[,. ]?000)+|10+))"
    r"(?![\d.,]\d|\d)('?s\b)?"
)
_EFFORT = r"\d|days?\b|d\b|hooks?|sets?\b|trips?|h(?:ou)?r?s?\b|tows?|hauls?|km|fish\b|d[ií]as?\b"
_RATE = re.compile(rf"[^\s(\[,;]*\s*(?:/|\bp[eoa]r\b)\s*(?:{_EFFORT}|jour|anzuelo|hameçon)[^),;]*")
_BOUND = re.compile(
    r"(?:[<>≤≥]=?|\b(?:over|under|above|below|than|least|up to|exceed\w*|[sm][aá]s de|moins de"
    r"|menos de|plus de|\d{1,3} ?(?:-|to))) ?\d[\d.,]* ?§|\d[\d.,]* ?§ ?(?:\+|以上|以下|未満)"
)
_QUANTITY = re.compile(
    r"(?<![\w.,^'-])(?<!table )(?!(?:19|20)\d\d\b)(?!1?[0,. ]+§|(?<=\()100? [mt])"
    r"\d[\d.,]* ?(?:million |thousand )?§"
)
_BEFORE_UNIT = re.compile(r"\.? *(?:(?:of|de|d')\s*)?(?:[^\W\d]+ )?§")
_ELSEWHERE = re.compile(
    r"(?:cpue|effort|esfuerzo|hooks?|prices?|values? in [$€]|biomass|ssb|(?:mean|average) "
    r"(?:body )?weights?|converted from|originally)(?:(?!catch|landing|captur|\band\b)[^;,)])*\)?"
)
_FILLER = re.compile(
    r"\b(?:units?|unidad(?:es)?|unités?|in|en|em|of|de|d|x|в|ед|изм|live|round|whole|weight|all"
    r"|values|figures|data|are|notes?|métriques?|m[eé]tricas?)\b|単位|单位|單位|단위|[\W_]"
)
_SUPERSCRIPT = re.compile("(?<=10)\u207b?([\u00b2\u00b3\u2074-\u2076])")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\1", text[:1000])).lower()
    return text.translate(str.maketrans("_[]\u2019\u2018\u00d7§", " ()''x "))


def is_rate(text: str) -> bool:
    """Whether a heading is of something for each unit of effort."""
    return bool(_RATE.search(_plain(text)))


@lru_cache(maxsize=4096)
def _parse(text: str, place: Place) -> tuple[tuple[Unit, ...], str]:
    """The units in a text, and what is left of the text without them. A § holds a unit's place."""
    text = _RATE.sub(" ", _plain(text))
    if place == "prose":
        text = _ELSEWHERE.sub(" ", text)
    patterns = [*_BASES]
    for kind, size, words, in_context in _WEAK:
        is_clear = place == "alone" or (place == "heading" and words == _COUNTED)
        patterns.append((kind, size, _word(words) if is_clear else in_context))
    bases: dict[int, Unit] = {}
    for kind, size, pattern in patterns:
        for found in re.finditer(pattern, text):
            start, end = found.span(found.lastindex or 0)
            bases[start] = Unit(kind, Decimal(size))
            text = text[:start] + "§".ljust(end - start) + text[end:]
    for amount in (_BOUND, _QUANTITY) if place == "prose" else (_BOUND,):
        text = amount.sub(lambda found: " " * len(found[0]), text)  # the size of a fish, say
    units = [*dict.fromkeys(unit for start, unit in sorted(bases.items()) if text[start] == "§")]
    factors, text = _multipliers(text, place)
    if any(unit.kind == "mass" for unit in units):  # as in 'tonnes of fish'
        units = [unit for unit in units if unit.kind != "count" or place == "prose"]
    if factors and not units:
        units = [Unit(None, Decimal(1))]
    sized = (Unit(unit.kind, unit.size * times) for unit in units for times in factors or [1])
    return tuple(sized), text.replace("§", " ")


def _multipliers(text: str, place: Place) -> tuple[set[Decimal], str]:
    """Those in words or as powers of ten, and the text without them."""
    factors = set()
    for size, pattern in _MULTIPLIERS:
        for found in re.finditer(pattern, text):
            end = found.end()
            if place != "prose" or _BEFORE_UNIT.match(text, end) or _ends(text, end):
                many = _SO_MANY.search(text[: found.start()])
                factors.add(Decimal(size) * (1 if not many else 100 if any(many.groups()) else 10))
                start = (many or found).start()
                text = text[:start].ljust(end) + text[end:]
    for found in reversed([*_TENS.finditer(text)]):
        before = text[: found.start()].rstrip()
        power = int(found[1] or found[2] or found[3].count("0"))
        led = re.search(r"(?:\(|\bx|§ *x|\*|'|\b[ie]n)$", before) or place == "alone"
        bare = power > 1 and (led or found[4]) and _ends(text, found.end())
        if bare or _BEFORE_UNIT.match(text, found.end()):
            factors.add(Decimal(10) ** power)
            text = text[: found.start()] + " " + text[found.end() :]
    return factors, text


def _ends(text: str, position: int) -> bool:
    """Whether a multiplier ends its phrase. Before another word, it counts something else."""
    return not re.match(r" *(?!(?:by|for|per|at|and|from|in|por|par)\b)[^\W\d]", text[position:])


def units_in(text: str, place: Place) -> tuple[Unit, ...]:
    """Every unit that a text states."""
    return _parse(text, place)[0]


def as_unit(text: str) -> Unit | None:
    """The unit of a text that says nothing else, such as 'Unit: 1000 t'."""
    units, rest = _parse(text, "alone")
    return units[0] if len(units) == 1 and not _FILLER.sub("", rest) else None


def without_unit(text: str) -> str:
    """A heading without its unit."""
    units, rest = _parse(text, "heading")
    return re.sub(r"\b(?:in|en|of|de|x)\b|[',:*]", " ", rest) if units else text


def name_of(unit: Unit) -> str:
    """A unit in the words that the key `unit` takes."""
    names = {"mass": ("t", "kg", "g", "lb"), "length": ("cm", "mm", "m", "inches")}
    for times in (1, 1000, *(10**power for power in (6, 4, 2, 1, 5, 7, 8, 9))):
        for name in names.get(unit.kind or "", ("fish",)):
            if units_in(name, "alone")[0].size * times == unit.size:
                return name if times == 1 else f"{times} {name}"
    return "short tons" if unit.size < 1000 else "long tons"
