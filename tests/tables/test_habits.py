"""A known table, dressed in random habits, is read rightly or refused. It is never another."""

import csv
import io
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import openpyxl
import pytest

import mse
from mse.text.user_text import read_text
from tests.tables.support import at_age, catch, indices, read, suggested

YEARS = range(2001, 2009)
LANGUAGES = {  # an encoding, and the words for the year, the total and three series
    "utf-8": ("Year", "Total", "LL", "PS", "Pole and line"),
    "utf-16": ("Yr", "TOTAL", "A", "B", "C"),
    "cp1252": ("Año", "Total", "Palangre", "Cerco", "Caña"),
    "cp932": ("年度", "合計", "延縄", "まき網", "竿釣"),
    "gb18030": ("年份", "合计", "延绳钓", "围网", "拖网"),
    "cp950": ("年份", "總計", "延繩釣", "圍網", "拖網"),
    "cp949": ("연도", "합계", "연승", "선망", "트롤"),
    "cp1251": ("Год", "Всего", "Ярус", "Невод", "Трал"),
}
TONNES = {  # how many of each make a tonne
    "utf-8": {"kg": "1000", "thousands of tonnes": "0.001", "'000 t": "0.001", "t": "1"},
    "utf-16": {"kilograms": "1000", "1000 t": "0.001", "kt": "0.001", "MT": "1"},
    "cp1252": {"miles de toneladas": "0.001", "milliers de tonnes": "0.001", "kg": "1000"},
    "cp932": {"千トン": "0.001", "トン": "1"},
    "gb18030": {"万吨": "0.0001", "公斤": "1000"},
    "cp950": {"公斤": "1000", "公噸": "1"},
    "cp949": {"천톤": "0.001", "kg": "1000"},
    "cp1251": {"тыс. т": "0.001", "кг": "1000"},
}
FISH = {"thousands": "0.001", "'000 fish": "0.001", "millions": "0.000001"}


@dataclass
class Dresser:
    """Writes `values`, by (year, series), as some scientist might."""

    rng: np.random.Generator
    kind: str
    habits: list = field(default_factory=list)
    needs_keys: bool = False

    def does(self, habit, chance=0.25, needs_keys=False):
        if self.rng.random() >= chance:
            return False
        self.habits.append(habit)
        self.needs_keys |= needs_keys
        return True

    def pick(self, options):
        self.habits.append(picked := [*options][self.rng.integers(len(options))])
        return picked

    def dress(self, values, file):
        encoding = self.encoding = self.pick(LANGUAGES)
        self.year, self.total, *self.names = LANGUAGES[encoding]
        self.names = ["0", "1", "2+"] if self.kind == "ages" else self.names
        self.unit, self.place, scale = "", None, "1"
        if self.kind != "indices" and self.does("a unit", 0.6):
            units = FISH if self.kind == "ages" else TONNES[encoding]
            self.unit = self.pick(units)
            scale, self.place = units[self.unit], self.pick(["title", "foot", "heading", "heading"])
        cells = [
            [None if v is None else Decimal(str(v)) * Decimal(scale) for v in row] for row in values
        ]
        style = self.pick(["{0}", "{0}", "{0}/{1:02d}", "{0}-{2}"])
        years = [style.format(year, (year + 1) % 100, year + 1) for year in YEARS]
        marked = self.does("a provisional year")
        years[-1] += self.pick(["*", " (p)"]) if marked else ""
        rows = getattr(self, self.pick(["long", "down", "across"]))(years, cells)
        titles = [["Table 2. Albacore of the north, 2001-2008"]] * self.does("a title")
        titles += [[f"Reported ({self.unit})"], []] * (self.place == "title")
        notes = [[], ["* provisional"]] * marked + [["Source: the commission"]] * self.does(
            "a source"
        )
        self.save(
            titles + rows + notes + [[f"Unit: {self.unit}"]] * (self.place == "foot"),
            file,
            encoding,
        )

    def long(self, years, cells):
        key, value = {"catch": ("Gear", "Catch"), "ages": ("Age", "Numbers")}.get(
            self.kind, ("Series", "CPUE")
        )
        column = self.place == "heading" and self.does("a column of units", 0.5)
        value += f" ({self.unit})" * (self.place == "heading" and not column)
        rows, totals = [], self.kind != "indices" and self.does("totals")
        for year, values in zip(years, cells, strict=True):
            rows += [[year, name, cell] for name, cell in zip(self.names, values, strict=True)]
            rows += [[year, self.total, sum(values)]] if totals else []
        header = [self.year, key, value]
        if self.kind != "indices" and self.does("quarters", needs_keys=True):
            header.append("Quarter")
            rows = [
                [*row[:2], row[2] * Decimal(q) / 10, str(q)] for row in rows for q in (1, 2, 3, 4)
            ]
        elif self.does("merged years"):
            rows = [[row[0] * (row[1] == self.names[0]), *row[1:]] for row in rows]
            return [header + ["Unit"] * column, *(row + [self.unit] * column for row in rows)]
        if self.does("another species", needs_keys=True):
            header.append("Species")
            other = [[*row[:2], row[2] and 3 * row[2], *row[3:], "BET"] for row in rows]
            rows = [[*row, "ALB"] for row in rows] + other
        return [header + ["Unit"] * column, *(row + [self.unit] * column for row in rows)]

    def series(self, cells):
        """Each series with its values, and whatever is kept beside them."""
        columns = dict(zip(self.names, map(list, zip(*cells, strict=True)), strict=True))
        if self.kind == "catch" and self.does("a subtotal", needs_keys=True):
            columns["Both"] = [row[0] + row[1] for row in cells]
        if self.kind != "indices" and self.does("a total", 0.4):
            columns[self.total] = [sum(row) for row in cells]
            if self.kind == "catch" and self.does("a count", needs_keys=True):
                columns["Crew"] = [row[0] + Decimal(7) * row[2] / 10 for row in cells]
        if self.kind != "ages" and self.does("effort"):
            columns["Effort"] = [Decimal(40 + 3 * i) for i in range(len(cells))]
        return columns

    def down(self, years, cells):
        columns = self.series(cells)
        rows = [
            [self.year, *columns],
            *([year, *values] for year, *values in zip(years, *columns.values(), strict=True)),
        ]
        if self.kind != "indices" and self.does("a total row"):
            rows.append([self.total, *map(sum, columns.values())])
        if self.kind == "indices" and self.does("side by side"):
            later = [["", ""]] + [[row[0], row[3]] for row in rows[1:] if row[3] is not None]
            later = [[self.year, self.names[2]], *later[1:]] + [["", ""]] * len(rows)
            return [
                [*row[:3], *row[4:], "", *beside] for row, beside in zip(rows, later, strict=False)
            ]
        if self.place == "heading" and self.does("a row of units", 0.5):
            rows.insert(1, ["", *(f"({self.unit})" for _ in columns)])
        elif self.place == "heading":
            rows.insert(0, ["", f"Reported ({self.unit})"])
        elif self.kind == "catch" and self.does("two header rows"):
            rows[:1] = [[self.year, "North", "", "South", *[*columns][3:]], ["", *self.names]]
        return rows

    def across(self, years, cells):
        corner = "Age" if self.kind == "ages" else "Series"
        corner += f" ({self.unit})" * (self.place == "heading")
        return [[corner, *years], *([name, *values] for name, values in self.series(cells).items())]

    def save(self, rows, file, encoding):
        gap = self.pick(["", "NA", "-1", "-9", "-999"])
        if self.does("a workbook", 0.1):
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append([gap or None if c is None else c or None for c in row])
            book.save(file)
            return
        mark, point = self.pick([",.", ",.", ";,", "\t.", " ."])
        footnote = self.pick(["", "*", *"¹²" * encoding.startswith("utf")])

        def show(cell):
            if not isinstance(cell, Decimal):
                return gap if cell is None else cell
            text = f"{cell.normalize():f}"
            text += "0" * (text[-4:-3] == ".")  # three decimals could be thousands
            return text.replace(".", point) + footnote * (self.rng.random() < 0.05)

        texts, text = [[*map(show, row)] for row in rows], io.StringIO()
        if mark == " ":  # gaps and names with blanks may be lost
            self.needs_keys |= any(
                "" in row or " " in "".join(row) for row in texts if len(row) > 1
            )
            text.write("".join("  ".join(row) + "\n" for row in texts))
        else:
            csv.writer(text, delimiter=mark).writerows(texts)
        file.write_bytes(text.getvalue().encode(encoding))


def follow_advice(reader, file, encoding):
    """Read it, taking each refusal's advice. Gives the table or None, and the last refusal."""
    keys, refusal = {}, None
    with warnings.catch_warnings(record=True) as told, suppress(mse.InputError):
        warnings.simplefilter("always")
        if read_text(file) != file.read_text(encoding):  # a few words cannot show a code page
            assert "is garbled" in str(told[0].message)
            keys = {"encoding": encoding}
    for _ in range(4):
        try:
            return read(reader, file, **keys)[0], refusal
        except mse.InputError as error:
            assert error.file == file and error.problem and error.fix
            refusal, keys = error, suggested(error.fix)
            if keys is None:
                break
    return None, refusal


def check_seed(seed, kind, file):
    """Whether the table was read at once, by taking advice, or not at all."""
    rng = np.random.default_rng(seed)
    values = (rng.uniform(200, 900, 3) * rng.uniform(0.6, 1.6, (len(YEARS), 3))).round(1).tolist()
    if kind == "indices":
        values[2][0] = values[1][2] = values[4][2] = None
    dresser = Dresser(rng, kind)
    dresser.dress(values, file)
    reader = {"catch": catch, "indices": indices, "ages": at_age}[kind]
    found, refusal = follow_advice(reader, file, dresser.encoding)
    story = (seed, dresser.habits, str(refusal))
    assert refusal is None or dresser.needs_keys, story
    if found is None:
        assert " ." in dresser.habits, story
        return "refused"
    if kind != "ages":
        assert [*found] == dresser.names, story
        found = [[*values] for values in zip(*found.values(), strict=True)]
    assert np.array(found, float) == pytest.approx(
        np.array(values, float), rel=1e-12, nan_ok=True
    ), story
    return "read" if refusal is None else "advised"


@pytest.mark.parametrize("kind", ["catch", "indices", "ages"])
def test_the_right_table_or_a_clear_error(tmp_path, kind):
    outcomes = [check_seed(seed, kind, tmp_path / "table.csv") for seed in range(150)]
    assert outcomes.count("read") > 75 and outcomes.count("advised") > 5
