"""Which column is which, in a table that is long, or wide with years down the side or across."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from mse.errors import SettingError
from mse.tables.account import listed
from mse.tables.cells import GAPS, cell_at
from mse.tables.labels import is_aside, is_something_else, is_summary, is_total, label
from mse.tables.names import aliases, could_be, heading, is_year_heading, means_another
from mse.tables.numerals import is_number, year_of
from mse.tables.table import Table

_CODES = re.compile(  # these headings are of labels, even if the cells are numbers
    r"month|mon|decade|version|id|rec_?id|(area|flag|gear|species|sp)_?(code|id|cde)"
)
_NAME = re.compile(r"(?!(?:na|n/a|nan|null)$)[^\W\d]", re.IGNORECASE)
_SUMMABLE = ("year", "catch_t", "number")  # these keep their meaning when `sum_over` lists them
_LABELS = ("year", "fleet", "season", "age", "length_cm", "sex", "area", "to", "iteration")
_TRAITS = ("natural_mortality", "weight_kg", "maturity", "selectivity", "fecundity", "retention")


class Wide(NamedTuple):
    """How a table may be spread out: a `value` for each year and `key`."""

    key: str
    value: str
    sheets: tuple[str, ...]  # what its worksheet may be called
    sparse: bool = False  # whether a blank is as good as an absent row
    known: tuple[str, ...] = ()  # series that are wanted, whatever their names suggest
    is_setting: bool = False  # if so, it may go by any of its labels, and its rows are never added

    @property
    def adds_up(self) -> bool:
        """Whether its values are catches, which have sums."""
        return self.value != "value" and not self.is_setting


class Wanted(NamedTuple):
    """The columns that a reader needs, those that it can use, and how they may be spread out."""

    columns: Sequence[str]
    optional: Sequence[str] = ()
    wide: Wide | None = None

    @property
    def every(self) -> tuple[str, ...]:
        """All the columns."""
        return (*self.columns, *self.optional)

    @property
    def value(self) -> str:
        """The column that may be spread out, if there is one."""
        return self.wide.value if self.wide else ""

    @property
    def labels(self) -> list[str]:
        """The columns that say what a value is of."""
        return [name for name in _LABELS if name in self.every and name != self.value]


class Record(NamedTuple):
    """One long row that each line gives: the cells to take, and the labels from the header."""

    places: dict[str, int]
    labels: dict[str, str]


def key_name(name: str) -> str:
    """What the key `columns` calls a column."""
    return "catch" if name == "catch_t" else name


def in_words(column: str) -> str:
    """What a message calls a column."""
    return column.removesuffix("_kg").removesuffix("_cm").replace("_", " ")


def are_consecutive(years: list[str]) -> bool:
    """Whether each follows the one before."""
    return all(int(later) == int(year) + 1 for year, later in pairwise(years))


class Columns:
    """A header's `names`, the rows below it, and the headings that the user gave for some."""

    def __init__(
        self, names: list[str], below: list[list[str]], table: Table, given: dict[str, list[str]]
    ) -> None:
        self.names, self.plain, self.below = names, [*map(heading, names)], below
        self.table, self.given = table, given
        self.summed = {*chain(*map(self.places_of, table.sum_over))}
        self.chosen = {*chain(*map(self.places_of, table.where))}

    def places_of(self, written: str) -> list[int]:
        """The columns with a heading: exactly so, or else in any case and spacing."""
        exact = [i for i, name in enumerate(self.names) if name == written]
        return exact or [i for i, name in enumerate(self.plain) if name == heading(written) != ""]

    def given_places(self, name: str) -> list[int]:
        """The columns that the user gave for one of the reader's."""
        return [*chain(*map(self.places_of, self.given.get(name, ())))]

    def could_be(self, name: str) -> list[int]:
        """Those that the user gave for it, or else those whose headings may mean it."""
        if name in self.given:
            return self.given_places(name)
        return [i for i, written in enumerate(self.names) if could_be(written, name)]

    def cells(self, place: int) -> list[str]:
        """What a column holds, without its gaps."""
        return [cell for row in self.below if (cell := cell_at(row, place)).lower() not in GAPS]

    def years(self, place: int) -> list[str]:
        """The years in a column."""
        return [found[0] for cell in self.cells(place) if (found := year_of(cell))]

    def holds_years(self, place: int) -> bool:
        """Whether most of a column's cells are years."""
        cells = self.cells(place)[:50]
        return 2 * sum(year_of(cell) is not None for cell in cells) > len(cells)

    def counts_years(self, place: int) -> bool:
        """Whether a column holds one year after another, and nothing else."""
        years = self.years(place)
        return len(years) == len(self.cells(place)) > 3 and are_consecutive(years)

    def year_columns(self) -> list[int]:
        """Every column that is headed as years and holds them."""
        named = (place for place, name in enumerate(self.names) if is_year_heading(name))
        return [*filter(self.holds_years, named)]

    def _holds_names(self, place: int) -> bool:
        """Words, or a few small numbers that repeat."""
        cells = [cell_at(row, place) for row in self.below if any(map(is_number, row))][:100]
        small = all(re.fullmatch(r"\d\d?", cell) for cell in cells)
        return (small and 3 * len({*cells}) <= len(cells)) or any(map(_NAME.match, cells))

    @cached_property
    def labelling(self) -> set[int]:
        """The columns that describe a row, and so are no series."""
        rows = [row for row in self.below if any(map(is_number, row[1:])) or year_of(row[0])]
        found = self.summed | self.chosen
        for place, name in enumerate(self.names):
            cells = [cell for row in rows if (cell := cell_at(row, place)).lower() not in GAPS]
            words = cells and all(_NAME.match(cell) or not cell.strip("*") for cell in cells)
            numbering = place == 0 and self.plain[0] in ("no", "nr", "row", "n°")
            coded = _CODES.fullmatch(self.plain[place]) or could_be(name, "month")
            if name and (words or numbering or coded):
                found.add(place)
        return found

    def find(self, wanted: Sequence[str], loose: Sequence[str] = ("year",)) -> dict[str, int]:
        """The place of each wanted column that the header has, under its own name or another."""
        found: dict[str, int] = {}
        for name in wanted:
            given = self.given.get(name, ())
            if len(given) == 1 and (places := self.places_of(given[0])):
                if len(places) > 1:
                    raise SettingError(f"two columns are named '{given[0]}'", "rename one")
                found[name] = places[0]
        left = sorted({*wanted} - self.given.keys(), key=lambda name: (name == "fleet", name))
        taken = {*chain(*map(self.given_places, self.given))}
        for tier in ("exact", "alias", "loose"):
            for name in left:
                if name in found or (tier == "loose" and name not in loose):
                    continue
                busy = taken | {*found.values()} | (set() if name in _SUMMABLE else self.summed)
                places = [i for i in self._places(name, tier) if i not in busy]
                if len(places) > 1 and tier != "exact" and name != "year":
                    raise self._rivals(name, *(self.names[i] for i in places[:2]))
                if places:
                    found[name] = places[0]
        return found

    def _places(self, name: str, tier: str) -> list[int]:
        if tier == "exact":
            return [i for i, plain in enumerate(self.plain) if plain == name]
        if tier == "alias":
            places = [i for i, plain in enumerate(self.plain) if plain in aliases(name)]
        else:
            places = [i for i in self.could_be(name) if name != "year" or self.holds_years(i)]
        if tier == "loose" and name == "catch_t" and not places:  # a capital T would be a name
            places = [i for i, unit in enumerate(self.names) if unit in ("t", "mt", "kg", "kt")]
        if name == "fleet":  # a column of numbers is a series, not the names of some
            return [i for i in places if self._holds_names(i)]
        return [i for i in places if self.plain[i] != "index"] if len(places) > 1 else places

    def _rivals(self, name: str, first: str, second: str) -> SettingError:
        if first == second:
            fix = "if the second goes on from the first, put it below; or rename one"
            return SettingError(f"two columns are named '{first}'", fix)
        likelier = second if heading(second) == key_name(name) else first
        fix = self.table.fix(f"name one of them '{name}'", columns={key_name(name): [likelier]})
        return SettingError(f"'{first}' and '{second}' could each be {name}", fix)

    def choice_of(self, key: str, headings: list[str], by_hand: str) -> str:
        """The fix that names a column. Of several that could be it, only the user knows which."""
        if len(headings) == 1 or not self.table.keys_from:
            return self.table.fix(by_hand, columns={key: headings})
        fix = self.table.fix(by_hand, columns={key: ["HEADING"]})
        return f"choose its HEADING from {listed(headings)}, and {fix}" if headings else by_hand

    def candidates(self, name: str, taken: set[int]) -> list[str]:
        """The headings that could be a column which was not found, and mean nothing else."""
        free = [i for i, text in enumerate(self.names) if i not in taken and not is_aside(text)]
        if name == "year":
            return [self.names[i] for i in free if self.holds_years(i)]
        places = [i for i in free if (i in self.labelling) == (name == "fleet")]
        headings = [self.names[i] for i in places if not self.holds_years(i)]
        return [text for text in headings if not (is_number(text) or means_another(text, name))]


def long_layout(head: Columns, wanted: Wanted) -> list[Record]:
    """One record if the header has all the needed columns, with its other columns too; or none."""
    needed, every, wide = {*wanted.columns}, wanted.every, wanted.wide
    if wide and wide.is_setting:
        return _long_setting(head, head.find(wanted.labels, wanted.labels), wide.value)
    if not (head.given or any(could_be(cell, name) for cell in head.names for name in needed)):
        return []
    may_be_series = wide is not None and wide.key == "fleet"
    try:
        sure, found = head.find(every), head.find(every, every)
    except SettingError:
        if may_be_series and not head.find(["fleet"], ["fleet"]):
            rivals = sum(name in aliases(wanted.value) for name in head.plain)
            if wanted.value == "value" or rivals < 2:
                return []  # these are two series, side by side
        raise
    if may_be_series and not needed <= sure.keys() and not _is_long(head, found, wanted.value):
        return []
    if not needed <= found.keys():
        return []
    for place, name in enumerate(head.plain):
        used = place in found.values() or "reading" in name
        if used and name and head.plain.count(name) > 1 and not head.given:
            raise SettingError(f"two columns are named '{name}'", "keep one")
    if wide and "year" in found and "year" not in head.given:
        _refuse_rival_years(head, found)
    others = {name: i for i, name in enumerate(head.plain) if name and name not in every}
    return [Record(others | found, {})]


def _long_setting(head: Columns, ids: dict[str, int], value: str) -> list[Record]:
    """The values are under the setting's name or `value`, or else in the only other column."""
    if not ids or value in head.given:
        return [Record(ids | found, {})] if ids and (found := head.find([value])) else []
    taken = {*ids.values()} | head.labelling
    rest = {i: name for i, name in enumerate(head.names) if i not in taken and not is_aside(name)}
    ages = [name for name in rest.values() if "age" not in ids and label("age", name)]
    years = [name for name in rest.values() if year_of(name)]
    if not rest or len(ages) > 1 or len(years) > 1:
        return []
    named = [i for i, name in rest.items() if could_be(name, value) or head.plain[i] == "value"]
    named = [i for i in named if head.plain[i] != f"{value}_t"]  # tonnes, beside the share
    chosen, what = named or [*rest], in_words(value)
    headings = [head.names[i] for i in chosen]
    if len(chosen) != 1:
        fix = head.choice_of("value", headings, "head it 'value'")
        raise SettingError(f"it is not clear which column holds the {what}", fix)
    if value == "excess" and "%" in headings[0]:  # a small percentage would pass for a fraction
        raise SettingError(f"'{headings[0]}' is a percentage", "give 0.3 for 30%, under 'excess'")
    if not named and any(could_be(headings[0], trait) for trait in _TRAITS if trait not in value):
        problem = f"the only column of values is '{headings[0]}', which is not the {what}"
        raise SettingError(problem, "name another file, or head the column 'value' if it is meant")
    return [Record(ids | {value: chosen[0]}, {})]


def _is_long(head: Columns, found: dict[str, int], value: str) -> bool:
    """Under a loose name, a column is all the values only if no others could be series."""
    rest = [name for i, name in enumerate(head.names) if i not in found.values()]
    others = [name for name in rest if not (is_aside(name) or is_something_else(name, value))]
    described = any(not is_aside(head.names[i]) for i in head.labelling)
    return not others or "fleet" in found or described


def _refuse_rival_years(head: Columns, found: dict[str, int]) -> None:
    year = found["year"]
    for place in head.year_columns():
        sure = head.plain[year] != "year" and head.plain[place] in aliases("year")
        between = min(i for i in found.values() if i != year) > place > year + 1
        if place != year and (sure or between) and head.years(place) != head.years(year):
            first, second = head.names[year], head.names[place]
            fix = head.table.fix("keep one", columns={"year": [second]})
            raise SettingError(f"'{first}' and '{second}' could each be year", fix)


def wide_layout(head: Columns, wanted: Wanted, wide: Wide) -> list[Record]:
    """A record for each column of values, with years down the side or across the top."""
    names = wanted.labels if wide.is_setting else ["year", "fleet", "season", wide.key]
    ids = head.find(names, names)
    years = {i: found[0] for i, name in enumerate(head.names) if (found := year_of(name))}
    if len(years) < 2:
        return _years_down(head, ids, wide)
    if sum(map(is_number, head.names)) > len(years) + 1 and min(years) == 0:
        return []  # a row of data, with catches that look like years
    ids.pop("year", None)
    side = [i for i in range(min(years)) if i not in head.summed | {*ids.values()}]
    side = [i for i in side if i not in head.chosen] or (side if wide.value == "value" else [])
    if side and wide.key not in ids and not (wide.is_setting and ids):
        ids[wide.key] = side[0]
    if wide.key not in ids and wide.key in wanted.columns:
        return []
    return _records(head, ids, "year", years, wide) if ids or wide.adds_up else []


def _years_down(head: Columns, ids: dict[str, int], wide: Wide) -> list[Record]:
    """Years in the first column need no heading."""
    is_corner = not head.plain[0] or (wide.key != "fleet" and not head.plain[0][0].isdecimal())
    if "year" not in ids and is_corner and head.below and year_of(head.below[0][0]):
        ids = {name: place for name, place in ids.items() if place} | {"year": 0}
    if not (ids if wide.is_setting else "year" in ids) or wide.key in ids:
        return []
    rest = [i for i, name in enumerate(head.plain) if i not in ids.values() and name]
    classes = {i for i in head.summed if wide.key != "fleet" and label(wide.key, head.names[i])}
    rest = [i for i in rest if i not in head.labelling or i in classes]
    labels = {i: text for i in rest if (text := label(wide.key, head.names[i]))}
    if wide.key == "fleet":
        return _series(head, ids, labels, wide)
    if len(labels) < 2:
        return []
    totals = [(i, head.names[i]) for i in rest if is_total(head.names[i])]
    return _records(head, ids, wide.key, labels | dict(totals[-1:]), wide)


def _series(head: Columns, ids: dict[str, int], labels: dict[int, str], wide: Wide) -> list[Record]:
    """Of tables that stand side by side, each has the years on its left."""
    beside = {ids.get("season")} & {ids["year"] - 1, ids["year"] + 1}  # as in 2019 and 2018/19
    years = sorted(i for i in {ids["year"], *head.year_columns()} if i not in beside)
    labels = {place: name for place, name in labels.items() if place not in years}
    if chosen := head.given.get(wide.value):
        if not all(map(head.places_of, chosen)):
            return []
        labels |= {i: head.names[i] for i in head.given_places(wide.value)}
    elif dated := [*filter(head.counts_years, labels)]:
        others = [name for i, name in labels.items() if i < dated[0]] or [labels[dated[0]]]
        by_hand = "head it 'Year' if the columns to its right go by it"
        fix = head.table.fix(by_hand, columns={key_name(wide.value): others})
        raise SettingError(f"'{labels[dated[0]]}' looks like a second column of years", fix)
    if "year" in head.given or all(head.years(i) == head.years(years[0]) for i in years):
        years = [ids["year"]]
    stray = [i for i, name in labels.items() if i < years[0] and not is_aside(name)]
    if len(years) > 1 and (stray or any(i + 1 in years for i in years)):
        first, second = (head.names[i] for i in years[:2])
        fix = head.table.fix("put each before its own columns", columns={"year": [first]})
        raise SettingError(f"'{first}' and '{second}' could each be year", fix)
    records = _records(head, ids, "fleet", labels, wide)
    for places, _ in records:
        places["year"] = max((i for i in years if i < places[wide.value]), default=years[0])
    return records


def _records(
    head: Columns, ids: dict[str, int], key: str, labels: dict[int, str], wide: Wide
) -> list[Record]:
    seen: dict[str, int] = {}
    for place, name in labels.items():
        if seen.setdefault(name.rstrip("+"), place) != place:
            raise SettingError(f"two columns are for {head.names[place]}", "keep one")
    for place, name in enumerate(head.names):
        known = place in labels or place in ids.values() or place in head.labelling
        if not (known or is_aside(name) or is_total(name) or is_summary(name) or key == "fleet"):
            raise SettingError(f"the column '{name}' is no {in_words(key)}", "correct or remove it")
    return [Record(ids | {wide.value: i}, {key: name}) for i, name in labels.items()]
