"""Figures of a farm analysis."""

import numpy as np
from matplotlib.figure import Figure

from mse.presentation.panels import BLUE, ORANGE, by_year, grid
from mse.results.analysis import Analysis
from mse.tables.farm_records import Tags


def farm_figures(analysis: Analysis, tags: Tags | None) -> dict[str, Figure]:
    """The catch, its ages and the growth that it implies; and the tags, if there are any."""
    figure, (catch, excess, ages, growth) = grid(4)
    years = analysis.tables["years"]
    x, reported = years["year"], years["reported_t"]
    catch.plot(x, reported, "o-", color=ORANGE, ms=3, label="Reported")
    catch.plot(x, years["estimated_t"], "o-", color=BLUE, ms=3, label="Estimated")
    excess.plot(x, 100 * years["excess"], "o-", color=BLUE, ms=3)
    excess.axhline(0, color="black", lw=0.8)
    if years["lower_t"].notna().all():
        ends = years["lower_t"], years["upper_t"]
        catch.fill_between(x, *ends, color=BLUE, alpha=0.2, lw=0, label="95%, from growth")
        shares = (100 * (end / reported - 1) for end in ends)
        excess.fill_between(x, *shares, color=BLUE, alpha=0.2, lw=0)
    by_year(catch, "Catch (t)")
    by_year(excess, "Excess (% of reported)")

    at_age = analysis.tables["corrected_catch_at_age"].groupby("age").mean()
    most = at_age[["number", "reported_number"]].max(axis=1)
    at_age = at_age[most > 1e-4 * most.max()]
    ages.bar(at_age.index - 0.2, at_age["reported_number"], 0.4, color=ORANGE, label="Reported")
    ages.bar(at_age.index + 0.2, at_age["number"], 0.4, color=BLUE, label="Estimated")
    ages.set(xlabel="Age (years)", ylabel="Mean catch (fish a year)")
    ages.locator_params(axis="x", integer=True)

    commonest = at_age["reported_number"].idxmax()
    implied = analysis.tables["implied_growth"].set_index("year")
    implied = implied[implied["age"] == commonest]
    growth.plot(implied["ratio_to_wild"], "o-", color=ORANGE, ms=3, label="If as reported")
    growth.plot(implied["assumed_ratio_to_wild"], color=BLUE, label="Assumed")
    by_year(growth, f"Growth at age {commonest} (x wild)")
    for axes in (catch, ages, growth):
        axes.set_ylim(bottom=0)
        axes.legend()
    return {"farm": figure} | ({} if tags is None else {"tags": _tags(analysis, tags)})


def _tags(analysis: Analysis, tags: Tags) -> Figure:
    figure, (axes,) = grid(1)
    length, line = tags.release_length, analysis.summary["growth"]
    daily = (tags.recapture_length - length) / tags.days
    axes.plot(length, daily, "o", color=BLUE, ms=3, alpha=0.6)
    ends = np.array([length.min(), length.max()])
    axes.plot(ends, line["intercept"] + line["slope"] * ends, color="black")
    axes.set(xlabel="Length at release (cm)", ylabel="Growth (cm a day)")
    return figure
