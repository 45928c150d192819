"""Bringing values to tonnes, fish, cm and kg, from whatever unit the file or its user states."""

from decimal import Decimal

from mse.tables.account import Log, listed, quoted
from mse.tables.body import Body
from mse.tables.cells import Figure
from mse.tables.finding import Found
from mse.tables.layouts import Wanted
from mse.tables.measures import CM, FISH, KG, TONNE, Group, Measure, Stated, suits
from mse.tables.rows import Row
from mse.tables.series_names import is_total
from mse.tables.unit_notes import unit_in_notes
from mse.tables.units import Unit, as_unit, name_of

_OURS = {"catch_t": TONNE, "number": FISH, "recruits": FISH, "_kg": KG, "_cm": CM}


def convert(rows: list[Row], found: Found, wanted: Wanted, body: Body, log: Log) -> set[int]:
    """Convert every column that has a unit, and give the places of the columns of units used."""
    table, used, given = log.table, set[int](), None
    ours = {name: own for name in wanted.every for end, own in _OURS.items() if name.endswith(end)}
    main = wanted.wide.value if wanted.wide else None
    ours = {name: own for name, own in ours.items() if name in rows[0].cells}
    if table.unit is not None and main != "value":
        given = as_unit(table.unit)
        if given is None or not any(suits(given, own) for own in ours.values()):
            usual = [name_of(own) for own in ours.values()]
            fix = (
                f"give a unit such as {', '.join(usual)} or 1000 {usual[-1]}"
                if usual
                else "remove it"
            )
            raise table.error(f"'{table.unit}' cannot be the unit of this table", fix)
    for name, own in ours.items():
        measure = Measure(name, own, wanted.wide, found, log)
        keyed = given if given and suits(given, own) else None
        used |= _convert(measure, rows, body, keyed)
    return used


def _convert(measure: Measure, rows: list[Row], body: Body, given: Unit | None) -> set[int]:
    """The key comes first; then headings and a column of units; then titles and notes."""
    place = measure.unit_column(rows, given)
    groups: dict[Group, list[Row]] = {}
    across = measure.main and "year" in measure.found.records[0].labels
    for row in rows:
        side = row.cells.get("fleet", "") if across else ""
        cell = "" if place is None else row.written[place]
        groups.setdefault((row.origin.places.get(measure.name, -1), side, cell), []).append(row)
    cells = {cell for _, _, cell in groups if cell}
    only = next(iter(groups))[2] if len(cells) == 1 else ""  # it is written once, at the top
    said = {
        key: measure.headed(key[0], key[1], key[2] or only, own[0]) for key, own in groups.items()
    }
    if given is not None:
        _heed_key(measure, given, [own for several in said.values() for own in several], place)
        units = dict.fromkeys(groups, Stated(given, "", 0))
    else:
        units = _settle(measure, said, groups, body, place)
    for key, own in groups.items():
        _scale(measure, own, units[key])
    return set() if place is None else {place}


def _heed_key(measure: Measure, given: Unit, said: list[Stated], place: int | None) -> None:
    known = [own for own in said if suits(own.unit, measure.ours)]
    by_row = {own.text: own.unit for own in said if own.line > measure.found.header.end}
    if place is not None and len({*by_row.values()}) > 1:
        name = measure.found.header.names[place]
        problem = f"'unit' gives one unit, but the column '{name}' has {listed(by_row)}"
        raise measure.log.table.error(problem, "leave 'unit' out", measure.found.header.line)
    for own in [own for own in known if own.unit.size != given.size][:1]:
        measure.log.warn(f"the unit is {measure.log.table.unit} as asked, not that of '{own.text}'")


def _settle(
    measure: Measure,
    said: dict[Group, list[Stated]],
    groups: dict[Group, list[Row]],
    body: Body,
    place: int | None,
) -> dict[Group, Stated]:
    units = {key: measure.one(own) for key, own in said.items() if own}
    for key, own in units.items():
        if not suits(own.unit, measure.ours):
            good = [k for k, other in units.items() if suits(other.unit, measure.ours)]
            good += [k for k in groups if k not in units and place is None and own.unit.kind]
            raise measure.wrong_kind(own, place if key[2] else None, good, groups)
    stated = {own.unit.size: own for own in units.values()}
    every = [row for own in groups.values() for row in own]
    title = unit_in_notes(measure, body, [*stated.values()], every)
    default = title or Stated(measure.ours, "", 0)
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
    measure.log.decisions.append(f"converted from {name_of(stated.unit)}{source}")
    for row in rows:
        if (value := row.known(measure.name)) is not None and value >= 0:
            rounding = row.rounding(measure.name) * float(factor)
            row.cells[measure.name] = Figure.of(float(Decimal(repr(value)) * factor), rounding)
