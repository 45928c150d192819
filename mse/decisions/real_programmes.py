"""The real tables of the sampling programmes that a procedure was tested with."""

from mse.errors import SettingError, warn
from mse.management.procedure import Procedure
from mse.observation.data import Observations
from mse.observation.record import Tally
from mse.settings.document import Document
from mse.settings.programmes import PROGRAMME_TABLES
from mse.simulation.study import Study


def read_real_tallies(
    keys: Document,
    tested: Observations,
    last: int,
    procedure: Procedure,
    study: Study,
    needs_all: bool,
) -> dict[str, Tally]:
    """From the section `data`, over the `tested` years. The catch ends in the year `last`.

    A table is needed if the procedure reads it, and the tests had any of its data by now.
    """
    plan, model, found = study.settings.projection, study.settings.operating_model, {}
    unused = [key for key in PROGRAMME_TABLES if keys.get(key) is not None]
    for name, programme in study.base.observer.programmes.items():
        if not procedure.reads_kind(name):
            continue
        tables = {key: keys.table(key) for key in programme.tables_tested if key in unused}
        unused = [key for key in unused if key not in tables]
        is_due = programme.dated[: tested.years.size] & (
            tested.years <= last + plan.data_lag - programme.lag(plan)
        )
        absent = [key for key in programme.tables_tested if key not in tables]
        if needs_all and is_due.any() and absent:
            problem = f"the procedure was tested with {absent[0]} data, and none are given"
            raise keys.error(SettingError(problem, f"name their table under '{absent[0]}'"))
        if not tables:
            found[name] = tested.other_kinds[name].first_years(0).longer(tested.years.size)
            continue
        real = programme.read(tables, tested.years[tested.years <= last], model.stock)
        if programme.settings is not None:
            with study.document.locating("observation", name):
                programme.check(programme.settings, real, model)
        found[name] = real.tally.longer(int(tested.years[-1]) - last)
    for key in unused:
        warn(f"the procedure used no {key} data in the tests, so that table is not used.")
    return found
