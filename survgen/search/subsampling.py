"""Smaller stand-ins for a sample, which depend on neither the order of its rows nor the unit of time.

They are systematic samples within each kind of censoring (Madow and Madow 1944), weighted to the same total.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from survgen.calculus.blocks import blocks
from survgen.samples.sample import Sample
from survgen.search import thresholds
from survgen.search.lottery import Lottery, count_distinct, shares_of_kinds

# The weight of all else beside time in a row's sort key.
_TIE_BREAK = 1e-7


def _kinds(sample: Sample) -> np.ndarray:
    """A small number for each kind of censoring."""
    return sample.exact + np.uint8(2) * sample.ended + np.uint8(4) * (sample.lower == sample.origin)


def _sort_key(sample: Sample, kinds: np.ndarray) -> np.ndarray:
    """Kind of censoring, then time; every other field breaks ties."""
    key = sample.typical_position.copy()
    key[np.isinf(key)] = 0.0
    low = key.min()
    key -= low
    span = key.max() or 1.0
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


class _HashedSubsampler:
    """Large subsamples come from a lottery among all the rows, and small ones from the ``rows`` that won one draw."""

    def __init__(self, lottery: Lottery, rows: np.ndarray) -> None:
        self._among_all, self._among_some = lottery, lottery.among(rows)
        self._some = self._among_some.weighted(thresholds.HASHED_ROWS)

    @cached_property
    def _sorted(self) -> Subsampler:
        return Subsampler(self._some, always_sorted=0)

    def subsample(self, size: int, evenly: bool) -> Sample:
        if size > thresholds.HASHED_ROWS:
            return self._among_all.drawn(size)
        if size == thresholds.HASHED_ROWS:
            return self._some
        if evenly or self._among_some.rarest_kind < thresholds.PLENTY_OF_A_KIND:
            return self._sorted.subsample(size)
        return self._among_some.drawn(size)


class Subsampler:
    """``whole`` is the sample with tied rows merged into weights; ``subsample`` draws smaller ones from it."""

    def __init__(self, sample: Sample, always_sorted: int = thresholds.ALWAYS_SORTED) -> None:
        if not sample.informative.all():
            sample = sample.take(sample.informative)
        kinds = _kinds(sample)
        key, self.whole = _sort_key(sample, kinds), sample
        self._hashed: _HashedSubsampler | None = None
        if sample.covariates and len(sample) > thresholds.TOO_MANY_TO_SORT:
            lottery = Lottery.of(sample, key, kinds)
            rows = lottery.winners(thresholds.HASHED_ROWS)
            if count_distinct(key[rows]) > (1 - thresholds.TIED_SHARE) * max(len(rows), thresholds.HASHED_ROWS / 2):
                self._hashed = _HashedSubsampler(lottery, rows)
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

    def subsample(self, size: int, evenly: bool = True) -> Sample:
        """About ``size`` rows, spread over each kind of censoring, with the same total weight.

        If they need not be spread ``evenly``, those of a huge regression may be as good as random, which is quicker.
        """
        if len(self.whole) <= thresholds.FIRST_SAVING * size:
            return self.whole
        if self._hashed is not None:
            return self._hashed.subsample(size, evenly)
        shares = shares_of_kinds(np.array([len(rows) for rows, _ in self._strata]))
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
