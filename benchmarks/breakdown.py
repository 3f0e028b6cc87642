"""Where the time of the distributed workload goes: compiled steps, or the Python around them."""

import statistics
import time
from typing import Any
from unittest import mock

from benchmarks import workloads
from epicore.solvers import dormand_prince
from epicore.solvers.problem import EVALUATIONS, Problem, Work

REPEATS = 2000


def distributed(tolerance: float) -> dict[str, Any]:
    """Return the median share of a run that is spent stepping, and the work done there."""
    run, advance = workloads.epicore_solvers()["distributed"].run, dormand_prince.advance
    stepping, evaluations, shares = 0.0, 0, []

    def timed_advance(problem: Problem, work: Work, budget: int) -> int:
        nonlocal stepping, evaluations
        began = time.perf_counter()
        status = advance(problem, work, budget)
        stepping += time.perf_counter() - began
        evaluations = int(work.counts[EVALUATIONS])
        return status

    with mock.patch.object(dormand_prince, "advance", timed_advance):
        for _ in range(REPEATS):
            stepping, began = 0.0, time.perf_counter()
            run(tolerance)
            shares.append(stepping / (time.perf_counter() - began))
    return {"stepping": statistics.median(shares), "evaluations": evaluations}
