import numpy as np
import pytest

from mse.simulation.loop import Run
from mse.simulation.study import Study

CONTRAST = {"history.fishing_mortality.longline": {1991: 0.0, 2005: 0.5, 2012: 0.1, 2020: 0.2}}


@pytest.fixture
def past(scenario):
    """The operating model and the data at the end of the history."""

    def make(*changes):
        study = Study.read(scenario(CONTRAST, *changes))
        spin_up = study.grid_models[0].spin_up(np.arange(study.settings.replicates))
        manager = Run(spin_up, study.procedures["only"]).manager
        return spin_up.model, manager.cases(spin_up.model.history_length)

    return make
