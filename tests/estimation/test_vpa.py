from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import mse
from mse.assessment.assess import AssessmentTask
from mse.estimation.vpa import Vpa
from mse.estimation.vpa.fit import new_fishing
from mse.estimation.vpa.fleets import combine_fleets
from mse.estimation.vpa.objective import new_sums, objective
from mse.estimation.vpa.plan import make_plan
from mse.estimation.vpa.pooling import fill_zeros
from mse.estimation.vpa.table import ENTRANTS, LEVEL, RECRUITS, THIN, new_table
from mse.numerics.minimise import new_point
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from tests.support import BLUEFIN, EXACT, VPA, by_year, changed, parse, project, write

FISHED = {"history.fishing_mortality.longline.1991": 0.05}


def assess(folder, *changes):
    settings = changed(parse((BLUEFIN / "vpa.yaml").read_text()), *changes)
    return mse.assess(write(folder, settings, "changed.yaml"))


def published(name, column):
    table = pd.read_csv(BLUEFIN / "published" / f"vpa_{name}_at_age.csv")
    return table.pivot(index="year", columns="age", values=column).loc[1960:2004].to_numpy()


def test_the_published_terminal_f_gives_the_published_tables(bluefin):
    n, f = published("n", "number"), published("f", "f")
    fit = assess(bluefin, {"estimator.terminal_f": f[-1].tolist(), "data.years.first": 1960})
    error = np.abs(fit.details["numbers_at_age"] / n - 1)
    error[-1, 0] = 0  # the paper carries this cell under another M
    assert error.max() < 0.003
    assert_allclose(fit.details["f_at_age"], f, atol=0.0011)


def truth_and_fit(file, **options):
    run = project(file)
    cases = run.manager.cases(len(run.fishing.stocks[0].records) - 1)
    truth = by_year(run.fishing.stocks[0].records[:-1], "numbers")[:, :, 0, 0, 0]
    return truth, Vpa(**options).fit_block(cases), cases


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({}, {"estimated_ages": [3, 7], "weighting": "estimated"}),
        ({"stock.ages.plus_group": False}, {}),
        ({"stock.natural_mortality": [1, 0.7, 0.5, 0.4, 0.3, 0.3, 0.3, 0.3, 0.3, 0.5]}, {}),
        ({"observation.indices.cpue.every": 3, "observation.indices.cpue.unit": "numbers"}, {}),
        (
            {"fleets.longline.selectivity": [0.2, 0.6, 1, 1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.3]},
            {"plus_group_ratio": 0.6},
        ),
    ],
)
def test_exact_data_give_the_truth(scenario, changes, options):
    truth, fit, _ = truth_and_fit(scenario(EXACT, FISHED, changes), **options)
    assert not fit.status.any()
    assert_allclose(fit.numbers, truth, rtol=1e-4)


def test_the_plus_group_ratio_may_change_by_year(scenario):
    rising = [0.2, 0.6, 1, 1, 1, 1, 1, 1, 1]
    periods = {"fleets.longline.selectivity": {1991: [*rising, 0.5], 2005: [*rising, 0.8]}}
    ratio = {2004: 0.5, 2005: 0.8}
    truth, fit, _ = truth_and_fit(scenario(EXACT, FISHED, periods), plus_group_ratio=ratio)
    assert_allclose(fit.numbers, truth, rtol=1e-4)


def test_an_index_for_each_age_needs_no_shrinkage(scenario):
    surveys = {f"age{a}": {"ages": [a, a], "unit": "numbers", "sigma": 0} for a in range(9)}
    new = {"fleets.longline.selectivity": {1991: [0.5] * 10, 2027: [0.1, 0.9] + [0.4] * 8}}
    file = scenario(EXACT, FISHED, new, {"observation.indices": surveys})
    truth, fit, _ = truth_and_fit(file, shrinkage=0)
    assert_allclose(fit.numbers, truth, rtol=1e-4)


def test_popes_option_obeys_popes_equation(bluefin):
    fit = assess(bluefin, {"estimator.catch_equation": "pope"})
    n = fit.details["numbers_at_age"]
    catch = pd.read_csv(BLUEFIN / "catch_at_age.csv")["number"].to_numpy().reshape(n.shape)
    left = (n * np.exp(-0.15) - catch) * np.exp(-0.15)
    assert fit.converged
    assert_allclose(n[1:, 1:-1], left[:-1, :-2], rtol=1e-10)
    assert_allclose(n[1:, -1], left[:-1, -2:].sum(axis=1), rtol=1e-10)


@pytest.mark.parametrize("closed", [[2010], [2010, 2011, 2012], [2020], [2017, 2018, 2019, 2020]])
def test_years_with_no_catch_do_not_disable_it(scenario, closed):
    f = {year: 0.0 if year in closed else 0.3 for year in range(1991, 2021)}
    steady = {"stock.recruitment.sigma": 0, "stock.recruitment.steepness": 1, "projection.years": 1}
    truth, fit, _ = truth_and_fit(
        scenario(EXACT, steady, {"history.fishing_mortality.longline": f})
    )
    assert not fit.status.any()
    assert_allclose(fit.numbers[:, -1], truth[:, -1], rtol=0.02)


def test_ages_that_are_never_caught_get_recent_recruitment(scenario):
    knife = {"fleets.longline.selectivity": [0, 0] + [1] * 8, "stock.recruitment.sigma": 0}
    truth, fit, _ = truth_and_fit(
        scenario(EXACT, FISHED, knife, {"stock.recruitment.steepness": 1})
    )
    assert_allclose(fit.numbers, truth, rtol=1e-4)


@pytest.mark.parametrize("plus_group", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"catch_equation": "pope", "weighting": "estimated", "plus_group_ratio": 0.7},
        {"weighting": "given", "estimated_ages": [3, 5]},
    ],
)
@pytest.mark.parametrize("catch", [1500, 0])
def test_the_gradient_is_exact(scenario, catch, options, plus_group):
    changes = {
        "observation.age_composition.longline.sample_size": 40,
        "observation.indices.young": {"ages": [0, 1], "sigma": 0.4, "every": 2},
        "procedures.only.rule.catch": catch,
        "stock.ages.plus_group": plus_group,
        "stock.seasons": 2,
        "fleets.longline.seasons": [0.3, 0.7],
        "fleets.longline.selectivity": [0.1, 0.4, 0.8, 1, 1, 0.8, 0.5, 0.2, 0.01, 0.001],
        "history.fishing_mortality.longline": {1991: 0, 2003: 0.2, 2004: 0, 2005: 0, 2006: 0.3},
    }
    vpa, cases = Vpa(**options), truth_and_fit(scenario(changes))[2]
    catches, fleets, settings = vpa._first_catches(cases), vpa._fleets(cases), vpa._settings(cases)
    tuning, link = vpa._tuning(cases), 6
    for row, sampled in enumerate(catches.total):
        filled = np.zeros(sampled.shape)
        fill_zeros(sampled, link, settings.last, filled)
        fishing = new_fishing(filled, settings, 2, link, True)
        combine_fleets(
            fleets, catches.by_fleet[row], catches.sampled[row], np.zeros((10, 38)), fishing
        )
        plan = make_plan(filled, link, settings.first, settings.last)
        size = plan.roles.size
        assert {LEVEL, ENTRANTS} <= set(plan.roles)
        x = np.random.default_rng(row).normal(-1.5, 0.3, size)
        x[np.isin(plan.roles, [THIN, RECRUITS, ENTRANTS])] += 13

        def evaluate(at, problem=(fishing, plan, tuning, row)):
            point, table = new_point(at.size), new_table(38, 10, problem[1])
            point.x[:] = at
            return objective(*problem, table, new_sums(problem[2].indices, table), point), point

        slopes = [(evaluate(x + h)[0] - evaluate(x - h)[0]) / 2e-5 for h in 1e-5 * np.eye(size)]
        assert_allclose(evaluate(x)[1].gradient, slopes, rtol=1e-4, atol=1e-4)


def test_the_optimum_and_its_objective_match_scipy(bluefin):
    """The index likelihood is worked out here, on tables from a given terminal F."""
    options = {"model": "vpa", "shrinkage": 0, "estimated_ages": [0, 1], "min_sigma": 1e-9}
    fit = assess(bluefin, {"estimator": options | {"weighting": "equal"}})
    cases = AssessmentTask.read(Document.read(bluefin / "vpa.yaml"), Plugins()).base_cases()

    def likelihood(x):
        table = Vpa(terminal_f=np.exp([x[0]] + [x[1]] * 10).tolist()).fit_block(cases)
        alive = table.numbers[0] * np.exp(-0.5 * (0.3 + table.fishing_mortality[0]))
        residuals = [
            np.log(index.values[0] / (alive * index.vulnerability).sum(axis=1))
            for index in cases.data.indices.values()
        ]
        centred = np.concatenate([r[~np.isnan(r)] - np.nanmean(r) for r in residuals])
        return 0.5 * centred.size * np.log(np.mean(centred**2))

    best = minimize(
        likelihood, [-1, -1], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-11}
    )
    assert fit.objective == pytest.approx(best.fun, abs=1e-8)
    assert_allclose([p.estimate for p in fit.parameters.values()], np.exp(best.x), rtol=1e-4)


def test_its_defaults_are_stable_in_a_loop(simulate):
    thin = {"observation.age_composition.longline.sample_size": 60, "projection.years": 30}
    ideal = changed(VPA, {"estimator.model": "perfect"})
    results = simulate(thin, {"procedures": {"vpa": VPA, "ideal": ideal}}, replicates=100)
    table, vpa = mse.compare(results), results.sel(procedure="vpa")
    error = (vpa.estimated_ssb / vpa.ssb.shift(year=1)).where(vpa.estimated_ssb > 0)
    assert table.failed_fits["vpa"] < 0.01
    assert float(error.median()) == pytest.approx(1, abs=0.1)
    assert table.mean_catch["vpa"] == pytest.approx(table.mean_catch["ideal"], rel=0.1)


@pytest.mark.parametrize("sample_size", [100, 1000])
def test_a_thinly_sampled_tail_does_not_set_the_apical_f(simulate, sample_size):
    changes = {
        "stock.ages.last": 15,
        "observation.age_composition.longline.sample_size": sample_size,
        "procedures.only": changed(VPA, {"rule.target": 0.3}),
        "projection": {"years": 15},
    }
    assert float(simulate(changes, replicates=40).f.median()) == pytest.approx(0.3, rel=0.12)


def test_it_follows_a_collapsed_stock_through_a_closure(simulate):
    changes = {
        "stock.ages.last": 15,
        "history.fishing_mortality.longline": {1991: 0.1, 2005: 1.5},
        "observation.age_composition.longline.sample_size": 100,
        "procedures.only": VPA
        | {"rule": {"model": "hockey_stick", "target": "F0.1", "limit": 0.2}},
        "projection.years": 45,
    }
    results = simulate(changes, replicates=30)
    error = (results.estimated_ssb / results.ssb.shift(year=1)).where(results.estimated_ssb > 0)
    assert (results.tac == 0).any("year").all()
    assert mse.compare(results).failed_fits["only"] < 0.01
    assert error.max() < 4
    assert (results.tac[..., -15:] > 0).any("year").all()


@pytest.mark.parametrize("year", [1990, 2004])
def test_a_zero_in_the_plus_group_does_not_wipe_it_out(bluefin, year):
    usual, table = assess(bluefin), pd.read_csv(bluefin / "catch_at_age.csv")
    table.loc[(table.year == year) & (table.age == 10), "number"] = 0
    table.to_csv(bluefin / "catch_at_age.csv")
    fit = assess(bluefin)
    assert fit.details["numbers_at_age"].min() > 0
    assert_allclose(fit.series["ssb"], usual.series["ssb"], rtol=0.2)  # the catch really is smaller
    assert "1 zero" in " ".join(fit.warnings)


def test_a_fit_that_the_data_cannot_determine_is_not_converged(scenario):
    _, fit, cases = truth_and_fit(scenario(), shrinkage=0)
    assert fit.status.all()  # one pooled index cannot tell nine ages apart

    cpue = replace(cases.data.indices["cpue"], values=np.full((4, 38), np.nan))
    blind = replace(cases, data=replace(cases.data, indices={"cpue": cpue}))
    assert (Vpa().fit_block(blind).status == mse.Status.TOO_FEW_DATA).all()
    idle = replace(cases, data=replace(cases.data, catch_at_age=np.zeros((4, 38, 10))))
    assert (Vpa().fit_block(idle).status == mse.Status.TOO_FEW_DATA).all()


@pytest.mark.parametrize(
    "change",
    [
        {"estimator.catch_equation": "pope"},
        {"estimator.plus_group_ratio": 0.8},
        {"estimator.estimated_ages": [1, 7]},
        {"estimator.plus_group_age": 8},
        {"estimator.indices": ["jp_troll", "jp_coastal_longline"]},
        {"estimator.weighting": "equal"},
        {"estimator.min_sigma": 0.3},
        {"estimator.shrinkage": 1},
        {"estimator.recent_years": 2},
        {"estimator.max_cv": 0.01},
        {"data.years.first": 1990},
        {"data.years.last": 2003},
        {"indices.jp_troll.time": 0},
        {"indices.jp_troll.ages": [0, 1]},
        {"indices.tw_longline.unit": "biomass"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_every_assessment_key_changes_the_fit(bluefin, change):
    usual, other = assess(bluefin), assess(bluefin, change)
    assert abs(other.objective - usual.objective) > 1e-3 or other.status != usual.status


def test_given_weights_count_as_stated(bluefin):
    names = parse((BLUEFIN / "vpa.yaml").read_text())["indices"]
    alone = {"estimator.weighting": "given", "estimator.indices": ["jp_coastal_longline"]}
    stated = {f"indices.{name}.sigma": 1e4 for name in names} | {"estimator.weighting": "given"}
    trusted = {"indices.jp_coastal_longline.sigma": 0.2}
    first, second = assess(bluefin, stated, trusted), assess(bluefin, alone, trusted)
    assert_allclose(first.series["ssb"], second.series["ssb"], rtol=1e-4)


def test_an_error_for_each_value_counts_as_stated(bluefin):
    given = {"estimator.weighting": "given", "estimator.indices": ["jp_coastal_longline"]}
    table = pd.read_csv(bluefin / "indices.csv")
    table[table.year != 2001].to_csv(bluefin / "indices.csv")
    without = assess(bluefin, given, {"indices.jp_coastal_longline.sigma": 0.2})
    table.assign(se=np.where(table.year == 2001, 1e4, 0.2)).to_csv(bluefin / "indices.csv")
    assert_allclose(assess(bluefin, given).series["ssb"], without.series["ssb"], rtol=1e-4)
    by_default = assess(bluefin, {"estimator.indices": ["jp_coastal_longline"]})
    assert_allclose(by_default.series["ssb"], without.series["ssb"], rtol=0.05)


def test_a_real_table_that_was_raised_from_samples_is_pooled(scenario):
    slow = {"stock.ages": {"first": 0, "last": 14, "plus_group": False}, "replicates": 40}
    truth, _, cases = truth_and_fit(scenario(FISHED, slow))
    data = replace(cases.data, age_composition={}, selectivity=None)
    fits = Vpa()._solve(replace(cases, data=data))[0]
    error = (fits.numbers[:, -1, 3:].sum(axis=1) / truth[:, -1, 3:].sum(axis=1))[fits.status == 0]
    assert fits.link.max() < 7
    assert error.size >= 38
    assert np.median(error) == pytest.approx(1, abs=0.1)
