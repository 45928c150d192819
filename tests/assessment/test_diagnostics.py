import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import BLUEFIN, changed, parse, write

FILES = {"vpa": "terminal_f_age_5", "aspm": "ssb0", "bsp": "k"}


def variant(folder, name, changes):
    settings = parse((BLUEFIN / f"{name}.yaml").read_text())
    return write(folder, changed(settings, changes), "changed.yaml")


@pytest.mark.parametrize("name", FILES)
def test_every_estimator_has_every_diagnostic(command, bluefin, name):
    file = variant(bluefin, name, {"estimator.method": "map"} if name == "bsp" else {})
    flags = ["--retrospective", 2, "--profile", FILES[name], "--jitter", 5, "--bootstrap", 30]
    table = command("assess", file, *flags, "-o", "out").out
    assert all(title in table for title in ("Mohn's rho", "jittered starts", "bootstrap"))
    out = bluefin.parent / "out"
    assert {f.stem for f in out.glob("*.png")} >= {
        "residuals",
        "retrospective",
        "profiles",
        "jitter",
        "bootstrap",
    }

    fit = json.loads((out / "assessment.json").read_text())
    assert fit["jitter"]["same"] >= 4  # the production model has a second, worse mode
    assert fit["jitter"]["better"] == 0
    assert np.ptp(fit["jitter"]["objective"]) > 0  # they did start apart
    profile = fit["profiles"][FILES[name]]
    lowest = profile["values"][np.nanargmin(np.array(profile["objective"], dtype=float))]
    estimate = fit["parameters"][FILES[name]]
    if name == "bsp":  # only its prior bounds K from above, and a profile leaves that prior out
        assert lowest > 500_000
    else:
        assert lowest == pytest.approx(estimate["estimate"], abs=estimate["sd"])
    band = fit["bootstrap"]["series"]["biomass"]
    assert band["lower"][-1] < fit["series"]["biomass"][-1] < band["upper"][-1]


def test_mohns_rho_is_that_of_separate_assessments(bluefin):
    full = mse.assess(BLUEFIN / "vpa.yaml", retrospective=3)
    peels = [mse.assess(variant(bluefin, "vpa", {"data.years.last": 2004 - n})) for n in (1, 2, 3)]
    errors = [
        peel.series["ssb"][-1] / full.series["ssb"][peel.years.size - 1] - 1 for peel in peels
    ]
    assert full.diagnostics["retrospective"]["mohns_rho"]["ssb"] == pytest.approx(np.mean(errors))


def test_the_profile_and_the_bootstrap_agree_with_the_standard_errors():
    fit = mse.assess(BLUEFIN / "vpa.yaml", profile=["terminal_f_age_6"], bootstrap=300)
    found, (f, sd, *_) = (
        fit.diagnostics["profiles"]["terminal_f_age_6"],
        fit.parameters["terminal_f_age_6"],
    )
    assert found["objective"].min() == pytest.approx(fit.objective, abs=1e-6)
    curvature = 2 * np.polyfit(np.log(found["values"][7:14]), found["objective"][7:14], 2)[0]
    assert curvature**-0.5 == pytest.approx(sd / f, rel=0.2)
    band = fit.diagnostics["bootstrap"]["series"]["biomass"]
    assert_allclose(
        np.log(band["upper"] / band["lower"])[-1] / 3.92, fit.details["biomass_cv"], rtol=0.35
    )


@pytest.mark.parametrize("flags", [("--profile", "k"), ("--retrospective", 60), ("--jitter", -1)])
def test_a_diagnostic_that_cannot_be_made_is_refused(command, flags):
    result = command("assess", BLUEFIN / "vpa.yaml", *flags)
    assert (result.code, flags[0][2:] in result.err) == (2, True)


def test_a_failed_fit_is_shown_and_its_diagnostics_skipped(bluefin):
    fit = mse.assess(variant(bluefin, "vpa", {"estimator.max_cv": 0.01}), retrospective=2)
    assert (fit.converged, fit.diagnostics) == (False, {})
    assert "no retrospective" in fit.warnings[-1]


def test_a_peel_that_leaves_too_short_a_period_fails():
    fit = mse.assess(BLUEFIN.parent / "yellowfin" / "separable.yaml", retrospective=7)
    assert [p["status"] for p in fit.diagnostics["retrospective"]["peels"][-3:]] == ["ok"] + [
        "too_few_data"
    ] * 2
