"""What must hold across random compartment models."""

from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from models import S, h, t, tau, u
from scipy.integrate import solve_ivp

import epicore as ec

seeded = settings(max_examples=25, derandomize=True, deadline=None, database=None)
STAGES = ec.states("I1 I2 I3")
TIMES = np.linspace(0, 20, 9)


@cache
def compartments(count, memory="discrete"):
    """Infection, progress, regress and recovery. A rate of zero removes a flow."""
    stages = STAGES[:count]
    past = {
        "discrete": lambda stage: stage(t - tau),
        "narrow": lambda stage: sp.Integral(stage(t - u) / h, (u, tau, tau + h)),
    }[memory]
    death = sp.Symbol("death")
    new = S * sum(sp.Symbol(f"contact{i}") * past(stage) for i, stage in enumerate(stages))
    equations = {S: death * (1 - S) - new} | {stage: -death * stage for stage in stages}
    equations[stages[0]] += new
    for i, source in enumerate(stages):
        for j, target in enumerate((*stages, S)):
            if i != j:
                equations[source] -= sp.Symbol(f"flow{i}{j}") * source
                equations[target] += sp.Symbol(f"flow{i}{j}") * source
    return ec.Model(equations, infections=dict.fromkeys(stages, 0) | {stages[0]: new})


@st.composite
def cases(draw):
    count = draw(st.integers(1, 3))
    rate = st.just(0.0) | st.floats(0.05, 2)
    params = {name: draw(rate) for name in compartments(count).parameters}
    params |= {"death": draw(st.floats(0.05, 1)), "tau": draw(st.floats(0.01, 6))}
    shares = np.array([draw(st.floats(0.05, 1)) for _ in range(count + 1)])
    return count, params, shares / shares.sum()


@seeded
@given(cases())
def test_the_population_is_conserved(case):
    count, params, start = case
    sol = ec.solve(compartments(count), start, 20, params=params)
    np.testing.assert_allclose(sol(TIMES).sum(axis=0), 1, atol=1e-13)


@seeded
@given(cases(), st.floats(-1e4, 1e4), st.floats(-6, 6))
def test_time_can_be_shifted_and_rescaled(case, shift, exponent):
    count, params, start = case
    model, factor = compartments(count), 10**exponent
    plain = ec.solve(model, start, 20, params=params)(TIMES)
    shifted = ec.solve(model, start, (shift, shift + 20), params=params)(TIMES + shift)
    rescaled = {name: x * factor if name == "tau" else x / factor for name, x in params.items()}
    stretched = ec.solve(model, start, 20 * factor, params=rescaled)(TIMES * factor)
    np.testing.assert_allclose(shifted, plain, atol=1e-7)
    np.testing.assert_allclose(stretched, plain, atol=1e-7)


@seeded
@given(cases())
def test_a_zero_delay_is_the_ordinary_equation(case):
    count, params, start = case
    model, params = compartments(count), params | {"tau": 0}
    values = {model.parameters[name]: value for name, value in params.items()}
    now = {stage(t - tau): stage for stage in STAGES}
    rhs = sp.lambdify(
        [t, model.states], [x.subs(now).subs(values) for x in model.equations.values()]
    )
    exact = solve_ivp(rhs, (0, 20), start, "DOP853", TIMES, rtol=1e-11, atol=1e-13).y
    np.testing.assert_allclose(ec.solve(model, start, 20, params=params)(TIMES), exact, atol=1e-7)


@seeded
@given(cases())
def test_a_narrow_kernel_tends_to_a_discrete_delay(case):
    count, params, start = case
    for width in (1e-1, 1e-3):
        middle = params | {"tau": params["tau"] + width / 2}
        discrete = ec.solve(compartments(count), start, 20, params=middle)(TIMES)
        narrow = ec.solve(compartments(count, "narrow"), start, 20, params=params | {"h": width})
        np.testing.assert_allclose(narrow(TIMES), discrete, atol=width**2 / 5)


@seeded
@given(cases())
def test_r0_minus_one_has_the_sign_of_the_rightmost_root(case):
    count, params, _ = case
    number = ec.r0(compartments(count), params)
    assume(number != pytest.approx(1))
    found = ec.equilibria(compartments(count), params)
    growth = ec.characteristic_roots(compartments(count), found[0], params)[0].real
    assert np.sign(growth) == np.sign(number - 1)
    assert len(found) == 1 + (number > 1)
