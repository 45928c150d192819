"""The estimators, rules and statistics within reach, with their options."""

import json
from typing import Any

from pydantic import BaseModel

from mse.estimation.estimator import Estimator
from mse.management.rule import Rule
from mse.results.statistics.statistic import Statistic
from mse.settings.plugins import Plugin, PluginFiles, Plugins
from mse.settings.priors import Prior

KINDS: dict[str, type[Plugin]] = {"estimator": Estimator, "rule": Rule, "statistic": Statistic}


def list_plugins(*, plugins: PluginFiles = ()) -> list[dict[str, Any]]:
    """The `kind`, `name`, `summary` and `options` of each. An option has its default, as YAML.

    Args:
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> [plugin["name"] for plugin in mse.list_plugins() if plugin["kind"] == "rule"]
    """
    registry = Plugins(plugins)
    return [
        {"kind": kind, "name": name, "summary": summary_of(plugin), "options": _options(plugin)}
        for kind, base in KINDS.items()
        for name, plugin in sorted(registry.of_kind(base).items())
    ]


def summary_of(section: type) -> str:
    """A statistic's definition, or else the first line of the docstring."""
    return getattr(section, "definition", "") or (section.__doc__ or "").strip().split("\n")[0]


def _options(section: type[BaseModel], prefix: str = "") -> dict[str, str]:
    found: dict[str, str] = {}
    for name, field in section.model_fields.items():
        default = field.get_default(call_default_factory=True)
        if isinstance(default, BaseModel) and name != "years":
            found |= _options(type(default), f"{prefix}{name}.")
        else:
            found[prefix + name] = "required" if field.is_required() else _as_yaml(default)
    return found


def _as_yaml(value: Any) -> str:
    if value is None or isinstance(value, BaseModel):
        return "optional"
    if isinstance(value, Prior):
        value = {value.kind: value.first if value.kind == "fixed" else [value.first, value.second]}
    if isinstance(value, dict) and list(value) == [0]:  # the same in every year
        value = value[0]
    return json.dumps(value, default=str).replace('"', "")
