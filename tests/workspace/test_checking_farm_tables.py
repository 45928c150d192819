"""`mse check` on the tables that `mse farm` writes."""

import pytest

import mse


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("year,reported_t,excess_t,excess\n2001,5000,1400,0.28\n2002,5000,-500,-0.1", "excess"),
        ("year,catch_t,excess\n2001,5000,0\n2002,5100,100", "catch"),
        (
            "year,age,number,reported_number,length_cm\n2001,2,50,60,79.4\n2001,3,40,30,97.1",
            "catch_at_age",
        ),
    ],
)
def test_check_knows_the_tables_of_a_farm(tmp_path, text, holds):
    (file := tmp_path / "years.csv").write_text(text)
    assert mse.check(file)["holds"] == holds
