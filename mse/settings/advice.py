"""The keys of a request for advice."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator

from mse.errors import SettingError
from mse.settings.assessment import DataFiles
from mse.settings.keys import Format, Name, Section, Year
from mse.settings.quantities import NON_NEGATIVE


class AdviceData(DataFiles):
    """The tables of an assessment, and what their tonnes count."""

    catch_is: Literal["landings", "dead_catch"] | None = None

    def _check_catch(self) -> None:
        """Unlike an assessment, a procedure may have had tonnes beside its catch at length."""
        if not self.has_catch:
            fix = "give 'catch', 'catch_at_age' or 'catch_at_length'"
            raise SettingError("the data need an account of the catch", fix)
        if self.catch_is and self.catch_at_age and not self.catch:
            fix = "add their table as 'catch'; a catch at age counts every fish killed"
            raise SettingError("this describes tonnes, and none are given", fix, ("catch_is",))


class AdviceSettings(Section):
    """A procedure of a scenario, and the real data to apply it to."""

    format: Format
    scenario: str | dict[Any, Any]
    procedure: Name
    tac: Name | None = None  # the one that these data are for, if some are decided apart
    data: AdviceData
    year: Year | None = None
    tacs: dict[Year, Annotated[float | dict[str, float], PlainValidator(NON_NEGATIVE.by_name)]] = {}
    effort: dict[
        Year, Annotated[float | dict[str, float], PlainValidator(NON_NEGATIVE.by_name)]
    ] = {}
    between_decisions: Literal["hold", "decide"] = "hold"
    results: str | None = None
