"""Real indices go on as they were, and are not mistaken for others."""

import warnings

import numpy as np
import pytest

import mse
from mse.simulation.study import Study
from tests.support import bluefin_scenario, write

LONGLINE = "jp_coastal_longline"


def read(folder, indices):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study = Study.read(bluefin_scenario(folder, observation={"indices": indices}))
    return study, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "slip",
    ["JP coastal-longline", "jp_costal_longline", "jp_caostal_longline", "jp_coastal_longlin"],
)
def test_a_slip_of_a_real_name_is_refused(tmp_path, slip):
    with pytest.raises(mse.InputError, match=f"did you mean '{LONGLINE}'"):
        read(tmp_path, {slip: {"sigma": 0.2}})


def test_any_real_index_can_be_ended(tmp_path):
    base = read(tmp_path, {LONGLINE: {"revive": False}})[0].base
    assert not base.observer.indices[LONGLINE].sampled[base.model.history_length :].any()


def test_a_like_name_is_queried_unless_both_are_listed(tmp_path):
    new = {f"{LONGLINE}_2": {"sigma": 0.2}}
    assert f"Did you mean the real index '{LONGLINE}'" in read(tmp_path, new)[1]
    assert "Did you mean" in read(tmp_path, {"coastal": {"sigma": 0.2}})[1]
    assert "Did you mean" not in read(tmp_path, new | {LONGLINE: {}})[1]
    assert "Did you mean" not in read(tmp_path, {"aerial": {"sigma": 0.2}})[1]


@pytest.mark.parametrize(
    ("real", "future"),
    [
        ([2004, 2008, 2012, 2016, 2020], [2024, 2028]),
        ([2002, 2007, 2012, 2017], [2022, 2027]),
        ([2001, 2002, 2003, 2009, 2011, 2015, 2017, 2019], [2021, 2023, 2025, 2027, 2029]),
        ([2010, 2012, 2014, 2016, 2017, 2018, 2019, 2020], list(range(2021, 2030))),
        ([2010, 2012, 2014, 2016], []),
    ],
)
@pytest.mark.filterwarnings("ignore::mse.InputWarning")
def test_an_index_keeps_its_recent_beat(scenario, tmp_path, real, future):
    rows = [f"{year},{1 + 0.1 * np.sin(year):.3f}" for year in real]
    write(tmp_path, "\n".join(["year,cpue", *rows]), "index.csv")
    base = Study.read(scenario({"history.indices": "index.csv"})).base
    assert base.model.years[base.observer.indices["cpue"].sampled].tolist() == real + future


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda years: 0.0 * years, None),
        (lambda years: 0.03 * years, "the residuals trend"),
        (lambda years: -0.6 * (years > 2017), "its last 3 values are 0.5"),
        (lambda years: 0.6 * (-1.0) ** years, "the residuals are large"),
    ],
)
def test_residuals_that_are_not_noise_are_named(scenario, tmp_path, fault, words):
    index = Study.read(scenario()).base.observer.indices["cpue"].expected[0]
    years, noise = np.arange(1991, 2021), np.random.default_rng(0).normal(0, 0.15, 30)
    values = index * np.exp(noise + fault(years) - fault(years).mean())
    rows = [f"{year},{value}" for year, value in zip(years, values, strict=True)]
    write(tmp_path, "\n".join(["year,cpue", *rows]), "index.csv")
    with warnings.catch_warnings(action="ignore"):
        found = Study.read(scenario({"history.indices": "index.csv"})).history_warnings
    assert [words in message for message in found] == [True] * bool(words)
