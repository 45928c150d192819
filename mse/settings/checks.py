"""What the sections' checks of their keys have in common."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

from pydantic import BaseModel, model_validator

from mse.errors import KeyPath, SettingError, choose_from


def cross_check(method: Callable[[Any], None]) -> Any:
    """Mark a section's method that refuses keys which do not fit together, once all are read."""

    def validate(section: BaseModel) -> BaseModel:
        method(section)
        return section

    return model_validator(mode="after")(validate)


def refuse_unknown(
    names: Iterable[Any], known: Collection[str], problem: str, key: KeyPath = ()
) -> None:
    """Refuse the first name under `key` that is not known. `problem` may have a {} for it."""
    for name in names:
        if name not in known:
            raise SettingError(problem.format(name), choose_from(name, known), (*key, name))


def refuse_stated(section: BaseModel, keys: set[str], problem: str, fix: str = "remove it") -> None:
    """Refuse a section in which any of these keys is written."""
    if stated := section.model_fields_set & keys:
        raise SettingError(problem, fix, (min(stated),))


def missing(*key: str | int, fix: str = "") -> SettingError:
    """The error for a key that is needed."""
    return SettingError("this key is missing", fix or f"add '{key[-1]}'", key)


def unwanted(problem: str, *key: str | int) -> SettingError:
    """The error for a key that is to be removed."""
    return SettingError(problem, "remove it", key)
