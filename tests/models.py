"""Symbols and small models that several test files use."""

from functools import cache

import sympy as sp

import epicore as ec

t = ec.t
u = sp.Symbol("u")
x, y, S, I, R = ec.states("x y S I R")
A, mu, beta, gamma, tau, h, k, alpha = ec.parameters("A mu beta gamma tau h k alpha")


@cache
def lagged_decay():
    return ec.Model({x: -k * x(t - tau)}, {k: 1, tau: 1})


@cache
def delayed_logistic():
    return ec.Model({x: x * (1 - x(t - tau))}, {tau: 1})


@cache
def latent_sir():
    new = beta * sp.exp(-mu * tau) * S(t - tau) * I(t - tau)
    return ec.Model(
        {S: A - mu * S - beta * S * I, I: new - (mu + gamma) * I},
        {A: 10, mu: 0.1, beta: 0.02, gamma: 0.5, tau: 2},
        {I: new},
    )


@cache
def closed_sir():
    new = beta * S * I / 1000
    return ec.Model({S: -new, I: new - gamma * I, R: gamma * I}, {beta: 0.5, gamma: 0.2}, {I: new})


@cache
def relaxation():
    return ec.Model({x: -k * x}, {k: 1, alpha: 0.5}, orders={x: alpha})


@cache
def cosine_problem():
    """From IDE-Python's second example. Its solution is cos t."""
    decay = sp.exp(-sp.pi / 2)
    memory = sp.Integral(sp.exp(-u) * y(t - u), (u, 0, sp.pi / 2))
    return ec.Model({y: (1 + decay) * y - decay * y(t - sp.pi / 2) - 2 * memory})
