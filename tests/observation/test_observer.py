import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mse
from tests.support import (
    BLUEFIN,
    EXACT,
    REMOVE,
    STRUCTURED,
    bluefin_scenario,
    by_year,
    project,
    write,
)

CPUE = "observation.indices.cpue"
SURVEY = {CPUE: {"ages": [2, 5], "unit": "numbers", "time": 0.25, "sigma": 0}}


def log_catchability(run):
    """The log of SURVEY's index over the numbers that it follows, by (replicate, year)."""
    alive = by_year(run.fishing.stocks[0].records, "numbers") * np.exp(
        -0.25 * by_year(run.fishing.stocks[0].records, "mortality")
    )
    abundance = np.log(alive[:, :, 0, 0, 0, 2:6].sum(axis=2))
    return np.log(run.data.indices["cpue"].values) - abundance, abundance


def test_an_exact_index_is_proportional_and_its_level_says_nothing(scenario):
    run = project(scenario(SURVEY))
    assert_allclose(np.diff(log_catchability(run)[0]), 0, atol=1e-12)
    assert_allclose(np.log(run.data.indices["cpue"].values[:, :30]).mean(axis=1), 0, atol=1e-12)


def test_hyperstability_and_creep(scenario):
    changes = {f"{CPUE}.hyperstability": 0.6, f"{CPUE}.creep": 0.02}
    log_q, abundance = log_catchability(project(scenario(SURVEY, changes)))
    yearly = np.diff(log_q + 0.4 * abundance)
    assert_allclose(yearly[:, :29], 0, atol=1e-12)
    assert_allclose(yearly[:, 29:], np.log(1.02))


def test_index_errors_have_their_sigma_and_rho(scenario):
    exact = project(scenario(SURVEY, {"replicates": 500})).data.indices["cpue"].values
    changes = {f"{CPUE}.sigma": 0.3, f"{CPUE}.rho": 0.7, "replicates": 500}
    errors = np.log(project(scenario(SURVEY, changes)).data.indices["cpue"].values / exact)
    assert errors.std() == pytest.approx(0.3, rel=0.03)
    assert np.corrcoef(errors[:, 1:].flat, errors[:, :-1].flat)[0, 1] == pytest.approx(
        0.7, abs=0.02
    )


def test_gaps(scenario):
    gaps = {"sigma": 0.1, "years": {"first": 2015, "last": 2026}, "every": 2, "missing": [2021]}
    data = project(scenario({CPUE: gaps})).data
    seen = data.years[~np.isnan(data.indices["cpue"].values[0])]
    assert seen.tolist() == [2015, 2017, 2019, 2023, 2025]


def test_reported_catch_has_its_bias_and_error(compute):
    error = {"sigma": 0.2, "bias": -0.1, "fleets": {"seine": {"bias": 0.3}}}
    results = compute(STRUCTURED, {"observation.catch": error}, replicates=500)
    ratio = results.fleet_reported_catch / results.fleet_catch
    assert_allclose(ratio.mean(ratio.dims[:-1]), [0.9, 1.3], rtol=0.01)
    assert_allclose(np.log(ratio).std(ratio.dims[:-1]), 0.2, rtol=0.03)


def test_exact_samples_give_the_true_catch_at_age(scenario):
    exact = {"observation.age_composition.seine.sample_size": "exact"}
    run = project(scenario(STRUCTURED, EXACT, exact))
    true = by_year(run.fishing.stocks[0].records, "catch_numbers").sum(axis=(2, 3, 4))
    assert_allclose(run.data.catch_at_age, true, rtol=1e-10)


def test_age_samples_vary_as_their_effective_size_says(scenario):
    run = project(scenario({"replicates": 200}))
    true = by_year(run.fishing.stocks[0].records[1:], "catch_numbers")[:, :, 0, 0, 0, :]
    true /= true.sum(axis=2, keepdims=True)
    seen = run.data.age_composition["longline"].shares[:, 1:]
    assert (true * (1 - true)).sum() / ((seen - true) ** 2).sum() == pytest.approx(200, rel=0.03)
    weight = run.procedure.biology.catch_weight / 1000
    assert_allclose(run.data.catch_at_age @ weight, run.data.catch)


def test_lengths_are_those_of_the_fish_that_the_gear_selects(scenario):
    changes = {
        "fleets.longline.selectivity": {
            "model": "logistic",
            "by": "length",
            "at50": 70,
            "at95": 80,
        },
        "observation.length_composition.longline.sample_size": "exact",
        "observation.length_bins": {"first": 0, "last": 180, "width": 0.5},
    }
    run = project(scenario(changes))
    record, middles = run.fishing.stocks[0].records[-1], np.arange(0.25, 180.5, 0.5)
    z, length = record.mortality[0, 0, 0, 0], 128 * (1 - np.exp(-0.25 * (np.arange(10) + 1.7)))
    present = record.numbers[0, 0, 0, 0] * (1 - np.exp(-z)) / z
    expected = stats.norm.pdf(middles[:, None], length, 0.1 * length) @ present
    expected *= stats.logistic.cdf(middles, 70, 10 / np.log(19))
    seen = run.data.length_composition["longline"].shares[0, -1]
    assert_allclose(seen, expected / expected.sum(), atol=1e-5)


def test_a_procedure_gets_the_real_data_and_their_continuation(tmp_path):
    ages = {fleet: {"sample_size": 50} for fleet in ("juvenile", "adult")}
    observation = {"age_composition": ages, "catch": {"sigma": 0.3}}
    file = bluefin_scenario(tmp_path, replicates=600, observation=observation)
    run, fit = project(file), mse.assess(BLUEFIN / "vpa.yaml").indices["jp_troll"]
    real = pd.read_csv(BLUEFIN / "catch_at_age.csv")["number"].to_numpy().reshape(53, 11)
    assert_allclose(run.data.catch_at_age[7, :53], real, rtol=1e-12)
    troll = run.data.indices["jp_troll"].values
    assert_array_equal(troll[7, :53], fit.observed)
    assert np.isnan(run.data.indices["jp_offshore_longline"].values[:, 53:]).all()

    future = run.fishing.stocks[0].records[55:]
    alive = by_year(future, "numbers") * np.exp(-0.5 * by_year(future, "mortality"))
    errors = np.log(troll[:, 55:] / (fit.q * alive[:, :, 0, 0, 0, 0]))
    assert errors.mean() == pytest.approx(0, abs=0.03)
    assert errors.std() == pytest.approx(fit.sigma * (23 / 22) ** 0.5, rel=0.05)


def test_a_real_index_can_join_a_simulated_history(scenario, tmp_path):
    steady = {"stock.recruitment.sigma": 0}
    values = 42 * project(scenario(steady, EXACT)).data.indices["cpue"].values[0]
    rows = "".join(f"{1991 + i},cpue,{values[i]}\n" for i in range(10, 28))
    write(tmp_path, "year,fleet,value\n" + rows, "cpue.csv")
    run = project(scenario(steady, {"history.indices": "cpue.csv", f"{CPUE}.sigma": REMOVE}))
    seen = run.data.indices["cpue"].values[0]
    assert np.isnan(seen[:10]).all()
    assert np.isnan(seen[28:30]).all()
    assert_allclose(seen[30:], values[30:])
