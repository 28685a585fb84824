"""The covariates of a regression: centred and scaled for the search, and reported in the user's own units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from survgen.calculus.blocks import dot
from survgen.design.columns import incomplete_rows
from survgen.design.counts import as_counts
from survgen.design.encoding import INTERCEPT, Encoder, check_finite
from survgen.design.terms import ONE, Terms, is_call
from survgen.likelihood.model import Model
from survgen.samples.validation import describe_rows
from survgen.search.coordinates import FIRST_BOX
from survgen.search.diagnosis import listed

# Columns are collinear when a combination of them, standardised, is this small, or is within this many times their
# rounding error. A raw cubic in a calendar year comes to about 1e-7.
_COLLINEAR, _ROUNDING = 1e-10, 10 * np.finfo(float).eps
# Above this an eigenvalue of the correlation matrix is accurate, and no slower decomposition is needed.
_WELL_CONDITIONED = 1e-8
_TRIAL_ROWS = 2000


@dataclass(frozen=True, eq=False)
class Predictor:
    """One parameter's covariates. The search sees (column - centre) / spread for the ``kept`` columns.

    ``constant`` is the combination of columns that equals 1, or None if no intercept is estimated.
    """

    encoder: Encoder
    kept: list[int]
    centres: np.ndarray
    spreads: np.ndarray
    constant: np.ndarray | None

    @classmethod
    def learn(
        cls, terms: Terms, df: pd.DataFrame, weight: np.ndarray, penalised: bool, held: bool = False
    ) -> tuple[Predictor, np.ndarray]:
        """The predictor, and its design for these rows. A ``held`` intercept is the value where all columns are 0."""
        counts = as_counts(weight)
        encoder, columns = Encoder.learn([ONE, *terms] if held and ONE not in terms else terms, df, counts, penalised)
        constant = _constant_combination(encoder, columns)
        kept = [i for i in range(len(columns)) if constant is None or i != np.flatnonzero(constant)[0]]
        constant = None if held else constant
        predictor = cls(encoder, kept, np.zeros(len(kept)), np.ones(len(kept)), constant)
        design, estimated = np.empty((len(kept), len(df))), ~predictor.slopes_in("offset")
        total, unweighted = counts.sum(), (counts == 1).all()
        for k, row in enumerate(design):  # a column at a time, while it is in the cache
            with np.errstate(all="ignore"):
                mean = dot(counts, columns[kept[k]]) / total
            if not np.isfinite(mean):
                check_finite(encoder.names[kept[k]], columns[kept[k]], df.index)
            predictor.centres[k] = 0.0 if constant is None else mean
            np.subtract(columns[kept[k]], predictor.centres[k], out=row)
            if estimated[k]:
                predictor.spreads[k] = np.sqrt(dot(row, row if unweighted else row * counts) / max(total - 1, 1))
                if predictor.spreads[k] <= 1e-13 * abs(predictor.centres[k]):
                    raise ValueError(
                        f"The covariate {predictor.slope_names[k]!r} is constant, so it is collinear with the"
                        " intercept. Leave it out."
                    )
                row *= 1 / predictor.spreads[k]  # far quicker than dividing
        if not penalised:
            predictor._check_rank(design, estimated)
        return predictor, design

    @property
    def slope_names(self) -> list[str]:
        return [self.encoder.names[i] for i in self.kept]

    @property
    def slope_terms(self) -> np.ndarray:
        """Each slope's term, by position."""
        return np.repeat(np.arange(len(self.encoder.terms)), self.encoder.widths)[self.kept]

    def slopes_in(self, function: str) -> np.ndarray:
        """Which slopes come from terms that are one call of this function: "offset" or "strata"."""
        return np.array([is_call(term, function) for term in self.encoder.terms], dtype=bool)[self.slope_terms]

    def design(self, df: pd.DataFrame) -> np.ndarray:
        """One row a slope and one column a row of the frame. A row with a missing value is NaN."""
        whole = ~incomplete_rows(df, self.encoder.levels)
        if not (whole.all() and len(df)):
            design = np.full((len(self.kept), len(df)), np.nan)
            if whole.any():
                design[:, whole] = self.design(df[whole])
            return design
        columns = self.encoder.encode(df)
        if self.constant is not None and ONE not in self.encoder.terms:
            self._check_constant(self.constant, columns, df.index)
        design = np.empty((len(self.kept), len(df)))
        for row, i, centre, spread in zip(design, self.kept, self.centres, self.spreads, strict=True):
            np.subtract(columns[i], centre, out=row)
            row *= 1 / spread
        return design

    def _check_constant(self, constant: np.ndarray, columns: list[np.ndarray], labels: pd.Index) -> None:
        used = np.flatnonzero(constant)
        if (off := np.abs(sum(constant[i] * columns[i] for i in used) - 1) > 1e-6).any():
            raise ValueError(
                f"{' + '.join(self.encoder.names[i] for i in used)} was constant in the fit, and served as its"
                f" intercept, but has another value in {describe_rows(off, labels)}. Refit with an intercept."
            )

    def _check_rank(self, design: np.ndarray, estimated: np.ndarray) -> None:
        design, n = design if estimated.all() else design[estimated], design.shape[1]
        if not len(design):
            return
        for some in (design[:, :: max(n // _TRIAL_ROWS, 1)], design):  # a few rows nearly always settle it
            means = some.mean(axis=1) * (self.constant is not None)
            if np.linalg.eigvalsh(some @ some.T / some.shape[1] - np.outer(means, means))[0] > _WELL_CONDITIONED:
                return
        _, sizes, directions = np.linalg.svd(np.linalg.qr((design.T - means) / np.sqrt(n), mode="r"))
        rounding = _ROUNDING * np.abs(directions[-1]) @ (1 + np.abs(self.centres / self.spreads)[estimated])
        if len(sizes) < len(design) or sizes[-1] < max(_COLLINEAR, rounding):
            involved = np.array(self.slope_names)[estimated][np.abs(directions[-1]) > 1e-4].tolist()
            raise ValueError(
                f"The covariates {listed(map(repr, involved))} are collinear: one is a combination of the others and"
                " the intercept, so their effects cannot be told apart. Drop one of them, or set a penalizer."
            )

    def reporting(self) -> np.ndarray:
        """The matrix from the search's intercept and slopes to one coefficient a column of the formula."""
        matrix = np.zeros((len(self.encoder.names), 1 + len(self.kept)))
        matrix[self.kept, 1 + np.arange(len(self.kept))] = 1 / self.spreads
        if self.constant is not None:
            matrix += np.outer(self.constant, np.r_[1, -self.centres / self.spreads])
        return matrix


def _constant_combination(encoder: Encoder, columns: list[np.ndarray]) -> np.ndarray | None:
    """The intercept; or, in a formula without one, a term whose columns add up to a constant, as dummies do."""
    ends = np.cumsum(encoder.widths)
    if ONE in encoder.terms:
        return 1.0 * (np.arange(len(columns)) == ends[encoder.terms.index(ONE)] - 1)
    for term, end, width in zip(encoder.terms, ends, encoder.widths, strict=True):
        span = range(end - width, end)
        if span and not is_call(term, "offset"):
            with np.errstate(invalid="ignore"):
                total = sum((columns[i] for i in span[1:]), columns[span[0]])
            if total[0] and np.isfinite(total).all() and np.ptp(total) <= 1e-14 * len(span) * abs(total[0]):
                return np.isin(np.arange(len(columns)), span) / total[0]
    return None


@lru_cache(maxsize=256)
def _index(labels: tuple[tuple[str, str], ...]) -> pd.MultiIndex:
    """Building one takes as long as a small fit's Newton steps."""
    return pd.MultiIndex.from_tuples(labels, names=["param", "covariate"])


def reporting(model: Model, predictors: Mapping[int, Predictor]) -> pd.DataFrame:
    """The matrix from a model's coefficients to the reported ones, indexed as lifelines' AFT fitters index them.

    Parameters with covariates come first. A coefficient that is held is not reported.
    """
    rows = {}
    for j in [*predictors, *(j for j in range(model.n_parameters) if j not in predictors)]:
        names, block, places = [INTERCEPT], np.ones((1, 1)), [j]
        if j in predictors:
            names, block = predictors[j].encoder.names, predictors[j].reporting()
            places += list(range(len(model.owners))[model.blocks.get(j, slice(0))])
        for name, weights in zip(names, block, strict=True):
            row = np.zeros(len(model.owners))
            row[places] = weights
            if model.free[j] if name == INTERCEPT and weights[0] else row[model.free].any():
                rows[f"{model.family.parameters[j]}_", name] = row
    return pd.DataFrame(np.reshape(list(rows.values()), (len(rows), len(model.owners))), _index(tuple(rows)).copy())


def from_reported(model: Model, matrix: pd.DataFrame, given: Any, name: str) -> np.ndarray:
    """The model's coefficients from reported ones: an array, a Series, or a dictionary by parameter."""
    if isinstance(given, Mapping):
        by_name = {f"{str(key).removesuffix('_')}_": values for key, values in given.items()}
        given = np.concatenate([np.ravel(by_name.get(key, [])) for key in matrix.index.unique("param")])
    elif isinstance(given, pd.Series) and set(given.index) == set(matrix.index):
        given = given[matrix.index]
    values = np.ravel(np.asarray(given, dtype=float))
    if len(values) != len(matrix) or np.isnan(values).any():
        raise ValueError(f"{name} needs a number for each of {', '.join(map(str, matrix.index))}.")
    # A parameter on its limit is put just inside it.
    values = np.nan_to_num(values, posinf=FIRST_BOX, neginf=-FIRST_BOX)
    found, weights = model.filled(np.zeros(len(model.owners))), matrix.to_numpy()
    sizes = np.abs(weights[:, model.free]).max(axis=1, keepdims=True)
    found[model.free] = np.linalg.lstsq(
        weights[:, model.free] / sizes, (values - weights @ found) / sizes[:, 0], rcond=0
    )[0]
    return found
