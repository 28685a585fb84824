import numpy as np
from numpy.testing import assert_allclose

from survgen.calculus.interpolation import interpolate


def test_only_wanted_rows_of_smooth_and_large_enough_sets_are_interpolated():
    def function(y, kink):
        return np.array([np.sin(y), np.hypot(y, kink)])

    y, kink = np.random.default_rng(0).uniform(-3, 3, (4, 400)), np.array([[5.0], [1e-3], [4.0], [6.0]])
    wanted = y < np.array([[2], [2], [-2.5], [3]])
    out = np.full((2, *y.shape), np.nan)
    done = interpolate(function, y, [kink], wanted, 1e-13, out)
    assert (done == wanted & np.array([[True], [False], [False], [True]])).all()
    assert_allclose(out, np.where(done, function(y, kink), np.nan), atol=1e-13, rtol=0)
