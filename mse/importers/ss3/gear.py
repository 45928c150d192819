"""A fleet's curves over age and length, and the selectivity and discards that they give."""

import numpy as np
import pandas as pd

from mse.importers.ss3.layout import Layout
from mse.importers.ss3.report import along
from mse.numerics.arrays import Floats, ratio

_MOST_ERROR = 0.03  # of normal lengths at age; more is a yearly deviation in selectivity


class Curves:
    """A fleet's rows of AGE_SELEX and of LEN_SELEX, each by their factor."""

    def __init__(self, layout: Layout, fleet: int) -> None:
        self._layout = layout
        self.by_age, self.by_length = (
            {} if rows.empty else dict(list(rows[rows["Fleet"] == fleet].groupby("Factor")))
            for rows in (layout.report.needed("AGE_SELEX"), layout.report.table("LEN_SELEX"))
        )

    def benchmark(self, selected: Floats, kg: Floats) -> tuple[Floats, Floats]:
        """The benchmark's selectivity and weight, by (season, morph, age), from each as reported.

        The report's own rows of them are averaged over its years of biology. The benchmark itself
        uses the curves by age and by length, each averaged over its years of selectivity.
        """
        ages, lengths = self.by_age.get("Asel"), self.by_length.get("Lsel")
        if ages is None or lengths is None or self._layout.benchmark_year not in ages["Yr"].values:
            return selected[-1], kg[-1]
        curve = self._yearly(lengths)[-2:]
        fish, heavy = (_summed(curve, bins) for bins in self._lengths_at_age(lengths))
        last, benchmark = self._yearly(ages)[-2:, None] * fish
        error = np.where(last > 1e-3, ratio(selected[-2], last, 1.0), 1.0)
        error = np.where(np.abs(error - 1) < _MOST_ERROR, error, 1.0)
        weights = ratio(heavy, fish)
        change = ratio(weights[1], weights[0], 1.0)
        # Some releases list weights that already follow the benchmark's curve.
        choices, expected = (kg[-1], kg[-1] * change), kg[-2] * change
        weight = min(choices, key=lambda choice: (benchmark * abs(choice - expected)).sum())
        return benchmark * error, weight

    def shares(self, catch: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
        """Of the catch, as reported: the fish that die, their weight, and the weight landed.

        They come from the retention by length or age, or else the one year that the report sums up.
        """
        by_age, by_length = self.by_age, self.by_length
        if "Ret" in by_length:
            fish, heavy = self._lengths_at_age(by_length["Ret"])
            taken, kept, dying = (self._yearly(by_length[name]) for name in ("Lsel", "Ret", "Mort"))
            dead = kept + (1 - kept) * dying
            return (
                ratio(_summed(taken * dead, fish), _summed(taken, fish), 1.0),
                ratio(_summed(taken * dead, heavy), _summed(taken, heavy), 1.0),
                ratio(_summed(taken * kept, heavy), _summed(taken, heavy), 1.0),
            )
        if "Aret" in by_age:
            kept, dying = (self._yearly(by_age[name])[:, None] for name in ("Aret", "Amort"))
            dead = kept + (1 - kept) * dying
            return dead, dead, kept
        dead = np.ones((1, 1, 1, 1))
        if "dead_nums" in by_age:
            selected, year = by_age["Asel2"], by_age["dead_nums"]["Yr"].iloc[0]
            taken = self._one_year(by_age.get("sel_nums", selected[selected["Yr"] == year]))
            dead = ratio(self._one_year(by_age["dead_nums"]), taken, 1.0)
            if "sel*ret_nums" in by_age:
                return dead, dead, ratio(self._one_year(by_age["sel*ret_nums"]), taken, 1.0)
        if "ret_bio" in catch and catch["dead_bio"].sum() > 0:
            return dead, dead, dead * (catch["ret_bio"].sum() / catch["dead_bio"].sum())
        return dead, dead, dead

    def _one_year(self, rows: pd.DataFrame) -> Floats:
        return self._layout.gather(rows.assign(Yr=self._layout.reported_years[0]))[:1]

    def _yearly(self, rows: pd.DataFrame) -> Floats:
        """A curve that is listed by sex in the years that it changes, by (year, morph, point)."""
        years, found = [*self._layout.reported_years, self._layout.benchmark_year], []
        for sex in self._layout.morphs["Sex"]:
            told = rows[rows["Sex"] == (sex if sex in rows["Sex"].values else 1)].sort_values("Yr")
            places, curves = np.searchsorted(told["Yr"], years, side="right") - 1, along(told)[1]
            if places[-1] < 0 or not curves[places[-1]].any():  # early releases leave it at zero
                places[-1] = places[-2]
            found.append(curves[np.maximum(places, 0)])
        return np.stack(found, axis=1)

    def _lengths_at_age(self, curve: pd.DataFrame) -> tuple[Floats, Floats]:
        """The shares of fish in a curve's bins at mid-season, and those times a weight.

        Both are by (season, morph, age, bin). Lengths are normal, with the last year's growth.
        """
        from scipy.special import ndtr

        layout, lengths = self._layout, along(curve)[0]
        mean, sd = (layout.last_biology(name)[0, ..., None] for name in ("Len_Mid", "SD_Mid"))
        below = ndtr((0.5 * (lengths[1:] + lengths[:-1]) - mean) / np.maximum(sd, 1e-6))
        fish = np.diff(below, prepend=0.0, append=1.0) + 1e-30
        return fish, fish * lengths ** layout.report.parameter(r"Wtlen_2_Fem\S*", 3.0)


def _summed(curve: Floats, bins: Floats) -> Floats:
    """A curve by (year, morph, bin), summed over the lengths at each age, as reported."""
    return np.einsum("ymb,smab->ysma", curve, bins)
