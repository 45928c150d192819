"""The sections of a Stock Synthesis Report.sso, as tables."""

import re
from pathlib import Path

import pandas as pd

from mse.errors import InputError
from mse.importers.free_format import number
from mse.numerics.arrays import Floats
from mse.user_text import read_text

_FULL = "run Stock Synthesis 3.30 with the detailed report switched on in starter.ss"


class Report:
    """A report, whose sections each start with their name and end at a blank line."""

    def __init__(self, file: Path) -> None:
        self.file, self._text = file, read_text(file)
        if not re.match(r"#V3\.30", self._text):
            raise InputError("this is not a report of Stock Synthesis 3.30", _FULL, file, 1)

    def refuse(self, structure: str) -> InputError:
        """The error for something that an imported model cannot have."""
        fix = "import a run without it, or write the operating model yourself"
        return InputError(f"this model has {structure}, which cannot be imported", fix, self.file)

    def value(self, pattern: str, otherwise: float | None = None) -> float:
        """The number that follows a label at the start of a line; or that the pattern captures."""
        pattern += "" if "(?P<" in pattern else r":?[ \t]+(?P<value>\S+)"
        found = re.search(f"^{pattern}", self._text, re.MULTILINE)
        if (value := number(found["value"]) if found else otherwise) is None:
            raise InputError(f"the report has no {pattern.split(':?')[0]}", _FULL, self.file)
        return value

    def parameter(self, name: str, otherwise: float | None = None) -> float:
        """From the table of parameters."""
        return self.value(rf"\d+ {name}", otherwise)

    def table(self, section: str, first: str, needed: bool = True) -> pd.DataFrame:
        """The rows of a section under the header whose first word is `first`."""
        found = re.search(
            rf"^{re.escape(section)}(?: .*)?\n((?:.*\S.*\n)*)", self._text, re.MULTILINE
        )
        lines = [line.split() for line in found[1].splitlines()] if found else []
        start = next((i for i, words in enumerate(lines) if words[0] == first), None)
        if start is None:
            if needed:
                raise InputError(f"the report has no table {section}", _FULL, self.file)
            return pd.DataFrame()
        header = lines[start]
        rows = [words[: len(header)] for words in lines[start + 1 :] if len(words) >= len(header)]
        return pd.DataFrame(rows, columns=header).loc[:, ~pd.Index(header).duplicated()]


def by_age(rows: pd.DataFrame) -> Floats:
    """The columns that are named for ages."""
    return rows[[name for name in rows if name.isdecimal()]].to_numpy(dtype=float)
