"""Invented reports of Stock Synthesis, each with one thing that an import can get wrong."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import parse, write
from tests.workspace.importing import CASES, imported, report, run

pytestmark = [
    pytest.mark.filterwarnings("ignore::mse.InputWarning"),
    pytest.mark.usefixtures("no_figure"),
]


@pytest.fixture
def proved(tmp_path):
    """Import a report into `tmp_path`, with every check met. It gives the model and the notes."""

    def call(text):
        notes = imported(write(tmp_path, text, "Report.sso"), tmp_path)
        assert set(pd.read_csv(tmp_path / "checks.csv")["matches"]) == {"yes"}
        return parse((tmp_path / "model.yaml").read_text(encoding="utf-8")), notes

    return call


def without_noise(folder, **changes):
    """The results of `current`, with recruits that lie on the curve."""
    model, scenario = (
        parse((folder / f"{name}.yaml").read_text()) for name in ("model", "scenario")
    )
    model["stock"]["recruitment"] |= {"sigma": 0, **changes}
    write(folder, model, "model.yaml")
    write(
        folder,
        scenario | {"procedures": {"current": scenario["procedures"]["current"]}},
        "scenario.yaml",
    )
    results = mse.run(folder / "scenario.yaml", folder / f"run{len(changes)}", replicates=1)
    return results.squeeze()


def test_a_runs_other_reports_and_its_diagnostics_are_passed_over(tmp_path):
    for name in ("low", "high"):
        (folder := tmp_path / "runs" / name / "retro").mkdir(parents=True)
        write(folder, "#V3.30\n", "Report.sso")
        write(folder.parent, report(), "Report.sso")
        for other in ("CumReport.sso", "CompReport.sso", "Forecast-report.sso", "starter.ss"):
            write(folder.parent, "Iter ObjFun\n", other)
    imported(tmp_path / "runs" / "low", tmp_path / "one")
    assert set(pd.read_csv(tmp_path / "one" / "checks.csv")["matches"]) == {"yes"}
    imported(tmp_path / "runs", tmp_path / "set")
    assert set(pd.read_csv(tmp_path / "set" / "checks.csv")["model"]) == {"low", "high"}


@pytest.mark.parametrize("layout", ["new", "old"])
def test_recruits_take_the_benchmarks_shares(proved, layout):
    text = report("shares_new_release")
    if layout == "old":
        text = text.replace("recr_dist_F recr_dist_M", "Frac/sex").replace(" NA\n", "\n")
    areas = proved(text)[0]["stock"]["areas"].values()
    assert [area["recruitment_share"] for area in areas] == [0.8, 0.2]


def test_areas_need_no_movement(proved, tmp_path):
    text = re.sub(r"(?s)\nMOVEMENT .*?\n\n", "\n", report("shares_new_release"))
    assert not any(area["moves_to"] for area in proved(text)[0]["stock"]["areas"].values())
    text = text.replace("2 SR_sigmaR", "3 MoveParm_A_seas_1 -2\n2 SR_sigmaR")
    with pytest.raises(mse.InputError, match="no table MOVEMENT"):
        mse.import_files(write(tmp_path, text, "Report.sso"), tmp_path / "moving")


@pytest.mark.parametrize("case", ["curve_legacy", "curve_3_30_24"])
def test_the_future_is_on_the_curve_that_was_fitted(proved, tmp_path, case):
    model, notes = proved(report(case))
    assert model["stock"]["recruitment"]["steepness"] == pytest.approx(0.5122, abs=1e-4)
    assert mse.reference_points(tmp_path / "model.yaml")["MSY"] == pytest.approx(392.9, rel=1e-3)
    assert ("NOT THE MODEL'S" in notes) == (case == "curve_legacy")
    results = without_noise(tmp_path)
    depletion = results.ssb.values / 9995.18
    assert_allclose(results.recruitment, 2.4e6 * depletion / (0.4 + 2 * depletion), rtol=1e-4)


@pytest.mark.parametrize(
    ("function", "parameter", "curve"),
    [
        (2, "SR_Ricker_beta 1.5", lambda x: x * np.exp(1.5 * (1 - x))),
        (5, "SR_hockey_infl 0.4", lambda x: np.minimum(x / 0.4, 1)),
        (6, "SR_BH_flat_steep 0.6", lambda x: 2.4 * x / (0.4 + 2 * x)),
    ],
)
def test_other_curves_are_kept_too(tmp_path, function, parameter, curve):
    text = report("curve_legacy").replace("SR_BH_steep 0.6", parameter)
    text = text.replace("3 # SR_Function", f"{function} # SR_Function")
    imported(write(tmp_path, text, "Report.sso"), tmp_path)
    results = without_noise(tmp_path)
    assert_allclose(results.recruitment, 1e6 * curve(results.ssb.values / 9995.18), rtol=1e-4)


def test_recruits_that_settle_within_a_season_are_counted_at_its_start(proved):
    model, _ = proved(report("settle_mid_season"))
    assert model["stock"]["recruitment"]["r0"] == pytest.approx(1e6 * np.exp(0.15), rel=1e-5)


def test_one_sex_may_count_only_its_females(proved, tmp_path):
    _, notes = proved(report("female_ssb_one_sex"))
    assert pd.read_csv(tmp_path / "fecundity.csv")["5"].tolist() == [3.5]
    assert "in eggs" not in notes


def test_a_female_fraction_alone_does_not_halve_ssb(proved):
    _, notes = proved(report().replace("2 SR_sigmaR", "3 FracFemale_GP_1 0.5\n2 SR_sigmaR"))
    assert "females alone" not in notes


def test_a_bycatch_fleet_is_named_with_an_edit_that_keeps_it_fishing(proved, tmp_path):
    _, notes = proved(report("bycatch_fleet"))
    assert "bycatch of Shrimp_trawl, 33%" in notes
    closure = {"rule": {"model": "constant_catch", "catch": 0}}
    closure |= parse(re.search(r"'(tacs: .*?)'", notes)[1])
    scenario = parse((tmp_path / "scenario.yaml").read_text())
    write(tmp_path, scenario | {"procedures": {"current": closure}}, "scenario.yaml")
    caught = run(tmp_path).fleet_catch.isel(year=-1)
    assert not caught.sel(fleet="Nets").any()
    assert (caught.sel(fleet="Shrimp_trawl") > 250).all()


def test_a_row_of_fecundity_that_was_not_filled_in_is_passed_over(proved):
    blank = "".join(f"Fecund NA {year} 1 1 0 0 0 0 0 0\n" for year in (2002, 2003, 2008))
    proved(report("curve_legacy").replace("Fecund NA 2006", blank + "Fecund NA 2006"))


def test_a_model_that_does_not_run_is_not_offered(command, tmp_path):
    barren = re.sub(r"(?m)^(1 1 \d 0.3 (\S+ ){4})\S+", r"\g<1>0", report())
    result = command("import", write(tmp_path, barren, "Report.sso"), "-o", "out")
    assert "DOES NOT RUN" in result.err
    assert "Now try" not in result.err
    assert "Now try" in command("import", CASES / "ss3_control", "-o", "good").err


def test_surveys_are_no_fleets_and_each_model_has_its_own(tmp_path):
    young = report().replace(" 2 2001 1 0 0.5 1 1 1 1", " 2 2001 1 1 0 0 0 0 0")
    for name, text in (("a_usual", report()), ("b_young", young)):
        (tmp_path / "runs" / name).mkdir(parents=True)
        write(tmp_path / "runs" / name, text, "Report.sso")
    imported(tmp_path / "runs", out := tmp_path / "out")
    model = parse((out / "a_usual" / "model.yaml").read_text())
    assert (list(model["fleets"]), list(model["surveys"])) == (["Nets"], ["Cruise"])
    scenario = parse((out / "scenario.yaml").read_text())
    scenario["observation"]["indices"]["Cruise"] |= {"sigma": 0, "rho": 0}
    scenario["procedures"]["fitted"] = scenario["procedures"]["ideal"] | {
        "estimator": {"model": "aspm"}
    }
    scenario["projection"]["years"] = 6
    write(out, scenario, "scenario.yaml")
    results = run(out, every_procedure=True)
    assert results.fleet.item() == "Nets"
    per_recruit = results.observed_index.where(results.observed_index > 0) / results.recruitment
    usual, recruits = (per_recruit.std("year") / per_recruit.mean("year")).max("replicate").values
    assert recruits < 1e-5 < 0.05 < usual


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"operating_model.surveys.longline.selectivity": [1] * 10}, "a fleet has this name"),
        (
            {"operating_model.surveys.trawl": {"selectivity": [1] * 10, "seasons": [1]}},
            "only a fleet has this",
        ),
        ({"operating_model.surveys.trawl": {}}, "surveys.trawl.selectivity: this key is missing"),
        (
            {"operating_model.surveys.trawl.selectivity": [1, 1]},
            "surveys.trawl.selectivity: there are 2 values",
        ),
        ({"stock.recruitment.same_year": True}, "spawns after 1 January"),
    ],
)
def test_keys_that_cannot_apply_are_refused(scenario, change, words):
    with pytest.raises(mse.InputError, match=words):
        mse.check(scenario(change))


def test_an_index_that_is_not_fitted_is_set_aside(proved, tmp_path):
    model, notes = proved(report().replace("\nDERIVED", "\nSurv_lambda: _ 1 0\n\nDERIVED"))
    assert "indices" not in model["history"]
    assert "does not fit Cruise" in notes
    assert len(pd.read_csv(tmp_path / "unfitted_indices.csv")) == 10
    assert run(tmp_path, every_procedure=True)["index_name"].item() == "simulated_cpue"


def test_the_catch_is_written_as_a_table(proved, tmp_path):
    proved(report())
    theirs = [float(tonnes) for tonnes in re.findall(r"(?m)^1 Nets \d+ (\S+)", report())]
    catch = pd.read_csv(tmp_path / "catch.csv")
    assert (set(catch["fleet"]), catch["catch_t"].tolist()) == ({"Nets"}, theirs)


def seasonal_report(timing, elapsed):
    """Two seasons. SSB is taken `elapsed` years into the first, and recruits settle in the second.

    The fleet's F is 0.3 in the first and 0.9 in the second. It gives the text, and 20 years' SSB.
    """
    kg, selected = np.array([0.2, 1, 2.5, 4, 5.5, 7]), np.array([0, 0.5, 1, 1, 1, 1])
    eggs, rates = kg * [0, 0, 0.5, 1, 1, 1], (0.3, 0.9)
    fish = 1000 * np.exp(0.15 - 0.3 * np.arange(6)) * [0, 1, 1, 1, 1, 1 / -np.expm1(-0.3)]
    ssb0, ssb = fish @ eggs * np.exp(-0.3 * elapsed), []

    def row(*cells):
        return " ".join(map(str, cells))

    virgin = fish, np.r_[1000, fish[1:] * np.exp(-0.15)]
    numbers = [row(1, 1, 2, 1999, at, "B VIRG", *n) for at, n in enumerate(virgin, 1)]
    catches = []
    for year in range(2001, 2021):
        ssb.append(fish * np.exp(-(0.3 + rates[0] * selected) * elapsed) @ eggs)
        for season, f in enumerate(rates, 1):
            if season == 2:
                fish[0] = 1000 * 2.4 * ssb[-1] / (0.4 * ssb0 + 2 * ssb[-1])
            z = 0.3 + f * selected
            numbers.append(row(1, 1, 2, year, season, "B TIME", *fish))
            catches.append(
                row(1, year, season, f, fish * f * selected / z * -np.expm1(-z / 2) @ kg)
            )
            fish = fish * np.exp(-z / 2)
        fish = np.r_[0, fish[:4], fish[4:].sum()]
    gear = [
        row(name, 1, 2001, season, 1, *values)
        for name, values in (("Asel2", selected), ("bodywt", kg))
        for season in (1, 2)
    ]
    biology = [row(at, 1, age, 0.3, kg[age], eggs[age]) for at in (1, 2) for age in range(6)]
    sections = [
        ["#V3.30.22.1", "Season_Durations: 0.5 0.5", "Spawn_seas: 1", timing, "End_year: 2004"],
        ["Empirical_wt_at_age(0,1): 1", "1 SR_BH_steep 0.6", "2 SR_sigmaR 0.5", "3 # SR_Function"],
        ["Fleet fleet_type timing area", "1 1 -1 1 1 0 1 0 Nets"],
        [f"SSB_Virgin {ssb0}", *(f"SSB_{year} {mass}" for year, mass in enumerate(ssb, 2001))],
        ["CATCH", "Fleet Yr Seas F dead_bio", *catches],
        ["AGE_SELEX", "Factor Fleet Yr Seas Sex 0 1 2 3 4 5", *gear],
        ["NUMBERS_AT_AGE", "Area Sex BirthSeas Yr Seas Beg/Mid Era 0 1 2 3 4 5", *numbers],
        ["Biology_at_age_in_endyr", "Seas Sex int_Age M Wt_Beg Mat*Fecund", *biology],
    ]
    return "".join("\n".join(lines) + "\n\n" for lines in sections), ssb


@pytest.mark.parametrize(
    ("timing", "elapsed"),
    [
        ("spawntiming as frac. of year: 0.333333", 1 / 3),
        ("Spawn_timing_in_season: 0.666667", 1 / 3),
        ("Spawn_timing_in_season: 0.666667", 2 / 3),  # a share of the season, taken for years
    ],
)
def test_late_recruits_come_from_the_same_year_and_the_future_follows_the_report(
    proved, tmp_path, timing, elapsed
):
    text, ssb = seasonal_report(timing, elapsed)
    assert proved(text)[0]["stock"]["recruitment"]["same_year"]
    scenario = parse((tmp_path / "scenario.yaml").read_text())
    effort = {"rule": {"model": "constant_catch", "catch": 1e6}, "max_effort": 1}
    scenario |= {"procedures": {"current": effort}, "projection": {"years": 16}}
    write(tmp_path, scenario, "scenario.yaml")
    assert_allclose(without_noise(tmp_path).ssb, ssb[4:], rtol=1e-3)
    assert without_noise(tmp_path, same_year=False).ssb[4] > 1.02 * ssb[8]
