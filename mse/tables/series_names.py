"""Telling a fleet or an index from the other things that people keep beside them."""

import re
from functools import lru_cache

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
_LABEL = re.compile(
    r"month|mon|decade|version|id|rec_?id|(area|flag|gear|species|sp)_?(code|id|cde)"
)
_UNIT_HEADING = re.compile(
    r"((catch|qty|quantity|weight|effort|measurement|value|cpue)_?)?(units?|uom)"
    r"(_?(code|name|of_measure))?|unidad(es)?|unidades?|unités?|単位|单位|單位|단위|ед_изм|единица"
    r"|eff1_?type"
)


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


def is_label(written: str) -> bool:
    """Whether a heading is of codes, even if they are numbers."""
    return bool(_LABEL.fullmatch(heading(written))) or could_be(written, "month")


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


def is_effort_unit(written: str) -> bool:
    """Whether a column of units is that of the effort."""
    return is_unit_heading(written) and heading(written).startswith("eff")


def error_of(name: str) -> tuple[str | None, bool] | None:
    """For a heading of errors: the series that it names, and whether they are standard errors."""
    if (found := _ERROR.fullmatch(name)) is None:
        return None
    standard = re.fullmatch(_STANDARD, found["kind"] or found["first"])
    return found["before"] or found["after"], bool(standard)
