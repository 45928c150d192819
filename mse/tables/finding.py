"""Finding the sheet and the header that hold a table."""

import itertools
from collections.abc import Collection
from typing import NamedTuple

from mse.errors import InputError, SettingError, choose_from
from mse.tables.account import Log, listed
from mse.tables.cells import Line, Lines, Sheet
from mse.tables.heading_rows import Header, headers_at
from mse.tables.layouts import Columns, Record, Wanted, key_name, long_layout, wide_layout
from mse.tables.names import aliases, heading
from mse.tables.numerals import is_number
from mse.tables.sheets import read_sheets
from mse.tables.table import Table

_MOST_TITLE_ROWS = 100
_SAMPLE = 1000  # rows, by which a table's layout is judged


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


def find_table(table: Table, wanted: Wanted, sheets: list[Sheet] | None = None) -> Found:
    """The one place in the file, or in its `sheets`, that has what is wanted."""
    if table.sum_over and not (wanted.wide and wanted.wide.adds_up):
        what, fix = "the rows of this table", "remove 'sum_over', and choose rows with 'where'"
        if "value" in wanted.columns:
            what, fix = "an index", fix + ", or name the series with columns: {fleet: ...}"
        raise table.error(f"{what} cannot be added up", fix)
    sheets, log = read_sheets(table) if sheets is None else sheets, Log(table)
    if sheets and sheets[0].name:
        return _in_workbook(log, wanted, sheets)
    for at_blanks in (False, True):
        found = _in_sheets(log, wanted, [sheet for sheet in sheets if sheet.at_blanks == at_blanks])
        if at_blanks and len({len(split.header.names) for split in found}) > 1:
            problem = "a single blank may part two columns, or the thousands of one number"
            raise table.error(problem, "put commas between the columns", found[0].header.line)
        if found:  # the others are the same text, split in other ways
            return max(found, key=lambda split: len(split.header.names))
    raise _not_found(table, wanted, sheets)


def _in_workbook(log: Log, wanted: Wanted, sheets: list[Sheet]) -> Found:
    table, usual = log.table, wanted.wide.sheets if wanted.wide else ()
    if table.sheet is None:
        shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
        tried = [sheet for sheet in shown if heading(sheet.name) in usual] or shown
        hidden = [sheet for sheet in sheets if sheet not in shown]
    else:
        alike = [sheet for sheet in sheets if heading(sheet.name) == heading(table.sheet)]
        tried, hidden = [sheet for sheet in alike if sheet.name == table.sheet] or alike, []
        if not tried:
            fix = choose_from(table.sheet, (sheet.name for sheet in sheets))
            raise table.error(f"there is no sheet '{table.sheet}'", fix)

    def tables_in(some: list[Sheet]) -> list[Found]:
        return [found for sheet in some for found in _in_sheets(log, wanted, [sheet])]

    found = tables_in(tried)
    if not found and (found := tables_in(hidden)):
        log.warn(f"the table is taken from the hidden sheet '{found[0].sheet.name}'")
    elif named := [sheet.name for sheet in hidden if heading(sheet.name) in usual]:
        fix = table.fix("unhide it", sheet=named[0])
        log.warn(f"the sheet '{named[0]}' is hidden, and is not used. To use it, {fix}")
    if len(found) > 1:
        first, second = found[0].sheet.name, found[1].sheet.name
        by_hand = f"name the right one '{usual[0]}'" if usual else "keep one in this file"
        problem = f"the sheets '{first}' and '{second}' could each be it"
        raise table.error(problem, table.fix(by_hand, sheet=first))
    if not found:
        raise _not_found(table, wanted, tried)
    log.sheet = found[0].sheet.name
    if others := [sheet.name for sheet in sheets if sheet.name != log.sheet]:
        log.passed_over.append(f"the sheet{'s' * (len(others) > 1)} {listed(others)}")
    return found[0]


def _in_sheets(log: Log, wanted: Wanted, sheets: list[Sheet]) -> list[Found]:
    """The long tables that they hold; or, if there is none, the wide ones."""
    tops = [(sheet, _top(sheet)) for sheet in sheets]

    def tables(spread: bool) -> list[Found]:
        return [*filter(None, (_header(log, wanted, sheet, top, spread) for sheet, top in tops))]

    return tables(spread=False) or (tables(spread=True) if wanted.wide else [])


def _top(sheet: Sheet) -> list[Line]:
    """The first rows. Split in the wrong way, a text may not be valid further down."""
    top: list[Line] = []
    try:
        top.extend(itertools.islice(sheet.lines(), _SAMPLE))
    except InputError:
        if len(top) < _MOST_TITLE_ROWS:
            raise
    return top


def _given_columns(table: Table, wanted: Wanted) -> dict[str, list[str]]:
    """The key `columns`, under the reader's own names."""
    given, wide = {}, wanted.wide
    for key, headings in table.columns.items():
        names = [name for name in wanted.every if name == heading(key)]
        names = names or [name for name in wanted.every if heading(key) in aliases(name)]
        if wide and wide.is_setting and key == "value":
            names = [wide.value]
        if not names:
            fix = choose_from(key, map(key_name, wanted.every))
            raise table.error(f"'columns' names '{key}', which this table does not need", fix)
        name = wanted.value if wanted.value in names else names[0]
        if len(headings) != 1 and not (wide and wide.key == "fleet" and name == wide.value):
            raise table.error(f"'columns' gives {len(headings)} headings for {key}", "give one")
        given[name] = list(headings)
    return given


def _header(log: Log, wanted: Wanted, sheet: Sheet, top: list[Line], spread: bool) -> Found | None:
    table, wide, given = log.table, wanted.wide, _given_columns(log.table, wanted)
    if sheet.at_blanks and _has_row_names(top):
        sheet, top = _without_row_names(sheet), [top[0], *((i, row[1:]) for i, row in top[1:])]
    for position, (line, cells) in enumerate(top[:_MOST_TITLE_ROWS]):
        if len(cells) < min(len(wanted.columns), 2):
            continue
        for header in headers_at(top, position, wanted.value):
            below = [row for i, row in top[position:] if i > header.end and row[0][:2] != "# "]
            if sheet.at_blanks and not _lines_up(header, below):
                continue
            later = (heading(cell) for row in below[:5] if row != cells for cell in row)
            if wide and wide.is_setting and {"year", "age"}.intersection(later):
                continue  # a title, as 'Area,North', that one label alone would pass for a header
            columns = Columns(header.names, below, table, given)
            try:
                if spread and wide:
                    records = wide_layout(columns, wanted, wide)
                else:
                    records = long_layout(columns, wanted)
            except SettingError as error:
                raise table.error(error.problem, error.fix, line) from None
            if records:
                return Found(sheet, header, columns, records, spread, wanted, log)
            if header.end > line and wide and not spread:
                break  # its first row alone could pass for a long table's
        is_numeric = sum(cell[:1].isdecimal() for cell in cells) > max(len(cells) / 2, 1)
        if is_numeric and (not sheet.at_blanks or all(map(is_number, cells))):
            break  # the data have begun
    return None


def _lines_up(header: Header, below: list[list[str]]) -> bool:
    """Split at blanks, a title has words that could pass for headings, but not one to a column."""
    data = [row for row in below[:20] if any(map(is_number, row))]
    if len(header.names) < 2 or not data or (data[0] != below[0] and len(below[0]) > 1):
        return False
    lengths, wanted = [*map(len, data)], len(header.names)
    return max(lengths[:3]) == wanted or lengths.count(wanted) > len(data) / 2


def _has_row_names(top: list[Line]) -> bool:
    """R numbers the rows that it writes, and gives that column no heading."""
    starts = [(cells[0], len(cells) - 1) for _, cells in top[1:]]
    return len(top) > 1 and starts == [(str(i), len(top[0][1])) for i in range(1, len(top))]


def _without_row_names(sheet: Sheet) -> Sheet:
    def lines() -> Lines:
        for position, (line, cells) in enumerate(sheet.lines()):
            yield line, (cells[1:] or [""]) if position else cells

    return sheet._replace(lines=lines)


def _not_found(table: Table, wanted: Wanted, sheets: list[Sheet]) -> InputError:
    """Why the likeliest line is no header, and the keys that would make it one."""
    given, tried = _given_columns(table, wanted), []
    for sheet in sheets:
        top = _top(sheet)
        for position, (line, cells) in enumerate(top[:_MOST_TITLE_ROWS]):
            below = [row for _, row in top[position + 1 : position + 50]]
            columns = Columns(cells, below, table, given)
            has = {name: columns.could_be(name) for name in wanted.columns}
            words = sum(bool(cell) and not is_number(cell) for cell in cells)
            over_data = len(cells) > 1 and any(map(is_number, below[0] if below else ()))
            named = sum(map(bool, has.values()))
            score = over_data and words > 0, named, not sheet.at_blanks, words
            tried.append((score, line, columns, has, sheet))
    by_hand = f"start the table with the line '{','.join(wanted.columns)}'"
    if not tried:
        return table.error("the table is empty", by_hand, 1)
    _, line, columns, has, sheet = max(tried, key=lambda trial: trial[0])
    for written in itertools.chain(*given.values()):
        if not columns.places_of(written):
            fix = choose_from(written, filter(None, columns.names))
            return table.error(f"there is no column '{written}'", fix, line)
    lacking = [name for name in wanted.columns if not has[name]]
    if not lacking and sheet.at_blanks:
        problem = "blanks split the columns, but the rows do not have one value for each heading"
        return table.error(problem, "write NA in each gap, and quote names that have blanks", line)
    if wanted.wide and wanted.wide.is_setting:
        fix = f"head its labels with some of: {', '.join(wanted.labels)}"
        return table.error("no column says what the values are of", fix, line)
    problem = f"no header names the columns {', '.join(wanted.columns)}; this line lacks "
    taken = {*itertools.chain(*has.values())}
    guesses = {key_name(name): columns.candidates(name, taken) for name in lacking}
    guesses = {key: headings for key, headings in guesses.items() if headings}
    open_keys = [key for key, headings in guesses.items() if len(headings) > 1]
    if lacking == ["number"] and not guesses:
        by_hand = "if each row is one fish, count the fish of each class, in a column 'number'"
    elif guesses and not open_keys and len({*itertools.chain(*guesses.values())}) == len(guesses):
        by_hand = table.fix(by_hand, columns=guesses)
    elif guesses:
        key = (open_keys or [*guesses])[0]
        by_hand = columns.choice_of(key, guesses[key], by_hand)
    return table.error(problem + ", ".join(lacking or wanted.columns), by_hand, line)
