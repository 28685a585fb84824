"""Likelihood-ratio intervals: the least and greatest values of a quantity over the outline of the confidence region.

Ends are on the quantity's link scale, the lower ones in the first row and the upper ones in the second.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from survgen.inference.intervals.part import Part
from survgen.inference.intervals.region import directions_of, levels_of, outline_of, own_level

SIDES = np.array([[-1.0], [1.0]])
# Below this cosine no landmark is like the quantity, and its values on the outline are no guide to its extremes.
_UNLIKE = 0.3
# A standard error can be absurd on a ridge, so it counts for no more than this multiple of what the outline shows.
_MOST_SHORTFALL = 1.25


def _alignment(part: Part) -> np.ndarray:
    """For each value, the cosine of its angle to the most similar landmark, under the quadratic approximation."""
    closest = np.zeros(len(part.centre))
    for direction in directions_of(part.fitted):
        closest = np.maximum(closest, np.abs(direction @ part.slopes))
    return np.nan_to_num(closest / part.model_error, nan=1.0).clip(0, 1)


def _ends_at(part: Part, index: int, cosine: np.ndarray) -> np.ndarray:
    """The extremes over one level's outline, widened by what the outline would miss of a linear quantity."""
    ends = np.array([part.centre, part.centre])
    for values in part.values_at(outline_of(part.fitted, index)):
        ends = np.array([np.fmin(ends[0], np.fmin.reduce(values)), np.fmax(ends[1], np.fmax.reduce(values))])
    reached = SIDES * (ends - part.centre)
    linear = np.nan_to_num(levels_of(part.fitted)[index] * part.model_error, posinf=0.0)
    linear = np.minimum(linear, np.where(cosine < _UNLIKE, np.inf, _MOST_SHORTFALL * reached / cosine))
    widened = np.hypot(reached, linear * np.sqrt(1 - cosine**2))
    return np.where(np.isfinite(part.centre), part.centre + SIDES * widened, ends)


def _between(
    part: Part, level: np.ndarray, inner: tuple[float, np.ndarray], outer: tuple[float, np.ndarray]
) -> np.ndarray:
    """The ends at any level, from those at two. Their distance for a unit of the level is nearly linear in it."""
    (low, near), (high, far) = ((at, SIDES * (ends - part.centre)) for at, ends in (inner, outer))
    share = (level - low) / (high - low)
    distance = level * ((1 - share) * near / low + share * far / high)
    least = np.select([level < low, level > high], [near * (level / low) ** 2, far * level / high], near)
    distance = np.clip(distance, least, np.select([level < low, level > high], [near, np.inf], far))
    return np.where(np.isfinite(distance), part.centre + SIDES * distance, np.where(level <= low, inner[1], outer[1]))


def _ends(part: Part, z: float) -> np.ndarray:
    levels, own = levels_of(part.fitted), own_level(part.fitted)
    outline_of(part.fitted, own)  # first, since it finds the landmarks' directions on its way
    cosine = _alignment(part)
    found = {own: _ends_at(part, own, cosine)}

    def at(index: int) -> tuple[float, np.ndarray]:
        """Regions are nested, whatever the search for each found."""
        if index not in found:
            outward = SIDES * np.sign(index - own)
            nearer = at(index - int(np.sign(index - own)))[1]
            found[index] = outward * np.maximum(outward * _ends_at(part, index, cosine), outward * nearer)
        return levels[index], found[index]

    # Under a sandwich the deviance is a multiple of a chi-squared, and each value has its own (Rao and Scott 1984).
    level = z * np.nan_to_num(part.error / part.model_error, nan=1.0, posinf=1.0)
    ends, pending = found[own].copy(), ~np.isclose(level, levels[own], rtol=1e-9)
    outer = np.searchsorted(levels, level).clip(1, len(levels) - 1)
    for index in np.unique(outer[pending]).tolist():
        ends = np.where(pending & (outer == index), _between(part, level, at(index - 1), at(index)), ends)
    return ends


def _ends_by_stand_in(part: Part, z: float) -> np.ndarray:
    ends, rough = _ends(part.stand_in, z), part.stand_in
    if rough is part:
        return ends
    scale = np.nan_to_num(part.error / rough.error, nan=1.0).clip(0.5, 2)
    return np.where(np.isfinite(part.centre + rough.centre), part.centre + scale * (ends - rough.centre), ends)


def likelihood_ends(parts: Sequence[Part], z: float) -> np.ndarray:
    """Where the root of the profile deviance reaches z. The distances due to independent fits add in squares."""
    with np.errstate(all="ignore"):
        each, centre = np.array([_ends_by_stand_in(part, z) for part in parts]), parts[0].centre
        joined = centre + SIDES * np.hypot.reduce(each - centre, axis=0, initial=0.0)
        return np.where(np.isfinite(centre), joined, SIDES * np.max(SIDES * each, axis=0))
