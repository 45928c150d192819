"""The future recruitment of a Stock Synthesis report, from simulated deviations."""

from types import SimpleNamespace

import numpy as np
import pytest

from mse.importers.ss3.report import Report
from mse.importers.ss3.variation import variation_settings
from mse.numerics.series import autoregress

FIRST, COUNT = 1801, 200


def deviations(sigma, rho, count=COUNT):
    shocks = np.random.default_rng(1).normal(size=(1, count))
    series = autoregress(shocks, np.array([sigma]), np.array([rho]))[0]
    return (series - series.mean()) * sigma / series.std() - sigma**2 / 2


def correlation(series):
    return np.corrcoef(series[1:], series[:-1])[0, 1]


def settings(folder, logs, sampled=slice(None), error=0.05, autocorrelation=0, steps=1):
    """Its SR_sigmaR is 0.6. Samples that are not `sampled` are listed, but skipped."""
    years = range(FIRST, FIRST + len(logs))
    errors = np.broadcast_to(np.array(error, dtype=object), len(logs))
    header = "Fleet Fleet_Name Area Yr Use"
    samples = [f"1 Nets 1 {year} {'_' if year in years[sampled] else 'skip'}" for year in years]
    lines = [
        *("#V3.30.22", "SizeFreq 12.5 NA", "1 SR_sigmaR 0.6", f"2 SR_autocorr {autocorrelation}"),
        *(
            f"3 Main_RecrDev_{year} {log} 1 2 -5 5 0 0 {'act' if sd else 'NA'} {sd or '_'} 0 dev"
            for year, log, sd in zip(years, logs, errors, strict=True)
        ),
        *("FIT_SIZE_COMPS report:29", header, *samples[:3], "#", "Size_Comp_Fit_Summary"),
        *(header, *samples[3:], "", "OVERALL_COMPS", ""),
    ]
    (file := folder / "Report.sso").write_text("\n".join(lines))
    recruits = np.exp(logs).reshape(-1, steps)
    layout = SimpleNamespace(report=Report(file), reported_years=years, steps=steps, first_age=0)
    layout.years = FIRST + np.arange(len(recruits))
    found = variation_settings(layout, recruits, np.full(len(recruits), steps))
    return found, " ".join(layout.report.notes)


def test_the_correlation_is_the_deviations_own_unless_the_report_has_one(tmp_path):
    found, notes = settings(tmp_path, logs := deviations(0.6, 0.6))
    rho = pytest.approx(correlation(logs), abs=0.02)
    assert found == {"sigma": 0.6, "rho": rho, "multiplier": 1}
    assert f"correlation of {found['rho']}" in notes
    assert settings(tmp_path, deviations(0.6, 0.6), autocorrelation=0.3)[0]["rho"] == 0.3


@pytest.mark.parametrize(
    "signs", [{"sampled": slice(100, None), "error": None}, {"error": [0.57] * 100 + [0.1] * 100}]
)
def test_years_that_no_composition_informs_are_left_out(tmp_path, signs):
    logs = np.r_[0.5 * np.sin(np.arange(100) / 4) - 0.8, deviations(0.6, 0.0, 100)]
    found = settings(tmp_path, logs, **signs)[0]
    assert found == {"sigma": 0.6, "rho": pytest.approx(0, abs=0.2), "multiplier": 1}


def test_a_report_with_no_compositions_keeps_what_it_assumes(tmp_path):
    found, notes = settings(tmp_path, deviations(0.2, 0.8) - 0.5, sampled=slice(0))
    assert found == {"sigma": 0.6, "rho": 0, "multiplier": 1}
    assert "ASSUMES" in notes


def test_recruits_below_the_curve_stay_there(tmp_path):
    logs = deviations(0.2, 0.4) + np.log(0.72)
    found, notes = settings(tmp_path, logs)
    assert found["multiplier"] == pytest.approx(np.exp(logs).mean(), abs=0.005)
    assert f"average {found['multiplier']} of the stock-recruit curve" in notes


@pytest.mark.parametrize("sigma", [0.3, 1.0])
def test_sigma_is_recovered_from_shrunken_deviations(tmp_path, sigma):
    noise, true = 0.15, deviations(sigma, 0.0)
    kept = 0.6**2 / (0.6**2 + noise**2)
    seen = kept * (true + np.random.default_rng(2).normal(0, noise, COUNT))
    found = settings(tmp_path, seen, error=noise * kept**0.5)[0]
    assert found["sigma"] == pytest.approx(true.std(), rel=0.2)
    assert settings(tmp_path, seen, error=None)[0]["sigma"] >= 0.6


def test_quarters_keep_the_correlation_between_years(tmp_path):
    yearly = deviations(0.4, 0.7)
    logs = yearly.repeat(4) + np.random.default_rng(2).normal(-0.1, 0.45, 4 * COUNT)
    found = settings(tmp_path, logs, steps=4)[0]
    assert (found["sigma"], found["rho"], found["season_sigma"]) == pytest.approx(
        (0.4, correlation(yearly), 0.45), abs=0.1
    )
