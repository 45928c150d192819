"""JSON Schemas of the YAML files, for editors.

They know every key and its type. Ranges, and which keys are needed, are left to `mse check`, since
a file may take any key from the one that it extends.
"""

import types
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, PlainValidator

from mse.errors import check_choice
from mse.numerics.priors import KINDS as PRIORS
from mse.settings import curves, farm, traits
from mse.settings.advice import AdviceSettings
from mse.settings.assessment import AssessmentSettings
from mse.settings.model import ModelSettings
from mse.settings.plugins import PluginFiles, Plugins
from mse.settings.priors import Prior
from mse.settings.quantities import Distribution, JointDraws
from mse.settings.scenario import Scenario
from mse.settings.stocks import SeveralStocks
from mse.settings.tables import NamedTable
from mse.tables.by_age import Values
from mse.workspace.catalogue import KINDS, summary_of

FILES: dict[str, type[BaseModel]] = {
    "scenario": Scenario,
    "model": ModelSettings,
    "assessment": AssessmentSettings,
    "advice": AdviceSettings,
    "farm": farm.FarmSettings,
}
Schema = dict[str, Any]
_GROWTH: list[type[traits.Growth]] = [traits.Growth, traits.GompertzGrowth, traits.RichardsGrowth]
_MODELS: dict[type, str] = {
    **{kind: kind.curve for kind in _GROWTH},
    **dict.fromkeys((traits.ListedGrowth, curves.Points), "list"),
    **dict.fromkeys((farm.LinearGrowth, farm.StatedGrowth), "linear"),
    **dict.fromkeys((farm.WildGrowth, farm.StatedWildGrowth), "wild"),
    curves.Logistic: "logistic",
    curves.Dome: "dome",
    farm.TagGrowth: "tags",
}
_PAIR = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
_TEXT = {"type": "string"}
_NUMBER = {"type": "number"}


def _mapping(properties: Schema) -> Schema:
    return {"type": ["object", "null"], "properties": properties, "additionalProperties": False}


_PLAIN: dict[Any, Schema] = {
    float: _NUMBER,
    int: {"type": "integer"},
    str: _TEXT,
    bool: {"type": "boolean"},
    types.NoneType: {"type": "null"},
    Distribution: _mapping(dict.fromkeys(("uniform", "log_uniform", "normal", "lognormal"), _PAIR)),
    Prior: _mapping(dict.fromkeys(PRIORS, _PAIR) | {"fixed": _NUMBER}),
}


def json_schema(kind: str = "scenario", *, plugins: PluginFiles = ()) -> Schema:
    """The JSON Schema of one kind of file, with which an editor can complete and check keys.

    Args:
        kind: "scenario", "model", "assessment", "advice" or "farm".
        plugins: Your own rules, estimators or statistics: files, classes or functions, one or
            several.

    Examples:
        >>> mse.json_schema("model")["definitions"]["Model"]["properties"].keys()
    """
    check_choice("kind", kind, FILES)
    writer = _Writer(Plugins(plugins))
    root = writer.of(ModelSettings | SeveralStocks if kind == "model" else FILES[kind])
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"tuna-mse {kind}"}
    return head | {"allOf": [root], "definitions": writer.definitions}


class _Writer:
    def __init__(self, plugins: Plugins) -> None:
        self._plugins, self.definitions = plugins, dict[str, Schema]()
        self._classes: dict[str, type] = {}

    def of(self, kind: Any) -> Schema:
        origin, parts = get_origin(kind), get_args(kind)
        if origin is Annotated:  # our own parsers also take shorthands: a number, or a word
            parsed = any(isinstance(part, PlainValidator) for part in parts)
            return {"anyOf": [self.of(parts[0]), _NUMBER, _TEXT]} if parsed else self.of(parts[0])
        if origin in (Union, types.UnionType):
            return {"anyOf": [self.of(part) for part in parts]}
        if origin is Literal:
            return {"enum": list(parts)}
        if origin is list:
            return {"type": "array", "items": self.of(parts[0])}
        if origin in (dict, Mapping):
            return {"type": "object", "additionalProperties": self.of(parts[1])}
        if kind is Values:
            return self.of(NamedTable)
        if kind is JointDraws:
            keys = {"draws": self.of(NamedTable), "column": _TEXT, "base": _NUMBER}
            return _mapping(keys | {"by": {"const": "iteration"}})
        if kind is traits.Growth:
            return {"anyOf": [self._section(curve) for curve in _GROWTH]}
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return self._section(kind)
        return _PLAIN.get(kind, {})

    def _section(self, kind: type[BaseModel], model: str | None = None) -> Schema:
        model = model or _MODELS.get(kind)
        title = "Model" if kind is ModelSettings else kind.__name__  # as the manual has it
        name = f"{title}_{model}" if model else title
        if self._classes.setdefault(name, kind) is not kind:  # another module has this name
            name = f"{kind.__module__}.{name}"
        if name not in self.definitions:
            keys = {key: self._key(key, field) for key, field in kind.model_fields.items()}
            keys |= {"model": {"const": model}} if model else {}
            keys |= {"extends": _TEXT} if kind in (Scenario, ModelSettings, SeveralStocks) else {}
            if kind is SeveralStocks:
                keys["stocks"] = self.of(dict[str, str | ModelSettings])
            self.definitions[name] = _mapping(keys) | {"description": summary_of(kind)}
        return {"$ref": f"#/definitions/{name}"}

    def _key(self, key: str, field: Any) -> Schema:
        if key in ("estimator", "rule", "statistics"):
            found = self._plugins.of_kind(KINDS[key.removesuffix("s")]).items()
            is_many = key == "statistics"
            choice = {"anyOf": [self._section(plugin, name) for name, plugin in found]}
            return {"type": "object", "additionalProperties": choice} if is_many else choice
        if key in ("operating_model", "assessment"):
            inside = (
                ModelSettings | SeveralStocks if key == "operating_model" else AssessmentSettings
            )
            return {"anyOf": [_TEXT, self.of(inside)]}
        schema = self.of(field.rebuild_annotation())
        plain = isinstance(field.default, bool | int | float | str)
        return schema | {"default": field.default} if plain else schema
