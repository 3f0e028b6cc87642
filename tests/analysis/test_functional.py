import numpy as np
import pytest
import sympy as sp
from models import cosine_problem, k, lagged_decay, t, u, x, y

import epicore as ec

v = sp.Symbol("v")


@pytest.mark.parametrize(
    ("functional", "exact"),
    [
        (y**2 + y(t + sp.pi / 2) ** 2, sp.S.One),
        (k * sp.Integral(y(u), (u, t - 1, t)), 2 * (sp.sin(t) - sp.sin(t - 1))),
        (sp.Integral(1 - 1 / v, (v, 2, 2 + y)), sp.cos(t) - sp.log(1 + sp.cos(t) / 2)),
        (sp.Integral(y(v), (v, t - u, t), (u, 0, 1)), sp.sin(t) + sp.cos(t) - sp.cos(t - 1)),
        (
            sp.Integral(sp.Piecewise((y(t - u), sp.Abs(u - 0.5) < 1e-3), (0, True)), (u, 0, 1)),
            sp.sin(t - 0.499) - sp.sin(t - 0.501),
        ),
    ],
)
def test_functionals_along_the_cosine(functional, exact):
    sol = ec.solve(cosine_problem(), [sp.cos(t)], 8, rtol=1e-10, atol=1e-12)
    times = np.linspace(0, 6, 450)
    found = ec.evaluate(functional, sol, times, {k: 2} if functional.has(k) else None)
    np.testing.assert_allclose(found, sp.lambdify(t, exact)(times), atol=2e-9)


def test_an_integral_across_a_jump_and_the_shape_of_the_result():
    sol = ec.solve(lagged_decay(), [0], 2, initial=[1])
    window = sp.Integral(x(u), (u, t - 1, t))
    assert ec.evaluate(window, sol, 0.001) == pytest.approx(0.001, abs=1e-14)
    assert ec.evaluate(window, sol, [[0.5], [1]]).shape == (2, 1)


@pytest.mark.parametrize(
    ("functional", "cause"),
    [
        (x(t + 5), "outside the solution"),
        (y, "no state 'y'"),
        (v, "no value for v"),
        (sp.log(x), "NaN"),
    ],
)
def test_wrong_functionals(functional, cause):
    with pytest.raises(ec.InputError, match=cause):
        ec.evaluate(functional, ec.solve(lagged_decay(), [1], 2), [0, 2])
