"""A hockey stick's FMSY gives the highest long-term yield when recruitment varies."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.errors import InputWarning
from mse.simulation.loop import Run
from mse.simulation.recording import record_projection
from mse.simulation.study import Study
from tests.support import SIMPLE, changed, parse

CASE = Path(__file__).parent / "cases" / "segreg_fmsy_on_the_cliff"
MODEL = parse((CASE / "model.yaml").read_text())
CURVE = {"model": "hockey_stick", "r0": 1e6, "breakpoint": 0.35, "sigma": 0.5, "rho": 0.4}


def with_curve(**keys):
    recruitment = MODEL["stock"]["recruitment"] | keys
    return MODEL | {"stock": MODEL["stock"] | {"recruitment": recruitment}}


def plain_long_term(model, fs, chains=400, years=700, settling=300):
    """Mean catch and SSB at each F, from numbers at age and nothing of the package."""
    stock, rng = model["stock"], np.random.default_rng(1)
    curve, m, lag = stock["recruitment"], stock["natural_mortality"], stock["ages"]["first"]
    has_plus, weight = stock["ages"]["plus_group"], np.array(stock["weight"]) / 1000
    eggs, r0 = weight * stock["maturity"], float(curve["r0"])
    sigma, rho = curve["sigma"], curve["rho"]
    unfished = r0 * np.exp(-m * np.arange(weight.size))
    unfished[-1] /= 1 - np.exp(-m) * has_plus
    f = np.multiply.outer(fs, model["fleets"]["all"]["selectivity"])[:, None]
    survival = np.exp(-m - f)
    caught = weight * f / (m + f) * (1 - survival)
    numbers = np.tile(unfished, (len(fs), chains, 1))
    ssb, catch, x = [numbers @ eggs] * lag, [], np.zeros(chains)
    for _ in range(years):
        ssb.append(numbers @ eggs)
        catch.append((numbers * caught).sum(axis=2))
        x = rho * x + sigma * np.sqrt(1 - rho**2) * rng.standard_normal(chains)
        alive = numbers * survival
        numbers = np.roll(alive, 1, axis=2)
        numbers[..., -1] += alive[..., -1] * has_plus
        on_curve = np.minimum(ssb[-lag] / (curve["breakpoint"] * unfished @ eggs), 1)
        numbers[..., 0] = r0 * on_curve * np.exp(x - sigma**2 / 2)
    return np.mean(catch[settling:], axis=(0, 2)), np.mean(ssb[settling:], axis=(0, 2))


def random_model(seed):
    rng = np.random.default_rng(seed)
    model = with_curve(
        breakpoint=rng.uniform(0.2, 0.5), sigma=rng.uniform(0.1, 0.8), rho=rng.uniform(0, 0.7)
    )
    first = int(rng.integers(1, 4))
    model["stock"]["ages"] = {"first": first, "last": first + 9, "plus_group": bool(seed % 3)}
    model["stock"]["natural_mortality"] = rng.uniform(0.1, 0.5)
    return {key: value for key, value in model.items() if key != "history" or seed % 2}


@pytest.mark.parametrize("model", [MODEL, *map(random_model, range(5))])
def test_it_is_the_peak_of_a_separate_simulation(model):
    points = mse.reference_points(model)
    catch, ssb = plain_long_term(model, points["FMSY"] * np.array([1, 0.8, 0.9, 0.95, 1.05, 1.2]))
    assert catch[0] > 0.99 * catch.max()
    assert points["MSY"] == pytest.approx(catch[0], rel=0.02)
    assert points["SSBMSY"] == pytest.approx(ssb[0], rel=0.02)


def test_it_is_said_and_fishing_at_it_gives_the_catch_that_it_promises(tmp_path):
    said = r"FMSY is 0\.3\d+, the F of the highest long-term yield.*0\.732"
    with pytest.warns(InputWarning, match=said):
        msy = mse.reference_points(CASE / "model.yaml")["MSY"]
    settings = parse((CASE / "scenario.yaml").read_text()) | {"operating_model": MODEL}
    del settings["procedures"]["f"]["rule"]["multiplier"]
    with pytest.warns(InputWarning, match=said):
        results = mse.run(settings, tmp_path / "out", workers=1)
    assert any("long-term yield" in note for note in mse.cautions(results))
    assert_allclose(results["msy"], msy, rtol=1e-5)
    assert float(results["catch"].sel(year=slice(2091, None)).mean()) == pytest.approx(msy, 0.05)


@pytest.mark.filterwarnings("error::mse.errors.InputWarning")
def test_it_is_the_equilibrium_where_the_breakpoint_is_never_crossed():
    steady = mse.reference_points(with_curve(sigma=0), spr=[28])
    assert steady["FMSY"] == pytest.approx(steady["F28%"])
    calm = mse.reference_points(with_curve(sigma=0.001))
    assert calm["FMSY"] == pytest.approx(steady["FMSY"], rel=0.01)
    far = mse.reference_points(with_curve(breakpoint=0.02, sigma=0.2))
    assert far["FMSY"] == pytest.approx(far["Fmax"], rel=1e-9)


def test_an_fmax_just_short_of_the_crash_is_no_safer():
    model = with_curve(breakpoint=0.2)
    points = mse.reference_points(model)
    assert points["Fmax"] < points["F20%"]
    catch = plain_long_term(model, np.array([points["FMSY"], points["Fmax"]]))[0]
    assert catch[0] > 2 * catch[1]


def projected(settings, replicates):
    study = Study.read(settings)
    run = Run(study.grid_models[0].spin_up(np.array(replicates)), study.procedures["only"])
    run.project()
    return record_projection(run)


def test_it_holds_for_sexes_seasons_areas_and_an_allocation():
    young = {"selectivity": {"model": "logistic", "by": "age", "at50": 1, "at95": 2}}
    rule = {"model": "constant_f", "target": "FMSY"}
    changes = {
        "stock.recruitment": CURVE | {"truncate": 1.5},
        "stock.seasons": 2,
        "stock.spawning_time": 0.3,
        "stock.sexes": {"male": {"natural_mortality": 0.5}},
        "stock.areas": {
            "west": {"recruitment_share": 0.8, "moves_to": {"east": 0.2}},
            "east": {"recruitment_share": 0.2, "moves_to": {"west": 0.1}},
        },
        "fleets.seine": young,
        "history.fishing_mortality": {"longline": {1991: 0.1}, "seine": {1991: 0.03}},
        "implementation.allocation": {"longline": 0.5, "seine": 0.5},
        "projection": {"years": 130},
        "procedures.only": {"estimator": {"model": "perfect"}, "rule": rule},
    }
    found = projected(changed(SIMPLE, changes), range(60))
    assert found["catch"][:, 30:].mean() == pytest.approx(found["msy"].mean(), rel=0.05)
    assert found["ssb_ratio"][:, 30:].mean() == pytest.approx(1, rel=0.05)


def test_each_replicate_has_its_own():
    drawn = {"stock.recruitment": CURVE | {"sigma": {"uniform": [0.2, 0.8]}}}
    block, alone = (projected(changed(SIMPLE, drawn), rows) for rows in ([0, 1, 2], [2]))
    assert np.unique(block["f_msy"]).size == 3
    assert_array_equal(block["f_msy"][2:], alone["f_msy"])


@pytest.mark.parametrize("assumed", [{}, {"assumed": {"recruitment": {"sigma": None}}}])
def test_an_estimator_aims_at_the_same_f(assumed):
    procedure = {"estimator": {"model": "vpa"}, "rule": {"model": "constant_f", "target": "FMSY"}}
    changes = {
        "stock.recruitment": CURVE | {"rho": 0},
        "history.fishing_mortality.longline": {1991: 0.2},
        "observation.indices.cpue.sigma": 0.01,
        "observation.age_composition": {"longline": {"sample_size": "exact"}},
        "procedures.only": procedure | assumed,
    }
    found = projected(changed(SIMPLE, changes), range(12))
    assert np.median(found["f_ratio"][:, 0]) == pytest.approx(1, rel=0.2)
