"""From a formula and a frame to columns of numbers, in the same way at fitting and at prediction."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from survgen.design.columns import as_factor, levels_of
from survgen.design.evaluation import Fixed, Learning, OtherRowsError, Replay
from survgen.design.factors import Columns, Factor, full_rank_parts, interaction
from survgen.design.syntax import step_of
from survgen.design.terms import (
    FORMULA_ADVICE,
    MOST_COLUMNS,
    ONE,
    Term,
    Terms,
    first_line,
    is_call,
    name_of,
    parsed_terms,
    variables_of,
)
from survgen.design.transforms import Basis
from survgen.design.variables import Variables
from survgen.errors import warn
from survgen.samples.validation import describe_rows

__all__ = ["INTERCEPT", "MOST_COLUMNS", "Encoder", "Terms", "parsed_terms", "variables_of"]

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Encoder(Variables):
    """All that a formula learned from the fitted rows. It is plain data, so that it can be saved.

    ``transforms`` has knots and centres, ``statistics`` values such as ``age.mean()``, and ``categories`` each
    factor's levels, all by the text of their expression. ``widths`` counts each term's columns. ``identifiers``
    are the factors that have a level for nearly every individual.
    """

    terms: Terms = field(default_factory=list)
    transforms: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, Any] = field(default_factory=dict)
    categories: dict[str, list[Any]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    widths: list[int] = field(default_factory=list)
    identifiers: list[str] = field(default_factory=list)

    @classmethod
    def learn(
        cls, terms: Terms, df: pd.DataFrame, counts: np.ndarray, penalised: bool = False
    ) -> tuple[Encoder, list[np.ndarray]]:
        """The encoder, and the columns that it makes of these rows. The caller must ``check_finite`` those."""
        variables = Variables.of(terms, df, counts)
        if not all(term == ONE or _is_one_number(term, variables.levels) for term in terms):
            terms = sorted(terms, key=lambda term: sum(kind != "literal" for _, kind in term))
        encoder = cls(**vars(variables), terms=terms)
        learning = Learning(encoder.read(df), df.index, encoder.transforms, encoder.statistics, counts)
        values = encoder._values(learning, learning.term_value)
        for (code, _), value in values.items():
            if isinstance(value, Factor):
                encoder.categories[code] = _learned_levels(code, value, df.index)
            elif isinstance(value, Basis) and penalised and "spans_intercept" in encoder.transforms.get(code, ()):
                # A penalty makes the whole basis estimable, and treats both ends of the spline alike.
                encoder.transforms[code]["spans_intercept"] = False
                values[code, "python"] = replace(value, spans_intercept=False)
        sizes = [prod(len(encoder.categories.get(code, [0])) for code, _ in term) for term in terms]
        _check_width(sum(sizes) - len(sizes), terms[int(np.argmax(sizes))])
        by_term = encoder._columns(values, df.index)
        names, widths = [name for each in by_term for name, _ in each], [len(each) for each in by_term]
        _check_width(len(names), terms[int(np.argmax(widths))])
        _check_names(names)
        for term, width in zip(terms, widths, strict=True):
            if width != 1 and is_call(term, "offset"):
                raise ValueError(f"{name_of(term)} must be one column of numbers.")
        listed = [*encoder.levels.items(), *encoder.categories.items()]
        identifiers = [name for name, levels in listed if levels and len(levels) > max(0.9 * counts.sum(), 5)]
        encoder = replace(encoder, names=names, widths=widths, identifiers=identifiers)
        return encoder, [values for each in by_term for _, values in each]

    @property
    def term_names(self) -> list[str]:
        return [name_of(term) for term in self.terms]

    def encode(self, df: pd.DataFrame) -> list[np.ndarray]:
        """The design's columns, for a frame with no missing values."""
        replay = Replay(self.read(df), df.index, self.transforms, self.statistics)
        by_term = self._columns(self._values(replay, replay.value), df.index)
        if [len(each) for each in by_term] != self.widths:
            raise ValueError(f"The formula no longer gives the fitted columns, {', '.join(self.names)}.")
        for name, values in (column for each in by_term for column in each):
            check_finite(name, values, df.index)
        return [values for each in by_term for _, values in each]

    def _values(self, rows: Replay, value_of: Callable[..., Any]) -> dict[tuple[str, str], Any]:
        """Each factor of each term, as a ``Factor``, a ``Basis`` or one column of numbers."""
        values = {}
        for code, kind in dict.fromkeys(factor for term in self.terms for factor in term if factor[1] != "literal"):
            with _explained(code):
                value = rows.columns[code] if kind == "lookup" else value_of(step_of(code))
                values[code, kind] = _classified(value, len(rows.labels))
        return values

    def _columns(self, values: Mapping[tuple[str, str], Any], labels: pd.Index) -> list[Columns]:
        @cache
        def coded(factor: tuple[str, str], reduced: bool) -> Columns:
            code, value = factor[0], values[factor]
            if isinstance(value, Factor):
                levels = as_factor(_labelled(code, value, labels), self.categories[code])
                with _explained(code):
                    return value.columns(code, levels, reduced)
            if isinstance(value, Basis):
                pairs = zip(value.labels, value.matrix.T, strict=True)
                return [(f"{code}[{label}]", column) for label, column in pairs][reduced:]
            return [(f"`{code}`" if code == INTERCEPT and ONE in self.terms else code, value)]

        spans = [
            [(f, getattr(values[f], "spans_intercept", False)) for f in term if f in values] for term in self.terms
        ]
        by_term = []
        for term, parts in zip(self.terms, full_rank_parts(spans), strict=True):
            columns: Columns = []
            for part in parts:
                ones = [(INTERCEPT, np.broadcast_to(1.0, len(labels)))]
                columns += interaction([coded(*each) for each in part]) if part else ones
            multiple = prod(float(ast.literal_eval(code)) for code, kind in term if kind == "literal")
            by_term.append(columns if multiple == 1 else [(name, multiple * column) for name, column in columns])
        return by_term


def _is_one_number(term: Term, levels: Mapping[str, Any]) -> bool:
    return len(term) == 1 and term[0][1] == "lookup" and levels[term[0][0]] is None


@contextmanager
def _explained(code: str) -> Iterator[None]:
    """Whatever goes wrong in a user's expression is a ValueError that names it."""
    try:
        with np.errstate(all="ignore"):
            yield
    except OtherRowsError:
        raise ValueError(
            f"The term {code} gives a row a value that depends on the other rows or on their order, so it has no"
            " meaning for a new row. Compute it as a column first, and supply that column when you predict."
        ) from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        NameError,
        NotImplementedError,
        TypeError,
        ValueError,
    ) as error:
        raise ValueError(f"Cannot evaluate the formula term {code}: {first_line(error)}.{FORMULA_ADVICE}") from None


def _classified(value: Any, length: int) -> Any:
    if isinstance(value, Fixed):
        value = np.full(length, value.value)
    if isinstance(value, Factor | Basis):
        return value
    if np.ndim(value) == 2:
        return Basis(np.asarray(value, dtype=float), tuple(range(np.shape(value)[1])))
    column = value if isinstance(value, pd.Series) else pd.Series(value, copy=False)
    if column.dtype.kind not in "biuf" and levels_of(column.dropna()) is not None:
        return Factor(column)
    return column.to_numpy(dtype=float)


def _undefined(name: str, rows: np.ndarray, labels: pd.Index) -> ValueError:
    return ValueError(
        f"The covariate {name!r} is infinite or undefined in {describe_rows(rows, labels)}. Correct those rows, or"
        " change the formula."
    )


def check_finite(name: str, values: np.ndarray, labels: pd.Index) -> None:
    if not np.isfinite(values).all():
        raise _undefined(name, ~np.isfinite(values), labels)


def _labelled(code: str, factor: Factor, labels: pd.Index) -> pd.Series:
    column = pd.Series(factor.data).set_axis(labels).rename(code)
    if column.hasnans:
        raise _undefined(code, column.isna().to_numpy(), labels)
    return column


def _learned_levels(code: str, factor: Factor, labels: pd.Index) -> list[Any]:
    column = _labelled(code, factor, labels)
    levels = levels_of(column, factor=True) if factor.levels is None else np.array(factor.levels, dtype=object).tolist()
    assert levels is not None
    if len(levels) == 1:
        warn(f"The factor {code} has only one level, {levels[0]!r}, so it adds nothing to the model.", UserWarning)
    return levels


def _check_names(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} covariates would be named {name!r}. Rename the column that has this name.")


def _check_width(count: int, widest: Term) -> None:
    if count > MOST_COLUMNS:
        raise ValueError(
            f"The formula makes about {count:,} columns, and the limit is {MOST_COLUMNS}. The widest term is"
            f" {name_of(widest)!r}: if it is an identifier, or numbers read as text, leave it out or convert it."
        )
