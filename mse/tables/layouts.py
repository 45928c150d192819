"""The layouts that people use: long, or wide with years down the side or across the top."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mse.errors import SettingError
from mse.tables.classes import label, width
from mse.tables.columns import Columns, key_name
from mse.tables.marks import year_of
from mse.tables.names import aliases, could_be
from mse.tables.numerals import is_number
from mse.tables.series_names import is_aside, is_something_else, is_summary, is_total

_LABELS = ("year", "fleet", "season", "age", "length_cm", "sex", "area", "to")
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
    def labels(self) -> list[str]:
        """The columns that say what a value is of."""
        value = self.wide and self.wide.value
        return [name for name in _LABELS if name in self.every and name != value]


class Record(NamedTuple):
    """One long row that each line gives: the cells to take, and the labels from the header."""

    places: dict[str, int]
    labels: dict[str, str]


def long_layout(head: Columns, asked: Wanted) -> list[Record]:
    """One record if the header has all the needed columns, with its other columns too; or none."""
    columns, wanted, wide = asked.columns, asked.every, asked.wide
    if wide and wide.is_setting:
        return _long_setting(head, head.find(asked.labels, asked.labels), wide.value)
    if not head.given and not any(could_be(h, name) for h in head.header for name in columns):
        return []
    try:
        found = head.find(wanted)
        if not set(columns) <= found.keys() and wide is not None and wide.key == "fleet":
            loose = head.find(wanted, wanted)
            found = loose if _is_long(head, loose, wide.value) else found
        else:
            found = head.find(wanted, wanted)
    except SettingError:
        if wide is not None and wide.key == "fleet" and not head.find(["fleet"], ["fleet"]):
            sure = [own for own in head.names if own in aliases(wide.value)]
            if wide.value == "value" or len(sure) < 2:
                return []  # these are two series, side by side
        raise
    if not set(columns) <= found.keys():
        return []
    for place, name in enumerate(head.names):
        used = place in found.values() or "reading" in name
        if used and name and head.names.count(name) > 1 and not head.given:
            raise SettingError(f"two columns are named '{name}'", "keep one")
    if "year" in found and wide is not None:
        _refuse_rival_years(head, found)
    others = {name: i for i, name in enumerate(head.names) if name and name not in wanted}
    return [Record(others | found, {})]


def _long_setting(head: Columns, ids: dict[str, int], value: str) -> list[Record]:
    """The values are under the setting's name or `value`, or else in the only other column."""
    if not ids or value in head.given:
        return [Record(ids | found, {})] if ids and (found := head.find([value])) else []
    taken = {*ids.values()} | head.labelling
    rest = {i: own for i, own in enumerate(head.header) if i not in taken and not is_aside(own)}
    ages = sum(bool(label("age", own)) for own in rest.values()) * ("age" not in ids)
    if not rest or ages > 1 or sum(bool(year_of(own)) for own in rest.values()) > 1:
        return []
    named = [i for i, own in rest.items() if could_be(own, value) or head.names[i] == "value"]
    chosen = named or [*rest]
    headings = [head.header[i] for i in chosen]
    what = value.removesuffix("_kg").removesuffix("_cm").replace("_", " ")
    if len(chosen) != 1:
        fix = head.choice_of("value", headings, "head it 'value'")
        raise SettingError(f"it is not clear which column holds the {what}", fix)
    if not named and any(could_be(headings[0], trait) for trait in _TRAITS if trait not in value):
        problem = f"the only column of values is '{headings[0]}', which is not the {what}"
        raise SettingError(problem, "name another file, or head the column 'value' if it is meant")
    return [Record(ids | {value: chosen[0]}, {})]


def _is_long(head: Columns, found: dict[str, int], value: str) -> bool:
    """Under a loose name, a column is all the values only if no others could be series."""
    rest = [own for i, own in enumerate(head.header) if i not in found.values()]
    others = [own for own in rest if not (is_aside(own) or is_something_else(own, value))]
    described = any(not is_aside(head.header[i]) for i in head.labelling)
    return not others or "fleet" in found or described


def _refuse_rival_years(head: Columns, found: dict[str, int]) -> None:
    year = found["year"]
    for place in head.year_columns() if "year" not in head.given else ():
        one, other = head.header[year], head.header[place]
        sure = head.names[year] != "year" and head.names[place] in aliases("year")
        between = min(own for own in found.values() if own != year) > place > year + 1
        if place != year and (sure or between) and head.years(place) != head.years(year):
            fix = head.table.fix("keep one", columns={"year": [other]})
            raise SettingError(f"'{one}' and '{other}' could each be year", fix)


def wide_layout(head: Columns, asked: Wanted, wide: Wide) -> list[Record]:
    """A record for each column of values, with years down the side or across the top."""
    wanted = asked.labels if wide.is_setting else [*{"year", "fleet", "season", wide.key}]
    ids = head.find(wanted, wanted)
    years = {i: found[0] for i, own in enumerate(head.header) if (found := year_of(own))}
    if len(years) > 1:
        if sum(map(is_number, head.header)) > len(years) + 1 and min(years) == 0:
            return []  # a row of data, with catches that look like years
        ids.pop("year", None)
        side = [i for i in range(min(years)) if i not in head.summed | {*ids.values()}]
        side = [i for i in side if i not in head.chosen] or side[:1] * (wide.value == "value")
        if side and wide.key not in ids and not (wide.is_setting and ids):
            ids[wide.key] = side[0]
        if wide.key not in ids and wide.key in asked.columns:
            return []
        return _records(head, ids, "year", years, wide) if ids or wide.adds_up else []
    first = head.below[0][0] if head.below else ""
    is_corner = not head.names[0] or (wide.key != "fleet" and not head.names[0][0].isdecimal())
    if "year" not in ids and is_corner and year_of(first):
        ids = {name: place for name, place in ids.items() if place} | {"year": 0}
    if not (ids if wide.is_setting else "year" in ids) or wide.key in ids:
        return []
    rest = [i for i, name in enumerate(head.names) if i not in ids.values() and name]
    classes = {i for i in head.summed if wide.key != "fleet" and label(wide.key, head.header[i])}
    rest = [i for i in rest if i not in head.labelling or i in classes]
    labels = {i: own for i in rest if (own := label(wide.key, head.header[i]))}
    if wide.key == "fleet":
        return _series(head, ids, labels, wide)
    if len(labels) < 2:
        return []
    if len({width(head.header[i]) for i in labels} - {None}) > 1:
        raise SettingError("the bins are not of one width", "regroup them")
    totals = {i: head.header[i] for i in rest if is_total(head.header[i])}
    return _records(head, ids, wide.key, labels | dict([*totals.items()][-1:]), wide)


def _series(head: Columns, ids: dict[str, int], labels: dict[int, str], wide: Wide) -> list[Record]:
    """Of tables that stand side by side, each has the years on its left."""
    beside = {ids.get("season")} & {ids["year"] - 1, ids["year"] + 1}  # as in 2019 and 2018/19
    years = sorted(i for i in {ids["year"], *head.year_columns()} if i not in beside)
    labels = {place: own for place, own in labels.items() if place not in years}
    if chosen := head.given.get(wide.value):
        if not all(map(head.places_of, chosen)):
            return []
        labels |= {i: head.header[i] for own in chosen for i in head.places_of(own)}
    for place in () if chosen else labels:
        own = [*map(int, head.years(place))]
        if len(own) == len(head.cells(place)) > 3 and all(b == a + 1 for a, b in pairwise(own)):
            others = [name for i, name in labels.items() if i < place] or [labels[place]]
            by_hand = "head it 'Year' if the columns to its right go by it"
            fix = head.table.fix(by_hand, columns={key_name(wide.value): others})
            raise SettingError(f"'{labels[place]}' looks like a second column of years", fix)
    if "year" in head.given or all(head.years(i) == head.years(years[0]) for i in years):
        years = [ids["year"]]
    stray = [i for i, own in labels.items() if i < years[0] and not is_aside(own)]
    if len(years) > 1 and (stray or any(b == a + 1 for a, b in pairwise(years))):
        one, other = (head.header[i] for i in years[:2])
        fix = head.table.fix("put each before its own columns", columns={"year": [one]})
        raise SettingError(f"'{one}' and '{other}' could each be year", fix)
    records = _records(head, ids, "fleet", labels, wide)
    for places, _ in records:
        places["year"] = max((i for i in years if i < places[wide.value]), default=years[0])
    return records


def _records(
    head: Columns, ids: dict[str, int], key: str, labels: dict[int, str], wide: Wide
) -> list[Record]:
    seen: dict[str, int] = {}
    for place, own in labels.items():
        if seen.setdefault(own.rstrip("+"), place) != place:
            raise SettingError(f"two columns are for {head.header[place]}", "keep one")
    for place, own in enumerate(head.header):
        known = place in labels or place in ids.values() or place in head.labelling
        if not (known or is_aside(own) or is_total(own) or is_summary(own) or key == "fleet"):
            problem = f"the column '{own}' is no {key.removesuffix('_cm')}"
            raise SettingError(problem, "correct or remove it")
    return [Record(ids | {wide.value: i}, {key: own}) for i, own in labels.items()]
