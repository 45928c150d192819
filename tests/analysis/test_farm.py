import json
import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import mse
from tests.support import FARM, ROOT, changed, parse, write

FOLDER = ROOT / "operating_models" / "southern_bluefin"
SETTINGS = parse((FOLDER / "farm.yaml").read_text())


def published(name):
    return pd.read_csv(FOLDER / "published" / f"farm_{name}.csv")


def harvest_weight(length):
    return 1.12 * 1.39113e-5 * length**3.090258 + 1


@pytest.fixture(scope="module")
def real():
    return mse.estimate_farm_catch(FOLDER / "farm.yaml")


@pytest.fixture
def farm(tmp_path):
    """Write the real analysis with some changes, and text replaced in its tables."""

    def make(changes=None, **edits):
        for name in SETTINGS["data"].values():
            shutil.copy(FOLDER / name, tmp_path)
        for table, (old, new) in edits.items():
            file = tmp_path / SETTINGS["data"][table]
            assert old in file.read_text()
            file.write_text(file.read_text().replace(old, new))
        return write(tmp_path, changed(SETTINGS, changes or {}), "farm.yaml")

    return make


def test_the_published_catches_under_tag_growth(real):
    ours, theirs = real.tables["years"], published("estimates")
    error = (ours.estimated_t / theirs.case1_t - 1).abs()
    past_a_year = theirs.age_shift > 1  # where the authors' rule jumps, and ours is continuous
    assert past_a_year.sum() == 1
    assert error[~past_a_year].max() < 0.0002
    assert error[past_a_year].max() < 0.004
    assert real.summary["mean_excess_t"] == pytest.approx(1702, abs=3)
    assert ours.capture_month.values == pytest.approx(theirs.adj_months, abs=0.002)
    assert ours.age_shift[~past_a_year].values == pytest.approx(
        theirs.age_shift[~past_a_year], abs=0.0002
    )
    both = real.tables["corrected_catch_at_age"].merge(published("table3"), on=["year", "age"])
    both = both[both.year.isin(theirs.year[~past_a_year]) & (both.age < 8)]
    count = both.groupby("year").transform("sum")
    assert (both.number / count.number).values == pytest.approx(
        both.estimated_number / count.estimated_number, abs=0.0005
    )
    assert both.weight_kg.values == pytest.approx(both.mean_weight_kg, abs=0.01)


def test_the_published_catches_under_wild_growth(farm):
    ours = mse.estimate_farm_catch(farm(), wild_growth=True).tables["years"]
    assert ours.estimated_t.values == pytest.approx(published("estimates").case2_t, rel=0.005)
    assert ours.lower_t.isna().all()
    stated = mse.estimate_farm_catch(farm({"growth": {"model": "wild", "cv": 0.1}})).tables["years"]
    assert stated.estimated_t.equals(ours.estimated_t)
    assert ((stated.lower_t < ours.estimated_t) & (ours.estimated_t < stated.upper_t)).all()


def test_the_implied_growth_explains_the_harvest_with_no_shift(real, farm):
    implied = real.tables["implied_growth"].query("year == 2003 and age == 3").iloc[0]
    again = mse.estimate_farm_catch(farm({"growth.intercept": float(implied.intercept)}))
    assert again.tables["years"].set_index("year").age_shift[2003] == pytest.approx(0, abs=1e-9)
    assert implied.increment_cm == pytest.approx((implied.intercept - 0.0009502 * 97.2) * 182.5)
    assert implied.ratio_to_wild == pytest.approx(implied.increment_cm / (13 * 6 / 9))


def test_the_published_implied_growth_is_more_than_the_harvest_needs(real):
    """The years differ as in the paper's Table 6, but its level does not solve its equation 7."""
    both = real.tables["implied_growth"].merge(published("implied_growth"), on=["year", "age"])
    gaps = (both.increment_cm_y - both.increment_cm_x).groupby(both.age)
    assert (gaps.max() - gaps.min()).max() < 1.2
    year = both[both.year == 2001].merge(real.tables["corrected_catch_at_age"])
    theirs, ours = (
        np.average(harvest_weight(year[f"end_length_cm_{side}"]), weights=year.reported_number)
        for side in "yx"
    )
    observed = 9449478 / 262730
    assert theirs > 1.15 * observed
    assert ours == pytest.approx(observed, rel=0.02)


def test_an_interval_ends_at_the_estimates_for_slow_and_fast_growth(real, farm):
    slow = np.exp(-1.959964 * np.sqrt(np.log1p(0.051**2)))
    line = {
        f"growth.{key}": float(slow * SETTINGS["growth"][key]) for key in ("intercept", "slope")
    }
    expected = mse.estimate_farm_catch(farm(line)).tables["years"].estimated_t
    assert real.tables["years"].upper_t.values == pytest.approx(expected, rel=5e-4)


def test_the_line_through_tagged_fish(farm, tmp_path):
    random = np.random.default_rng(1)
    length, days = random.uniform(75, 120, 120), random.integers(100, 220, 120)
    daily = 0.15 - 0.00095 * length + random.normal(0, 0.02, 120)
    tags = {"release_length_cm": length, "recapture_length_cm": length + daily * days, "days": days}
    pd.DataFrame(tags).to_csv(tmp_path / "tags.csv", index=False)
    found = mse.estimate_farm_catch(farm({"growth": {"model": "tags", "table": "tags.csv"}}))
    line, peer = found.summary["growth"], sm.OLS(daily, sm.add_constant(length)).fit()
    assert [line["intercept"], line["slope"]] == pytest.approx(peer.params)
    assert [line["intercept_se"], line["slope_se"]] == pytest.approx(peer.bse)
    slopes = []
    for step in 1e-3 * np.diag(peer.bse):  # the delta method
        moved = dict(
            zip(("growth.intercept", "growth.slope"), (peer.params + step).tolist(), strict=True)
        )
        change = mse.estimate_farm_catch(farm(moved)).summary["mean_excess_t"]
        slopes.append((change - found.summary["mean_excess_t"]) / step.sum())
    width = found.summary["mean_excess_upper_t"] - found.summary["mean_excess_lower_t"]
    assert width == pytest.approx(2 * 1.98 * np.sqrt(slopes @ peer.cov_params() @ slopes), rel=0.03)
    assert set(found.figures()) == {"farm", "tags"}


PROPORTIONAL = {
    "growth": {"model": "linear", "intercept": 0, "slope": 0.001},
    "harvest_weight": {"a": 1.6e-5, "b": 3.1066},
}


@pytest.mark.parametrize(
    ("excess", "cages", "error"), [(0.0, {}, 0.015), (0.3, {}, 0.015), (0.3, PROPORTIONAL, 1e-5)]
)
def test_the_hidden_catch_of_a_simulation_is_recovered(simulate, tmp_path, excess, cages, error):
    """A shift cannot restore the spread of ages, which matters unless all gain in proportion."""
    farm_keys = FARM | cages | {"excess": excess, "sample_size": 100, "sigma": 0.05}
    run = simulate({"fleets.longline.farm": farm_keys}).isel(replicate=0).squeeze()
    fish, kg = run.farm_catch_at_age, 1000 * run.reported_catch
    fish.to_series().rename("number").to_csv(tmp_path / "ages.csv")
    totals = {
        "official_weight_kg": kg,
        "caged_weight_kg": kg,
        "total_number": fish.sum("age"),
        "caged_number": fish.sum("age"),
        "harvested_number": run.farm_harvested_number,
        "harvested_weight_kg": 1000 * run.farm_harvested_weight,
    }
    pd.DataFrame({name: v.to_series() for name, v in totals.items()}).to_csv(
        tmp_path / "totals.csv"
    )
    ages = np.arange(10)
    lengths = 128 * (1 - np.exp(-0.25 * (ages + 0.5 + 1.2)))
    pd.DataFrame({"age": ages, "length_cm": lengths}).to_csv(tmp_path / "lengths.csv", index=False)
    settings = {
        "data": {
            "totals": "totals.csv",
            "catch_at_age": "ages.csv",
            "length_at_age": "lengths.csv",
        },
        "length_weight": {"a": 1.34e-5, "b": 3.1066},
        "growth": farm_keys["growth"],
        "harvest_weight": farm_keys["harvest_weight"],
    }
    years = mse.estimate_farm_catch(write(tmp_path, changed(SETTINGS, settings))).tables["years"]
    assert years.estimated_t.values == pytest.approx(run.catch.values, rel=error)
    assert np.abs(run.catch / run.reported_catch - 1).max() > 0.03
    assert years.excess.mean() == pytest.approx(excess, abs=0.06)


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"totals": (",9873131", ",98731310")}, "no age shift explains the harvest of 2003.*age 8"),
        ({"totals": (",9873131", ",987313")}, "no age shift explains the harvest of 2003.*age 1"),
        ({"totals": (",5354939", ",5355")}, "no month of capture explains the caged fish of 2003"),
        ({"totals": (",261972", ",0")}, "line 4.*harvested_number.*cannot be zero"),
        ({"totals": ("2004,", "2003,")}, "line 5.*repeats line 4"),
        ({"catch_at_age": ("2003,", "1993,")}, "the totals have no row for 1993"),
        ({"catch_at_age": ("2003,7,", "2003,9,")}, "age 9 has no length"),
        ({"length_at_age": ("4,110.2\n", "")}, "no row for age 4"),
        ({"length_at_age": ("110.2", "11.02")}, "no longer than at age 3"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(farm, edits, message):
    with pytest.raises(mse.InputError, match=message):
        mse.estimate_farm_catch(farm(**edits))


def test_the_command_prints_and_saves(command, farm, tmp_path):
    file = farm({"name": "$x$ <b>"})
    done = command("farm", file, "--format", "json", "-o", "out")
    assert len(json.loads(done.out)["years"]) == 14
    assert "harvested" in done.err and "not a measurement" in done.err
    assert (tmp_path / "out" / "farm.png").stat().st_size > 10_000
    assert len(pd.read_csv(tmp_path / "out" / "corrected_catch_at_age.csv")) == 14 * 8
    other = command("farm", file, "--wild-growth", "-o", "out")
    assert other.code == 2 and "--overwrite" in other.err
    table = command("farm", file, "--table", "implied_growth", "--format", "csv")
    assert table.out.startswith("year,age,intercept")
    assert "farm" in command("check", file).out


def test_saving_never_replaces_an_input(farm, tmp_path):
    file = farm({"data.totals": "years.csv"})
    shutil.copy(FOLDER / "farm_totals.csv", tmp_path / "years.csv")
    with pytest.raises(mse.InputError, match="one of the inputs"):
        mse.estimate_farm_catch(file).save(tmp_path, overwrite=True)
