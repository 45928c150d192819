"""An operating model of openMSE. A conditioned one has a history, and any other has ranges."""

import numpy as np

from mse.importers.imported import Imported, Proof, first_and_last, safe_name
from mse.importers.importer import Options
from mse.importers.models.scenario import Start, add_scenario
from mse.importers.r_objects.assessed import FLEET
from mse.importers.r_objects.doubts import implausible_sizes
from mse.importers.r_objects.openmse import model
from mse.importers.r_objects.openmse.history import Lived, lived, virgin_per_recruit
from mse.importers.r_objects.openmse.observing import add_errors, real_indices
from mse.importers.r_objects.openmse.simulations import Simulations
from mse.importers.r_objects.tables import Writer, replicates_for, typical
from mse.importers.r_objects.values import Value
from mse.numerics.arrays import Floats
from mse.tables.account import listed

_VARYING = ("Msd", "Linfsd", "Ksd", "Esd", "qinc", "qcv")
_HARMLESS = {"CAL_bins", "CAL_binsmid", "binWidth", "Len_age", "LenCV", "D"}
_WATER = 1e-3  # kg in a cubic cm
_MOST_METRES = 5.0  # a greater length is in cm or mm


def import_om(om: Value, holder: Value | None, options: Options, notes: list[str]) -> Imported:
    """`holder` is any object that holds it, such as the fit that conditioned it."""
    sims, result = Simulations(om, options, notes), Imported(notes=notes)
    notes.append(f"each number is taken to be {sims.fish:g} fish, and weights to be in kg")
    _check_weights(sims)
    past = _past(sims, holder) if sims.has_history else None
    unfished = sims.parameter("R0", 0) * virgin_per_recruit(sims).ravel()
    notes += implausible_sizes(sims.weight, (past.ssb if past else unfished) * sims.fish / 1000)
    base = typical(past.ssb[:, -1]) if past else _central(sims)
    writer = Writer(result, sims.years, sims.ages, ["both"], base)
    stock = model.stock(sims, writer, past.virgin if past else virgin_per_recruit(sims))
    document = {"format": 1, "name": safe_name(om["Name"].text or om.file.stem)}
    document |= {"stock": stock, "fleets": {FLEET: model.fleet(sims, writer)}}
    history = (
        model.tabled_history(sims, writer, past) if past else model.drawn_history(sims, writer)
    )
    history |= {"recent_years": 1, "screen": False}
    result.documents["model.yaml"] = document | {
        "history": {"years": first_and_last(sims.years)} | history
    }
    if past:
        ssb, cause = past.ssb * sims.fish / 1000, "the model has a feature that is not carried over"
        result.proof = Proof(
            ssb[base], {"ssb": cause}, iterations=ssb if np.ptp(ssb, axis=0).any() else None
        )
    indices, said = real_indices(sims), len(notes)
    add_scenario(result, Start(sims.years.tolist(), indices, FLEET), indices)
    notes[said:] = [note.replace(f"for {FLEET}", "for the whole biomass") for note in notes[said:]]
    add_errors(sims, writer, scenario := result.documents["scenario.yaml"])
    if sims.stated:
        scenario["replicates"] = replicates_for(sims.count)
        notes.append(
            f"replicates take the {sims.count} simulations in turn, and the base case is"
            f" simulation {base + 1}"
        )
    else:
        notes.append(
            f"the ranges of growth, maturity and selectivity depend on each other, so {sims.count}"
            " draws of them are in tables by iteration. The base case has the middle of each"
        )
    notes.append(_left_out(sims))
    return result


def _check_weights(sims: Simulations) -> None:
    """openMSE has no units, and `a` is often for grams. No fish outweighs a cube of water."""
    if sims.is_stated("Wt_age"):
        return
    kg, cm = (float(np.median(values[..., -1])) for values in (sims.weight, sims.lengths))
    if cm > _MOST_METRES and kg > _WATER * cm**3:
        fix = (
            "weights must be in kg. If a is for grams, divide it by 1000 in R, and give"
            " --numbers-in 1 if R0 counts single fish"
        )
        raise sims.om["a"].error(f"makes a fish of {cm:.0f} cm weigh {kg:,.0f} kg", fix)


def _past(sims: Simulations, holder: Value | None) -> Lived:
    """With the numbers and the SSB of the fit that conditioned the model, if it is at hand."""
    past, shape = lived(sims), (sims.stated, sims.length + 1)
    if holder and (holder["NAA"].numbers.shape, holder["SSB"].numbers.shape) == (
        (*shape, sims.ages.size),
        shape,
    ):
        sims.notes.append(f"the history has the numbers of the fit {holder.path}")
        numbers, ssb = (holder[name].numbers[sims.kept, :-1] for name in ("NAA", "SSB"))
        return past._replace(numbers=numbers, ssb=ssb)
    if not (past.ssb > 0).all():
        raise sims.om.error("gives no SSB in some years")
    sims.notes.append(
        "an OM stores no SSB, so the check is against our own reading of openMSE's equations"
    )
    return past


def _central(sims: Simulations) -> int:
    """The simulation whose parameters are nearest their medians."""
    values: Floats = np.array([sims.parameter(name, 0) for name in ("M", "h", "D", "K", "L50")])
    offsets = np.abs(values - np.median(values, axis=1, keepdims=True))
    distances = np.nansum(offsets / offsets.max(axis=1, keepdims=True), axis=0)
    return int(distances.argmin()) if sims.stated else 0


def _left_out(sims: Simulations) -> str:
    settled = {"Esd": "Find", "Msd": "M_ageArray", "Linfsd": "Wt_age", "Ksd": "Wt_age"}
    slots = [n for n in _VARYING if settled.get(n) not in sims.cpars and any(sims.ends(n, 0))]
    entries = [f"cpars${name}" for name in sims.cpars if name not in sims.used | _HARMLESS]
    closed = ["the closed area (MPA)"] * (sims.om["MPA"].number(0) == 1)
    named = listed([*closed, *slots, *entries], 40)
    return (
        f"these are NOT CARRIED OVER: {named + '; ' if named else ''}the areas, samples of lengths,"
        " real catches and compositions, and the biases in what procedures assume"
    )
