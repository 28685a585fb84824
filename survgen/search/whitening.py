"""Recodes each parameter's covariates as uncorrelated columns, so that a fit depends only on what they span.

Where columns are nearly collinear, the rows themselves are recoded. Transforming the Hessian instead would square the
design's condition number, and a cubic in a calendar year would lose every digit (Björck 1996, chapter 2).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survgen.calculus.blocks import blocks
from survgen.likelihood.model import Model
from survgen.likelihood.penalties import Penalty
from survgen.samples.sample import Sample
from survgen.search import thresholds


def _quick_root(design: np.ndarray, weight: np.ndarray, ridge: np.ndarray) -> np.ndarray | None:
    """The ``triangular_root`` from the second moments themselves; None unless they are well conditioned."""
    products = ((design[:, rows] * weight[rows]) @ design[:, rows].T for rows in blocks(len(weight)))
    moments = sum(products, np.diag(ridge)) / weight.sum()
    sizes = np.linalg.eigvalsh(moments)
    is_well_conditioned = sizes[0] > 1 / thresholds.WELL_CONDITIONED and sizes[-1] < thresholds.WELL_CONDITIONED
    return np.linalg.cholesky(moments).T if is_well_conditioned else None


def triangular_root(design: np.ndarray, weight: np.ndarray, ridge: np.ndarray | float = 0.0) -> np.ndarray:
    """R such that R'R is the matrix of the design's weighted second moments, by QR of one block of rows at a time."""
    root = np.eye(len(design)) * np.sqrt(ridge)
    for rows in blocks(len(weight)):
        stacked = np.vstack([root, (design[:, rows] * np.sqrt(weight[rows])).T])
        root = np.asarray(np.linalg.qr(stacked, mode="r"))
    return root / np.sqrt(weight.sum())


def whitening_basis(root: np.ndarray, recoded: np.ndarray) -> np.ndarray:
    """The matrix from whitened slopes to the design's own, given the design's ``triangular_root``.

    A slope that is not ``recoded`` keeps its value, and its column loses the part that the recoded ones can explain.
    The inverse root is the symmetric one, which stays nearest to the original columns, whatever their order.
    """
    left, sizes, right = np.linalg.svd(root[:, recoded], full_matrices=False)
    real = sizes > thresholds.COLLINEAR * sizes[0]
    inverse = right.T / np.where(real, sizes, 1.0)
    basis = np.eye(len(root))
    basis[np.ix_(recoded, recoded)] = inverse @ right
    basis[np.ix_(recoded, ~recoded)] = -(inverse * real) @ left.T @ root[:, ~recoded]
    return basis


@dataclass(frozen=True, eq=False)
class Whitening:
    """A model's coefficients are ``basis`` times the whitened ones. Intercepts and held slopes are the same in both.

    It ``recodes_rows`` if the design is too badly conditioned for derivatives to be taken in its own coding.
    """

    model: Model
    basis: np.ndarray
    recodes_rows: bool

    @classmethod
    def of(cls, model: Model, samples: Sequence[Sample], penalty: Penalty) -> Whitening | None:
        """None if no slope can be recoded. ``samples`` grow, and the last is the whole sample."""
        # A subsample of a large sample serves, unless it lacks a rare level or shows that every digit is needed.
        some = [sample for sample in samples if len(sample) < thresholds.MANY_ROWS][-1:]
        basis, conditions = np.eye(len(model.owners)), []
        for j, block in model.blocks.items():
            # A lasso has its corners on the axes of the design's own coding, so those must stay axes.
            recoded = model.free[block] & (penalty.lasso[block] == 0)
            if not recoded.any():
                continue
            for sample in dict.fromkeys([*some, samples[-1]]):
                rows = sample.covariates[j], sample.weight, penalty.ridge[block]
                if (root := _quick_root(*rows)) is not None:
                    break
            basis[block, block] = whitening_basis(triangular_root(*rows) if root is None else root, recoded)
            conditions.append(root is not None)
        return cls(model, basis, not all(conditions)) if conditions else None

    @cached_property
    def inverse(self) -> np.ndarray:
        return np.linalg.inv(self.basis)

    def to_model(self, whitened: np.ndarray) -> np.ndarray:
        return self._times(self.basis, whitened)

    def from_model(self, coefficients: np.ndarray) -> np.ndarray:
        return self._times(self.inverse, coefficients)

    def _times(self, matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        # Intercepts stay out of the product, since one that is infinite would spoil every slope.
        k = self.model.n_parameters
        return np.concatenate([vectors[..., :k], vectors[..., k:] @ matrix[k:, k:].T], axis=-1)

    def applied_to(self, sample: Sample) -> Sample:
        """The same rows, with the covariates that the whitened slopes multiply."""
        whitened = {j: self.basis[block, block].T @ sample.covariates[j] for j, block in self.model.blocks.items()}
        return replace(sample, covariates={**sample.covariates, **whitened})
