"""How real indices and samples go on into the future: how often, and whether at all."""

import re
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from typing import Any

import numpy as np

from mse.errors import SettingError, warn
from mse.numerics.arrays import Floats, Integers
from mse.numerics.series import usual_gap
from mse.observation.real import RealData
from mse.settings.keys import OpenYears
from mse.settings.observation import AgeSample, CompositionSample, Observation, SimulatedIndex

_YEARS_TO_LAPSE = 3  # with no value, after which an index has ended
_RECENT_VALUES = 6  # that set the beat
_FOLLOWS = {"fleet", "ages", "lengths", "unit", "time", "selectivity"}
_ALIKE = 0.8  # the share of two names that must match for one to be queried
_SHORTEST_PART = 4  # letters: a shorter name lies within another by chance
_KEY = ("observation", "indices")


def continued_indices(
    given: Mapping[str, SimulatedIndex], real: RealData, fleets: Collection[str]
) -> dict[str, SimulatedIndex]:
    """The scenario's indices, with every real one among them."""
    unnamed = [name for name in real.indices if name not in given]
    for name in (name for name in given if name not in real.indices):
        _query_near_names(name, unnamed)
    continued = {name: _continued(name, given.get(name), real, fleets) for name in real.indices}
    return {**given, **continued}


def continued_samples(
    given: Observation, real: Mapping[tuple[str, str], Floats], years: Integers
) -> Observation:
    """With each fleet's real samples going on at their recent size and beat, unless it says how."""
    for (kind, fleet), fish in real.items():
        if fleet in (stated := getattr(given, kind)):
            continue
        seen = np.flatnonzero(fish.any(axis=1))[-_RECENT_VALUES:]
        last, beat = int(years[seen[-1]]), usual_gap(seen) if seen.size > 1 else 1
        has_ended = len(fish) - 1 - seen[-1] >= max(_YEARS_TO_LAPSE, beat)
        span = OpenYears(first=last, last=last) if has_ended else OpenYears(first=last)
        keys = {"sample_size": max(float(np.median(fish[seen].sum(axis=1))), 1.0), "years": span}
        sample = AgeSample if kind == "age_composition" else CompositionSample
        going_on = sample.model_construct(set(), **dict[str, Any](keys, every=beat))
        given = given.model_copy(update={kind: stated | {fleet: going_on}})
    return given


def undescribed(name: str, fleets: Collection[str]) -> SimulatedIndex:
    """An index that nothing describes follows the fleet of its name, or the only fleet."""
    if name in fleets or len(fleets) == 1:
        return SimulatedIndex(fleet=name if name in fleets else next(iter(fleets)))
    warn(
        f"nothing says what the index '{name}' follows, so it is taken to follow the whole biomass."
        " A scenario can give its fleet or ages under observation.indices."
    )
    return SimulatedIndex()


def _continued(
    name: str, given: SimulatedIndex | None, real: RealData, fleets: Collection[str]
) -> SimulatedIndex:
    seen: Integers = real.years[~np.isnan(real.indices[name].values)]
    last, beat = int(seen[-1]), usual_gap(seen[-_RECENT_VALUES:])
    has_ended = real.years[-1] - last >= max(_YEARS_TO_LAPSE, beat)
    has_ended |= given is not None and given.revive is False
    definition, changes = real.definitions.get(name), dict[str, Any]()
    if definition is not None:
        if given and (clashes := given.model_fields_set & _FOLLOWS):
            problem = "the assessment says what this index follows"
            fix = "remove it here, and change it in the assessment"
            raise SettingError(problem, fix, (*_KEY, name, min(clashes)))
        changes = {key: getattr(definition, key) for key in _FOLLOWS}
        if definition.unit == "ssb" and "time" not in definition.model_fields_set:
            del changes["time"]  # it stays that of spawning
    elif given is None and not has_ended:
        fix = f"say what it follows, as observation: {{indices: {{{name}: {{fleet: ...}}}}}}"
        raise SettingError(f"the real index '{name}' is not described", fix, (*_KEY, name))

    index = given or (SimulatedIndex() if definition else undescribed(name, fleets))
    if "every" not in index.model_fields_set:
        changes["every"] = beat
    if has_ended and not (given and _is_revived(name, given, last, real)):
        span = index.years
        changes["years"] = OpenYears(first=min(span.first, last), last=min(span.last, last))
    return index.model_copy(update=changes)


def _is_revived(name: str, given: SimulatedIndex, last: int, real: RealData) -> bool:
    if given.revive is not None:
        return given.revive
    if "last" in given.years.model_fields_set:
        return bool(given.years.last > real.years[-1])
    warn(
        f"the index '{name}' ended in {last}, so it is not continued."
        " Say 'revive: true' or 'revive: false' under it."
    )
    return False


def _query_near_names(name: str, unnamed: list[str]) -> None:
    """Refuse what is all but surely a slip of a real name, and warn of what may be one."""
    for real in unnamed:
        ours, theirs = (re.sub(r"[\W_]", "", word.casefold()) for word in (name, real))
        advice = f"if it is a new series, list '{real}' under the indices too"
        if _is_a_slip(ours, theirs):
            fix = f"did you mean '{real}'? Otherwise, {advice}"
            raise SettingError(f"there is no real index '{name}'", fix, (*_KEY, name))
        shorter, longer = sorted((ours, theirs), key=len)
        is_part = len(shorter) >= _SHORTEST_PART and shorter in longer
        if is_part or SequenceMatcher(None, ours, theirs).ratio() >= _ALIKE:
            warn(
                f"the index '{name}' is simulated, and has no real past. Did you mean the real"
                f" index '{real}'? Otherwise, {advice}."
            )


def _is_a_slip(ours: str, theirs: str) -> bool:
    """Whether they are alike, or a letter within them is dropped, added, changed or swapped.

    Names of different series often differ in a digit, or in one letter at either end.
    """
    if ours == theirs:
        return True
    start = next((i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), None)
    if start is None:
        return len(theirs) == len(ours) + 1 > 4 and theirs[-1].isalpha()
    ours, theirs = ours[start:], theirs[start:]
    if ours[0].isdigit() or theirs[0].isdigit():
        return False
    is_swapped = ours == theirs[1::-1] + theirs[2:]
    is_inside = start > 1 and min(len(ours), len(theirs)) > 1
    return is_swapped or (is_inside and (ours[1:] in (theirs, theirs[1:]) or ours == theirs[1:]))
