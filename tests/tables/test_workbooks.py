"""What a workbook holds besides its values."""

import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import mse
from tests.tables.support import catch, indices, read, total

ODS = """<?xml version="1.0" encoding="UTF-8"?>
<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:style="urn:oasis:names:tc:opendocument:xmlns:style:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><office:automatic-styles>
<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style>
</office:automatic-styles><office:body><office:spreadsheet><table:table table:name="data">{}\
</table:table></office:spreadsheet></office:body></office:document-content>"""


def xlsx(folder, rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(file := folder / "table.xlsx")
    return file


def ods(folder, rows):
    def cell(value):
        if isinstance(value, str) and value.startswith("<table:"):
            return value
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(file := folder / "table.ods", "w") as packed:
        packed.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        packed.writestr("META-INF/manifest.xml", "<manifest/>")
        packed.writestr("content.xml", ODS.format(body))
    return file


def test_an_xls_workbook_with_merged_cells_a_raised_mark_and_an_error():
    file = Path(__file__).with_name("cases") / "old.xls"
    assert read(catch, file)[0] == {"LL": [5, 6], "PS": [1.5, 2]}
    with pytest.raises(mse.InputError, match="'#DIV/0!' is not a number"):
        read(indices, file)


def test_an_ods_workbook(tmp_path):
    marked = '3700<text:span text:style-name="T1">1</text:span>'
    assert read(total, ods(tmp_path, [["Year", "Catch"], [2001, 1.234], [2002, marked]]))[0] == [
        1.234,
        3700,
    ]
    formula = '<table:table-cell table:formula="of:=1+1"/>'
    with pytest.raises(mse.InputError, match="never calculated"):
        read(indices, ods(tmp_path, [["Year", "LL"], [2001, 1], [2002, formula]]))


def test_merged_cells_of_an_ods_workbook(tmp_path):
    merged = (
        '<table:table-cell office:value-type="float" office:value="1"'
        ' table:number-rows-spanned="2"><text:p>1</text:p></table:table-cell>'
    )
    rows = [["Year", "A", "B"], [2001, merged, 2], [2002, "<table:covered-table-cell/>", 2]]
    with pytest.raises(mse.InputError, match="merged with another"):
        read(indices, ods(tmp_path, rows))


def test_a_deprecated_call_fails_the_tests_and_is_not_blamed_on_the_workbook(tmp_path, monkeypatch):
    def deprecated(*_):
        warnings.warn("this call will change", DeprecationWarning, stacklevel=2)

    monkeypatch.setattr("mse.tables.workbooks._XlsxParts.true_texts", deprecated)
    with pytest.raises(DeprecationWarning):
        total(xlsx(tmp_path, [["Year", "Catch"], [2001, 1]]))


def test_a_raised_footnote_mark_is_no_digit(tmp_path):
    marked = CellRichText("3700", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    assert read(total, xlsx(tmp_path, [["Year", "Catch"], [2001, marked]]))[0] == [3700]


def test_a_table_need_not_start_in_the_corner(tmp_path):
    rows = [[], [None, "Catch in kg"], [None, "Gear", 2001, 2002], [None, "LL", 5000, 6000]]
    assert read(catch, xlsx(tmp_path, rows, ["B2:D2"]))[0] == {"LL": [5, 6]}


@pytest.mark.parametrize(
    ("rows", "merged", "cause"),
    [
        ([[2001, 1, 2], [2002, "#REF!", 2]], [], "'#REF!' is not a number"),
        ([[2001, 1, 2], [2002, None, 2]], ["B2:B3"], "merged with another"),
        ([[2001, 1, None], [2002, 1, 2]], ["B2:C2"], "merged with another"),
    ],
)
def test_an_error_or_a_merged_value_is_no_gap(tmp_path, rows, merged, cause):
    with pytest.raises(mse.InputError, match=cause):
        read(indices, xlsx(tmp_path, [["Year", "A", "B"], *rows], merged))


def test_a_stray_cell_far_away_is_refused_before_room_is_made_for_it(tmp_path):
    book = openpyxl.load_workbook(file := xlsx(tmp_path, [["Year", "Catch"], [2001, 5]]))
    book.active["XFD1000000"] = "x"
    book.save(file)
    with pytest.raises(mse.InputError, match="stray cell"):
        read(total, file)


def test_a_long_text_counts_in_every_cell_that_shows_it(tmp_path):
    long = "x" * 32_000
    shared, row = tmp_path / "shared.xlsx", '<row><c><v>2001</v></c><c t="s"><v>0</v></c></row>'
    with zipfile.ZipFile(xlsx(tmp_path, [])) as empty:
        parts = {name: empty.read(name) for name in empty.namelist()}
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{long}</t></si></sst>"
    parts["xl/worksheets/sheet1.xml"] = (
        f"<worksheet><sheetData>{row * 7000}</sheetData></worksheet>"
    )
    with zipfile.ZipFile(shared, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, xml in parts.items():
            packed.writestr(name, xml)
    cell = (
        '<table:table-cell office:value-type="string" table:number-columns-repeated="7000">'
        f"<text:p>{long}</text:p></table:table-cell>"
    )
    for file in (shared, ods(tmp_path, [["Year", "Catch"], [2001, 5, cell]])):
        assert file.stat().st_size < 200_000
        with pytest.raises(mse.InputError, match="over 200 MB"):
            read(total, file)
