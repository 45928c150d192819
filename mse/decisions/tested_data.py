"""Real tables, in the form in which a procedure met its data in the loop."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.decisions.real_catches import counted_catches
from mse.decisions.real_indices import read_real_indices
from mse.decisions.real_programmes import read_real_tallies
from mse.errors import SettingError, warn
from mse.numerics.arrays import Floats, Integers, dense, ratio
from mse.observation.data import CatchAtLength, Composition, Index, Observations
from mse.observation.observer import shortest_lag
from mse.observation.pooling import counted
from mse.observation.reading import read_real_data
from mse.observation.real import RealData
from mse.settings.advice import AdviceData
from mse.settings.assessment import AssessmentSettings
from mse.settings.document import Document
from mse.settings.fleet import Fleet
from mse.settings.keys import OpenYears
from mse.settings.programmes import PROGRAMME_TABLES
from mse.simulation.study import Study
from mse.tables.lengths import LengthTable, read_catch_at_length


def read_as_tested(
    document: Document, study: Study, name: str, needs_all: bool
) -> tuple[Observations, dict[str, Index], dict[str, Composition], int]:
    """The tables under `data` as the procedure assumes them; indices; lengths; the catch's end.

    The data go on, with no catch, as far as any index that has a shorter lag. The indices and the
    lengths go on to the end of the projection. An absent series is refused if one `needs_all`.
    """
    procedure, plan = study.procedures[name], study.settings.projection
    files, tested = document.section("data").validate(AdviceData), procedure.assumed
    if "first" in files.years.model_fields_set:
        problem = "the data start with the history, as they did in the simulations"
        raise document.error(SettingError(problem, "remove it", ("data", "years", "first")))
    span = OpenYears(**files.years.model_dump(exclude_unset=True), first=int(tested.years[0]))
    real = _read_catches(document, files.model_copy(update={"years": span}), study, tested)
    last = int(real.years[-1])
    tested = tested.until(last + plan.data_lag - shortest_lag(plan, tested))
    catch, weights = counted_catches(real, files.catch_is, study, procedure.settings)
    if real.fleet_at_age is not None and tested.catch_at_age is None:
        warn("the procedure was tested with no catch at age, so it is given none.")
    indices = read_real_indices(document, span, procedure, study.base, last if needs_all else None)
    tallies = read_real_tallies(document.section("data"), tested, last, procedure, study, needs_all)
    lengths = _length_samples(document, files, real.lengths, procedure.assumed)
    known = {fleet: sample.first_years(tested.years.size) for fleet, sample in lengths.items()}
    data = replace(
        tested,
        fleet_catch=_over(tested.years, real.years, catch),
        catch_at_age=_raised_ages(real, catch, weights, tested),
        age_composition=_age_samples(real, tested),
        catch_at_length=_catch_at_length(real.lengths, catch, tested),
        length_composition={fleet: each for fleet, each in known.items() if each.shares.any()},
        indices={name: index.first_years(tested.years.size) for name, index in indices.items()},
        farms={},
        logbooks={},
        other_kinds=tallies,
    )
    return data, indices, lengths, last


def _read_catches(
    document: Document, files: AdviceData, study: Study, tested: Observations
) -> RealData:
    """With the fleets in the scenario's order."""
    model = study.settings.operating_model
    unread = dict.fromkeys(["indices", "length_samples", *PROGRAMME_TABLES])
    if has_more := files.catch_at_length and (files.catch or files.catch_at_age):
        unread["catch_at_length"] = None
    fleets = {n: Fleet(ages=fleet.ages, seasons=fleet.seasons) for n, fleet in model.fleets.items()}
    fleets = {name: fleets.get(name) or Fleet() for name in tested.fleets}
    settings = AssessmentSettings.model_construct(
        stock=model.stock,
        fleets=fleets,
        data=files.model_copy(update=unread),
        indices={},
        estimator={},
    )
    real = read_real_data(settings, document)
    with document.locating("data"):
        if set(real.fleets) != set(tested.fleets):
            fix = f"give the catch of the model's fleets: {', '.join(tested.fleets)}"
            raise SettingError(f"the tables have the fleets {', '.join(real.fleets)}", fix)
        if real.years[-1] > tested.years[-1]:
            raise SettingError("the data go beyond the projection", "lengthen the projection")
    if has_more:
        span = OpenYears(first=int(real.years[0]), last=int(real.years[-1]))
        table = document.table("data", "catch_at_length")
        lengths = read_catch_at_length(table, span, model.stock.seasons, tested.fleets, gaps=True)
        real = replace(real, lengths=lengths)
    places = [real.fleets.index(fleet) for fleet in tested.fleets]
    keys = "catch", "fleet_at_age", "age_samples", "pooled_ages"
    by_fleet = {key: getattr(real, key) for key in keys}
    ordered = {key: table[:, places] for key, table in by_fleet.items() if np.ndim(table)}
    return replace(real, fleets=tested.fleets, **ordered)


def _over(years: Integers, known: Integers, values: Floats) -> Floats:
    """Values of the `known` years as a block of one over `years`, with zero in the others."""
    found = np.zeros((1, years.size, *values.shape[1:]))
    found[0, np.isin(years, known)] = values[np.isin(known, years)]
    return found


def _raised_ages(
    real: RealData, catch: Floats, weights: Floats, tested: Observations
) -> Floats | None:
    """Each fleet's ages are raised to its tonnes, if every catch has some and none are pooled."""
    fish = real.age_samples if real.fleet_at_age is None else real.fleet_at_age
    if fish is None or tested.catch_at_age is None or (~fish.any(axis=2) & (catch > 0)).any():
        return None
    if np.any(real.pooled_ages):
        return None
    raised = fish * ratio(catch, (fish * weights).sum(axis=2))[..., None]
    return _over(tested.years, real.years, raised.sum(axis=1))


def _age_samples(real: RealData, tested: Observations) -> dict[str, Composition]:
    is_census = real.fleet_at_age is not None
    if (fish := real.fleet_at_age if is_census else real.age_samples) is None:
        return {}
    pooled = _over(tested.years, real.years, dense(real.pooled_ages, fish.shape))[0]
    fish = _over(tested.years, real.years, fish)[0]
    return {
        name: _sized(
            counted(fish[:, place], tested.age_composition[name].bins, pooled[:, place]),
            tested.age_composition[name],
            is_census,
        )
        for place, name in enumerate(tested.fleets)
        if name in tested.age_composition and (is_census or fish[:, place].any())
    }


def _length_samples(
    document: Document, files: AdviceData, census: LengthTable | None, tested: Observations
) -> dict[str, Composition]:
    """A year or a fleet with no row has no sample."""
    table, simulated = census, tested.length_composition
    if files.length_samples is not None:
        source = document.table("data", "length_samples")
        table = read_catch_at_length(source, OpenYears(), None, tested.fleets, gaps=True)
    if table is None:
        return {}
    table = _on_tested_bins(table, simulated)
    fish, found = _over(tested.years, table.years, table.numbers.sum(axis=2))[0], {}
    pooled = _over(tested.years, table.years, dense(table.pooled))[0]
    for place, name in enumerate(tested.fleets):
        if name in simulated and fish[:, place].any():
            sample = counted(fish[:, place], table.bins, pooled[:, place], is_length=True)
            sample = _sized(sample, simulated[name], files.length_samples is None)
            found[name] = replace(sample, selectivity=_on_bins(table.bins, simulated[name]))
        elif fish[:, place].any():
            warn(f"the procedure was tested with no lengths of '{name}', so it is given none.")
    return found


def _sized(sample: Composition, tested: Composition, is_census: bool) -> Composition:
    """A census takes the effective size that the simulations gave it."""
    return replace(sample, sample_size=tested.sample_size) if is_census else sample


def _catch_at_length(
    table: LengthTable | None, catch: Floats, tested: Observations
) -> CatchAtLength | None:
    """If every catch has lengths."""
    if table is None or (simulated := tested.catch_at_length) is None:
        return None
    if (~table.numbers.any(axis=(2, 3)) & (catch > 0)).any():
        return None
    table = _on_tested_bins(table, tested.length_composition)
    numbers = _over(tested.years, table.years, table.numbers)
    return CatchAtLength(numbers, table.bins, simulated.times, _on_bins(table.bins, simulated))


def _on_bins(bins: Floats, simulated: CatchAtLength | Composition) -> Floats:
    """Each bin has the selectivity of the simulated one that holds its middle."""
    places = np.searchsorted(simulated.bins[1:], bins + 0.5 * (bins[1] - bins[0]), side="right")
    return dense(dense(simulated.selectivity)[..., places])


def _on_tested_bins(table: LengthTable, tested: Mapping[str, Composition]) -> LengthTable:
    """A table may leave out the empty bins at either end."""
    bins = next((sample.bins for sample in tested.values()), table.bins)
    is_given = np.isclose(bins[:, None], table.bins).any(axis=1)
    if is_given.sum() < table.bins.size or not np.isclose(*np.diff([bins[:2], table.bins[:2]])):
        return table
    numbers = np.zeros((*table.numbers.shape[:-1], bins.size))
    pooled = np.zeros((*numbers.shape[:2], bins.size))
    numbers[..., is_given], pooled[..., is_given] = table.numbers, table.pooled
    return table._replace(bins=bins, numbers=numbers, pooled=pooled)
