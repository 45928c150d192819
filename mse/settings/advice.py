"""The keys of a request for advice."""

from mse.settings.assessment import DataFiles
from mse.settings.keys import Format, Name, NonNegativeNumber, Section, Year


class AdviceSettings(Section):
    """A procedure of a scenario, and the real data to apply it to."""

    format: Format
    scenario: str
    procedure: Name
    data: DataFiles
    year: Year | None = None
    tacs: dict[Year, NonNegativeNumber] = {}
    results: str | None = None
