"""What a run's report and parameter file hold, in the program's own terms.

A period is a year, or a part of one if there are several recruitments in a year. Age classes, M and
F go by the period. An incident is one fishery's fishing on one date.
"""

import re
from pathlib import Path

import numpy as np

from mse.errors import InputError
from mse.importers.imported import safe_name
from mse.importers.mfcl.sections import Sections, read_mfcl, sibling
from mse.numerics.arrays import Floats, dense

_TOKEN_CATCH = 1.0  # fish or tonnes, which stands for none in a fishery that is only an index
_OWN_PAR = "put the report's own parameter file beside it"
_UNFISHED = "biomass in absence of fishing"


class Run:
    """Arrays by age are by (period, region, age), and fisheries and regions count from 0."""

    def __init__(self, file: Path) -> None:
        self.file, self.notes = file, list[str]()
        self.report = report = _read_report(file)
        self.periods = report.count("Number of time periods", 10_000)
        self.first_year = report.count("Year 1", 2200, 1800)
        self.steps = report.count("Number of recruitments per year", 12)
        self.regions = report.count("Number of regions", 99)
        self.ages = report.count("Number of age classes", 400, 2)
        self.fisheries = report.count("Number of fisheries", 999)
        self.version = [*map(int, re.findall(r"\d+", report.stated("version number")))]
        if 12 % self.steps:
            raise self.refuse(f"{self.steps} recruitments a year")
        if self.periods < 5 * self.steps:
            raise self.refuse("under five years")

        shape = self.regions, self.periods, self.ages
        self.numbers = report.array("Population Number by age", *shape).swapaxes(0, 1)
        by_region = "Fishing mortality by age class (across), year (down) and region"
        self.f = report.array(by_region, *shape).swapaxes(0, 1)
        self.m = self._above_zero("Natural mortality at age")
        self.kg = self._above_zero("Mean weights at age")
        self.length = self._above_zero("Mean lengths at age")
        self.length_sd = self._above_zero("SD of length at age")
        self.ssb = self._total("Adult biomass")
        self.region = report.counts("Region for each fishery", self.fisheries, self.regions) - 1

        counts = report.counts("Number of realizations", self.fisheries, 100_000, 0)
        self.fishery = np.repeat(np.arange(self.fisheries), counts)  # of each incident
        times = self.by_incident("Time of each realization").clip(0, 9999)
        self.month = np.floor(12 * (times - self.first_year)).astype(
            np.int64
        )  # from the first January
        self.catch = self.by_incident("Predicted catch by fishery").clip(min=0)
        self.observed_catch = self.by_incident("Observed catch by fishery")

        self.par = par = _read_parameters(report)
        if (ages := par.count("The number of age classes", 400)) != self.ages:
            problem = f"this has {ages} age classes, and {file.name} has {self.ages}"
            raise InputError(f"{problem}, so it is of another run", _OWN_PAR, par.file)
        widths = [row.size for row in par.rows("fish flags")]
        if {*widths} == {100} and len(widths) != self.fisheries and "percent maturity" in par:
            problem = f"this has {len(widths)} fisheries, and {file.name} has {self.fisheries}"
            raise InputError(f"{problem}, so it is of another run", _OWN_PAR, par.file)
        self.maturity = par.array("percent maturity", self.ages, signed=True).clip(min=0)
        if not self.maturity.any():
            raise par.damaged("no age is mature")
        self._flags = {kind: par.array(kind, signed=True) for kind in ("age flags", "The parest")}
        self._fish_flags = par.array("fish flags", self.fisheries, 100, signed=True)
        if self.fish_flag(55).any() and self.age_flag(20) < 1 and self.unfished("Adult") is None:
            raise report.damaged("it ends before the unfished biomass, which the run asks for")

    def refuse(self, structure: str) -> InputError:
        """The error for something that an imported model cannot have."""
        return _refusal(self.file, structure)

    def age_flag(self, flag: int) -> int:
        """By its number, from 1."""
        return int(self._flags["age flags"][flag - 1 : flag].sum())

    def parest_flag(self, flag: int) -> int:
        """By its number, from 1."""
        return int(self._flags["The parest"][flag - 1 : flag].sum())

    def fish_flag(self, flag: int) -> Floats:
        """Each fishery's."""
        return self._fish_flags[:, flag - 1]

    def by_incident(self, heading: str) -> Floats:
        """A table with a row for each fishery, end to end."""
        return self.report.array(heading, self.fishery.size, signed=True)

    def cpue(self, kind: str) -> Floats:
        """`Observed` or `Predicted`, by incident. The report has the logs of a marked index."""
        values, is_log = self.by_incident(f"{kind} CPUE"), self.fish_flag(92)[self.fishery] > 0
        return np.where(is_log, np.exp(values.clip(max=99)) * (values != 0), values)

    def is_token(self, fishery: int) -> bool:
        """Whether its catch is only there to make an index."""
        catch = self.observed_catch[self.fishery == fishery]
        return bool(catch.size and np.ptp(catch) == 0 and 0 < catch[0] <= _TOKEN_CATCH)

    def unfished(self, kind: str) -> Floats | None:
        """The `Adult` or `Total` biomass without fishing, by period, if the run has it."""
        heading = f"{kind} {_UNFISHED}"
        return self._total(heading) if heading in self.report else None

    def grown(self, share: Floats) -> tuple[Floats, Floats, Floats]:
        """Mean length, its sd and kg, along a new axis of ages, when a share of a period has gone.

        Each length rises by as much as the growth curve does, whatever its offset from that curve.
        """
        first, last, k = self.par.array("The von Bertalanffy parameters", 3, 3, signed=True)[:, 0]
        power, ages = 1.0, np.arange(self.ages)
        if richards := self.parest_flag(226):
            shape = self.par.array("Extra par for Richards", signed=True)[0]
            power = np.exp(shape) * (1 if richards == 1 else -1)
        if k <= 0 or not np.allclose([first, last], self.length[[0, -1]], rtol=0.9):
            raise self.par.damaged("its growth curve is far from the report's lengths")

        def curve(age: Floats) -> Floats:
            start, end = first ** (1 / power), last ** (1 / power)
            return (
                dense(start + (end - start) * np.expm1(-k * age) / np.expm1(-k * ages[-1])) ** power
            )

        length = self.length + curve(ages + share[..., None]) - curve(dense(ages))
        sd = np.interp(ages + share[..., None], ages, self.length_sd)
        b = self.par.array("Seasonal growth parameters", signed=True)[27:28].sum() or 3.0

        def mean_power(mean: Floats, sd: Floats) -> Floats:
            return dense(mean**b * (1 + 0.5 * b * (b - 1) * (sd / mean) ** 2))

        return (
            length,
            sd,
            self.kg * mean_power(length, sd) / mean_power(self.length, self.length_sd),
        )

    def movements(self) -> Floats:
        """The shares that move on each date of a year, by (date, age, from, to)."""
        if self.regions == 1:
            return np.ones((0, self.ages, 1, 1))
        shape, found = (self.regions, self.regions), []
        for period in self.par.array("movement map"):
            headings = (f"Movement period {period:.0f} age class {a + 1}" for a in range(self.ages))
            found.append([self.par.array(heading, *shape, signed=True).T for heading in headings])
        if not np.allclose(np.sum(found, axis=3), 1, atol=1e-3) or np.min(found) < -1e-9:
            raise self.par.damaged("the shares that move from a region do not add to 1")
        return dense(found).clip(min=0)

    def names(self) -> list[str]:
        """Each fishery's number, and any code from fdesc.txt or labels.tmp."""
        codes: dict[int, str] = {}
        if file := sibling(self.file, "fdesc.txt") or sibling(self.file, "labels.tmp"):
            rows = [line.split() for line in read_mfcl(file).splitlines() if line.strip()]
            is_table = bool(rows) and "code" in rows[0]
            words = slice(at := rows[0].index("code"), at + 1) if is_table else slice(1, None)
            for row in rows:
                if (label := row[0].rstrip(".")).isdecimal():
                    code = re.sub(rf"^0*{int(label)}\b", "", " ".join(row[words]))
                    codes[int(label)] = "".join(f"_{word}" for word in re.findall(r"\w+", code))
        digits, numbers = len(str(self.fisheries)), range(1, self.fisheries + 1)
        return [safe_name(f"F{n:0{digits}}{codes.get(n, '')}"[:60]) for n in numbers]

    def _total(self, heading: str) -> Floats:
        total = self.report.array(heading, self.periods, self.regions).sum(axis=1)
        if not total.all():
            raise self.report.damaged(f"'{heading}' is 0 in a period")
        return total

    def _above_zero(self, heading: str) -> Floats:
        if not (values := self.report.array(heading, self.ages)).all():
            raise self.report.damaged(f"'{heading}' has a 0")
        return values


def _refusal(file: Path, structure: str) -> InputError:
    fix = "import another run, or write the operating model yourself"
    return InputError(f"a run with {structure} cannot be imported", fix, file)


def _read_report(file: Path) -> Sections:
    report = Sections(file)
    if "Number of time periods" not in report and "MULTIFAN-CL Viewer" not in report:
        start = " ".join(read_mfcl(file)[:50].split())
        holds = f"it starts with '{start}'" if start else "it is empty"
        fix = "import the run's last plot-*.par.rep, or its folder"
        raise InputError(f"this is not a report of MULTIFAN-CL: {holds}", fix, file)
    if "Number of species" in report and report.count("Number of species", 99) > 1:
        raise _refusal(file, "several species or sexes")
    return report


def _read_parameters(report: Sections) -> Sections:
    """The file that the report is named for, or else the one that it names."""
    named = re.sub(r"(?i)^plot-?|\.rep(\.gz)?$", "", report.file.name)
    stated = report.stated("Output par file")
    if not (file := sibling(report.file, named) or sibling(report.file, stated)):
        problem = f"its parameter file, {stated or named}, is not beside it"
        raise InputError(
            problem, "copy that there, since it has maturity and movement", report.file
        )
    return Sections(file)
