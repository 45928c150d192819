"""Sampled lengths, which may have gaps in their years, fleets and bins."""

import numpy as np
import pytest

import mse
from mse.tables.lengths import read_length_samples
from tests.tables.support import read, saved

YEARS = np.arange(2001, 2005)
LONG = "year,fleet,length_cm,number"


def samples(tmp_path, text, fleets=("LL", "BB", "PS"), **keys):
    file = saved(tmp_path, text)
    return read(lambda table: read_length_samples(table, YEARS, fleets), file, **keys)


@pytest.mark.parametrize(
    "text",
    [
        f"{LONG}|2002,PS,50,3|2002,PS,55,4|2004,LL,65,5|1990,LL,55,9",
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
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, text, words):
    with pytest.raises(mse.InputError, match=words):
        samples(tmp_path, text)
