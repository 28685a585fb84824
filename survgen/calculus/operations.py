"""The elementary operations, each with its derivative and the identities that shorten a graph."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from survgen.calculus.graph import Expr, Operation, made_by


def _is(expression: Expr, constant: float) -> bool:
    return type(expression) is float and expression == constant


def _inside(operation: Operation, expression: Expr) -> Expr | None:
    return expression.arguments[0] if made_by(expression, operation) else None


def _shorter_sum(a: Expr, b: Expr) -> Expr | None:
    if _is(a, 0):
        return b
    if _is(b, 0):
        return a
    if made_by(b, negative):
        return subtract(a, b.arguments[0])
    if made_by(a, negative):
        return subtract(b, a.arguments[0])
    return None


def _shorter_difference(a: Expr, b: Expr) -> Expr | None:
    if _is(a, 0) or _is(b, 0) or made_by(b, negative):
        return add(a, negative(b))
    if made_by(a, negative):
        return negative(add(a.arguments[0], b))
    return None


def _shorter_product(a: Expr, b: Expr) -> Expr | None:
    for one, other in ((a, b), (b, a)):
        if type(one) is float:
            if one in (0, 1, -1):
                return 0.0 if one == 0 else other if one == 1 else negative(other)
        elif one.operation is negative:  # signs move outwards, where sums absorb them
            return negative(multiply(one.arguments[0], other))
    return None


def _unsigned(x: Expr) -> Expr | None:
    return absolute(x.arguments[0]) if made_by(x, negative) else None


def _opposite_sign(x: Expr) -> Expr | None:
    return negative(sign(x.arguments[0])) if made_by(x, negative) else None


def _chosen(condition: Expr, a: Expr, b: Expr) -> Expr | None:
    return (a if condition else b) if type(condition) is float else None


def _one(*_: Expr) -> float:
    return 1.0


def _polygamma(order: Any, x: Any) -> Any:
    return special.digamma(x) if order == 0 else special.polygamma(int(order), x)


add: Operation = Operation("add", np.add, (_one, _one), shortcut=_shorter_sum)
subtract: Operation = Operation("subtract", np.subtract, (_one, lambda *_: -1.0), shortcut=_shorter_difference)
multiply: Operation = Operation(
    "multiply", np.multiply, (lambda y, a, b: b, lambda y, a, b: a), shortcut=_shorter_product
)
negative: Operation = Operation("negative", np.negative, (lambda *_: -1.0,), shortcut=lambda x: _inside(negative, x))
reciprocal = Operation("reciprocal", np.reciprocal, (lambda y, x: -y * y,))
quotient: Operation = Operation("quotient", np.divide, (lambda y, a, b: reciprocal(b), lambda y, a, b: -quotient(y, b)))
fixed_power: Operation = Operation(
    "fixed_power",
    np.power,
    (lambda y, x, k: k * fixed_power(x, k - 1),),
    shortcut=lambda x, k: 1.0 if _is(k, 0) else x if _is(k, 1) else None,
)
exp: Operation = Operation("exp", np.exp, (lambda y, x: y,), shortcut=lambda x: _inside(log, x))
log: Operation = Operation("log", np.log, (lambda y, x: reciprocal(x),), shortcut=lambda x: _inside(exp, x))
# x e^g. Its slope in g is itself, which spares the derivatives of a parameter on the log scale several products.
times_exp: Operation = Operation(
    "times_exp", rules=(lambda y, x, g: exp(g), lambda y, x, g: y), expansion=lambda x, g: multiply(exp(g), x)
)
expm1 = Operation("expm1", np.expm1, (lambda y, x: exp(x),))
log1p = Operation("log1p", np.log1p, (lambda y, x: reciprocal(add(1, x)),))

less = Operation("less", np.less)
less_equal = Operation("less_equal", np.less_equal)
both = Operation("both", np.logical_and)
sign: Operation = Operation("sign", np.sign, shortcut=_opposite_sign)
where: Operation = Operation(
    "where", np.where, (None, lambda y, c, a, b: where(c, 1, 0), lambda y, c, a, b: where(c, 0, 1)), shortcut=_chosen
)
# The slope at 0 is 1, not 0, so that smooth even functions of |x| keep their curvature there.
absolute: Operation = Operation("absolute", np.abs, (lambda y, x: where(less(x, 0), -1, 1),), shortcut=_unsigned)
_LARGER_RULES = (lambda y, a, b: where(less(a, b), 0, 1), lambda y, a, b: where(less(a, b), 1, 0))
maximum = Operation("maximum", np.maximum, _LARGER_RULES)
minimum = Operation("minimum", np.minimum, _LARGER_RULES[::-1])
fmax = Operation("fmax", np.fmax, _LARGER_RULES)

sin: Operation = Operation("sin", np.sin, (lambda y, x: cos(x),))
cos: Operation = Operation("cos", np.cos, (lambda y, x: -sin(x),))
tan = Operation("tan", np.tan, (lambda y, x: 1 + y * y,))
sinh: Operation = Operation("sinh", np.sinh, (lambda y, x: cosh(x),))
cosh: Operation = Operation("cosh", np.cosh, (lambda y, x: sinh(x),))
arcsin = Operation("arcsin", np.arcsin, (lambda y, x: fixed_power(1 - x * x, -0.5),))
arctan = Operation("arctan", np.arctan, (lambda y, x: reciprocal(1 + x * x),))
arcsinh = Operation("arcsinh", np.arcsinh, (lambda y, x: fixed_power(1 + x * x, -0.5),))
tanh = Operation("tanh", np.tanh, (lambda y, x: fixed_power(cosh(x), -2),))
erf = Operation("erf", special.erf, (lambda y, x: 2 / np.sqrt(np.pi) * exp(-x * x),))
polygamma: Operation = Operation("polygamma", _polygamma, (None, lambda y, order, x: polygamma(order + 1, x)))
gammaln = Operation("gammaln", special.gammaln, (lambda y, x: polygamma(0, x),))

# Its argument's value, with no derivative.
frozen = Operation("frozen", expansion=lambda x: x)
# The first argument's value, with the second's derivatives.
steered = Operation("steered", rules=(None, _one), expansion=lambda value, guide: value)
