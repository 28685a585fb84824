"""From a formula's text to its terms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.algos import tokenize
from formulaic.parser.types import Token

from survgen.design.syntax import Step, stand_in, step_of, with_names, without_backticks

MOST_COLUMNS = 500
FORMULA_ADVICE = (
    " A formula may use columns, numpy as np, and formulaic's transforms such as C, I, bs and center. Put backticks"
    " around a name with spaces or signs (`my x`), and compute anything else as a column first."
)

# A term's factors, each as its text and its kind: "lookup" (a column), "python" (an expression) or "literal".
Term = list[tuple[str, str]]
Terms = list[Term]
ONE: Term = [("1", "literal")]


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")


def _refuse_a_wide_frame(count: int) -> None:
    if count > MOST_COLUMNS:
        raise ValueError(
            f"The model would use about {count:,} columns of the data, and the limit is {MOST_COLUMNS}. Name the"
            " covariates in a formula, as in 'age + sex'."
        )


@lru_cache(maxsize=64)  # comparisons, bootstraps and cross-validation read one formula many times
def _parsed(spec: str, available: tuple[str, ...]) -> Terms:
    formula, tokens = spec, list(tokenize(spec))
    if any(token.token == "." for token in tokens):
        _refuse_a_wide_frame(len(available) - len(tokens) + 1)
    # formulaic's own stand-ins for backticked names collide, and it takes a column named 1 for the intercept.
    for token in tokens:
        if token.kind is Token.Kind.PYTHON:
            formula = formula.replace(token.token, without_backticks(token.token))
    names = [stand_in(name) if name == "1" else name for name in available]
    parsed = Formula.from_spec(
        formula.replace("`1`", stand_in("1")), context={"__formulaic_variables_available__": names}
    )
    if not isinstance(parsed, SimpleFormula):
        raise ValueError(f"Give only the covariates, as in 'age + sex', with no '~' or '|'; got {spec!r}.")
    factors = [[(factor.expr, factor.eval_method.value) for factor in term.factors] for term in parsed]
    return [
        [(with_names(code, str if kind == "lookup" else "`{}`".format), kind) for code, kind in term]
        for term in factors
    ]


def parsed_terms(spec: str | Sequence[Any], available: Sequence[Any], intercept: bool = True) -> Terms:
    """``spec`` is a formula or a list of columns. In a formula, "." stands for all the ``available`` columns."""
    if not isinstance(spec, str):
        terms = [*([(str(name), "lookup")] for name in spec), ONE]
        _refuse_a_wide_frame(len(terms) - 1)
    else:
        try:
            terms = [list(term) for term in _parsed(spec, tuple(map(str, available)))]
        except (FormulaicError, SyntaxError) as error:
            raise ValueError(f"Cannot read the formula {spec!r}: {first_line(error)}.{FORMULA_ADVICE}") from None
    terms = [term for term in terms if intercept or term != ONE]
    if not terms:
        raise ValueError(f"The formula {spec!r} has neither covariates nor an intercept. Use '1' for no covariates.")
    for term in terms:
        _check_special_functions(term)
    return terms


def steps_of(terms: Terms) -> list[Step]:
    """Each factor that is an expression."""
    return [step_of(code) for term in terms for code, kind in term if kind == "python"]


def _check_special_functions(term: Term) -> None:
    for top in steps_of([term]):
        for step in top.steps:
            if "np.random." in step.template:
                raise ValueError(f"The term {top.source} is random. Compute it as a column first.")
            if step.name == "offset" and (step is not top or len(term) > 1):
                raise ValueError(f"{step.source} has no coefficient, so it must stand alone, as in 'age + offset(x)'.")
            if step.name == "strata" and (step is not top or not step.operands):
                raise ValueError(f"{step.source} must name columns and stand as a term, as in 'age + strata(centre)'.")


def is_call(term: Term, function: str) -> bool:
    """Whether the term is one call of this function, such as "offset" or "strata"."""
    return len(term) == 1 and term[0][1] == "python" and step_of(term[0][0]).name == function


def name_of(term: Term) -> str:
    return ":".join(code for code, _ in term)


def variables_of(terms: Terms) -> list[str]:
    """The columns that the terms read."""
    factors = [(code, kind) for term in terms for code, kind in term if kind != "literal"]
    return list(
        dict.fromkeys(n for code, kind in factors for n in ([code] if kind == "lookup" else step_of(code).columns))
    )


def crossed_strata(terms: Terms) -> Term:
    """Several strata(...) terms as one, which has every combination of their levels."""
    if len(terms) == 1:
        return terms[0]
    return [(f"strata({', '.join(term[0][0].removeprefix('strata(')[:-1] for term in terms)})", "python")]
