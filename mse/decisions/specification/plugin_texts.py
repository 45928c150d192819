"""What each rule and estimator says of itself."""

import inspect
from collections.abc import Mapping
from typing import Any

import jinja2
from markupsafe import Markup

from mse.errors import InputError
from mse.estimation.estimator import Estimator
from mse.management.rule import Rule
from mse.settings.plugins import is_built_in

FOLDERS = {"rule": "management/specifications", "estimator": "estimation/specifications"}
"""Where the built-in ones keep their text, each under its name."""


def specified(
    plugin: Rule | Estimator, texts: jinja2.Environment, context: Mapping[str, Any]
) -> Markup | None:
    """Its specification with its options filled in, or None if it gives none.

    That of a parent class does not count, since the plugin may have changed what it does.
    """
    kind = "rule" if isinstance(plugin, Rule) else "estimator"
    values = {**context, "plugin": plugin, **dict(plugin)}
    if is_built_in(plugin):
        return Markup(texts.get_template(f"{kind}/{plugin.name}.md").render(values))
    if not (text := inspect.cleandoc(vars(type(plugin)).get("specification", ""))):
        return None
    try:
        return Markup(texts.from_string(text).render(values))
    except jinja2.TemplateError as error:
        problem = f"the specification of the {kind} {plugin.name} cannot be filled in: {error}"
        raise InputError(problem, "put only its options in double braces") from None


def docstring(plugin: object) -> str:
    """Its own, and not that of a parent class."""
    return inspect.cleandoc(vars(type(plugin)).get("__doc__") or "")
