"""The keys of a request for advice."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from mse.errors import SettingError
from mse.settings.assessment import DataFiles
from mse.settings.keys import Format, Name, Section, Year
from mse.settings.quantities import NON_NEGATIVE, under
from mse.settings.tables import NamedTable


def _parse_tac(given: Any) -> float | dict[str, float]:
    if isinstance(given, dict):
        return {name: under(name, NON_NEGATIVE.number, own) for name, own in given.items()}
    return NON_NEGATIVE.number(given)


class AdviceData(DataFiles):
    """The tables of an assessment, and samples of the catch's lengths."""

    length_samples: NamedTable | None = None
    catch_is: Literal["landings", "dead_catch"] | None = None

    @model_validator(mode="after")
    def _has_catch(self) -> Self:
        """Unlike an assessment, a procedure may have had tonnes beside its catch at length."""
        if not (self.catch or self.catch_at_age or self.catch_at_length):
            fix = "give 'catch', 'catch_at_age' or 'catch_at_length'"
            raise SettingError("the data need an account of the catch", fix)
        if self.age_samples is not None and self.catch_at_age is not None:
            problem = "the catch at age already gives the ages"
            raise SettingError(problem, "remove it", ("age_samples",))
        if self.catch_is and self.catch_at_age and not self.catch:
            fix = "add their table as 'catch'; a catch at age counts every fish killed"
            raise SettingError("this describes tonnes, and none are given", fix, ("catch_is",))
        return self


class AdviceSettings(Section):
    """A procedure of a scenario, and the real data to apply it to."""

    format: Format
    scenario: str | dict[Any, Any]
    procedure: Name
    data: AdviceData
    year: Year | None = None
    tacs: dict[Year, Annotated[float | dict[str, float], PlainValidator(_parse_tac)]] = {}
    between_decisions: Literal["hold", "decide"] = "hold"
    results: str | None = None
