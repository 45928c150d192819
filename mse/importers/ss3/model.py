"""An operating model from a Stock Synthesis 3.30 Report.sso.

It takes the first year's numbers, each year's recruits and F, and the biology of the last year.
Our own equations then live the history, so its spawning biomass checks the import.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importers.imported import Imported, ImportedIndex, add_indices, rounded, safe_name
from mse.importers.ss3.report import Report, by_age
from mse.numerics.arrays import Floats, ratio

_THOUSANDS = 1000.0
_BEVERTON_HOLT = 3
_UNITS = {"0": "numbers", "1": "biomass"}
_LEFT = (
    "parameter uncertainty, the forecast and the composition data are not carried over",
    "every fleet catches fish of one weight at age, the mean of the catch; discards count as catch",
    "the settings of scenario.yaml are assumed, to start you off",
)


def import_ss3(file: Path, numbers_in: float | None) -> Imported:
    """`model.yaml`, and a scenario that describes its indices."""
    if numbers_in is not None:
        raise InputError("Stock Synthesis counts in thousands", "leave it out", key="numbers_in")
    report = Report(file)
    try:
        return _import(report)
    except InputError:
        raise
    except (KeyError, IndexError, ValueError) as error:
        problem = f"the report is cut short or laid out in an unknown way ({error!r})"
        raise InputError(problem, "run it again with a recent Stock Synthesis 3.30", file) from None


def _import(report: Report) -> Imported:
    _check_structure(report)
    years = list(range(int(report.value("Start_year")), int(report.value("End_year")) + 1))
    result, numbers = Imported(notes=list(_LEFT)), report.table("NUMBERS_AT_AGE", "Area")
    numbers = numbers[numbers["Beg/Mid"] == "B"]
    virgin = _THOUSANDS * by_age(numbers[numbers["Era"] == "VIRG"])
    past = _THOUSANDS * _by_year(numbers[numbers["Era"] == "TIME"], years)
    sexes = ("female", "male") if len(virgin) == 2 else ("both",)

    fleets = _fleet_names(report)
    f_at_age, selected = report.table("F_AT_AGE", "Area"), report.table("AGE_SELEX", "Factor")
    f = {
        key: _by_year(own, years)
        for key, own in f_at_age[f_at_age["Era"] == "TIME"].groupby("Fleet", sort=False)
    }
    indices = _indices(report, fleets, result.notes)
    described = add_indices(result, indices, years)
    settings, history = {}, {}
    for key, name in fleets.items():
        if name in described or (key in f and f[key].any()):
            own = f.get(key, 0 * past)
            usual = _last(selected, "Asel2", key, years[-1])
            settings[name] = {"selectivity": _selectivity(own, usual, years)}
            apex = dict(zip(years, rounded(own.max(axis=(1, 2))), strict=True))
            history[name] = apex if own.any() else {years[0]: 0.0}

    taken = {key: (own * past)[-3:].sum(axis=0) for key, own in f.items()}
    weights = sum(own * _last(selected, "bodywt", key, years[-1]) for key, own in taken.items())
    catch_weight = ratio(weights, sum(taken.values()), np.nan)
    first = dict(zip(sexes, rounded(past[0]), strict=True))
    model: dict[str, Any] = {"format": 1, "name": safe_name(report.file.resolve().parent.name)}
    model |= {"stock": _stock(report, virgin, catch_weight, result.notes), "fleets": settings}
    model["history"] = {
        "years": {"first": years[0], "last": years[-1]},
        "initial_numbers": first.get("both", first),
        "recruits": dict(zip(years, rounded(past[:, :, 0].sum(axis=1)), strict=True)),
        "fishing_mortality": history,
        **({"indices": "indices.csv"} if described else {}),
    }
    result.documents = {"model.yaml": model, "scenario.yaml": _scenario(model["name"], described)}
    result.expected = {
        "ssb": [report.value(f"SSB_{year}") for year in years],
        "SSB0": report.value("SSB_Virgin"),
        "MSY": report.value("Dead_Catch_MSY", np.nan),
    }
    return result


def _check_structure(report: Report) -> None:
    for label, structure in (
        ("N_seasons", "seasons"),
        ("N_areas", "areas"),
        ("N_bio_patterns", "growth patterns"),
        ("N_platoons", "platoons"),
    ):
        if (count := report.value(label, 1)) > 1:
            raise report.refuse(f"{count:.0f} {structure}")
    if abs(report.value("Season_Durations", 1) - 1) > 1e-6:
        raise report.refuse("a time step that is not a year")
    if len(report.table("MORPH_INDEXING", "Index", needed=False)) > report.value("N_sexes", 2):
        raise report.refuse("several settlements of recruits")
    if not np.isnan(report.parameter(r"Herm\S*", np.nan)):
        raise report.refuse("hermaphroditism")
    if not np.isnan(report.parameter(r"M2_\S*", np.nan)):
        raise report.refuse("predator fleets")
    curve = r"(?:SPAWN_RECRUIT.*Function:[ \t]*|(?=\d+ # SR_Function))(?P<value>\d+)"
    if (function := report.value(curve, _BEVERTON_HOLT)) != _BEVERTON_HOLT:
        raise report.refuse(f"stock-recruit function {function:.0f}, not Beverton-Holt")


def _fleet_names(report: Report) -> dict[str, str]:
    names: dict[str, str] = {}
    for section, column in (("CATCH", "Fleet_Name"), ("INDEX_2", "Fleet_name")):
        if len(table := report.table(section, "Fleet", needed=section == "CATCH")):
            rows = table[table["Fleet"].str.isdecimal()]
            names |= dict(zip(rows["Fleet"], rows[column].map(safe_name), strict=True))
    return names


def _by_year(rows: pd.DataFrame, years: list[int]) -> Floats:
    """By (year, sex, age)."""
    return np.stack([by_age(rows[rows["Yr"] == str(year)].sort_values("Sex")) for year in years])


def _last(table: pd.DataFrame, factor: str, fleet: str, year: int) -> Floats:
    """A row of AGE_SELEX for each sex, from the last year of the history that has one."""
    rows = table[(table["Factor"] == factor) & (table["Fleet"] == fleet)]
    listed = rows["Yr"].astype(int)
    return by_age(rows[listed == listed[listed <= year].max()].sort_values("Sex"))


def _selectivity(f: Floats, usual: Floats, years: list[int]) -> Any:
    """A period starts whenever the shape of F changes."""
    fished = {year: own / own.max() for year, own in zip(years, f, strict=True) if own.any()}
    periods: dict[int, Floats] = {}
    for year, shape in (fished or {years[0]: usual / usual.max()}).items():
        if not periods or not np.allclose(shape, periods[max(periods)], atol=1e-4):
            periods[year if periods else years[0]] = shape
    curves = {
        year: rounded(own[0])
        if np.allclose(own, own[0])
        else dict(zip(("female", "male"), rounded(own), strict=True))
        for year, own in periods.items()
    }
    return curves if len(curves) > 1 else curves[years[0]]


def _stock(
    report: Report, virgin: Floats, catch_weight: Floats, notes: list[str]
) -> dict[str, Any]:
    time = (report.value("Spawn_month", 1) - 1) / 12
    biology, traits = report.table("Biology_at_age_in_endyr", "Seas"), []
    for place, (_, rows) in enumerate(biology.groupby("Sex")):
        own = rows.apply(pd.to_numeric, errors="coerce")
        start, middle = own["Wt_Beg"].to_numpy(), own["Wt_Mid"].to_numpy()
        weight, spawning = start + 2 * time * (middle - start), own["Mat*Fecund"].to_numpy()
        if np.any(spawning > 1.1 * weight):
            raise report.refuse("spawning output in eggs, not in weight")
        weight, lengths = np.maximum(weight, spawning), np.maximum.accumulate(own["Len_Beg"])
        cv = float(np.median(own["SD_Beg"] / own["Len_Beg"]))
        traits.append(
            {
                "natural_mortality": rounded(own["M"]),
                "growth": {"model": "list", "lengths": rounded(lengths), "cv": round(cv, 4)},
                "weight": rounded(weight),
                "catch_weight": rounded(
                    np.where(np.isnan(catch_weight[place]), middle, catch_weight[place])
                ),
                "maturity": rounded(ratio(spawning, weight)),
            }
        )
    if time:
        notes.append("weight is that at spawning all year, and recruits come from the year before")
    recruitment = {"model": "beverton_holt", "r0": rounded(virgin[:, 0].sum())}
    recruitment |= {"steepness": report.parameter("SR_BH_steep")}
    recruitment |= {
        "sigma": report.parameter("SR_sigmaR"),
        "rho": report.parameter("SR_autocorr", 0),
    }
    if report.parameter("SR_regime", 0) or not np.isnan(report.parameter(r"SR_regime_\S+", np.nan)):
        notes.append("the regime in recruitment does not go on into the future")
    ages = {"first": 0, "last": virgin.shape[1] - 1, "plus_group": True}
    stock = {"ages": ages, "spawning_time": rounded(time), "recruitment": recruitment}
    if len(traits) == 1:
        return stock | traits[0]
    share = rounded(virgin[0, 0] / virgin[:, 0].sum())
    return stock | {"sexes": {"female_share": share, "female": traits[0], "male": traits[1]}}


def _indices(report: Report, fleets: dict[str, str], notes: list[str]) -> dict[str, ImportedIndex]:
    table, found = report.table("INDEX_2", "Fleet", needed=False), {}
    for key, rows in table[table["Use"] == "1"].groupby("Fleet") if len(table) else ():
        name = fleets[key]
        # The fleets' definitions end with the index's unit, its kind of error, and the name.
        written = re.escape(rows["Fleet_name"].iloc[0])
        start = rf"{key}(?: +\S+){{5}} +"
        code = report.value(rf"{start}(?P<value>\d+) +\S+ +{written} *$", np.nan)
        on_logs = report.value(rf"{start}\S+ +(?P<value>\S+) +{written} *$", 0) >= 0
        if (unit := _UNITS.get(f"{code:.0f}")) is None or rows["Yr"].duplicated().any():
            notes.append(
                f"the index {name} is not a yearly one of numbers or biomass; it is left out"
            )
            continue
        years, time = rows["Yr"].astype(int).tolist(), float(rows["Time"].iloc[0]) % 1
        values, errors = (
            dict(zip(years, rows[c].astype(float), strict=True)) for c in ("Obs", "SE")
        )
        if not on_logs:
            errors = {year: error / max(values[year], 1e-300) for year, error in errors.items()}
        found[name] = ImportedIndex(
            {"fleet": name, "unit": unit, "time": rounded(time)}, values, errors
        )
    return found


def _scenario(name: str, indices: dict[str, Any]) -> dict[str, Any]:
    procedures: dict[str, Any] = {
        "current": {"rule": {"model": "constant_catch", "catch": "current"}}
    }
    if indices:
        procedures["trend"] = {"rule": {"model": "index_slope"}, "max_change": 0.2}
    head = {"format": 1, "name": name, "replicates": 100, "operating_model": "model.yaml"}
    plan = {"projection": {"years": 30, "interval": 3}, "observation": {"indices": indices}}
    return head | plan | {"procedures": procedures}
