"""Telling a fleet or an index from the other things that people keep beside them."""

import re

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
    r"(^|_)(mean|average|avg|median|min|max|minimum|maximum|sd|promedio|m[eé]dia|moyenne"
    r"|среднее|share|percent|%)(_|:|$)|平均|평균"
)
_ASIDE = re.compile(
    r"|x|unnamed:?(_\d+)?|notes?|comments?|source|remarks?|notas?"
    r"|observaciones|comentarios|remarques?|fuente|備考|备注|備註|비고|примечани[ея]"
)
_ERROR = re.compile(
    r"(?:(?P<before>.+?)_)??(?P<kind>se_log|log_se|std_err(or)?|standard_error|s_?e|cv|sd)"
    r"|(?P<first>se|cv|sd)_(?P<after>.+)"
)
_NEVER = (
    "effort|hooks|tac|quota|seas|season|month|quarter|lower|upper|lci|uci|lo|hi|nominal|trips"
    "|esfuerzo|anzuelos|cuota|努力量"
)
_CRAFT = "vessels?|boats?|days|sets|fishers|licen[cs]es|barcos|buques|navires|bateaux|隻数|船数"
_COUNTED = rf"^((n|no|num|nb|number|count|active|fishing)_(of_|de_)?)?({_CRAFT})(_(n|no|count))?$"
_SOMETHING_ELSE = {
    "catch_t": re.compile(
        rf"(^|_)({_NEVER}|cpue|index|age|price|usd|eur|revenue|share|percent|percentage|pct"
        rf"|proportion|cumulative|biomass|ssb|sst|temperature|mean|average)(_|$)|[%$€]|{_COUNTED}"
    ),
    "value": re.compile(
        rf"^({_NEVER}|catch|landings|n|ci)(_(t|mt|ci|hooks|days|\d+%?))*$|_(lower|upper|lci|uci)$"
        rf"|^(effort|total_catch)(_|$)|{_COUNTED}"
    ),
}
_LABEL = re.compile(r"month|mon|decade|id|rec_?id|(area|flag|gear|species|sp)_?(code|id|cde)")
_SPECIES_HEADING = re.compile(
    r"(^|_)(species|spp?|taxon|especies?|esp[eè]ces?|espécies?|вид)(_?(code|name|cde|id))?$"
    r"|魚種|鱼种|어종"
)
_SPECIES = re.compile(
    r"(?:^|_)(alb|bet|yft|skj|bft|pbf|sbf|sbt|swo|bum|albacore|bigeye|yellowfin|skipjack|bluefin"
    r"|swordfish|rabil|patudo|listado|listao|germon)(?=_|$)"
)
_UNIT_HEADING = re.compile(
    r"((catch|qty|quantity|weight|effort|measurement|value|cpue)_?)?(units?|uom)"
    r"(_?(code|name|of_measure))?|unidad(es)?|unidades?|unités?|単位|单位|單位|단위|ед_изм|единица"
)


def is_grand_total(written: str) -> bool:
    """Whether a label is of the sum of everything."""
    return bool(_GRAND.fullmatch(heading(without_unit(written)).rstrip(":")))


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
    return bool(_LABEL.fullmatch(heading(written)))


def is_something_else(written: str, value: str) -> bool:
    """Whether a heading is of some measure other than `value`."""
    if value == "catch_t" and is_rate(written):
        return True
    if value == "value" and not is_rate(written) and could_be(written, "catch_t"):
        return True
    return bool(_SOMETHING_ELSE[value].search(heading(written)))


def is_species_heading(written: str) -> bool:
    """Whether a column says which species a row is of."""
    return bool(_SPECIES_HEADING.search(heading(written)))


def species_in(written: str) -> str | None:
    """The tuna or billfish that a label names."""
    found = _SPECIES.search(heading(written))
    return found[1] if found else None


def is_unit_heading(written: str) -> bool:
    """Whether a column says which unit a row is in."""
    return bool(_UNIT_HEADING.fullmatch(heading(written)))


def error_of(name: str) -> tuple[str | None, bool] | None:
    """For a heading of errors: the series that it names, and whether they are standard errors."""
    if (found := _ERROR.fullmatch(name)) is None:
        return None
    return found["before"] or found["after"], (found["kind"] or found["first"]) not in ("cv", "sd")
