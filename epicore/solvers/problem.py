"""The plain arrays that the step-by-step methods read and write."""

from typing import NamedTuple

import numpy as np

from epicore.arrays import Floats, Integers
from epicore.model.gauss import NODES

EPS = float(np.finfo(float).eps)
TERMS = 5  # The dense output is a quartic on each step.
MAX_DEPTH = 400  # Halvings of a quadrature panel, enough for a kernel like u**-0.85.

# What a driver returns.
DONE, PAUSED, SWITCH, STALLED, NOT_FINITE = range(5)

# Entries of Work.counts. The last is the latest segment on which a quadrature failed.
SEGMENTS, NEXT_STOP, EVALUATIONS, REJECTED, STIFF_STEPS, FAILED_QUADRATURE = range(6)


class Problem(NamedTuple):
    """One run's equations. Nothing here changes during the run."""

    rhs: int
    integrands: int
    constants: Floats
    lag_states: Integers
    lags: Floats
    windows: Integers  # Row k: where integral k starts in `edges` and in `window_states`.
    edges: Floats
    window_states: Integers
    window_lags: Floats
    stops: Floats  # Sorted times at which a derivative may jump. The last is the end.
    shortest_lag: float
    time_scale: float  # Times within a few roundings of this size count as equal.
    rtol: float
    atol: float


class Work(NamedTuple):
    """The solution so far, and scratch space.

    Segment k covers `mesh[k]` to `mesh[k + 1]`, and `coefficients[k, state]` is its polynomial
    in the fraction of the segment. The history comes first. The segment after the last finished
    one holds the step being tried, and between steps the present state.
    """

    mesh: Floats
    coefficients: Floats
    counts: Integers
    step: Floats  # One entry: the size of the next step, or 0 to choose it afresh.
    remembered: Floats
    cursors: Integers
    vectors: Floats
    nodes: Floats
    panels: Floats


def new_work(problem: Problem, states: int, capacity: int) -> Work:
    """Return room for `capacity` segments."""
    remembered = len(problem.lags) + len(problem.windows) - 1
    cuts = len(problem.edges) + len(problem.stops) * (len(problem.window_lags) + 1)
    return Work(
        np.empty(capacity + 1),
        np.empty((capacity, states, TERMS)),
        np.zeros(6, dtype=np.int64),
        np.zeros(1),
        np.empty(remembered),
        np.zeros(remembered, dtype=np.int64),
        np.empty((10, states)),
        np.empty((2 + len(problem.window_states), len(NODES))),
        np.empty((cuts + MAX_DEPTH if len(problem.edges) else 0, 4)),
    )
