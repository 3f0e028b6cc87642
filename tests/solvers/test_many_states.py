"""Models large enough for partial sums, the quick compiler, and a contact matrix."""

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import expm

import epicore as ec


def test_a_full_matrix_with_two_delays_keeps_its_exponential_solution():
    size, rate = 23, -0.3
    matrix = np.random.default_rng(0).uniform(-1, 1, (size, size)) / size
    lags = np.where(np.arange(size) % 5 < 3, 1.0, 2.5)
    # With these rates of their own, x = shape * exp(rate * t) solves the equations.
    shape = np.linspace(1, 2, size)
    own = rate - matrix @ (shape * np.exp(-rate * lags)) / shape
    x = ec.states(f"x0:{size}")
    past = [state(ec.t - lag) for state, lag in zip(x, lags, strict=True)]
    model = ec.Model({x[i]: sp.Add(own[i] * x[i], *(matrix[i] * past)) for i in range(size)})
    sol = ec.solve(model, [a * sp.exp(rate * ec.t) for a in shape], 6, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(sol(6), shape * np.exp(6 * rate), rtol=1e-8)


def test_sums_of_every_length_match_the_matrix_exponential():
    size = 26
    matrix = np.tril(np.random.default_rng(1).uniform(-1, 1, (size, size)))
    x = ec.states(f"x0:{size}")
    model = ec.Model({x[i]: sp.Add(*(matrix[i] * x)) for i in range(size)})
    sol = ec.solve(model, np.ones(size), 1, rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(sol(1), expm(matrix).sum(axis=1), atol=1e-9)


def mixing(size, inflow, outflow):
    """Return S, I and R in groups that mix by a full matrix, and its spectral radius."""
    contacts = np.random.default_rng(2).uniform(0.5, 1.5, (size, size)) / size
    S, I, R = (ec.states(f"{kind}0:{size}") for kind in "SIR")
    shares = [inflow(i) / (s + i + r) for s, i, r in zip(S, I, R, strict=True)]
    equations, infections = {}, {}
    for s, i, r, row in zip(S, I, R, contacts, strict=True):
        infections[i] = new = s * sp.Add(*(row * shares))
        equations |= {s: -new, i: new - outflow(i, new), r: outflow(i, new)}
    return ec.Model(equations, infections=infections), np.abs(np.linalg.eigvals(contacts)).max()


@pytest.mark.filterwarnings("error")
def test_delayed_shares_of_each_group_are_no_fixed_period():
    model, radius = mixing(6, lambda i: i(ec.t - 2), lambda i, _: i / 4)
    assert ec.solve(model, [0.99, 0.01, 0] * 6, 50)(50).sum() == pytest.approx(6)
    assert ec.r0(model, at=[1, 0, 0] * 6) == pytest.approx(4 * radius)


def test_a_fixed_period_is_found_among_the_entries_of_a_contact_matrix():
    model, radius = mixing(3, lambda i: i, lambda _, new: new.subs(ec.t, ec.t - 5))
    with pytest.warns(ec.FixedPeriodWarning, match="does not fit"):
        ec.solve(model, [0.99, 0.01, 0] * 3, 1)
    assert ec.r0(model, at=[1, 0, 0] * 3) == pytest.approx(5 * radius)
