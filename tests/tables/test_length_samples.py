"""Sampled lengths, which may have gaps in their years, fleets and bins."""

import numpy as np
import pytest

import mse
from mse.errors import collecting_warnings
from mse.observation.pooling import counted
from mse.tables.length_classes import OPEN
from mse.tables.lengths import read_length_samples
from tests.tables.support import read, saved

YEARS = np.arange(2001, 2005)
LONG = "year,fleet,length_cm,number"
UNEVEN = (50, 52, 54, 56, 58, 60, 70, 80)


def samples(tmp_path, text, fleets=("LL", "BB", "PS"), **keys):
    file = saved(tmp_path, text)
    return read(lambda table: read_length_samples(table, YEARS, fleets), file, **keys)


@pytest.mark.parametrize(
    "text",
    [
        f"{LONG}|2002,PS,50,3|2002,PS,55,4|2004,LL,65,5",
        f"{LONG}|2002,PS,50-55,3|2002,PS,55-60,4|2004,LL,65-70,5",
        f"{LONG}|2002,PS,50-54,3|2002,PS,55-59,4|2004,LL,65-69,5",
        "year,fleet,Length midpoint (cm),n|2002,PS,52.5,3|2002,PS,57.5,4|2004,LL,67.5,5",
        "year,fleet,midpoint,n|2002,PS,52.5,3|2002,PS,57.5,4|2004,LL,67.5,5",
        "Año;Flota;Talla (mm);Freq|2002;PS;500;3|2002;PS;550;4|2004;LL;650;5",
        "Year,Gear,50-55,55-60,60-65,65-70,Total|2002,PS,3,4,,,7|2004,LL,,,0,5,5",
        "Gear,Length,2002,2004|PS,50,3,|PS,55,4,|LL,65,,5",
        "Year,Quarter,Gear,FL,N|2002,1,PS,50,1|2002,3,PS,50,2|2002,1,PS,55,4|2004,2,LL,65,5",
    ],
)
def test_every_layout_gives_the_same_samples(tmp_path, text):
    table, said = samples(tmp_path, text)
    right = np.zeros((4, 3, 1, 4))
    right[1, 2, 0, :2], right[3, 0, 0, 3] = (3, 4), 5
    np.testing.assert_array_equal(table.numbers, right)
    assert table.bins.tolist() == [50, 55, 60, 65] and table.fleets == ("LL", "BB", "PS")
    assert "length samples; 2002-2004" in said and "50-70 cm by 5" in said
    assert ("seasons are pooled" in said) == ("Quarter" in text)


def test_a_lone_fleet_needs_no_name(tmp_path):
    table, _ = samples(tmp_path, "year,length_cm,number|2001,50,1|2001,52,2|2003,58,3", ["LL"])
    assert table.numbers[[0, 2], 0, 0].tolist() == [[1, 2, 0, 0, 0], [0, 0, 0, 0, 3]]


@pytest.mark.parametrize(
    "text",
    [
        f"{LONG}|2001,LL,<50,1|2001,LL,50,2|2001,LL,52,3|2001,LL,54-58,4|2001,LL,58+,5",
        "year,fleet,≤48,50-51,52-53,54-57,>=58|2001,LL,1,2,3,4,5",
        "fleet,length_mm,2001,2002|LL,<500,1,|LL,500-520,2,|LL,520-540,3,|LL,540-580,4,|LL,580+,5,",
    ],
)
def test_a_class_covers_the_bins_that_its_label_says(tmp_path, text):
    table, _ = samples(tmp_path, text)
    assert table.bins.tolist() == [48, 50, 52, 54, 56, 58]
    assert table.numbers[0, 0, 0].tolist() == [1, 2, 3, 4, 0, 5]
    assert table.pooled[0, 0].tolist() == [-OPEN, 0, 0, 1, 0, OPEN]


def test_samples_of_other_years_are_warned_of(tmp_path):
    with pytest.warns(mse.InputWarning, match="samples of 1990 are left out"):
        text = LONG + rows("LL", (50, 55, 60)) + rows("LL", [55], 1990)
        read_length_samples(saved(tmp_path, text), YEARS, ["LL"])


def test_percentages_are_shares_and_not_100_fish(tmp_path):
    table, said = samples(tmp_path, "year,fleet,50,55,60|2001,LL,33.3,33.3,33.3|2001,PS,20,30,50")
    np.testing.assert_allclose(table.numbers[0].sum(axis=(1, 2)), [0.999, 0, 100])
    assert "are percentages" in said


@pytest.mark.parametrize(("fish", "clumping"), [(5, 1e4), (300, 1e4), (1000, 20)])
@pytest.mark.parametrize("sd", [1.5, 8])
def test_ordinary_samples_are_not_taken_to_pile_up(fish, clumping, sd):
    random, bins = np.random.default_rng(1), np.arange(60.0)
    dome = np.exp(-0.5 * ((bins - 30) / sd) ** 2) + 1e-12
    chances = random.dirichlet(clumping * dome / dome.sum(), 200)
    sample = counted(1.0 * random.multinomial(fish, chances), bins, is_length=True)
    assert sample.pooled is None or sample.pooled.any(axis=2).mean() < 0.03


def rows(fleet, lengths, year=2001):
    return "".join(f"|{year},{fleet},{length},1" for length in lengths)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,length_cm,number|2001,50,1|2001,55,1|2001,60,1", "the table has none"),
        (LONG + rows("GN", (50, 55, 60)), "there is no fleet 'GN'"),
        (LONG + rows("LL", (50, 55, 60, 55)), "is also on line 3"),
        (LONG + rows("LL", (50, 55, 60, 61, 65)), "does not fit the other bins"),
        (LONG + rows("LL", (50, 55, 60), 1990), "no fish was measured in 2001-2004"),
        (LONG + rows("LL", range(50, 70)) + rows("PS", range(50, 80, 5)), "22: .* seem 5 cm"),
        (LONG + rows("LL", range(50, 99)) + rows("LL", range(50, 80, 2), 2002), "seem 2 cm"),
        (LONG + "".join(rows("LL", UNEVEN, year) for year in YEARS), "seem 10 cm wide here"),
        (LONG + rows("LL", (50, 55, "60+", 65)), "65 lies within the class 60"),
        (LONG + rows("LL", ("50-52", "52-54", "54-60", "56-58")), "within the class 54-60"),
        ("year,fleet,length_cm|2001,LL,50|2001,LL,50", "if each row is one fish"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(mse.InputError, match=words):
        samples(tmp_path, text)


@pytest.mark.parametrize(
    ("title", "lengths", "first_edge", "doubt"),
    [
        *(
            (title, (10, 12, 14), 9, "")
            for title in ("LMids", "MeanLength", "len.mid", "BinCentre")
        ),
        ("Length", (12.5, 17.5, 22.5), 10, "taken as the middles"),
        ("Length", (11, 13, 15), 10, "taken as the middles"),
        ("length_cm", (12.5, 17.5, 22.5), 12.5, "taken as the lower edges"),
        ("lower edge", (12.5, 17.5, 22.5), 12.5, ""),
        ("Length", ("15-25", "25-35", "35-45"), 15, ""),
        ("Length", (10, 15, 20), 10, ""),
    ],
)
def test_middles_are_told_from_lower_edges(tmp_path, title, lengths, first_edge, doubt):
    file = saved(tmp_path, "|".join([f"{title},2001,2002", *(f"{cm},3,4" for cm in lengths)]))
    with collecting_warnings() as warned:
        assert read_length_samples(file, YEARS, ["LL"]).bins[0] == first_edge
    assert [doubt in warning for warning in warned] == [True] * bool(doubt)
