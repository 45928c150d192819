"""The base of every YAML section, and its errors in plain words."""

from collections.abc import Collection, Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from mse.errors import InputError, SettingError, choose_from
from mse.settings.checks import cross_check, missing, refuse_unknown

FORMAT = 1
_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


class Section(BaseModel):
    """A mapping of settings: typed, unchangeable, and with no unknown keys."""

    model_config = ConfigDict(**_STRICT, frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown(given, cls.model_fields, "unknown key")
        return given


def dotted(*key: str | int) -> str:
    """A key as it is shown, and as it names a random stream."""
    return ".".join(map(str, key))


def adapter(kind: Any) -> TypeAdapter[Any]:
    """A validator for a type that is not a section, as strict as one."""
    return TypeAdapter(kind, config=ConfigDict(**_STRICT, defer_build=True))


def by_model(given: Any, models: Mapping[str, type[Section]]) -> Section:
    """The section that the `model` key of a mapping names."""
    name = given.get("model") if isinstance(given, dict) else None
    if name is None:
        raise SettingError("no model is named", f"write {{model: {next(iter(models))}, ...}}")
    if not isinstance(name, str) or name not in models:
        raise SettingError(f"unknown model '{name}'", choose_from(name, models), ("model",))
    return models[name].model_validate({k: v for k, v in given.items() if k != "model"})


def one_of(**models: type[Section]) -> PlainValidator:
    """The validator of a key whose value is one of these, `by_model`."""
    return PlainValidator(lambda given: by_model(given, models))


def explain(error: ValidationError) -> SettingError:
    """The first thing that pydantic found, as a problem and a fix."""
    first = error.errors()[0]
    key = tuple(part for part in first["loc"] if part != "[key]")
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, InputError):  # from a table, and so already placed
        raise cause
    if isinstance(cause, SettingError):
        return SettingError(cause.problem, cause.fix, key + cause.key)
    if first["type"] == "missing":
        return missing(*key)

    given = "an empty value" if first["input"] is None else repr(first["input"])
    given = given if len(given) < 60 else given[:56] + " ..."
    if first["type"] in ("model_type", "dict_type"):
        fix = "give keys and values, as in {key: value}"
    elif first["type"] == "string_type" and isinstance(first["input"], int | float):
        fix = "put it in quotes"
    elif first.get("ctx", {}).get("pattern") == _ONE_LINE:
        fix = "write it on one line, with no tabs"
    else:
        fix = first["msg"].replace("Input should be", "make it").replace("a valid ", "a ")
        fix = fix.replace("a integer", "a whole number").replace(" after validation", "")
        fix = fix.removeprefix("Value error, ").replace("Dictionary", "it").replace("List", "it")
    return SettingError(f"{given} is not allowed here", fix, key)


def _check_format(version: int) -> int:
    if version != FORMAT:
        fix = f"write 'format: {FORMAT}', or upgrade tuna-mse if a later release wrote the file"
        raise SettingError(f"format {version} is not known to this release", fix)
    return version


def _check_order(ends: list[int]) -> list[int]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise SettingError(f"{ends} is not a range", "give [first, last], the lower one first")
    return ends


Format = Annotated[int, AfterValidator(_check_format)]
_ONE_LINE = r"^[^\x00-\x1f]*$"
Name = Annotated[str, Field(min_length=1, max_length=100, pattern=_ONE_LINE)]
Names = Annotated[list[Name], Field(min_length=1)]
Year = Annotated[int, Field(ge=0, le=9999)]
AgeRange = Annotated[list[int], AfterValidator(_check_order)]
PositiveNumber = Annotated[float, Field(gt=0)]
NonNegativeNumber = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
TimeOfYear = Annotated[float, Field(ge=0, le=1)]


class Years(Section):
    """A span of years, both ends included."""

    first: Year
    last: Year

    @cross_check
    def _in_order(self) -> None:
        if self.last < self.first:
            raise SettingError("the last year is before the first", "swap them", ("last",))

    def ends(self, known: Collection[int]) -> tuple[int, int]:
        """The first and last year, where an end that is left open follows the `known` years."""
        first = self.first if "first" in self.model_fields_set else min(known)
        last = self.last if "last" in self.model_fields_set else max(known)
        return first, max(first, last)


class OpenYears(Years):
    """A span of years, either end of which may be left out."""

    first: Year = 0
    last: Year = 9999
