"""An assessment's estimates by age, as an operating model and a scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.biology.population import STOCK_RECRUIT_CURVES
from mse.biology.recruitment import expected_recruits, fit_r0
from mse.errors import InputError
from mse.importers.age_data import RECENT_YEARS, AgeData
from mse.importers.imported import Imported, ImportedIndex, Proof, first_and_last, rounded
from mse.importers.models.scenario import Start, add_scenario
from mse.importers.r_objects.doubts import implausible_sizes
from mse.importers.r_objects.tables import Writer, replicates_for, typical
from mse.numerics.arrays import Floats, Integers, dense, ratio, shares
from mse.operating.history import past_deviations as past

FLEET = "all"
_USUAL_STEEPNESS, _USUAL_SIGMA = 0.8, 0.5  # assumed, where the estimates cannot tell
_STEEPNESS = {"beverton_holt": (0.995, 0.2), "ricker": (10.0, 0.7)}  # its most, and its log sd
_FAR = 5.0  # times the highest SSB, beyond which SSB0 is worth a note
_SPARE = 1.2  # times the recruits, which a curve must be able to give, or its R0 is all but endless
_LEAST_M, _MOST_F, _LATEST = 1e-6, 20.0, 0.99
_SSB_CAUSE = "some weights, maturities or rates are missing or 0, and were filled in"


class Assessed(NamedTuple):
    """Arrays are by (iteration, year, sex, age), in single fish and kg. A trait may have gaps."""

    name: str
    file: Path
    years: Integers
    ages: Integers
    plus_group: bool
    f_ages: list[int]
    numbers: Floats
    f: Floats
    natural_mortality: Floats
    weight: Floats
    catch_weight: Floats
    maturity: Floats
    spawners: Floats  # the SSB of each age, in kg
    f_before_spawning: Floats  # as a share
    curve: str = "beverton_holt"

    @property
    def ssb(self) -> Floats:
        """In tonnes, by (iteration, year)."""
        return np.nansum(self.spawners, axis=(2, 3)) / 1000

    @property
    def caught(self) -> Floats:
        """In numbers."""
        return baranov(self.numbers, self.f, self.natural_mortality)


def baranov(numbers: Floats, f: Floats, m: Floats) -> Floats:
    """The fish caught."""
    return numbers * ratio(f, f + m) * -np.expm1(-f - m)


def survivorship(m: Floats, plus_group: bool) -> Floats:
    """The unfished numbers for each recruit. Age is the last axis."""
    alive = np.exp(m - m.cumsum(axis=-1))
    alive[..., -1] /= -np.expm1(-m[..., -1]) if plus_group else 1.0
    return alive


def as_model(
    fit: Assessed, indices: Mapping[str, ImportedIndex], notes: list[str]
) -> tuple[Imported, int]:
    """With a proof of its SSB and recruits. Also gives the place of the base case's iteration."""
    result, count, base = Imported(notes=notes), len(fit.numbers), typical(fit.ssb[:, -1])
    fit = _without_gaps(fit, notes)
    notes += implausible_sizes(fit.weight, fit.ssb)
    sexes = ["female", "male"] if fit.numbers.shape[2] == 2 else ["both"]
    writer = Writer(result, fit.years, fit.ages, sexes, base)
    at_age = {
        "numbers": writer.table("numbers_at_age", fit.numbers),
        "f": writer.table("f_at_age", fit.f.clip(max=_MOST_F)),
    }
    history = {"years": first_and_last(fit.years), "at_age": at_age, "screen": False}
    if count > 1:
        notes.append(
            f"replicates take the {count} iterations in turn. The base case is iteration"
            f" {base + 1}, which has the median SSB in {fit.years[-1]}"
        )
    model = {"format": 1, "name": fit.name, "stock": _stock(fit, writer), "fleets": {FLEET: {}}}
    result.documents["model.yaml"] = model | {"history": history}
    recruits = fit.numbers[base, :, :, 0].sum(axis=1)
    each = fit.ssb if count > 1 else None
    result.proof = Proof(fit.ssb[base], {"ssb": _SSB_CAUSE}, recruits=recruits, iterations=each)
    add_scenario(result, Start(fit.years.tolist(), indices, FLEET), indices)
    result.documents["scenario.yaml"]["replicates"] = replicates_for(count)
    return result, base


def _without_gaps(fit: Assessed, notes: list[str]) -> Assessed:
    """Only the first iteration's gaps are named."""
    names = "natural_mortality", "weight", "catch_weight", "maturity"
    filled = {name: getattr(fit, name).copy() for name in names}
    for place, sex in np.ndindex(len(fit.numbers), fit.numbers.shape[2]):
        traits = {name: values[place, :, sex] for name, values in filled.items()}
        data = AgeData(fit.file, fit.years, fit.ages, fit.f[place, :, sex], **traits)
        data = data.without_gaps(said := list[str]())
        notes += [note.partition(", or narrow")[0] for note in said if place == 0]
        for name, values in traits.items():
            values[:] = getattr(data, name)
    if not (fit.ssb > 0).all():
        year = fit.years[(fit.ssb > 0).all(axis=0).argmin()]
        fix = "check its maturity, its weights, and its shares of F and M before spawning"
        raise InputError(f"{fit.name} has no SSB in {year}", fix, fit.file)
    filled["natural_mortality"] = filled["natural_mortality"].clip(min=_LEAST_M)
    return fit._replace(**filled | {"maturity": filled["maturity"].clip(max=1)})


def _stock(fit: Assessed, writer: Writer) -> dict[str, Any]:
    """One time stands for the shares of F and M before spawning. Fecundity makes up the rest."""
    notes, recent = writer.result.notes, slice(-RECENT_YEARS, None)
    spawners = np.nan_to_num(fit.spawners[:, recent])
    time = np.nansum(spawners * fit.f_before_spawning[:, recent]) / spawners.sum()
    time = min(round(float(time), 3), _LATEST)
    mature = fit.numbers * fit.maturity * np.exp(-time * (fit.f + fit.natural_mortality))
    output = np.where((fit.spawners > 0) & (mature > 0), fit.spawners / mature, fit.weight)
    traits = {name: getattr(fit, name) for name in ("natural_mortality", "weight", "maturity")}
    for name, values in (("catch_weight", fit.catch_weight), ("fecundity", output)):
        traits |= {} if np.allclose(values, fit.weight, rtol=1e-6, atol=0) else {name: values}
    if "fecundity" in traits:
        notes.append(
            f"spawning_time is {time:g}. The source's shares of F and M before spawning differ from"
            " that, so fecundity is the weight times the survival that makes up the difference"
        )
    stock = {"ages": first_and_last(fit.ages) | {"plus_group": fit.plus_group}}
    stock |= {name: writer.trait(name, values) for name, values in traits.items()}
    if writer.by_year:
        stock["reference_years"] = first_and_last(years := fit.years[recent])
        notes.append(
            f"{', '.join(writer.by_year)} change by year. The future and the reference points take"
            f" the mean of {years[0]}-{years[-1]}, which 'reference_years' changes"
        )
    born = fit.numbers[writer.base, :, :, 0].sum(axis=0)
    more: dict[str, Any] = {"spawning_time": time}
    if born.size == 2:
        spawning = "both" if np.nansum(fit.spawners[:, :, 1]) else "female"
        more["sexes"] = {
            "female_share": rounded(born[0] / born.sum()),
            "spawning_biomass": spawning,
        }
    if len(fit.f_ages) == 2 and fit.ages[0] <= fit.f_ages[0] <= fit.f_ages[1] <= fit.ages[-1]:
        more["f_ages"] = fit.f_ages
    curve = _recruitment(fit, writer.base, _per_recruit(fit, writer.base, time, output), notes)
    curve |= {"same_year": True} if time and not fit.ages[0] else {}
    return stock | more | {"recruitment": curve}


def _per_recruit(fit: Assessed, base: int, time: float, output: Floats) -> float:
    """The unfished SSB of a recruit in tonnes, under the recent biology."""
    traits = fit.natural_mortality, fit.maturity, output
    m, mature, kg = (values[base, -RECENT_YEARS:].mean(axis=0) for values in traits)
    born = shares(fit.numbers[base, :, :, 0].sum(axis=0))
    alive = survivorship(m, fit.plus_group) * np.exp(-time * m) * born[:, None]
    return float((alive * mature * kg).sum()) / 1000


def curve_of_vpa(data: AgeData, details: Mapping[str, Any], notes: list[str]) -> dict[str, Any]:
    """The keys of `recruitment` for a history from our own VPA of data with no gaps."""
    numbers, f = (
        dense(details[name])[: data.years.size] for name in ("numbers_at_age", "f_at_age")
    )
    m, kg, time = data.natural_mortality, data.weight, data.spawning_time
    spawners = numbers * kg * data.maturity * np.exp(-time * (f + m))
    arrays: Any = [
        a[None, :, None] for a in (numbers, f, m, kg, kg, data.maturity, spawners, 0 * f)
    ]
    fit = Assessed("", data.source, data.years, data.ages, data.plus_group, [], *arrays)
    curve = _recruitment(fit, 0, _per_recruit(fit, 0, time, fit.weight), notes)
    return {key: value for key, value in curve.items() if key != "deviation_years"}


def _recruitment(fit: Assessed, base: int, per_recruit: float, notes: list[str]) -> dict[str, Any]:
    """The history supplies R0, and how recruits vary if it can."""
    lag, recruits = int(fit.ages[0]), fit.numbers[base, :, :, 0].sum(axis=1)
    parents = np.r_[np.full(lag, np.nan), fit.ssb[base]][: recruits.size]
    is_paired = (parents > 0) & (recruits > 0)
    steepness, r0 = _fitted_curve(fit, base, per_recruit)
    notes.append(
        f"the steepness of {steepness} is fitted to the SSB and recruits, with an ASSUMED prior"
        f" about {_USUAL_STEEPNESS}. Try others in a grid"
    )
    if (times := r0 * per_recruit / fit.ssb[base].max()) > _FAR:
        notes.append(
            f"SSB0 is then {times:.0f} times the highest SSB estimated, so it, MSY and the stock's"
            " status are EXTRAPOLATED. A hockey_stick curve would stay nearer the past"
        )
    curve: dict[str, Any] = {"model": fit.curve, "steepness": steepness}
    sizes = np.full(recruits.size, past.FULL_SAMPLE)
    is_seen = is_paired & past.sampled_cohorts(fit.caught[base].sum(axis=1), sizes)
    is_estimated = past.estimated_years(recruits, np.where(is_paired, recruits.mean(), np.nan))
    if (is_seen & is_estimated).sum() < past.FEWEST_FOR_SIGMA:
        notes.append(f"too few recruitments are estimated, so a sigma of {_USUAL_SIGMA} is ASSUMED")
        return curve | {"sigma": _USUAL_SIGMA}
    return curve | {"deviation_years": first_and_last(fit.years[is_seen & is_estimated])}


def _fitted_curve(fit: Assessed, base: int, per_recruit: float) -> tuple[float, float]:
    """The likeliest steepness at which each iteration's spawners can give its recruits; and R0."""
    lag, (highest, prior_sd) = int(fit.ages[0]), _STEEPNESS[fit.curve]
    recruits = fit.numbers[:, lag:, :, 0].sum(axis=2)
    spawners = fit.ssb[:, : recruits.shape[1]] / per_recruit
    if recruits.shape[1] < past.FEWEST_FOR_SIGMA:
        return _USUAL_STEEPNESS, np.nan
    trials, kind = np.arange(0.25, highest, 0.01).round(2), STOCK_RECRUIT_CURVES.index(fit.curve)
    neediest = (recruits.sum(axis=1) / spawners.sum(axis=1)).argmax()

    def tiled(values: Floats) -> Floats:
        return dense(values, (trials.size, values.size))

    spare = fit_r0(tiled(spawners[neediest]), tiled(_SPARE * recruits[neediest]), trials, kind)
    r0 = fit_r0(tiled(spawners[base]), tiled(recruits[base]), trials, kind)
    residuals = past.log_residuals(
        recruits[base], expected_recruits(tiled(spawners[base]), r0, trials, kind)
    )
    if not (is_possible := np.isfinite(spare + r0)).any():
        return float(trials[-1]), r0[-1]
    sds, rhos = dense([*map(past.sd_and_correlation, residuals[is_possible])]).T
    rho = max(rhos[sds.argmin()], 0.0)
    independent = recruits.shape[1] * (1 - rho) / (1 + rho)
    prior = (np.log(trials[is_possible] / _USUAL_STEEPNESS) / prior_sd) ** 2
    best = np.flatnonzero(is_possible)[(independent * np.log(sds**2 + 1e-6) + prior).argmin()]
    return float(trials[best]), r0[best]
