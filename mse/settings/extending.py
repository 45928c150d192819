"""Laying one file's settings over another's."""

from mse.errors import KeyPath, SettingError
from mse.settings.checks import missing
from mse.settings.document import Document
from mse.settings.quantities import is_distribution
from mse.settings.tables import names_a_table
from mse.settings.varying import is_by_year

_PENALTY = ("sigma", "rho")
_STATED_CURVE = ("steepness", "breakpoint")
_TABLES = ("numbers", "f")


def extended(document: Document, depth: int = 0) -> Document:
    """An operating model or a scenario, laid over the one that it `extends`."""
    if not isinstance(document.data, dict) or "extends" not in document.data:
        return document
    if not isinstance(document.get("extends"), str) or depth > 20:
        problem = "these files extend each other" if depth > 20 else "this is not a file name"
        raise document.error(SettingError(problem, "name another file", ("extends",)))
    base = extended(require_format(Document.read(document.file("extends"))), depth + 1)
    found = overlay(base, document.without("extends"))
    for model in (*model_paths(found, ()), *model_paths(found, ("operating_model",))):
        if not any(document.get(*model, "history", "at_age", key) for key in _TABLES):
            found = as_fitted_with(found, base, model)
    return found


def model_paths(document: Document, model: KeyPath = ("operating_model",)) -> list[KeyPath]:
    """Where each stock's model is, in the operating model at a path."""
    stocks = document.get(*model, "stocks")
    return [(*model, "stocks", name) for name in stocks] if isinstance(stocks, dict) else [model]


def as_fitted_with(changed: Document, original: Document, model: KeyPath) -> Document:
    """If the model at a path has tables for a history, note the biology that they belong to."""
    key = (*model, "history", "at_age")
    if not isinstance(original.get(*key), dict) or not isinstance(changed.get(*key), dict):
        return changed
    parts = {name: original.section(*model, name) for name in ("stock", "fleets")}
    is_same = all(part.data == changed.get(*model, name) for name, part in parts.items())
    if is_same or changed.get(*key, "fitted_with") is not None:
        return changed
    for name, part in parts.items():
        changed = changed.replaced((*key, "fitted_with", name), part)
    return changed


def complete_model(document: Document) -> Document:
    """An operating model with its assessment read in, and the assessment's stock under its own.

    The assessment keeps its `sigma` and `rho`. They set its penalty, and do not state the future.
    """
    document = extended(document).including("history", "assessment")
    for path in filter(None, model_paths(document, ())):
        document = document.replaced(path, complete_model(document.including(*path).section(*path)))
    assessment = document.section("history", "assessment")
    if not isinstance(assessment.get("stock"), dict):
        return document
    stock = assessment.section("stock")
    assessment = assessment.without("stock")
    if isinstance((curve := stock.section("recruitment")).data, dict):
        stock = stock.replaced(("recruitment",), curve.without(*_PENALTY))
        for key in (key for key in _PENALTY if curve.get(key) is not None):
            assessment = assessment.replaced(("stock", "recruitment", key), curve.section(key))
    if document.get("stock") is not None:
        stock = overlay(stock, document.section("stock"))
    document = document.replaced(("history", "assessment"), assessment)
    return document.replaced(("stock",), stock)


def overlay(base: Document, changes: Document) -> Document:
    """A model, or part of one, with some keys changed.

    A distribution, a curve of another model, or another way of giving weight replaces the old one.
    So do a stated stock-recruit curve and a fitted one. A key that is set to null is removed.
    """
    old, new = base.data, changes.data
    if not (isinstance(old, dict) and isinstance(new, dict)) or is_distribution(old):
        return changes
    if names_a_table(new) and new["file"] != old.get("file"):
        return changes  # the keys for one file are not those for another
    is_drawn_instead = names_a_table(old) and is_distribution(new)
    if is_drawn_instead or (new and is_by_year(new) != is_by_year(old)):
        return changes
    if new.get("model", old.get("model")) != old.get("model"):
        return changes
    rivals = {"weight": "length_weight", "length_weight": "weight"}
    result = base.without(*(rivals[key] for key in rivals if key in new))
    if new.get("fit") is True:
        result = result.without(*_STATED_CURVE, "r0", "multiplier")
    elif old.get("fit") is True and any(key in new for key in _STATED_CURVE):
        result = result.without("fit", "uncertainty", "breakpoint_tonnes")
    result = result.without(*(key for key in new if key in old and new[key] is None))
    for key in (key for key in new if key not in old or new[key] is not None):
        result = result.replaced((key,), overlay(base.section(key), changes.section(key)))
    return result


def require_format(document: Document) -> Document:
    """Refuse a file that does not state its format."""
    if document.get("format") is None:
        raise document.error(missing("format", fix="add 'format: 1'"))
    return document
