"""Powers to within 0.05%. With `pow`, choosing the next step takes an eighth of a short run."""

import numpy as np

from epicore.arrays import Floats
from epicore.solvers.compiling import inlined

_BITS, _BIAS = 52, 1023  # Of a double's fraction, and of its exponent.
_OCTAVES = 64


def power_table(exponent: float) -> Floats:
    """Return the powers of 1, 1/2, 1/4, ..., and then a cubic for the power of 1 to 2."""
    nodes = np.array([1, 1.25, 1.7, 2])  # With both ends among them, the result is continuous.
    cubic = np.linalg.solve(np.vander(nodes, increasing=True), nodes**exponent)
    return np.append(2 ** (-exponent * np.arange(_OCTAVES)), cubic)


@inlined
def power(base: float, table: Floats) -> float:
    """Return the tabled power of a number from 1e-18 to 1."""
    bits, c = np.float64(base).view(np.int64), table[_OCTAVES:]
    x = np.int64(bits & (1 << _BITS) - 1 | _BIAS << _BITS).view(np.float64)
    return table[np.uint64(_BIAS - (bits >> _BITS))] * (c[0] + c[1] * x + x * x * (c[2] + c[3] * x))
