"""Reproductive value, potential and the Leslie rate."""

import math

import numpy as np
import pytest

import mse
from mse.assessment.assess import AssessmentTask
from mse.biology.harvest import fish_at
from mse.biology.renewal import next_year
from mse.biology.reproduction import leslie_rate, reproductive_values
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.simulation.recording import record_projection
from tests.support import BLUEFIN, BSP, IDEAL, STRUCTURED, VPA, project


def test_hsus_inputs_give_about_twice_the_94_kg_that_he_prints_for_age_5():
    m, f = np.full(6, 0.25), np.array([0.113, 0.209, 0.369, 0.243, 0.478, 0.478])
    weight, z = np.array([62.2, 84.9, 109.6, 135.7, 162.5, 218.0]), m + f
    biology = mse.Biology(np.arange(5, 11), False, m, weight, weight, weight, 0.5, 5, 1.0, False)
    value = 1000 * reproductive_values(biology.population(f[None]), z.reshape(1, 1, 1, 1, -1))
    assert value.flat[0] == pytest.approx(np.sum(weight * np.exp(z / 2 - np.cumsum(z))))
    assert value.flat[0] / 94 == pytest.approx(2, abs=0.05)


def test_values_follow_the_printed_formula():
    fit = mse.assess(BLUEFIN / "vpa.yaml")
    tables = mse.reproductive_potential(fit).tables

    biology = (
        AssessmentTask.read(Document.read(BLUEFIN / "vpa.yaml"), Plugins()).base_cases().biology
    )
    year = fit.years.tolist().index(2002)
    older = np.minimum(np.arange(300), 10)
    z = (biology.natural_mortality + fit.details["f_at_age"][year])[older]
    spawning = biology.fecundity[older] * np.exp(-z * biology.spawning_time)
    alive = np.exp(z - np.cumsum(z))
    expected = [(alive * spawning)[age:].sum() / alive[age] for age in range(11)]
    values = tables["values"].query("year == 2002")["value_kg"]
    assert values.tolist() == pytest.approx(expected)
    total = expected @ fit.details["numbers_at_age"][year] / 1000
    assert tables["years"]["potential_t"][year] == pytest.approx(total)


@pytest.mark.parametrize("lag", [1, 3])
def test_the_leslie_rate_solves_the_euler_lotka_equation(lag):
    survival, young = np.array([0.3, 0.6, 0.7]), np.array([0.0, 1.0, 4.0])
    rate, older = leslie_rate(survival, young, lag, True), np.minimum(np.arange(400), 2)
    alive = np.r_[1, np.cumprod(survival[older])[:-1]]
    assert np.sum(alive * young[older] * np.exp(-rate * (np.arange(400) + lag))) == pytest.approx(1)


def test_the_leslie_rate_with_no_lag():
    rate = leslie_rate(np.array([0.5, 0.0]), np.array([0.0, 6.0]), 0, False)
    assert rate == pytest.approx(math.log(3))


def test_the_potential_is_the_spawning_that_the_fish_go_on_to_do(scenario):
    """With sexes, areas and seasons: stop recruitment, hold F, and add up the SSB."""

    run = project(scenario(STRUCTURED))
    population, state, total = (
        run.spin_up.model.population(30),
        run.fishing.stocks[0].states[30],
        0.0,
    )
    for _ in range(150):
        year = fish_at(population, state.numbers, run.fishing.stocks[0].records[30].fleet_f)
        state, total = next_year(population, state, year, np.zeros(4)), total + year.ssb
    assert record_projection(run)["reproductive_potential"][:, 0] == pytest.approx(total)


def test_a_rule_can_use_it(simulate):
    rule = {"model": "hockey_stick", "target": 0.2, "limit": 0, "trigger": 1, "relative_to": "RP0"}
    procedures = {"ideal": IDEAL | {"rule": rule}, "vpa": VPA | {"rule": rule}}
    procedures["full"] = IDEAL | {"rule": {"model": "constant_f", "target": 0.2}}
    results = simulate({"procedures": procedures})
    first = results.isel(year=0)
    status = first.reproductive_potential / first.unfished_reproductive_potential
    expected = 0.2 * status.sel(procedure="full").values
    assert first.f.sel(procedure="ideal").values == pytest.approx(expected, rel=1e-5)
    assert not results.fit_status.any()
    with pytest.raises(mse.InputError, match="relative_to"):
        simulate({"procedures.only": BSP | {"rule": rule}})


def test_the_command(command):
    assert command("biology", BLUEFIN / "vpa.yaml", "-o", "out").code == 0
    file = BLUEFIN / "vpa.yaml"
    assert "table of fish" in command("biology", file, "--growth", "gompertz").err
