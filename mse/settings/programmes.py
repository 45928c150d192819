"""The keys of the sampling programmes: how each is simulated, its lag, and its real tables."""

from typing import Annotated

from pydantic import Field

from mse.errors import SettingError
from mse.settings.checks import cross_check
from mse.settings.keys import Name, OpenYears, Section
from mse.settings.quantities import Quantity, within
from mse.settings.tables import NamedTable

Lag = Annotated[int, Field(ge=1, le=100)]
_Age = Annotated[int, Field(ge=0)]
_Fish = Annotated[Quantity, within(1, 1e9)]
_Bias = Annotated[Quantity, within(0, 10, open_low=True)]


class Juveniles(Section):
    """The young fish that are genotyped each year."""

    age: _Age
    sample_size: _Fish


class Adults(Section):
    """The fish of one fleet's catch that are genotyped each year."""

    fleet: Name
    sample_size: _Fish


class HalfSiblings(Section):
    """A procedure is told the share of pairs that is `detected`, but not the bias `q`."""

    detected: float = Field(default=1.0, gt=0, le=1)
    max_gap: int = Field(default=8, ge=1, le=100)
    q: _Bias = 1.0


class CloseKinSampling(Section):
    """Juveniles are compared with adults, or with each other, or both."""

    juveniles: Juveniles
    adults: Adults | None = None
    half_siblings: HalfSiblings | None = None
    years: OpenYears = OpenYears()

    @cross_check
    def _compares_something(self) -> None:
        if self.adults is None and self.half_siblings is None:
            fix = "add 'adults', 'half_siblings' or both"
            raise SettingError("the juveniles are compared with nothing", fix)


class ExtraScans(Section):
    """More fish, which are scanned if the matches are `below` a number."""

    scanned: _Fish
    below: int = Field(ge=1)


class GeneTagSampling(Section):
    """Its `years` are those of release. A procedure is told nothing of the last three keys."""

    age: _Age
    released: _Fish
    scanned: _Fish
    extra: ExtraScans | None = None
    years: OpenYears = OpenYears()
    q: _Bias = 1.0
    creep: Annotated[Quantity, within(-0.5, 0.5)] = 0.0
    overdispersion: float = Field(default=1.0, ge=1, le=100)


class ProgrammeSampling(Section):
    """Under `observation`."""

    close_kin: CloseKinSampling | None = None
    gene_tagging: GeneTagSampling | None = None


class ProgrammeLags(Section):
    """Under `projection.lags`."""

    close_kin: Lag | None = None
    gene_tagging: Lag | None = None


class ProgrammeTables(Section):
    """Under `history`, and under the `data` of an assessment or of advice."""

    parent_offspring: NamedTable | None = None
    half_siblings: NamedTable | None = None
    gene_tagging: NamedTable | None = None


PROGRAMME_TABLES = tuple(ProgrammeTables.model_fields)
