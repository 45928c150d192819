"""What estimators that fit indices have in common."""

from collections.abc import Sequence

from mse.errors import SettingError, choose_from
from mse.observation.data import Index, Observations


def chosen_indices(data: Observations, names: Sequence[str] | None) -> dict[str, Index]:
    """The indices named by an `indices` option; all of them by default."""
    for position, name in enumerate(names or ()):
        if name not in data.indices:
            fix = choose_from(name, data.indices)
            raise SettingError(f"there is no index '{name}'", fix, ("indices", position))
    return {name: index for name, index in data.indices.items() if names is None or name in names}
