"""The keys of an assessment of real data."""

from typing import Any

from mse.errors import KeyPath, SettingError
from mse.settings.checks import cross_check, unwanted
from mse.settings.fleet import Fleet
from mse.settings.keys import Format, Name, OpenYears, PositiveNumber, Section
from mse.settings.observation import IndexDefinition
from mse.settings.programmes import ProgrammeTables
from mse.settings.scenario import Factor
from mse.settings.stock import Stock
from mse.settings.tables import NamedTable

_MOVE = "move it to the operating model"
_ONLY_IN_A_MODEL = {
    "farm": ("farms", f"{_MOVE}, or correct the catch with 'mse farm'"),
    "vessels": ("vessels", "move it to the model"),
    "retention": ("retention", f"{_MOVE}, and count the dead discards in the catch"),
    **{key: (key, _MOVE) for key in ("discard_mortality", "catchability", "variation")},
}
"""Keys of a fleet, each with what it gives the fleet and the fix."""


def _no_catch(*key: str) -> SettingError:
    fix = "give 'catch', 'catch_at_age' or both; or else 'catch_at_length' alone"
    return SettingError("the data need one account of the catch", fix, key)


def _no_stock() -> SettingError:
    fix = "add 'stock', with ages, natural_mortality, weight and maturity"
    return SettingError("these data need the stock's biology", fix, ("stock",))


class DataFiles(ProgrammeTables):
    """The tables to read, and the years of them to use."""

    catch: NamedTable | None = None
    catch_at_age: NamedTable | None = None
    catch_at_length: NamedTable | None = None
    age_samples: NamedTable | None = None
    length_samples: NamedTable | None = None
    indices: NamedTable | None = None
    years: OpenYears = OpenYears()

    @property
    def has_catch(self) -> bool:
        """Whether there is any account of the catch."""
        return bool(self.catch or self.catch_at_age or self.catch_at_length)

    @cross_check
    def _fit_together(self) -> None:
        self._check_catch()
        if self.age_samples is not None and self.catch_at_age is not None:
            raise unwanted("the catch at age already gives the ages", "age_samples")

    def _check_catch(self) -> None:
        is_twice = self.catch_at_length and (self.catch or self.catch_at_age)
        if is_twice or not (self.has_catch or self.length_samples):
            raise _no_catch()
        if self.length_samples is not None and self.catch_at_length is not None:
            problem = "the catch at length already gives the lengths"
            raise SettingError(problem, "remove it", ("length_samples",))


class RealIndex(IndexDefinition):
    """A real series: what it follows, and its error if that is known."""

    fleet: Name | None = None
    sigma: PositiveNumber | None = None

    def check(self, stock: Stock | None, key: KeyPath) -> None:
        """Refuse settings that do not fit the stock."""
        if stock is not None:
            self.check_selectivity(stock.ages.count, key)
            if self.lengths is not None:
                stock.require_growth((*key, "lengths"))
            if self.ages is not None:
                stock.ages.check_range(self.ages, (*key, "ages"))
        elif self.selectivity is not None:
            fix = "add 'stock', or remove it"
            raise SettingError("this needs the stock's ages", fix, (*key, "selectivity"))


class AssessmentSettings(Section):
    """An assessment. Its estimator checks its own keys."""

    format: Format = 1
    name: Name = "assessment"
    stock: Stock | None = None
    fleets: dict[Name, Fleet] = {}
    data: DataFiles
    indices: dict[Name, RealIndex] | None = None
    estimator: dict[str, Any]
    sensitivity: dict[Name, Factor] = {}

    def refuse_lengths_alone(self) -> None:
        """Most estimators need the catch, and can use lengths only with the stock's biology."""
        if not self.data.has_catch:
            raise _no_catch("data")
        if self.stock is None and self.data.length_samples:
            raise _no_stock()

    @cross_check
    def _fits_together(self) -> None:
        stock, data = self.stock, self.data
        if stock is None and (data.catch_at_age or data.catch_at_length or data.age_samples):
            raise _no_stock()
        for name, fleet in self.fleets.items():
            if stock is None:
                raise SettingError("fleets need the stock's biology", "add 'stock'", ("fleets",))
            for setting, (what, fix) in _ONLY_IN_A_MODEL.items():
                if getattr(fleet, setting) is not None:
                    key = "fleets", name, setting
                    raise SettingError(f"an assessment has no {what}", fix, key)
            fleet.check(stock, name)
        if self.indices and data.indices is None:
            fix = "name their table under data.indices"
            raise SettingError("these indices have no values", fix, ("indices",))
        for name, index in (self.indices or {}).items():
            index.check(stock, ("indices", name))
