"""The unit that a table's titles and notes state. Prose is converted only if it is plain."""

import re

from mse.tables.account import quoted
from mse.tables.body import Body
from mse.tables.marks import is_footnote
from mse.tables.measures import KG, TONNE, Measure, Stated, suits
from mse.tables.names import heading
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.series_names import is_aside, is_total, is_unit_heading
from mse.tables.units import as_unit, name_of, units_in

_PARTLY = re.compile(
    r"\b(from|since|until|before|after|prior to|desde|hasta|depuis|avant) \d{4}(?! ?(to|a|à|-) ?\d)"
    r"|\b(except\w*|sauf|salvo|onwards?|only)\b|以降|以前|[(,;] ?\d{4}:? (is |are )?[ie]n\b"
    r"|\bw\w? ?=|length.weight|\b(with|where) \w\w? in\b"  # the unit of a formula
    r"|^((tab|fig|annex|app|cuadro)\w*\.? ?\w?[\d.]+ ?)?\([gk]\)(?=.*\w|(?<=.{4}))",  # or a letter
    re.I,
)
_OF_WEIGHTS = re.compile(r"\b(mean|average|ssb|biomass) (?=(body )?weight)", re.I)
_TRAIT = re.compile(r"\b(mean|(weight|length)s?|abundance|recruits|at age)\b", re.I)
_MOST_REMARKS = 500


def unit_in_notes(measure: Measure, body: Body, headed: list[Stated]) -> Stated | None:
    """The unit, unless it is our own or the `headed` one. One that is in doubt is refused."""
    if headed and not measure.main:
        return None
    said = _statements(measure, body, headed)
    odd = [own for own in said if own.unit != measure.ours]
    if not odd:
        if measure.main and not (said or headed):
            _check_file_name(measure)
        return None
    if headed:
        problem = f"{quoted(odd[0].text)} and {quoted(headed[0].text)} state different units"
        raise measure.refuse(problem, odd[0])
    title = measure.one(said)
    if not suits(title.unit, measure.ours):
        raise measure.wrong_kind(title)
    is_plain = measure.main and not (measure.ours == KG and title.unit.size >= TONNE.size)
    for own in (own for own in odd if not (is_plain and _is_of_all(own, body, measure.rows))):
        noun = "value" if measure.main else measure.name.rpartition("_")[0]
        problem = f"{quoted(own.text)} states a unit, but not plainly that of every {noun}"
        raise measure.refuse(problem, own)
    where = f"line {odd[0].line}" if odd[0].line else "the sheet's name"
    measure.log.warn(f"the values are converted from {name_of(title.unit)}, as {where} says")
    return title


def _texts(measure: Measure, body: Body) -> list[tuple[int, str]]:
    """The sheet's name, the titles, the notes, and any remarks beside the rows."""
    found, rows = measure.found, measure.rows
    texts = [(0, found.sheet.name), *found.header.titles, *body.notes]
    taken = found.places_of([measure.name, "fleet", "year"])
    for place, name in enumerate(found.header.names):
        if place not in taken and not is_unit_heading(name):
            remarks = {row.written[place]: row.line for row in reversed(rows)}
            prose = [(line, own) for own, line in remarks.items() if " " in own or is_aside(name)]
            texts += prose[:_MOST_REMARKS]
    return [(line, text) for line, text in texts if text and not is_number(text)]


def _statements(measure: Measure, body: Body, headed: list[Stated]) -> list[Stated]:
    """A text that names the headings' unit agrees with them, whatever others it names."""
    said, sizes = [], {own.unit.size for own in headed}
    for line, text in _texts(measure, body):
        alone = as_unit(text) if len(text) > 1 else None
        is_own = measure.ours == KG or (line < body.first_line and _OF_WEIGHTS.match(text))
        prose = _OF_WEIGHTS.sub("", text) if measure.main and is_own else text
        units = measure.relevant((alone,) if alone else units_in(prose, "prose"))
        is_of_weights = len(units) == 1 and not headed and "weight" in text.lower()
        if not measure.main or (measure.ours == KG and not is_of_weights):
            units = [unit for unit in units if unit.size < TONNE.size]  # no one fish is in tonnes
        fitting = [unit for unit in units if suits(unit, measure.ours) or unit.kind is None]
        if not any(unit.size in sizes and unit.kind for unit in fitting):
            said += [Stated(unit, text, line) for unit in fitting or units]
    return said


def _is_of_all(stated: Stated, body: Body, rows: list[Row]) -> bool:
    """Whether a statement is of the whole table, and not of some years, fleets or marked cells."""
    names = {row.cells.get("fleet", "") for row in rows}
    fleets = {heading(name) for name in names if name and not is_total(name)}
    words = re.sub(r"\W", "_", f"_{heading(stated.text)}_")
    if (named := {name for name in fleets if f"_{name}_" in words}) and named != fleets:
        return False
    marked = is_footnote(stated.text) and not re.match(r"#|[^\W\d]{2}", stated.text)
    if stated.line < body.first_line:
        return not (marked or _PARTLY.search(stated.text))
    is_below = stated.line > max(row.line for row in rows)
    return is_below and bool(as_unit(_TRAIT.sub("", stated.text))) and not marked


def _check_file_name(measure: Measure) -> None:
    table = measure.log.table
    units = [own for own in units_in(table.file.stem, "prose") if suits(own, measure.ours)]
    if len(units) == 1 and units[0] != measure.ours:
        fix = table.fix("state it in the heading", unit=name_of(units[0]))
        measure.log.warn(f"its name suggests another unit than {measure.word}. If so, {fix}")
