"""Real tables, in the form in which a procedure met its data in the loop."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.errors import SettingError, warn
from mse.numerics.arrays import Integers, dense, shares
from mse.observation.data import Composition, Observations
from mse.observation.lags import shortest_lag
from mse.observation.reading import read_real_data
from mse.settings.advice import AdviceData
from mse.settings.assessment import AssessmentSettings, RealIndex
from mse.settings.document import Document
from mse.settings.draws import Draws
from mse.settings.fleet import Fleet
from mse.settings.keys import OpenYears
from mse.simulation.study import Study
from mse.tables.lengths import read_catch_at_length


def read_as_tested(document: Document, study: Study, name: str) -> tuple[Observations, int]:
    """The tables under `data`, with the procedure's own assumptions; and the catch's last year.

    The data go on, with no catch, as far as any index that has a shorter lag.
    """
    tested, model = study.procedures[name].assumed, study.settings.operating_model
    stock, files = study.assumed_stock(name), document.section("data").validate(AdviceData)
    if "first" in files.years.model_fields_set:
        problem = "the data start with the history, as they did in the simulations"
        raise document.error(SettingError(problem, "remove it", ("data", "years", "first")))
    span = OpenYears(
        **{**files.years.model_dump(exclude_unset=True), "first": int(tested.years[0])}
    )
    settings = AssessmentSettings.model_construct(
        stock=stock,
        fleets={n: Fleet(ages=own.ages, seasons=own.seasons) for n, own in model.fleets.items()},
        data=files.model_copy(update={"years": span}),
        indices={index: RealIndex() for index in tested.indices},
        estimator={},
    )
    plan = study.settings.projection
    ahead = plan.data_lag - shortest_lag(plan, tested)
    real = read_real_data(settings, document, ahead)
    series, real = real.indices, real.without_later_indices()
    order = list(real.fleets)
    with document.locating("data"):
        if set(order) != set(tested.fleets):
            fix = f"give the catch of the model's fleets: {', '.join(tested.fleets)}"
            raise SettingError(f"the tables have the fleets {', '.join(order)}", fix)
        if real.years[-1] > tested.years[-1]:
            raise SettingError("the data go beyond the projection", "lengthen the projection")
    weights = tested.catch_weight
    if weights is not None:
        weights = weights[: real.years.size, [*map(tested.fleets.index, order)]]
    data = real.observations(LifeHistory(stock, Draws()), tested=weights)
    if data.catch_at_age is not None and tested.catch_at_age is None:
        warn("the procedure was tested with no catch at age, so it is given none.")
    places, count = [order.index(fleet) for fleet in tested.fleets], data.years.size
    indices = {}
    for index, own in data.indices.items():
        errors = tested.indices[index].errors if own.errors is None else own.errors
        indices[index] = replace(tested.indices[index], values=own.values, errors=errors)
    lengths = data.catch_at_length
    if lengths is not None and tested.catch_at_length is not None:
        simulated = tested.catch_at_length
        same_bins = np.array_equal(lengths.bins, simulated.bins)
        lengths = replace(
            lengths,
            numbers=dense(lengths.numbers[:, :, places]),
            times=simulated.times,
            selectivity=simulated.selectivity if same_bins else None,
        )
    sampled = data.length_composition
    if files.length_samples is not None:
        sampled = _length_samples(document, data.years, tested.fleets)
    data = replace(
        data,
        length_composition=sampled,
        fleets=tested.fleets,
        fleet_catch=dense(data.fleet_catch[..., places]),
        catch_at_age=None if tested.catch_at_age is None else data.catch_at_age,
        catch_at_length=None if tested.catch_at_length is None else lengths,
        indices=indices,
        age_composition=_samples(data.age_composition, tested.age_composition, count),
        selectivity=tested.selectivity,
        timing=tested.timing,
        catch_weight=tested.catch_weight,
        assessed_years=tested.assessed_years,
    ).longer(ahead)
    indices = {}
    for index, own in data.indices.items():
        errors = replace(real, indices=series).stated_errors(index, data.years.size)
        indices[index] = replace(
            own, values=series[index].values[None], errors=own.errors if errors is None else errors
        )
    return replace(data, indices=indices), int(real.years[-1])


def _length_samples(
    document: Document, years: Integers, fleets: tuple[str, ...]
) -> dict[str, Composition]:
    """A year or a fleet with no row has no sample."""
    table = read_catch_at_length(
        document.table("data", "length_samples"), OpenYears(), None, fleets, gaps=True
    )
    fish = np.zeros((1, years.size, len(fleets), table.bins.size))
    fish[0, np.isin(years, table.years)] = table.numbers[np.isin(table.years, years)].sum(axis=2)
    return {
        name: Composition(shares(own), table.bins, own.sum(axis=2))
        for place, name in enumerate(fleets)
        if (own := fish[:, :, place]).any()
    }


def _samples(
    real: Mapping[str, Composition], tested: Mapping[str, Composition], years: int
) -> dict[str, Composition]:
    """A census of ages takes the effective size that the simulations gave it."""
    found = {fleet: own for fleet, own in real.items() if fleet in tested}
    for fleet, own in found.items():
        size = np.where(
            np.isinf(own.sample_size), tested[fleet].sample_size[:, :years], own.sample_size
        )
        found[fleet] = replace(own, sample_size=size)
    return found
