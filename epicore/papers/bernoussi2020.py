"""Bernoussi (2020): an SIRSI model with a distributed latent period, waning and relapse.

The paper prints no numbers, so every parameter value here is ours.

Attributes
----------
KERNELS : mapping
    Three densities p(tau) on [0, h], by name.
INCIDENCES : mapping
    The paper's four functions f(S, I), by name. The incidence itself is f(S, I) I. The total N
    in the standard form is taken as its limit A/mu, since f may not depend on R.
LABELS : mapping
    The meaning and the unit of each symbol.
HISTORY : tuple
    A constant history (S, I, R) that adds up to the default A/mu.
"""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType
from typing import Any

import numpy as np
import sympy as sp

from epicore.arrays import Floats
from epicore.errors import InputError
from epicore.model import inputs
from epicore.model.kernels import gamma_kernel, triangular_kernel, uniform_kernel
from epicore.model.model import Model
from epicore.model.symbols import parameters, states, t

__all__ = [
    "HISTORY",
    "INCIDENCES",
    "KERNELS",
    "LABELS",
    "disease_free_functional",
    "endemic_functional",
    "endemic_state",
    "model",
]

S, I, R = states("S I R")
A, mu, beta, gamma, delta1, delta2, h = parameters("A mu beta gamma delta1 delta2 h")
d, alpha1, alpha2 = parameters("d alpha1 alpha2")
S_star, I_star, R_star = parameters("S_star I_star R_star")
tau, u = sp.symbols("tau u")

KERNELS = MappingProxyType(
    {
        "uniform": uniform_kernel(tau, h),
        "triangular": triangular_kernel(tau, h),
        "gamma": gamma_kernel(tau, h, shape=3, scale=h / 10),
    }
)
INCIDENCES = MappingProxyType(
    {
        "bilinear": beta * S,
        "standard": beta * S / (A / mu),
        "saturated": beta * S / (d + S + I),
        "Beddington-DeAngelis": beta * S / (1 + alpha1 * S + alpha2 * I),
    }
)
LABELS = MappingProxyType(
    {
        "t": ("time", "days"),
        "S": ("susceptible", "people"),
        "I": ("infectious", "people"),
        "R": ("recovered", "people"),
        "A": ("recruitment", "people per day"),
        "mu": ("death rate", "per day"),
        "beta": ("transmission coefficient", "per person per day"),
        "gamma": ("recovery rate", "per day"),
        "delta1": ("rate of losing immunity", "per day"),
        "delta2": ("relapse rate", "per day"),
        "h": ("longest latent period", "days"),
    }
)
HISTORY = (989, 10, 1)

_SHARED = {A: 10, mu: 0.01, gamma: 0.2, delta1: 0.02, delta2: 0.005, h: 20}
# Each makes f(A/mu, 0) = 1, so that all the variants have the same R0.
_OWN: dict[str, dict[sp.Symbol, float]] = {
    "bilinear": {beta: 0.001},
    "standard": {beta: 1},
    "saturated": {beta: 1.1, d: 100},
    "Beddington-DeAngelis": {beta: 0.002, alpha1: 0.001, alpha2: 0.01},
}
_RELAPSE_CHANCE = delta2 / (mu + delta1 + delta2)


def model(kernel: str = "uniform", incidence: str = "bilinear") -> Model:
    """Return the paper's system (2).

    Parameters
    ----------
    kernel, incidence : str
        Names from `KERNELS` and `INCIDENCES`. The defaults of all twelve variants give one R0.

    Examples
    --------
    >>> import epicore as ec
    >>> round(ec.r0(model("gamma", "saturated")), 6)
    5.511811
    """
    _ingredients(kernel, incidence)
    return _model(kernel, incidence)


def endemic_state(
    kernel: str = "uniform", incidence: str = "bilinear", params: Mapping[str, Any] | None = None
) -> Floats:
    """Return the endemic equilibrium, from the scalar equation of Proposition 4.

    Parameters
    ----------
    kernel, incidence : str
        As for `model`.
    params : dict, optional
        Values that replace the model's defaults, by name. Arrays broadcast together.

    Returns
    -------
    ndarray
        S*, I* and R*, along the first axis.

    Raises
    ------
    InputError
        If R0 is not above 1.

    Examples
    --------
    >>> endemic_state().round(3)
    array([181.429, 121.915, 696.657])
    """
    p, f = _ingredients(kernel, incidence)
    system = _model(kernel, incidence)
    values: dict[str, Any] = dict(system.params)
    for name, value in inputs.by_name(params, "params").items():
        inputs.known_name(name, values, "params", "parameter")
        values[name] = inputs.numbers(value, f"params[{name!r}]")
    arrays = [x[..., None] for x in np.broadcast_arrays(*values.values())]
    symbols = [system.parameters[name] for name in values]

    # Here u is S/(A/mu), and tau is measured in units of h.
    recovered = gamma / (mu + delta1 + delta2)
    infectious = A / mu * (1 - u) / (1 + recovered)
    state = sp.lambdify([u, *symbols], [A / mu * u, infectious, recovered * infectious])
    force = h * p * f(A / mu * u, sp.exp(-mu * tau) * infectious)
    surplus = force.subs(tau, h * tau).evalf() - (mu + gamma - gamma * _RELAPSE_CHANCE)
    integrand = sp.lambdify([tau, u, *symbols], surplus)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    # One Gauss rule on each side of the triangular kernel's corner.
    nodes, weights = np.r_[nodes + 1, nodes + 3] / 4, np.r_[weights, weights] / 4

    def grows(share: Floats) -> Any:
        return (integrand(nodes, share, *arrays) * weights).sum(axis=-1, keepdims=True) > 0

    low, high = np.zeros(arrays[0].shape), np.ones(arrays[0].shape)
    if not grows(high).all():
        raise InputError("params: R0 is not above 1, so no endemic state exists. Raise beta.")
    for _ in range(60):
        middle = (low + high) / 2
        above = grows(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.array(state(high, *arrays))[..., 0]


def disease_free_functional(kernel: str = "uniform", incidence: str = "bilinear") -> sp.Expr:
    """Return the functional V0 of Theorem 5, for `epicore.evaluate`.

    It needs the solution up to the time t + h. The arguments are those of `model`.

    Examples
    --------
    >>> import epicore as ec
    >>> sol = ec.solve(model(), [1000, 0, 0], 20)
    >>> float(ec.evaluate(disease_free_functional(), sol, 0))
    0.0
    """
    p, f = _ingredients(kernel, incidence)
    full, exposed = f(A / mu, 0), S(u + tau)
    pending = full / f(exposed, 0) * f(exposed, sp.exp(-mu * tau) * I(u)) * I(u)
    return (
        sp.Integral(1 - full / f(u, 0), (u, A / mu, S))
        + I
        + _RELAPSE_CHANCE * R
        + sp.Integral(p * sp.Integral(pending, (u, t - tau, t)), (tau, 0, h))
    )


def endemic_functional(kernel: str = "uniform", incidence: str = "bilinear") -> sp.Expr:
    """Return the functional V of Theorem 8, for `epicore.evaluate`.

    Its parameters `S_star`, `I_star` and `R_star` are the endemic equilibrium. The arguments
    are those of `model`.

    Examples
    --------
    >>> import epicore as ec
    >>> rest = dict(zip(["S_star", "I_star", "R_star"], endemic_state()))
    >>> sol = ec.solve(model(), HISTORY, 100)
    >>> ec.evaluate(endemic_functional(), sol, [0, 100], rest).round(1)
    array([1245.,    0.])
    """
    p, f = _ingredients(kernel, incidence)
    if isinstance(p, sp.Piecewise):
        # SymPy lifts a Piecewise out of an inner integral, which would set tau free.
        p = sp.Min(*(side.expr for side in p.args))

    def force(susceptible: sp.Expr) -> sp.Expr:
        return sp.Integral(p * f(susceptible, sp.exp(-mu * tau) * I_star), (tau, 0, h))

    return (
        sp.Integral(1 - force(S_star) / force(u), (u, S_star, S))
        + (I - I_star - I_star * sp.log(I / I_star))
        + _RELAPSE_CHANCE * (R - R_star - R_star * sp.log(R / R_star))
    )


def _ingredients(kernel: str, incidence: str) -> tuple[sp.Expr, sp.Lambda]:
    """Return the density p(tau) and the function f."""
    inputs.known_name(kernel, KERNELS, "kernel", "kernel")
    inputs.known_name(incidence, INCIDENCES, "incidence", "incidence")
    return KERNELS[kernel], sp.Lambda((S, I), INCIDENCES[incidence])


@cache
def _model(kernel: str, incidence: str) -> Model:
    p, f = _ingredients(kernel, incidence)
    past = I(t - tau)
    new = sp.Integral(p * f(S, sp.exp(-mu * tau) * past) * past, (tau, 0, h))
    equations = {
        S: A - mu * S - new + delta1 * R,
        I: new - (mu + gamma) * I + delta2 * R,
        R: gamma * I - (mu + delta1 + delta2) * R,
    }
    return Model(equations, _SHARED | _OWN[incidence], infections={I: new, R: 0})
