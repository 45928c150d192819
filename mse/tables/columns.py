"""Which column of a header is which, by its heading and by what it holds."""

import re
from collections.abc import Sequence
from functools import cached_property

from mse.errors import SettingError
from mse.tables.account import listed
from mse.tables.cells import GAPS, cell_at
from mse.tables.marks import year_of
from mse.tables.names import aliases, could_be, heading, is_year_heading, means_another
from mse.tables.numerals import is_number
from mse.tables.series_names import is_aside, is_label
from mse.tables.table import Table

_NAME = re.compile(r"(?!(?:na|n/a|nan|null)$)[^\W\d]", re.IGNORECASE)
_SUMMABLE = ("year", "catch_t", "number")  # these keep their meaning when `sum_over` lists them


def key_name(name: str) -> str:
    """What the key `columns` calls a column."""
    return "catch" if name == "catch_t" else name


class Columns:
    """A header, the rows below it, and the headings that the user gave for some columns."""

    def __init__(
        self, header: list[str], below: list[list[str]], table: Table, given: dict[str, list[str]]
    ) -> None:
        self.header, self.names, self.below = header, [*map(heading, header)], below
        self.table, self.given = table, given
        self.summed = {place for own in table.sum_over for place in self.places_of(own)}
        self.chosen = {place for own in table.where for place in self.places_of(own)}

    def places_of(self, written: str) -> list[int]:
        """The columns with a heading: exactly so, or else in any case and spacing."""
        exact = [i for i, own in enumerate(self.header) if own == written]
        return exact or [i for i, own in enumerate(self.names) if own and own == heading(written)]

    def cells(self, place: int) -> list[str]:
        """What a column holds, without its gaps."""
        return [own for row in self.below if (own := cell_at(row, place)).lower() not in GAPS]

    def holds_years(self, place: int) -> bool:
        """Whether most of a column's cells are years."""
        cells = self.cells(place)[:50]
        return 2 * sum(year_of(cell) is not None for cell in cells) > len(cells)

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
        for place, written in enumerate(self.header):
            cells = [own for row in rows if (own := cell_at(row, place)).lower() not in GAPS]
            words = cells and all(_NAME.match(own) or re.fullmatch(r"\*+", own) for own in cells)
            numbering = place == 0 and self.names[0] in ("no", "nr", "row", "n°")
            if written and (words or numbering or is_label(written)):
                found.add(place)
        return found

    def find(self, wanted: Sequence[str], loose: Sequence[str] = ("year",)) -> dict[str, int]:
        """The place of each wanted column that the header has, under its own name or another."""
        found: dict[str, int] = {}
        for name in (name for name in wanted if len(self.given.get(name, ())) == 1):
            if len(places := self.places_of(self.given[name][0])) > 1:
                raise SettingError(f"two columns are named '{self.given[name][0]}'", "rename one")
            found |= {name: places[0]} if places else {}
        left = [name for name in wanted if name not in self.given]
        taken = {i for own in self.given.values() for one in own for i in self.places_of(one)}
        for tier in ("own", "other", "loose"):
            for name in sorted(set(left) - found.keys(), key=lambda name: (name == "fleet", name)):
                if tier == "loose" and name not in loose:
                    continue
                busy = taken | {*found.values()} | (set() if name in _SUMMABLE else self.summed)
                places = [i for i in self._places(name, tier) if i not in busy]
                if len(places) > 1 and tier != "own" and name != "year":
                    one, other = (self.header[i] for i in places[:2])
                    if one == other:
                        fix = "if the second goes on from the first, put it below; or rename one"
                        raise SettingError(f"two columns are named '{one}'", fix)
                    by_hand, key = f"name one of them '{name}'", key_name(name)
                    likelier = other if heading(other) == key else one
                    fix = self.table.fix(by_hand, columns={key: [likelier]})
                    raise SettingError(f"'{one}' and '{other}' could each be {name}", fix)
                found |= {name: places[0]} if places else {}
        return found

    def _places(self, name: str, tier: str) -> list[int]:
        if tier == "own":
            return [i for i, own in enumerate(self.names) if own == name]
        if tier == "other":
            places = [i for i, own in enumerate(self.names) if own in aliases(name)]
        else:
            places = [i for i, own in enumerate(self.header) if could_be(own, name)]
            places = [i for i in places if name != "year" or self.holds_years(i)]
        if tier == "loose" and name == "catch_t" and not places:  # a capital T would be a name
            places = [i for i, own in enumerate(self.header) if own in ("t", "mt", "kg", "kt")]
        if name == "fleet":  # a column of numbers is a series, not the names of some
            return [i for i in places if self._holds_names(i)]
        return [i for i in places if self.names[i] != "index"] if len(places) > 1 else places

    def years(self, place: int) -> list[str]:
        """The years in a column."""
        return [found[0] for cell in self.cells(place) if (found := year_of(cell))]

    def year_columns(self) -> list[int]:
        """Every column that is headed as years and holds them."""
        named = (place for place, own in enumerate(self.header) if is_year_heading(own))
        return [place for place in named if self.holds_years(place)]

    def choice_of(self, key: str, headings: list[str], by_hand: str) -> str:
        """The fix that names a column. Of several that could be it, only the user knows which."""
        if len(headings) == 1 or not self.table.keys_from:
            return self.table.fix(by_hand, columns={key: headings})
        fix = self.table.fix(by_hand, columns={key: ["HEADING"]})
        return f"choose its HEADING from {listed(headings)}, and {fix}" if headings else by_hand

    def candidates(self, name: str, taken: set[int]) -> list[str]:
        """The headings that could be a column which was not found, and mean nothing else."""
        free = [i for i, own in enumerate(self.header) if i not in taken and not is_aside(own)]
        if name == "year":
            return [self.header[i] for i in free if self.holds_years(i)]
        places = [i for i in free if (i in self.labelling) == (name == "fleet")]
        headings = [self.header[i] for i in places if not self.holds_years(i)]
        return [own for own in headings if not (is_number(own) or means_another(own, name))]
