"""Reading each stock of an operating model: its inputs, its random streams and its indices."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.errors import SettingError
from mse.operating.history.shared import Shared, SharedCatch
from mse.operating.inputs import ModelInputs
from mse.settings.document import Document
from mse.settings.draws import Ties
from mse.settings.observation import Observation
from mse.settings.plugins import Plugins
from mse.settings.shifts import Shifts
from mse.settings.stocks import MODEL, Stocks, require_alike

_INDICES = ("observation", "indices")


def read_inputs(stocks: Stocks, document: Document, plugins: Plugins) -> dict[str, ModelInputs]:
    """By stock. `document` is the whole scenario's."""
    ties, shared, found = _ties(stocks, document), None, {}
    models = {name: each.settings.operating_model for name, each in stocks.scenarios.items()}
    if stocks.shared and stocks.shared.history:
        shared = SharedCatch(stocks.shared.history, models, ties)
    for name, (_, of_stock) in stocks.scenarios.items():
        keys, source = of_stock.section(*MODEL), None
        if shared is not None:
            keys = keys.replaced(("history",), document.section(*MODEL, "history"))
            source = Shared(name, shared, keys, plugins)
        found[name] = replace(
            ModelInputs.read(models[name], keys, plugins, source), ties=ties[name]
        )
    spans = {name: f"{inputs.years[0]}-{inputs.years[-1]}" for name, inputs in found.items()}
    with document.locating():
        require_alike(document, "years of the history", spans)
    return found


def observation_of(
    stock: str, stocks: Stocks, inputs: Mapping[str, ModelInputs], document: Document
) -> Observation:
    """One stock's settings, with the indices that are observed with it.

    A real series goes with the stock that has it. Any other goes with the first that it follows,
    and follows all that its fleet catches unless it names some.
    """
    given = stocks.scenarios[stock].settings.observation
    if len(inputs) == 1:
        return given
    indices = {}
    for name, index in given.indices.items():
        real_in = [each for each in inputs if name in inputs[each].real.indices]
        if document.get("observation", "stocks", stock, "indices", name) is not None:
            real_in = [stock]
        reached = [n for n in inputs if index.fleet in (None, *inputs[n].settings.gears)]
        follows = [n for n in inputs if n in (index.stocks or real_in or reached or inputs)]
        if stock in real_in and not (index.stocks and len(real_in) == 1):
            follows = [stock] if stock in follows else []
        if real_in and not set(real_in) & set(index.stocks or real_in):
            problem = f"this is a real series of {real_in[0]}"
            raise SettingError(problem, "list that stock too", (*_INDICES, name, "stocks"))
        if stock in follows and stock in (real_in or follows[:1]):
            indices[name] = index.model_copy(update={"stocks": follows})
    return given.model_copy(update={"indices": indices})


def _ties(stocks: Stocks, document: Document) -> dict[str, Ties]:
    """What the scenario states for all stocks together, they draw together."""
    if stocks.shared is None or len(stocks.scenarios) == 1:
        return dict.fromkeys(stocks.scenarios, Ties())
    digests = (hashlib.blake2b(name.encode(), digest_size=8) for name in stocks.scenarios)
    offsets = [2**64 * (1 + int(digest.hexdigest(), 16)) for digest in digests]
    sizes, directions = np.linalg.eigh(correlations := stocks.shared.correlations)
    root = directions * np.sqrt(sizes * (sizes > 1e-12)) @ directions.T  # the same in any order
    found = {}
    for place, name in enumerate(stocks.scenarios):

        def is_shared(section: str, *key: str, name: str = name) -> bool:
            return document.get(section, "stocks", name, *key) is None

        indices = [n for n in document.get(*_INDICES) or () if is_shared(*_INDICES, n)]
        shifts = [kind for kind in Shifts.model_fields if is_shared("projection", "shifts", kind)]
        common = [
            f"{start}.{index}" for index in indices for start in ("index", ".".join(_INDICES))
        ]
        common += [f"projection.shifts.{kind}" for kind in (*shifts, "timing")]
        is_tied = bool(np.count_nonzero(correlations[place]) > 1)
        weights = tuple(sorted(zip(offsets, root[place].tolist(), strict=True))) * is_tied
        streams = tuple(f"{start.replace('/', '.')}." for start in common)
        found[name] = Ties(offsets[place], streams, weights)
    return found
