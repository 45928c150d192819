"""What was read from a table can be read again without it."""

import json

import numpy as np
import pytest

import mse
from mse.settings.keys import OpenYears
from mse.tables.indices import read_indices
from mse.tables.readings import READINGS, SUFFIX
from tests.support import write


def test_a_reading_stands_for_its_table_and_for_nothing_more(tmp_path):
    table = write(tmp_path, "year,fleet,value,notes\n2001,a,0.1,secret\n2003,a,0.3,\n", "i.csv")
    with READINGS.taking() as readings:
        read_indices(table, None, OpenYears())
    text = json.dumps(readings[table])
    kept = write(tmp_path, text, f"1{SUFFIX}")
    again = read_indices(kept, None, OpenYears())["a"]
    np.testing.assert_array_equal(again.values, [0.1, np.nan, 0.3])
    assert again.errors is None and "secret" not in text
    with pytest.raises(mse.InputError, match="only what one run read"):
        read_indices(kept, np.arange(2001, 2003), OpenYears())

    write(tmp_path, text.replace("mse.tables.indices.Series", "builtins.dict"), kept.name)
    with pytest.raises(mse.InputError, match="only what one run read"):
        read_indices(kept, None, OpenYears())
