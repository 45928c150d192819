"""The observation stage: from the true years to the data that a procedure may read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse.biology.life_history import LifeHistory
from mse.biology.population import YearRecord
from mse.numerics.arrays import Floats, dense, ratio, shares
from mse.observation.catch import catch_multipliers
from mse.observation.compositions import CompositionSampler
from mse.observation.data import Composition, Index, Observations
from mse.observation.design import Design
from mse.observation.indices import IndexSampler
from mse.observation.subject import Subject


class Observer:
    """Samples a block of replicates. It observes the history once, for every procedure."""

    def __init__(self, design: Design, subject: Subject, history: Sequence[YearRecord]) -> None:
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
        self._weight = subject.life.population().catch_weight
        self._history = self._blank()
        for year, record in enumerate(history):
            self._observe_catch(self._history, year, record)
        for name, sampler in self._indices.items():
            self._history.indices[name].values[:, : len(history)] = sampler.history
        if real is not None:
            self._use_real_catch(real.catch, real.catch_at_age, history)

    def start(self, assumed: Mapping[str, Index]) -> Observations:
        """A procedure's own copy of the history's data, with its view of each index."""
        data = self._history.copy()
        indices = {n: replace(assumed[n], values=i.values) for n, i in data.indices.items()}
        return replace(data, indices=indices)

    def observe(self, data: Observations, year: int, record: YearRecord) -> None:
        """Add the year at this position to a record from `start`."""
        self._observe_catch(data, year, record)
        for name, sampler in self._indices.items():
            data.indices[name].values[:, year] = sampler.sample(year, record)

    def describe_indices(self, life: LifeHistory) -> dict[str, Index]:
        """What each index follows in the first replicate, weighed by an assumed stock."""
        real = self._real
        return {
            name: replace(
                self._history.indices[name],
                vulnerability=sampler.assumed_vulnerability(life),
                sigma=float(sampler.sigma[0]),
                errors=real.stated_errors(name, self._subject.years.size) if real else None,
            )
            for name, sampler in self._indices.items()
        }

    def _blank(self) -> Observations:
        subject = self._subject
        shape = subject.life.draws.size, subject.years.size

        def blank(samplers: Mapping[str, CompositionSampler]) -> dict[str, Composition]:
            return {
                fleet: Composition(
                    np.zeros((*shape, s.bins.size)), s.bins, dense(s.sample_size[:, None], shape)
                )
                for fleet, s in samplers.items()
            }

        all_aged = self._ages.keys() == subject.fleets.keys()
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
        )

    def _observe_catch(self, data: Observations, year: int, record: YearRecord) -> None:
        data.fleet_catch[:, year] = record.catch * self._catch_error[:, year]
        for fleet, sampler in self._ages.items():
            data.age_composition[fleet].shares[:, year] = sampler.sample(year, record)
        for fleet, sampler in self._lengths.items():
            data.length_composition[fleet].shares[:, year] = sampler.sample(year, record)
        self._raise_ages(data, year, record)

    def _raise_ages(self, data: Observations, year: int, record: YearRecord) -> None:
        """Raise each fleet's age sample to its reported tonnes, by the sample's own mean weight."""
        if data.catch_at_age is None:
            return
        data.catch_at_age[:, year] = 0.0
        for fleet, name in enumerate(data.fleets):
            caught, weight = record.catch_numbers[:, fleet], self._weight[:, 0, 0]
            if caught.shape[1:3] != (1, 1):
                weight = ratio((caught * self._weight).sum(axis=(1, 2)), caught.sum(axis=(1, 2)))
            sample = data.age_composition[name].shares[:, year]
            fish = ratio(data.fleet_catch[:, year, fleet], (sample * weight).sum(axis=1))
            data.catch_at_age[:, year] += sample * fish[:, None]

    def _use_real_catch(
        self, catch: Floats | None, at_age: Floats | None, history: Sequence[YearRecord]
    ) -> None:
        """Put the real catches in place of the simulated ones."""
        data = self._history
        for year, record in enumerate(history):
            if catch is not None:
                data.fleet_catch[:, year] = catch[year]
                self._raise_ages(data, year, record)
            elif at_age is not None:
                caught = record.catch_numbers.sum(axis=(2, 3))
                by_fleet = at_age[year] * ratio(caught, caught.sum(axis=1, keepdims=True))
                data.fleet_catch[:, year] = (by_fleet * self._weight[:, 0]).sum(axis=2)
                for fleet, sample in data.age_composition.items():
                    own = by_fleet[:, data.fleets.index(fleet)]
                    sample.shares[:, year] = shares(own)
                if data.catch_at_age is not None:
                    data.catch_at_age[:, year] = at_age[year]
