"""Units, totals and odd values in a file are used or named."""

import pytest

import mse
from mse.tables.catches import read_catch
from mse.tables.fish import read_fish
from mse.tables.lengths import read_catch_at_length
from tests.tables.support import ALL, at_age, catch, indices, read, saved, suggested, total


@pytest.mark.parametrize(
    ("title", "tonnes"),
    [
        ("Capturas en miles de toneladas", 5000),
        ("Captures (milliers de tonnes)", 5000),
        ("単位:千トン", 5000),
        ("单位：万吨", 50_000),
        ("Вылов, тыс. т", 5000),
        ("Catch (10³ t)", 5000),
        ("Landings in 1,000 metric tons", 5000),
        ("Catch (tonnes x 1000)", 5000),
        ("Catch (100 kg)", 0.5),
        ("# units: kg", 0.005),
        ("Catch (million lbs)", 2267.96185),
        ("Table 1. Catch of fish over 30 kg", 5),
        ("Table No. 3: catch of fish by number of vessels", 5),
        ("Catch (t) and effort (1000 hooks)", 5),
        ("Catch; mean weight in kg", 5),
        ("Catch of 1000 vessels", 5),
        ("Catch (1000 m depth), Thousand Islands; 2 million t in all", 5),
        ("Catch in thousand metric tons, by gear", 5000),
    ],
)
def test_a_unit_in_a_title(tmp_path, title, tonnes):
    assert read(total, saved(tmp_path, f"{title}|Year,Catch|2001,5"))[0] == [tonnes]


@pytest.mark.parametrize(
    "text",
    [
        "Year,LL (t),PS (kg)|2001,5,1000|2002,6,2000",
        "Year,LL,PS|,t,kg|2001,5,1000|2002,6,2000",
        "Year,Catch (t),,Effort,|,LL,PS,LL,PS|2001,5,1,70,80|2002,6,2,71,81",
        ",Catch,,CPUE,|Year,LL,PS,A,B|2001,5,1,70,80|2002,6,2,71,81",
        "Year,A,B,LL total,PS,Total|2001,2,3,5,1,6|2002,2,4,6,2,8",
        "Year,Gear,Catch|2001,LL,5|,PS,1|2002,LL,6|,PS,2",
        "Gear,2001/02,2002/03*,Total|LL,5,6,11|PS,1,2,3|,6,8,14|* provisional",
        "Species,Gear,Unit,2001,2002|ALB,LL,kg,5000,6000|ALB,PS,t,1,2",
        "Year,Catch|2001,6 (p)|2002,8ᵃ|,14|Source: ICCAT, 2020",
        "Year  Long line  Purse seine|2001  5  1|2002  6  2",
        '"Year" "Catch"|"1" 2001 6|"2" 2002 8',
        "Year,Season,LL,PS|2001,2000/01,5,1|2002,2001/02,6,2",
        "Year,Bigeye LL,Swordfish LL|2001,5,1|2002,6,2",
        "No.,Year,Pound net,G,% of total|1,2001,5,1,83|2,2002,6,2,75",
    ],
)
def test_layouts_that_need_no_help(tmp_path, text):
    assert read(total, saved(tmp_path, text))[0] == [6, 8]


@pytest.mark.parametrize(
    ("text", "cause", "tonnes"),
    [
        ("Catch in thousands|Year,Catch|2001,6", "does not look like tonnes", [6000]),
        ("In kg|Year,Catch (t)|2001,6000", "state different units", [6]),
        ("Year,Catch|2001,6000*|* in kg", "not plainly that of every value", [6]),
        ("Year,Catch,Unit|2001,6,MT|2001,600,NO", "'NO' does not look like tonnes", [6]),
        ("Year,Number,Weight (t)|2001,500,6", "'Number' does not look like tonnes", [6]),
        ("Year,ALB,BET|2001,6,1", "several species", [6]),
        ("Year,LL,PS,Total|2001,5,1,16", "add up to 6 in 2001, but 'Total' is 16", [16]),
        ("Year,Quarter,LL,PS|2001,1,1,1|2001,2,3,1", "differ in Quarter", [6]),
        ("Year,Catch|2001 Q1,5|2001 Q2,1", "differ in Year", [6]),
        ("Year,CPUE,Yr,Catch|2001,1,2005,6", "could each be year", [6]),
        ("Ar,Fangst|2001,6", "lacks year", [6]),
        ("Year,Gear,Catch|2001,LL,5|2001,PS,1|2002,LL,8", "no row for 2002, fleet PS", [6, 8]),
        (
            "Year,N,S,LL,PS|2001,20,30,50,9|2002,41,20,61,7|2003,9,70,79,3|2004,5,81,86,6",
            "'LL' is the sum of N, S",
            [59, 68, 82, 92],
        ),
    ],
)
def test_the_suggested_keys_settle_a_refusal(tmp_path, text, cause, tonnes):
    with pytest.raises(mse.InputError, match=cause) as raised:
        read(total, file := saved(tmp_path, text))
    assert read(total, file, **suggested(raised.value.fix))[0] == tonnes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Year,LL,PS (kg)|2001,5,1000", "'LL' does not"),
        ("Year,Catch,Notes|2001,5,|2002,6000,in kg", "not plainly"),
        ("LL in kg|Year,LL,PS|2001,5000,1", "not plainly"),
        ("Catch in kg from 2002|Year,Catch|2001,5|2002,6000", "not plainly"),
        ("Year,Catch,Unit|2001,5,boxes", "does not look like tonnes"),
        ("Year,LL,PS,Total|2001,5,,9", "'PS': the cell is empty"),
        ("Year,Catch|2001,3.7k", "not a number"),
        ("Year,Catch|2001,10³", "not a number"),
        ("Year,Catch|2001,3½", "not a number"),
        ("Year,Catch|2001-2005,5", "not a number or a fishing year"),
        ("Year,Catch|2001,5|Bigeye|Year,Catch|2002,6", "may head another table"),
        ("Gear,2001,2002,2003|LL,5,6,7|Flag,2004,2005,2006|PS,1,2,3", "a second header"),
        ("Year LL PS|2001 5 1|2002 6", "2 cells for 3 headings"),
        ("Year  Long line|2001  1 234", "a single blank may part two columns"),
        (
            "Year,A,When,B|2001,1,2005,1|2002,2,2006,1|2003,1,2007,3|2004,1,2008,1",
            "second column of years",
        ),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, cause):
    with pytest.raises(mse.InputError, match=cause):
        read(total, saved(tmp_path, text))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([50, 60, 70, 701, 60, 55], "701 in 2004 (line 5), which is 11.68 times"),
        ([50, 60, 70, 0.065, 60, 55], "0.065 in 2004"),
        (
            [50, 60, 70, 65_000, 60_000, 55_000],
            "65,000 in 2004 (line 5), which is the start of a level",
        ),
        ([1, 4, 20, 90, 300, 350, 100], None),
    ],
)
@pytest.mark.parametrize("reader", [total, indices])
def test_a_value_far_out_of_line_is_named(tmp_path, reader, values, words):
    rows = "|".join(f"{2001 + i},{value}" for i, value in enumerate(values))
    said = read(reader, saved(tmp_path, f"Year,LL|{rows}"))[1]
    assert words in said if words else "which is" not in said


def test_totals_that_disagree_and_columns_that_vary_are_named(tmp_path):
    said = read(total, saved(tmp_path, "Year,Catch,Basis|2001,5,logs|2002,6,sales|Total,15,"))[1]
    assert (
        "is 15, but the rows add up to 11" in said and "Basis, which varies (logs, sales)" in said
    )
    said = read(at_age, saved(tmp_path, "Year,0,1,2+,Total|2001,10,20,30,90"))[1]
    assert "'Total' is 90 in 2001, but the ages add up to 60" in said


def test_numbers_lengths_and_weights_have_units_too(tmp_path):
    text = "Year,Age,Numbers ('000)|2001,0,1|2001,1,2|2001,2,3"
    assert read(at_age, saved(tmp_path, text))[0] == [[1000, 2000, 3000]]
    with pytest.raises(mse.InputError, match="does not look like numbers of fish"):
        read(at_age, saved(tmp_path, "Catch at age (t)|Year,0,1,2|2001,1,2,3"))
    file = saved(tmp_path, "Length (mm),2001,2002|160,1,1|180,2,2|200,3,3")
    assert read_catch_at_length(file, ALL, 1).bins.tolist() == [16, 18, 20]
    fish = read_fish(saved(tmp_path, "Length (mm),Weight (g)|500,2500|Source: a survey"))
    assert (fish.length.tolist(), fish.weight.tolist()) == ([50], [2.5])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "大连船队,浙江近海"),
        ("big5", "高雄,屏東"),
        ("cp949", "부산,제주"),
        ("cp1251", "Россия,Украина"),
        ("koi8_r", "Ярус,Невод"),
        ("euc_jp", "近海小型船,遠洋大型船"),
        ("cp1252", "Açores,São Tomé"),
    ],
)
def test_a_code_page_is_found_with_a_warning_or_stated(tmp_path, encoding, names):
    file = saved(tmp_path, f"Year,{names}|2001,5,1", encoding)
    (guessed, warned), (stated, quiet) = read(catch, file), read(catch, file, encoding=encoding)
    assert [*guessed] == [*stated] == names.split(",")
    assert "is read as" in warned and "is read as" not in quiet


def test_a_stray_byte_does_not_hide_a_unit(tmp_path):
    file = saved(tmp_path, "単位:千トン|Year,Catch,Notes|2001,5,revised")
    file.write_bytes(file.read_bytes().replace(b"revised", b"r\xe9vis"))
    with pytest.raises(mse.InputError, match="not text in one encoding"):
        read(total, file)


@pytest.mark.parametrize(
    "names", [("Mil", "Purse"), ("Total Seafoods", "LL"), ("albacore", "skipjack")]
)
def test_a_models_own_fleets_are_taken_at_their_word(tmp_path, names):
    (file := tmp_path / "catch.csv").write_text(f"year,{','.join(names)}\n2000,10,31\n2001,12,35\n")
    assert read_catch(file, ALL, names)[2].tolist() == [[10, 31], [12, 35]]
