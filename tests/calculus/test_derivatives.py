"""Symbolic derivatives against mpmath's numerical ones."""

import gc
from itertools import combinations_with_replacement

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import survgen as sg
from survgen.calculus import stable
from survgen.calculus.blocks import BLOCK
from survgen.calculus.derivatives import derivative, gradient_and_hessian
from survgen.calculus.graph import Node
from survgen.calculus.program import Program, without_collection
from survgen.calculus.roots import root
from survgen.families.formulas import state_at
from survgen.likelihood.objective import row_program


def compare(traced, exact, point, digits=30):
    slots = [Node() for _ in point]
    output = traced(*slots)
    gradient, hessian = gradient_and_hessian(output, slots)
    taken = [moved for order in range(3) for moved in combinations_with_replacement(range(len(point)), order)]
    with mp.workdps(digits):
        expected = [float(mp.diff(exact, point, [moved.count(i) for i in range(len(point))])) for moved in taken]
    assert_allclose(Program(slots, [output, *gradient, *hessian])(*point), expected, rtol=1e-11, atol=1e-14)
    assert_allclose(Program(slots, [derivative(output, slots[0])])(*point), expected[1], rtol=1e-11, atol=1e-14)


@pytest.mark.parametrize(
    ("traced", "exact"),
    [
        *(
            (getattr(np, n), getattr(mp, n))
            for n in ["exp", "log", "expm1", "log1p", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
        ),
        *((getattr(np, f"arc{n}"), getattr(mp, f"a{n}")) for n in ["sin", "cos", "tan", "sinh", "tanh"]),
        (special.erf, mp.erf),
        (special.erfc, mp.erfc),
        (special.ndtr, mp.ncdf),
        (special.gammaln, mp.loggamma),
        (special.gamma, mp.gamma),
    ],
)
def test_every_function_inside_a_formula(traced, exact):
    compare(lambda x, y: traced(x**y / (1 + x)) * y - x, lambda x, y: exact(x**y / (1 + x)) * y - x, (0.7, 1.9))


@pytest.mark.parametrize("x", [-60.0, -3.0, 0.0, 2.0, 6.0])
@pytest.mark.parametrize(
    ("traced", "exact"),
    [
        (stable.softplus, lambda u: mp.log(1 + mp.exp(u))),
        (stable.expit, lambda u: 1 / (1 + mp.exp(-u))),
        (stable.log_softplus, lambda u: mp.log(mp.log(1 + mp.exp(u)))),
        (stable.log_odds, lambda g: mp.log(mp.exp(mp.exp(g)) - 1)),
        (stable.log_odds_slope, lambda g: g - mp.log(1 - mp.exp(-mp.exp(g)))),
        (stable.log_hazard_slope, lambda u: -mp.log((1 + mp.exp(-u)) * mp.log(1 + mp.exp(u)))),
    ],
)
def test_fused_operations(traced, exact, x):
    compare(traced, exact, (x,), digits=60)


def test_one_log_hazard_gives_the_other_in_both_tails():
    g, slot = np.r_[-1e5, -800, np.linspace(-45, 8, 107), 600], Node()
    with mp.workdps(40):
        hazards = [mp.exp(each) for each in g]
        expected = [float(mp.log(mp.log1p(1 / mp.expm1(h))) if h < 1e3 else -h) for h in hazards]
    assert_allclose(Program([slot], [stable.other_log_hazard(slot)])(g)[0], expected, rtol=1e-13)


def test_a_root_has_two_exact_derivatives():
    def rising(y, k):
        return y + np.exp(k * y), np.log1p(k * np.exp(k * y))

    compare(lambda c, k: root(rising, c, 0.0, [k]), lambda c, k: c - mp.lambertw(k * mp.exp(k * c)) / k, (3.0, 0.8))


def test_programs_broadcast_across_blocks():
    x, y = Node(), Node()
    a, b = np.linspace(0, 1, BLOCK + 7), np.array([[1.0], [2.0]])
    assert_allclose(Program([x, y], [x * y + 1, 2.0])(a, b), np.broadcast_arrays(a * b + 1, 2.0))


def test_an_unknown_function_is_named():
    with pytest.raises(TypeError, match="cannot differentiate 'floor'"):
        np.floor(Node())


@pytest.mark.parametrize("enabled", [False, True])
def test_the_cycle_collector_is_left_as_it_was_found_even_by_a_failure(enabled):
    (gc.enable if enabled else gc.disable)()
    with pytest.raises(TypeError), without_collection():
        bool(Node())
    after = gc.isenabled()
    gc.enable()
    assert after is enabled


@pytest.mark.parametrize("name", ["W", "LN", "GG", "Beta-W", "AOLLOW-W", "MO-WEHL-LL", "GOLE-W", "series(W,LL)"])
@pytest.mark.parametrize("points", [1, 3])
def test_reusing_spent_arrays_changes_neither_the_outputs_nor_the_inputs(name, points):
    rng, family = np.random.default_rng(0), sg.family(name)
    k = len(family.parameters)
    program = row_program(lambda family, links, x: state_at(family, x, links).log_pdf, family, 1, tuple(range(k)), 2)
    arrays = [rng.normal(size=50), *rng.normal(size=(k - 1, points, 1)), rng.normal(size=(points, 50))]
    before = [array.copy() for array in arrays]
    with np.errstate(all="ignore"):
        plain, reusing = program.run(*arrays), program.run(*arrays, reused=(points, 50))
    for ours, theirs in zip([*reusing, *arrays], [*plain, *before], strict=True):
        np.testing.assert_array_equal(ours, theirs)
