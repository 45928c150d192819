"""The review holds the tables and the stated TACs to the history and the rules that were tested."""

import re

import numpy as np
import pandas as pd
import pytest

import mse
from tests.support import SIMPLE, changed, write

YEARS = pd.Index(range(2001, 2024), name="year")
CPUE = pd.Series(10 + np.tile([0.5, -0.5, 0.0], 8)[:23], YEARS, name="cpue")
CATCH = pd.Series(1000.0, YEARS, name="catch")
PROCEDURES = {
    "only": {"rule": {"model": "index_slope"}, "max_change": 0.2},
    "free": {"rule": {"model": "index_slope"}},
    "fixed": {"rule": {"model": "constant_catch", "catch": 1500}, "max_change": 0.1},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run on a real history, which ends in 2020."""
    folder = tmp_path_factory.mktemp("record")
    CATCH.loc[:2020].to_csv(folder / "catch.csv")
    CPUE.loc[:2020].to_csv(folder / "cpue.csv")
    history = {"years": {"first": 2001, "last": 2020}, "catch": "catch.csv", "indices": "cpue.csv"}
    changes = {"operating_model.history": history, "procedures": PROCEDURES, "replicates": 30}
    changes |= {"observation.indices.cpue.sigma": 0.1, "projection.years": 6}
    mse.run(write(folder, changed(SIMPLE, changes)), folder / "out", workers=1)
    return folder


def request(folder, cpue=CPUE, catch=CATCH, **more):
    keys = {"scenario": folder / "scenario.yaml", "procedure": "only", "results": folder / "out"}
    data = {"catch": catch.reset_index(), "indices": cpue.reset_index()}
    return keys | {"data": data, "tacs": {2021: 1000}} | more


def times(series, factor, first, last=2023):
    return series * np.where((series.index >= first) & (series.index <= last), factor, 1)


def found(review, check):
    rows = review.tables["checks"].query("check == @check and finding != ''")
    return dict(zip(rows["finding"], rows["exceptional"], strict=True))


@pytest.mark.parametrize(("first", "units"), [(2021, 1), (2020, 1), (2016, 50)])
def test_an_index_that_starts_late_gives_the_advice_of_the_whole(folder, first, units):
    halved = units * times(CPUE, 0.5, 2021)
    whole, short = (mse.advise(request(folder, i)) for i in (halved, halved.loc[first:]))
    assert short.summary["tac"] == pytest.approx(whole.summary["tac"]) == 800
    assert short.summary["findings"] == whole.summary["findings"] != []


def test_a_scale_that_the_history_cannot_fix_is_refused(folder):
    with pytest.raises(mse.InputError, match="too few to tell new units from a revision"):
        mse.review(request(folder, CPUE.loc[2020:] / 2))
    catch = pd.Series(1000.0, pd.Index(range(1991, 2024), name="year"), name="catch")
    with pytest.raises(mse.InputError, match="no year of the history to fix its scale"):
        mse.review(request(folder, CPUE.loc[2021:], catch, scenario=SIMPLE, results=None))


@pytest.mark.parametrize(
    ("tables", "words", "is_large"),
    [
        ({"cpue": times(CPUE, 0.5, 2006)}, "cpue: .* 2006-2020, to values 0.5 times", True),
        ({"cpue": 7 * times(CPUE, 0.7, 2016, 2020)}, "2016-2020, to values 0.7 .* of 7 in", True),
        ({"cpue": times(CPUE, 1.1, 2010, 2010)}, "in 2010, to values 1.1 times", False),
        ({"catch": times(CATCH, 1.25, 2011, 2015)}, "catch: .* 2011-2015, to values 1.25", True),
    ],
)
def test_a_revised_history_is_named(folder, tables, words, is_large):
    review = mse.review(request(folder, **tables))
    ((finding, is_exceptional),) = found(review, "revised").items()
    assert re.search(words, finding) and is_exceptional == is_large
    assert finding in review.texts["review.html"]


def test_new_units_are_no_revision(folder):
    review = mse.review(request(folder, (CPUE / 3).round(2)))
    assert not found(review, "revised") and not review.summary["exceptional"]


@pytest.mark.parametrize(
    ("procedure", "tacs", "words"),
    [
        ("only", {2021: 1200, 2022: 1200}, None),
        ("only", {2021: 1000, 2022: 1100}, "2022 is given as 1,100 t, but no decision was due"),
        ("only", {2021: 1300}, "limits allow 800 to 1,200 t"),
        ("fixed", {2021: 1100, 2024: 1210}, None),
        ("fixed", {2021: 1000}, "the procedure sets 1,100 t"),
        ("free", {2021: 1300}, None),
        ("free", {2021: 2500}, "the TACs that were simulated"),
    ],
)
def test_a_tac_that_the_procedure_did_not_set(folder, procedure, tacs, words):
    findings = found(mse.review(request(folder, procedure=procedure, tacs=tacs)), "set")
    assert [words in finding for finding in findings] == [True] * bool(words)


def test_an_index_is_reviewed_beyond_the_catch_unless_a_year_is_stated(folder):
    keys = request(folder, times(CPUE, 0.3, 2022), CATCH.loc[:2020])
    assert mse.review(keys).summary["findings"] == mse.advise(keys).summary["findings"] != []
    earlier = mse.review(keys | {"year": 2021})
    assert not earlier.summary["exceptional"]
    assert any("after 2021 are not reviewed" in warning for warning in earlier.warnings)


def test_a_zero_is_told_as_zero(folder):
    review = mse.review(request(folder, times(CPUE, 0, 2023)))
    assert any("cpue in 2023 is 0, " in finding for finding in found(review, "value"))


def test_a_missing_series_is_asked_for(folder):
    with pytest.raises(mse.InputError, match=r"add the series 'cpue'.* rename 'cpue2'"):
        mse.advise(request(folder, CPUE.rename("cpue2")))


def test_the_page_is_in_plain_words(folder):
    keys = request(folder, times(CPUE, 0.5, 2021), times(CATCH, 2, 2022, 2022))
    page = mse.advise(keys).texts["review.html"]
    assert "<h1>Review for 2024: Example tuna" in page and "The procedure limits the change" in page
    assert "max_change" not in page and "relative change" not in page and "..." not in page
    assert "<th>catch</th><td>2022</td>" in page
    headings = re.findall("<th>(.*?)</th>", re.search("<thead>.*", page)[0])[1:]
    cells = re.findall("<td.*?>(.*?)</td>", re.search("<th>cpue</th>.*", page)[0])
    assert dict(zip(headings, cells, strict=True))["Missing"] == "ok"
