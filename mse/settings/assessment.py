"""The keys of an assessment of real data."""

from typing import Any, Self

from pydantic import model_validator

from mse.errors import SettingError
from mse.settings.fleet import Fleet
from mse.settings.keys import Format, Name, OpenYears, PositiveNumber, Section
from mse.settings.observation import IndexDefinition
from mse.settings.scenario import Factor
from mse.settings.stock import Stock
from mse.settings.tables import NamedTable


class DataFiles(Section):
    """The tables to read, and the years of them to use."""

    catch: NamedTable | None = None
    catch_at_age: NamedTable | None = None
    catch_at_length: NamedTable | None = None
    age_samples: NamedTable | None = None
    indices: NamedTable | None = None
    years: OpenYears = OpenYears()

    @model_validator(mode="after")
    def _has_catch(self) -> Self:
        if (self.catch is None and self.catch_at_age is None) == (self.catch_at_length is None):
            fix = "give 'catch', 'catch_at_age' or both; or else 'catch_at_length' alone"
            raise SettingError("the data need one account of the catch", fix)
        if self.age_samples is not None and self.catch_at_age is not None:
            raise SettingError(
                "the catch at age already gives the ages", "remove it", ("age_samples",)
            )
        return self


class RealIndex(IndexDefinition):
    """A real series: what it follows, and its error if that is known."""

    fleet: Name | None = None
    sigma: PositiveNumber | None = None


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

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.stock is None and (
            self.data.catch_at_age or self.data.catch_at_length or self.data.age_samples
        ):
            fix = "add 'stock', with ages, natural_mortality, weight and maturity"
            raise SettingError("these data need the stock's biology", fix, ("stock",))
        for name, fleet in self.fleets.items():
            if self.stock is None:
                raise SettingError("fleets need the stock's biology", "add 'stock'", ("fleets",))
            if fleet.farm is not None:
                fix = "move it to the operating model, or correct the catch with 'mse farm'"
                raise SettingError("an assessment has no farms", fix, ("fleets", name, "farm"))
            if fleet.vessels is not None:
                key = ("fleets", name, "vessels")
                raise SettingError("an assessment has no vessels", "move it to the model", key)
            for setting in ("retention", "discard_mortality", "catchability", "variation"):
                if getattr(fleet, setting) is not None:
                    fix = "move it to the operating model"
                    fix += ", and count the dead discards in the catch" * (setting == "retention")
                    raise SettingError(
                        f"an assessment has no {setting}", fix, ("fleets", name, setting)
                    )
            fleet.check(self.stock, name)
        if self.indices and self.data.indices is None:
            fix = "name their table under data.indices"
            raise SettingError("these indices have no values", fix, ("indices",))
        for name, index in (self.indices or {}).items():
            if self.stock is not None:
                index.check_selectivity(self.stock.ages.count, ("indices", name))
            elif index.selectivity is not None:
                key = ("indices", name, "selectivity")
                raise SettingError("this needs the stock's ages", "add 'stock', or remove it", key)
            if self.stock is not None and index.lengths is not None:
                self.stock.require_growth(("indices", name, "lengths"))
            if self.stock is not None and index.ages is not None:
                self.stock.ages.check_range(index.ages, ("indices", name, "ages"))
        return self
