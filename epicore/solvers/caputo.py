"""Caputo systems: the product trapezoidal rule, as a predictor and an iterated corrector.

Beyond the last step, the kernel t**(α - 1) is a sum of exponentials. Each of those has a
one-step recurrence, so a step costs the same however long the memory has grown.

The rule is that of Diethelm, Ford and Freed, Nonlinear Dynamics 29 (2002). For the sum, see
Jiang and others, Commun. Comput. Phys. 21 (2017). Both are as other solvers' sources cite them.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from epicore.arrays import Floats, Integers
from epicore.solvers.compiling import call, driver, inlined, kernel
from epicore.solvers.linear import factorise, substitute
from epicore.solvers.problem import DIFFERENCE, TINY

SPACING = 0.36  # Of the rates' logarithms. The kernel's relative error is about 1e-11.
SLOWEST, FASTEST = 1e-5, 30  # The rates' limits, times the span and the shortest step.
SERIES_BELOW = 0.01  # A rate times the step. Below it the closed forms of the weights cancel.
MAX_ITERATIONS = 25  # Of the corrector. The step is fixed, so failing ends the attempt.
CONVERGED = 0.01  # The corrector's last change, as a share of the tolerance.
CONTRACTION = 0.3  # An iteration that gains less than this hands over to Newton's method.

# Columns of `blocks`. A block is a stretch of equal steps; it is evaluated within its limits.
START, STEP, COUNT, EARLIEST, LATEST = range(5)


def exponential_sum(orders: Floats, shortest: float, span: float) -> tuple[Floats, Floats]:
    """Return rates and weights with Σ w exp(-r t) = t**(α - 1) / Γ(α) from `shortest` to `span`.

    This is the trapezoidal rule, in log r, for sin(πα)/π ∫ r**-α exp(-r t) dr.
    """
    slowest = SLOWEST / span
    # A multiple of eight fills the processor's vectors.
    count = 8 * math.ceil((math.log(FASTEST / shortest / slowest) / SPACING + 2) / 8)
    rates = np.tile(slowest * np.exp(SPACING * np.arange(-1, count - 1)), (len(orders), 1))
    gap = 1 - orders
    weights = (SPACING * gap * np.sinc(gap))[:, None] * rates ** gap[:, None]
    # All slower rates merge into the first, which keeps their total weight and mean rate.
    tail = np.array([SPACING * g / math.expm1(SPACING * g) if g else 1.0 for g in gap])
    weights[:, 0] = np.sinc(gap) * slowest**gap * tail
    rates[:, 0] = slowest * np.expm1(SPACING * gap) / np.expm1(SPACING * (gap + 1))
    return rates, weights


@inlined
def _recurrence(rates: Floats, weights: Floats, step: float, table: Floats) -> None:
    """Tabulate each exponential's decay over a step, and its weights for the step's two ends."""
    for i in range(rates.shape[0]):
        for k in range(rates.shape[1]):
            x = rates[i, k] * step
            decay = math.exp(-x)
            if x < SERIES_BELOW:
                whole = 1 - x / 2 * (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6))))
                new = (1 - x / 3 * (1 - x / 4 * (1 - x / 5 * (1 - x / 6 * (1 - x / 7))))) / 2
            else:
                whole = -math.expm1(-x) / x
                new = (1 - whole) / x
            # Subnormal numbers would slow every step down a hundredfold.
            table[i, 0, k] = decay if x < 50 else 0.0
            table[i, 1, k] = weights[i, k] * step * (whole - new)
            table[i, 2, k] = weights[i, k] * step * new


@partial(kernel, fastmath={"reassoc", "contract"})
def _remember(memory: Floats, table: Floats, old: float, new: float) -> float:
    """Add a step to one state's memory, and return the memory one more step on."""
    total = 0.0
    for k in range(len(memory)):
        updated = table[0, k] * memory[k] + table[1, k] * old + table[2, k] * new
        memory[k] = updated
        total += table[0, k] * updated
    return total


@kernel
def _newton_update(
    rhs: int, constants: Floats, time: float, vectors: Floats, matrix: Floats, pivots: Integers
) -> bool:
    """Turn the corrector's residual into Newton's update. Return False on a false branch."""
    y, slope, update, gain, moved = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    for j in range(len(y)):
        saved = y[j]
        shift = DIFFERENCE * max(abs(saved), 1e-3 * abs(update[j]), 1e-30)
        y[j] += shift
        call(rhs, (time, y, y, constants, moved))
        y[j] = saved
        for i in range(len(y)):
            matrix[i, j] = (1.0 if i == j else 0.0) - gain[i] * (moved[i] - slope[i]) / shift
    positive = factorise(matrix, pivots)
    substitute(matrix, pivots, update)
    return positive


def march(
    rhs: int, c: Floats, orders: Floats, blocks: Floats, span: float, tolerances: Any, out: Floats
) -> list[int]:
    """Fill the rows of `out` after the first. Return steps, stiff steps and evaluations."""
    rates, weights = exponential_sum(orders, blocks[:, STEP].min(), span)
    n, counts = len(orders), np.zeros(2, dtype=np.int64)
    gains = blocks[:, STEP, None] ** orders / [math.gamma(order + 2) for order in orders]
    sums = rates, weights, np.zeros(rates.shape), np.empty((n, 3, rates.shape[1]))
    scratch = np.zeros((9, n)), np.empty((n, n)), np.empty(n, dtype=np.int64), counts
    done = _march(rhs, c, orders, blocks, gains, sums, scratch, tolerances, out)
    return [done, *counts.tolist()]


@driver
def _march(
    rhs: int,
    constants: Floats,
    orders: Floats,
    blocks: Floats,
    gains: Floats,
    sums: Any,
    scratch: Any,
    tolerances: Any,
    out: Floats,
) -> int:
    (rates, weights, memory, table), (vectors, matrix, pivots, counts) = sums, scratch
    n, (rtol, atol) = len(orders), tolerances
    y, slope, update, gain = vectors[0], vectors[1], vectors[2], vectors[3]
    old, trend, known, recalled = vectors[5], vectors[6], vectors[7], vectors[8]
    done = 0
    for number, block in enumerate(blocks):
        step, stiff = block[STEP], False
        _recurrence(rates, weights, step, table)
        call(rhs, (max(block[START], block[EARLIEST]), out[done], y, constants, old))
        for i in range(n):
            gain[i] = gains[number, i]
            trend[i] = recalled[i] = 0.0
            for k in range(rates.shape[1]):
                recalled[i] += table[i, 0, k] * memory[i, k]
        for index in range(1, int(block[COUNT]) + 1):
            time = min(max(block[START] + index * step, block[EARLIEST]), block[LATEST])
            for i in range(n):
                known[i] = out[0, i] + recalled[i] + orders[i] * gain[i] * old[i]
                y[i] = out[done, i] if stiff else known[i] + gain[i] * (old[i] + trend[i])
            last_change, settled = math.inf, False
            for _ in range(MAX_ITERATIONS):
                call(rhs, (time, y, y, constants, slope))
                counts[1] += 1 + n * stiff
                for i in range(n):
                    update[i] = known[i] + gain[i] * slope[i] - y[i]
                sound = not stiff or _newton_update(rhs, constants, time, vectors, matrix, pivots)
                change = 0.0
                for i in range(n):
                    allowed = CONVERGED * (atol + rtol * abs(y[i])) + 1e-14 * abs(out[0, i]) + TINY
                    change += abs(update[i]) / (allowed + 1e-14 * abs(y[i]))
                    y[i] += update[i]
                if change <= 1:
                    settled = sound
                    break
                if not stiff and not change < CONTRACTION * last_change:
                    stiff = True
                    for i in range(n):
                        y[i] = out[done, i]
                last_change = change
            if not settled:
                return done
            done += 1
            counts[0] += stiff
            for i in range(n):
                # Newton's last update is tiny in y but not in a stiff slope.
                new = (y[i] - known[i]) / gain[i] if stiff else slope[i]
                out[done, i] = y[i]
                recalled[i] = _remember(memory[i], table[i], old[i], new)
                trend[i], old[i] = new - old[i], new
    return done
