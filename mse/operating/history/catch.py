"""A history of catches in tonnes."""

import numpy as np

from mse.biology.population import YearRecord
from mse.errors import SettingError
from mse.numerics.arrays import Floats, Integers, dense
from mse.observation.real import RealData
from mse.observation.true_stock import Declared
from mse.operating.dynamics import Dynamics
from mse.operating.history.fitted.trials import FishYear
from mse.operating.history.forward import ForwardSource
from mse.settings.document import Document
from mse.settings.plugins import Plugins
from mse.tables.series import read_catch

_MAX_F = 5.0


class Catches(ForwardSource):
    """Each year's F is solved so that the fleets declare their recorded catches."""

    name = "catch"

    def read(self, document: Document, plugins: Plugins) -> RealData:
        given, fleets = self.history.catch, tuple(self.settings.fleets)
        if isinstance(given, dict):
            with document.locating():
                catch = np.stack([_listed_catch(given, f, self.years) for f in fleets], axis=1)
        else:
            catch = read_catch(document.table("history", "catch"), self.span, fleets)[2]
        return self.with_indices(document, catch)

    def fishing(self, dynamics: Dynamics) -> FishYear:
        catch, farms = dense(self.real.catch), dynamics.farms

        def fish(year: int, numbers: Floats, last_f: Floats) -> tuple[YearRecord, Declared]:
            stock, wanted = (dynamics.population(year), numbers), dense(catch[year], last_f.shape)
            return farms.fish_for(year, stock, wanted, _MAX_F, last_f, farms.plan(year))

        return fish


def _listed_catch(catch: dict[str, dict[int, float]], fleet: str, years: Integers) -> Floats:
    for year in years.tolist():
        if year not in catch[fleet]:
            fix = "give every year's catch, with 0 if there was none"
            raise SettingError(f"there is no catch for {year}", fix, ("history", "catch", fleet))
    return np.array([catch[fleet][year] for year in years.tolist()], dtype=np.float64)
