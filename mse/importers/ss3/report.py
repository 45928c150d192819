"""The sections of a Stock Synthesis Report.sso, as tables."""

import gzip
import re
import warnings
import zlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, InputWarning
from mse.importers.free_format import LARGEST, number
from mse.importers.ss3.sections import LABEL_RANGES, SECTIONS
from mse.numerics.arrays import Floats, dense
from mse.text.user_text import decode, read_bytes

_LARGEST = 400_000_000
_SUFFIXES = {"Biology_at_age_in_endyr": r"\S*", "MEAN_BODY_WT": r"\([Bb]egin\)"}
_RENAMED = {
    **{"Year": "Yr", "year": "Yr", "Gender": "Sex", "gender": "Sex", "Yr.frac": "Time"},
    **{"Name": "Fleet_Name", "Fleet_name": "Fleet_Name", "kill_bio": "dead_bio", "Yr.S": "Time"},
}
_TEXT = ("Factor", "Era", "Beg/Mid", "Label", "Fleet_Name")
_MOST_TITLE_LINES = 12


class Report:
    """A report of any release from 3.30.11 on. Their layouts differ in many small ways."""

    def __init__(self, file: Path) -> None:
        self.file, self._text = file, _read(file)
        self._tables: dict[str, pd.DataFrame] = {}
        if old := re.match(r"\s*#?\s*(?:V|SS-V)(3\.[012]\d*)", self._text):
            problem = (
                f"this report is of Stock Synthesis {old[1]}, and not a report of Stock Synthesis"
                " 3.30"
            )
            raise InputError(problem, "convert the model with ss_trans, and run it again", file, 1)
        if not re.match(r"\s*#V3\.3", self._text):
            fix = "name the Report.sso that a run of Stock Synthesis writes"
            raise InputError("this is not a report of Stock Synthesis 3.30", fix, file, 1)

    def refuse(self, structure: str) -> InputError:
        """The error for something that an imported model cannot have."""
        fix = "import a run without it, or write the operating model yourself"
        return InputError(f"this model has {structure}, which cannot be imported", fix, self.file)

    def lacks(self, what: str, section: str) -> InputError:
        """The error for a part of a section that is not there."""
        fix = (
            "if the file is cut short, copy it again. Otherwise run Stock Synthesis with the"
            " detailed output set to 1 in starter.ss, or with report"
            f" {SECTIONS[section].number} in its custom list"
        )
        return InputError(f"the report has no {what}", fix, self.file)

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

    def value(
        self, label: str, otherwise: float | None = None, section: str = "DEFINITIONS"
    ) -> float:
        """The number that follows a label at the start of a line."""
        found = self.find(rf"{label}:?[ \t]+(\S+)")
        if (value := number(found[1]) if found else otherwise) is None:
            raise self.lacks(label.rpartition(" ")[2].replace("\\", ""), section)
        return value

    def positive(
        self, label: str, otherwise: float | None = None, section: str = "DERIVED_QUANTITIES"
    ) -> float:
        """As `value`, for a number that must be above zero."""
        if (value := self.value(label, otherwise, section)) <= 0:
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
            raise self.lacks(f"table {section}", section)
        return self.table(section)

    def blocks(self, section: str) -> list[pd.DataFrame]:
        """The rows of a section that repeats its header, with summaries in between."""
        if (start := self.find(rf"{section}\b")) is None:
            return []
        end = re.compile(r"\n[ \t]*[A-Z][A-Z_]{4,}\s").search(self._text, start.end())
        text = self._text[start.end() : end.start() if end else None]
        pattern = rf"\n[ \t]*({SECTIONS[section].first_word} .*)((?:\n[ \t]*\d.*)+)"
        return [
            _frame([_RENAMED.get(name, name) for name in header.split()], rows.split("\n"))
            for header, rows in re.findall(pattern, text)
        ]

    @cached_property
    def durations(self) -> Floats:
        """Those of its seasons, in years."""
        found = self.find(r"Season_Durations:?([ \t].*)")
        years = [number(word) or 0.0 for word in found[1].split()] if found else []
        if min(years, default=0) < 0.01:
            raise self.lacks("Season_Durations", "DEFINITIONS")
        return dense(years)

    def _checked(self, section: str, rows: pd.DataFrame) -> pd.DataFrame:
        """A table with the columns that it needs, and only the rows that say what they are of."""
        if rows.empty:
            return rows
        wanted = SECTIONS[section]
        if absent := [name for name in wanted.columns.split() if name not in rows]:
            raise self.lacks(f"column {absent[0]} in its table {section}", section)
        if wanted.is_by_age:
            ages = along(rows)[0]
            count = (
                ages.size
                if section == "NUMBERS_AT_AGE"
                else along(self.needed("NUMBERS_AT_AGE"))[0].size
            )
            if count < 2 or ages.tolist() != [*range(count)]:
                raise self.lacks(f"column for each age in its table {section}", section)
        labels = [name for name in wanted.labels.split() if name in rows]
        rows = rows.dropna(subset=labels)
        for name in labels:
            least, most = LABEL_RANGES.get(name, (1, self.durations.size))
            if len(odd := rows[name][~rows[name].between(least, most) | (rows[name] % 1 != 0)]):
                raise self.damaged(f"{section} has {odd.iloc[0]:g} under {name}")
        return rows

    def _table(self, section: str) -> pd.DataFrame:
        start = self.find(rf"{section}{_SUFFIXES.get(section, '')}(?:[ \t].*)?(?=\n)")
        if start is None:
            return pd.DataFrame()
        end = re.compile(r"\n[ \t]*#?[ \t]*\n").search(self._text, start.end())
        lines = self._text[start.end() : end.start() if end else None].split("\n")
        firsts = (SECTIONS[section].first_word, "Bio_Pattern")
        for place, line in enumerate(lines[:_MOST_TITLE_LINES]):
            if (header := line.split()) and header[0] in firsts and len(header) > 2:
                return _frame([_RENAMED.get(name, name) for name in header], lines[place + 1 :])
        return pd.DataFrame()


def _frame(header: list[str], lines: list[str]) -> pd.DataFrame:
    """A row in which two columns have run together is one short; its first cells are right."""
    width = len(header)
    rows = [words[:width] for line in lines if len(words := line.split()) >= width - 1]
    is_by_age = number(header[-1]) is not None
    rows = [own for own in rows if len(own) == width or not is_by_age]
    cells = np.array([own + ["nan"] * (width - len(own)) for own in rows], dtype=object).reshape(
        -1, width
    )
    columns: dict[str, Any] = {}
    for name, own in zip(header, cells.T, strict=True):
        if name in _TEXT or (name == "Use" and "skip" in own):
            columns.setdefault(name, own)
            continue
        try:
            values = own.astype(float)
        except ValueError:
            values = pd.to_numeric(own, errors="coerce").astype(float)
        sizes = np.abs(values)
        columns.setdefault(
            name, np.where(sizes < LARGEST, np.where(sizes > 1 / LARGEST, values, 0), np.nan)
        )
    return pd.DataFrame(columns)


def _read(file: Path) -> str:
    raw = read_bytes(file, _LARGEST)
    if raw.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(file) as stream:
                if stream.seek(_LARGEST + 1) > _LARGEST:  # which keeps none of it
                    problem = f"this is too large once unpacked: it is over {_LARGEST / 1e6:g} MB"
                    fix = "write fewer tables, by a custom list of reports in starter.ss"
                    raise InputError(problem, fix, file)
                stream.seek(0)
                raw = stream.read()
        except (OSError, EOFError, zlib.error):
            raise InputError(
                "the compressed file is cut short or damaged", "copy it again", file
            ) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # stray bytes in comments are common
        text = decode(raw, file)
    return text[: text.rfind("\n") + 1]  # a last line with no end may have been cut


def along(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The ages or lengths that head some columns, and the values under them."""
    names = [name for name in rows if number(str(name)) is not None]
    return np.array(names, dtype=float), rows[names].to_numpy(dtype=float)
