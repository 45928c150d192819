"""The observation stage: from the true years to the data that a procedure may read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.biology.life_history import KG_PER_TONNE, LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, dense, ratio, shares
from mse.observation.catch import catch_multipliers
from mse.observation.compositions import CompositionSampler
from mse.observation.data import CatchAtLength, Composition, FarmRecords, Index, Observations
from mse.observation.design import Design
from mse.observation.indices import IndexSampler
from mse.observation.logbooks import Logbooks
from mse.observation.real import RealData
from mse.observation.subject import Declared, Subject


class Observer:
    """Samples a block of replicates. It observes the history once, for every procedure."""

    def __init__(
        self,
        design: Design,
        subject: Subject,
        declared: Sequence[Declared],
        logbooks: Mapping[str, Logbooks],
    ) -> None:
        history = [year.record for year in declared]
        settings, real, years = design.settings, design.real, subject.years
        self._subject, fleets = subject, tuple(subject.fleets)
        self._catch_error = catch_multipliers(
            settings.catch, "observation.catch", fleets, years, subject.life.draws
        )
        series = {name: own.values for name, own in real.indices.items()} if real else {}
        self._real = real
        self._indices = {
            name: IndexSampler(name, index, subject, history, series.get(name))
            for name, index in design.indices.items()
        }
        self._ages = {
            fleet: CompositionSampler(fleet, sample, subject)
            for fleet, sample in settings.age_composition.items()
        }
        self._lengths = {
            fleet: CompositionSampler(fleet, sample, subject, design.length_edges)
            for fleet, sample in settings.length_composition.items()
        }
        self._history = replace(self._blank(list(declared[0].harvests)), logbooks=logbooks)
        for year, told in enumerate(declared):
            self._observe_catch(self._history, year, told)
        for name, sampler in self._indices.items():
            self._history.indices[name].values[:, : len(history)] = sampler.history
        for fleet in logbooks:
            self._misreport(self._history, fleet, slice(len(history)))
        self.work_up(self._history, len(history), True)
        if real is not None:
            self._use_real_catch(real, history)

    @property
    def past_catch(self) -> Floats:
        """The reported tonnes of the history, by (replicate, year, fleet)."""
        return self._history.fleet_catch[:, : self._subject.history_length]

    @property
    def past_indices(self) -> list[Floats]:
        """Each index by (replicate, year), over the history."""
        return [i.values[:, : self._subject.history_length] for i in self._history.indices.values()]

    def start(self, assumed: Observations) -> Observations:
        """A procedure's own copy of the history's data, with its assumptions from `describe`."""
        data = self._history.copy()
        indices = {n: replace(assumed.indices[n], values=i.values) for n, i in data.indices.items()}
        return replace(data, indices=indices, selectivity=assumed.selectivity)

    def observe(self, data: Observations, year: int, declared: Declared) -> None:
        """Add the year at this position to a record from `start`."""
        self._observe_catch(data, year, declared)
        for fleet, trips in declared.trips.items():
            data.logbooks[fleet].write(year, trips)
            self._misreport(data, fleet, slice(year, year + 1))
        for name, sampler in self._indices.items():
            data.indices[name].values[:, year] = sampler.sample(year, declared.record)

    def work_up(self, data: Observations, years: int, standardised: bool) -> None:
        """Work out afresh, from so many years of logbooks, each index that comes from them."""
        for name, sampler in self._indices.items():
            if sampler.settings.logbooks:
                books = data.logbooks[str(sampler.settings.fleet)]
                data.indices[name].values[:, :years] = sampler.from_logbooks(
                    books, years, standardised
                )

    def _misreport(self, data: Observations, fleet: str, years: slice) -> None:
        """Logbooks share the error of their fleet's reported catch."""
        error = self._catch_error[:, years, data.fleets.index(fleet), None, None]
        data.logbooks[fleet].catch[:, years] *= error

    def describe(self, life: LifeHistory) -> Observations:
        """What is assumed of indices and fleets: the first replicate's, at `life`'s weights."""
        real, subject, indices = self._real, self._subject, {}
        for name, sampler in self._indices.items():
            vulnerability, weight = sampler.assumed(life)
            indices[name] = replace(
                self._history.indices[name],
                vulnerability=vulnerability,
                weight=weight,
                fleet=sampler.settings.fleet,
                lengths=tuple(sampler.settings.lengths or ()) or None,
                sigma=float(sampler.sigma[0]),
                errors=real.stated_errors(name, subject.years.size) if real else None,
            )
        mix = life.unfished_mix[0]
        selectivity = [gear.pooled(subject.years, mix) for gear in subject.fleets.values()]
        return replace(self._history, indices=indices, selectivity=np.stack(selectivity, axis=1))

    def _blank(self, farms: Sequence[str]) -> Observations:
        subject = self._subject
        shape = subject.life.draws.size, subject.years.size

        def blank(samplers: Mapping[str, CompositionSampler]) -> dict[str, Composition]:
            return {
                fleet: Composition(
                    np.zeros((*shape, s.bins.size)), s.bins, dense(s.sample_size[:, None], shape)
                )
                for fleet, s in samplers.items()
            }

        def covers_all(samplers: Mapping[str, CompositionSampler]) -> bool:
            return samplers.keys() == subject.fleets.keys() and all(
                s.sampled.all() for s in samplers.values()
            )

        all_aged, lengths = covers_all(self._ages), None
        if covers_all(self._lengths):
            bins, times = next(iter(self._lengths.values())).bins, dense(subject.life.mid_seasons)
            lengths = CatchAtLength(
                np.zeros((*shape, len(subject.fleets), times.size, bins.size)), bins, times
            )
        return Observations(
            years=subject.years,
            fleets=tuple(subject.fleets),
            fleet_catch=np.zeros((*shape, len(subject.fleets))),
            catch_at_age=np.zeros((*shape, subject.life.ages.size)) if all_aged else None,
            indices={
                name: Index(np.full(shape, np.nan), s.settings.time, s.settings.unit)
                for name, s in self._indices.items()
            },
            age_composition=blank(self._ages),
            length_composition=blank(self._lengths),
            catch_at_length=lengths,
            farms={
                name: FarmRecords(
                    np.zeros((*shape, subject.life.ages.size)), *np.zeros((4, *shape))
                )
                for name in farms
            },
        )

    def _observe_catch(self, data: Observations, year: int, declared: Declared) -> None:
        record = declared.record
        for name, farm in data.farms.items():
            own = data.fleets.index(name)
            farm.catch_at_age[:, year] = record.catch_numbers[:, own].sum(axis=(1, 2))
            farm.catch[:, year] = record.catch[:, own]
            farm.harvested_number[:, year], farm.harvested_weight[:, year] = declared.harvests[name]
        data.fleet_catch[:, year] = record.catch * self._catch_error[:, year]
        for fleet, sampler in self._ages.items():
            data.age_composition[fleet].shares[:, year] = sampler.sample(year, record)[:, 0]
        for fleet, sampler in self._lengths.items():
            sample, own = sampler.sample(year, record), data.fleets.index(fleet)
            data.length_composition[fleet].shares[:, year] = sample.sum(axis=1)
            if data.catch_at_length is not None:  # raised to the reported number of fish
                fish = record.catch_numbers[:, own].reshape(len(sample), -1).sum(axis=1)
                fish = fish * self._catch_error[:, year, own]
                data.catch_at_length.numbers[:, year, own] = sample * fish[:, None, None]
        self._raise_ages(data, year, record)

    def _raise_ages(self, data: Observations, year: int, record: YearRecord) -> None:
        """Raise each fleet's age sample to its reported tonnes, by the sample's own mean weight."""
        if data.catch_at_age is None:
            return
        data.catch_at_age[:, year] = 0.0
        weights = self._subject.eras[year].life.population().catch_weight
        for fleet, name in enumerate(data.fleets):
            caught, weight = record.catch_numbers[:, fleet], weights[:, 0, 0]
            if caught.shape[1:3] != (1, 1):
                weight = ratio((caught * weights).sum(axis=(1, 2)), caught.sum(axis=(1, 2)))
            sample = data.age_composition[name].shares[:, year]
            fish = ratio(data.fleet_catch[:, year, fleet], (sample * weight).sum(axis=1))
            data.catch_at_age[:, year] += sample * fish[:, None]
            if name in data.farms:
                data.farms[name].raised_number[:, year] = fish

    def _use_real_catch(self, real: RealData, history: Sequence[YearRecord]) -> None:
        """Put the real catches in place of the simulated ones.

        If the model's fleets are not the data's, they share each total as they do the true catch.
        """
        data, past = self._history, len(history)
        if real.catch is None and real.fleet_at_age is None:
            return
        true_fish = np.stack([record.catch_numbers.sum(axis=(2, 3)) for record in history], axis=1)
        true_catch = np.stack([record.catch for record in history], axis=1)
        order = [real.fleets.index(name) for name in data.fleets if name in real.fleets]
        same = len(order) == len(real.fleets) == len(data.fleets)
        for row, weight in enumerate(self._subject.life.population().catch_weight[:, 0, 0]):
            catch, fish = real.catches(weight * KG_PER_TONNE)
            catch = (
                catch[:, order] if same else catch.sum(axis=1)[:, None] * shares(true_catch[row])
            )
            if fish is not None and same:
                fish = fish[:, order]
            elif fish is not None:
                total = true_fish[row].sum(axis=1, keepdims=True)
                fish = fish.sum(axis=1, keepdims=True) * ratio(
                    true_fish[row], total, 1 / len(data.fleets)
                )
                catch = (fish * weight).sum(axis=2) if real.catch is None else catch
            data.fleet_catch[row, :past] = catch
            for name, sample in data.age_composition.items() if fish is not None else ():
                own = dense(fish)[:, data.fleets.index(name)]
                sample.shares[row, :past][own.any(axis=1)] = shares(own[own.any(axis=1)])
        for year, record in enumerate(history):
            self._raise_ages(data, year, record)
        if real.lengths is not None and same:
            numbers = real.lengths.numbers[:, order]
            for name, sample in data.length_composition.items():
                sample.shares[:, :past] = shares(numbers[:, data.fleets.index(name)].sum(axis=1))
            if data.catch_at_length is not None:
                data.catch_at_length.numbers[:, :past] = numbers
