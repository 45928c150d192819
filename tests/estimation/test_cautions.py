"""A fit that converges says what it rests on, and its forecast keeps what the data show."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.estimation.aspm import Aspm
from mse.estimation.vpa import Vpa
from tests.support import BLUEFIN, EXACT, REMOVE, VPA, by_year, changed, parse, project, write

ONE = {"replicates": 1, "projection.years": 1}


def history(scenario, f, *changes):
    run = project(scenario(EXACT, ONE, {"history.fishing_mortality": {"longline": f}}, *changes))
    return run.manager.cases(30), run.fishing.stocks[0].records[:30]


def said(estimator, cases):
    fit = estimator.assess(replace(cases, memory=[{}]))
    assert fit.converged
    return " ".join(fit.warnings)


def test_the_aspm_warns_if_only_a_prior_can_tell_its_start(scenario):
    growing, steady = (history(scenario, {1991: f, 2010: 0.3})[0] for f in (0.005, 0.3))
    assert not said(Aspm(), growing) + said(Aspm(), steady)
    assert "before 1991" not in said(Aspm(use_ages=False), growing)
    assert "before 1991" in said(Aspm(use_ages=False), steady)
    assert "before 1991" not in said(Aspm(use_ages=False, initial_state="virgin"), steady)


def test_a_uniform_prior_that_holds_the_depletion_is_a_bound(scenario):
    cases = history(scenario, {1991: 0.005, 2010: 0.5})[0]
    fit = Aspm(priors={"depletion": {"uniform": [0.8, 0.9]}}).assess(cases)
    assert fit.status == mse.Status.AT_BOUND
    assert "depletion lies on a bound of its prior" in fit.warnings
    assert Aspm(priors={"depletion": {"uniform": [0.01, 0.9]}}).assess(cases).converged


@pytest.mark.parametrize(("f", "warns"), [(0.1, True), (0.6, False)])
def test_the_vpa_warns_of_light_fishing(scenario, f, warns):
    assert ("lightly fished" in said(Vpa(), history(scenario, {1991: 0.05, 1995: f})[0])) == warns


def test_the_vpa_warns_of_a_flat_f(bluefin):
    settings = parse((BLUEFIN / "vpa.yaml").read_text())
    assert "flat" not in " ".join(mse.assess(BLUEFIN / "vpa.yaml").warnings)
    flat = changed(settings, {"estimator.plus_group_ratio": REMOVE})
    assert "flat from age 9" in " ".join(mse.assess(write(bluefin, flat)).warnings)


def test_indices_that_end_early_are_named(scenario):
    early = {"observation.indices.cpue.years": {"last": 2016}}
    cases = history(scenario, {1991: 0.005, 2010: 0.6}, early)[0]
    assert "no index goes past 2016" in said(Aspm(), cases)


def test_slicing_pools_the_ages_that_lengths_cannot_tell_apart(scenario):
    dome = {"model": "dome", "by": "age", "peak": 3, "sd_left": 1, "sd_right": 3}
    changes = {
        "fleets.longline.selectivity": dome,
        "observation.length_composition": {"longline": {"sample_size": "exact"}},
    }
    cases, records = history(scenario, {1991: 0.02, 2010: 0.4}, changes)
    ssb = Vpa(slicing=True).assess(cases).series["ssb"]
    assert_allclose(ssb, by_year(records, "ssb")[0], rtol=0.05)


def test_a_small_fleet_of_old_fish_does_not_drag_the_sliced_pool_up(scenario):
    exact = {"sample_size": "exact"}
    changes = {
        "fleets.longline.selectivity": [0.5, 1, 0.8, 0.5, *[0.3] * 6],
        "fleets.harpoon": {"selectivity": [*[0] * 7, 1, 1, 1]},
        "history.fishing_mortality.harpoon": {1991: 0.05},
        "observation.length_composition": {"longline": exact, "harpoon": exact},
    }
    cases, records = history(scenario, {1991: 0.02, 2010: 0.4}, changes)
    fit = Vpa(slicing=True).assess(cases)
    assert fit.details["plus_group_age"] < 7
    assert_allclose(fit.series["ssb"], by_year(records, "ssb")[0], rtol=0.05)


def test_the_forecast_keeps_the_f_of_fleets_that_share_no_age(scenario):
    fleets = {
        "seine": {"selectivity": [1, 0.8, 0.4, *[0] * 7]},
        "longline": {"selectivity": [0, 0, 0, *[1] * 7]},
    }
    changes = {
        "fleets": fleets,
        "history.fishing_mortality": {
            "seine": {1991: 0.2, 2010: 0.8},
            "longline": {1991: 0.05, 2010: 0.2},
        },
        "observation.indices.young": {"fleet": "seine", "sigma": 0},
        "observation.age_composition.seine": {"sample_size": "exact"},
        "procedures.only": changed(VPA, {"estimator.plus_group_age": 6}),
    }
    run = project(scenario(EXACT, ONE, changes))
    found = run.procedure.estimator.fit_block(run.manager.cases(30)).selectivity[0]
    assert_allclose(found / found[0], [1, 0.8, 0.4, *[0.25] * 7], rtol=0.02)


def test_stray_fish_at_a_rare_age_raise_no_cohort(scenario):
    rare = {"fleets.longline.selectivity": [0.001, 0.3, *[1] * 8]}
    cases, records = history(scenario, {1991: 0.05, 2000: 0.4}, rare)
    catch = cases.data.catch_at_age.copy()
    catch[:, ::-3, 0] *= 20
    fit = Vpa().fit_block(replace(cases, data=replace(cases.data, catch_at_age=catch)))
    recruits = by_year(records, "numbers")[0, -11:-1, 0, 0, 0, 0]
    assert fit.numbers[0, -1, 0] == pytest.approx(np.mean(recruits), rel=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_grown_fish_alone_do_not_determine_growth(tmp_path, seed):
    random = np.random.default_rng(seed)
    age = random.uniform(13, 30, 150)
    length = 200 * (1 - np.exp(-0.3 * age)) + random.normal(0, 12, 150)
    rows = "\n".join(f"{a:.1f},{cm:.1f}" for a, cm in zip(age, length, strict=True))
    with pytest.raises(mse.InputError, match=r"younger fish|do not rise"):
        mse.fit_biology(write(tmp_path, f"age,length_cm\n{rows}", "fish.csv"))


@pytest.mark.parametrize("assumed", [(1, 2), (3, 5)])
def test_a_misplaced_rising_curve_does_not_mislead_the_vpa(scenario, assumed):
    curve = {"model": "logistic", "by": "age", "at50": assumed[0], "at95": assumed[1]}
    changes = {
        "replicates": 12,
        "projection.years": 1,
        "stock.natural_mortality": 0.3,
        "observation.indices.cpue": {"sigma": 0.1},
        "observation.age_composition.longline.sample_size": 400,
        "procedures.only": VPA | {"assumed": {"selectivity": {"longline": curve}}},
    }
    run = project(scenario(changes))
    found = run.manager.decisions[30].estimates[:, 0] / run.fishing.stocks[0].records[29].ssb
    assert np.median(found) == pytest.approx(1, abs=0.15)


def test_the_vpa_warns_of_spawners_that_no_fleet_catches(scenario):
    dome = {"fleets.longline.selectivity": [0.3, 1, 1, 0.6, 0.2, *[0.03] * 5]}
    pooled = Vpa(plus_group_age=4)
    assert "hardly caught" in said(pooled, history(scenario, {1991: 0.05, 1995: 0.5}, dome)[0])
    assert "hardly caught" not in said(pooled, history(scenario, {1991: 0.05, 1995: 0.5})[0])


def test_an_absurd_f_is_implausible(scenario):
    cases = history(scenario, {1991: 0.05, 1995: 0.5})[0]
    fit = Vpa().fit_block(cases)
    absurd = replace(fit, fishing_mortality=fit.fishing_mortality + 3000)
    assert fit.checked_status(cases) == mse.Status.OK
    assert absurd.checked_status(cases) == mse.Status.IMPLAUSIBLE
