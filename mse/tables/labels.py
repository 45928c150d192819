"""What a label means: an age, a length, a species, a total, an error, or some other measure."""

import re
from functools import lru_cache

from mse.tables.cells import unmarked
from mse.tables.names import could_be, heading
from mse.tables.units import is_rate, without_unit

_SUM = "totals?|totale?s?|totaux|sum|suma|somme|jumlah|всего|итого"
_UNSPACED = "[合総总總][計计]|計|합계|총계|계|المجموع"
_GRAND = re.compile(
    rf"((grand|annual|overall|gran)_)?({_SUM})(_(catch|catches|landings|g[eé]n[eé]ral|all))?"
    rf"|all(_(fleets|gears|flags|areas|ages|quarters|countries))?|tod[oa]s|tous|{_UNSPACED}"
)
_TOTAL = re.compile(rf"(^|_)({_SUM}|sub_?totals?|sous_total)(_|$)|[合総总總小][計计]$|[합소]계$")
_SUMMARY = re.compile(
    r"(^|_)(f_?bar\d*|mean|average|avg|median|min|max|minimum|maximum|sd|promedio|m[eé]dia|moyenne"
    r"|m[aá]xim[oa]|m[ií]nim[oa]|среднее|share|percent|%)(_|:|$)|平均|평균"
)
_ASIDE = re.compile(
    r"|x|unnamed:?(_\d+)?|notes?|comments?|source|remarks?|notas?"
    r"|observaciones|comentarios|remarques?|fuente|備考|备注|備註|비고|примечани[ея]"
)
_STANDARD = (
    "se_log|log_se|std_err(or)?|standard_error|s_?e|error_(est[aá]ndar|t[ií]pico)|erreur_(type|standard)"
    "|erro_padr[aã]o|標準誤差?|标准误差?|표준_?오차|(стандартная_|ст_)?ошибка"
)
_SPREAD = (
    "c_?v|sd|std_?dev|standard_deviation|sigma|variance|[ée]cart_type|desvio_padr[aã]o"
    "|desviaci[oó]n_(est[aá]ndar|t[ií]pica)|coef\\w*_variat?[ci]\\w+|[変變变][動異异][係系][数數]"
    "|標準偏?差|标准偏?差|표준_?편차|변동_?계수|коэф\\w*_вариации|(стандартное_|ст_)отклонение"
)
_ERROR = re.compile(
    rf"(?:(?P<before>.+?)_)??(?P<kind>{_STANDARD}|{_SPREAD})|(?P<first>se|cv|sd)_(?P<after>.+)"
)
_NEVER = (
    "effort|hooks|tac|quota|seas|season|month|quarter|lower|upper|lci|uci|lo|hi|nominal|trips"
    "|esfuerzo|anzuelos|cuota|mareas|esforço|anzóis|cota|viagens|hameçons|marées|усилие|квота|оду"
    "|крючк\\w+|[漁渔捕捞撈獲]*努力量|[鈎鉤針钩][数數]|配[额額]|漁獲枠|노력량|낚시_?수|쿼터"
)
_CRAFT = (
    "vessels?|boats?|days(_(at_sea|fished|fishing))?|sets|fishers|fishermen|licen[cs]es|barcos|buques"
    "|embarcaciones|lances|d[ií]as(_de_(pesca|mar))?|navires|bateaux|calées|jours(_de_(pêche|mer))?"
    "|embarcações|navios|суд(а|ов)|судо_?сут\\w+|\\w*[隻船艘日天][数數]|操業回数|\\w*[척일]_?수"
)
_HOW_MANY = "n|no|num|nb|number|count|active|fishing|n°|n[úu]mero|nombre|число|количество|кол_во"
_COUNTED = rf"^(({_HOW_MANY})_(of_|de_)?)?({_CRAFT})(_(n|no|count))?$"
_OF_WHICH = (
    "^(of_which|dont|de_l[oa]s_cuales|d[oa]s_quais|в_т_ч|в_том_числе|из_них)_|^(うち|其中|그_?중)."
)
_LIMIT = (
    r"(l[ií]mite?|borne|lim|ic)_(inf|sup)\w*|(inf|sup)[eé]rieure?|(нижн|верхн)\w+_граница"
    r"|\w*[上下]限|[상하]한|(2\.5|97\.5|5|95)_?%"
)
_SOMETHING_ELSE = {
    "catch_t": re.compile(
        rf"(^|_)({_NEVER}|cpue|index|age|price|usd|eur|revenue|share|percent|percentage|pct"
        r"|proportion|cumulative|cum|biomass|ssb|sst|temperature|mean|average|recruits|recruitment"
        r"|fbar|precio|prix|preço|цена|porcentaje|pourcentage|biomas+[ae]|acumulad[oa]|cumul"
        rf"|金[額额]|価格|价格|금액|資源量)(_|$)|[%$€]|{_COUNTED}|{_OF_WHICH}"
    ),
    "value": re.compile(
        rf"^({_NEVER}|catch|landings|n|ci)(_(t|mt|ci|hooks|days|\d+%?))*$|_(lower|upper|lci|uci)$"
        rf"|^(effort|total_catch)(_|$)|{_COUNTED}|^({_LIMIT}|var|ee)$"
        r"|^(prop(ortion)?|%|percent)_?(pos(itives?)?|zeros?)$"
    ),
}
_UNIT_HEADING = re.compile(
    r"((catch|qty|quantity|weight|effort|measurement|value|cpue)_?)?(units?|uom)"
    r"(_?(code|name|of_measure))?|unidad(es)?|unidades?|unités?|単位|单位|單位|단위|ед_изм|единица"
    r"|eff1_?type"
)
_SPECIES_HEADING = re.compile(
    r"(^|_)(species|spp?|taxon|especies?|esp[eè]ces?|espécies?|вид)(_?(code|name|cde|id))?$"
    r"|魚種|鱼种|어종"
)
# The first of each is its code. In French, an albacore is a yellowfin; it is one species anyway.
_SPECIES_NAMES = (
    "alb albacore germon atún_blanco bonito_del_norte albacora_branca thunnus_alalunga ビンナガ "
    "びんなが 长鳍金枪鱼 長鰭鮪 날개다랑어 длинноп[её]рый(?:_тунец)?",
    "bet bigeye patudo thon_obèse albacora_bandolim thunnus_obesus メバチ めばち 大眼金枪鱼 大目鮪 "
    "눈다랑어 большеглазый(?:_тунец)?",
    "yft yellowfin rabil aleta_amarilla albacora_laje thunnus_albacares キハダ きはだ 黄鳍金枪鱼 "
    "黃鰭鮪 황다랑어 желтоп[её]рый(?:_тунец)?",
    "skj skipjack listado listao barrilete bonito_listrado gaiado katsuwonus_pelamis カツオ かつお "
    "鲣鱼? 正鰹 가다랑어 полосатый_тунец",
    "bft bluefin atún_rojo thon_rouge thunnus_thynnus クロマグロ くろまぐろ "
    "蓝鳍金枪鱼 黑鮪 참다랑어",
    "pbf thunnus_orientalis",
    "sbf sbt thunnus_maccoyii ミナミマグロ みなみまぐろ 南方黑鮪 남방참다랑어",
    "swo swordfish pez_espada espadon espadarte xiphias_gladius メカジキ めかじき "
    "剑鱼 劍旗魚 황새치",
    "bum blue_marlin aguja_azul makaire_bleu makaira_nigricans クロカジキ 녹새치",
)
_BY_CODE = "|".join(f"(?P<{names[:3]}>{'|'.join(names.split())})" for names in _SPECIES_NAMES)
_SPECIES = re.compile(f"(?:^|_)(?:{_BY_CODE})(?=_|$)")
_AND_OVER = r"\+|plus|(?:and|&|or)_(?:older|over|above)|y_m[aá]s|et_plus|e_mais|以上|이상|и_старше"
_AGE = re.compile(
    r"(?:age|a|x|edad|âge|idade|возраст)?_?(?P<from>≥|>=)?_?(?P<size>\d+(?:[.,]\d+)?)"
    r"(?:e\+?0+)?_?(?P<plus>\+)?"
    rf"_?(?:[歳才]魚?|[岁歲龄齡세]|ans?|años?|anos?|years?|yrs?|год|года|лет)?_?(?P<over>{_AND_OVER})?"
)
PLUS_GROUP = "+gp"  # the label of one that does not say its age
_UNNUMBERED = re.compile(r"(\+|plus)_?(gp|grp|group)|gp\+")
_NUMBER = r"\d+(?:\.\d+)?"
_LENGTH = re.compile(
    rf"(?:length|len|l|x)?_?(?P<side>[<>]=?|[≤≥])?_?(?P<low>{_NUMBER})(?:_(?P<high>{_NUMBER}))?"
    rf"(?:_?cm)?_?(?P<over>{_AND_OVER})?(?:_?cm)?"
)
_JUST_UNDER = 1e-3  # puts the class <30 in the bin that ends at 30
_DECIMAL = re.compile(r"\d+([.,]\d*)?(e0)?", re.ASCII)
_TO = re.compile(r"(?<=\d)_?[~\u301c\u2013\u2014]_?(?=\d)")
_INTERVAL = re.compile(rf"[\[(]({_NUMBER}), ?({_NUMBER})[)\]]")  # as R's cut() writes it


def is_grand_total(written: str) -> bool:
    """Whether a label is of the sum of everything."""
    return bool(_GRAND.fullmatch(heading(without_unit(written)).rstrip(":")))


@lru_cache(maxsize=1 << 14)
def is_total(written: str) -> bool:
    """Whether a label is of a total or a subtotal."""
    return bool(_TOTAL.search(heading(written).rstrip(":"))) or is_grand_total(written)


def total_of(written: str) -> str:
    """What a subtotal says that it is the total of, as a heading."""
    return _TOTAL.sub("", heading(written))


def is_summary(written: str) -> bool:
    """Whether a label is of a mean or some other summary."""
    return bool(_SUMMARY.search(heading(written)))


def is_aside(written: str) -> bool:
    """Whether a heading is of row numbers or notes."""
    return bool(_ASIDE.fullmatch(heading(written)))


def is_something_else(written: str, value: str) -> bool:
    """Whether a heading is of some measure other than `value`."""
    if value == "catch_t" and is_rate(written):
        return True
    if value == "value" and not is_rate(written) and could_be(written, "catch_t"):
        return True
    return bool(_SOMETHING_ELSE[value].search(heading(written)))


def is_unit_heading(written: str) -> bool:
    """Whether a column says which unit a row is in."""
    return bool(_UNIT_HEADING.fullmatch(heading(written)))


def error_of(name: str) -> tuple[str | None, bool] | None:
    """For a heading of errors: the series that it names, and whether they are standard errors."""
    if (found := _ERROR.fullmatch(name)) is None:
        return None
    standard = re.fullmatch(_STANDARD, found["kind"] or found["first"])
    return found["before"] or found["after"], bool(standard)


def is_species_heading(written: str) -> bool:
    """Whether a column says which species a row is of."""
    return bool(_SPECIES_HEADING.search(heading(written)))


def species_in(written: str) -> str | None:
    """The code of the tuna or billfish that a label names."""
    found = _SPECIES.search(heading(written))
    return found.lastgroup if found else None


def is_species_name(written: str) -> bool:
    """Whether a label names a species, and says nothing else."""
    return bool(_SPECIES.fullmatch(heading(written)))


def is_species(name: str, values: list[str]) -> bool:
    """Whether a column tells species apart, by its heading or by what it holds."""
    if all(map(is_species_name, values)) and len({*map(species_in, values)}) == 1:
        return False  # one species, written in several ways
    return is_species_heading(name) or len({*map(species_in, values)} - {None}) > 1


def _length(cell: str) -> re.Match[str] | None:
    ends = _INTERVAL.sub(r"\1-\2", cell)
    return _LENGTH.fullmatch(_TO.sub("_", heading(unmarked(ends))))


@lru_cache(maxsize=1 << 14)
def plain(cell: str) -> str:
    """One way to write a label that is a number, so that 03 and 3,0 are the same as 3."""
    return f"{float(cell.replace(',', '.')):.15g}" if _DECIMAL.fullmatch(cell) else cell


@lru_cache(maxsize=1 << 14)
def label(key: str, cell: str) -> str | None:
    """An age, a length or a name, as a long table would have it."""
    if key == "age" and _UNNUMBERED.fullmatch(heading(cell)):
        return PLUS_GROUP
    if key == "age":
        age = _AGE.fullmatch(heading(unmarked(cell)))
        return age and plain(age["size"]) + "+" * any(age.group("from", "plus", "over"))
    if key == "length_cm":
        length = _length(cell)
        if length and length["side"] == "<":
            return f"{float(length['low']) - _JUST_UNDER:.3f}"
        return length and length["low"]
    return cell


@lru_cache(maxsize=1 << 14)
def open_end(cell: str) -> int:
    """1 for a length class such as 60+, -1 for one such as <30, and otherwise 0."""
    if (found := _length(cell)) is None:
        return 0
    return -1 if found["side"] in ("<", "<=", "≤") else int(any(found.group("side", "over")))


@lru_cache(maxsize=1 << 14)
def width(cell: str) -> float | None:
    """That of a length class which is written with both its ends."""
    found = _length(cell)
    return round(float(found["high"]) - float(found["low"]), 6) if found and found["high"] else None
