"""An FLStock: its estimates as an operating model, or its data alone as a VPA."""

from collections.abc import Sequence

import numpy as np

from mse.importers.age_data import AgeData
from mse.importers.imported import Imported, ImportedIndex
from mse.importers.importer import Options
from mse.importers.models.scenario import Start, starting_scenario
from mse.importers.r_objects.assessed import FLEET, Assessed, as_model, baranov, curve_of_vpa
from mse.importers.r_objects.doubts import check_shares, implausible_sizes
from mse.importers.r_objects.flstock import FLStock
from mse.importers.r_objects.pooling import Slots, pooled
from mse.importers.r_objects.quants import ranges, read_indices
from mse.importers.r_objects.values import Value
from mse.importers.trial_fit import trial_fit
from mse.numerics.arrays import Floats, ratio
from mse.tables.account import listed

_MOST_F, _HALVINGS = 10.0, 50
_SAME_CATCH = 0.01  # the gap within which a stated catch is the fitted one


def import_flstock(
    value: Value, surveys: Sequence[Value], options: Options, notes: list[str]
) -> Imported:
    """`surveys` are its FLIndex objects."""
    stock = FLStock(value, options, notes)
    stock.check_units()
    for name in ("mat", "m.spwn", "harvest.spwn"):
        check_shares(value[name])
    indices = read_indices(surveys, stock.ages, notes)
    if not surveys:
        name = f"{value.file.stem}_indices.rds"
        notes.append(f"no FLIndices were found. Save them with the stock, or beside it as {name}")
    if (value["discards.n"].numbers > 0).any():
        notes.append("the catch, and so a TAC, includes the discards")
    if not value["stock.n"].is_given:
        return _as_vpa(stock, indices)
    fit, tonnes = _assessed(stock)
    fitted = np.nansum(fit.caught * fit.catch_weight, axis=(2, 3)) / 1000
    stock.check_alike(("the catch that stock.n and harvest give", fitted), ("catch.n", tonnes))
    result, base = as_model(fit, indices, notes)
    assert result.proof is not None
    if (gaps := np.abs(ratio(fitted[base], tonnes[base], 1.0) - 1)).max() > _SAME_CATCH:
        notes.append(
            "catch.n is not the catch that the numbers and F give, so it is taken for data. The"
            f" history has THE FITTED CATCH, which is typically {np.median(gaps):.1%} from it, and"
            f" {gaps.max():.1%} in {fit.years[gaps.argmax()]}"
        )
    elif (tonnes[base] > 0).any():
        causes = dict.fromkeys(("ssb", "catch"), result.proof.causes["ssb"])
        result.proof = result.proof._replace(dead_catch={FLEET: tonnes[base]}, causes=causes)
    if len(tonnes) == 1:
        notes.append("the object has one iteration, so EVERY REPLICATE STARTS FROM ONE STOCK")
    return result


def _assessed(stock: FLStock) -> tuple[Assessed, Floats]:
    """And the tonnes caught, by (iteration, year)."""
    notes, (caught, catch_weight) = stock.notes, stock.catch
    numbers, m = stock.fish("stock.n"), stock.slot("m")
    f = _fishing_mortality(stock, numbers, m)
    iterations, years = _estimated(stock, numbers + f)
    years = _without_unfinished(stock, f[iterations], years)
    shares = (stock.before_spawning(name, years) for name in ("harvest.spwn", "m.spwn"))
    slots = Slots(numbers, f, m, stock.kg("stock.wt"), catch_weight, stock.slot("mat"), *shares)
    if numbers.shape[3] * numbers.shape[4] > 1:
        notes.append(
            "the areas, seasons and any units but the sexes are POOLED. The stock keeps each"
            " year's numbers, catch and SSB, but its future has no such structure"
        )
    arrays = pooled(Slots(*(values[iterations, years] for values in slots)), notes)
    limits = ranges(stock.value)
    f_ages = [int(limits[end]) for end in ("minfbar", "maxfbar") if end in limits]
    kept, ages = np.array(stock.years[years]), np.array(stock.ages)
    fit = Assessed(stock.name, stock.value.file, kept, ages, True, f_ages, **arrays)
    if "plusgroup" not in limits and not _accumulates(fit):
        notes.append(f"age {fit.ages[-1]} is no plus group, so its survivors die")
        fit = fit._replace(plus_group=False)
    kg = np.where(np.isnan(caught), baranov(numbers, f, m), caught) * catch_weight
    return fit, np.nansum(kg[iterations, years], axis=(2, 3, 4, 5)) / 1000


def _fishing_mortality(stock: FLStock, numbers: Floats, m: Floats) -> Floats:
    """`harvest`, if it is F. Otherwise it is the F that takes the catch from the numbers."""
    harvest, caught = stock.value["harvest"], stock.catch[0]
    unit = harvest["units"].text
    if harvest.is_given and unit.lower() == "f":
        return stock.slot("harvest")
    state = f"has the unit '{unit}', and not 'f'" if harvest.is_given else "is empty"
    if not (caught > 0).any():
        fix = "in R, give it the yearly F, with units(harvest(x)) <- 'f'"
        raise harvest.error(f"{state}, and there is no catch at age to find F from", fix)
    stock.notes.append(f"harvest {state}, so F is found from the numbers and the catch at age")
    low, high = np.zeros_like(numbers), np.full_like(numbers, _MOST_F)
    for _ in range(_HALVINGS):
        is_short = baranov(numbers, middle := (low + high) / 2, m) < caught
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return np.where(np.isnan(caught), np.nan, low)


def _estimated(stock: FLStock, estimates: Floats) -> tuple[list[int], slice]:
    """The years that most iterations have whole, and the iterations that have them all."""
    is_whole = np.asarray(np.isfinite(estimates).any(axis=(3, 4))).all(axis=(2, 3))
    is_whole &= np.nansum(estimates, axis=(2, 3, 4, 5)) > 0
    counts = is_whole.sum(axis=0)
    known, every = np.flatnonzero(counts > counts.max() / 2), np.array(stock.years)
    years = slice(known[0], known[-1] + 1) if known.size else slice(None)
    if not (iterations := np.flatnonzero(is_whole[:, years].all(axis=1)).tolist()):
        gaps = listed(every[years][~is_whole[:, years].all(axis=0)], 10)
        fix = "in R, fill them in, or cut the stock with window() or trim()"
        raise stock.value.error(f"lacks some numbers or F in {gaps}", fix)
    if (left := np.setdiff1d(every, every[years])).size:
        stock.notes.append(f"numbers or F are missing in {listed(left, 10)}, which are left out")
    if failed := len(is_whole) - len(iterations):
        stock.notes.append(f"{failed} iterations have missing numbers or F, and are left out")
    return iterations, years


def _without_unfinished(stock: FLStock, f: Floats, years: slice) -> slice:
    """Last years with an F of 0 are a closure only if their catch is stated to be 0."""
    caught = stock.catch[0]
    caught = stock.slot("catch") if np.isnan(caught).all() else caught
    is_kept = (f > 0).any(axis=(0, 2, 3, 4, 5)) | (caught >= 0).any(axis=(0, 2, 3, 4, 5))
    places = np.arange(len(stock.years))[years]
    last = max(places[np.asarray(is_kept)[years]], default=places[-1])
    if left := stock.years[last + 1 : places[-1] + 1]:
        stock.notes.append(
            f"F is 0 and the catch is missing in {listed(left, 10)}, so the history ENDS IN"
            f" {stock.years[last]}. If the fishery was closed, set catch.n to 0 there"
        )
    return slice(places[0], last + 1)


def _accumulates(fit: Assessed) -> bool:
    """Whether the oldest fish are nearer the survivors of two ages than of one."""
    left = (fit.numbers * np.exp(-fit.f - fit.natural_mortality))[:, :-1]
    oldest = fit.numbers[:, 1:, :, -1]
    one, two = (np.nansum(np.abs(oldest - fish)) for fish in (left[..., -2], left[..., -2:].sum(3)))
    return bool(two <= one)


def _as_vpa(stock: FLStock, indices: dict[str, ImportedIndex]) -> Imported:
    """Our VPA of its data is the history."""
    notes, traits = stock.notes, (stock.slot("m"), stock.kg("stock.wt"), stock.catch[1])
    if np.prod(stock.shape[1:4]) > 1:
        fix = "in R, pool them with simplify(), or add an assessment's results"
        raise stock.value.error("holds only data, and has several units, seasons or areas", fix)
    notes.append(
        "stock.n is empty, so the object holds only data, and the history is our VPA of them"
    )
    if stock.kept.size > 1:
        notes.append("only the first iteration of the data is used")
    every = stock.catch[0], *traits, stock.slot("mat"), stock.before_spawning("m.spwn")
    caught, m, weight, catch_weight, mature, before = (values[0, :, 0, 0, 0] for values in every)
    shares = before[(mature > 0) & (before >= 0)]
    years, ages, time = (
        np.array(stock.years),
        np.array(stock.ages),
        shares.sum() / max(shares.size, 1),
    )
    data = AgeData(stock.value.file, years, ages, caught, m, weight, catch_weight, mature, time)
    data = data.in_recorded_years(notes).with_one_plus_group(notes)
    notes += implausible_sizes(weight, np.zeros(0))
    result = data.as_assessment(stock.name, indices, notes)
    if not (described := result.documents["assessment.yaml"].get("indices")):
        return result
    if (details := trial_fit(result)) is None:
        result.notes.append("our VPA DID NOT FIT, so there is no model. See why with mse assess")
        return result
    result.documents["model.yaml"] = {
        "format": 1,
        "name": stock.name,
        "stock": {"recruitment": curve_of_vpa(data.without_gaps([]), details, result.notes)},
        "fleets": {FLEET: {}},
        "history": {"assessment": "assessment.yaml", "uncertainty": True},
    }
    used = {name: indices[name]._replace(settings={}) for name in described}
    start = Start(data.years.tolist(), used, FLEET)
    result.documents["scenario.yaml"] = starting_scenario(stock.name, start, result.notes)
    return result
