"""Reproductive value, potential and rate of increase, from an age-structured assessment."""

from typing import Any

import numpy as np
import pandas as pd

from mse.assessment.assess import assess
from mse.errors import InputError
from mse.estimation.report import Assessment
from mse.results.analysis import Analysis
from mse.settings.from_python import Settings
from mse.settings.plugins import PluginFiles


def reproductive_potential(
    assessment: Assessment | Settings, *, plugins: PluginFiles = ()
) -> Analysis:
    """The measures of Hsu (2007) by year and age, from a fit or from an assessment file.

    Args:
        assessment: A fit with ages from `assess`, or an assessment's file or mapping.
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> mse.reproductive_potential("vpa.yaml").tables
    """
    fit = assessment if isinstance(assessment, Assessment) else assess(assessment, plugins=plugins)
    if not fit.converged:
        raise InputError(f"the assessment fails: {fit.status.meaning}", "mend it with 'mse assess'")
    if not (found := fit.reproduction):
        raise InputError("this assessment has no ages", "use an age-structured estimator")
    ages = found["ages"]
    years = {"year": fit.years, "ssb_t": fit.series["ssb"], "potential_t": found["potential"]}
    values = {"year": np.repeat(fit.years, ages.size), "age": np.tile(ages, fit.years.size)}
    tables = {
        "years": pd.DataFrame(years | {"rate_of_increase": found["rate_of_increase"]}),
        "values": pd.DataFrame(values | {"value_kg": found["value_at_age"].ravel()}),
    }
    return Analysis(f"{fit.name}: reproduction", {}, tables, fit.warnings, {}, _figures)


def _figures(analysis: Analysis) -> dict[str, Any]:
    from mse.presentation.panels import BLUE, ORANGE, by_year, grid

    figure, (stock, rate, at_age) = grid(3)
    years, values = analysis.tables["years"], analysis.tables["values"]
    stock.plot(years["year"], years["potential_t"], color=BLUE, label="Reproductive potential")
    stock.plot(years["year"], years["ssb_t"], color=ORANGE, label="Spawning biomass")
    rate.plot(years["year"], years["rate_of_increase"], color=BLUE)
    rate.axhline(0, color="black", lw=0.8)
    by_year(stock, "Tonnes")
    by_year(rate, "Leslie rate of increase (per year)")
    last = values[values["year"] == years["year"].max()]
    at_age.plot(values.groupby("age")["value_kg"].median(), color=ORANGE, label="Median of years")
    at_age.plot(last["age"], last["value_kg"], color=BLUE, label=str(years["year"].max()))
    at_age.set(xlabel="Age (years)", ylabel="Reproductive value (kg)")
    for axes in (stock, at_age):
        axes.set_ylim(bottom=0)
        axes.legend()
    return {"reproduction": figure}
