"""Distributed delays: adaptive Gauss-Kronrod quadrature over the dense output.

The scheme follows QUADPACK (Piessens and others, 1983), as cited by SciPy's `quad`.
"""

import math

import numpy as np

from epicore.arrays import Floats
from epicore.model.gauss import ERROR_WEIGHTS, NODES, WEIGHTS
from epicore.solvers.compiling import call, inlined
from epicore.solvers.dense import locate, piece, quartic
from epicore.solvers.problem import (
    FAILED_QUADRATURE,
    MAX_DEPTH,
    NEXT_STOP,
    SEGMENTS,
    TINY,
    Problem,
    Work,
)

MAX_PANELS = 100_000  # In one integral. One that needs more is taken not to converge.
NEAR_SEAM = 0.45  # Of a panel, from its middle. A cut further out would leave a sliver.
LOOSEST = 1e-5  # The relative error of an integral, however far its past lies below atol.
NARROWEST = 1e-12  # Of a panel's lag. Rounding blurs the nodes of a narrower one,
FORGIVEN = 100  # which may then miss its tolerance by this factor.
NEARBY = 4  # Segments. Further back, bisection is quicker than walking.
MIDDLE = len(NODES) // 2
# Columns of Work.panels.
LEFT, RIGHT, VALUE, ERROR = range(4)


@inlined
def _first_panels(problem: Problem, work: Work, window: int, time: float) -> int:
    """Cut the window at the kernel's edges and where the past has a jump. Return the count."""
    _, _, _, lookups, windows, edges, _ = problem.equations
    first, last = windows[window, 0], windows[window + 1, 0]
    lower, upper = edges[first], edges[last - 1]
    panels, count = work.panels, last - 1 - first
    for panel in range(count):
        panels[panel, LEFT], panels[panel, RIGHT] = edges[first + panel], edges[first + panel + 1]
    previous, near = 0.0, max(work.counts[NEXT_STOP] - 1, 0)
    if time - problem.stops[near] >= max(problem.reach, upper):
        return count
    for lookup in range(windows[window, 1] - 1, windows[window + 1, 1]):
        # The extra first round has no offset, and serves a kernel that switches in t - u.
        extra = lookup < windows[window, 1]
        offset = 0.0 if extra else problem.constants[lookups[lookup, 1]]
        if not extra and offset == previous:
            continue
        previous = offset
        stop = locate(problem.stops, len(problem.stops) - 1, time - offset - upper, near)
        while stop < len(problem.stops) and time - offset - problem.stops[stop] > lower:
            cut = time - offset - problem.stops[stop]
            if cut < upper:
                place = count
                while panels[place - 1, LEFT] > cut:
                    panels[place, LEFT] = panels[place - 1, LEFT]
                    place -= 1
                panels[place, LEFT] = cut
                count += 1
            stop += 1
    for panel in range(count):
        panels[panel, RIGHT] = panels[panel + 1, LEFT] if panel + 1 < count else upper
    return count


@inlined
def _read_past(work: Work, last: int, state: int, now: float, lags: Floats, out: Floats) -> float:
    """Write a state's values at these increasing lags, and return the largest."""
    segment, begins, scale, c, largest = last + 1, -math.inf, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    for node in range(len(NODES)):
        lag = lags[node]
        if lag > begins and segment > 0:  # Until then, the coefficients stay in registers.
            segment -= 1
            if segment > NEARBY and now - lag < work.mesh[np.uint64(segment - NEARBY)]:
                segment = locate(work.mesh, segment - NEARBY, now - lag, segment - NEARBY)
            while segment > 0 and now - lag < work.mesh[np.uint64(segment)]:
                segment -= 1
            left, _, scale, c = piece(work.mesh, work.coefficients, segment, state)
            begins = now - left
        out[node] = past = quartic(c, (begins - lag) * scale)
        largest = max(largest, abs(past))
    return largest


@inlined
def _sums(samples: Floats) -> tuple[float, float, float]:
    """Return the rule's value, its error and its value for |f|. Its weights are symmetric."""
    middle = samples[MIDDLE]
    total, error = WEIGHTS[MIDDLE] * middle, ERROR_WEIGHTS[MIDDLE] * middle
    size = abs(total)
    for node in range(MIDDLE):
        a, b = samples[node], samples[2 * MIDDLE - node]
        total += WEIGHTS[node] * (a + b)
        error += ERROR_WEIGHTS[node] * (a + b)
        size += WEIGHTS[node] * (abs(a) + abs(b))
    return total, error, size


@inlined
def _apply_rule(
    problem: Problem, work: Work, window: int, panel: int, time: float, y: Floats, z: Floats
) -> tuple[float, float]:
    """Fill in a panel. Return its integral of |f|, and the largest past state that it met."""
    left = work.panels[panel, LEFT]
    width = work.panels[panel, RIGHT] - left
    work.panels[panel, VALUE] = work.panels[panel, ERROR] = 0.0
    if width <= 0:
        return 0.0, 0.0
    lags, samples, past = work.nodes[0], work.nodes[1], work.nodes[2:]
    for node in range(len(lags)):
        lags[node] = left + width * NODES[node]
    _, integrands, _, lookups, windows, _, _ = problem.equations
    first, last = windows[window, 1], work.counts[SEGMENTS]
    largest = 0.0
    for lookup in range(first, windows[window + 1, 1]):
        state, now = lookups[lookup, 0], time - problem.constants[lookups[lookup, 1]]
        size = _read_past(work, last, state, now, lags, past[lookup - first])
        largest = max(largest, size)
    arguments = (window, time, lags, past, y, z, problem.constants, samples)
    call(integrands, arguments)
    total, error, size = _sums(samples)
    work.panels[panel, VALUE] = total * width
    work.panels[panel, ERROR] = abs(error) * width
    return size * width, largest


@inlined
def _cut(work: Work, now: float, left: float, right: float) -> float:
    """Return where to halve a panel: at a step's end if one is near, as the past has seams."""
    middle = (left + right) / 2
    segment = locate(work.mesh, work.counts[SEGMENTS], now - middle, 0)
    before, after = now - work.mesh[segment], now - work.mesh[segment + 1]
    seam = before if before - middle < middle - after else after
    return seam if abs(seam - middle) < NEAR_SEAM * (right - left) else middle


@inlined
def integrate_window(
    problem: Problem, work: Work, window: int, time: float, y: Floats, z: Floats
) -> float:
    """Return one integral at `time`, to the run's relative tolerance.

    If it does not converge it is NaN, which rejects the step: a shorter one may do.
    """
    panels, lookups, windows = (
        work.panels,
        problem.equations.window_lookups,
        problem.equations.windows,
    )
    count = _first_panels(problem, work, window, time)
    first = windows[window, 1]
    now = time - problem.constants[lookups[first, 1]] if first < windows[window + 1, 1] else time
    total = size = largest = allowed = 0.0
    filled, spent, room = 0, -count, count + MAX_DEPTH
    # The panels form a stack. Those from `filled` up have yet to be evaluated.
    while count:
        while filled < count:
            panel_size, panel_largest = _apply_rule(problem, work, window, filled, time, y, z)
            size = size + panel_size if spent < 0 else max(size, panel_size)
            largest = max(largest, panel_largest)
            filled += 1
            spent += 1
        # The past is only known to within atol, and no more is asked of its integral.
        floor = min(problem.atol / largest, LOOSEST) if largest > 0 else 0.0
        allowed = (problem.rtol + floor) * size + TINY
        left, right = panels[count - 1, LEFT], panels[count - 1, RIGHT]
        if panels[count - 1, ERROR] > allowed:
            if count < room and spent < MAX_PANELS and right - left > NARROWEST * abs(left):
                cut = _cut(work, now, left, right)
                panels[count - 1, RIGHT] = panels[count, LEFT] = cut
                panels[count, RIGHT] = right
                filled, count = count - 1, count + 1
                if left == 0:  # A singular kernel is refined here, and must use up the depth.
                    panels[count - 2, LEFT], panels[count - 2, RIGHT] = cut, right
                    panels[count - 1, LEFT], panels[count - 1, RIGHT] = left, cut
                continue
            if panels[count - 1, ERROR] > FORGIVEN * allowed:
                work.counts[FAILED_QUADRATURE] = work.counts[SEGMENTS]
                return math.nan
        total += panels[count - 1, VALUE]
        filled = count = count - 1
    return total
