"""Objectives that are weighted sums over rows, evaluated for many coefficient vectors in one pass.

A row's derivatives are taken in the few linear predictors; those in the coefficients are assembled as X'WX.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np

from survgen.calculus.blocks import BLOCK, blocks, inner_products
from survgen.calculus.derivatives import gradient_and_hessian
from survgen.calculus.graph import Expr, Node
from survgen.calculus.program import Program, without_collection
from survgen.families.family import Family
from survgen.likelihood.model import Model

# (family, links, *inputs) -> one row's contribution
RowFormula = Callable[..., Expr]
Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray]


class Objective(Protocol):
    """Something to maximise, on about the scale of a log-likelihood. ``points`` has one coefficient vector a row.

    ``which`` says which data set each point belongs to, when several are stacked.
    """

    def value(self, points: np.ndarray, which: np.ndarray | None = None) -> np.ndarray: ...

    def derivatives(self, points: np.ndarray, which: np.ndarray | None = None) -> Derivatives: ...


@lru_cache(maxsize=2048)
@without_collection()
def row_program(formula: RowFormula, family: Family, n_inputs: int, varying: tuple[int, ...], order: int) -> Program:
    """The formula's value, then (order 1) its gradient, then (order 2) its Hessian's upper triangle."""
    inputs, links = [Node() for _ in range(n_inputs)], [Node() for _ in family.parameters]
    value = formula(family, links, *inputs)
    gradient, hessian = gradient_and_hessian(value, [links[j] for j in varying]) if order else ([], [])
    return Program([*inputs, *links], [value, *gradient, *(hessian if order == 2 else [])])


@lru_cache(maxsize=64)
def triangle_places(k: int) -> np.ndarray:
    """Where each entry of a k by k Hessian is among a row program's outputs."""
    places = np.zeros((k, k), dtype=int)
    places[np.triu_indices(k)] = 1 + k + np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


@lru_cache(maxsize=64)
def _upper_triangle(size: int) -> np.ndarray:
    return np.tri(size, dtype=bool).T


@dataclass(frozen=True)
class Term:
    """Rows that share a formula. ``inputs`` and ``weight`` gain a first axis when data sets are stacked."""

    formula: RowFormula
    inputs: tuple[np.ndarray, ...]
    weight: np.ndarray
    covariates: Mapping[int, np.ndarray] = field(default_factory=dict)
    rows: Any = None  # where these rows are in the sample


class _Block(NamedTuple):
    """Some points on some of a term's rows. ``outputs`` are unweighted, with a column a row of the term."""

    points: slice
    rows: slice
    outputs: list[np.ndarray]
    weight: np.ndarray
    covariates: dict[int, np.ndarray]


class RowSum:
    """The sum of weight * formula over the rows of some terms."""

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        self.model = model
        self.terms = [term for term in terms if term.weight.size]

    @classmethod
    def stacked(cls, parts: Sequence[RowSum]) -> RowSum:
        """Several data sets without covariates as one objective. Short ones are padded with weightless rows."""
        terms = []
        for formula in dict.fromkeys(term.formula for part in parts for term in part.terms):
            found = [next((term for term in part.terms if term.formula is formula), None) for part in parts]
            longest = max((term for term in found if term is not None), key=lambda term: len(term.weight))
            size = len(longest.weight)
            inputs = np.array([[np.resize(values, size) for values in (term or longest).inputs] for term in found])
            weight = np.zeros((len(parts), size))
            for i, term in enumerate(found):
                if term is not None:
                    weight[i, : len(term.weight)] = term.weight
            terms.append(Term(formula, tuple(inputs.swapaxes(0, 1)), weight))
        return cls(parts[0].model, terms)

    @cached_property
    def _cancels(self) -> bool:
        return any((term.weight < 0).any() for term in self.terms)

    def _blocks(self, term: Term, points: np.ndarray, which: np.ndarray | None, order: int) -> Iterator[_Block]:
        """Each block of points and rows, in order. Floating-point warnings are the caller's to silence."""
        program = row_program(term.formula, self.model.family, len(term.inputs), self.model.varying, order)
        n, columns = term.weight.shape[-1], max([1, *map(len, term.covariates.values())])
        height = max(BLOCK // n, 1)
        for top, rows in product(range(0, len(points), height), blocks(n, columns)):
            some = slice(top, top + height)
            cut: Any = rows if which is None else (which[some], rows)
            covariates = {j: design[:, rows] for j, design in term.covariates.items()}
            weight, links = term.weight[cut], self.model.links(points[some], covariates)
            width = weight.shape[-1:]
            results = program.run(*[values[cut] for values in term.inputs], *links, reused=(len(links[0]), *width))
            outputs = [each if each.shape[-1:] == width else each + np.zeros(width) for each in results]
            yield _Block(some, rows, outputs, weight, covariates)

    def _add_sums(self, block: _Block, totals: np.ndarray) -> None:
        """``totals`` is indexed by output and point."""
        totals = totals[:, block.points]
        sums = np.empty(totals.shape)
        for i, output in enumerate(block.outputs):
            sums[i] = np.vecdot(output, block.weight)
        if self._cancels:  # a difference of huge cumulative hazards is rounding noise, which a search would follow
            np.copyto(sums[0], np.nan, where=np.abs(block.outputs[0]).max(axis=-1) > 1e8)
        totals += sums

    def _add_slopes(self, block: _Block, by_link: np.ndarray, hessian: np.ndarray) -> None:
        """Add to the slopes' own blocks in the upper triangle of ``hessian``, and to ``by_link``.

        That is indexed by derivative, point and slope. It has the gradient, and then that in each varying link too.
        """
        varying, slopes = self.model.varying, self.model.blocks
        by_link, hessian, places = by_link[:, block.points], hessian[block.points], triangle_places(len(varying))
        present = [(varying.index(j), slopes[j], design) for j, design in block.covariates.items() if j in varying]
        for a, own, design in present:
            # BLAS spends most of its time in copying the design, so everything meets it in one product.
            factors = np.empty((len(by_link) + len(design), len(hessian), design.shape[1]))
            for i, output in enumerate([1 + a, *places[a].tolist()]):
                np.multiply(block.outputs[output], block.weight, out=factors[i])
            np.multiply(design[:, None], factors[1 + a], out=factors[len(by_link) :])
            products = inner_products(factors, design)
            by_link[..., own] += products[: len(by_link)]
            hessian[:, own, own] += products[len(by_link) :].swapaxes(0, 1)
            for b, others, other_design in present:
                if others.start > own.start:
                    hessian[:, own, others] += inner_products(design * factors[1 + b, :, None], other_design)

    def value(self, points: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
        totals = np.zeros((1, len(points)))
        with np.errstate(all="ignore"):
            for term in self.terms:
                for block in self._blocks(term, points, which, 0):
                    self._add_sums(block, totals)
        return totals[0]

    def derivatives(self, points: np.ndarray, which: np.ndarray | None = None) -> Derivatives:
        varying = np.array(self.model.varying, dtype=int)
        k, (count, size) = len(varying), points.shape
        totals, by_link = np.zeros((1 + k + k * (k + 1) // 2, count)), np.zeros((1 + k, count, size))
        gradient, hessian = by_link[0], np.zeros((count, size, size))
        with np.errstate(all="ignore"):
            for term in self.terms:
                for block in self._blocks(term, points, which, 2):
                    self._add_sums(block, totals)
                    if block.covariates:
                        self._add_slopes(block, by_link, hessian)
        if self.model.slopes:
            hessian[:, varying] = by_link[1:].swapaxes(0, 1)
            hessian = np.where(_upper_triangle(size), hessian, hessian.swapaxes(1, 2))
        gradient[:, varying] = totals[1 : 1 + k].T
        hessian[:, varying[:, None], varying] = totals.T[:, triangle_places(k)]
        return totals[0], gradient, hessian

    def row_values(self, term: Term, points: np.ndarray, order: int = 0) -> np.ndarray:
        """A term's unweighted outputs, indexed by output, point and row."""
        k = len(self.model.varying)
        results = np.empty(((1, 1 + k, 1 + k + k * (k + 1) // 2)[order], len(points), len(term.weight)))
        with np.errstate(all="ignore"):
            for block in self._blocks(term, points, None, order) if results.size else ():
                for result, output in zip(results, block.outputs, strict=True):
                    result[block.points, block.rows] = output
        return results

    def row_gradients(self, term: Term, point: np.ndarray) -> np.ndarray:
        """A term's unweighted gradient in the coefficients, one row a row."""
        gradients = np.zeros((len(term.weight), len(point)))
        for j, slope in zip(self.model.varying, self.row_values(term, point[None], 1)[1:, 0], strict=True):
            gradients[:, j] = slope
            if j in term.covariates:
                gradients[:, self.model.blocks[j]] = (term.covariates[j] * slope).T
        return gradients
