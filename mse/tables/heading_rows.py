"""A header that takes more than one row: groups above it, and names or units below it."""

from collections import Counter
from typing import NamedTuple

from mse.tables.cells import GAPS, Line, Merged, cell_at, is_footnote
from mse.tables.labels import error_of, is_species_heading, is_unit_heading
from mse.tables.names import could_be, heading
from mse.tables.numerals import is_number, year_of
from mse.tables.units import as_unit, is_rate

_MOST_LOWER_ROWS = 2


class Header(NamedTuple):
    """By column: its name, the other headings over or under it, and its cell in a row of units."""

    line: int
    end: int  # the last line that it takes
    names: list[str]
    others: list[list[str]]
    units: list[str]
    titles: list[tuple[int, str]]


def headers_at(top: list[Line], position: int, value: str) -> list[Header]:
    """The ways to take a row as the header, the tallest first. `value` is what the cells hold."""
    cells, lowers = top[position][1], 0
    for _, lower in top[position + 1 : position + 1 + _MOST_LOWER_ROWS]:
        if not _continues(cells, lower):
            break
        lowers += 1
    first = position
    while first and position - first < 2 and _has_groups(top[first - 1][1], cells):
        first -= 1
    return [_stacked(top, first, position, count, value) for count in range(lowers, -1, -1)]


def _is_unit(cell: str) -> bool:
    """One capital is a name, as in N for north."""
    if len(cell) == 1 and cell.isupper():
        return False
    bracketed = cell[:1] in "([\uff08" and cell[-1:] in ")]\uff09"
    return bracketed or is_rate(cell) or (as_unit(cell) is not None and not is_number(cell))


def _continues(cells: list[str], lower: list[str]) -> bool:
    """Whether a row under the header is more of it."""
    named = [place for place, cell in enumerate(cells) if cell]
    texts = [cell for cell in lower if cell and not isinstance(cell, Merged)]
    if len(named) < 2 or not texts or any(is_footnote(cell) for cell in lower[:1]):
        return False
    side = cell_at(lower, named[0])
    rest = [cell for cell in lower[named[0] + 1 :] if cell.lower() not in GAPS]
    if rest and all(map(_is_unit, rest)) and not is_number(side) and not year_of(side):
        return True
    if (side and not isinstance(side, Merged)) or any(could_be(cell, "year") for cell in texts):
        return False
    if any(is_number(cell) or year_of(cell) for cell in texts):  # ages or years under one heading
        return sum(bool(cell) and not cell_at(cells, i) for i, cell in enumerate(lower)) > 1
    return not any(cell.lower() in GAPS for cell in texts)


def _has_groups(upper: list[str], cells: list[str]) -> bool:
    """Whether a row over the header heads some of its columns, and is not a title."""
    places = [place for place, cell in enumerate(upper) if cell and place]
    if not places or places[-1] >= len(cells) or upper[0].startswith("# "):
        return False
    if len(places) == 1:
        return not upper[0] and places[0] > 1 and ":" not in upper[places[0]].replace("\uff1a", ":")
    names = [heading(cell) for cell in cells if cell]
    labelled = could_be(upper[0], "fleet") or is_unit_heading(upper[0])
    labelled = labelled or is_species_heading(upper[0]) or could_be(upper[0], "year")
    spread = places[-1] - places[0] >= len(places)
    return not upper[0] or labelled or spread or len(set(names)) < len(names)


def _stacked(top: list[Line], first: int, position: int, lowers: int, value: str) -> Header:
    block = top[first : position + 1 + lowers]
    width, main = max(len(cells) for _, cells in block), position - first
    rows = [[cell_at(cells, place) for place in range(width)] for _, cells in block]
    units = [""] * width
    for row in rows[main + 1 :]:
        only_units = all(_is_unit(cell) or cell.lower() in GAPS for cell in row[1:])
        for place, cell in enumerate(row):
            if cell and _is_unit(cell):
                units[place], row[place] = cell, ""
            elif only_units or (isinstance(cell, Merged) and not is_number(cell)):
                row[place] = ""
    spans = [_spread(row, rows[i + 1 :], units) for i, row in enumerate(rows)]
    stacks = [[*dict.fromkeys(filter(None, column))] for column in zip(*spans, strict=True)]
    names = [stack[-1] if stack else "" for stack in stacks]
    spans_lower = any(row[i] and not rows[main][i] for row in rows[main:] for i in range(width))
    if not (spans_lower or (lowers and _repeated(rows[main]))):  # the main row can name the columns
        names = [cell or lowest for cell, lowest in zip(spans[main], names, strict=True)]
    repeated = _repeated(names)
    shared = {stack[0] for name, stack in zip(names, stacks, strict=True) if name in repeated}
    for place, stack in enumerate(stacks):
        if len(stack) > 1 and stack[0] in shared and not could_be(names[place], "year"):
            names[place] = " ".join([part for part in stack if not could_be(part, value)] or stack)
    _name_errors(names)
    others = [[part for part in stack if part != names[i]] for i, stack in enumerate(stacks)]
    titles = [(line, ", ".join(filter(None, cells))) for line, cells in top[:first]]
    return Header(top[position][0], block[-1][0], names, others, units, titles)


def _spread(row: list[str], lower: list[list[str]], units: list[str]) -> list[str]:
    """A heading reaches right, over the lower headings that have none above them."""
    spread, reaching = [], ""
    for place, cell in enumerate(row):
        under = any(cells[place] for cells in lower) or bool(units[place])
        reaching = (cell or reaching) if under else ""
        spread.append(cell or reaching)
        if cell and place == 0 and any(could_be(cells[0], "year") for cells in (row, *lower)):
            reaching = ""
    return spread


def _repeated(names: list[str]) -> set[str]:
    return {name for name, count in Counter(names).items() if name and count > 1}


def _name_errors(names: list[str]) -> None:
    """Of several columns headed SE or CV, each belongs to the series on its left."""
    repeated, series = _repeated(names), ""
    for place, name in enumerate(names):
        if (error := error_of(heading(name))) is None:
            series = name
        elif name in repeated and error[0] is None:
            names[place] = f"{series} {name}"
