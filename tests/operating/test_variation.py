"""What varies from year to year: biology, recruitment, selectivity and catchability."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import truncnorm

import mse
from mse.simulation.recording import record_history, record_projection
from mse.simulation.study import Study
from tests.operating.test_vessels import FLEET
from tests.support import EXACT, FARM, REMOVE, STRUCTURED, VPA, by_year, project

REFERENCE = {"stock.reference_years": {"first": 2011, "last": 2020}}
YEARLY_M = REFERENCE | {"stock.natural_mortality": {1991: 0.5, 2001: 0.3, 2016: 0.45}}
HEAVIER = REFERENCE | {
    "stock.length_weight": {
        y: {"a": a, "b": 3.1} for y, a in ((1991, 1e-5), (2005, 1.6e-5), (2019, 1.2e-5))
    }
}
DISCARDING = {
    "fleets.longline.retention": {"model": "logistic", "by": "length", "at50": 85, "at95": 95},
    "fleets.longline.discard_mortality": 0.7,
    "stock.weigh_by_length": True,
}
LENGTHS = {"observation.length_composition.longline.sample_size": "exact"}
BIRTHS = {"stock.seasons": 2, "stock.birth_seasons": [0.5, 0.5]}
SEASONAL_M = {"stock.seasons": 2, "stock.natural_mortality": {"seasons": [0.1, 0.7]}}
GROWTH = {"model": "von_bertalanffy", "l_inf": 128, "k": 0.25, "t0": -1.2}
YEARLY_GROWTH = REFERENCE | {"stock.growth": {1991: GROWTH, 2005: GROWTH | {"k": 0.3}}}
HOCKEY = {
    "stock.recruitment": {"model": "hockey_stick", "r0": 1e6, "breakpoint": 0.2, "sigma": 0.2}
}


def truth(file, replicates):
    return Study.read(file).grid_models[0].spin_up(np.arange(replicates)).model


def test_the_future_and_the_reference_points_take_the_years_that_are_named(scenario):
    def mortality(*changes):
        model = truth(scenario(YEARLY_M, *changes), 1)
        return [model.population(year).natural_mortality[0, 0, 0] for year in (0, 29, 30, 35)]

    assert_allclose(mortality(), [0.5, 0.45, 0.375, 0.375])
    assert_allclose(mortality({"stock.future_years": {"first": 2000, "last": 2001}})[2:], 0.4)
    assert_allclose(mortality({"stock.natural_mortality.2024": 0.6}), [0.5, 0.45, 0.375, 0.6])
    plain, later = (
        {"stock.natural_mortality": 0.375},
        YEARLY_M | {"stock.natural_mortality.2024": 0.6},
    )
    marks = [record_projection(project(scenario(keys)))["msy"] for keys in (plain, later)]
    assert_allclose(*marks)
    moving = record_projection(project(scenario(later, {"projection.reference_points": "moving"})))
    assert moving["msy"][0, 0] == pytest.approx(marks[0][0, 0]) != moving["msy"][0, -1]


def test_truncated_deviations_keep_a_mean_of_one(scenario):
    changes = {"stock.recruitment.sigma": 0.8, "stock.recruitment.truncate": 1.5}
    deviations = truth(scenario(changes), 3000).deviations
    logs = np.log(deviations)
    shocks = (logs[:, 1:] - 0.5 * logs[:, :-1]) / (0.8 * np.sqrt(0.75))
    assert np.ptp(shocks) == pytest.approx(3.0, abs=0.01)
    assert shocks.std() == pytest.approx(truncnorm(-1.5, 1.5).std(), rel=0.01)
    assert deviations[:, 5:].mean() == pytest.approx(1.0, abs=0.01)


def test_truncated_deviations_that_are_not_rescaled_centre_on_the_usual_correction(scenario):
    changes = {"stock.recruitment.sigma": 0.8, "stock.recruitment.truncate": 1.5}
    logs = np.log(truth(scenario(changes, {"stock.recruitment.rescale": False}), 1000).deviations)
    assert logs.mean() == pytest.approx(-0.32, abs=0.015)


def test_an_indexs_errors_may_average_one(scenario):
    plain, lower = (
        project(scenario({"observation.indices.cpue.mean_one": flag})) for flag in (False, True)
    )
    assert_allclose(
        lower.data.indices["cpue"].values, plain.data.indices["cpue"].values * np.exp(-0.02)
    )


def test_resampled_deviations_are_the_replicates_own_past_ones(scenario):
    changes = {"stock.recruitment.resample": {"first": 2001, "last": 2004}, "projection.years": 60}
    changes |= {"history.recruits": {2002: 5e6}, "stock.recruitment.area_sigma": 0.5}
    run = project(scenario(STRUCTURED, changes))
    model, recruits = run.spin_up.model, by_year(run.fishing.stocks[0].states, "numbers")[..., 0]
    depletion = by_year(run.fishing.stocks[0].records, "ssb") / model.population(0).ssb0[:, None]
    over_curve = recruits[:, 1:, 0, 1] / (3 * depletion / (0.25 + 2.75 * depletion))
    for series in over_curve:
        assert_allclose(np.unique(series[29:].round(3)), np.sort(series[9:13]), atol=0.01)


def test_shares_of_recruits_vary_by_season_and_area(scenario):
    changes = {"stock.recruitment.season_sigma": 0.5, "stock.recruitment.area_sigma": 0.3}
    model = truth(scenario(STRUCTURED, BIRTHS, changes), 4000)
    shares = model.recruit_shares(31).reshape(-1, 2, 2, 2).sum(axis=1)
    assert_allclose(shares.sum(axis=2).mean(axis=0), 0.5, rtol=0.03)
    assert_allclose(np.log(shares.sum(axis=2)).std(axis=0), 0.5, rtol=0.04)
    odds = np.log(shares[:, 0, 0] / shares[:, 0, 1])
    assert_allclose([odds.mean(), odds.std()], [np.log(4), 0.3 * np.sqrt(2)], rtol=0.04)


def test_selectivity_varies_as_stated_and_the_reference_points_do_not(scenario):
    file = scenario({"fleets.longline.variation": {"selectivity": 0.3, "rho": 0.4, "age_rho": 0.6}})
    model = truth(file, 4000)
    usual = model.usual_population(31, model.regimes[31]).exposure
    one, two = (np.log(model.population(y).exposure / usual)[:, 0, 0, 0, 0] for y in (31, 32))
    assert_allclose([np.exp(one).mean(), one.std()], [1, 0.3], rtol=0.02)
    assert_allclose(np.corrcoef([one[:, 4], one[:, 5], two[:, 4]])[0, 1:], [0.6, 0.4], atol=0.04)
    varied, plain = (record_projection(project(path)) for path in (file, scenario()))
    assert_allclose(varied["f_msy"], plain["f_msy"])
    assert_allclose(varied["catch"], 1500)


def test_catchability_moves_the_fleets_index_and_what_its_effort_takes(scenario):
    effort = {"procedures.only.max_effort": 0.5, "procedures.only.rule.catch": 1e6}
    usual = project(scenario(EXACT, effort))
    doubled = project(scenario(EXACT, effort, {"fleets.longline.catchability": {2024: 2}}))
    f, plain = (
        by_year(run.fishing.stocks[0].records, "fleet_f")[0, 30:, 0] for run in (doubled, usual)
    )
    assert_allclose(f / plain, [1, 1, 1, 2, 2, 2, 2, 2, 2])
    assert_allclose(record_projection(doubled)["fleet_effort"], 0.5)

    def index(*changes):
        return project(scenario(EXACT, *changes)).data.indices["cpue"].values

    for key in ("fleets.longline", "observation.indices.cpue"):
        change = index({f"{key}.catchability": {2024: 2}}) / index()
        assert_allclose(change, np.tile([1] * 33 + [2] * 6, (4, 1)))
    noisy = np.log(index({"fleets.longline.variation.catchability": 0.2}) / index())
    assert noisy.std() == pytest.approx(0.2, rel=0.2)


@pytest.mark.parametrize("estimator", ["vpa", "aspm", "lbvpa"])
@pytest.mark.parametrize(
    "feature", [YEARLY_M, HEAVIER, DISCARDING], ids=["M", "weight", "discards"]
)
def test_an_estimator_recovers_the_truth_from_exact_data(scenario, estimator, feature):
    procedure = {"estimator": {"model": estimator}, "rule": {"model": "constant_f", "target": 0.2}}
    steady = {
        "stock.recruitment.sigma": 0,
        "replicates": 1,
        "projection": {"years": 4, "interval": 3},
    }
    run = project(scenario(EXACT, LENGTHS, feature, steady, {"procedures.only": procedure}))
    for year, decision in run.manager.decisions.items():
        assert decision.estimates[0, 0] == pytest.approx(
            run.fishing.stocks[0].records[year - 1].ssb[0], rel=0.03
        )
    assert run.fishing.stocks[0].records[33].f[0] == pytest.approx(0.2, rel=0.05)


def test_an_estimator_keeps_the_reference_years_and_forecasts_with_the_future_ones(scenario):
    changes = YEARLY_M | {"stock.future_years": {"first": 2016, "last": 2020}, "replicates": 1}
    changes |= {"stock.reference_years": {"first": 2001, "last": 2005}, "projection.years": 7}
    rule = {"model": "constant_f", "target": "F0.1"}
    runs = [
        project(
            scenario(
                EXACT,
                changes,
                {
                    "stock.recruitment.sigma": 0,
                    "procedures.only": {"estimator": {"model": name}, "rule": rule},
                },
            )
        )
        for name in ("aspm", "perfect")
    ]
    for year, decision in runs[0].manager.decisions.items():
        assert_allclose(decision.estimates, runs[1].manager.decisions[year].estimates, rtol=0.02)
        assert_allclose(decision.tac, runs[1].manager.decisions[year].tac, rtol=0.02)


def test_the_unit_of_fecundity_does_not_change_the_advice(scenario):
    procedure = {"estimator": {"model": "aspm"}, "rule": {"model": "constant_f", "target": "F0.1"}}
    common = {"procedures.only": procedure, "replicates": 1, "projection.years": 1}
    runs = [
        project(scenario(EXACT, common, {"stock.fecundity": {"by": "weight", "a": a, "b": 1}}))
        for a in (1, 1e6)
    ]
    assert_allclose(*(run.manager.decisions[30].advice for run in runs), rtol=1e-3, equal_nan=False)


def test_a_procedure_knows_its_minimum_size_and_no_future_biology(scenario):
    limit = {"procedures.only": VPA | {"minimum_size": {"length": 90, "discard_mortality": 0.3}}}
    run = project(scenario(EXACT, YEARLY_M, limit))
    killed = by_year(run.fishing.stocks[0].records, "catch_numbers").sum(axis=(2, 3, 4))
    assert_allclose(run.data.catch_at_age, killed)
    assert run.data.selectivity[30, 0, 2] < 0.6 * run.data.selectivity[29, 0, 2]
    biology = run.manager.cases(33).biology
    assert max(biology.yearly) == 2023
    assert biology.natural_mortality.shape == biology.ages.shape
    past = record_history(run.spin_up)
    assert not past["history_discards"].any()
    assert (record_projection(run)["discards"] > 0).all()


def test_vessels_fish_for_landings_under_a_minimum_size(scenario):
    limit = {
        "procedures.only.minimum_size": {"length": 90, "fleets": ["longline"]},
        "fleets.longline.variation.catchability": 0.2,
    }
    run = project(scenario(STRUCTURED, FLEET, DISCARDING, BIRTHS, limit))
    assert_allclose(record_projection(run)["landings"], run.data.catch[:, 30:])
    assert (run.data.catch[:, 30:] < 1501).all()


def with_estimator(**keys):
    return LENGTHS | {"procedures.only": VPA | {"estimator": keys}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([YEARLY_M, {"stock.reference_years": REMOVE}], "natural_mortality varies by year"),
        ([YEARLY_M, {"stock.natural_mortality": {1995: 0.4}}], "no value for 1991"),
        ([HOCKEY, with_estimator(model="aspm")], "cannot fit the hockey_stick"),
        ([SEASONAL_M, with_estimator(model="vpa")], "M to be even all year"),
        (
            [STRUCTURED, FLEET, DISCARDING, {"operating_model.tac_limits": "dead_catch"}],
            "vessels .* cannot discard",
        ),
        ([REFERENCE, {"stock.natural_mortality": {1: 0.5, 2: 0.4}}], "year"),
        ([BIRTHS, with_estimator(model="lbvpa")], "several birth_seasons"),
        ([YEARLY_GROWTH, with_estimator(model="vpa", slicing=True)], "growth by year"),
        ([BIRTHS, {"fleets.longline.farm": FARM}], "farms cannot have stock.birth_seasons"),
        ([DISCARDING, {"fleets.longline.farm": FARM}], "farms cannot have retention"),
        ([{"fleets.longline.farm": FARM, "procedures.only.minimum_size": 60}], "fishes for farms"),
        ([{"procedures.only.minimum_size": 60}], "how many of the fish .* will die"),
        ([DISCARDING, {"procedures.only.minimum_size": 600}], "give the length in cm"),
        ([DISCARDING, {"fleets.longline.discard_mortality": REMOVE}], "discard_mortality"),
        ([{"history.initial_f": {"longline": 15}}], "cannot replace itself"),
        ([{"stock.birth_seasons": [0.5, 0.5]}], "do not fit the seasons"),
        ([{"stock.recruitment.area_sigma": 0.2}], "only one area"),
        ([{"stock.recruitment.resample": {"first": 1991, "last": 2000}}], "keep within 1992-2020"),
        ([HOCKEY, {"stock.recruitment.steepness": 0.7}], "has a breakpoint"),
    ],
)
def test_what_cannot_work_is_refused_by_name(scenario, changes, message):
    with pytest.raises(mse.InputError, match=message):
        Study.read(scenario(*changes))
