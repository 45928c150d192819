"""Which of a file's objects to import, and the indices that go with it."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from mse.errors import InputError
from mse.importers.importer import files_of
from mse.importers.r_objects.files import read_objects
from mse.importers.r_objects.values import Value
from mse.tables.account import listed

SUFFIXES = (".rdata", ".rda", ".rds")
FLSTOCK, SAM, OM, INDICES = "FLStock", "SAM fit", "OM", "indices"
_PARTS = {  # by which an object is known, whatever class extends its own
    FLSTOCK: ("stock.n", "harvest", "m", "mat", "landings.n", "m.spwn", "stock"),
    SAM: ("pl", "conf", "data"),
    OM: ("cpars", "nyears", "maxage"),
    INDICES: ("index", "effort", "range"),
}
_CLASSES = {"FLStock": FLSTOCK, "sam": SAM, "OM": OM}
_SEEN = "@observations$"  # in an FLoem, a stock is what a procedure sees, and not the truth
_DEEPEST = 3  # lists or slots, within which an object is found
_INDEX_WORDS = re.compile(r"ind(ices|exes|ex|s)?(?![a-z])|idxs?|tun(ing)?(?![a-z])|surveys?")
_STOCK_WORDS = re.compile(r"stock|stk")
_ADVICE = {
    "FLIndices FLIndex FLIndexBiomass": "import the FLStock; indices beside it are found",
    "FLSAM FLXSA a4aFit a4aFitSA": "in R, add the fit to its FLStock, and save that",
    "FLBiol FLBiols FLombf": "in R, make an FLStock of it, and save that",
    "Stock Fleet Obs Imp": "in R, join the parts with new('OM', Stock, Fleet, Obs, Imp)",
    "MOM": "in R, save an OM of one stock and one fleet",
    "MSE Data": "in R, save the OM itself",
    "sam_data": "in R, save the result of sam.fit(); or import cn.dat and the files beside it",
}


def role(value: Value) -> str:
    """One of the kinds that we read, or nothing."""
    if value.kind in _CLASSES:
        return _CLASSES[value.kind]
    return next((kind for kind, parts in _PARTS.items() if all(value[p] for p in parts)), "")


def is_of_indices(file: Path) -> bool:
    """By its name."""
    return bool(_INDEX_WORDS.search(file.stem.lower()))


def choose(
    file: Path, names: Sequence[str], notes: list[str]
) -> tuple[Value, Value | None, list[Value]]:
    """The stock, fit or model; the object that holds it, if any; and an FLStock's indices."""
    objects = read_objects(file)
    found = [pair for value in objects for pair in _within(value, None, _DEEPEST)]
    found = [pair for pair in found if role(pair[0]) == INDICES or _SEEN not in pair[0].path]
    stocks = {value: holder for value, holder in found if role(value) != INDICES}
    if not stocks:
        raise _unknown(objects, file)
    is_flr = any(role(value) == FLSTOCK for value in stocks)
    if is_flr and len(stocks) == len(found):
        found += [pair for value in _beside(file) for pair in _within(value, None, _DEEPEST)]
    sets: dict[Value, list[Value]] = {}
    for value, holder in found:
        if role(value) == INDICES:
            sets.setdefault(holder if holder and holder.entries else value, []).append(value)
    for name in names:
        if not any(_is_called(value, name) for value in (*stocks, *sets)):
            fix = f"choose from {listed((value.path for value in (*stocks, *sets)), 20)}"
            raise InputError(f"no stock or indices are called '{name}'", fix, file)
    stock = _only(_named([*stocks], names), notes)
    if (holder := stocks[stock]) and holder["sr"]:
        notes.append(
            f"of {holder.path}, only the stock is imported, and NOT its stock-recruit model"
        )
    if role(stock) != FLSTOCK or not sets:
        return stock, stocks[stock], []
    wanted = _named([*sets], names)
    chosen = max(wanted, key=lambda value: len(sets[value]))
    others = listed(value.path for value in wanted if value is not chosen)
    notes.append(
        f"the indices are {chosen.path}, in {chosen.file.name}"
        + (f". To take {others} instead, name it with --object" if others else "")
    )
    return stock, stocks[stock], sets[chosen]


def _within(value: Value, holder: Value | None, depth: int) -> Iterator[tuple[Value, Value | None]]:
    if role(value):
        yield value, holder
    elif depth and value.kind not in ("MOM", "MSE", "data.frame"):
        for part in (*value.entries.values(), *value.slots.values()):
            yield from _within(part, value, depth - 1)


def _beside(file: Path) -> list[Value]:
    """The objects of the files that are named as this one is, but for a word such as 'indices'."""

    def core(other: Path) -> str:
        return re.sub(r"[\W_]", "", _STOCK_WORDS.sub("", _INDEX_WORDS.sub("", other.stem.lower())))

    others = [at for at in files_of(file.parent) if at.suffix.lower() in SUFFIXES and at != file]
    alike = [at for at in others if is_of_indices(at) and core(at) in (core(file), "")]
    alike = [at for at in alike if core(at) == core(file)] or alike * (len(others) == len(alike))
    return [value for other in alike for value in read_objects(other)]


def _is_called(value: Value, name: str) -> bool:
    """By its path, or by any run of that path's parts."""
    path, wanted = (re.sub("[$@]", "/", text) for text in (value.path, name))
    return f"/{wanted}/" in f"/{path}/"


def _named(values: list[Value], names: Sequence[str]) -> list[Value]:
    exact = [value for value in values if value.path in names]
    return exact or [v for v in values if any(_is_called(v, name) for name in names)] or values


def _only(stocks: list[Value], notes: list[str]) -> Value:
    """An FLStock that holds only data gives way to anything that has results."""
    fitted = [v for v in stocks if role(v) != FLSTOCK or v["stock.n"].is_given] or stocks
    if len(fitted) > 1:
        holds = listed((f"{value.path} ({role(value)})" for value in fitted), 20)
        fix = f"name one, as with --object '{fitted[0].path}'"
        raise InputError(f"this holds several stocks: {holds}", fix, fitted[0].file)
    if len(stocks) > 1:
        notes.append(f"{fitted[0].path} is imported, since the file's other stocks hold only data")
    return fitted[0]


def _unknown(objects: list[Value], file: Path) -> InputError:
    def described(value: Value) -> str:
        parts = listed(f"{name}: {part.kind}" for name, part in value.entries.items())
        return (
            f"{value.path} ({value.kind}{f' of {parts}' * (value.kind == 'list' and bool(parts))})"
        )

    kinds = {value.kind for value in objects}
    advice = [fix for classes, fix in _ADVICE.items() if kinds & {*classes.split()}]
    holds = listed(map(described, objects), 10) or "nothing"
    problem = f"this holds {holds}, and no FLStock, SAM fit or openMSE OM"
    return InputError(problem, (*advice, "in R, save one of those")[0], file)
