"""The keys of a request for advice."""

from typing import Annotated, Any

from pydantic import PlainValidator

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


class AdviceSettings(Section):
    """A procedure of a scenario, and the real data to apply it to."""

    format: Format
    scenario: str | dict[Any, Any]
    procedure: Name
    data: AdviceData
    year: Year | None = None
    tacs: dict[Year, Annotated[float | dict[str, float], PlainValidator(_parse_tac)]] = {}
    results: str | None = None
