import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.biology.life_history import LifeHistory
from mse.biology.pooling import pooled_biology
from mse.estimation.fitting.index_likelihood import new_expected
from mse.estimation.lbvpa import LbVpa
from mse.estimation.lbvpa.fits import History, new_fits
from mse.estimation.lbvpa.pulses.dynamics import new_stock
from mse.estimation.lbvpa.pulses.model import make_model
from mse.estimation.lbvpa.pulses.objective import objective
from mse.estimation.lbvpa.pulses.transitions import transitions
from mse.estimation.vpa import Vpa
from mse.numerics.minimise import new_point
from mse.observation.data import CatchAtLength, Composition, Index
from mse.settings.draws import Draws
from mse.settings.stock import Stock
from mse.simulation.loop import Run
from mse.simulation.study import Study
from tests.support import ROOT, STRUCTURED, by_year, changed, parse, project, write

FOLDER, SCENARIO = (
    ROOT / "operating_models/southern_bluefin",
    ROOT / "scenarios/southern_bluefin.yaml",
)
EDGES, AGES, YEARS = 10.0 * np.arange(21), 16, 36
LENGTHS = (185 * -np.expm1(-0.16 * (np.arange(AGES) + 1.5))).round(1).tolist()
PAPER = {"growth_sd": 0.115}
GROUPS = [(60, 90), (90, 110), (110, 140), (140,)]


def biology():
    stock = {
        "ages": {"first": 0, "last": AGES - 1, "plus_group": False},
        "natural_mortality": np.linspace(0.4, 0.15, AGES).tolist(),
        "growth": {"model": "list", "lengths": LENGTHS},
        "length_weight": {"a": 3e-5, "b": 2.9},
        "maturity": [0] * 8 + [1] * 8,
    }
    return pooled_biology(LifeHistory(Stock.model_validate(stock), Draws()))


def simulated(shorter_until=None):
    """Equations 1 to 4 of the paper in plain NumPy, with dense matrices and exact data."""
    traits, rng = biology(), np.random.default_rng(1)
    means = traits.length_at(np.arange(2 * AGES) / 2)
    growth = transitions(np.array([means, 0.9 * means]), EDGES, 0.115)
    recruits = 1e6 * rng.lognormal(0, 0.4, AGES - 1 + YEARS)
    recruits[:AGES] = 1e6
    n, catch = np.zeros((AGES, 21)), np.zeros((YEARS, 2, 2, 21))
    cpue, aged = np.zeros((YEARS, len(GROUPS))), np.zeros((YEARS, AGES))
    for cohort, recruited in enumerate(recruits):
        year, born = cohort - AGES + 1, cohort - np.arange(AGES)
        kind = (born < (shorter_until or -99)).astype(int)
        n = np.vstack([recruited * growth.unfished[kind[0], 0], n[:-1]])
        for season in range(2):
            if year >= 0:
                rate = (0.05 + 0.2 * np.sin(year / 12)) * ((120, 60)[season] <= EDGES)
                catch[year, season, season] = rate * n.sum(axis=0)
                if season == 0:
                    aged[year] = n @ rate / (n @ rate).sum()
                cpue[year] = [n[:, (g[0] <= EDGES) & ((*g, 999)[1] > EDGES)].sum() for g in GROUPS]
                n = n * (1 - rate)
            moves = growth.matrix[kind, 2 * np.arange(AGES) + season]
            n = np.einsum("ai,aij->aj", n, moves) * np.exp(-traits.natural_mortality / 2)[:, None]
    ones = np.ones((YEARS, AGES))
    data = mse.Observations(
        years=1960 + np.arange(YEARS),
        fleets=("spawners", "longline"),
        fleet_catch=np.ones((1, YEARS, 2)),
        indices={
            f"g{g[0]}": Index(1e-5 * v[None], 0.5, "numbers", ones, lengths=g)
            for g, v in zip(GROUPS, cpue.T, strict=True)
        },
        age_composition={"spawners": Composition(aged[None], np.arange(AGES), ones[None, :, 0])},
        catch_at_length=CatchAtLength(catch[None], EDGES, np.array([0, 0.5])),
    )
    return mse.Cases.of_data(data, traits), recruits[AGES - 1 :]


def with_catch(cases, numbers):
    lengths = replace(cases.data.catch_at_length, numbers=numbers)
    return replace(cases, data=replace(cases.data, catch_at_length=lengths), memory=[{}])


def test_transitions_conserve_fish_and_match_simulated_growth():
    means, rng = biology().length_at(np.arange(2 * AGES) / 2), np.random.default_rng(1)
    growth = transitions(means[None], EDGES, 0.115)
    gains = np.r_[means[0] / 2, means[0] / 2, np.diff(means)]
    bins = (
        (gains * rng.normal(1, 0.115, (200_000, gains.size))).cumsum(axis=1)[:, 1:] // 10
    ).astype(int)
    assert_allclose(growth.unfished.sum(axis=2), 1)
    for step in (0, 3, 10, 25):
        counts = np.histogram2d(bins[:, step], bins[:, step + 1], [np.arange(22)] * 2)[0]
        joint = growth.unfished[0, step, :, None] * growth.matrix[0, step]
        assert_allclose(joint, counts / 200_000, atol=0.004)


@pytest.mark.parametrize("by_cohort", [False, True])
def test_exact_data_give_the_well_observed_recruitments(by_cohort):
    cases, recruits = simulated(shorter_until=25 if by_cohort else None)
    shorter = (0.9 * np.array(LENGTHS)).tolist()
    options = {"cohort_lengths": {1969: shorter, 1970: LENGTHS}} if by_cohort else {}
    fit = LbVpa(recruitment_sd={1900: 0.2, 1960: 50}, **PAPER, **options).fit_block(cases)
    assert fit.status == 0
    assert_allclose(fit.numbers[0, :-4, 0], recruits[:-4], rtol=0.01)
    left = fit.numbers * np.exp(-fit.fishing_mortality - cases.biology.natural_mortality)
    assert_allclose(fit.numbers[0, 1:, 1:], left[0, :-1, :-1], rtol=1e-9)


def check_gradient(model, new_stock, objective, size):
    """Returns the parts of the objective."""
    (_, years), ages, count = model.catch.shape[:2], model.fecundity.shape[-1], model.kind.size
    fits = new_fits((1, years, *model.catch.shape[-2:]), ages, model.indices.time.size)
    history = History(*(part[0] for part in fits[4:]), np.zeros((years, count)))

    def evaluate(x):
        point, expected = new_point(count), new_expected(model.indices, count)
        point.x[:] = x
        return objective(model, 0, new_stock(model), expected, history, point), point.gradient

    x = np.random.default_rng(1).normal(size, 0.2, count)
    slopes = [(evaluate(x + h)[0] - evaluate(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(count)]
    assert_allclose(evaluate(x)[1], slopes, rtol=1e-4, atol=1e-4)
    return history.parts


@pytest.mark.parametrize("size", [14.2, 12.8])
def test_the_gradient_of_the_papers_model_is_exact(size):
    parts = check_gradient(make_model(LbVpa(**PAPER), simulated()[0]), new_stock, objective, size)
    assert (parts[3] > 0) == (size < 13)  # the smaller stock cannot supply the catch


LENGTHS_TOO = STRUCTURED | {
    "projection.years": 1,
    "observation.length_composition.longline.sample_size": 300,
    "observation.length_composition.seine.sample_size": 300,
}


def test_the_default_model_reports_and_profiles_its_recruitments(scenario):
    cases = project(scenario(LENGTHS_TOO, {"replicates": 1})).manager.cases(30)
    fit = LbVpa().assess(cases)
    assert (fit.estimator, fit.converged) == ("lbvpa", True)
    assert {"cpue", "ages", "lengths", "recruitment"} <= fit.details["objective_parts"].keys()
    estimate, sd = fit.parameters["recruitment_2010"][:2]
    held = replace(cases, held={"recruitment_2010": estimate * np.exp(sd / estimate)})
    assert LbVpa().fit_block(held).objective[0] - fit.objective == pytest.approx(0.5, abs=0.15)
    assert LbVpa(max_cv=0.01).fit_block(cases).status == mse.Status.UNDETERMINED


@pytest.mark.parametrize(
    "change",
    [
        {"weighting": "equal"},
        {"age_weight": 1},
        {"max_sample_size": 5},
        {"use_selectivity": True},
        {"recruitment_sd": {1900: 0.05}},
        {"growth_stops": 5},
        {"cohort_lengths": {1980: list(range(35, 125, 9)), 2020: list(range(40, 130, 9))}},
    ],
)
def test_every_option_changes_the_default_model(scenario, change):
    cases = project(scenario(LENGTHS_TOO, {"replicates": 1})).manager.cases(30)
    first, second = (LbVpa(**options).fit_block(cases) for options in ({}, change))
    assert not np.allclose(first.numbers, second.numbers, rtol=1e-3)


def test_catch_in_an_empty_bin_is_reported_and_does_not_inflate_the_stock():
    cases = simulated()[0]
    numbers = cases.data.catch_at_length.numbers.copy()
    numbers[0, 5, 1, 1, 0] = 5000
    usual, fit = LbVpa(**PAPER).assess(cases), LbVpa(**PAPER).assess(with_catch(cases, numbers))
    assert "hold no fish: 5,000 in 1965, season 2, at 0 cm" in fit.warnings[0]
    assert np.flatnonzero(fit.details["catch_not_taken"] > 1).tolist() == [5]
    assert_allclose(fit.series["ssb"], usual.series["ssb"], rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"weighting": "root"},
        {"weighting": "equal"},
        {"mean_cpue": {"g60": 1, "g90": 9, "g110": 1, "g140": 1}},
        {"indices": ["g90", "g140"]},
        {"age_weight": 1},
        {"recruitment_sd": {1900: 0.2}},
        {"growth_sd": 0.15},
        {"growth_stops": 10},
    ],
)
def test_every_option_changes_the_fit(change):
    first, second = (LbVpa(**PAPER | options).fit_block(simulated()[0]) for options in ({}, change))
    assert not np.allclose(first.numbers, second.numbers, rtol=1e-3)


def test_with_distinct_ages_the_sliced_vpa_is_the_vpa(scenario):
    changes = {
        "stock.growth": {"model": "list", "lengths": list(range(25, 225, 20)), "cv": 0.001},
        "stock.seasons": 2,
        "observation.length_bins": {"first": 0, "last": 210, "width": 1},
        "observation.length_composition.longline.sample_size": "exact",
        "observation.age_composition.longline.sample_size": "exact",
    }
    cases = project(scenario(changes)).manager.cases(35)
    aged, sliced = Vpa().fit_block(cases), Vpa(slicing=True).fit_block(cases)
    assert_allclose(sliced.numbers, aged.numbers, rtol=1e-6)


def test_length_groups_add_up_and_age_samples_have_their_years(scenario):
    groups = {"short": [0, 80], "long": [80]}
    indices = {
        name: {"lengths": ends, "unit": "numbers", "sigma": 0} for name, ends in groups.items()
    }
    late = {"observation.age_composition.longline.years.first": 2010}
    run = project(scenario({"observation.indices": indices}, late))
    fish = by_year(run.fishing.stocks[0].records, "numbers") * np.exp(
        -0.5 * by_year(run.fishing.stocks[0].records, "mortality")
    )
    values = np.column_stack([index.values[0] for index in run.data.indices.values()])
    total = fish[0].sum(axis=(1, 2, 3, 4))
    assert_allclose(values @ np.linalg.lstsq(values, total)[0], total, rtol=1e-9)
    sampled = run.data.age_composition["longline"].shares[0].any(axis=1)
    assert (sampled == (run.data.years >= 2010)).all()
    assert run.data.catch_at_age is None


def base_case(folder):
    changes = {"operating_model": str(FOLDER / "model.yaml"), "grid": {}, "projection.years": 4}
    return write(folder, changed(parse(SCENARIO.read_text()), changes))


def test_the_southern_bluefin_history_takes_the_real_lengths(tmp_path):
    study = Study.read(base_case(tmp_path))
    spin_up = study.grid_models[0].spin_up(np.arange(4))
    real = pd.read_csv(FOLDER / "catch_at_length.csv")
    caught = by_year(spin_up.model.history, "catch_numbers").sum(axis=(2, 3, 4, 5))
    assert_allclose(caught / real.groupby("year")["number"].sum().to_numpy(), 1, atol=0.03)
    depletion = spin_up.model.history[-1].ssb / spin_up.model.history[0].ssb
    assert ((depletion > 0.21) & (depletion < 0.37)).all()
    seen = Run(spin_up, study.procedures["lbvpa"]).data.catch_at_length.numbers[2, :52]
    assert_allclose(
        seen.sum(axis=1).ravel(), real.sort_values(["year", "season", "length_cm"])["number"]
    )


def test_the_southern_bluefin_study(tmp_path):
    results = mse.run(base_case(tmp_path), tmp_path / "out", replicates=2)
    assert not results.fit_status.any()
    first = results.estimated_ssb[0, :2, :, 0] / results.history_ssb[0, :, -2]
    assert ((first > 0.4) & (first < 2.5)).all()


@pytest.fixture
def southern(tmp_path):
    return shutil.copytree(FOLDER, tmp_path / "southern")


def test_assess_and_its_sensitivities(command):
    fit = json.loads(
        command("assess", FOLDER / "lbvpa.yaml", "--sensitivity", "--format", "json").out
    )
    assert fit["converged"]
    assert sum(fit["objective_parts"].values()) == pytest.approx(fit["objective"])
    assert fit["series"]["ssb_lower"][-1] < 307_000 < fit["series"]["ssb_upper"][-1]  # the truth
    assert {row["status"] for row in fit["sensitivity"]} == {"ok"}
    assert len({row["last_size"] for row in fit["sensitivity"]}) == 14


def test_mismatched_bins_are_refused(command, southern):
    settings = changed(
        parse((FOLDER / "lbvpa.yaml").read_text()), {"indices.cm_60.lengths": [65, 90]}
    )
    assert "65 cm, which is inside a length bin" in command("assess", write(southern, settings)).err

    bins = {"observation.length_bins": {"first": 0, "last": 200, "width": 5}}
    study = changed(parse(SCENARIO.read_text()), bins, {"operating_model": "model.yaml"})
    assert "the real lengths have 10 cm bins" in command("check", write(southern, study)).err

    with (southern / "catch_at_length.csv").open("a") as table:
        table.write("2003,1,surface,95,7,printed\n")
    result = command("assess", southern / "lbvpa.yaml")
    assert (result.code, "line 2186: column 'length_cm': 95 does not fit" in result.err) == (
        2,
        True,
    )


def test_it_runs_in_a_loop_of_one_season_with_an_index_by_fleet(simulate):
    changes = {
        "stock.ages": {"first": 0, "last": 14, "plus_group": False},
        "observation.length_composition.longline.sample_size": 500,
        "procedures.only": {
            "estimator": {"model": "lbvpa"},
            "rule": {"model": "hockey_stick", "target": "F40%"},
        },
    }
    results = simulate(changes, replicates=6)
    assert not results.fit_status.any()
    error = results.estimated_ssb[..., 0] / results.history_ssb[..., -1]
    assert 0.85 < error.median() < 1.15


def test_it_has_every_diagnostic():
    flags = {"retrospective": 1, "profile": ["recruitment_1995"], "jitter": 2, "bootstrap": 5}
    fit = mse.assess(FOLDER / "lbvpa.yaml", **flags)
    found = fit.diagnostics
    assert (found["retrospective"]["failed"], found["bootstrap"]["failed"]) == (0, 0)
    assert found["jitter"]["same"] == 2
    lowest = np.nanmin(found["profiles"]["recruitment_1995"]["objective"])
    assert lowest == pytest.approx(fit.objective, abs=1e-6)
