"""Bringing values to tonnes, fish, cm and kg, from whatever unit the file or its user states.

The key `unit` comes first; then headings and a column of units; then titles and notes, whose prose
is heeded only if it is plain.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from mse.errors import InputError
from mse.tables.account import listed, quoted
from mse.tables.body import Body
from mse.tables.cells import GAPS, Figure, is_footnote
from mse.tables.labels import is_aside, is_total, is_unit_heading
from mse.tables.names import heading
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.units import Unit, as_unit, name_of, units_in

_ONE = Decimal(1)
_TONNE = Unit("mass", Decimal(1000))
_KG = Unit("mass", _ONE)
_FISH = Unit("count", _ONE)
_CM = Unit("length", _ONE)
_OURS = {"catch_t": _TONNE, "number": _FISH, "recruits": _FISH, "_kg": _KG, "_cm": _CM}
_WORDS = {_TONNE: "tonnes", _FISH: "numbers of fish", _KG: "kg", _CM: "cm"}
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
_Group = tuple[int, str, str]
"""Rows that share a unit: their column, their label, and their cell in a column of units."""


class _Stated(NamedTuple):
    """A unit, and the text that states it."""

    unit: Unit
    text: str
    line: int


def convert(rows: list[Row], body: Body) -> set[int]:
    """Convert every column that has a unit, and give the places of the columns of units used."""
    table, wanted, given = body.found.table, body.found.wanted, None
    names = [name for name in wanted.every if name in rows[0].cells]
    ours = {name: unit for name in names for end, unit in _OURS.items() if name.endswith(end)}
    if table.unit is not None and wanted.value != "value":
        given = as_unit(table.unit)
        if given is None or not any(map(given.suits, ours.values())):
            usual = [f"{name_of(unit)} or 1000 {name_of(unit)}" for unit in ours.values()]
            fix = f"give a unit such as {listed(usual)}" if ours else "remove it"
            raise table.error(f"'{table.unit}' cannot be the unit of this table", fix)
    measures = [_Measure(name, unit, rows, body) for name, unit in ours.items()]
    for measure in measures:
        measure.convert(given if given and given.suits(measure.ours) else None)
    return {measure.unit_place for measure in measures if measure.unit_place is not None}


class _Measure:
    """A column that has a unit, and the places in which that may be stated."""

    def __init__(self, name: str, ours: Unit, rows: list[Row], body: Body) -> None:
        self.name, self.ours, self.rows, self.body = name, ours, rows, body
        self.found, self.log = body.found, body.found.log
        self.is_main = name == self.found.wanted.value
        self.unit_place: int | None = None

    def convert(self, given: Unit | None) -> None:
        """Change the cells, from the `given` unit or else from those that the table states."""
        place = self.unit_place = self._unit_column(given)
        groups: dict[_Group, list[Row]] = {}
        by_fleet = self.is_main and self.found.is_across
        for row in self.rows:
            fleet = row.cells.get("fleet", "") if by_fleet else ""
            cell = "" if place is None else row.written[place]
            groups.setdefault((row.places.get(self.name, -1), fleet, cell), []).append(row)
        cells = {cell for _, _, cell in groups if cell}
        only = next(iter(groups))[2] if len(cells) == 1 else ""  # it is written once, at the top
        said = {
            (column, fleet, cell): self._headed(column, fleet, cell or only, rows[0])
            for (column, fleet, cell), rows in groups.items()
        }
        if given is not None:
            self._heed_key(given, [*chain(*said.values())])
            self._scale(self.rows, _Stated(given, "", 0))
        else:
            for group, stated in self._settle(said, groups).items():
                self._scale(groups[group], stated)

    def _scale(self, rows: list[Row], stated: _Stated) -> None:
        if (factor := stated.unit.size / self.ours.size) == 1:
            return
        source = f", as {quoted(stated.text)} says" if stated.text else ""
        self.log.decide(f"converted from {name_of(stated.unit)}{source}")
        for row in rows:
            if (value := row.known(self.name)) is not None and value >= 0:
                rounding = row.rounding(self.name) * float(factor)
                row.cells[self.name] = Figure.of(float(Decimal(repr(value)) * factor), rounding)

    def _relevant(self, units: Iterable[Unit]) -> list[Unit]:
        """Those that could be meant of this column. Of a catch or a count, any but a length."""
        if self.is_main and self.ours in (_TONNE, _FISH):
            return [unit for unit in units if unit.kind != "length"]
        return [unit for unit in units if unit.kind == self.ours.kind]

    def _unit_column(self, given: Unit | None) -> int | None:
        """A column headed as units, or one that holds nothing else."""
        rows, taken = self.rows, self.found.places_of([self.name, "fleet"])
        for place, name in enumerate(self.found.header.names):
            if place in taken or is_number(rows[0].written[place]):
                continue
            cells = {row.written[place] for row in rows} - {""}
            named = is_unit_heading(name) and not re.search("^eff|cpue", heading(name))
            if named and self.is_main and cells and self._may_be_units(cells, given):
                return place
            plain = named or any(len(cell) > 2 or cell.lower() == "kg" for cell in cells)
            kinds = {unit and unit.kind for unit in map(as_unit, sorted(cells)[:20])}
            full = named or all(row.written[place] for row in rows)
            if plain and full and kinds == {self.ours.kind} and "effort" not in heading(name):
                return place
        return None

    def _may_be_units(self, cells: set[str], given: Unit | None) -> bool:
        """Where the unit is known, a 'unit' of other words is of something else, as of a stock."""
        if given is not None:
            return any(map(as_unit, cells))
        stated = units_in(self.rows[0].heading(self.name), "heading")
        return not stated or any(units_in(cell, "alone") for cell in cells)

    def _headed(self, place: int, fleet: str, cell: str, row: Row) -> list[_Stated]:
        """The units in a column's headings, in its row's label and in the table's corner."""
        header, wide = self.found.header, self.found.wanted.wide
        places = [place] if place >= 0 else []
        if self.is_main:
            corners = ("fleet", "age", "length_cm") if self.found.is_across else ("year",)
            places += [row.places[name] for name in corners if name in row.places]
        if self.is_main and self.found.is_across:
            places += [i for i, name in enumerate(header.names) if not i or is_total(name)]
        said = []
        for text in chain([fleet], *([header.names[i], *header.others[i]] for i in places)):
            is_grams = text == "g" and self.ours == _KG
            is_fleet = wide and text in wide.known  # a model's fleet may be called Mil
            for unit in self._relevant(units_in(text, "alone" if is_grams else "heading")):
                if not unit == self.ours == _FISH and (unit.kind or not is_fleet):
                    said.append(_Stated(unit, text, header.line))
        alone = [(header.units[i], header.end, i == place) for i in places]
        for text, line, is_binding in (*alone, (cell, row.line, True)):
            if text.lower() not in GAPS:
                units = (only,) if (only := as_unit(text)) else units_in(text, "heading")
                said += [_Stated(unit, text, line) for unit in self._relevant(units)]
                if is_binding and self.is_main and not units:
                    said.append(_Stated(Unit("other", _ONE), text, line))
        return said

    def _heed_key(self, given: Unit, said: list[_Stated]) -> None:
        by_row = {text: unit for unit, text, line in said if line > self.found.header.end}
        if self.unit_place is not None and len({*by_row.values()}) > 1:
            name = self.found.header.names[self.unit_place]
            problem = f"'unit' gives one unit, but the column '{name}' has {listed(by_row)}"
            raise self.found.error(problem, "leave 'unit' out")
        fitting = [stated for stated in said if stated.unit.suits(self.ours)]
        if others := [stated.text for stated in fitting if stated.unit.size != given.size]:
            self.log.warn(f"the unit is {self.log.table.unit} as asked, not that of '{others[0]}'")

    def _settle(
        self, said: dict[_Group, list[_Stated]], groups: dict[_Group, list[Row]]
    ) -> dict[_Group, _Stated]:
        """The one unit of each group. If some state another than ours, all but a total must."""
        place = self.unit_place
        units = {group: self._joined(stated) for group, stated in said.items() if stated}
        bare = [group for group in groups if group not in units]
        good = [group for group, stated in units.items() if stated.unit.suits(self.ours)]
        if wrong := next((group for group in units if group not in good), None):
            good += bare if place is None and units[wrong].unit.kind else []
            if good and wrong[2] and place is not None:
                where = {self.found.header.names[place]: [cell for _, _, cell in good]}
                raise self._wrong_kind(units[wrong], where=where)
            if good and self.found.spread and self.name == "catch_t":
                fleets = [groups[group][0].cells["fleet"] for group in good]
                raise self._wrong_kind(units[wrong], columns={"catch": fleets})
            raise self._wrong_kind(units[wrong])
        headed = [*{stated.unit.size: stated for stated in units.values()}.values()]
        default = self._in_notes(headed) or _Stated(self.ours, "", 0)
        if others := [stated for stated in headed if stated.unit.size != default.unit.size]:
            default = other = others[0]
            for row in (groups[group][0] for group in bare):
                if not is_total(fleet := row.cells.get("fleet", "")) or len(headed) > 1:
                    which = quoted(fleet) if place is None else f"line {row.line}"
                    problem = f"{quoted(other.text)} states a unit, but {which} does not"
                    raise self._in_doubt(problem, other)
        return dict.fromkeys(bare, default) | units

    def _joined(self, said: list[_Stated]) -> _Stated:
        """A multiplier in one place joins a unit in another."""
        units = {stated.unit: stated for stated in said if stated.unit.kind}
        times = {stated.unit: stated for stated in said if not stated.unit.kind}
        if len(units) > 1 or len(times) > 1:
            both = [*units.values(), *times.values()]
            texts = " and ".join(dict.fromkeys(quoted(stated.text) for stated in both))
            raise self._in_doubt(f"there is more than one unit in {texts}", both[-1])
        if not (units and times):
            return said[0]
        (base,), (factor,) = units.values(), times.values()
        if " " in name_of(base.unit):  # it has its multiplier already
            return base
        return factor._replace(unit=Unit(base.unit.kind, base.unit.size * factor.unit.size))

    def _in_notes(self, headed: list[_Stated]) -> _Stated | None:
        """The unit of the titles and notes, unless it is our own or the `headed` one."""
        if headed and not self.is_main:
            return None
        said = self._statements(headed)
        odd = [stated for stated in said if stated.unit != self.ours]
        if not odd:
            if self.is_main and not (said or headed):
                self._check_file_name()
            return None
        if headed:
            problem = f"{quoted(odd[0].text)} and {quoted(headed[0].text)} state different units"
            raise self._in_doubt(problem, odd[0])
        title = self._joined(said)
        if not title.unit.suits(self.ours):
            raise self._wrong_kind(title)
        is_plain = self.is_main and not (self.ours == _KG and title.unit.size >= _TONNE.size)
        if vague := [stated for stated in odd if not (is_plain and self._is_of_all(stated))]:
            noun = "value" if self.is_main else self.name.rpartition("_")[0]
            problem = f"{quoted(vague[0].text)} states a unit, but not plainly that of every {noun}"
            raise self._in_doubt(problem, vague[0])
        where = f"line {odd[0].line}" if odd[0].line else "the sheet's name"
        self.log.warn(f"the values are converted from {name_of(title.unit)}, as {where} says")
        return title

    def _texts(self) -> list[tuple[int, str]]:
        """The sheet's name, the titles, the notes, and any remarks beside the rows."""
        texts = [(0, self.found.sheet.name), *self.found.header.titles, *self.body.notes]
        taken = self.found.places_of([self.name, "fleet", "year"])
        for place, name in enumerate(self.found.header.names):
            if place not in taken and not is_unit_heading(name):
                lines = {row.written[place]: row.line for row in reversed(self.rows)}
                remarks = [text for text in lines if " " in text or is_aside(name)]
                texts += [(lines[text], text) for text in remarks[:_MOST_REMARKS]]
        return [(line, text) for line, text in texts if text and not is_number(text)]

    def _statements(self, headed: list[_Stated]) -> list[_Stated]:
        """A text that names the headings' unit agrees with them, whatever others it names."""
        said, sizes = [], {stated.unit.size for stated in headed}
        for line, text in self._texts():
            alone = as_unit(text) if len(text) > 1 else None
            is_ours = self.ours == _KG or (line < self.body.first_line and _OF_WEIGHTS.match(text))
            prose = _OF_WEIGHTS.sub("", text) if self.is_main and is_ours else text
            units = self._relevant((alone,) if alone else units_in(prose, "prose"))
            is_of_weights = len(units) == 1 and not headed and "weight" in text.lower()
            if not self.is_main or (self.ours == _KG and not is_of_weights):
                units = [unit for unit in units if unit.size < _TONNE.size]  # no fish is in tonnes
            fitting = [unit for unit in units if unit.kind in (self.ours.kind, None)]
            if not any(unit.size in sizes and unit.kind for unit in fitting):
                said += [_Stated(unit, text, line) for unit in fitting or units]
        return said

    def _is_of_all(self, stated: _Stated) -> bool:
        """Whether a statement is of the whole table, and not of some years, fleets or cells."""
        names = {row.cells.get("fleet", "") for row in self.rows}
        fleets = {heading(name) for name in names if name and not is_total(name)}
        words = re.sub(r"\W", "_", f"_{heading(stated.text)}_")
        named = {name for name in fleets if f"_{name}_" in words}
        is_marked = is_footnote(stated.text) and not re.match(r"#|[^\W\d]{2}", stated.text)
        if is_marked or (named and named != fleets):
            return False
        if stated.line < self.body.first_line:
            return not _PARTLY.search(stated.text)
        is_below = stated.line > max(row.line for row in self.rows)
        return is_below and bool(as_unit(_TRAIT.sub("", stated.text)))

    def _check_file_name(self) -> None:
        table = self.log.table
        units = [unit for unit in units_in(table.file.stem, "prose") if unit.suits(self.ours)]
        if len(units) == 1 and units[0] != self.ours:
            fix = table.fix("state it in the heading", unit=name_of(units[0]))
            self.log.warn(f"its name suggests another unit than {_WORDS[self.ours]}. If so, {fix}")

    def _in_doubt(self, problem: str, stated: _Stated) -> InputError:
        unit = name_of(stated.unit if stated.unit.suits(self.ours) else self.ours)
        table, ours = self.log.table, name_of(self.ours)
        fix = "state the unit in the heading of each column, and nowhere else"
        if table.keys_from:
            other = f" (or {ours}, if that is right)" if unit != ours else ""
            fix = f"say which unit all are in, as {table.with_keys(unit=unit)}{other}; or {fix}"
        return table.error(problem, fix, stated.line or None)

    def _wrong_kind(self, stated: _Stated, **keys: Any) -> InputError:
        """The error for a unit that cannot be converted. The `keys` would leave its values out."""
        table, fix = self.log.table, f"give {_WORDS[self.ours]}, under '{self.name}'"
        if keys:
            fix = table.fix(fix, **keys)
        elif table.keys_from:
            size = stated.unit.size if stated.unit.kind is None else _ONE
            unit = name_of(Unit(self.ours.kind, self.ours.size * size))
            fix += f"; or, if the values are in {unit}, read it with {table.with_keys(unit=unit)}"
        problem = f"{quoted(stated.text)} does not look like {_WORDS[self.ours]}"
        return table.error(problem, fix, stated.line or None)
