"""The sections of a Stock Synthesis Report.sso, as tables.

Stock Synthesis leaves out MOVEMENT if no fish move, INDEX_2 if there is no index, a table of
compositions if there are none, and LEN_SELEX if weights are read from wtatage.ss.
"""

import re
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importers.free_format import LARGEST, number, read_output
from mse.importers.ss3 import remedies
from mse.numerics.arrays import Floats, dense

_FEWER = "write fewer tables, by a custom list of reports in starter.ss"
_SUFFIXES = {"Biology_at_age_in_endyr": r"\S*", "MEAN_BODY_WT": r"\([Bb]egin\)"}
_RENAMED = {
    **{"Year": "Yr", "year": "Yr", "Gender": "Sex", "gender": "Sex", "Yr.frac": "Time"},
    **{"Name": "Fleet_Name", "Fleet_name": "Fleet_Name", "kill_bio": "dead_bio", "Yr.S": "Time"},
}
_TEXT = ("Factor", "Era", "Beg/Mid", "Label", "Fleet_Name")
_MOST_TITLE_LINES = 12
_NOT_330 = "not a report of Stock Synthesis 3.30"


class Section(NamedTuple):
    """A table. Its `labels` say what a row is of, and some releases lack some of them."""

    first_word: str  # of its header
    number: int  # in a custom report
    columns: str = ""  # those that it must have
    labels: str = ""
    is_by_age: bool = False


_ROUTE = "Seas Source_area Dest_area"
_SECTIONS = {
    "DEFINITIONS": Section("Fleet", 1),
    "PARAMETERS": Section("Num", 5),
    "DERIVED_QUANTITIES": Section("Label", 6),
    "RECRUITMENT_DIST_Bmark": Section("Settle#", 10, "Seas Area", "Seas Area"),
    "MOVEMENT": Section("Seas", 13, _ROUTE, _ROUTE, True),
    "CATCH": Section("Fleet", 15, "Fleet Yr dead_bio", "Fleet Yr Seas"),
    "TIME_SERIES": Section("Area", 16, "Yr SpawnBio", "Yr"),
    "SPAWN_RECRUIT": Section("Yr", 19),
    "INDEX_2": Section("Fleet", 22, "Fleet Yr Time Obs SE Use", "Fleet Yr Seas"),
    "FIT_LEN_COMPS": Section("Fleet", 27),
    "FIT_AGE_COMPS": Section("Fleet", 28),
    "FIT_SIZE_COMPS": Section("Fleet", 29),
    "LEN_SELEX": Section("Factor", 31, "Factor Fleet Yr Sex", "Yr Sex"),
    "AGE_SELEX": Section("Factor", 32, "Factor Fleet Yr Sex", "Yr Seas Sex Morph", True),
    "NUMBERS_AT_AGE": Section(
        "Area", 35, "Area Sex Yr Beg/Mid Era", "Area Sex Yr Seas BirthSeas Morph", True
    ),
    "F_AT_AGE": Section("Area", 39, "Fleet Yr", "Fleet Yr Seas Sex Morph", True),
    "Natural_Mortality": Section("Area", 43, "", "Yr Seas Sex Morph", True),
    "Natural_Mortality_Bmark": Section("Bio_Pattern", 43, "Seas Sex Settlement", "Seas Sex", True),
    "Biology_at_age_in_endyr": Section(
        "Seas", 47, "int_Age M Wt_Beg Mat*Fecund", "Seas Sex Morph int_Age"
    ),
    "MEAN_BODY_WT": Section("Morph", 48, "Yr", "Morph Yr Seas", True),
}
_LABEL_RANGES = {
    **dict.fromkeys(("Area", "Source_area", "Dest_area"), (1, 99)),
    **dict.fromkeys(("Fleet", "Morph"), (1, 999)),
    "Sex": (1, 2),
    "Yr": (-9999, 9999),
    "int_Age": (0, 999),
}
"""Those of seasons are the report's own."""


class Report:
    """A report of any release from 3.30.11 on. Their layouts differ in many small ways.

    Its `notes` gather what the user should know of its import.
    """

    def __init__(self, file: Path) -> None:
        self.file, self.notes, text = file, list[str](), read_output(file, _FEWER)
        self._text = text[: text.rfind("\n") + 1]  # a last line with no end may have been cut
        self._tables: dict[str, pd.DataFrame] = {}
        if old := re.match(r"\s*#?\s*(?:V|SS-V)(3\.[012]\d*)", self._text):
            problem = f"this report is of Stock Synthesis {old[1]}, and {_NOT_330}"
            raise InputError(problem, remedies.CONVERT, file, 1)
        if not re.match(r"\s*#V3\.3", self._text):
            fix = "name the Report.sso that a run of Stock Synthesis writes"
            raise InputError(f"this is {_NOT_330}", fix, file, 1)
        release = re.match(r"\s*#V3\.30\.(\d{1,3})", self._text)
        self._too_old = release[1] if release and int(release[1]) < remedies.OLDEST else ""

    def note(self, text: str) -> None:
        """Tell the user of something that is assumed, or is not carried over."""
        self.notes.append(text)

    def refuse(self, structure: str) -> InputError:
        """The error for something that an imported model cannot have."""
        fix = remedies.for_structures(structure)
        return InputError(f"this model has {structure}, which cannot be imported", fix, self.file)

    def lacks(self, section: str, what: str = "") -> InputError:
        """The error for a part of a section that is not there."""
        fix = (
            "if the file is cut short, copy it again. Otherwise run Stock Synthesis with the"
            " detailed output set to 1 in starter.ss, or with report"
            f" {_SECTIONS[section].number} in its custom list"
        )
        problem = f"the report has no {what or 'whole table ' + section}"
        if self._too_old:
            problem = f"{problem}, and its release, 3.30.{self._too_old}, is older than we read"
        return InputError(problem, remedies.RUN_AGAIN if self._too_old else fix, self.file)

    def damaged(self, problem: str) -> InputError:
        """The error for something that no finished run writes."""
        fix = "check that the run converged, and give its report whole and unedited"
        return InputError(f"in the report, {problem}", fix, self.file)

    def find(self, pattern: str) -> re.Match[str] | None:
        """The first line that starts with a pattern."""
        return re.search(rf"\n[ \t]*(?:{pattern})", self._text)

    def lines(self, pattern: str) -> list[re.Match[str]]:
        """All such lines."""
        return list(re.finditer(rf"\n[ \t]*(?:{pattern})", self._text))

    def value(self, label: str, otherwise: float | None = None, part: str = "DEFINITIONS") -> float:
        """The number that follows a label at the start of a line."""
        found = self.find(rf"{label}:?[ \t]+(\S+)")
        if (value := number(found[1]) if found else otherwise) is None:
            raise self.lacks(part, label.rpartition(" ")[2].replace("\\", ""))
        return value

    def positive(
        self, label: str, otherwise: float | None = None, part: str = "DERIVED_QUANTITIES"
    ) -> float:
        """As `value`, for a number that must be above zero."""
        if (value := self.value(label, otherwise, part)) <= 0:
            raise self.damaged(f"{label.rpartition(' ')[2]} is {value:g}")
        return value

    def parameter(self, name: str, otherwise: float | None = None) -> float:
        """From the table of parameters."""
        return self.value(rf"\d+ {name}", otherwise, "PARAMETERS")

    def varies(self, name: str) -> bool:
        """Whether any parameter whose name starts so changes through time."""
        return self.find(rf"\d+ {name}\S*_(BLK|DEV|ENV|Trend|dev_se)") is not None

    def table(self, section: str) -> pd.DataFrame:
        """A section's rows, with numbers as numbers. It is empty if there is no such section."""
        if section not in self._tables:
            self._tables[section] = self._checked(section, self._table(section))
        return self._tables[section]

    def needed(self, section: str) -> pd.DataFrame:
        """A table that must be there."""
        if self.table(section).empty:
            raise self.lacks(section, f"table {section}")
        return self.table(section)

    def blocks(self, section: str) -> list[pd.DataFrame]:
        """The rows of a section that repeats its header, with summaries in between."""
        if (start := self.find(rf"{section}\b")) is None:
            return []
        end = re.compile(r"\n[ \t]*[A-Z][A-Z_]{4,}\s").search(self._text, start.end())
        text = self._text[start.end() : end.start() if end else None]
        pattern = rf"\n[ \t]*({_SECTIONS[section].first_word} .*)((?:\n[ \t]*\d.*)+)"
        return [_frame(head.split(), rows.split("\n")) for head, rows in re.findall(pattern, text)]

    @cached_property
    def uses_pope(self) -> bool:
        """Whether its F are the shares of the fish that are taken at mid-season."""
        return self.find(r"TIME_SERIES.*Pope") is not None

    @cached_property
    def reads_weights(self) -> bool:
        """Whether weights and fecundity come from wtatage.ss, and not from growth."""
        is_empirical = self.value(r"Empirical_wt_at_age\(0,1\)", 0)
        return bool(is_empirical or self.find("as read from wtatage"))

    @cached_property
    def durations(self) -> Floats:
        """Those of its seasons, in years."""
        found = self.find(r"Season_Durations:?([ \t].*)")
        years = [number(word) or 0.0 for word in found[1].split()] if found else []
        if min(years, default=0) < 0.01:
            raise self.lacks("DEFINITIONS", "Season_Durations")
        return dense(years)

    def _checked(self, section: str, rows: pd.DataFrame) -> pd.DataFrame:
        """A table with the columns that it needs, and only the rows that say what they are of."""
        if rows.empty:
            return rows
        wanted = _SECTIONS[section]
        if absent := [name for name in wanted.columns.split() if name not in rows]:
            raise self.lacks(section, f"column {absent[0]} in its table {section}")
        if wanted.is_by_age:
            ages = along(rows)[0]
            numbers = rows if section == "NUMBERS_AT_AGE" else self.needed("NUMBERS_AT_AGE")
            count = along(numbers)[0].size
            if count < 2 or ages.tolist() != [*range(count)]:
                raise self.lacks(section, f"column for each age in its table {section}")
        labels = [name for name in wanted.labels.split() if name in rows]
        rows = rows.dropna(subset=labels)
        for name in labels:
            least, most = _LABEL_RANGES.get(name, (1, self.durations.size))
            if len(odd := rows[name][~rows[name].between(least, most) | (rows[name] % 1 != 0)]):
                raise self.damaged(f"{section} has {odd.iloc[0]:g} under {name}")
        usual = {"Seas": 1.0, "BirthSeas": 1.0, "Morph": rows.get("Sex", 1.0), "Area": 1.0}
        for name in usual.keys() - set(rows):  # a simple model's report does without them
            rows.insert(0, name, usual[name])
        return rows

    def _table(self, section: str) -> pd.DataFrame:
        start = self.find(rf"{section}{_SUFFIXES.get(section, '')}(?:[ \t].*)?(?=\n)")
        if start is None:
            return pd.DataFrame()
        end = re.compile(r"\n[ \t]*#?[ \t]*\n").search(self._text, start.end())
        lines = self._text[start.end() : end.start() if end else None].split("\n")
        firsts = (_SECTIONS[section].first_word, "Bio_Pattern")
        for place, line in enumerate(lines[:_MOST_TITLE_LINES]):
            if (header := line.split()) and header[0] in firsts and len(header) > 2:
                return _frame(header, lines[place + 1 :])
        return pd.DataFrame()


def _frame(header: list[str], lines: list[str]) -> pd.DataFrame:
    """A row in which two columns have run together is one short; its first cells are right."""
    width = len(header)
    fewest = width if number(header[-1]) is not None else width - 1  # a row by age must be whole
    rows = [[*words, "nan"][:width] for line in lines if len(words := line.split()) >= fewest]
    columns: dict[str, Any] = {}
    for name, cells in zip(header, np.array(rows, dtype=object).reshape(-1, width).T, strict=True):
        is_text = _RENAMED.get(name, name) in _TEXT or (name == "Use" and "skip" in cells)
        columns.setdefault(_RENAMED.get(name, name), cells if is_text else _numbers(cells))
    return pd.DataFrame(columns)


def _numbers(cells: Any) -> Floats:
    try:
        values = cells.astype(float)
    except ValueError:
        values = pd.to_numeric(cells, errors="coerce").astype(float)
    sizes = np.abs(values)
    return np.where(sizes < LARGEST, np.where(sizes > 1 / LARGEST, values, 0), np.nan)


def along(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The ages or lengths that head some columns, and the values under them."""
    names = [name for name in rows if number(str(name)) is not None]
    return np.array(names, dtype=float), rows[names].to_numpy(dtype=float)
