"""The observation stage: each stock is observed, and each TAC is shown its own part of that."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from mse.biology.population import Population
from mse.management.procedure import Procedure
from mse.observation.data import EVERY_SAMPLE, NO_SAMPLES, Observations
from mse.observation.observer import Monitoring
from mse.observation.true_stock import Declared, with_the_others
from mse.simulation.grid_model import SpinUp
from mse.simulation.views import View, viewed


class Watch:
    """The data of one `View`, under its procedure's assumptions."""

    def __init__(
        self, view: View, adviser: Procedure, stocks: Mapping[str, Monitoring], sample_all: bool
    ) -> None:
        self._view, self._assumed, self._stocks = view, adviser.assumed, stocks
        self._base = stocks[adviser.scope.stocks[0]]
        if view.mixing is not None:
            samples = EVERY_SAMPLE if sample_all else adviser.samples_read
            self._base = view.base.start(None, True, samples)
        self.data = self._with_indices(
            self._base.data, {n: each.data for n, each in stocks.items()}
        )

    def observe(
        self, year: int, declared: Mapping[str, Declared], populations: Mapping[str, Population]
    ) -> None:
        """Add a year to a mixture's data, once its stocks have been observed."""
        if (mixing := self._view.mixing) is not None:
            told = [declared[name] for name in mixing.stocks]
            rates = [populations[name] for name in mixing.stocks]
            reported = [self._stocks[name].data.fleet_catch[:, year] for name in mixing.stocks]
            self._base.observe(year, mixing.mixed(told, reported, rates))

    def until(self, year: int) -> Observations:
        """As `Monitoring.until`."""
        hosts = {host.name for host, _ in self._view.hosts.values()}
        known = {name: self._stocks[name].until(year) for name in hosts}
        data = self._with_indices(self._base.until(year), known)
        return data.assuming(self._assumed.until(int(data.years[-1])))

    def _with_indices(self, data: Observations, stocks: Mapping[str, Observations]) -> Observations:
        hosts = self._view.hosts.items()
        return replace(
            data, indices={key: stocks[of.name].indices[name] for key, (of, name) in hosts}
        )


class Monitors:
    """`stocks` has each one's data, and `views` those of each part of the procedure."""

    def __init__(self, spin_up: SpinUp, procedure: Procedure, sample_all: bool) -> None:
        is_standardised, by_name = procedure.settings.cpue != "nominal", dict[str, Monitoring]()
        for stock in spin_up.stocks:
            readers = [part for part in procedure.parts if part.scope[:2] == ((stock.name,), ())]
            samples = NO_SAMPLES.union(*(part.samples_read for part in readers))
            assumed = None if procedure.advisers else procedure.assumed
            samples = EVERY_SAMPLE if sample_all else samples
            by_name[stock.name] = stock.observer.start(assumed, is_standardised, samples)
        self._names, self.stocks = list(by_name), list(by_name.values())
        self._watches: list[Watch] = []
        self.views: list[tuple[SpinUp, Monitoring | Watch]] = []
        for part in procedure.parts:
            view = viewed(spin_up, part.scope)
            if isinstance(view.observer, View):
                self._watches.append(Watch(view.observer, part, by_name, sample_all))
            self.views.append((view, self._watches[-1] if self._watches else self.stocks[0]))

    def observe(
        self, year: int, declared: Sequence[Declared], populations: Sequence[Population]
    ) -> None:
        """Add the year at this position, from each stock's."""
        by_name = with_the_others(dict(zip(self._names, declared, strict=True)))
        for monitoring, told in zip(self.stocks, by_name.values(), strict=True):
            monitoring.observe(year, told)
        for watch in self._watches:
            watch.observe(year, by_name, dict(zip(self._names, populations, strict=True)))
