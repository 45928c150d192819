"""The values of the operating models: as they were set, and as they came out."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mse.biology.life_history import KG_PER_TONNE
from mse.decisions.specification.values import Rows
from mse.management.groups import split_of
from mse.results.narrowing import each_stock
from mse.settings.procedure import NO_MEASURES, ProcedureSettings
from mse.simulation.grid_model import GridModel, SpinUp

_POINTS = {
    "r0": "R0",
    "recruitment_sigma": "sigma",
    "recruitment_rho": "rho",
    "recruitment_multiplier": "multiplier",
    "ssb0": "SSB0 (t)",
    "ssb_msy": "SSBMSY (t)",
    "msy": "MSY (t)",
    "f_msy": "FMSY",
}
_MEASURES = (
    *("allocation", "control", "max_effort", "closures", "minimum_size"),
    *("stereo_video", "inspection"),
)
_MOST_REPLICATES = 1000  # of which a median is taken


def settings_of(model: GridModel, rows: Rows) -> dict[str, dict[str, str]]:
    """Every setting of the truth, by section. With several stocks, each key starts with its own."""
    whole = model.variant.document.get("operating_model")
    shared = {key: whole.get(key) for key in ("recruitment_correlation", "history")}
    found = {"operating_model": rows.of(shared) if "stocks" in whole else {}}
    for stock in model.stocks:
        settings, written = stock.scenario
        sections: dict[str, Any] = {
            "operating_model": settings.operating_model,
            "observation": dict(stock.design.settings) | {"indices": stock.design.indices},
            "implementation": settings.implementation,
            "projection": settings.projection,
        }
        for name, section in sections.items():
            keys = {key: part for key, part in dict(section).items() if key != "format"}
            found[name] = found.get(name, {}) | rows.of(keys, stock.name, written.get(name))
        for key in _idle_keys(settings.operating_model):
            found["operating_model"].pop(f"{stock.name}.{key}" if stock.name else key, None)
    return found


def _idle_keys(model: Any) -> Iterator[str]:
    """Those whose defaults mean nothing for this kind of curve or history."""
    if not (model.stock.recruitment and model.stock.recruitment.fit):
        yield "stock.recruitment.uncertainty"
    if not (model.history and (model.history.assessment or model.history.at_age)):
        yield "history.uncertainty"


def departures(
    some: Iterable[GridModel], base: dict[str, dict[str, str]], rows: Rows
) -> Iterator[tuple[str, float, str]]:
    """Each model's name, its weight, and the settings in which it is not the base case."""
    for model in some:
        lines, variant = [], model.variant
        for section, values in settings_of(model, rows).items():
            prefix = "" if section == "operating_model" else f"{section}."
            for key in base[section] | values:
                if values.get(key) != base[section].get(key):
                    lines.append(f"{prefix}{key} = {values.get(key, 'none')}")
        yield variant.name, variant.weight or variant.trial.weight, "\n".join(lines) or "none"


def measures(settings: ProcedureSettings, rows: Rows) -> dict[str, str]:
    """Those of a procedure that act on the fleets, and not on its TAC."""
    return rows.of(
        {key: getattr(settings, key) for key in _MEASURES if key in settings.model_fields_set}
    )


def at_age(stock: SpinUp) -> Iterator[tuple[str, dict[str, Any]]]:
    """The base case in the first projected year: a table for each sex and birth season."""
    model, past = stock.model, stock.model.history_length
    population, areas = model.population(past), [*model.life.stock.areas] or [""]
    groups = model.life.classes.groups
    for sex, born, group in groups:
        columns = {"age": model.life.ages, "M": population.natural_mortality[0, group]}
        if population.season_fecundity.shape[1]:
            spawning = population.season_fecundity[0, :, group].sum(axis=0)
        else:
            spawning = population.fecundity[0, group]
        columns["SSB of a fish (kg)"] = KG_PER_TONNE * spawning
        for place, area in enumerate(areas):
            columns[f"N {area}".strip()] = model.states[past].numbers[0, group, place]
        exposure = population.exposure[0, :, :, group]
        weight = np.broadcast_to(population.catch_weight[0, :, :, group], exposure[:, :, 0].shape)
        for place, fleet in enumerate(model.fleets):
            columns[f"E, {fleet}"] = exposure[:, place].sum(axis=0).max(axis=0)
            columns[f"catch kg, {fleet}"] = KG_PER_TONNE * weight[:, place].mean(axis=0)
        words = [sex] * bool(model.life.stock.sexes)
        words += [f"born in season {born + 1}"] * any(other.born for other in groups)
        yield ", ".join(words), columns


def history(stock: SpinUp) -> dict[str, Any]:
    """The base case's, by year."""
    model = stock.model
    columns = {
        "year": model.inputs.years,
        "SSB (t)": [year.ssb[0] for year in model.history],
        "recruits": [state.numbers[0, ..., 0].sum() for state in model.states[:-1]],
    }
    for place, fleet in enumerate(model.fleets):
        columns[f"F, {fleet}"] = [year.fleet_f[0, place] for year in model.history]
        columns[f"catch (t), {fleet}"] = [year.catch[0, place] for year in model.history]
    return columns


def real_series(stock: GridModel) -> dict[str, Any]:
    """The real catches, indices and fish at age, by year; or nothing, if it has none."""
    real, columns = stock.inputs.real, dict[str, Any]()
    if real.catch is not None:
        columns |= {f"catch (t), {name}": real.catch[:, i] for i, name in enumerate(real.fleets)}
    for name, index in real.indices.items():
        columns[f"index {name}"] = index.values
        columns |= {} if index.errors is None else {f"se, {name}": index.errors}
    if real.fleet_at_age is not None:
        by_age = enumerate(real.fleet_at_age.sum(axis=1).T, stock.inputs.settings.stock.ages.first)
        columns |= {f"caught at age {age}": fish for age, fish in by_age}
    return columns and {"year": real.years, **columns}


def base_points(stock: SpinUp) -> dict[str, Any]:
    """The base case's reference points in the first projected year."""
    model, plan = stock.model, stock.settings.projection
    split, moving = split_of((), stock.allocation(NO_MEASURES)), plan.reference_points == "moving"
    marks = model.fishery(model.history_length, split, plan.max_f, moving)[1]._asdict()
    points = {title: marks[key] for key, title in _POINTS.items() if key in marks}
    return {"model": ["base case"], "R0": model.r0, **points}


def medians(results: xr.Dataset) -> Iterator[tuple[str, dict[str, Any]]]:
    """For each stock, its curve and reference points by model, under the first procedure."""
    for name, stock in each_stock(results).items():
        first = stock.isel(procedure=0, year=0, replicate=slice(_MOST_REPLICATES))
        known = {key: title for key, title in _POINTS.items() if key in first}
        found = {title: first[key].median("replicate").values for key, title in known.items()}
        yield name, {"model": first["operating_model"].values, **found}
