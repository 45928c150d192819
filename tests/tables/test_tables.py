"""However a table is saved, the reader gives the right numbers or names the cause."""

import csv
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import mse
from mse.settings.keys import OpenYears
from mse.settings.stock import Ages
from mse.settings.yaml_files import read_yaml
from mse.tables.catches import read_catch, read_catch_at_age
from mse.tables.indices import read_indices
from mse.tables.lengths import read_catch_at_length
from tests.support import write

pytestmark = pytest.mark.filterwarnings("ignore::mse.InputWarning")
YEARS, AGES, ALL = np.arange(2001, 2007), Ages(first=0, last=3), OpenYears()
NAMES = {
    "utf-8": ["Línea", "延縄"],
    "utf-8-sig": ["pêche", "まき網"],
    "utf-16": ["LL", "延縄"],
    "utf-16-be": ["LL", "PS"],
    "cp1252": ["Pêche à la canne", "Cerco español"],
    "cp932": ["延縄", "まき網"],
    "euc_jp": ["延縄", "まき網"],
}


def as_written(rng, decimal, thousands):
    def show(value):
        if np.isnan(value):
            return rng.choice(["", "NA", "n/a"])
        text = f"{value:,.4f}".rstrip("0").rstrip(".")
        return text.translate({44: thousands, 46: decimal})

    return show


def laid_out(rng, values, key, labels, value):
    """Rows of cells, long or wide, under names of any case."""
    year, layout = rng.choice(["year", "Year", " YR ", "Yr."]), rng.integers(3)
    if layout == 0:
        rows = [
            [int(y), k, values[i, j]] for i, y in enumerate(YEARS) for j, k in enumerate(labels)
        ]
        return [[year, key.title(), value], *(rows[i] for i in rng.permutation(len(rows)))]
    if layout == 1:
        return [[year, *labels], *([int(y), *row] for y, row in zip(YEARS, values, strict=True))]
    return [[key, *YEARS.tolist()], *([k, *row] for k, row in zip(labels, values.T, strict=True))]


def save(rng, file, rows, encoding):
    rows = [["Table 1"], []] * rng.integers(2) + rows[:3] + [["", ""]] * rng.integers(2) + rows[3:]
    if rng.random() < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell != cell else cell for cell in row])
        book.save(file)
        return
    decimal, thousands = [(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")][rng.integers(5)]
    show, text = as_written(rng, decimal, thousands), io.StringIO()
    writer = csv.writer(text, delimiter=rng.choice(list(",;\t")), lineterminator="\r\n")
    writer.writerows([show(c) if isinstance(c, float) else c for c in row] for row in rows)
    file.write_bytes(text.getvalue().encode(encoding))


@pytest.mark.parametrize("kind", ["ages", "catch", "indices"])
def test_every_way_of_saving_gives_the_same_table(tmp_path, kind):
    file = tmp_path / "table.csv"
    for seed in range(200):
        rng = np.random.default_rng(seed)
        encoding = rng.choice(list(NAMES))
        labels = [0, 1, 2, "3+"] if kind == "ages" else NAMES[encoding]
        values = (10 ** rng.uniform(-1, 6, (6, len(labels)))).round(2)
        values[0, 0] = 12.25  # which shows the decimal mark
        if kind == "ages":
            save(rng, file, laid_out(rng, values, "age", labels, "Numbers"), encoding)
            found = read_catch_at_age(file, AGES, ALL)[2][:, 0]
        elif kind == "catch":
            save(rng, file, laid_out(rng, values, "fleet", labels, "Catch (t)"), encoding)
            found = read_catch(file, ALL, labels)[2]
        else:
            values[1:][rng.random((5, 2)) < 0.3] = np.nan
            save(rng, file, laid_out(rng, values, "series", labels, "CPUE"), encoding)
            series = read_indices(file, YEARS, ALL)
            found = np.stack([series[name].values for name in labels], axis=1)
        assert_array_equal(found, values, f"seed {seed}")


def test_numbers_that_may_be_ambiguous_are_right_or_refused(tmp_path):
    file, refused = tmp_path / "table.csv", 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        values = (10 ** rng.uniform(0, rng.integers(2, 8), (6, 1))).round(rng.choice([0, 3]))
        rows = [["year", "catch"], *zip(YEARS.tolist(), values[:, 0].tolist(), strict=True)]
        decimal, thousands, mark = [".,,", ".,\t", ",.;", ", ;", ". ;", ". ,"][rng.integers(6)]
        show, text = as_written(rng, decimal, thousands), io.StringIO()
        csv.writer(text, delimiter=mark).writerows([rows[0], *((y, show(v)) for y, v in rows[1:])])
        try:
            assert_array_equal(
                read_catch(write(tmp_path, text.getvalue(), file.name), ALL)[2], values
            )
        except mse.InputError as error:
            assert "is ambiguous" in error.problem and error.line > 1
            refused += 1
    assert 20 < refused < 200


def test_damage_gives_a_table_or_a_clear_error(tmp_path):
    file, rng = tmp_path / "table.csv", np.random.default_rng(0)
    for _ in range(500):
        save(rng, file, laid_out(rng, rng.uniform(1, 9, (6, 4)), "age", range(4), "n"), "utf-8")
        raw = bytearray(file.read_bytes())
        for place in rng.integers(len(raw), size=3):
            raw[place : place + 1] = rng.choice([b"", b'"', b"\n", b",", b"\xff", b"+", b"e9"])
        file.write_bytes(raw[: rng.choice([len(raw), rng.integers(len(raw))])])
        try:
            assert np.isfinite(read_catch_at_age(file, AGES, ALL)[2]).all()
        except mse.InputError as error:
            assert error.file == file and error.fix


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('year,catch\n2001,"1,234"\n2002,900\n', "line 2: column 'catch': '1,234' is ambiguous"),
        ("year;catch\n2001;1.234\n2002;900\n", "could be 1234 or 1.234"),
        ("year,catch\n2001,5\n2001,6\n", "line 3: column 'year': 2001 is also on line 2"),
        ("Yr,LL,PS\n2001,5,1\n2003,6,1\n", "there is no row for 2002"),
        ("Yr,LL,PS\n2001,5,1\n2002,,1\n", "line 3: column 'LL': the cell is empty"),
        ("Year,Catch (numbers)\n2001,5\n2002,6\n", "'Catch (numbers)' does not look like tonnes"),
        ("Year,Catch,Landings\n2001,5,4\n", "could each be catch_t"),
        ("Year,Catch ('000)\n2001,5\n", "does not look like tonnes"),
        ("Year,漁獲量(千尾)\n2001,5\n", "does not look like tonnes"),
        ("Year,A,B,Both\n2001,5,1,6\n2002,6,2,8\n", "'Both' is the sum of the other fleets"),
        ("year,fleet,catch\n2001,A,5\n2001,Total,9\n", "add up to 5 in 2001, but 'Total' is 9"),
        ('Year,Catch,Notes\n2001,9,"new\n2002,8,\n', "a quote is not closed"),
        ("Year,Catch,Notes\n2001,1,234\n", "may be one number"),
        ("Year,LL,,PS\n2001,1,2,3\n", "name the extra column"),
        ("Year,Catch\n2001,5\n#REF!,6\n", "'#REF!' is not a number"),
        ("fleet,2001,2001\nLL,5,4\n", "two columns are for 2001"),
    ],
)
def test_nothing_is_guessed(tmp_path, text, words):
    with pytest.raises(mse.InputError) as raised:
        read_catch(write(tmp_path, text, "catch.csv"), ALL)
    assert words in str(raised.value)


def test_errors_beside_wide_indices_and_lengths_across_the_columns(tmp_path):
    text = "Year,cpue,cpue_se,survey,Notes\n2001,1,0.2,5,new\n2002,2,0.3,,\n"
    found = read_indices(write(tmp_path, text, "i.csv"), YEARS[:2], ALL)
    assert (list(found), found["cpue"].errors.tolist()) == (["cpue", "survey"], [0.2, 0.3])
    text = "Year,Quarter,50-55,55-60,60-65,Total\n2001,1,1,,3,4\n2001,2,4,5,6,15\n"
    table = read_catch_at_length(write(tmp_path, text, "l.csv"), ALL, 2)
    assert (table.bins.tolist(), table.numbers[0, 0].tolist()) == (
        [50, 55, 60],
        [[1, 0, 3], [4, 5, 6]],
    )


def test_a_workbook_gives_each_table_from_its_sheet(tmp_path):
    book, file = openpyxl.Workbook(), tmp_path / "data.xlsx"
    for title, value in (("Catch", 1.234), ("Other", 7), ("CPUE", "=1+1")):
        sheet = book.create_sheet(title)
        sheet.append(["Year", "LL"])
        sheet.append([2001, value])
    book.save(file)
    assert read_catch(file, ALL)[2].tolist() == [[1.234]]
    with pytest.raises(mse.InputError, match=r"sheet 'CPUE', column 'LL': '=1\+1' is not a number"):
        read_indices(file, YEARS, ALL)
    book["Catch"].title = "First"
    book.save(file)
    with pytest.raises(mse.InputError, match="name the right one 'catch'"):
        read_catch(file, ALL)


def test_a_code_page_is_never_chosen_silently(tmp_path):
    file = tmp_path / "model.yaml"
    file.write_bytes("name: クロマグロ\n".encode("cp932"))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        assert read_yaml(file)[0] == {"name": "クロマグロ"}
    assert "read as Shift_JIS" in str(told[0].message)


@pytest.mark.parametrize(
    "text",
    [
        "a: " + "[" * 100_000,
        "a: 1\n" + "#" * 600_000,
        f"a: &a {'x' * 20_000}\nb: [{'*a,' * 1000}]",
        f"a: &a {{{'x' * 1000}: 1}}\nb: [{'*a,' * 6000}]",
        "a0: &a0 {x: 1}\n"
        + "".join(f"a{i + 1}: &a{i + 1} {{<<: [*a{i}, *a{i}]}}\n" for i in range(40)),
        "".join(" " * i + "a:\n" for i in range(500)),
    ],
    ids=range(6),
)
def test_oversized_yaml_is_refused(tmp_path, text):
    with pytest.raises(mse.InputError, match="too large"):
        read_yaml(write(tmp_path, text))


def test_a_workbook_that_unpacks_to_a_giant_is_refused(tmp_path):
    with zipfile.ZipFile(
        file := tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as packed:
        packed.writestr("sheet.xml", bytes(201_000_000))
    with pytest.raises(mse.InputError, match="too large once unpacked"):
        read_catch(file, ALL)


@pytest.mark.parametrize(
    "text",
    [
        "Year,LL,PS,Total (t)\n2001,5,1,6\n2002,6,2,8\n",
        "X,Year,LL,PS,TAC,Effort\n1,2001,5,1,9,9\n2,2002,6,2,9,9\n",
        "Gear,2001,2002\nLL,5,6\nPS,1,2\nGrand Total,6,8\nEffort,40,50\n",
        "Year,Catch,CPUE\n# 2001 is revised\n2001,6,1.5\n2002,8,1.25\n",
    ],
)
def test_what_stands_beside_the_catch_is_not_counted(tmp_path, text):
    assert read_catch(write(tmp_path, text, "c.csv"), ALL)[2].sum(axis=1).tolist() == [6, 8]


@pytest.mark.parametrize(
    "text",
    [
        "Series,2001,2002,2003\nLL,1,2,3\nLL_se,0.5,0.5,0.5\nCV,9,9,9\n",
        "Year,Catch,LL,S.E.,Lower,Upper\n"
        + "".join(f"200{i},9,{i},0.5,0.1,7\n" for i in (1, 2, 3)),
        "year,seas,index,obs,se_log\n" + "".join(f"200{i},7,2,{i},0.5\n" for i in (1, 2, 3)),
    ],
)
def test_nor_is_what_stands_beside_an_index_fitted(tmp_path, text):
    (found,) = read_indices(write(tmp_path, text, "i.csv"), YEARS[:3], ALL).values()
    assert (found.values.tolist(), found.errors.tolist()) == ([1, 2, 3], [0.5] * 3)
