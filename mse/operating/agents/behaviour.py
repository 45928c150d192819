"""Finding the class of an agent. Nothing here imports mesa unless a fleet has agents."""

from typing import Any, NamedTuple

from mse.settings.document import Document
from mse.settings.keys import Section
from mse.settings.model import ModelSettings
from mse.settings.plugins import Plugins, named_section


class Behaviour(NamedTuple):
    """An agent's class, and its checked options."""

    kind: Any
    options: Section


def read_behaviours(
    model: ModelSettings, document: Document, plugins: Plugins
) -> dict[tuple[str, str], Behaviour]:
    """By fleet, and by "vessels" or "operator"."""

    def read(base: Any, given: Any, *key: str) -> Behaviour:
        kinds, written = plugins.of_kind(base), document.section("fleets", *key)
        settings = Document(given, written.origins)
        options = named_section(settings, {name: kind.Options for name, kind in kinds.items()})
        return Behaviour(kinds[given["model"]], options)

    found = {}
    for name, fleet in model.fleets.items():
        if fleet.vessels is not None:
            from mse.operating.agents.vessel import Vessel

            given = fleet.vessels.behaviour
            found[name, "vessels"] = read(Vessel, given, name, "vessels", "behaviour")
        if fleet.farm is not None and fleet.farm.operator is not None:
            from mse.operating.agents.operator import FarmOperator

            given = fleet.farm.operator
            found[name, "operator"] = read(FarmOperator, given, name, "farm", "operator")
    return found
