"""The histories of a study's operating models, as tables and figures, without a run."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mse.observation.continuation import undescribed
from mse.operating.inputs import ModelInputs
from mse.presentation.figures.histories import history_figures
from mse.presentation.history_sample import drawn_rows, history_rows, index_rows
from mse.results.analysis import Analysis
from mse.running.provenance import input_files
from mse.settings.document import Document
from mse.settings.extending import complete_model
from mse.settings.model import ModelSettings
from mse.settings.plugins import PluginFiles, Plugins
from mse.settings.stocks import SeveralStocks
from mse.simulation.recording import record_history
from mse.simulation.size import largest_block
from mse.simulation.study import Study

_HISTORIES = 400  # in all, which is enough for a band and quick to draw
_FEWEST = 2  # for each model, so that its band has a width
_MOST = 100  # for each model


def preview(study: Study) -> Analysis:
    """The first replicates of every weighted operating model, which a run would have too."""
    models = [model for model in study.grid_models if model.variant.weight > 0]
    count = int(np.clip(_HISTORIES // len(models), _FEWEST, _MOST))
    blocks = np.array_split(np.arange(count), -(-count // largest_block(study.base.scenarios)))
    parts = [record_history(model.spin_up(rows)) for model in models for rows in blocks]
    histories = study.outline().isel(operating_model=slice(len(models)))
    histories = histories.drop_dims("replicate").assign_coords(replicate=np.arange(count))
    for name in parts[0].keys() & study.variables.keys():
        values = np.concatenate([part[name] for part in parts])
        shaped = values.reshape(len(models), count, *values.shape[1:])
        histories[name] = xr.Variable(study.variables[name].dimensions, shaped)
    rows = {"histories": history_rows, "index_fits": index_rows, "drawn_ranges": drawn_rows}
    tables = {name: pd.DataFrame(rows_of(histories)) for name, rows_of in rows.items()}
    return Analysis(
        study.settings.name,
        {"replicates": count},
        {name: table for name, table in tables.items() if len(table)},
        tuple(warning.rstrip(".") for warning in study.history_warnings),
        _draw=lambda _: dict(_captioned(histories)),
        _inputs=tuple(input_files(study)),
    )


def _captioned(histories: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    for name, _, caption, figure in history_figures(histories):
        lines = textwrap.fill(caption, int(15 * figure.get_figwidth()))
        figure.supxlabel(lines, size="small", color="0.3")
        yield name, figure


def study_of_model(document: Document, plugins: PluginFiles) -> Study:
    """The least scenario that can hold an operating model."""
    whole = complete_model(document)
    if whole.get("stocks") is None:
        observation = _undescribed(whole, plugins)
    else:
        alone = () if whole.get("history") else whole.validate(SeveralStocks).stocks
        observation = {
            "stocks": {n: _undescribed(whole.section("stocks", n), plugins) for n in alone}
        }
    scenario = {
        "format": 1,
        "name": whole.get("name") or "operating model",
        "replicates": 1,
        "projection": {"years": 1},
        "observation": observation,
        "procedures": {"none": {"rule": {"model": "constant_catch", "catch": 0}}},
    }
    outer = Document.of(scenario, document.origin().file)
    return Study.of(outer.replaced(("operating_model",), document), None, plugins)


def _undescribed(document: Document, plugins: PluginFiles) -> dict[str, Any]:
    """The observation of one stock's real indices, where nothing else describes them."""
    model = document.validate(ModelSettings)
    real = ModelInputs.read(model, document, Plugins(plugins)).real
    follows = {
        name: undescribed(name, model.gears).model_dump(exclude_unset=True) | {"revive": False}
        for name in real.indices
        if name not in real.definitions
    }
    return {"indices": follows}
