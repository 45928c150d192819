"""An operating model's settings, with the tables that its history needs."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mse.errors import SettingError
from mse.numerics.arrays import Integers
from mse.observation.real import RealData
from mse.operating.agents.behaviour import Behaviour, read_behaviours
from mse.operating.history.source import Source
from mse.settings.document import Document
from mse.settings.draws import Ties
from mse.settings.model import ModelSettings
from mse.settings.observation import SimulatedIndex
from mse.settings.plugins import Plugins, built_in


@dataclass(frozen=True)
class ModelInputs:
    """All that is needed to build the operating model for any block of replicates."""

    settings: ModelSettings
    source: Source
    document: Document
    behaviours: dict[tuple[str, str], Behaviour]
    ties: Ties = field(default_factory=Ties)
    kept: dict[str, Any] = field(default_factory=dict, init=False)  # a cache for `screening`

    @classmethod
    def read(
        cls,
        settings: ModelSettings,
        document: Document,
        plugins: Plugins,
        source: Source | None = None,
    ) -> "ModelInputs":
        """Read the tables of a model, whose `document` has been through `complete_model`."""
        history, behaviours = settings.history, read_behaviours(settings, document, plugins)
        if source is not None:
            return cls(settings, source, document, behaviours)
        if history is None:
            fix = "add 'history', from fishing_mortality, catch or an assessment"
            raise document.error(SettingError("this key is missing", fix, ("history",)))
        kind = built_in(Source)[history.source]  # type: ignore[type-abstract]
        return cls(settings, kind(settings, history, document, plugins), document, behaviours)

    def following(self, indices: Mapping[str, SimulatedIndex]) -> "ModelInputs":
        """The same, with a scenario's account of what the real indices follow."""
        source = copy.copy(self.source)
        source.described = {name: indices[name] for name in self.real.indices}
        return replace(self, source=source)

    @property
    def years(self) -> Integers:
        """The years of the history."""
        return self.source.years

    @property
    def real(self) -> RealData:
        """The real data of those years."""
        return self.source.real

    @property
    def plugin_classes(self) -> list[type]:
        """The plugins that the model depends on."""
        return [agent.kind for agent in self.behaviours.values()] + self.source.plugin_classes
