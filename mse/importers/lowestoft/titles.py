"""The unit that a table's title states."""

import re
from decimal import Decimal
from pathlib import Path

from mse.errors import InputError
from mse.tables.units import Unit, units_in

WEIGHTS = ("cw", "total_weights", "sw", "discard_weights")
NUMBERS = ("total_numbers", "cn", "discard_numbers")
TONNES = ("total_tonnes", "la", "discard_tonnes")
_TONNE = 1000  # kg
_DIVISIONS = re.compile(r"\b(?:[IVX]+|\d{1,2})\.? ?[a-k](?:[,&-] ?[a-k])+\b")  # as in 'VIIf, g'
_NUMBERS = re.compile(r"\b(?:numbers?|nos?)\b", re.IGNORECASE)  # said of thousands too
_UNITS = re.compile(r"\bunits? *: *", re.IGNORECASE)  # as FLR writes it


def stated_size(kind: str, title: str, file: Path) -> float | None:
    """The fish, kg or tonnes in one unit of a kind of table, if its title says."""
    title = _DIVISIONS.sub(" ", title)
    if kind in NUMBERS:
        units = units_in(_NUMBERS.sub("", title), "prose")
        sizes = {unit.size for unit in units if unit.kind in ("count", None)}
    elif kind in WEIGHTS:
        units = units_in(_UNITS.sub("in ", title), "heading")
        sizes = {unit.size for unit in units if unit.kind == "mass" and unit.size < _TONNE}
    elif kind in TONNES:
        sizes = set(filter(None, map(_in_tonnes, units_in(title, "prose"))))
    else:
        return None
    if len(sizes) > 1:
        raise InputError("the title states several units", "keep that of the values", file, 1)
    return float(sizes.pop()) if sizes else None


def _in_tonnes(unit: Unit) -> Decimal | None:
    """A bare multiplier is of tonnes."""
    return {"mass": unit.size / _TONNE, None: unit.size}.get(unit.kind)
