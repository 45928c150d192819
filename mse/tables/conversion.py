"""Bringing values to tonnes, fish, cm and kg, from whatever unit the file or its user states."""

from decimal import Decimal
from itertools import chain

from mse.tables.account import listed, quoted
from mse.tables.body import Body
from mse.tables.cells import Figure
from mse.tables.measures import CM, FISH, KG, TONNE, Group, Measure, Stated, suits
from mse.tables.rows import Row
from mse.tables.series_names import is_total
from mse.tables.unit_notes import unit_in_notes
from mse.tables.units import as_unit, name_of

_OURS = {"catch_t": TONNE, "number": FISH, "recruits": FISH, "_kg": KG, "_cm": CM}


def convert(rows: list[Row], body: Body) -> set[int]:
    """Convert every column that has a unit, and give the places of the columns of units used."""
    table, wanted, given = body.found.table, body.found.wanted, None
    names = [name for name in wanted.every if name in rows[0].cells]
    ours = {name: unit for name in names for end, unit in _OURS.items() if name.endswith(end)}
    if table.unit is not None and not (wanted.wide and wanted.wide.value == "value"):
        given = as_unit(table.unit)
        if given is None or not any(suits(given, unit) for unit in ours.values()):
            usual = [f"{name_of(unit)} or 1000 {name_of(unit)}" for unit in ours.values()]
            fix = f"give a unit such as {listed(usual)}" if ours else "remove it"
            raise table.error(f"'{table.unit}' cannot be the unit of this table", fix)
    measures = [Measure(name, unit, rows, given) for name, unit in ours.items()]
    for measure in measures:  # the key comes first; then headings; then titles and notes
        groups, cells = measure.groups, {cell for _, _, cell in measure.groups if cell}
        only = next(iter(groups))[2] if len(cells) == 1 else ""  # it is written once, at the top
        said = {key: measure.headed(*key[:2], key[2] or only, groups[key][0]) for key in groups}
        if measure.given is not None:
            _heed_key(measure, measure.given.size, [*chain(*said.values())])
            _scale(measure, rows, Stated(measure.given, "", 0))
        else:
            for key, stated in _settle(measure, said, body).items():
                _scale(measure, groups[key], stated)
    return {measure.unit_place for measure in measures if measure.unit_place is not None}


def _heed_key(measure: Measure, size: Decimal, said: list[Stated]) -> None:
    by_row = {own.text: own.unit for own in said if own.line > measure.found.header.end}
    if measure.unit_place is not None and len({*by_row.values()}) > 1:
        name = measure.found.header.names[measure.unit_place]
        problem = f"'unit' gives one unit, but the column '{name}' has {listed(by_row)}"
        raise measure.found.error(problem, "leave 'unit' out")
    if other := [text for unit, text, _ in said if suits(unit, measure.ours) and unit.size != size]:
        measure.log.warn(f"the unit is {measure.log.table.unit} as asked, not that of '{other[0]}'")


def _settle(measure: Measure, said: dict[Group, list[Stated]], body: Body) -> dict[Group, Stated]:
    groups, place = measure.groups, measure.unit_place
    units = {key: measure.one(own) for key, own in said.items() if own}
    for key, own in units.items():
        if not suits(own.unit, measure.ours):
            good = [k for k, other in units.items() if suits(other.unit, measure.ours)]
            good += [k for k in groups if k not in units and place is None and own.unit.kind]
            if good and key[2] and place is not None:
                name = measure.found.header.names[place]
                raise measure.wrong_kind(own, where={name: [cell for _, _, cell in good]})
            if good and measure.found.spread and measure.name == "catch_t":
                fleets = [groups[k][0].cells["fleet"] for k in good]
                raise measure.wrong_kind(own, columns={"catch": fleets})
            raise measure.wrong_kind(own)
    stated = {own.unit.size: own for own in units.values()}
    default = unit_in_notes(measure, body, [*stated.values()]) or Stated(measure.ours, "", 0)
    bare = [key for key in groups if key not in units]
    others = [own for size, own in stated.items() if size != default.unit.size]
    for key in bare if others else ():
        fleet = groups[key][0].cells.get("fleet", "")
        if not is_total(fleet) or len(stated) > 1:
            which = quoted(fleet) if place is None else f"line {groups[key][0].line}"
            problem = f"{quoted(others[0].text)} states a unit, but {which} does not"
            raise measure.refuse(problem, others[0])
        units[key] = others[0]
    return dict.fromkeys(bare, default) | units


def _scale(measure: Measure, rows: list[Row], stated: Stated) -> None:
    if (factor := stated.unit.size / measure.ours.size) == 1:
        return
    source = f", as {quoted(stated.text)} says" * bool(stated.text)
    measure.log.decide(f"converted from {name_of(stated.unit)}{source}")
    for row in rows:
        if (value := row.known(measure.name)) is not None and value >= 0:
            rounding = row.rounding(measure.name) * float(factor)
            row.cells[measure.name] = Figure.of(float(Decimal(repr(value)) * factor), rounding)
