"""The 15-point Gauss-Kronrod rule on [0, 1], and adaptive quadrature on NumPy arrays.

The rule is that of QUADPACK (Piessens and others, 1983), as cited by SciPy's `quad`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from epicore.arrays import Floats, Integers

MAX_PANELS = 600  # For one function. Enough to halve down to rounding at several singularities.


def _kronrod_rule() -> tuple[Floats, Floats, Floats]:
    """Return nodes, weights, and the weights of the rule's difference from 7-point Gauss."""
    gauss, gauss_weights = legendre.leggauss(7)
    # The eight added nodes are the zeros of the polynomial orthogonal to P7 times degree < 8.
    x, w = legendre.leggauss(12)
    basis = legendre.legvander(x, 8)
    products = (basis[:, :8] * (w * basis[:, 7])[:, None]).T @ basis
    # They are real, but NumPy finds them as eigenvalues, which from version 2.5 are complex.
    added = legendre.legroots([*np.linalg.solve(products[:, :8], -products[:, 8]), 1]).real
    nodes = np.sort(np.concatenate([gauss, added]))
    nodes = (nodes - nodes[::-1]) / 2
    weights = np.linalg.solve(legendre.legvander(nodes, 14).T, np.eye(15)[0])
    difference = weights.copy()
    difference[1::2] -= gauss_weights / 2
    return (nodes + 1) / 2, weights, difference


NODES, WEIGHTS, ERROR_WEIGHTS = _kronrod_rule()
# Compiled code takes the nodes four at a time, so the last is repeated with no weight.
PADDED = np.append(NODES, NODES[-1]), np.append(WEIGHTS, 0), np.append(ERROR_WEIGHTS, 0)


class Quadrature(NamedTuple):
    """Integrals, whether they converged, and the left ends of the panels used."""

    values: Floats
    converged: bool
    edges: Floats


def integrate(
    function: Callable[[Integers, Floats], Floats], edges: Floats, rtol: float
) -> Quadrature:
    """Integrate many functions at once, one over each row of sorted `edges`.

    `function(rows, x)` gives the values of the functions numbered `rows` at the points `x`.
    """
    count = len(edges)
    rows = np.repeat(np.arange(count), edges.shape[1] - 1)
    left, width = edges[:, :-1].ravel(), np.diff(edges).ravel()
    rows, left, width = rows[width != 0], left[width != 0], width[width != 0]
    values, errors, sizes, spent = np.zeros((4, count))
    final = [left[:0]]
    while len(rows):
        points = left[:, None] + width[:, None] * NODES
        samples = function(np.repeat(rows, len(NODES)), points.ravel()).reshape(points.shape)
        with np.errstate(all="ignore"):
            value, error = samples @ WEIGHTS * width, np.abs(samples @ ERROR_WEIGHTS * width)
            size = np.abs(samples) @ WEIGHTS * np.abs(width)
            total = sizes + np.bincount(rows, size, count)
            # Rows that are rounding noise beside the largest one would never converge.
            allowed = rtol * total + 1e-14 * total.max()
        spent += np.bincount(rows, minlength=count)
        split = (error > allowed[rows]) & (spent[rows] < MAX_PANELS + edges.shape[1])
        split &= np.abs(width) > 1e-12 * np.abs(left)
        for sums, parts in ((values, value), (errors, error), (sizes, size)):
            sums += np.bincount(rows[~split], parts[~split], count)
        final.append(left[~split])
        half = width[split] / 2
        rows, width = np.tile(rows[split], 2), np.tile(half, 2)
        left = np.concatenate([left[split], left[split] + half])
    converged = not errors.max() > max(1e-6, 1000 * rtol) * sizes.max() + 1e-12
    return Quadrature(values, converged, np.sort(np.concatenate(final)))
