"""The statistics and objectives by which a study is judged."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import xarray as xr

from mse.errors import SettingError, choose_from
from mse.results.statistics.statistic import Statistic
from mse.results.statistics.status import Risk
from mse.results.statistics.yields import FirstTacChange, MeanCatch
from mse.settings.document import Document
from mse.settings.performance import Objective, Performance, Wording
from mse.settings.plugins import Plugins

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
    wording: dict[str, Wording] = field(default_factory=dict)  # the user's own

    @classmethod
    def read(
        cls, document: Document, plugins: Plugins, axes: xr.Dataset, variables: Collection[object]
    ) -> "Criteria":
        """From a `performance` section, for results with these axes and variables."""
        settings, kinds = document.validate(Performance), plugins.of_kind(Statistic)
        with document.locating():
            Statistic(years=settings.years).check(axes)
        found = {
            name: kind()
            for name, kind in kinds.items()
            if not any(own.is_required() for own in kind.model_fields.values())
            and all(variable in variables for variable in kind.needs)
        }
        if axes.sizes.get("fleet", 0) > 1:
            found |= {f"mean_catch_{f}": MeanCatch(fleet=str(f)) for f in axes["fleet"].values}
        wording = {}
        for name in settings.statistics:
            given, wording[name] = _parted(document.section("statistics", name), name, kinds)
            own = found[name] = plugins.build(Statistic, given)
            with document.locating("statistics", name):
                if name in _TAKEN:
                    raise SettingError("the tables use this name", "choose another")
                for variable in (variable for variable in own.needs if variable not in variables):
                    raise SettingError(f"this study has no {variable}", "remove it")
                own.check(axes)
        with document.locating():
            check_objectives(settings.objectives, found)

        added = [name for name in found if not type(found[name]).__module__.startswith("mse.")]
        first = dict.fromkeys([*_HEADLINE, *settings.statistics, *added, *settings.objectives])
        headline = [name for name in first if name in found]
        rest = sorted(found, key=lambda name: "estimat" in name)
        ordered = {name: _with_defaults(found[name], settings) for name in (*headline, *rest)}
        return cls(ordered, settings.objectives, headline, wording)

    def bounds_on(self, name: str) -> dict[str, Objective]:
        """The objectives on a statistic, under whatever name they give it."""
        wanted = self.statistics[name]
        return {
            key: objective
            for key, objective in self.objectives.items()
            if type(self.statistics[key]) is type(wanted)
            and dict(self.statistics[key]) == dict(wanted)
        }

    def title(self, name: str) -> str:
        """A statistic as a heading. One that the user named keeps that name."""
        if label := self.wording.get(name, Wording()).label:
            return label
        own = self.statistics[name]
        title = (own.title or name) if name == own.name else name
        if (fleet := getattr(own, "fleet", None)) and name == f"{own.name}_{fleet}":
            title = f"{own.title}, {fleet}"
        return title if own.unit in ("share", "ratio") else f"{title} ({own.unit})"

    def describe(self, name: str) -> str:
        """The user's description of a statistic, or else its definition."""
        return (
            self.wording.get(name, Wording()).description.rstrip(".")
            or self.statistics[name].describe()
        )


def _parted(
    given: Document, name: str, kinds: Mapping[str, type[Statistic]]
) -> tuple[Document, Wording]:
    """A statistic's options, and its wording. One that has a known name needs no `model`."""
    if given.get("model") is None and name in kinds:
        given = given.replaced(("model",), replace(given.section("model"), data=name))
    kind = getattr(model := given.get("model"), "plugin", None) or kinds.get(str(model))
    keys = [key for key in Wording.model_fields if key not in getattr(kind, "model_fields", ())]
    return given.without(*keys), given.without(
        *(key for key in given.data if key not in keys)
    ).validate(Wording)


def check_objectives(objectives: Mapping[str, Objective], known: Mapping[str, Statistic]) -> None:
    """Each bounds a statistic that exists."""
    for name, own in objectives.items():
        if name not in known:
            raise SettingError(
                "there is no such statistic", choose_from(name, known), ("objectives", name)
            )
        for key, bound in own:
            check_bound(known[name], bound, "objectives", name, key)


def check_bound(statistic: Statistic, bound: float | None, *key: str) -> None:
    """Refuse a percentage where a share is meant."""
    if bound is not None and statistic.unit == "share" and bound > 1:
        raise SettingError(f"{bound:g} is not a share", "give 0.6 for 60%", key)


def _with_defaults(statistic: Statistic, settings: Performance) -> Statistic:
    if isinstance(statistic, FirstTacChange):
        return statistic
    usual = {"years": settings.years} | (
        {"limit": settings.limit} if isinstance(statistic, Risk) else {}
    )
    unset = {key: value for key, value in usual.items() if key not in statistic.model_fields_set}
    return statistic.model_copy(update=unset)
