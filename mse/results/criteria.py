"""The statistics and objectives by which a study is judged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mse.errors import SettingError, choose_from, warn
from mse.management.tacs import TOTAL
from mse.numerics.arrays import Floats
from mse.results.breakdown import breakdown, lacking
from mse.results.narrowing import each_stock, has_several_stocks, stocks_of
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.status import Risk
from mse.results.statistics.yields import FirstTacChange
from mse.results.tonnes import far_from_history
from mse.results.variables import HIGHEST, LOWEST
from mse.settings.document import Document
from mse.settings.performance import Objective, Performance, Wording
from mse.settings.plugins import Plugins, is_built_in

ROUNDING = 1e-6  # of the results' single precision
KEY_STATISTICS = ("p_green", "risk", "mean_catch", "catch_variability")
_HEADLINE = (
    *("p_green", "risk", "risk_ever", "mean_catch", "mean_reported_catch", "catch_variability"),
    *("first_tac_change", "mean_profit", "mean_vessels", "failed_fits"),
)
_TAKEN = ("procedure", "operating_model", "weight", "is_trial", "sees_truth")


@dataclass(frozen=True)
class Criteria:
    """Every statistic that applies, by name, and the few that a short table shows."""

    statistics: dict[str, Statistic]
    objectives: dict[str, Objective]
    headline: list[str]
    wording: dict[str, Wording]  # the user's own
    stocks: tuple[str, ...] = ()  # if there are several

    @classmethod
    def read(
        cls,
        document: Document,
        plugins: Plugins,
        axes: xr.Dataset,
        variables: Collection[object],
        past_ssb: Mapping[str, Floats] | None = None,
    ) -> "Criteria":
        """From a `performance` section, for results with these axes and variables.

        Levels in tonnes are checked against each stock's `past_ssb`, or else the results' own.
        """
        settings, kinds = document.validate(Performance), plugins.of_kind(Statistic)
        with document.locating():
            Statistic(years=settings.years).check(axes)
        plain = {
            name: kind
            for name, kind in kinds.items()
            if not any(option.is_required() for option in kind.model_fields.values())
        }
        found = {name: kind() for name, kind in plain.items() if not lacking(kind, variables)}
        if has_several_stocks(axes):  # a user's may know nothing of the stocks together
            found = {name: found[name] for name in found if is_built_in(found[name])}
        found = found | {
            n: s for n, s in breakdown(plain, axes, variables).items() if n not in found
        }
        wording = {}
        for name in settings.statistics:
            given, wording[name] = _parted(document.section("statistics", name), name, kinds)
            statistic = found[name] = plugins.build(Statistic, given)
            with document.locating("statistics", name):
                if name in _TAKEN:
                    raise SettingError("the tables use this name", "choose another")
                statistic.check(axes)
                if missing := lacking(statistic, variables):
                    fix = "give it a 'stock' or a 'tac'" if "tac_name" in axes.dims else "remove it"
                    raise SettingError(f"this study has no {missing[0]}", fix)
        with document.locating():
            check_objectives(settings.objectives, found)
        _check_tonnes(settings, found, axes, past_ssb)

        added = [name for name in found if not is_built_in(found[name])]
        first = dict.fromkeys(
            [*_headline(axes), *settings.statistics, *added, *settings.objectives]
        )
        headline = [name for name in first if name in found]
        rest = sorted(found, key=lambda name: "estimat" in name)
        ordered = {name: _with_defaults(found[name], settings) for name in (*headline, *rest)}
        return cls(ordered, settings.objectives, headline, wording, _several(axes))

    @property
    def key(self) -> list[str]:
        """Those by which one procedure outdoes another: status, risk, catch and its stability."""
        by_stock = (f"{name}_{stock}" for stock in self.stocks for name in KEY_STATISTICS)
        return [name for name in (*KEY_STATISTICS, *by_stock) if name in self.statistics]

    @property
    def main(self) -> list[str]:
        """Those of the headline, of the objectives, and the key ones."""
        wanted = {*self.headline, *self.objectives, *self.key}
        return [name for name in self.statistics if name in wanted]

    @property
    def judged(self) -> list[str]:
        """Those of the objectives, and then the key ones."""
        return list(dict.fromkeys([*self.objectives, *self.key]))

    def bounds_on(self, name: str) -> dict[str, Objective]:
        """The objectives on a statistic, under whatever name they give it."""
        wanted = self.statistics[name]
        return {
            key: objective
            for key, objective in self.objectives.items()
            if type(self.statistics[key]) is type(wanted)
            and dict(self.statistics[key]) == dict(wanted)
        }

    def side(self, name: str) -> str | None:
        """The side that its objectives ask for, if they agree, or else its own better one."""
        bounds = (bound for objective in self.bounds_on(name).values() for bound in objective)
        sides = {"higher" if key == "at_least" else "lower" for key, at in bounds if at is not None}
        return sides.pop() if len(sides) == 1 else self.statistics[name].better

    def better_end(self, name: str) -> str:
        """That side, for a statistic that must have one."""
        if better := self.side(name):
            return better
        fix = "give it an objective with one bound, to say which side is safe"
        raise SettingError(f"no model is the worst in {name}", fix, ("holds_in",))

    def title(self, name: str) -> str:
        """A statistic as a heading. One that the user named keeps that name."""
        if label := self.wording.get(name, Wording()).label:
            return label
        statistic = self.statistics[name]
        title = (statistic.title or name) if name == statistic.name else name
        if statistic.parts and name == "_".join([statistic.name, *statistic.parts]):
            title = ", ".join([statistic.title or statistic.name, *statistic.parts])
        elif name == statistic.name and self._is_of_the_worst(name):
            title = "All green" if name == "p_green" else f"{title}, worst stock"
        return title if statistic.unit in ("share", "ratio") else f"{title} ({statistic.unit})"

    def describe(self, name: str) -> str:
        """The user's description of a statistic, or else its definition."""
        description = self.wording.get(name, Wording()).description.rstrip(".")
        return description or self.definition(name)

    def definition(self, name: str) -> str:
        """A statistic's own words, and how it takes several stocks together."""
        words = self.statistics[name].describe()
        if not self._is_of_the_worst(name):
            return words
        is_green = self.statistics[name].name == "p_green"
        return words + (", for all stocks at once" if is_green else ", in each year's worst stock")

    def _is_of_the_worst(self, name: str) -> bool:
        statistic = self.statistics[name]
        is_of_status = bool({*statistic.needs} & (LOWEST | HIGHEST))
        return is_of_status and bool(self.stocks) and not statistic.parts


def _check_tonnes(
    settings: Performance,
    statistics: Mapping[str, Statistic],
    results: xr.Dataset,
    past_ssb: Mapping[str, Floats] | None,
) -> None:
    stated = {f"performance.statistics.{name}": statistics[name] for name in settings.statistics}
    for place, section in {"performance": settings, **stated}.items():
        keys = sorted({"limit", "level"} & section.model_fields_set)
        if not keys or getattr(section, "relative_to", None) != "tonnes":
            continue
        past_ssb = past_ssb or {
            name: stock["history_ssb"].median("replicate").values
            for name, stock in each_stock(results).items()
        }
        of = [past_ssb[name] for name in getattr(section, "parts", ()) if name in past_ssb]
        levels = {f"{place}.{key}": getattr(section, key) for key in keys}
        for remark in far_from_history(levels, np.hstack(of or [*past_ssb.values()])):
            warn(f"{remark}.")


def _several(axes: xr.Dataset) -> tuple[str, ...]:
    return tuple(stocks_of(axes)) if has_several_stocks(axes) else ()


def _headline(axes: xr.Dataset) -> list[str]:
    """With several stocks, each one's status, and the catch of each stock or else of each TAC."""
    if not (stocks := _several(axes)):
        return list(_HEADLINE)
    tacs = [str(name) for name in axes["tac_name"].values if name != TOTAL]
    status = [f"{name}_{stock}" for name in ("p_green", "risk") for stock in stocks]
    catches = [f"mean_catch_{name}" for name in (stocks if {*tacs} & {*stocks} else tacs or stocks)]
    return ["p_green", *status, *catches, "over_quota", "failed_fits"]


def _parted(
    given: Document, name: str, kinds: Mapping[str, type[Statistic]]
) -> tuple[Document, Wording]:
    """A statistic's options, and its wording. One that has a known name needs no `model`."""
    if given.get("model") is None and name in kinds:
        given = given.replaced(("model",), replace(given.section("model"), data=name))
    kind = getattr(model := given.get("model"), "plugin", None) or kinds.get(str(model))
    keys = [key for key in Wording.model_fields if key not in getattr(kind, "model_fields", ())]
    options = [key for key in given.data if key not in keys]
    return given.without(*keys), given.without(*options).validate(Wording)


def slack(objective: Objective, values: Any) -> Any:
    """How far values lie inside an objective's bounds; below 0 if outside."""
    low = -np.inf if objective.at_least is None else objective.at_least
    high = np.inf if objective.at_most is None else objective.at_most
    return np.minimum(values - low, high - values) + ROUNDING * np.abs(values)


def meets(objective: Objective, value: float) -> bool:
    """A statistic that has no value does not."""
    return bool(slack(objective, value) >= 0)


def bounds_in_words(objective: Objective, statistic: Statistic) -> str:
    """Such as "at least 60.0%"."""
    stated = ((key.replace("_", " "), end) for key, end in objective if end is not None)
    return " and ".join(f"{words} {statistic.show(end)}" for words, end in stated)


def check_objectives(objectives: Mapping[str, Objective], known: Mapping[str, Statistic]) -> None:
    """Each bounds a statistic that exists."""
    for name, objective in objectives.items():
        if name not in known:
            fix = choose_from(name, known)
            raise SettingError("there is no such statistic", fix, ("objectives", name))
        for key, bound in objective:
            check_bound(known[name], bound, "objectives", name, key)


def check_bound(statistic: Statistic, bound: float | None, *key: str) -> None:
    """Refuse a percentage where a share is meant."""
    if bound is not None and statistic.unit == "share" and bound > 1:
        raise SettingError(f"{bound:g} is not a share", "give 0.6 for 60%", key)


def _with_defaults(statistic: Statistic, settings: Performance) -> Statistic:
    if isinstance(statistic, FirstTacChange):
        return statistic
    usual: dict[str, Any] = {"years": settings.years}
    if isinstance(statistic, Risk) and "limit" not in statistic.model_fields_set:
        has_own_scale = "relative_to" in statistic.model_fields_set
        if not has_own_scale or statistic.relative_to == settings.relative_to:
            usual |= {"limit": settings.limit, "relative_to": settings.relative_to}
    unset = {key: value for key, value in usual.items() if key not in statistic.model_fields_set}
    return statistic.model_copy(update=unset)
