"""Finding the sheet and the header that hold a table."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

from mse.errors import InputError, SettingError, choose_from
from mse.tables.account import Log, listed
from mse.tables.cells import Line, Lines, Sheet
from mse.tables.columns import Columns, key_name
from mse.tables.heading_rows import Header, headers_at
from mse.tables.layouts import Record, Wanted, long_layout, wide_layout
from mse.tables.names import aliases, could_be, heading
from mse.tables.numerals import is_number
from mse.tables.sheets import read_sheets
from mse.tables.table import Table

_MOST_TITLE_ROWS, _SAMPLE = 100, 1000


class Found(NamedTuple):
    """Where a table is, and how it is laid out."""

    sheet: Sheet
    header: Header
    columns: Columns
    records: list[Record]
    spread: bool  # whether it is wide
    wanted: Wanted
    log: Log

    @property
    def table(self) -> Table:
        """As its user names it."""
        return self.log.table

    @property
    def places(self) -> dict[str, int]:
        """The columns of its first record."""
        return self.records[0].places

    @property
    def is_across(self) -> bool:
        """Whether its years run across the top."""
        return "year" in self.records[0].labels

    def places_of(self, names: Collection[str]) -> list[int]:
        """Those that these columns have in any record."""
        return sorted({at[name] for at, _ in self.records for name in names if name in at})

    def place_of(self, written: str) -> int:
        """The column that a key names."""
        if not (places := self.columns.places_of(written)):
            fix = choose_from(written, filter(None, self.header.names))
            raise self.error(f"there is no column '{written}'", fix)
        if len(places) > 1:
            raise self.error(f"two columns are named '{written}'", "rename one")
        return places[0]

    def error(self, problem: str, fix: str) -> InputError:
        """An error in the table as a whole, which is placed at its header."""
        return self.table.error(problem, fix, self.header.line)


def given_columns(table: Table, wanted: Wanted) -> dict[str, list[str]]:
    """The key `columns`, under the reader's own names."""
    given = {}
    for key, headings in table.columns.items():
        names = [name for name in wanted.every if name == heading(key)]
        names = names or [name for name in wanted.every if heading(key) in aliases(name)]
        if wanted.wide and wanted.wide.is_setting and key == "value":
            names = [wanted.wide.value]
        if not names:
            fix = choose_from(key, map(key_name, wanted.every))
            raise table.error(f"'columns' names '{key}', which this table does not need", fix)
        wide = wanted.wide
        name = wide.value if wide and wide.value in names else names[0]
        if len(headings) != 1 and not (wide and wide.key == "fleet" and name == wide.value):
            raise table.error(f"'columns' gives {len(headings)} headings for {key}", "give one")
        given[name] = list(headings)
    return given


def find_table(table: Table, wanted: Wanted, sheets: list[Sheet] | None = None) -> Found:
    """The one place in the file, or in its `sheets`, that has what is wanted."""
    if table.sum_over and not (wanted.wide and wanted.wide.adds_up):
        fix = "remove 'sum_over', and choose rows with 'where'"
        fix += ", or name the series with columns: {fleet: ...}" * ("value" in wanted.columns)
        what = "an index" if "value" in wanted.columns else "the rows of this table"
        raise table.error(f"{what} cannot be added up", fix)
    sheets, log = read_sheets(table) if sheets is None else sheets, Log(table)
    if sheets and sheets[0].name:
        return _in_workbook(table, wanted, sheets, log)
    for at_blanks in (False, True):
        tops = [(sheet, _top(sheet)) for sheet in sheets if sheet.at_blanks == at_blanks]
        for spread in (False, True) if wanted.wide else (False,):
            found = [own for pair in tops if (own := _header(log, wanted, *pair, spread))]
            if at_blanks and len({len(own.header.names) for own in found}) > 1:
                problem = "a single blank may part two columns, or the thousands of one number"
                raise table.error(problem, "put commas between the columns", found[0].header.line)
            if found:  # the others are the same text, split in other ways
                return max(found, key=lambda own: len(own.header.names))
    raise _not_found(table, wanted, sheets)


def _in_workbook(table: Table, wanted: Wanted, sheets: list[Sheet], log: Log) -> Found:
    usual = wanted.wide.sheets if wanted.wide else ()
    if table.sheet is None:
        shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
        tried = [sheet for sheet in shown if heading(sheet.name) in usual] or shown
    elif not (tried := [own for own in sheets if own.name == table.sheet]):
        tried = [own for own in sheets if heading(own.name) == heading(table.sheet)]
        if not tried:
            fix = choose_from(table.sheet, (sheet.name for sheet in sheets))
            raise table.error(f"there is no sheet '{table.sheet}'", fix)
    found = [own for sheet in tried if (own := _in_sheet(log, wanted, sheet))]
    hidden = [own for own in sheets if own.hidden and own not in tried and table.sheet is None]
    if not found and (found := [own for sheet in hidden if (own := _in_sheet(log, wanted, sheet))]):
        log.warn(f"the table is taken from the hidden sheet '{found[0].sheet.name}'")
    elif named := [sheet.name for sheet in hidden if heading(sheet.name) in usual]:
        fix = table.fix("unhide it", sheet=named[0])
        log.warn(f"the sheet '{named[0]}' is hidden, and is not used. To use it, {fix}")
    if len(found) > 1:
        first, second = (own.sheet.name for own in found[:2])
        by_hand = f"name the right one '{usual[0]}'" if usual else "keep one in this file"
        problem = f"the sheets '{first}' and '{second}' could each be it"
        raise table.error(problem, table.fix(by_hand, sheet=first))
    if not found:
        raise _not_found(table, wanted, tried)
    log.sheet = found[0].sheet.name
    if others := [sheet.name for sheet in sheets if sheet.name != log.sheet]:
        log.passed_over.append(f"the sheet{'s' * (len(others) > 1)} {listed(others)}")
    return found[0]


def _in_sheet(log: Log, wanted: Wanted, sheet: Sheet) -> Found | None:
    top = _top(sheet)
    found = _header(log, wanted, sheet, top, False)
    return found or (_header(log, wanted, sheet, top, True) if wanted.wide else None)


def _top(sheet: Sheet) -> list[Line]:
    """The first rows. Split in the wrong way, a text may not be valid further down."""
    top: list[Line] = []
    try:
        top.extend(itertools.islice(sheet.lines(), _SAMPLE))
    except InputError:
        if len(top) < _MOST_TITLE_ROWS:
            raise
    return top


def _header(log: Log, wanted: Wanted, sheet: Sheet, top: list[Line], spread: bool) -> Found | None:
    table, value = log.table, wanted.wide.value if wanted.wide else ""
    given = given_columns(table, wanted)
    if sheet.at_blanks and _has_row_names(top):
        sheet, top = _without_row_names(sheet), [top[0], *((i, own[1:]) for i, own in top[1:])]
    for position, (line, cells) in enumerate(top[:_MOST_TITLE_ROWS]):
        too_few = len(cells) < min(len(wanted.columns), 2)
        for header in () if too_few else headers_at(top, position, value):
            below = [own for i, own in top[position:] if i > header.end and own[0][:2] != "# "]
            if sheet.at_blanks and not _lines_up(header, below):
                continue
            later = (heading(cell) for row in below[:5] if row != cells for cell in row)
            if wanted.wide and wanted.wide.is_setting and {"year", "age"}.intersection(later):
                continue  # a title, as 'Area,North', that one label alone would pass for a header
            columns = Columns(header.names, below, table, given)
            try:
                if spread and wanted.wide:
                    records = wide_layout(columns, wanted, wanted.wide)
                else:
                    records = long_layout(columns, wanted)
            except SettingError as error:
                raise table.error(error.problem, error.fix, line) from None
            if records:
                return Found(sheet, header, columns, records, spread, wanted, log)
            if header.end > line and not spread and value:
                break  # its first row alone could pass for a long table's
        if sum(cell[:1].isdecimal() for cell in cells) > max(len(cells) / 2, 1) and (
            not sheet.at_blanks or all(map(is_number, cells))
        ):
            break  # the data have begun
    return None


def _lines_up(header: Header, below: list[list[str]]) -> bool:
    """Split at blanks, a title has words that could pass for headings, but not one to a column."""
    data = [row for row in below[:20] if any(map(is_number, row))]
    if len(header.names) < 2 or not data or (data[0] != below[0] and len(below[0]) > 1):
        return False
    return (
        len(header.names) == max(len(row) for row in data[:3])
        or sum(len(row) == len(header.names) for row in data) > len(data) / 2
    )


def _has_row_names(top: list[Line]) -> bool:
    """R numbers the rows that it writes, and gives that column no heading."""
    numbered = enumerate((cells for _, cells in top[1:]), 1)
    return len(top) > 1 and all(
        c[0] == str(i) and len(c) == len(top[0][1]) + 1 for i, c in numbered
    )


def _without_row_names(sheet: Sheet) -> Sheet:
    def lines() -> Lines:
        return ((line, cells[bool(i) :] or [""]) for i, (line, cells) in enumerate(sheet.lines()))

    return sheet._replace(lines=lines)


def _not_found(table: Table, wanted: Wanted, sheets: list[Sheet]) -> InputError:
    """Why the likeliest line is no header, and the keys that would make it one."""
    given, best = given_columns(table, wanted), None
    for sheet in sheets:
        top = _top(sheet)
        for position, (line, cells) in enumerate(top[:_MOST_TITLE_ROWS]):
            below = [own for _, own in top[position + 1 : position + 50]]
            columns = Columns(cells, below, table, given)
            has = {
                name: [i for own in given[name] for i in columns.places_of(own)]
                if name in given
                else [i for i, own in enumerate(cells) if could_be(own, name)]
                for name in wanted.columns
            }
            words = sum(bool(own) and not is_number(own) for own in cells)
            over_data = len(cells) > 1 and any(map(is_number, below[0] if below else ()))
            named = sum(map(bool, has.values()))
            score = over_data and words > 0, named, not sheet.at_blanks, words
            if best is None or score > best[0]:
                best = score, line, columns, has, sheet
    by_hand = f"start the table with the line '{','.join(wanted.columns)}'"
    if best is None:
        return table.error("the table is empty", by_hand, 1)
    _, line, columns, has, sheet = best
    for written in (own for several in given.values() for own in several):
        if not columns.places_of(written):
            fix = choose_from(written, filter(None, columns.header))
            return table.error(f"there is no column '{written}'", fix, line)
    lacking = [name for name in wanted.columns if not has[name]]
    if not lacking and sheet.at_blanks:
        problem = "blanks split the columns, but the rows do not have one value for each heading"
        return table.error(problem, "write NA in each gap, and quote names that have blanks", line)
    if wanted.wide and wanted.wide.is_setting:
        fix = f"head its labels with some of: {', '.join(wanted.labels)}"
        return table.error("no column says what the values are of", fix, line)
    problem = f"no header names the columns {', '.join(wanted.columns)}; this line lacks "
    taken = {i for own in has.values() for i in own}
    guesses = {key_name(name): own for name in lacking if (own := columns.candidates(name, taken))}
    open_keys = [key for key, own in guesses.items() if len(own) > 1]
    if len({own[0] for own in guesses.values()}) == len(guesses) > 0 and not open_keys:
        by_hand = table.fix(by_hand, columns=guesses)
    elif guesses:
        key = (open_keys or [*guesses])[0]
        by_hand = columns.choice_of(key, guesses[key], by_hand)
    return table.error(problem + ", ".join(lacking or wanted.columns), by_hand, line)
