"""Smaller stand-ins for a sample, which depend on neither the order of its rows nor the unit of time.

They are systematic samples within each kind of censoring (Madow and Madow 1944), weighted to the same total.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survgen.calculus.blocks import blocks
from survgen.samples.sample import Sample
from survgen.search import thresholds

# The weight of all else beside time in a row's sort key, and the factor that brings those digits before the point.
_TIE_BREAK, _HASH_FACTOR = 1e-7, 1e8


def _kinds(sample: Sample) -> np.ndarray:
    """A small number for each kind of censoring."""
    return sample.exact + np.uint8(2) * sample.ended + np.uint8(4) * (sample.lower == sample.origin)


def _sort_key(sample: Sample, kinds: np.ndarray) -> np.ndarray:
    """Kind of censoring, then time; every other field breaks ties."""
    key = np.where(np.isfinite(sample.typical_position), sample.typical_position, 0.0)
    low, span = key.min(), np.ptp(key) or 1.0
    key -= low
    key /= span
    key += np.uint8(2) * kinds
    other_times = [] if sample.is_right_censored else [sample.upper]
    other_times += [sample.entry] if sample.is_truncated else []
    other_times += [] if sample.truncation is None else [sample.truncation]
    for i, times in enumerate(other_times):
        key += _TIE_BREAK * np.sqrt(2 + i) * np.arctan((sample.position(times) - low) / span)
    if sample.background is not None:
        key += _TIE_BREAK / (sample.background.max() or 1.0) * sample.background
    for j, design in sample.covariates.items():
        mixture = _TIE_BREAK * np.sin(1 + j + np.arange(len(design)))
        for rows in blocks(len(key)):
            key[rows] += mixture @ design[:, rows]
    return key


def _shares(counts: np.ndarray) -> np.ndarray:
    """Rare kinds, such as the events in a heavily censored sample, get more than their share."""
    return np.sqrt(counts) / np.sqrt(counts).sum()


def _merged(sample: Sample, order: np.ndarray) -> Sample:
    """The rows in this order, with each run of equal ones as one row of their total weight."""
    ordered, differs = sample.take(order), np.zeros(len(sample) - 1, dtype=bool)
    columns = [column for design in ordered.covariates.values() for column in design]
    for values in (ordered.lower, ordered.upper, ordered.entry, *ordered.row_fields, *columns):
        differs |= values[1:] != values[:-1]
    if differs.all():
        return ordered
    firsts = np.flatnonzero(np.r_[True, differs])
    return ordered.take(firsts, np.add.reduceat(ordered.weight, firsts))


class _HashSampler:
    """Draws rows by a number that is as good as random, yet depends only on what is in the row.

    Each row is drawn on its own, with a chance in proportion to its weight (Poisson sampling; Hájek 1964).
    """

    def __init__(self, sample: Sample, key: np.ndarray, kinds: np.ndarray) -> None:
        self._sample, self._kinds = sample, kinds
        counts = np.array([np.count_nonzero(kinds == kind) for kind in range(kinds.max() + 1)])
        weights = counts * sample.weight[0] if sample.is_evenly_weighted else np.bincount(kinds, sample.weight)
        with np.errstate(invalid="ignore"):
            self._rates = _shares(counts) / weights
        self._uniform = key * _HASH_FACTOR
        self._uniform -= np.floor(self._uniform)

    def drawn(self, size: int) -> Sample:
        weight = self._sample.weight
        most = size * np.nanmax(self._rates) * weight.max()
        rows = np.flatnonzero(self._uniform < most)  # only these need their own chance worked out
        chance = size * self._rates[self._kinds[rows]] * weight[rows]
        kept = np.flatnonzero(self._uniform[rows] < chance)
        return self._sample.take(rows[kept], weight[rows[kept]] / np.minimum(chance[kept], 1))


class Subsampler:
    """``whole`` is the sample with tied rows merged into weights; ``subsample`` draws smaller ones from it."""

    def __init__(self, sample: Sample, always_sorted: int = thresholds.ALWAYS_SORTED) -> None:
        if not sample.informative.all():
            sample = sample.take(sample.informative)
        kinds = _kinds(sample)
        key, self.whole = _sort_key(sample, kinds), sample
        self._hashed: tuple[_HashSampler, Subsampler] | None = None
        if sample.covariates and len(sample) > thresholds.TOO_MANY_TO_SORT:
            sampler = _HashSampler(sample, key, kinds)
            smaller = Subsampler(drawn := sampler.drawn(thresholds.HASHED_ROWS), always_sorted=0)
            if len(smaller.whole) > (1 - thresholds.TIED_SHARE) * max(len(drawn), thresholds.HASHED_ROWS / 2):
                self._hashed = sampler, smaller
                return
        self._order = np.argsort(key)
        few_rows = len(sample) <= always_sorted
        if few_rows or np.mean(np.diff(key[self._order]) == 0) >= thresholds.TIED_SHARE:
            self.whole = _merged(sample, self._order)
            self._order = np.arange(len(self.whole))

    @cached_property
    def _strata(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each kind of censoring, its rows in order and their cumulative weight."""
        ends = np.cumsum(np.bincount(_kinds(self.whole)))
        return [(rows, np.cumsum(self.whole.weight[rows])) for rows in np.split(self._order, ends) if len(rows)]

    def subsample(self, size: int) -> Sample:
        """About ``size`` rows, evenly spread over each kind of censoring, with the same total weight."""
        if len(self.whole) <= thresholds.FIRST_SAVING * size:
            return self.whole
        if self._hashed is not None:
            sampler, smaller = self._hashed
            return sampler.drawn(size) if size > thresholds.HASHED_ROWS else smaller.subsample(size)
        shares = _shares(np.array([len(rows) for rows, _ in self._strata]))
        chosen, weights = [], []
        for (rows, reached), count in zip(self._strata, np.ceil(size * shares).astype(int), strict=True):
            if len(rows) <= count:
                chosen.append(rows)
                weights.append(self.whole.weight[rows])
                continue
            # A flexible family can bend to the first or last few rows, so those are all kept.
            edges = (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2
            # The nudge keeps rounding in the weights from deciding between two neighbours.
            middles = np.searchsorted(reached, (edges[1:] + edges[:-1]) / 2 * reached[-1] * (1 - 1e-9))
            middles, firsts = np.unique(middles, return_index=True)
            chosen.append(rows[middles])
            weights.append(np.add.reduceat(np.diff(edges), firsts) * reached[-1])
        return self.whole.take(np.concatenate(chosen), np.concatenate(weights))
