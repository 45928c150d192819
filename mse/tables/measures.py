"""A column that has a unit, and what its headings and a column of units say of it."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.tables.account import quoted
from mse.tables.cells import GAPS
from mse.tables.names import heading
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.series_names import is_total, is_unit_heading
from mse.tables.units import Unit, as_unit, name_of, units_in

_ONE = Decimal(1)
TONNE, FISH = Unit("mass", Decimal(1000)), Unit("count", _ONE)
KG, CM = Unit("mass", _ONE), Unit("length", _ONE)
Group = tuple[int, str, str]
"""Rows that share a unit: their column, their label, and their cell in a column of units."""

_WORDS = {"t": "tonnes", "fish": "numbers of fish"}


class Stated(NamedTuple):
    """A unit, and the text that states it."""

    unit: Unit
    text: str
    line: int


def suits(unit: Unit, ours: Unit) -> bool:
    """Whether one unit converts to the other. A bare multiplier is of fish."""
    return unit.kind == ours.kind or (unit.kind is None and ours.kind == "count")


class Measure:
    """One measure, and the places in which its unit may be stated."""

    def __init__(self, name: str, ours: Unit, rows: list[Row], given: Unit | None) -> None:
        found = rows[0].origin.found
        self.name, self.ours, self.rows, self.found, self.log = name, ours, rows, found, found.log
        wide = found.wanted.wide
        self.main, self._known = (name == wide.value, wide.known) if wide else (False, ())
        self.word = _WORDS.get(name_of(ours), name_of(ours))
        self.given = given if given and suits(given, ours) else None  # by the key `unit`
        self.unit_place, self.groups = self._unit_column(), dict[Group, list[Row]]()
        for row in rows:
            side = row.cells.get("fleet", "") if self.main and found.is_across else ""
            cell = "" if self.unit_place is None else row.written[self.unit_place]
            self.groups.setdefault((row.origin.places.get(name, -1), side, cell), []).append(row)

    def relevant(self, units: tuple[Unit, ...]) -> list[Unit]:
        """Those that could be meant of this column. Of a catch or a count, any but a length."""
        if self.main and self.ours in (TONNE, FISH):
            return [unit for unit in units if unit.kind != "length"]
        return [unit for unit in units if unit.kind == self.ours.kind]

    def _unit_column(self) -> int | None:
        """A column headed as units, or one that holds nothing else."""
        rows, taken = self.rows, self.found.places_of([self.name, "fleet"])
        for place, name in enumerate(self.found.header.names):
            if place in taken or is_number(rows[0].written[place]):
                continue
            cells = {row.written[place] for row in rows} - {""}
            named = is_unit_heading(name) and not re.search("^eff|cpue", heading(name))
            if named and self.main and cells and self._may_be_units(cells):
                return place
            plain = named or any(len(cell) > 2 or cell.lower() == "kg" for cell in cells)
            kinds = {unit and unit.kind for unit in map(as_unit, sorted(cells)[:20])}
            full = named or all(row.written[place] for row in rows)
            if plain and full and kinds == {self.ours.kind} and "effort" not in heading(name):
                return place
        return None

    def _may_be_units(self, cells: set[str]) -> bool:
        """Where the unit is known, a 'unit' of other words is of something else, as of a stock."""
        if self.given is not None:
            return any(map(as_unit, cells))
        stated = units_in(self.rows[0].heading(self.name), "heading")
        return not stated or any(units_in(cell, "alone") for cell in cells)

    def headed(self, place: int, side: str, cell: str, row: Row) -> list[Stated]:
        """The units in a column's headings, in its row's label and in the table's corner."""
        header, places = self.found.header, row.origin.places
        own = [place] if place >= 0 else []
        if self.main:
            corners = ("fleet", "age", "length_cm") if self.found.is_across else ("year",)
            own += [places[name] for name in corners if name in places]
        if self.main and self.found.is_across:
            own += [i for i, name in enumerate(header.names) if not i or is_total(name)]
        found = []
        for text in (side, *(text for i in own for text in (header.names[i], *header.others[i]))):
            units = self.relevant(
                units_in(text, "alone" if (text, self.ours) == ("g", KG) else "heading")
            )
            found += [
                Stated(unit, text, header.line)
                for unit in units
                if unit != FISH or self.ours != FISH
                if unit.kind or text not in self._known  # a model's fleet may be called Mil
            ]
        alone = [(header.units[i], header.end, i == place) for i in own] + [(cell, row.line, True)]
        for text, line, binding in (own for own in alone if own[0].lower() not in GAPS):
            units = [unit] if (unit := as_unit(text)) else [*units_in(text, "heading")]
            unknown = [Unit("other", _ONE)] * (binding and self.main and not units)
            found += [Stated(unit, text, line) for unit in self.relevant(tuple(units)) + unknown]
        return found

    def one(self, said: list[Stated]) -> Stated:
        """A multiplier in one place joins a unit in another."""
        units = {own.unit: own for own in said if own.unit.kind}
        times = {own.unit.size: own for own in said if not own.unit.kind}
        if len(units) > 1 or len(times) > 1:
            both = [*units.values(), *times.values()]
            problem = f"{' and '.join(dict.fromkeys(quoted(own.text) for own in both))}"
            raise self.refuse(f"there is more than one unit in {problem}", both[-1])
        if not (units and times):
            return said[0]
        (base,), (factor,) = units.values(), times.values()
        if " " in name_of(base.unit):  # it has its multiplier already
            return base
        return factor._replace(unit=Unit(base.unit.kind, base.unit.size * factor.unit.size))

    def refuse(self, problem: str, stated: Stated) -> InputError:
        """The error for a unit that is in doubt."""
        unit = name_of(stated.unit if suits(stated.unit, self.ours) else self.ours)
        table, ours = self.log.table, name_of(self.ours)
        fix = "state the unit in the heading of each column, and nowhere else"
        if table.keys_from:
            other = f" (or {ours}, if that is right)" * (unit != ours)
            fix = f"say which unit all are in, as {table.with_keys(unit=unit)}{other}; or {fix}"
        return table.error(problem, fix, stated.line or None)

    def wrong_kind(self, stated: Stated, **keys: Any) -> InputError:
        """The error for a unit that cannot be converted. The `keys` would leave its values out."""
        table, fix = self.log.table, f"give {self.word}, under '{self.name}'"
        if keys:
            fix = table.fix(fix, **keys)
        elif table.keys_from:
            size = stated.unit.size if stated.unit.kind is None else _ONE
            unit = name_of(Unit(self.ours.kind, self.ours.size * size))
            fix += f"; or, if the values are in {unit}, read it with {table.with_keys(unit=unit)}"
        problem = f"{quoted(stated.text)} does not look like {self.word}"
        return table.error(problem, fix, stated.line or None)
