"""The SIS model with a fixed infectious period of Iggidr, Niri and Ould Moulay Ely (2010).

Equation numbers are the paper's. It gives no parameter values, so every set here is ours, with
time measured in infectious periods.

Attributes
----------
THETA : sympy.Expr
    The threshold θ, which is the basic reproduction number.
DEFECT : sympy.Expr
    D(t): i(t) minus the right side of the integral equation (2.8). Use it with `evaluate`.
SLOW, OVERSHOOT, FAST, ESCAPE, CYCLE : mapping
    The parameters of the counterexamples to Theorem 4.3 and to Lemma 4.2, of the example for
    Theorem 4.1, of a solution that escapes although θ < 1, and of a periodic solution.
LABELS : mapping
    Each symbol's meaning and unit.
"""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType

import numpy as np
import sympy as sp
from scipy.optimize import brentq
from scipy.special import exprel

from epicore.errors import InputError
from epicore.model import inputs
from epicore.model.model import Model
from epicore.model.symbols import parameters, states, t

__all__ = [
    "CYCLE",
    "DEFECT",
    "ESCAPE",
    "FAST",
    "LABELS",
    "OVERSHOOT",
    "SLOW",
    "THETA",
    "delay_model",
    "endemic_level",
    "head_count_model",
    "mortality_free_model",
    "transformed_model",
]

i, I, N, y, p = states("i I N y p")
beta, b, d, delta, omega = parameters("beta b d delta omega")
u, v = sp.symbols("u v")

SLOW = MappingProxyType({"beta": 3.0, "b": 1.5})
OVERSHOOT = MappingProxyType({"beta": 3.8, "b": 1.5})
FAST = MappingProxyType({"beta": 6.0, "b": 0.5})
ESCAPE = MappingProxyType({"beta": 0.95, "b": 0.05})
CYCLE = MappingProxyType({"beta": 93.65, "b": 0.0033, "delta": 86.0})
_DEFAULTS = {beta: SLOW["beta"], b: SLOW["b"], delta: 0.0, omega: 1.0}

LABELS = MappingProxyType(
    {
        "t": ("time", "periods"),
        "i": ("infectious share", "fraction"),
        "beta": ("contact rate", "per period"),
        "b": ("birth rate", "per period"),
        "d": ("natural death rate", "per period"),
        "delta": ("death rate from the disease", "per period"),
        "omega": ("length of an infection", "periods"),
    }
)


def _incidence(share: sp.Expr) -> sp.Expr:
    return beta * (1 - share) * share


THETA = beta * (1 - sp.exp(-(b + delta) * omega)) / (b + delta)
DEFECT = i - sp.Integral(
    _incidence(i(u)) * sp.exp(-(b + delta) * (t - u) + delta * sp.Integral(i(v), (v, u, t))),
    (u, t - omega, t),
)


def _share_model(mortality: sp.Expr | int) -> Model:
    window = sp.Integral(i(t - u), (u, 0, omega))
    recovery = _incidence(i(t - omega)) * sp.exp(-(b + mortality) * omega + mortality * window)
    # Recovery is a delayed copy of infection. Counting the two together makes R0 equal θ.
    net = _incidence(i) - recovery
    return Model({i: net - (b + mortality) * i + mortality * i**2}, _DEFAULTS, {i: net})


@cache
def delay_model() -> Model:
    """Return equation (2.9) for the infectious share i.

    For δ > 0 it also rests at i = 1 + b/δ, which is no proportion and does not solve (2.8).
    """
    return _share_model(delta)


@cache
def mortality_free_model() -> Model:
    """Return equation (4.3), which is (2.9) with δ = 0."""
    return _share_model(0)


@cache
def head_count_model() -> Model:
    """Return the model in numbers of people: (2.2), differentiated, and (2.3)."""

    def cases(time: sp.Expr) -> sp.Expr:
        return beta * (N(time) - I(time)) * I(time) / N(time)

    recovery = cases(t - omega) * sp.exp(-(d + delta) * omega)
    equations = {I: cases(t) - recovery - (d + delta) * I, N: (b - d) * N - delta * I}
    return Model(equations, _DEFAULTS | {d: 1.0})


@cache
def transformed_model() -> Model:
    """Return equation (4.5) for y = (i - i*) p, with the equation of the weight p."""
    k1 = 2 / THETA.subs(delta, 0) - 1
    k0 = k1 - b / beta
    past_y, past_p = y(t - omega), p(t - omega)
    feedback = beta * sp.exp(-b * omega) * p / past_p * past_y * (k1 - past_y / past_p)
    return Model({y: -feedback, p: -beta * (k0 * p - y)}, _DEFAULTS)


def endemic_level(params: Mapping[str, float]) -> float:
    """Return the endemic equilibrium i*, the root of (3.2).

    Parameters
    ----------
    params : mapping
        Values by name, such as a solution's `params`. Those of `beta`, `b`, `delta` and `omega`
        replace the model's defaults, and any others are ignored.

    Raises
    ------
    InputError
        If a value is negative, or if θ ≤ 1, so that there is no endemic equilibrium.

    Examples
    --------
    >>> round(endemic_level(SLOW), 8)
    0.35639154
    """
    contact, birth, mortality, period = values = [
        inputs.number(params.get(symbol.name, default), symbol.name)
        for symbol, default in _DEFAULTS.items()
    ]

    def excess(share: float) -> float:
        loss = birth + mortality * (1 - share)
        return contact * (1 - share) * period * exprel(-loss * period) - 1

    if min(values) < 0 or excess(0) <= 0:
        raise InputError("params: an endemic level needs θ > 1 and no negative value.")
    return brentq(excess, 0, 1, xtol=np.finfo(float).tiny)
