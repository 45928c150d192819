"""What a quarterly assessment needs: spawning in each season, and a twin that starts as stated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.biology.pooling import pooled_biology
from tests.support import STRUCTURED, project

QUARTERLY = {
    "stock.seasons": 4,
    "stock.birth_seasons": [0.4, 0.1, 0.2, 0.3],
    "stock.spawns_each_season": True,
    "stock.spawning_time": 0.375,
    "stock.recruitment.sigma": 0,
    "replicates": 1,
}


def test_ssb_is_the_mean_of_the_seasons(scenario):
    model = project(scenario(QUARTERLY)).spin_up.model
    once = QUARTERLY | {"stock.spawns_each_season": False}
    outputs = [
        project(scenario(once, {"stock.spawning_time": time})).spin_up.model.life.population()
        for time in (0, 0.25, 0.5, 0.75)
    ]
    last = model.history[-1]
    by_season = [(last.numbers[0, s, :, 0] * at.fecundity[0]).sum() for s, at in enumerate(outputs)]
    assert_allclose(last.ssb, np.mean(by_season))

    told = pooled_biology(model.life)
    fish = model.steady_state().numbers.sum(axis=(1, 2))
    assert_allclose(told.ssb(fish, 0 * fish), model.idle_population(0).ssb0)


def test_estimators_need_a_time_of_spawning(compute):
    with pytest.raises(mse.InputError, match=r"mean of their starts, 0\.375"):
        compute(QUARTERLY, {"stock.spawning_time": 0})


def test_each_season_has_its_own_areas(scenario, tmp_path):
    rows = [f"{s},west,{s / 10}\n{s},east,{1 - s / 10}\n" for s in (1, 2, 3, 4)]
    (tmp_path / "shares.csv").write_text("".join(["season,area,recruitment_share\n", *rows]))
    areas = {name: {"recruitment_share": "shares.csv"} for name in ("west", "east")}
    model = project(scenario(QUARTERLY, {"stock.areas": areas})).spin_up.model
    assert_allclose(model.recruit_shares(0)[0, :, 0], [0.04, 0.02, 0.06, 0.12])


def test_the_twin_of_several_fleets_foresees_its_own_ssb(compute):
    same_year = {"stock.recruitment.same_year": True}
    idle = {"history.fishing_mortality": {"longline": {1991: 0}, "seine": {1991: 0}}}
    never = compute(STRUCTURED, same_year, idle, {"procedures.only.rule.catch": 0})
    assert_allclose(compute(STRUCTURED, same_year).unfished_ssb, never.ssb[:, 0], rtol=1e-6)


def test_the_twin_starts_as_a_multiple_of_the_stock(compute):
    fished = {"history.initial_f": {"longline": 0.2}}
    usual, stated = compute(fished), compute(fished, {"history.twin_start": [1.5] * 10})
    assert_allclose(usual.history_unfished_ssb[..., 0], usual.ssb0, rtol=1e-6)
    assert_allclose(stated.history_unfished_ssb[..., 0], 1.5 * usual.history_ssb[..., 0], rtol=1e-6)
