"""The short way to a solution, which fitting takes thousands of times.

A plain run has no clock in its equations, and a constant history. Checking it and setting it up
in the general way would take longer than its steps.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epicore.model.model import Model
from epicore.model.program import Program
from epicore.solvers.batch import Limits, run_one
from epicore.solvers.native import native
from epicore.solvers.problem import FIRST_CAPACITY, FIRST_STOPS, Work, new_work
from epicore.solvers.solution import NO_PULSES, Solution, solution_of

_NUMBERS = {float, int, np.float64, np.int64}


def are_plain(history: Any, states: int, end: Any, rtol: Any, atol: Any) -> bool:
    """Say whether these arguments are spelt the usual way, and clearly valid."""
    return (
        type(history) in (list, tuple)
        and len(history) == states
        and _NUMBERS.issuperset(map(type, (*history, end, rtol, atol)))
        and 0 < end < 1e300
        and 1e-14 <= rtol < 1
        and 0 <= atol < 1e300
        and -1e300 < min(history) <= max(history) < 1e300
    )


def solve_plain(
    model: Model,
    program: Program,
    values: Mapping[str, float],
    past: Sequence[float],
    first: Sequence[float],
    limits: Limits,
) -> Solution | Work:
    """Return the solution, or the steps so far of a run that needs more care."""
    c = program.listed_constants(values)
    equations, spares, _owners = native(program, c)
    try:
        work, given, pack = spare = spares.pop()
    except IndexError:
        work = new_work(equations, len(past), FIRST_CAPACITY, np.empty(FIRST_STOPS))
        given = np.empty(len(c) + 2 * len(past))
        pack = struct.Struct(f"{len(given)}d").pack_into  # It is quicker than making arrays.
        spare = work, given, pack
    pack(given, 0, *past, *first, *c)
    if not run_one(equations, work, given, limits):
        return work
    solution = solution_of(model, values, limits[2], limits[3], work, 1, NO_PULSES)
    spares.append(spare)
    return solution
