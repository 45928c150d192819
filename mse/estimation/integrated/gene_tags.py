"""What the gene tags that were released in one year add to the objective."""

from mse.estimation.fitting.count_likelihood import binomial
from mse.estimation.fitting.index_likelihood import add_square
from mse.estimation.integrated.layout import FACTOR, MATCHES, TAGS, TRIALS, AgeModel, History, Work
from mse.numerics.compile import inner
from mse.numerics.minimise import Point
from mse.numerics.vectors import add


@inner
def add_tags(
    model: AgeModel, row: int, year: int, count: int, work: Work, history: History, point: Point
) -> None:
    """P = the fish released / the cohort's number at the start of the year."""
    cells = model.tags[row, year]
    for age in range(cells.shape[0]):
        if cells[age, TRIALS] > 0.0:
            chance = history.chances[2, year, age] = cells[age, FACTOR] / history.numbers[year, age]
            value, slope, curvature = binomial(cells[age, MATCHES], cells[age, TRIALS], chance)
            history.parts[TAGS] += value
            add(-slope, work.n_slopes[age], point.gradient, count)
            add_square(point, curvature, 0.0, work.n_slopes[age, :count])
