"""From a table of fish to the biology of an operating model."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from mse.analysis.biology import trait_tests
from mse.analysis.biology.fitted_traits import SEXES, FittedTrait, Traits, resamples
from mse.analysis.biology.mortality import METHODS, natural_mortality
from mse.analysis.biology.stock_block import stock_block
from mse.analysis.biology.trait_fits import TRAIT_CURVES, CannotFit
from mse.biology.growth import CURVES
from mse.errors import InputError, check_choice, check_count
from mse.numerics.arrays import Booleans, Floats
from mse.results.analysis import Analysis
from mse.settings.tables import TableLike, table_from
from mse.tables.fish import FEMALE, MALE, Fish, read_fish

_COLUMNS = {"growth": "age", "length_weight": "weight_kg", "maturity": "maturity"}
_OUTLIER = 6.0  # robust standard deviations of the log residuals
_YOUNG = 0.25  # the share of the sexed fish that count as young
_SIGNIFICANCE = 0.05


def fit_biology(
    fish: TableLike,
    *,
    growth: str | None = None,
    mortality: str = "hoenig",
    temperature: float | None = None,
    pooled: bool = False,
    length_classes: Sequence[float] | None = None,
    bootstrap: int = 1000,
    seed: int = 1,
) -> Analysis:
    """Fit growth, weight, maturity and M by sex, and write them as a `stock` in `stock.yaml`.

    Args:
        fish: A table of sampled fish: a path, a data frame, or a mapping of its keys.
        growth: The curve that goes into `stock.yaml`. Every curve is reported. By default it is
            von Bertalanffy's, unless another fits far better.
        mortality: The method of M that goes into `stock.yaml`. Every method is reported.
        temperature: The mean sea temperature in degrees Celsius, which Pauly's methods need.
        pooled: Whether to fit both sexes as one.
        length_classes: The cm at which the classes of the sex ratio meet. By default they are of
            one round width.
        bootstrap: The number of resamples, and of shuffles in the randomisation tests.
        seed: The seed of the random numbers.

    Examples:
        >>> fit = mse.fit_biology("fish.csv", bootstrap=20)
        >>> print(fit.texts["stock.yaml"])
    """
    if growth is not None:
        check_choice("growth", growth, CURVES)
    check_choice("mortality", mortality, METHODS)
    check_count("bootstrap", bootstrap, 0, 100_000)
    check_count("seed", seed, 0, 2**63 - 1)
    edges = None if length_classes is None else sorted({*length_classes})
    if not all(0 < cm < np.inf for cm in edges or ()):
        raise InputError("this is not a length", "give cm above 0", key="length_classes")
    if "pauly" in mortality and temperature is None:
        raise InputError("Pauly's M needs the sea's temperature", "give it", key="temperature")
    natural_mortality(1.0, 1.0, temperature=temperature)  # refuses a bad temperature
    table = table_from(fish)
    file = table.source if isinstance(table.source, Path) else None
    recorded, rng = read_fish(table), np.random.default_rng(seed)
    data = recorded if pooled else _with_young_shared(recorded)

    sexes = [sex for sex in SEXES if data.of_sex(sex).any() and (sex == "both" or not pooled)]
    samples = resamples(np.nan_to_num(data.sex, nan=-1), bootstrap, rng)
    traits: Traits = {}
    notes: list[str] = []
    for curve in TRAIT_CURVES:
        if np.isnan(curve.measurements(data)).any(axis=0).all():
            notes.append(f"no fish has a length and '{_COLUMNS[curve.trait]}': no {curve.trait}")
            continue
        for sex in sexes:
            try:
                traits[curve.model, sex] = FittedTrait(curve, sex, data, samples, temperature)
            except CannotFit as cause:
                notes.append(f"{curve.title(sex)} cannot be fitted: {cause}")
    ratios = pd.DataFrame([] if pooled else trait_tests.sex_ratios(recorded, edges))
    if not traits and (ratios.empty or any("cannot be fitted" in note for note in notes)):
        causes = [note for note in notes if "both sexes" in note and "gompertz" not in note]
        causes = [cause for cause in causes if "richards" not in cause] or notes
        fix = "sample more fish, over a wider range of ages and lengths"
        raise InputError("; ".join(dict.fromkeys(causes)), fix, file)

    models = pd.DataFrame(trait_tests.growth_models(traits))
    growth = growth or trait_tests.supported_growth(models)
    tests: list[trait_tests.Test] = []
    for model in (growth, "power", "logistic"):
        if (model, "female") in traits and (males := traits.get((model, "male"))):
            try:
                tests += trait_tests.compare_sexes(males.curve, recorded, bootstrap, rng)
            except CannotFit as cause:
                notes.append(f"the sexes' {males.curve.trait} cannot be compared: {cause}")
    tables = {
        "parameters": pd.DataFrame(_parameters(traits)),
        "growth_models": models,
        "sex_tests": pd.DataFrame(tests),
        "sex_ratio": ratios,
        "maturity_fit": pd.DataFrame(trait_tests.maturity_fits(traits)),
        "predicted_size": pd.DataFrame(_predicted(traits)),
    }
    texts = {}
    if (growth, "both") in traits or all((growth, sex) in traits for sex in SEXES[:2]):
        texts["stock.yaml"], tables["draws"] = stock_block(traits, growth, mortality)
    else:
        notes.append(f"there is no stock.yaml, since it needs {growth} growth")
    notes += _remarks(traits, data, models, growth)
    notes += [
        f"{traits['logistic', row.sex].curve.title(row.sex)} shows lack of fit (p = {row.p:.2g})"
        for row in tables["maturity_fit"].itertuples()
        if row.p < _SIGNIFICANCE
    ]
    error, read = trait_tests.average_percent_error(data.readings)
    summary: dict[str, Any] = {"fish": data.age.size}
    summary |= {"growth": growth} if texts else {}
    if shared := int(np.isnan(recorded.sex).sum() - np.isnan(data.sex).sum()):
        summary["young_shared_between_sexes"] = shared
    summary |= {"average_percent_error": error, "fish_read_twice": read} if read else {}
    return Analysis(
        "Biology" if file is None else f"Biology of {file.name}",
        summary,
        {name: table for name, table in tables.items() if not table.empty},
        tuple(dict.fromkeys(notes)),
        texts,
        partial(_figures, traits, growth),
        () if file is None else (file,),
    )


def _figures(traits: Traits, growth: str, _: Analysis) -> dict[str, Any]:
    from mse.analysis.biology.plots import biology_figures

    return biology_figures(traits, growth)


def _with_young_shared(fish: Fish) -> Fish:
    """Young fish of unknown sex are dealt to the sexes in turn, if the young are less often sexed.

    Without them, a sex's curves would rest on only the largest and ripest of its young.
    """
    if not (fish.of_sex("female").any() and fish.of_sex("male").any()):
        return fish
    unsexed = np.isnan(fish.sex)

    def is_low(values: Floats) -> Booleans:
        known = values[~unsexed & ~np.isnan(values)]
        return values <= (np.quantile(known, _YOUNG) if known.size else np.nan)

    by_length = np.isnan(fish.age) | np.isnan(fish.age[~unsexed]).all()
    young = np.where(by_length, is_low(fish.length), is_low(fish.age))
    counts = [[np.sum(group & unsexed), np.sum(group & ~unsexed)] for group in (young, ~young)]
    if stats.fisher_exact(counts, "greater").pvalue >= _SIGNIFICANCE:
        return fish
    order = np.lexsort((fish.weight, fish.length, np.floor(fish.age)))
    dealt, sex = order[(young & unsexed)[order]], fish.sex.copy()
    sex[dealt] = np.resize([FEMALE, MALE, MALE, FEMALE], dealt.size)
    return fish._replace(sex=sex)


def _parameters(traits: Traits) -> list[dict[str, Any]]:
    rows = []
    for fitted in traits.values():
        columns = fitted.names, fitted.estimates, *fitted.intervals[:3]
        for name, *numbers in zip(*columns, strict=True):
            trait, model = fitted.curve.trait, fitted.curve.model
            if name not in fitted.curve.parameters:
                trait = "natural_mortality"
                model, name = ("taylor", name) if name == "longevity" else (name, "m")
            row = {"trait": trait, "model": model, "sex": fitted.sex, "parameter": name}
            values = dict(zip(("estimate", "se", "lower", "upper"), numbers, strict=True))
            rows.append(row | values | {"fish": fitted.x.size})
    return sorted(rows, key=lambda row: row["trait"] == "natural_mortality")


def _predicted(traits: Traits) -> Iterator[dict[str, Any]]:
    for (model, sex), fitted in traits.items():
        weight = traits.get(("power", sex)) or traits.get(("power", "both"))
        for age in range(1, int(fitted.x.max()) + 2) if model in CURVES else ():
            cm = fitted.predict(np.array(float(age)))
            kg = np.nan if weight is None else float(weight.predict(cm))
            yield {"model": model, "sex": sex, "age": age, "length_cm": float(cm), "weight_kg": kg}


def _remarks(traits: Traits, fish: Fish, models: pd.DataFrame, growth: str) -> Iterator[str]:
    """What makes a fit less than it seems."""
    aged = fish.age[~np.isnan(fish.age)]
    if aged.size and np.all(aged % 1 == 0):
        yield "all ages are whole, so each fish is taken to have been caught on its birthday"
    unsexed = np.isnan(fish.sex) & ~np.isnan(fish.age + fish.length)
    if unsexed.any() and (growth, "female") in traits:
        yield f"{unsexed.sum()} aged fish have no sex, and are in neither sex's curve"
    for row in (row for row in models.itertuples() if row.model == growth):
        title = traits[growth, row.sex].curve.title(row.sex)
        if row.delta_aicc > 2:
            yield f"{title} is {row.delta_aicc:.1f} AICc off the best"
        if row.lack_of_fit_p < _SIGNIFICANCE:
            yield f"{title} shows lack of fit (p = {row.lack_of_fit_p:.2g})"
    for (model, sex), fitted in traits.items():
        title, draws = fitted.curve.title(sex), fitted.intervals.draws
        if (failed := np.isnan(draws).any(axis=1).sum()) > 0.01 * len(draws):
            fate = "no intervals" if np.isnan(fitted.intervals.se).any() else "too narrow intervals"
            yield f"{title}: {failed} of {len(draws)} resamples fail, which leaves {fate}"
        if model == growth and fitted.fit.values[0] > 1.5 * fitted.y.max():
            yield f"{title}: L-infinity is far beyond the longest fish, so it, K and M are unsure"
        if model in (growth, "power") and sex == "both":
            x, y = fitted.curve.measurements(fish)
            residuals = np.log(y / fitted.predict(x))
            spread = max(1.4826 * np.nanmedian(np.abs(residuals)), 0.01)
            if (lines := fish.line[np.abs(residuals) > _OUTLIER * spread]).size:
                some = ", ".join(f"{line:.0f}" for line in lines[:5])
                yield f"{lines.size} fish lie far from the {fitted.curve.trait} curve: line {some}"
    weight = traits.get(("power", "both"))
    if weight and not 1e-7 < np.median(weight.y / weight.x**3) < 1e-3:
        yield "these weights are odd for these lengths: are they in kg and cm?"
