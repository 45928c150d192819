"""Reading small tables as a YAML file would name them, and following a refusal's advice."""

import re
import warnings

import numpy as np

import mse
from mse.settings.keys import OpenYears
from mse.settings.stock import Ages
from mse.settings.tables import table_from
from mse.tables.account import in_words, recording
from mse.tables.catches import read_catch, read_catch_at_age
from mse.tables.indices import read_indices
from tests.support import parse

ALL, AGES = OpenYears(), Ages(first=0, last=2)


def saved(folder, text, encoding="utf-8"):
    """A bar ends a line."""
    file = folder / "table.csv"
    file.write_bytes((text.replace("|", "\n") + "\n").encode(encoding))
    return file


def catch(table):
    """Tonnes by year, as a list for each fleet."""
    _, fleets, tonnes = read_catch(table, ALL)
    return dict(zip(fleets, tonnes.T.tolist(), strict=True))


def total(table):
    return read_catch(table, ALL)[2].sum(axis=1).tolist()


def indices(table):
    """Values by year, with None in the gaps."""
    found = read_indices(table, None, ALL).items()
    return {name: [None if np.isnan(v) else v for v in index.values] for name, index in found}


def at_age(table):
    return read_catch_at_age(table, AGES, ALL)[2].sum(axis=1).tolist()


def read(reader, file, **keys):
    """What is read, and all that is said of it."""
    with warnings.catch_warnings(record=True) as warned, recording() as accounts:
        warnings.simplefilter("always", mse.InputWarning)
        found = reader(table_from({"file": file, **keys}))
    return found, "\n".join(
        [*map(in_words, accounts), *(str(warning.message) for warning in warned)]
    )


def suggested(message):
    """The keys that a message suggests, or None."""
    if found := re.search(r"\{file: (?:[^{}]|\{[^{}]*\})*\}", message):
        return {
            key: value
            for key, value in parse(f"table: {found[0]}")["table"].items()
            if key != "file"
        }
    return None
