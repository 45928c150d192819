"""Finding a table's columns under the names and in the layouts that people use."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mse.errors import SettingError
from mse.tables.series_names import is_aside

_ALIASES = {
    "year": "yr years yy yyyy fishing_year año ano année annee jahr 年 年度",
    "age": "ages age_class age_group age_years age_yr age_y edad âge 年齢",
    "number": "numbers n num count catch_number catch_numbers catch_n number_of_fish 尾数",
    "catch_t": "catch catches catch_tonnes catch_mt catch_tons tonnes landings landings_t 漁獲量",
    "value": "cpue obs observed index_value index",
    "catch": "catch_t catch_kg catch_n catch_number catch_tonnes",
    "effort": "effort_hooks effort_days effort_sets hooks days",
    "se": "log_se se_log std_err stderr std_error standard_error",
    "fleet": "gear fishery series survey fleet_name index_name index",
    "length_cm": "length len fl fl_cm fork_length fork_length_cm size_cm",
    "weight_kg": "weight wt wt_kg whole_weight_kg",
    "season": "seas quarter qtr",
    "month": "mon mo",
    "area": "region zone fishing_area",
    "vessel_class": "size_class vessel_size",
    "maturity": "mature",
    "sex": "gender sex_m/f sex_f/m",
}
_YEAR = re.compile(r"[xy]?_?((?:18|19|20|21)\d\d)(\.0)?")
_LABELS = {
    "age": re.compile(r"(?:age|a|x)?_?(\d+)(?:\.0)?_?(\+|plus)?歳?"),
    "length_cm": re.compile(
        r"(?:length|len|l|x)?_?(\d+(?:\.\d+)?)(?:_\d+(?:\.\d+)?)?(?:_?cm)?()\+?"
    ),
}
_RANGE = re.compile(r"(\d+(?:\.\d+)?)_(\d+(?:\.\d+)?)")
_NAME = re.compile(r"(?!(?:na|n/a|nan|null)$)[^\W\d]", re.IGNORECASE)


class Wide(NamedTuple):
    """How a table may be spread out: a `value` for each year and `key`."""

    key: str
    value: str
    sheets: tuple[str, ...]  # what its worksheet may be called
    sparse: bool = False  # whether a blank is as good as an absent row


class Record(NamedTuple):
    """One long row that each line gives: the cells to take, and the labels from the header."""

    places: dict[str, int]
    labels: dict[str, str]


def heading(cell: str) -> str:
    """A column's name, whatever its case, spacing and brackets."""
    plain = unicodedata.normalize("NFKC", cell).lower()
    return re.sub(r"(\.(?!\d)|[\s_()\[\]#-])+", "_", plain).strip("_")


def _holds_names(cells: list[str]) -> bool:
    """Words, or a few small numbers that repeat."""
    codes = all(re.fullmatch(r"\d\d?", cell) for cell in cells) and 3 * len({*cells}) <= len(cells)
    return codes or any(map(_NAME.match, cells))


def _find(names: list[str], wanted: Sequence[str], below: list[list[str]]) -> dict[str, int]:
    """The place of each wanted column that the header has, under its own name or another."""
    found = {name: names.index(name) for name in wanted if name in names}
    for name in sorted(set(wanted) - found.keys(), key=lambda name: (name == "fleet", name)):
        others = _ALIASES.get(name, "").split()
        places = [i for i, own in enumerate(names) if own in others and i not in found.values()]
        if name == "fleet":  # a column of numbers is a series, not the names of some
            places = [i for i in places if _holds_names(["".join(r[i : i + 1]) for r in below])]
        elif len(places) > 1:
            places = [i for i in places if names[i] != "index"]
        if len(places) > 1:
            problem = f"'{names[places[0]]}' and '{names[places[1]]}' could each be {name}"
            raise SettingError(problem, f"name one of them '{name}'")
        found |= {name: places[0]} if places else {}
    return found


def missing_from(header: list[str], columns: Sequence[str]) -> list[str]:
    """The columns that a header lacks under every name."""
    names = set(map(heading, header))
    return [name for name in columns if not names & {name, *_ALIASES.get(name, "").split()}]


def long_layout(
    header: list[str], below: list[list[str]], columns: Sequence[str], optional: Sequence[str]
) -> list[Record]:
    """One record if the header has all the `columns`, with its other columns too; or none."""
    names = [*map(heading, header)]
    if len(missing_from(header, columns)) == len(columns):
        return []
    try:
        found = _find(names, (*columns, *optional), below)
    except SettingError:
        if "fleet" in columns and not _find(names, ["fleet"], below):
            return []  # these are two indices, side by side
        raise
    if not set(columns) <= found.keys():
        return []
    for name in (name for name in names if name and names.count(name) > 1):
        raise SettingError(f"two columns are named '{name}'", "keep one")
    return [Record({name: place for place, name in enumerate(names) if name} | found, {})]


def label(key: str, cell: str) -> str | None:
    """An age, a length or a name, as a long table would have it."""
    if key not in _LABELS:
        return cell
    found = _LABELS[key].fullmatch(heading(cell))
    return found and found[1] + "+" * bool(found[2])


def wide_layout(header: list[str], below: list[list[str]], wide: Wide) -> list[Record]:
    """A record for each column of values, with years down the side or across the top; or none."""
    names = [*map(heading, header)]
    ids = _find(names, ["year", "fleet", "season", *[wide.key] * (wide.key != "fleet")], below)
    years = {i: found[1] for i, name in enumerate(names) if (found := _YEAR.fullmatch(name))}
    if len(years) > 1:
        first = {} if wide.key in ids or 0 in years else {wide.key: 0}
        ids = {name: place for name, place in ids.items() if name != "year"}
        ids = ids if 0 in ids.values() else ids | first
        if wide.key not in ids and wide.value != "catch_t":
            return []
        return _records(header, ids, "year", years, wide.value)
    if "year" not in ids and not names[0] and below and _YEAR.fullmatch(below[0][0]):
        ids["year"] = 0
    if "year" not in ids or wide.key in ids:
        return []
    rest = [i for i, name in enumerate(names) if i not in ids.values() and name]
    labels = {i: own for i in rest if (own := label(wide.key, header[i]))}
    if wide.key != "fleet" and len(labels) < 2:
        return []
    ranges = [found for i in labels if wide.key != "fleet" and (found := _RANGE.search(names[i]))]
    if len({round(float(own[2]) - float(own[1]), 6) for own in ranges}) > 1:
        raise SettingError("the bins are not of one width", "regroup them")
    return _records(header, ids, wide.key, labels, wide.value)


def _records(
    header: list[str], ids: dict[str, int], key: str, labels: dict[int, str], value: str
) -> list[Record]:
    seen: dict[str, int] = {}
    for place, own in labels.items():
        if seen.setdefault(own.rstrip("+"), place) != place:
            raise SettingError(f"two columns are for {header[place]}", "keep one")
    for place, name in enumerate(map(heading, header)):
        known = place in labels or place in ids.values() or is_aside(name)
        if not known and key != "fleet":
            problem = f"the column '{header[place]}' is no {key.removesuffix('_cm')}"
            raise SettingError(problem, "correct or remove it")
    return [Record(ids | {value: place}, {key: own}) for place, own in labels.items()]
