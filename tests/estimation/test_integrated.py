"""The integrated model, on stocks whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.estimation.aspm import Aspm
from mse.estimation.integrated import Integrated
from tests.support import REMOVE, SIMPLE, by_year, changed, project, write
from validation.matrix import run_matrix
from validation.stocks import draw_model, scenario, with_wrong_selectivity

DOME = {"model": "dome", "by": "length", "peak": 65, "sd_left": 8, "sd_right": 12, "final": 0.05}
LENGTHS = {
    "fleets.longline.selectivity": {"model": "logistic", "by": "length", "at50": 80, "at95": 95},
    "fleets.seine.selectivity": DOME,
    "history.fishing_mortality.seine": {1991: 0.02, 2020: 0.2},
    "observation.age_composition": REMOVE,
    "observation.length_composition": {
        "longline": {"sample_size": 500},
        "seine": {"sample_size": 500},
    },
}
EXACT = {
    "observation.indices.cpue.sigma": 0,
    "observation.length_composition.longline.sample_size": "exact",
    "observation.length_composition.seine.sample_size": "exact",
}
RULE = {"rule": {"model": "constant_f", "target": "FMSY"}}
ASSESSED = {"procedures.only": RULE | {"estimator": {"model": "integrated"}}}


def ssb_error(model, cases, estimator):
    """Estimated over true SSB, by (replicate, year), of fits that must all be fine."""
    estimate = estimator.fit_block(cases)
    assert not estimate.checked_status(cases).any()
    return estimate.series(cases)["ssb"] / by_year(model.history, "ssb")


@pytest.mark.parametrize(
    "changes", [{}, {"stock.seasons": 4, "fleets.seine.seasons": [0, 0, 1, 0]}]
)
def test_exact_lengths_give_the_stock_and_its_curves(past, changes):
    model, cases = past(LENGTHS, EXACT, changes, {"replicates": 1})
    assert_allclose(ssb_error(model, cases, Integrated())[:, 5:], 1, atol=0.03)
    fit = Integrated().assess(cases)
    assert fit.choices["selectivity"] == "longline asymptotic by length; seine domed by length"
    for fleet, name in enumerate(cases.data.fleets):
        true = cases.data.selectivity[-1, fleet]
        assert_allclose(fit.details["selectivity"][name][-1], true / true.max(), atol=0.03)


def test_it_finds_a_change_in_a_curve(past):
    moved = {"fleets.seine.selectivity": {1991: DOME, 2008: DOME | {"peak": 85}}}
    model, cases = past(LENGTHS, moved, {"replicates": 1})
    assert "then domed by length from 2008" in Integrated().assess(cases).choices["selectivity"]
    assert_allclose(ssb_error(model, cases, Integrated())[:, -1], 1, atol=0.2)


def test_in_the_loop_it_follows_a_later_change(simulate):
    moved = {"fleets.seine.selectivity": {1991: DOME, 2022: DOME | {"peak": 90}}}
    results = simulate(LENGTHS, EXACT, moved, ASSESSED, {"projection.years": 10}, replicates=2)
    assert not results.fit_status.any()
    assert_allclose(results.estimated_ssb[..., -1], results.ssb[..., -2], rtol=0.05)


def test_on_request_it_corrects_a_wrong_m(past):
    told = {"procedures.only.assumed.natural_mortality": 0.3}
    model, cases = past(LENGTHS, EXACT, ASSESSED, told, {"replicates": 1})
    free = Integrated(estimate=["natural_mortality"])
    assert free.assess(cases).parameters["natural_mortality"].estimate == pytest.approx(
        0.4, abs=0.02
    )
    assert_allclose(ssb_error(model, cases, free)[:, -1], 1, atol=0.05)


@pytest.mark.parametrize("weighting", ["francis", "dirichlet"])
def test_weighting_finds_the_true_size_of_overdispersed_samples(past, weighting):
    cases, rng = (
        past(LENGTHS, EXACT, {"observation.indices.cpue.sigma": 0.2})[1],
        np.random.default_rng(1),
    )
    true = cases.data.length_composition["longline"]
    drawn = [
        rng.multinomial(300, rng.dirichlet(32 * p + 1e-9)) / 300 if p.any() else p
        for p in true.shares.reshape(-1, true.bins.size)
    ]
    clustered = {"longline": replace(true, shares=np.reshape(drawn, true.shares.shape))}
    samples = {**cases.data.length_composition, **clustered}  # each is as good as 30 fish
    cases = replace(cases, data=replace(cases.data, length_composition=samples))
    estimator = Integrated(sample_size=300, sample_weighting=weighting)
    fits = [estimator.assess(cases.take(np.array([row]))) for row in range(len(cases))]
    assert 20 < np.median([fit.samples[0].size.mean() for fit in fits]) < 45


def test_a_result_does_not_depend_on_the_block(simulate):
    procedures = {name: RULE | {"estimator": {"model": name}} for name in ("integrated", "lbvpa")}
    changes = LENGTHS, {"procedures": procedures, "projection.years": 12}
    many, few = simulate(*changes, replicates=5), simulate(*changes, replicates=2)
    assert_array_equal(many.tac[:, :, :2], few.tac)


def test_no_estimator_is_silently_misled_by_a_wrong_curve():
    names = ["integrated", "aspm", "lbvpa"]
    studies = [scenario(draw_model(2026, stock), "good", names, 2, stock) for stock in range(6)]
    wrong = [with_wrong_selectivity(study, 0.8) | {"projection": {"years": 1}} for study in studies]
    for errors in run_matrix(wrong).values():
        assert errors.failed <= 0.2
        assert np.nanmax(np.abs(np.log(errors.ratios))) < np.log(1.5)


@pytest.mark.parametrize("kind", [Integrated, Aspm])
def test_a_wrong_curve_that_the_user_fixes_is_a_poor_fit(past, kind):
    told = {"procedures.only.assumed.selectivity.longline": [0, 0, 0, 0, 0.1, 0.6, 1, 1, 1, 1]}
    cases = past(ASSESSED, told)[1]
    assert (kind(selectivity="given").fit_block(cases).checked_status(cases) != 0).all()


def test_forty_fleets(past):
    names = [f"f{place}" for place in range(40)]
    curves = [{"model": "logistic", "by": "age", "at50": 1 + i / 20, "at95": 4} for i in range(40)]
    changes = {
        "replicates": 1,
        "fleets": {name: {"selectivity": curve} for name, curve in zip(names, curves, strict=True)},
        "history.fishing_mortality": {name: {1991: 0, 2005: 0.01, 2020: 0.005} for name in names},
        "observation.indices.cpue": {"fleet": "f0", "sigma": 0},
        "observation.age_composition": {name: {"sample_size": "exact"} for name in names},
    }
    assert_allclose(ssb_error(*past(changes), Aspm())[:, -1], 1, atol=0.05)


@pytest.fixture
def tables(past, tmp_path):
    """The true model, and an assessment of its data as a user's tables, with no selectivity."""
    model, cases = past(LENGTHS, EXACT, {"replicates": 1})
    data = cases.data
    years = pd.Index(data.years, name="year")
    pd.DataFrame(data.fleet_catch[0], years, data.fleets).to_csv(tmp_path / "catch.csv")
    pd.DataFrame({"cpue": data.indices["cpue"].values[0]}, years).to_csv(tmp_path / "cpue.csv")
    rows = [
        (year, fleet, length, round(2000 * share))
        for fleet, sample in data.length_composition.items()
        for year, shares in zip(data.years, sample.shares[0], strict=True)
        for length, share in zip(sample.bins, shares, strict=True)
        if year % 4 and round(2000 * share)
    ]
    lengths = pd.DataFrame(rows, columns=["year", "fleet", "length_cm", "number"])
    lengths.to_csv(tmp_path / "lengths.csv", index=False)
    settings = {
        "format": 1,
        "stock": SIMPLE["operating_model"]["stock"],
        "data": {"catch": "catch.csv", "indices": "cpue.csv", "length_samples": "lengths.csv"},
        "indices": {"cpue": {"fleet": "longline"}},
        "estimator": {"model": "integrated"},
    }
    return model, lambda *changes: write(tmp_path, changed(settings, *changes), "assessment.yaml")


def test_assess_gives_every_fit_and_diagnostic(tables, command, tmp_path):
    model, assessment = tables
    flags = (
        "--retrospective",
        2,
        "--profile",
        "ssb0",
        "--profile",
        "natural_mortality",
        "--jitter",
        4,
    )
    assert command("assess", assessment(), *flags, "-o", "fit").code == 0
    found = json.loads((tmp_path / "fit/assessment.json").read_text())
    assert found["series"]["ssb"][-1] == pytest.approx(model.history[-1].ssb[0], rel=0.05)
    assert abs(found["retrospective"]["mohns_rho"]["ssb"]) < 0.05
    assert found["jitter"]["same"] == 4
    for profile in found["profiles"].values():
        parts = np.array([*profile["parts"].values()], dtype=float)
        assert_allclose(parts.sum(axis=0), np.array(profile["objective"], dtype=float))
    assert min(found["profiles"]["ssb0"]["objective"]) == pytest.approx(
        found["objective"], abs=1e-4
    )
    figures = {"samples", "sample_means", "sample_residuals", "selectivity", "stock_recruit"}
    assert figures <= {file.stem for file in (tmp_path / "fit").glob("*.png")}


def regrouped(file, classes):
    """Rewrite a table of samples, with each row in the class that a function gives it."""
    table = pd.read_csv(file)
    table[table.columns[2]] = [classes(*row[:3]) for row in table.itertuples(index=False)]
    table.groupby([*table.columns[:3]], sort=False).sum().to_csv(file)


@pytest.mark.parametrize(
    ("classes", "said"),
    [
        (lambda year, _, cm: min(cm, 102) if year < 2008 else cm, "102 and over for the lengths"),
        (lambda _, fleet, cm: max(cm, 96) if fleet == "longline" else cm, "96 and under for the"),
        (lambda year, _, cm: "120+" if year > 2000 and cm >= 120 else cm, "120 and over"),
        (lambda _, fleet, cm: "<84" if fleet == "longline" and cm < 84 else cm, "and under"),
        (lambda year, _, cm: f"{cm // 18 * 18}-{cm // 18 * 18 + 18}" if year < 2005 else cm, ""),
    ],
)
def test_pooled_lengths_give_the_stock(tables, tmp_path, classes, said):
    model, assessment = tables
    regrouped(tmp_path / "lengths.csv", classes)
    fit = mse.assess(assessment())
    assert fit.converged and not fit.warnings
    assert said in fit.choices.get("open_classes", "")
    assert_allclose(fit.series["ssb"][5:], by_year(model.history, "ssb")[0, 5:], rtol=0.05)


def test_a_history_and_its_procedures_heed_pooled_lengths(tables, scenario, tmp_path):
    regrouped(tmp_path / "lengths.csv", lambda year, _, cm: min(cm, 102) if year > 2000 else cm)
    files = {"catch": "catch.csv", "indices": "cpue.csv", "length_samples": "lengths.csv"}
    real = {
        "operating_model.history": {"years": {"first": 1991, "last": 2020}, **files},
        "observation": {"indices": {"cpue": {"fleet": "longline"}}},
        "stock.recruitment.r0": REMOVE,
    }
    curves = {key: value for key, value in LENGTHS.items() if key.startswith("fleets")}
    run = project(scenario(curves, real, ASSESSED, {"replicates": 2}))
    assert_allclose(run.fishing.stocks[0].records[29].ssb, tables[0].history[-1].ssb[0], rtol=0.3)
    for year, decision in run.manager.decisions.items():
        assert not decision.status.any()
        assert_allclose(
            decision.estimates[:, 0], run.fishing.stocks[0].records[year - 1].ssb, rtol=0.3
        )


@pytest.mark.parametrize("plus", ["5", "5+"])
def test_ages_pooled_below_the_plus_group_give_the_stock(past, tables, tmp_path, plus):
    exact = {"observation.age_composition": {"longline": {"sample_size": "exact"}}}
    data = past(LENGTHS, EXACT, exact, {"replicates": 1})[1].data
    fish = pd.DataFrame(500 * data.age_composition["longline"].shares[0], data.years).round()
    fish = fish.iloc[:, :5].assign(**{plus: fish.iloc[:, 5:].sum(axis=1), "fleet": "longline"})
    fish.to_csv(tmp_path / "ages.csv", index_label="year")
    fit = mse.assess(tables[1]({"data.age_samples": "ages.csv"}))
    assert fit.choices["open_classes"].startswith("5 and over for the ages of longline in 199")
    assert_allclose(fit.series["ssb"][5:], by_year(tables[0].history, "ssb")[0, 5:], rtol=0.05)


def test_bootstrap_intervals_are_as_wide_as_the_fits_own(tables):
    fit = mse.assess(tables[1](), bootstrap=100)
    ends, ssb0 = fit.diagnostics["bootstrap"]["parameters"]["ssb0"], fit.parameters["ssb0"]
    assert ends["upper"] - ends["lower"] == pytest.approx(ssb0.upper - ssb0.lower, rel=0.25)


def test_a_fish_that_is_far_too_long_is_warned_of(tables, tmp_path):
    with (tmp_path / "lengths.csv").open("a") as file:
        file.write("2010,seine,450,1\n")
    with pytest.warns(mse.InputWarning, match="a fish of 450 cm in 2010"):
        mse.assess(tables[1]())


def test_weak_data_on_a_lightly_fished_stock_are_warned_of(past):
    weak = {"history.fishing_mortality.longline": {1991: 0.03, 2020: 0.03}}
    weak["observation.indices.cpue.sigma"] = 0.4
    weak["observation.age_composition.longline.sample_size"] = 10
    fit = Integrated().assess(past(weak, {"replicates": 1})[1])
    assert "lightly fished stock too low" in " ".join(fit.warnings)


def test_a_gap_in_the_catch_is_estimated(tables, tmp_path):
    assessment, catch = tables[1], pd.read_csv(tmp_path / "catch.csv", index_col="year")
    true, catch.loc[2005, "longline"] = catch.loc[2005, "longline"], np.nan
    catch.to_csv(tmp_path / "catch.csv")
    with pytest.warns(mse.InputWarning, match="unknown in 2005"):
        found = mse.assess(assessment()).parameters["catch_longline_2005"]
    assert found.estimate == pytest.approx(true, rel=0.15)
    assert found.lower < true < found.upper
    with pytest.raises(mse.InputError, match="empty"):
        mse.assess(assessment({"estimator.model": "aspm"}))
    catch.loc[2020, "longline"] = np.nan  # which may as well mean that it has stopped fishing
    catch.to_csv(tmp_path / "catch.csv")
    with pytest.raises(mse.InputError, match="empty"):
        mse.assess(assessment())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimator.selectivity": {"seine": "domed"}}, "did you mean 'dome'"),
        ({"estimator.selectivity": {"sein": "dome"}}, "did you mean 'seine'"),
        ({"estimator.selectivity": "given"}, "has no selectivity"),
        ({"estimator.periods": [1980]}, "before the data"),
        ({"estimator.max_cv": 1, "estimator.model": "aspm"}, "remove it"),
        ({"stock.growth.l_inf": 12.8}, "do not match the stock's growth"),
    ],
)
def test_bad_settings_are_refused(tables, change, message):
    with pytest.raises(mse.InputError, match=f"(?i){message}"):
        mse.assess(tables[1](change))


def test_samples_alone_can_be_fitted(past):
    model, cases = past(LENGTHS, EXACT, {"replicates": 1})
    bare = replace(cases, data=replace(cases.data, indices={}), lagged_indices=None)
    assert_allclose(ssb_error(model, bare, Integrated())[:, :20], 1, atol=0.03)
    series = Integrated().assess(bare).series  # only an index could tell the last years closely
    assert series["ssb_lower"][-1] < model.history[-1].ssb[0] < series["ssb_upper"][-1]


@pytest.mark.parametrize("mortality", [0, 0.2])
def test_a_procedures_own_size_limit_does_not_mislead_it(scenario, mortality):
    limit = {"procedures.only.minimum_size": {"length": 90, "discard_mortality": mortality}}
    steady = {"stock.recruitment.sigma": 0, "replicates": 1, "projection.years": 16}
    run = project(scenario(LENGTHS, EXACT, ASSESSED, limit, steady))
    for year, decision in run.manager.decisions.items():
        true = run.fishing.stocks[0].records[year - 1].ssb[0]
        assert decision.estimates[0, 0] == pytest.approx(true, rel=0.03)
