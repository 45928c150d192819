"""The keys of an operating model of several stocks, and the scenario that each stock has in it."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from itertools import combinations, product
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from mse.errors import KeyPath, SettingError, warn
from mse.numerics.arrays import Floats
from mse.settings.checks import cross_check, refuse_unknown, unwanted
from mse.settings.document import Document
from mse.settings.extending import overlay
from mse.settings.fleet import check_fleets
from mse.settings.history import SharedHistory
from mse.settings.keys import Format, Name, Names, Section
from mse.settings.scenario import Scenario

MODEL = ("operating_model",)
NO_STOCK = "there is no stock '{}'"
_TACS = ("initial_tac", "fixed_tacs")
_BY_STOCK = {
    "observation": None,
    "projection": ("shifts", *_TACS),
    "implementation": ("sigma", "bias", "allocation"),
}
"""The sections in which a stock may have settings of its own, and their keys if not all."""
_SAMPLES = (("observation", "age_composition"), ("observation", "length_composition"))
_BY_FLEET = (("observation", "catch", "fleets"), ("implementation", "fleets"), *_SAMPLES)
_ALLOCATION = ("implementation", "allocation")
_ALIKE = 0.8  # the share of two names that must match for one to be taken for a slip


class SeveralStocks(Section):
    """An operating model of stocks that share years, seasons, areas and fleets."""

    format: Format = 1
    name: Name = "operating model"
    stocks: dict[Name, dict[str, Any]] = Field(min_length=1)
    fleets: Names | None = None
    recruitment_correlation: dict[Name, dict[Name, Annotated[float, Field(ge=-1, le=1)]]] = {}
    history: SharedHistory | None = None

    @cross_check
    def _names_its_stocks(self) -> None:
        key = "recruitment_correlation"
        refuse_unknown(self.recruitment_correlation, self.stocks, NO_STOCK, (key,))
        for first, others in self.recruitment_correlation.items():
            refuse_unknown(others, self.stocks, NO_STOCK, (key, first))
            for second, value in others.items():
                mirrored = self.recruitment_correlation.get(second, {}).get(first, value)
                if value != (1 if first == second else mirrored):
                    fix = "give each pair of stocks once"
                    raise SettingError("this pair has two values", fix, (key, first, second))
        if np.linalg.eigvalsh(self.correlations).min() < -1e-9:
            fix = "stocks that both follow a third closely must follow each other too"
            raise SettingError("these correlations cannot all hold", fix, (key,))
        if self.history is not None:
            refuse_unknown(self.history.numbers, self.stocks, NO_STOCK, ("history", "numbers"))

    @property
    def correlations(self) -> Floats:
        """By (stock, stock)."""
        names, found = list(self.stocks), np.eye(len(self.stocks))
        for first, others in self.recruitment_correlation.items():
            for second, value in others.items():
                pair = [names.index(first), names.index(second)]
                found[pair, pair[::-1]] = value
        return found


class StockScenario(NamedTuple):
    """The scenario as one stock has it, which is that of a lone stock."""

    settings: Scenario
    document: Document


class Stocks(NamedTuple):
    """Each stock's scenario by its name. A lone stock has no name, and nothing that is `shared`."""

    scenarios: dict[str, StockScenario]
    shared: SeveralStocks | None = None
    totals: frozenset[str] = frozenset()  # the keys of `projection` that are of all stocks together
    allocation: Mapping[str, float] | None = None  # that of a TAC of several stocks

    @classmethod
    def read(cls, document: Document) -> "Stocks":
        """From a scenario whose models are all read in."""
        if document.get(*MODEL, "stocks") is None:
            settings = document.validate(Scenario)
            with document.locating():
                _check_names(document, ())
            return cls({"": StockScenario(settings, document)})
        shared = document.section(*MODEL).validate(SeveralStocks)
        with document.locating():
            _check_names(document, shared.stocks)
            fleets = _shared_fleets(document, shared)
            for key in (*_BY_FLEET, _ALLOCATION):
                check_fleets(_keys(document, *key), fleets, key)
            scenarios = {}
            for name in shared.stocks:
                of_stock = _of_stock(document, name, shared)
                scenarios[name] = StockScenario(of_stock.validate(Scenario), of_stock)
            _check_alike(document, scenarios)
            totals = frozenset(key for key in _TACS if document.get("projection", key) is not None)
            for name, total in product(scenarios, totals):
                if document.get(*(place := ("projection", "stocks", name, total))) is not None:
                    raise unwanted(f"projection.{total} is that of all stocks together", *place)
        return cls(scenarios, shared, totals, document.get(*_ALLOCATION))

    @property
    def first(self) -> Scenario:
        """That of the first stock, which has all that the stocks share."""
        return next(iter(self.scenarios.values())).settings

    @property
    def every_fleet(self) -> list[str]:
        """Those of any stock."""
        return in_order(self.fleets.values())

    @property
    def fleets(self) -> dict[str, list[str]]:
        """Each stock's."""
        return {n: list(one.settings.operating_model.fleets) for n, one in self.scenarios.items()}


def key_in_study(stock: str, key: str) -> str:
    """A dotted key of one stock's model, as the grid would name it."""
    return f"stocks.{stock}.{key}" if stock else key


def in_order(lists: Iterable[Iterable[str]]) -> list[str]:
    """Every name once, as it is first met."""
    return list(dict.fromkeys(name for names in lists for name in names))


def disagreement(document: Document, stocks: Iterable[str], what: Mapping[str, str]) -> str:
    """Two stocks with their files, each with what it has."""
    files = {name: document.origin(*MODEL, "stocks", name, "stock").file for name in stocks}
    places = {name: f" ({file.name})" if file else "" for name, file in files.items()}
    return ", but ".join(f"{name}{place} has {what[name]}" for name, place in places.items())


def _keys(document: Document, *path: str) -> list[str]:
    return list(found) if isinstance(found := document.get(*path), dict) else []


def _check_names(document: Document, stocks: Collection[str]) -> None:
    """Refuse a stock that the scenario names, and the model lacks."""
    places: list[KeyPath] = [(section,) for section in _BY_STOCK]
    for key in (("observation", "indices"), *_SAMPLES):
        places += [(*key, name) for name in _keys(document, *key)]
    for name in _keys(document, "procedures"):
        tacs = "procedures", name, "tacs"
        places += [("procedures", name, "minimum_size")]
        places += [(*tacs, tac) for tac in _keys(document, *tacs)]
    for place in places:
        if isinstance(named := document.get(*place, "stocks"), list | dict):
            if not stocks:
                raise unwanted("the operating model is one stock", *place, "stocks")
            refuse_unknown(map(str, named), stocks, NO_STOCK, (*place, "stocks"))


def _shared_fleets(document: Document, shared: SeveralStocks) -> list[str]:
    """A stock may lack a fleet. Unless all are listed, one that may be misnamed is refused."""
    fleets = {name: _keys(document, *MODEL, "stocks", name, "fleets") for name in shared.stocks}
    every = in_order(fleets.values())
    if shared.fleets is not None:
        check_fleets(shared.fleets, every, (*MODEL, "fleets"))
        for name, of_stock in fleets.items():
            check_fleets(of_stock, shared.fleets, (*MODEL, "stocks", name, "fleets"))
        return every
    confirm = f"if they are different fleets, say so with 'fleets: [{', '.join(every)}]'"
    for pair in combinations(fleets, 2):
        only = {a: [n for n in fleets[a] if n not in fleets[b]] for a, b in (pair, pair[::-1])}
        if not all(only.values()):
            continue
        ours, theirs = ([re.sub(r"[\W_]", "", n.casefold()) for n in only[a]] for a in pair)
        is_near = any(get_close_matches(name, theirs, cutoff=_ALIKE) for name in ours)
        what = {a: f"the fleet {' and '.join(map(repr, only[a]))}" for a in pair}
        problem = f"the stocks disagree on a fleet's name: {disagreement(document, pair, what)}"
        if is_near or len(ours) < len(fleets[pair[0]]):
            raise SettingError(problem, f"give a fleet one name; or {confirm}", (*MODEL, "stocks"))
        warn(f"{pair[0]} and {pair[1]} share no fleet; {confirm}.")
    return every


def _of_stock(document: Document, name: str, shared: SeveralStocks) -> Document:
    """With its own model and settings, and nothing for the fleets that do not catch it."""
    model = document.section(*MODEL, "stocks", name)
    if model.get("stocks") is not None:
        raise unwanted("a stock cannot hold others", *MODEL, "stocks", name, "stocks")
    if shared.history is not None:
        model = model.without("history")
    areas = _keys(document, *MODEL, "stocks", next(iter(shared.stocks)), "stock", "areas")
    if areas and {*areas} == {*_keys(model, "stock", "areas")}:
        model = _keeping(model, ("stock", "areas"), areas)
    found, fleets = document.replaced(MODEL, model), _keys(model, "fleets")
    for key in (*_BY_FLEET, _ALLOCATION):
        found = _keeping(found, key, [fleet for fleet in _keys(found, *key) if fleet in fleets])
    for key in _SAMPLES:
        named = {fleet: found.get(*key, fleet, "stocks") or [name] for fleet in _keys(found, *key)}
        found = _keeping(found, key, [fleet for fleet in named if name in named[fleet]])
    if found.get(*_ALLOCATION) != document.get(*_ALLOCATION):
        found = _rescaled(found)
    for section, allowed in _BY_STOCK.items():
        if document.get(section, "stocks") is not None:
            found = _overlaid(found, section, name, allowed)
    return found


def _keeping(document: Document, key: KeyPath, names: list[str]) -> Document:
    """With only these entries of a mapping, in this order."""
    if not isinstance((part := document.section(*key)).data, dict):
        return document
    kept = replace(part, data={name: part.data[name] for name in names})
    return replace(document, data=document.replaced(key, kept).data)


def _rescaled(document: Document) -> Document:
    """A stock's fleets have all of its TAC, in the proportions of the shared allocation."""
    part = document.section(*_ALLOCATION)
    if not all(isinstance(share, int | float) for share in part.data.values()):
        return document
    total = sum(part.data.values())
    scaled = {fleet: share / total for fleet, share in part.data.items()} if total else None
    return document.replaced(_ALLOCATION, replace(part, data=scaled))


def _overlaid(
    document: Document, section: str, name: str, allowed: Collection[str] | None
) -> Document:
    key, part = (section, "stocks", name), document.section(section).without("stocks")
    if not isinstance(document.get(*key[:2]), dict) or not isinstance(
        document.get(*key) or {}, dict
    ):
        fix = f"write {{{name}: {{KEY: ...}}}}"
        raise SettingError("these are not settings by stock", fix, key[:2])
    if document.get(*key):
        problem = "a stock cannot have its own '{}'"
        refuse_unknown(_keys(document, *key) if allowed else (), allowed or (), problem, key)
        if document.get(*key, "allocation"):
            part = part.without("allocation")
        part = overlay(part, document.section(*key))
    return document.replaced((section,), part)


def _check_alike(document: Document, scenarios: Mapping[str, StockScenario]) -> None:
    """The years are compared once the histories are read."""
    described: dict[str, dict[str, str]] = {"seasons": {}, "areas": {}}
    first = next(iter(scenarios.values())).settings.projection
    for name, (settings, _) in scenarios.items():
        model = settings.operating_model
        described["seasons"][name] = str(model.stock.seasons)
        described["areas"][name] = ", ".join(model.stock.areas) or "none"
        if settings.projection.fixed_tacs.keys() != first.fixed_tacs.keys():
            fix = "give every stock a TAC in each of those years; a large one never stops a fleet"
            problem = "the stocks differ in the years of their fixed_tacs"
            raise SettingError(problem, fix, ("projection", "stocks"))
        for fleet in (n for n in model.fleets if model.fleets[n].vessels and len(scenarios) > 1):
            key = *MODEL, "stocks", name, "fleets", fleet, "vessels"
            raise unwanted("vessels choose their trips by the catch rates of one stock", *key)
    for what, by_stock in described.items():
        require_alike(document, what, by_stock)


def require_alike(document: Document, what: str, by_stock: Mapping[str, str]) -> None:
    """Refuse stocks that differ in something, which is given in words for each."""
    first, *others = by_stock
    if differing := [name for name in others if by_stock[name] != by_stock[first]]:
        both = disagreement(document, (first, differing[0]), by_stock)
        key = *MODEL, "stocks", differing[0]
        raise SettingError(f"the stocks disagree on the {what}: {both}", "make them alike", key)
