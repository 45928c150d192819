"""How large a study is, and how large it may be."""

import math

from mse.errors import SettingError
from mse.settings.scenario import Scenario
from mse.settings.stocks import Stocks
from mse.simulation.grid import MOST_CELLS, level_labels

MOST_PROJECTIONS = 100_000_000  # beyond which the size of a study is taken for a slip
MOST_REPLICATE_YEARS = 10_000_000_000  # likewise
MOST_STATE = 100_000_000  # numbers in one replicate, which is 800 MB
_BLOCK_STATE = 10_000_000  # numbers in one block, which is 80 MB
_BLOCK_WITH_VESSELS = 5  # replicates, since their agents act one by one anyway
_LONGEST_LIKELY_HISTORY = 100  # years, where only a table that is not yet read can say


def check_size(stocks: Stocks) -> None:
    """Refuse, before any table is read, a scenario that no machine could run."""
    settings = stocks.first
    levels = (len(level_labels(factor)) for factor in settings.grid.values())
    cells = min(math.prod(levels), settings.grid_sample or math.inf, MOST_CELLS)
    models = cells + len(settings.robustness) * (cells if settings.trials_on == "grid" else 1)
    runs = models * len(settings.procedures) * settings.replicates
    years = runs * settings.projection.years
    for count, most, what, key in (
        (runs, MOST_PROJECTIONS, "operating models x procedures x replicates", "replicates"),
        (years, MOST_REPLICATE_YEARS, "replicate-years", "replicates"),
        (_state(stocks), MOST_STATE, "values in one replicate's stock", "operating_model"),
    ):
        if count > most:
            problem = f"the study is too large: {count:,.0f} {what}"
            raise SettingError(problem, f"keep that to {most:,}", (key,))


def _state(stocks: Stocks) -> int:
    return sum(_state_of_one(settings) for settings, _ in stocks.scenarios.values())


def _state_of_one(settings: Scenario) -> int:
    """The numbers that a replicate holds, over its fleets, seasons, areas, ages and years."""
    model = settings.operating_model
    stock, span = model.stock, model.history and model.history.years
    past = span.last - span.first if span else _LONGEST_LIKELY_HISTORY
    seasons = (past + settings.projection.years) * stock.seasons
    areas = max(len(stock.areas), 1)
    kinds = stock.ages.count * len(stock.sex_names) * len(stock.births)
    fleets = [fleet.vessels for fleet in model.fleets.values() if fleet.vessels]
    trips = sum(fleet.trips * size.most for fleet in fleets for size in fleet.classes.values())
    logbooks = 5 * seasons * trips
    kin = bool(settings.observation.close_kin) * 2 * seasons // stock.seasons * stock.ages.count**2
    return logbooks + kin + kinds * (seasons * (3 * areas + len(model.fleets)) + 4 * areas**2)


def exposed_cells(settings: Scenario) -> int:
    """The product of the seasons, fleets, groups, areas and ages."""
    stock, fleets = settings.operating_model.stock, len(settings.operating_model.fleets)
    groups = len(stock.sex_names) * len(stock.births)
    return stock.seasons * fleets * groups * max(len(stock.areas), 1) * stock.ages.count


def largest_block(stocks: Stocks) -> int:
    """The most replicates that one worker should hold."""
    most = max(_BLOCK_STATE // _state(stocks), 1)
    return min(most, _BLOCK_WITH_VESSELS) if has_vessels(stocks.first) else most


def has_vessels(settings: Scenario) -> bool:
    """Whether any fleet is made of agents."""
    return any(fleet.vessels for fleet in settings.operating_model.fleets.values())
