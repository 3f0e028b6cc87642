"""The short way through `solve`, which reuses its scratch space and its integrals' panels."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy as sp
from scipy.special import gamma

import epicore as ec

t, u = ec.t, sp.Symbol("u")
x, y = ec.states("x y")
k, h = ec.parameters("k h")
LAGGED = ec.Model({x: -k * x(t - 1), y: x}, {k: 1})


@pytest.mark.parametrize(
    "history",
    [
        [2, 3],
        (2.0, np.float64(3)),
        np.array([2, 3]),
        np.array([2, 3], dtype=np.float32),
        {y: 3, x: 2},
        {"y": 3, x: 2},
        [sp.Integer(2), 3],
        lambda _: [2, 3],
    ],
)
@pytest.mark.parametrize("span", [2, np.int64(2), (0, 2.0), [0, 2], np.array([0, 2])])
def test_every_spelling_gives_the_exact_solution(history, span):
    assert ec.solve(LAGGED, history, span)(2) == pytest.approx([-1, 10 / 3], abs=1e-12)


def test_a_late_start_and_a_jump_from_the_history():
    sol = ec.solve(LAGGED, [2, 0], (5, 6), initial={x: 7, y: 1})
    assert sol([4.5, 6]) == pytest.approx(np.array([[2, 5], [0, 7]]))


@pytest.mark.parametrize(
    "arguments, named",
    [
        ({"history": [1, math.nan]}, "history"),
        ({"history": [1, 10**400]}, "history"),
        ({"history": [1, math.inf], "initial": [1, 1]}, "history"),
        ({"history": {x: 1, "x": 2}}, "history"),
        ({"history": {x: 1, "z": 2}}, "history"),
        ({"history": np.array([1, 1j])}, "history"),
        ({"history": np.ones((2, 1))}, "history"),
        ({"initial": [1]}, "initial"),
        ({"initial": [1, math.nan]}, "initial"),
        ({"t_span": (2, 1)}, "t_span"),
        ({"t_span": (1e12, 1e12 + 1)}, "t_span"),
        ({"t_span": (0, 1, 2)}, "t_span"),
        ({"rtol": 1e-15}, "rtol"),
        ({"atol": -1e-9}, "atol"),
    ],
)
def test_the_short_way_lets_no_bad_input_through(arguments, named):
    with pytest.raises(ec.InputError, match=f"^{named}"):
        ec.solve(LAGGED, **{"history": [1, 1], "t_span": 2} | arguments)


@pytest.mark.parametrize("end", [30, *np.arange(92, 96, 0.15), 400])
def test_a_later_run_leaves_an_earlier_solution_alone(end):
    """Some of these runs just fill the scratch space, and some outgrow it."""
    spring, times = ec.Model({x: y, y: -k * x}), np.linspace(0, end, 50)
    first = ec.solve(spring, [1, 0], end, params={k: 1}, rtol=1e-6)
    for _ in range(2):
        ec.solve(spring, [5, 5], 3, params={k: 4})
    assert first(times)[0] == pytest.approx(np.cos(times), abs=1e-3)
    assert first.t[-1] == end


def test_threads_do_not_share_scratch_space():
    decay, rates = ec.Model({x: -k * x}), np.linspace(0.1, 2, 2000)
    with ThreadPoolExecutor(8) as pool:
        ends = pool.map(lambda rate: ec.solve(decay, [1], 3, params={k: rate})(3)[0], rates)
    assert list(ends) == pytest.approx(np.exp(-3 * rates), rel=1e-6)


def test_an_integral_follows_each_constant_of_its_kernel_and_limits():
    width = ec.parameters("width")
    peak = sp.exp(-(((u - k) / width) ** 2))
    model = ec.Model({x: 0, y: sp.Integral(peak * x(t - u), (u, 0, h))})
    for centre, narrow, limit, share in [
        (1, 1e-4, 5, 1),
        (3.3, 1e-4, 5, 1),
        (3.3, 1e-6, 5, 1),
        (3.3, 1e-6, 3.3, 0.5),
        (1, 1e-4, 5, 1),
    ]:
        sol = ec.solve(model, [1, 0], 1, params={k: centre, width: narrow, h: limit})
        assert sol(1)[1] == pytest.approx(share * narrow * math.sqrt(math.pi), rel=1e-6)


@pytest.mark.parametrize(
    "rate, value, expected",
    [
        (1 / (1 + 1 / k), 0, 0),
        (1 / (1 + sp.exp(k)), 1000, 0),
        (sp.Piecewise((sp.sqrt(k), k > 0), (2, True)), -1, 2),
        (sp.gamma(k), 2.5, gamma(2.5)),
        (2 ** -sp.floor(k), 1e300, 0),
    ],
)
def test_constants_that_plain_floats_cannot_work_out(rate, value, expected):
    assert ec.solve(ec.Model({x: rate}), [0], 1, params={k: value})(1) == pytest.approx([expected])


@pytest.mark.parametrize("rate", [k**0.3, sp.Abs(k**h + 1), sp.log(k)])
def test_a_constant_with_no_real_value_is_refused(rate):
    with pytest.raises(ec.SolverError, match="NaN"):
        ec.solve(ec.Model({x: rate}, {k: -2, h: 0.3}), [0], 1)


def test_more_stops_than_the_first_room_holds():
    lags = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37])
    model = ec.Model({x: k * sum(x(t - lag) for lag in lags)}, {k: 0.01})
    sol = ec.solve(model, [0], 40, initial=[1])
    assert np.abs(sol.t - lags[:, None] - lags[-1]).min(axis=1).max() < 1e-12
    assert sol(2.5)[0] == pytest.approx(1 + 0.01 * np.maximum(2.5 - lags, 0).sum(), rel=1e-12)
    swept = ec.sweep(model, [0], 40, {k: [0.01]}, initial=[1])
    assert swept.y[0, 0, 0] == pytest.approx(sol(40)[0], rel=1e-12)
