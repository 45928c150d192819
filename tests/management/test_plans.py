"""Plans as managers write them: a mean F, and triggers in tonnes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import (
    BSP,
    EXACT,
    IDEAL,
    ROOT,
    SIMPLE,
    STRUCTURED,
    VPA,
    changed,
    in_memory,
    parse,
    project,
)

AGES = {"stock.f_ages": [1, 4], "projection.interval": 1}
LUCKY = {"stock.recruitment.sigma": 0.5, "replicates": 12}
MEAN_F = {"model": "constant_f", "target": {"mean_f": 0.2}}
SHARED = STRUCTURED | {"implementation.allocation": {"longline": 0.3, "seine": 0.7}}


@pytest.mark.parametrize("changes", [{}, STRUCTURED, SHARED])
def test_a_mean_f_is_met_with_the_truth(compute, changes):
    rule = MEAN_F | {"multiplier": 0.8}
    results = compute(AGES, changes, {"procedures.only": IDEAL | {"rule": rule}})
    assert_allclose(results.mean_f, 0.16, rtol=1e-5)
    assert (results.f > 0.18).all()


def test_a_hockey_stick_ramps_the_mean_f_down_to_its_least(compute):
    ramp = {"model": "hockey_stick", "limit": 0.3, "trigger": 0.4, "min_f": 0.15}
    rule = ramp | {"target": {"mean_f": 0.4}}
    results = compute(AGES, {"procedures.only": IDEAL | {"rule": rule}}, replicates=30)
    expected = np.interp(results.depletion, [0.3, 0.4], [0, 0.4]).clip(0.15)
    assert (expected.min(), expected.max()) == (0.15, 0.4)
    assert_allclose(results.mean_f, expected, atol=1e-5)


def test_with_exact_data_the_vpa_meets_a_mean_f(compute):
    settled = {"history.years.first": 1900, "history.fishing_mortality.longline": {1900: 0.3}}
    steady = {"stock.recruitment.sigma": 0, "projection.years": 1}
    results = compute(AGES, EXACT, settled, steady, {"procedures.only": VPA | {"rule": MEAN_F}})
    assert_allclose(results.mean_f, 0.2, rtol=1e-3)


def test_a_mean_f_of_unfished_ages_is_a_counted_failure(compute):
    spared = {"fleets.longline.selectivity": [0] * 5 + [1] * 5}
    results = compute(AGES, spared, {"procedures.only": IDEAL | {"rule": MEAN_F}})
    assert (results.fit_status == mse.Status.NO_REFERENCE_POINT).all()


@pytest.mark.parametrize(
    ("procedure", "changes", "words"),
    [(IDEAL, {}, "names no ages"), (BSP, AGES, "no mean F")],
)
def test_a_mean_f_needs_ages(compute, procedure, changes, words):
    with pytest.raises(mse.InputError, match=words):
        compute(changes, {"procedures.only": procedure | {"rule": MEAN_F}})


def test_a_list_of_mean_f_makes_candidates(compute):
    rule = MEAN_F | {"target": {"mean_f": [0.1, 0.2]}}
    results = compute(AGES, {"procedures.only": IDEAL | {"rule": rule}})
    for f in (0.1, 0.2):
        assert_allclose(results.mean_f.sel(procedure=f"only_{f}"), f, rtol=1e-5)


def test_a_plan_in_tonnes_needs_no_ssb0():
    folder = ROOT / "tests/management/cases/segreg_rule_has_no_ssb0"
    given = parse((folder / "scenario.yaml").read_text())
    rule = given["procedures"]["vpa"]["rule"] | {"relative_to": "tonnes", "trigger": 450_000}
    plans = {"procedures.vpa_no_trigger.rule": rule, "procedures.perfect.rule": rule}
    results = in_memory(changed(given, plans, {"operating_model": str(folder / "model.yaml")}))
    by_ssb0, truth, in_tonnes = (results.sel(procedure=name) for name in given["procedures"])
    assert (by_ssb0.fit_status == mse.Status.NO_REFERENCE_POINT).any()
    assert (in_tonnes.fit_status == 0).all()
    assert truth.ssb.min() < 450_000 < truth.ssb.max()
    assert_allclose(truth.f, 0.3 * np.minimum(truth.ssb / 450_000, 1), rtol=1e-5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"relative_to": "tonnes", "limit": 0}, "state the trigger in tonnes"),
        ({"relative_to": "tonnes", "trigger": 5000}, "state the limit in tonnes"),
        ({"trigger": 5000}, "relative_to to tonnes"),
        ({"relative_to": "SSBMSY", "trigger": 5000}, "relative_to to tonnes"),
    ],
)
def test_tonnes_and_ratios_are_not_mixed_up(compute, keys, words):
    rule = {"model": "hockey_stick", "target": 0.2} | keys
    with pytest.raises(mse.InputError, match=words):
        compute({"procedures.only": IDEAL | {"rule": rule}})


def test_a_level_may_be_in_tonnes(compute):
    procedure = IDEAL | {"close_below": {"ssb": 5000}}
    results = compute(AGES, {"procedures.only": procedure}, replicates=20)
    is_low = results.estimated_ssb < 5000
    assert 0 < is_low.mean() < 1
    assert ((results.tac == 0) == is_low).all()


def test_a_rule_may_judge_the_stock_against_its_twin(compute):
    rule = {"model": "hockey_stick", "target": 0.6, "relative_to": "unfished", "limit": 0.25}
    results = compute(AGES, {"procedures.only": IDEAL | {"rule": rule}}, replicates=10)
    status = results.ssb / results.unfished_ssb
    assert status.min() < 0.4
    assert_allclose(results.f, np.interp(status, [0.25, 0.4], [0, 0.6]), atol=1e-5)


def seen_by_a_plugin(estimator, *changes):
    """What a rule is told at its first decision, by replicate."""

    def looks(case, stock):
        case.memory.update({scale: stock.status(scale) for scale in ("tonnes", "unfished", "SSB0")})
        case.memory["mean_f"] = stock.mean_f(stock.f_at_mean(0.2))
        return 100

    procedure = {"estimator": estimator, "rule": {"model": "looks"}}
    run = project(
        changed(SIMPLE, AGES, {"projection.years": 1, "procedures.only": procedure}, *changes),
        [looks],
    )
    return {key: np.array([m[key] for m in run.manager.memory]) for key in run.manager.memory[0]}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"projection.data_lag": 3},
        {"stock.spawning_time": 0.4, "stock.recruitment.model": "ricker"},
        {
            "stock.natural_mortality": {1991: 0.4, 2010: 0.3},
            "stock.reference_years": {"first": 2010, "last": 2020},
        },
    ],
)
def test_the_true_numbers_and_curve_give_the_true_twin(changes):
    run = project(changed(SIMPLE, LUCKY, changes, {"procedures.only": IDEAL}))
    model, cases = run.spin_up.model, run.manager.cases(run.spin_up.first_advice)
    years = range(cases.data.years.size)
    numbers = np.stack([model.states[year].numbers[:, 0, 0] for year in years], axis=1)
    f = [model.history[y].fleet_f * model.population(y).exposure[:, 0, 0, 0, 0] for y in years]
    estimate = mse.AgeEstimate(numbers=numbers, fishing_mortality=np.stack(f, axis=1), r0=model.r0)
    stocks, idle = estimate.outlook(cases), np.zeros(len(cases))
    twin = stocks.status("tonnes", idle) / stocks.status("unfished", idle)
    assert_allclose(twin, model.unfished_ssb()[:, 0], rtol=0.02)
    assert np.abs(twin / model.population(0).ssb0 - 1).max() > 0.1


def test_a_wrong_r0_harms_the_twin_less_than_ssb0():
    true, seen = (seen_by_a_plugin({"model": model}, EXACT, LUCKY) for model in ("perfect", "vpa"))
    miss = {scale: np.abs(seen[scale] / true[scale] - 1).max() for scale in true}
    assert miss["tonnes"] < 0.01
    assert miss["unfished"] < 0.5 * miss["SSB0"]
    assert_allclose(seen["mean_f"], 0.2)


def test_the_twin_of_a_production_model_has_its_luck():
    class Lucky(mse.Estimator):
        """Schaefer's curve, with 20% more biomass than it gives in the last year."""

        name = "lucky"

        def fit(self, case):
            biomass = [4e4]
            for catch in case.data.catch:
                biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 4e4)) - catch)
            biomass[-1] *= 1.2
            return mse.BiomassEstimate(biomass=np.array(biomass), k=4e4, r=0.4, fitted_indices={})

    seen = seen_by_a_plugin({"model": Lucky})
    assert_allclose(seen["tonnes"] / seen["SSB0"], 4e4)
    assert_allclose(seen["tonnes"] / seen["unfished"], 1.2 * 4e4, rtol=1e-4)
    assert np.isnan(seen["mean_f"]).all()
